"""A network as figures: a map of one moment, a day as stations against time, and losses."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from bikeenv.episodes.figures import literal, new_figure
from bikeenv.episodes.history import History
from bikeenv.network.drawing import (
    FILL,
    MAX_LABELLED_VEHICLES,
    VAN_COLOURS,
    as_map,
    dot_area,
    draw_day,
    draw_path,
    draw_stations,
    figure_label,
    fill_key,
    label_day,
    places_of,
    van_colour,
)
from bikeenv.network.history import CityHistory, city_history
from bikeenv.network.scenario import NetworkScenario
from bikeenv.network.solver import NetworkSolution


def _both(
    scenario: NetworkScenario, history: History, label: str, optimal: ArrayLike | None
) -> list[tuple[str, CityHistory]]:
    """The plan and the oracle's up to the same moment, each with its title."""
    problem, made = history.problem, history.interventions
    best = NetworkSolution(problem).interventions if optimal is None else np.asarray(optimal)
    so_far = " so far" * (len(made) < len(best))
    days = (city_history(scenario, problem, plan) for plan in (made, best[: len(made)]))
    named = zip((label, "oracle"), days, strict=True)
    return [(literal(f"{name}: {day.lost.sum()} lost{so_far}"), day) for name, day in named]


def frame_figure(scenario: NetworkScenario, history: History, label: str) -> Figure:
    """Two maps of the moment before the next visit: each station's fill and the vans' loads."""
    problem = history.problem
    figure, places, docks = new_figure(7.2, 5.0), places_of(scenario), problem.capacities
    panels, sides = figure.subplots(1, 2), _both(scenario, history, label, None)
    now, area = sides[0][1].surplus.shape[1], dot_area(len(docks))
    for axes, (title, day) in zip(panels, sides, strict=True):
        draw_stations(axes, places, day.stock[:, -1], docks, day.lost[:, -2:].any(axis=1))
        for vehicle, most in enumerate(problem.vehicle_capacities):
            route = np.flatnonzero(problem.visit_vehicles == vehicle)
            if not len(route):
                continue
            at = min(int(np.searchsorted(problem.visit_epochs[route], now)), len(route) - 1)
            trail = places[problem.visit_stations[route[max(0, at - 1) : at + 1]]]
            draw_path(axes, trail, vehicle, [0.8], linewidth=1.5, shrinkB=9)
            van: Any = {"color": van_colour(vehicle), "marker": "s", "linewidths": 0, "zorder": 1}
            load = f"van {vehicle + 1} carries {day.loads[vehicle, -1]} of {most}"
            axes.scatter(*trail[-1], 1.6 * area, label=load, **van)
        if 0 < len(problem.vehicle_capacities) <= MAX_LABELLED_VEHICLES:
            below: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
            axes.legend(markerscale=8 / (1.6 * area) ** 0.5, fontsize="small", **below)
        axes.set_title(title)
        as_map(axes, places)
    figure.suptitle(literal(f"{scenario.name}, {scenario.time_label(now)}"))
    fill_key(figure, panels, "right")
    key = (
        "A black ring marks a station that has just lost a request. The oracle knows the day,\n"
        "so it lets a station run empty or full wherever that costs no rider."
    )
    figure.supxlabel(key, size="small")
    return figure


def day_figure(
    scenario: NetworkScenario, history: History, label: str, optimal: ArrayLike | None = None
) -> Figure:
    """Each station's fill against time, with lost requests and the vans' stops and loads."""
    height = min(5.0, 1.2 + 0.13 * len(scenario.capacities))
    figure = new_figure(9.6, height + 2)
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=[height, 1])
    sides = _both(scenario, history, label, optimal)
    for (fills, loads), (title, day) in zip(panels.T, sides, strict=True):
        draw_day(fills, loads, scenario, day)
        fills.set_title(title)
    label_day(panels[0, 0], panels[1, 0], scenario)
    fill_key(figure, panels[0], "right")
    handles = panels[0, 0].get_legend_handles_labels()[0][: 1 + len(VAN_COLOURS)]
    figure.legend(handles=handles, loc="outside lower center", ncols=7, frameon=False)
    return figure


def loss_map(scenario: NetworkScenario, losses: dict[str, NDArray[np.float64]]) -> Figure:
    """A map for each policy, from its mean [2, stations] of surplus and stockouts in a day."""
    figure, places = new_figure(min(8.4, 3.2 * len(losses)), 3.7), places_of(scenario)
    most = max(lost.sum(axis=0).max() for lost in losses.values()) or 1
    panels = figure.subplots(1, len(losses), squeeze=False)[0]
    for axes, (label, lost) in zip(panels, losses.items(), strict=True):
        total = lost.sum(axis=0)
        colours = FILL(np.where(lost[0] > lost[1], 1.0, 0.0))
        axes.scatter(*places.T, 2, "0.4")
        axes.scatter(*places.T, 500 * total / most, colours, alpha=0.7, linewidths=0)
        worst = int(total.argmax())
        name = figure_label(scenario, worst, 30)
        axes.set_xlabel(literal(f"most, {total[worst]:.1f}, at\n{name}"), size="small")
        axes.set_title(literal(f"{label}: {total.sum():.1f} a day"), size="medium")
        as_map(axes, places)
    key = "Area shows lost requests. Red stations mostly ran empty, and blue ones ran full."
    figure.supxlabel(key, size="small")
    return figure


def hidden_demand_figure(stations: Any) -> Figure:
    """From the `hidden` of an import, for the stations whose demand changed most."""
    shown = stations.sort(stations["added"] + stations["moved"], descending=True).head(40)
    figure, rows = new_figure(9, 1.6 + 0.24 * len(shown)), np.arange(len(shown))
    time, trips = figure.subplots(1, 2, sharey=True)
    for shift, colour, state, change, words in (
        (-0.2, FILL(0.0), "empty", "added", "rentals added"),
        (0.2, FILL(1.0), "full", "moved", "returns moved back"),
    ):
        time.barh(rows + shift, 100 * shown[state], 0.4, color=colour, label=state)
        trips.barh(rows + shift, shown[change], 0.4, color=colour, label=words)
    time.set_yticks(rows, list(map(literal, shown["station"])), size="small")
    time.set(xlabel="% of the logged time", ylim=(len(shown) - 0.4, -0.6))
    trips.set_xlabel("estimated trips")
    for axes in (time, trips):
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    figure.suptitle(f"Hidden demand at {len(shown):,} of {len(stations):,} station(s)")
    return figure
