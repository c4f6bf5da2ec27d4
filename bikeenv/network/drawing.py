"""The parts of a city's figures: a map of its stations, and its day as stations against time."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from bikeenv.episodes.figures import literal, time_axis
from bikeenv.network.city import CityScenario
from bikeenv.network.history import CityHistory

FILL = LinearSegmentedColormap.from_list("fill", ["#d6604d", "#f7f7f7", "#f7f7f7", "#4393c3"])
VAN_COLOURS = ("#1b7837", "#762a83", "#8c510a", "#253494", "#c51b7d", "#4d4d4d")
_MAX_LABELLED_STATIONS, MAX_LABELLED_VEHICLES = 40, 6
_CIRCLE = 0.075  # A station's width, where the map's is 1.


def places_of(scenario: CityScenario) -> NDArray[np.float64]:
    """[stations, 2] to draw. Stations without a position stand in rows below the others."""
    latitude, longitude = scenario.positions.T
    known = ~np.isnan(scenario.positions).any(axis=1)
    places = np.zeros((len(known), 2))
    if known.any():
        east = longitude[known] * np.cos(np.radians(latitude[known].mean()))
        points = np.column_stack([east, latitude[known]])
        places[known] = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    across = int(np.ceil(len(known) ** 0.5))
    row, column = np.divmod(np.arange((~known).sum()), across)
    places[~known] = np.column_stack([column, -1 - row]) / across
    return _spread(places) if len(places) <= _MAX_LABELLED_STATIONS else places


def _spread(places: NDArray[np.float64]) -> NDArray[np.float64]:
    """Push neighbours apart until their circles no longer hide each other."""
    places = places + np.random.default_rng(0).normal(0, 1e-6, places.shape)
    for _ in range(30):
        offsets = places[:, None] - places
        distances = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-12
        places = places + (offsets / distances * np.maximum(0, _CIRCLE - distances)).sum(axis=1) / 2
    return places


def as_map(axes: Axes, places: NDArray[np.float64], margin: float = 0.1) -> None:
    (left, bottom), (right, top) = places.min(axis=0) - margin, places.max(axis=0) + margin
    axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set_color("0.85")


def dot_area(stations: int) -> float:
    return min(520.0, 4500 / stations)


def fill_key(figure: Figure, axes: Any, location: str) -> None:
    bar = figure.colorbar(ScalarMappable(cmap=FILL), ax=axes, location=location, shrink=0.4)
    bar.set_ticks([0, 0.5, 1], labels=["empty", "half", "full"], size="small")


def van_colour(vehicle: int) -> str:
    return VAN_COLOURS[vehicle % len(VAN_COLOURS)]


def draw_stations(
    axes: Axes, places: NDArray[np.float64], stock: Any, docks: Any, ringed: Any
) -> None:
    area = dot_area(len(docks))
    outline: Any = {"edgecolors": np.where(ringed, "k", "0.6"), "linewidths": 0.7 + 1.5 * ringed}
    axes.scatter(
        places[:, 0], places[:, 1], area, FILL(stock / np.maximum(docks, 1)), zorder=2, **outline
    )
    if len(docks) <= _MAX_LABELLED_STATIONS:
        size = min(9.0, area**0.5 / 1.8)
        words: Any = {"ha": "center", "va": "center_baseline", "size": size, "clip_on": True}
        for (east, north), bikes in zip(places, stock, strict=True):
            axes.text(east, north, str(bikes), **words)


def draw_day(fills: Axes, loads: Axes, scenario: CityScenario, day: CityHistory) -> None:
    """Each station's fill against time, with lost requests and stops, above the vans' loads."""
    stations, epochs, length = len(day.stock), scenario.epochs, scenario.epoch_minutes or 1
    share = day.stock[:, 1:] / np.maximum(scenario.capacities, 1)[:, None]
    extent = (0, max(1, share.shape[1]), stations - 0.5, -0.5)
    fills.imshow(share, FILL, vmin=0, vmax=1, aspect="auto", extent=extent)
    where, when = np.nonzero(day.lost)
    sizes = 5 * np.minimum(day.lost[where, when], 8)
    fills.scatter(when + 0.5, where, sizes, "k", marker="x", linewidths=0.8, label="lost")
    for vehicle, load in enumerate(day.loads):
        stops, colour = day.vehicles == vehicle, van_colour(vehicle)
        points = (day.minutes[stops] // length, day.stations[stops])
        fills.scatter(*points, 9, colour, label=f"van {vehicle + 1}", linewidths=0)
        loads.step(np.arange(len(load)), load, color=colour, linewidth=1.2)
    time_axis(loads, epochs, scenario.epoch_minutes, every=360)
    loads.spines[["top", "right"]].set_visible(False)


def figure_label(scenario: CityScenario, station: int, width: int) -> str:
    """In lines of this width. Only a name of several lines is cut short."""
    return textwrap.fill(scenario.station_label(station), width, max_lines=120 // width)


def label_day(fills: Axes, loads: Axes, scenario: CityScenario) -> None:
    if (stations := len(scenario.capacities)) <= _MAX_LABELLED_STATIONS:
        labels = [literal(figure_label(scenario, i, 60)) for i in range(stations)]
        fills.set_yticks(range(stations), labels, size=7)
    else:
        fills.set_ylabel("station")
    loads.set_ylabel("bikes on\neach van", size="small")
    loads.yaxis.set_major_locator(MaxNLocator(3, integer=True))


def draw_path(axes: Axes, points: NDArray[np.float64], van: int, alphas: Any, **style: Any) -> None:
    style = {"arrowstyle": "-|>", "color": van_colour(van), "shrinkB": 5} | style
    for tail, head, alpha in zip(points, points[1:], alphas, strict=False):
        if (tail != head).any():
            axes.annotate("", head, tail, arrowprops={"alpha": alpha, **style}, zorder=1)
