"""Dispatch as figures: the vans' paths on the map, at one moment and over a day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from bikeenv.dispatch.scenario import DispatchScenario
from bikeenv.episodes.figures import literal, new_figure
from bikeenv.episodes.history import History
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.driving import MOVE, STATION, VEHICLE
from bikeenv.network import drawing
from bikeenv.network.city import CityScenario
from bikeenv.network.history import CityHistory, city_history
from bikeenv.network.solver import NetworkSolution

_TRAIL = 6


def _draw_path(
    axes: Axes, points: NDArray[np.float64], van: int, alphas: Any, **style: Any
) -> None:
    style = {"arrowstyle": "-|>", "color": drawing.van_colour(van), "shrinkB": 5} | style
    for tail, head, alpha in zip(points, points[1:], alphas, strict=False):
        if (tail != head).any():
            axes.annotate("", head, tail, arrowprops={"alpha": alpha, **style}, zorder=1)


def _mark_vans(axes: Axes, vans: Mapping[int, tuple[Any, str]], stations: int) -> None:
    """From each one's place and words."""
    area = max(40.0, 1.8 * drawing.dot_area(stations))
    for van, (place, words) in vans.items():
        square: Any = {"color": drawing.van_colour(van), "marker": "s", "linewidths": 0}
        axes.scatter(
            place[0], place[1], area, label=literal(f"van {van + 1} {words}"), zorder=1, **square
        )
    if 0 < len(vans) <= drawing.MAX_LABELLED_VEHICLES:
        below: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
        axes.legend(markerscale=8 / area**0.5, fontsize="small", **below)


def frame_figure(scenario: CityScenario, day: CityHistory, label: str) -> Figure:
    """The moment before the next stop: each station's fill, and the vans' last few drives."""
    made, figure = day.interventions, new_figure(5.6, 5.4)
    axes, places = figure.subplots(), drawing.places_of(scenario)
    losing, vans = day.lost[:, -2:].any(axis=1), {}
    drawing.draw_stations(axes, places, day.stock[:, -1], scenario.capacities, losing)
    for van, most in enumerate(scenario.vehicle_capacities):
        stops = np.flatnonzero(day.vehicles == van)
        trail = day.stations[stops[: np.searchsorted(stops, len(made)) + 1]][-_TRAIL:]
        if len(trail):
            _draw_path(axes, places[trail], van, np.linspace(0.1, 1, _TRAIL - 1)[1 - len(trail) :])
            load = day.loads[van, 0] - made[stops[stops < len(made)]].sum()
            vans[van] = (
                places[trail[-1]],
                f"carries {load} of {most}, bound for {scenario.station_label(trail[-1])}",
            )
    _mark_vans(axes, vans, len(places))
    drawing.as_map(axes, places)
    drawing.fill_key(figure, axes, "right")
    now = scenario.time_label(day.surplus.shape[1])
    figure.suptitle(literal(f"{scenario.name}, {now}"))
    axes.set_title(literal(f"{label}: {day.lost.sum()} lost so far"), size="medium")
    figure.supxlabel("A black ring marks a station that has just lost a request.", size="small")
    return figure


def day_figure(scenario: CityScenario, day: History, label: str, optimal: Any = None) -> Figure:
    """All drives of a day on the map, beside each station's fill against time."""
    if not isinstance(day, CityHistory):  # A report keeps a netted day as its problem and plan.
        day = city_history(scenario, day.problem, day.interventions)
    places = drawing.places_of(scenario)
    height = min(5.0, 2.2 + 0.1 * len(places))
    figure = new_figure(9.6, height + 1.8)
    layout: Any = [["map", "fills"], ["map", "loads"]]
    panels = figure.subplot_mosaic(layout, height_ratios=[height, 1], width_ratios=[1, 1.1])
    axes, fills, loads = (panels[name] for name in ("map", "fills", "loads"))
    fills.sharex(loads)
    fills.tick_params(labelbottom=False)
    drawing.draw_day(fills, loads, scenario, day)
    drawing.label_day(fills, loads, scenario)
    drawing.fill_key(figure, fills, "right")
    for van in range(len(day.loads)):
        path = places[day.stations[day.vehicles == van]]
        drives, times = np.unique(
            np.hstack([path[:-1], np.diff(path, axis=0)]), axis=0, return_counts=True
        )
        drives, times = drives[made := drives[:, 2:].any(axis=1)], times[made]
        style: Any = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "width": 0.003,
            "headwidth": 6,
        }
        alphas = np.minimum(1, times * min(0.45, 40 / len(path))) if len(times) else 1
        axes.quiver(
            *drives.T,
            color=drawing.van_colour(van),
            alpha=alphas,
            headlength=8,
            headaxislength=7,
            **style,
        )
    lost = day.lost.sum(axis=1)
    areas, colours = 6 + 300 * lost / max(10, lost.max()), np.where(lost, "k", "0.6")
    axes.scatter(places[:, 0], places[:, 1], areas, colours, alpha=0.6)
    axes.set_xlabel("Arrows are drives. Area shows lost requests.", size="small")
    drawing.as_map(axes, places)
    title = f"{label}: {lost.sum()} lost."
    if day.problem is not None:
        title += f" The best loading on these stops loses {NetworkSolution(day.problem).loss}."
    figure.suptitle(literal(title))
    handles = fills.get_legend_handles_labels()[0][: 1 + len(drawing.VAN_COLOURS)]
    figure.legend(handles=handles, loc="outside lower center", ncols=7, frameon=False)
    return figure


def plan_figure(city: DispatchScenario, stops: Ints, when: str) -> Figure:
    """Each station's fill at the start, and the vans' planned stops with their moves."""
    figure, places, docks = new_figure(7.2, 7.2), drawing.places_of(city), city.fleet.docks
    axes, working = figure.subplots(), docks > 0
    stocks = np.array(city.initial_stocks)[working]
    drawing.draw_stations(axes, places[working], stocks, docks[working], 0 * stocks)
    axes.scatter(places[~working, 0], places[~working, 1], 12, "0.5", marker="x", linewidths=0.8)
    vans = {}
    for van, start in enumerate(city.vehicle_starts):
        its_stops, colour = stops[stops[:, VEHICLE] == van], drawing.van_colour(van)
        _draw_path(
            axes,
            places[its_stops[:, STATION]],
            van,
            np.linspace(1, 0.5, len(its_stops)),
            linewidth=1.6,
        )
        for station in np.unique(its_stops[:, STATION]):
            moves = ", ".join(
                f"{move:+d}" for move in its_stops[its_stops[:, STATION] == station, MOVE]
            )
            words: Any = {"textcoords": "offset points", "color": colour, "weight": "bold"}
            axes.annotate(moves, tuple(places[station]), (6, 6), size=9, **words)
        vans[van] = places[start], f"at {city.station_label(start):.26}"
    _mark_vans(axes, vans, len(places))
    # A square around the plans, since in a whole city they would be too small to read.
    visited = places[[*city.vehicle_starts, *stops[:, STATION]]]
    centre = (visited.min(axis=0) + visited.max(axis=0)) / 2
    drawing.as_map(axes, centre[None], 0.04 + 0.6 * np.ptp(visited, axis=0).max())
    drawing.fill_key(figure, axes, "right")
    axes.set_title(literal(f"{city.name}, {when}"))
    key = "A number with + is bikes to unload, and with - to load. A cross is not visited."
    figure.supxlabel(key, size="small")
    return figure
