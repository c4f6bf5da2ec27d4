"""What the report's figures share: a colour for each policy, axes, labels and legends."""

from dataclasses import dataclass
from itertools import cycle
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bikeenv.episodes.figures import ORACLE_COLOUR, literal, new_figure
from bikeenv_experiments.analysis.statistics import Record

WIDTH = 6.4
# Planners are warm or green, learners blue or purple, and the simple baselines grey.
_BUILT_IN = {
    "oracle": ORACLE_COLOUR,
    "do-nothing": "#b8b8b8",
    "random": "#8a8a8a",
    "half-full": "#5c5c5c",
    "one-station": "#8c564b",
    "forecast": "#a6a52a",
    "sampling": "#009e73",
    "sdp": "#d55e00",
    "adaptive": "#a50f15",
    "greedy": "#a6a52a",
    "beam": "#009e73",
    "clairvoyant": ORACLE_COLOUR,
    "pointer": "#0072b2",
    "hindsight": "#0072b2",
    "ppo": "#8856a7",
    "maskable-ppo": "#cc79a7",
    "a2c": "#56b4e9",
    "dqn": "#17a2a8",
    "sac": "#25338c",
}
_OTHERS = ["#0072b2", "#e7298a", "#17a2a8", "#66a61e", "#25338c", "#fc8d62", "#56b4e9", "#b15928"]


@dataclass(frozen=True)
class Plot:
    key: str
    title: str
    caption: str
    figure: Figure


def policy_colours(records: list[Record]) -> dict[str, str]:
    """By label. A built-in policy has the same colour in every report."""
    names = {record.policy: record.name for record in records}
    colours = {label: _BUILT_IN[label] for label in names if label in _BUILT_IN}
    for label, name in names.items():
        if name in _BUILT_IN and _BUILT_IN[name] not in colours.values():
            colours.setdefault(label, _BUILT_IN[name])
    free = cycle([colour for colour in _OTHERS if colour not in colours.values()])
    return colours | {label: next(free) for label in names if label not in colours}


def new_axes(height: float) -> tuple[Figure, Axes]:
    figure = new_figure(WIDTH, height)
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def label(policy: str) -> str:
    return literal(fill(policy, 36, max_lines=2))


def with_legend(figure: Figure) -> Figure:
    longest = max(map(len, figure.axes[0].get_legend_handles_labels()[1]))
    columns = max(2, min(4, 64 // (longest + 6)))
    figure.legend(loc="outside lower center", ncols=columns, frameon=False)
    return figure
