"""One station's day as a figure: a plan's stock and losses beside the oracle's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bikeenv.episodes.figures import ORACLE_COLOUR, PLAN_COLOUR, literal, new_figure, time_axis
from bikeenv.episodes.history import History
from bikeenv.model.problem import Problem
from bikeenv.model.simulation import simulate_station
from bikeenv.model.solver import solve_station
from bikeenv.station.scenario import Scenario

_MAX_LABELLED_VISITS = 12


def day_figure(
    scenario: Scenario, history: History, label: str, optimal: ArrayLike | None = None
) -> Figure:
    """A plan beside an optimal one. If it stops short, both are drawn up to its next visit."""
    figure, problem, interventions = new_figure(7.2, 4.8), history.problem, history.interventions
    stock, demand, losses = figure.subplots(3, sharex=True, height_ratios=[3, 1, 1])
    epochs, visits, made = len(problem.net_flow), problem.visit_epochs, np.size(interventions)
    shown = int(np.append(visits, epochs)[made])
    best = solve_station(problem).interventions if optimal is None else optimal
    plans = ((label, interventions, PLAN_COLOUR), ("oracle", best, ORACLE_COLOUR))
    for side, (name, given, colour) in enumerate(plans):
        plan = np.asarray(given, np.int64)[:made]
        played = simulate_station(problem, np.pad(plan, (0, len(visits) - made)))
        lost = (played.surplus - played.stockout)[:shown]
        stock.plot(
            np.append(problem.initial_stock, played.stock[:shown]),
            color=colour,
            linewidth=1.5 if side else 2.4,
            label=literal(f"{name}: {np.abs(lost).sum()} lost{' so far' * (shown < epochs)}"),
        )
        when = np.flatnonzero(lost)
        losses.vlines(when + 0.3 + 0.4 * side, 0, lost[when], colour, linewidth=_width(epochs))
        _label_visits(stock, problem, [f"{move:+d}" for move in plan], 1 - side, colour)
    vans = zip(problem.vehicle_loads, problem.vehicle_capacities, strict=True)
    _label_visits(stock, problem, [f"{load} of {most}" for load, most in vans], 2, "0.35", "small")
    if 0 < len(visits) <= _MAX_LABELLED_VISITS:
        for row, text in ((2, "van's load"), (0.5, "unloaded")):
            place = (-0.01, _row_height(row))
            stock.text(*place, text, transform=stock.transAxes, ha="right", size="small", c="0.35")
    stock.vlines(visits, 0, problem.capacity, "0.6", linestyles=":", linewidth=1, label="visit")
    stock.hlines([0, problem.capacity], 0, epochs, "0.3", linewidth=0.8)
    stock.set_ylabel(f"bikes in {problem.capacity} docks")
    flow = problem.net_flow
    demand.stairs(np.where(np.arange(epochs) < shown, flow, 0), fill=True, color="0.6")
    demand.set_ylabel("returns (+)\nrentals (\u2212)", fontsize="small")
    losses.set_ylabel("lost: full (+)\nempty (\u2212)", fontsize="small")
    # The scale comes from the whole day, so that it stands still in an animation.
    reach = 1.1 * max(1, np.abs(flow).max())
    for axes in (demand, losses):
        axes.axhline(0, color="0.3", linewidth=0.8)
        axes.set_ylim(-reach, reach)
    for axes, bins in ((stock, 6), (demand, 3), (losses, 3)):
        axes.spines[["top", "right"]].set_visible(False)
        axes.yaxis.set_major_locator(MaxNLocator(bins, integer=True, steps=[1, 2, 5, 10]))
    time_axis(losses, epochs, scenario.epoch_minutes)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


frame_figure = day_figure


def _width(epochs: int) -> float:
    return min(8.0, max(0.6, 200 / epochs))


def _row_height(row: float) -> float:
    return 1.02 + 0.08 * row


def _label_visits(
    axes: Axes, problem: Problem, texts: list[str], row: int, colour: str, size: str = "medium"
) -> None:
    if len(problem.visit_epochs) <= _MAX_LABELLED_VISITS:
        where = axes.get_xaxis_transform()
        for epoch, text in zip(problem.visit_epochs, texts, strict=False):
            axes.text(
                epoch, _row_height(row), text, transform=where, color=colour, ha="center", size=size
            )
