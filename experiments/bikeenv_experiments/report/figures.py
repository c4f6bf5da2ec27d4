"""The figures of one scenario, or of all of them together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, StrMethodFormatter

from bikeenv import Problem, Scenario
from bikeenv.episodes.figures import literal, new_figure, time_axis
from bikeenv.episodes.plotting import day_figure
from bikeenv_experiments.analysis import bootstrap
from bikeenv_experiments.analysis.statistics import Group, Row

MAX_POLICIES = 16
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#6a3d9a", "#8c564b", "#bcbd22"]
_ORACLE, _GREY, _WIDTH = "#e69f00", "#999999", 6.4


@dataclass(frozen=True)
class Plot:
    key: str
    title: str
    caption: str
    figure: Figure


def plots(group: Group, rows: list[Row]) -> Iterator[Plot]:
    shown = _Shown(group, rows[:MAX_POLICIES])
    yield Plot(
        "ranking", "Ranking", "Mean regret per episode, with 95% intervals.", shown.ranking()
    )
    if shown.learners:
        caption = "On validation episodes. Bands are 95% intervals over training seeds."
        yield Plot("learning", "Learning curves", caption, shown.learning())
    caption = (
        "Systemic loss would remain with unlimited vehicles. The oracle also loses what the "
        "vehicles' limits add. The rest is the policy's regret."
    )
    yield Plot("losses", "Where the loss comes from", caption, shown.loss_split())
    if len(shown.records(rows[0]["policy"])[0]) > 1:
        return
    if shown.measured["visits"] and shown.rivals:
        yield Plot("visits", "Regret by visit", "Mean per episode.", shown.by_visit())
    caption = (
        "Returns lost at a full station are above the line; rentals lost at an empty one below."
    )
    yield Plot("times", "Surplus and stockout by time of day", caption, shown.by_time())
    yield from shown.days()


class _Shown:
    def __init__(self, group: Group, rows: list[Row]) -> None:
        self.group, self.rows = group, rows
        policies = [row["policy"] for row in rows]
        self.rivals = [policy for policy in policies if not group.is_oracle(policy)]
        self.learners = [policy for policy in policies if self.records(policy)[0][0].curve]
        # A learner, then a saved agent, which has no name, then the best of the rest.
        agents = [policy for policy in policies if not self.records(policy)[0][0].name]
        self.featured = (self.learners + agents + self.rivals + policies)[0]
        self.measured = self.records(self.featured)[0][0].measured
        order = dict.fromkeys(self.learners + agents + self.rivals)
        self.colours = dict(zip(order, _COLOURS * 2, strict=False))

    def records(self, policy: str) -> Any:
        return self.group.records[policy]

    def mean_of(self, policy: str, name: str) -> Any:
        values = [record.measured.get(name) for seed in self.records(policy) for record in seed]
        return None if None in values else np.mean(values, axis=0)

    def _bars(self) -> tuple[Figure, Axes, Any]:
        figure, axes = _axes(1.3 + 0.33 * len(self.rows))
        places = np.arange(len(self.rows))
        axes.set_yticks(places, [_label(row["policy"]) for row in self.rows])
        axes.invert_yaxis()
        return figure, axes, places

    def ranking(self) -> Figure:
        figure, axes, places = self._bars()
        for place, row in zip(places, self.rows, strict=True):
            regret, learns = row["regret"], row["policy"] in self.learners
            low, high = (
                regret if row[k] is None else row[k] for k in ("regret_low", "regret_high")
            )
            axes.barh(place, regret, 0.62, color=_COLOURS[0] if learns else _GREY)
            axes.plot([low, high], [place, place], color="black", linewidth=1.2)
            offset: Any = {"xytext": (4, 0), "textcoords": "offset points", "va": "center"}
            axes.annotate(f"{regret:.2f}", (high, place), **offset)
        axes.set_xlim(0, max(1e-3, 1.08 * axes.get_xlim()[1]))
        axes.set_xlabel("regret" + " (learners in blue)" * bool(self.learners))
        return figure

    def learning(self) -> Figure:
        figure, axes = _axes(4.2)
        for policy in self.learners:
            steps, regrets = self._curves(policy)
            seeds = np.arange(len(regrets))
            band = np.array([bootstrap.mean(r[None], seeds).within(0) for r in regrets.T], float)
            style: Any = {"color": self.colours[policy], "marker": "." * (len(steps) < 25)}
            axes.plot(steps, band[:, 0], label=_label(policy), **style)
            axes.fill_between(steps, *band.T[1:], color=style["color"], alpha=0.2, linewidth=0)
        for policy in self.rivals:
            if level := self.mean_of(policy, "validation_regret"):
                style = {"color": self.colours[policy], "linestyle": "--", "linewidth": 1}
                axes.axhline(level, label=_label(policy), **style)
        drawn = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
        if 0 < 3 * drawn.min() < drawn.max():
            axes.set_yscale("log")
            axes.set_ylim(0.85 * drawn.min(), 1.15 * drawn.max())
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        ends = [self._curves(policy)[0][[0, -1]] for policy in self.learners]
        if np.max(ends) > 25 * np.min(ends):
            axes.set_xscale("log")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set(xlabel="training steps", ylabel="validation regret")
        return _with_legend(figure)

    def _curves(self, policy: str) -> tuple[Any, Any]:
        """The steps of the first seed, and the regrets [seeds, steps], averaged over scenarios."""
        seeds = self.records(policy)
        steps = np.array(seeds[0][0].curve)[:, 0]
        regrets = [[np.interp(steps, *np.array(r.curve).T) for r in seed] for seed in seeds]
        return steps, np.mean(regrets, axis=1)

    def loss_split(self) -> Figure:
        figure, axes, places = self._bars()
        systemic, optimum = self.rows[0]["systemic_loss"], self.rows[0]["optimal_loss"]
        regrets = [row["regret"] for row in self.rows]
        axes.barh(places, systemic, 0.62, color=_GREY, label="systemic")
        axes.barh(places, optimum - systemic, 0.62, systemic, color=_ORACLE, label="vehicle limits")
        axes.barh(places, regrets, 0.62, optimum, color=_COLOURS[0], label="regret")
        axes.set_xlim(left=0)
        axes.set_xlabel("requests lost per episode")
        return _with_legend(figure)

    def by_visit(self) -> Figure:
        figure, axes = _axes(3.8)
        visits, policies = self.measured["visits"], self.rivals[: len(_COLOURS)]
        places, width = np.arange(len(visits)), 0.8 / len(policies)
        for i, policy in enumerate(policies):
            style: Any = {"color": self.colours[policy], "label": _label(policy)}
            regrets = self.mean_of(policy, "regret_by_visit")
            if len(visits) > 12:
                axes.plot(places, regrets, **style)
            else:
                axes.bar(places - 0.4 + width * (i + 0.5), regrets, width, **style)
        every = -(-len(visits) // 6)
        axes.set_xticks(places[::every], [literal(visit) for visit in visits[::every]])
        axes.set(xlabel="visit", ylabel="regret")
        return _with_legend(figure)

    def by_time(self) -> Figure:
        figure, axes = _axes(3.8)
        epochs = self.measured["epochs"]
        styles: dict[str, Any] = {self.featured: {"color": _COLOURS[0], "linewidth": 1.8}}
        for policy, seeds in self.group.records.items():
            if seeds[0][0].name == "do-nothing":
                styles.setdefault(policy, {"color": "0.85", "fill": True, "zorder": 0})
            elif seeds[0][0].name == "oracle":
                styles.setdefault(policy, {"color": _ORACLE})
        for policy, style in styles.items():
            surplus, stockout = self.mean_of(policy, "surplus"), self.mean_of(policy, "stockout")
            edges = np.linspace(0, epochs, len(surplus) + 1)
            axes.stairs(surplus, edges, label=_label(policy), **style)
            axes.stairs(-stockout, edges, **style)
        axes.axhline(0, color="0.3", linewidth=0.8)
        axes.set_ylabel("stockout (\u2212) and surplus (+) per epoch")
        time_axis(axes, epochs, self.measured["epoch_minutes"])
        return _with_legend(figure)

    def days(self) -> Iterator[Plot]:
        seed, dates = self.records(self.featured)[0][0].seed, self.measured["episodes"]["day"]
        for key, title, which in (
            ("typical", "A typical day", "median"),
            ("worst", "The worst day", "greatest"),
        ):
            if day := self.measured["days"].get(key):
                date = f" ({dates[day['episode']]})" if dates else ""
                caption = (
                    f"Episode {day['episode']}{date}, where {self.featured} under seed {seed} has "
                    f"its {which} regret. The numbers on top are the bikes unloaded at each visit."
                )
                problem, minutes = Problem(**day["problem"]), self.measured["epoch_minutes"]
                scenario = replace(Scenario.from_problem(problem), epoch_minutes=minutes)
                figure = day_figure(scenario, problem, day["plan"], fill(self.featured, 30))
                figure.set_size_inches(_WIDTH, 3.8)
                yield Plot(key, title, caption, figure)


def _axes(height: float) -> tuple[Figure, Axes]:
    figure = new_figure(_WIDTH, height)
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _label(policy: str) -> str:
    return literal(fill(policy, 36, max_lines=2))


def _with_legend(figure: Figure) -> Figure:
    longest = max(map(len, figure.axes[0].get_legend_handles_labels()[1]))
    figure.legend(
        loc="outside lower center", ncols=max(2, min(4, 64 // (longest + 6))), frameon=False
    )
    return figure
