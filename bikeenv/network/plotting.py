"""A network as figures: a map of one moment, a day as stations against time, and losses."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from bikeenv.episodes.figures import literal, new_figure, time_axis
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario
from bikeenv.network.solver import NetworkSolution, SoFar, played_so_far

_FILL = LinearSegmentedColormap.from_list("fill", ["#d6604d", "#f7f7f7", "#f7f7f7", "#4393c3"])
_VAN_COLOURS = ("#1b7837", "#762a83", "#8c510a", "#01665e", "#c51b7d", "#4d4d4d")
_MAX_LABELLED_STATIONS, _MAX_LABELLED_VEHICLES = 40, 6
_CIRCLE = 0.075  # A station's width, where the map's is 1.


def _both(
    problem: NetworkProblem, interventions: ArrayLike, label: str, optimal: ArrayLike | None
) -> list[tuple[str, SoFar]]:
    """The plan and the oracle's up to the same moment, each with its title."""
    made = np.asarray(interventions, np.int64)
    best = NetworkSolution(problem).interventions if optimal is None else np.asarray(optimal)
    so_far = " so far" * (len(made) < len(best))
    days = (played_so_far(problem, made), played_so_far(problem, best[: len(made)]))
    named = zip((label, "oracle"), days, strict=True)
    return [(literal(f"{name}: {day.lost.sum()} lost{so_far}"), day) for name, day in named]


def _places(scenario: NetworkScenario) -> NDArray[np.float64]:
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


def _as_map(axes: Axes, places: NDArray[np.float64]) -> None:
    (left, bottom), (right, top) = places.min(axis=0) - 0.1, places.max(axis=0) + 0.1
    axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set_color("0.85")


def _dot_area(stations: int) -> float:
    return min(520.0, 4500 / stations)


def _fill_key(figure: Figure, axes: Any, location: str) -> None:
    bar = figure.colorbar(ScalarMappable(cmap=_FILL), ax=axes, location=location, shrink=0.4)
    bar.set_ticks([0, 0.5, 1], labels=["empty", "half", "full"], size="small")


def _van_colour(vehicle: int) -> str:
    return _VAN_COLOURS[vehicle % len(_VAN_COLOURS)]


def frame_figure(
    scenario: NetworkScenario, problem: NetworkProblem, interventions: ArrayLike, label: str
) -> Figure:
    """Two maps of the moment before the next visit: each station's fill and the vans' loads."""
    figure, places, docks = new_figure(7.2, 5.0), _places(scenario), problem.capacities
    panels, sides = figure.subplots(1, 2), _both(problem, interventions, label, None)
    now, area = sides[0][1].surplus.shape[1], _dot_area(len(docks))
    for axes, (title, day) in zip(panels, sides, strict=True):
        stock, losing = day.stock[:, -1], day.lost[:, -2:].any(axis=1)
        outline = {"edgecolors": np.where(losing, "k", "0.6"), "linewidths": 0.7 + 1.5 * losing}
        axes.scatter(*places.T, area, _FILL(stock / np.maximum(docks, 1)), zorder=2, **outline)
        if len(docks) <= _MAX_LABELLED_STATIONS:
            size = min(9.0, area**0.5 / 1.8)
            for place, bikes in zip(places, stock, strict=True):
                axes.text(*place, str(bikes), ha="center", va="center_baseline", size=size)
        for vehicle, most in enumerate(problem.vehicle_capacities):
            route = np.flatnonzero(problem.visit_vehicles == vehicle)
            if not len(route):
                continue
            at = min(int(np.searchsorted(problem.visit_epochs[route], now)), len(route) - 1)
            trail = places[problem.visit_stations[route[max(0, at - 1) : at + 1]]]
            axes.plot(*trail.T, color=_van_colour(vehicle), linewidth=1.5, alpha=0.6, zorder=1)
            van: Any = {"color": _van_colour(vehicle), "marker": "s", "linewidths": 0, "zorder": 1}
            load = f"van {vehicle + 1} carries {day.loads[vehicle, -1]} of {most}"
            axes.scatter(*trail[-1], 1.6 * area, label=load, **van)
        if 0 < len(problem.vehicle_capacities) <= _MAX_LABELLED_VEHICLES:
            below: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
            axes.legend(markerscale=8 / (1.6 * area) ** 0.5, fontsize="small", **below)
        axes.set_title(title)
        _as_map(axes, places)
    figure.suptitle(literal(f"{scenario.name}, {scenario.time_label(now)}"))
    _fill_key(figure, panels, "right")
    figure.supxlabel("A black ring marks a station that has just lost a request.", size="small")
    return figure


def day_figure(
    scenario: NetworkScenario,
    problem: NetworkProblem,
    interventions: ArrayLike,
    label: str,
    optimal: ArrayLike | None = None,
) -> Figure:
    """Each station's fill against time, with lost requests and the vans' stops and loads."""
    stations, epochs = problem.net_flow.shape
    height = min(5.0, 1.2 + 0.13 * stations)
    figure = new_figure(8.4, height + 2)
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=[height, 1])
    sides = _both(problem, interventions, label, optimal)
    for (fills, loads), (title, day) in zip(panels.T, sides, strict=True):
        share = day.stock[:, 1:] / np.maximum(problem.capacities, 1)[:, None]
        extent = (0, max(1, share.shape[1]), stations - 0.5, -0.5)
        fills.imshow(share, _FILL, vmin=0, vmax=1, aspect="auto", extent=extent)
        where, when = np.nonzero(day.lost)
        sizes = 5 * np.minimum(day.lost[where, when], 8)
        fills.scatter(when + 0.5, where, sizes, "k", marker="x", linewidths=0.8, label="lost")
        for vehicle, load in enumerate(day.loads):
            stops, colour = problem.visit_vehicles == vehicle, _van_colour(vehicle)
            points = (problem.visit_epochs[stops], problem.visit_stations[stops])
            fills.scatter(*points, 9, colour, label=f"van {vehicle + 1}", linewidths=0)
            loads.step(np.arange(len(load)), load, color=colour, linewidth=1.2)
        fills.set_title(title)
        time_axis(loads, epochs, scenario.epoch_minutes, every=360)
        loads.spines[["top", "right"]].set_visible(False)
    if stations <= _MAX_LABELLED_STATIONS:
        labels = [literal(f"{scenario.station_label(i):.22}") for i in range(stations)]
        panels[0, 0].set_yticks(range(stations), labels, size=7)
    else:
        panels[0, 0].set_ylabel("station")
    panels[1, 0].set_ylabel("bikes on\neach van", size="small")
    panels[1, 0].yaxis.set_major_locator(MaxNLocator(3, integer=True))
    _fill_key(figure, panels[0], "right")
    handles = panels[0, 0].get_legend_handles_labels()[0][: 1 + len(_VAN_COLOURS)]
    figure.legend(handles=handles, loc="outside lower center", ncols=7, frameon=False)
    return figure


def loss_map(scenario: NetworkScenario, losses: dict[str, NDArray[np.float64]]) -> Figure:
    """A map for each policy, from its mean [2, stations] of surplus and stockouts in a day."""
    figure, places = new_figure(min(8.4, 3.2 * len(losses)), 3.7), _places(scenario)
    most = max(lost.sum(axis=0).max() for lost in losses.values()) or 1
    panels = figure.subplots(1, len(losses), squeeze=False)[0]
    for axes, (label, lost) in zip(panels, losses.items(), strict=True):
        total = lost.sum(axis=0)
        colours = _FILL(np.where(lost[0] > lost[1], 1.0, 0.0))
        axes.scatter(*places.T, 2, "0.4")
        axes.scatter(*places.T, 500 * total / most, colours, alpha=0.7, linewidths=0)
        worst = int(total.argmax())
        name = f"{scenario.station_label(worst):.22}"
        axes.set_xlabel(literal(f"most at {name}: {total[worst]:.1f}"), size="small")
        axes.set_title(literal(f"{label}: {total.sum():.1f} a day"), size="medium")
        _as_map(axes, places)
    key = "Area shows lost requests. Red stations mostly ran empty, and blue ones ran full."
    figure.supxlabel(key, size="small")
    return figure
