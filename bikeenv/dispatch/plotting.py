"""Dispatch as figures: the vans' paths on the map, at one moment and over a day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bikeenv.episodes.figures import literal, new_figure
from bikeenv.episodes.history import History
from bikeenv.network import drawing
from bikeenv.network.city import CityScenario
from bikeenv.network.history import CityHistory, city_history
from bikeenv.network.solver import NetworkSolution

_TRAIL = 6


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
            drawing.draw_path(
                axes, places[trail], van, np.linspace(0.1, 1, _TRAIL - 1)[1 - len(trail) :]
            )
            load = day.loads[van, 0] - made[stops[stops < len(made)]].sum()
            vans[van] = (
                places[trail[-1]],
                f"carries {load} of {most} to {drawing.figure_label(scenario, trail[-1], 45)}",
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
    figure = new_figure(10.8, height + 1.8)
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
            "width": 0.004,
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
