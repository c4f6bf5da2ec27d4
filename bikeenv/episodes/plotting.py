"""One day as a figure: a plan's stock and losses beside the oracle's."""

import io
import warnings

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator
from numpy.typing import ArrayLike, NDArray

from bikeenv.model.problem import Problem
from bikeenv.model.simulation import simulate_station
from bikeenv.model.solver import solve_station

PLAN_COLOUR, ORACLE_COLOUR = "#0072b2", "#e69f00"
_MAX_LABELLED_VISITS = 16


def new_figure(width: float = 7.2, height: float = 4.0) -> Figure:
    """A figure outside pyplot: it needs no display and leaves the user's state alone."""
    figure = Figure(figsize=(width, height), dpi=100, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def to_pixels(figure: Figure) -> NDArray[np.uint8]:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """A png, svg or pdf file that is the same every time."""
    buffer, undated = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with rc_context({"svg.hashsalt": "bikeenv"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables have the name in full.
        figure.savefig(buffer, format=kind, dpi=130, metadata=undated.get(kind))
    return buffer.getvalue()


def literal(text: str) -> str:
    """Text that matplotlib shows as it is: not as mathematics, and not as a hidden label."""
    return text.replace("$", r"\$").replace("_", "\u200b_", int(text.startswith("_")))


def time_axis(axes: Axes, epochs: int, epoch_minutes: int | None) -> None:
    """Label an x axis that counts epochs."""
    axes.set_xlim(0, epochs)
    if epoch_minutes is None or epochs * epoch_minutes > 24 * 60:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_xlabel("epoch")
    else:
        axes.xaxis.set_major_locator(MultipleLocator(180 / epoch_minutes))
        axes.xaxis.set_major_formatter(lambda x, _: f"{round(x * epoch_minutes / 60):02d}:00")


def day_figure(
    problem: Problem,
    interventions: ArrayLike,
    label: str,
    epoch_minutes: int | None = None,
    optimal: ArrayLike | None = None,
) -> Figure:
    """A plan beside an optimal one. A plan that stops short is drawn up to its next visit."""
    figure = new_figure()
    stock, losses = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    epochs, visits = len(problem.net_flow), problem.visit_epochs
    best = solve_station(problem).interventions if optimal is None else optimal
    for name, given, colour, side in (
        (label, interventions, PLAN_COLOUR, 0),
        ("oracle", best, ORACLE_COLOUR, 1),
    ):
        plan = np.asarray(given, np.int64)
        played = simulate_station(problem, np.pad(plan, (0, len(visits) - len(plan))))
        shown = np.append(visits, epochs)[len(plan)]
        lost = (played.surplus - played.stockout)[:shown]
        stock.plot(
            np.append(problem.initial_stock, played.stock[:shown]),
            color=colour,
            linewidth=1.5 if side else 2.4,
            label=literal(f"{name}: {np.abs(lost).sum()} lost"),
        )
        when = np.flatnonzero(lost)
        width = min(8.0, max(0.6, 200 / epochs))
        losses.vlines(when + 0.3 + 0.4 * side, 0, lost[when], colour, linewidth=width)
        if len(visits) <= _MAX_LABELLED_VISITS:
            for epoch, move in zip(visits, plan, strict=False):
                place = (epoch, 1.09 - 0.07 * side)
                where = stock.get_xaxis_transform()
                stock.text(*place, f"{move:+d}", transform=where, color=colour, ha="center")
    stock.vlines(visits, 0, problem.capacity, "0.6", linestyles=":", linewidth=1, label="visit")
    stock.hlines([0, problem.capacity], 0, epochs, "0.3", linewidth=0.8)
    stock.set_ylabel(f"bikes in {problem.capacity} docks")
    losses.axhline(0, color="0.3", linewidth=0.8)
    losses.set_ylabel("surplus (+)\nstockout (\u2212)", fontsize="small")
    reach = max(1.2, *np.abs(losses.get_ylim()))
    losses.set_ylim(-reach, reach)
    for axes in (stock, losses):
        axes.spines[["top", "right"]].set_visible(False)
        axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    time_axis(losses, epochs, epoch_minutes)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
