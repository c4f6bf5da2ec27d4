"""The figures of one scenario, or of all of them together."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, StrMethodFormatter

from bikeenv.episodes.figures import ORACLE_COLOUR, PLAN_COLOUR, literal, time_axis
from bikeenv_experiments.analysis import bootstrap
from bikeenv_experiments.analysis.statistics import Group, Row
from bikeenv_experiments.report.days import day_plots, map_plots
from bikeenv_experiments.report.styles import Plot, label, new_axes, with_legend

MAX_POLICIES = 16
# A policy with more than so many times the best regret would hide the differences of the others.
CONTENDING = 2
_ONE_LINE = 0.005


def plots(
    group: Group, rows: list[Row], pairs: list[Row], colours: dict[str, str]
) -> Iterator[Plot]:
    shown, measure = _Shown(group, rows[:MAX_POLICIES], colours), group.measure
    caption = f"The bars show the mean {measure} of an episode, and the lines its 95% interval."
    yield Plot("ranking", "Ranking", caption, shown.ranking())
    if (planner := group.best_planner) and (gaps := shown.gaps_from(planner, pairs)):
        caption = (
            f"Each policy is compared with {planner}, the best one that needs no training, on the "
            "same episodes. Left of the line it does better. A 95% interval that crosses the line "
            "may be chance. Policies that are far behind are left out."
        )
        figure = shown.differences(planner, gaps)
        yield Plot("differences", "Difference from the best planner", caption, figure)
    if shown.trained:
        caption = (
            f"The {measure} is measured on validation episodes. Bands are 95% intervals over "
            "training seeds, and dashed lines are the best policies that were not trained here."
        )
        yield Plot("learning", "Learning curves", caption, shown.learning())
    if group.first.kind.exact and not group.priced:
        caption = (
            "The systemic loss would remain even with unlimited vans. The oracle also loses what "
            "the vans' limits add. The rest is the policy's regret."
        )
        yield Plot("losses", "Where the loss comes from", caption, shown.loss_split())
    if len(shown.records(shown.featured)[0]) > 1:
        return
    if shown.measured.get("visits") and shown.rivals:
        caption = "This is the mean regret of the decision at each visit."
        yield Plot("visits", "Regret by visit", caption, shown.by_visit())
    caption = (
        "Returns that found no dock are above the line, and rentals that found no bike are below."
    )
    yield Plot("times", "Lost requests by time of day", caption, shown.by_time())
    yield from map_plots(group, shown.featured)
    yield from day_plots(shown.records(shown.featured)[0][0])


class _Shown:
    def __init__(self, group: Group, rows: list[Row], colours: dict[str, str]) -> None:
        self.group, self.rows, self.colours = group, rows, colours
        regrets = {row["policy"]: row[group.measure] for row in rows}
        self.rivals = [policy for policy in regrets if not group.knows_the_day(policy)]
        self.trained = [policy for policy in regrets if self.records(policy)[0][0].curve]
        self.featured = [*regrets.keys() & {group.subject}, *self.rivals, *regrets][0]
        self.measured = self.records(self.featured)[0][0].measured
        limit = CONTENDING * regrets.get(group.best_planner or self.featured, np.inf)
        self.contenders = [p for p in self.rivals if regrets[p] <= limit or p == self.featured]

    def records(self, policy: str) -> Any:
        return self.group.records[policy]

    def mean_of(self, policy: str, name: str) -> Any:
        values = [record.measured.get(name) for seed in self.records(policy) for record in seed]
        return None if None in values else np.mean(values, axis=0)

    def _rows_of(self, policies: list[str]) -> tuple[Figure, Axes, Any]:
        figure, axes = new_axes(1.3 + 0.33 * len(policies))
        places = np.arange(len(policies))
        axes.set_yticks(places, list(map(label, policies)))
        axes.set_ylim(len(policies) - 0.4, -0.6)
        return figure, axes, places

    def ranking(self) -> Figure:
        figure, axes, places = self._rows_of([row["policy"] for row in self.rows])
        for place, row in zip(places, self.rows, strict=True):
            regret, low, high = _estimate(row, self.group.measure)
            axes.barh(place, regret, 0.62, color=self.colours[row["policy"]])
            axes.plot([low, high], [place, place], color="black", linewidth=1.2)
            axes.annotate(f"{regret:.2f}", (high, place), **_BESIDE)
        axes.set_xlim(0, max(1e-3, 1.08 * axes.get_xlim()[1]))
        axes.set_xlabel(self.group.measure)
        return figure

    def gaps_from(self, planner: str, pairs: list[Row]) -> dict[str, Any]:
        """Each contender's regret minus the planner's, with its interval."""
        gaps = {}
        for pair in pairs:
            if pair["other"] == planner:
                gaps[pair["policy"]] = _estimate(pair, "difference")
            elif pair["policy"] == planner:
                gaps[pair["other"]] = -_estimate(pair, "difference")[[0, 2, 1]]
        return {policy: gaps[policy] for policy in self.contenders if policy in gaps}

    def differences(self, planner: str, gaps: dict[str, Any]) -> Figure:
        figure, axes, places = self._rows_of(list(gaps))
        axes.axvline(0, color=self.colours[planner], linestyle="--", linewidth=1.2)
        for place, (policy, (gap, low, high)) in zip(places, gaps.items(), strict=True):
            axes.plot([low, high], [place, place], color=self.colours[policy], linewidth=2)
            axes.plot(gap, place, "o", color=self.colours[policy])
            axes.annotate(f"{gap:+z.3f}", (high, place), **_BESIDE)
        left, right = axes.get_xlim()
        axes.set_xlim(left, right + 0.15 * (right - left))
        axes.set_xlabel(f"{self.group.measure} minus that of {label(planner)}")
        return figure

    def learning(self) -> Figure:
        figure, axes = new_axes(4.2)
        ends = []
        for policy in self.trained:
            steps, regrets = self._curves(policy)
            seeds = np.arange(len(regrets))
            band = np.array([bootstrap.mean(r[None], seeds).within(0) for r in regrets.T], float)
            style: Any = {"color": self.colours[policy], "marker": "." * (len(steps) < 25)}
            axes.plot(steps, band[:, 0], label=label(policy), **style)
            axes.fill_between(steps, *band.T[1:], color=style["color"], alpha=0.2, linewidth=0)
            ends.append(band[:, 0].min())
        for level, policies in self._untrained_levels().items():
            style = {"color": self.colours[policies[0]], "linestyle": "--", "linewidth": 1.4}
            axes.axhline(level, label=label(", ".join(policies)), zorder=3, **style)
            ends.append(level)
        drawn = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
        # The first, poor points may leave the picture, so that the end can be told apart.
        low, high = min(ends), min(drawn.max(), max(1.15 * max(ends), 1.6 * min(ends)))
        if 0 < 3 * low < high:
            axes.set(yscale="log", ylim=(0.85 * low, 1.15 * high))
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        elif low < high:
            axes.set_ylim(low - 0.08 * (high - low), high + 0.05 * (high - low))
        steps = np.array([self._curves(policy)[0][[0, -1]] for policy in self.trained])
        if steps.max() > 25 * steps.min():
            axes.set_xscale("log")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set(xlabel="training steps", ylabel=f"validation {self.group.measure}")
        return with_legend(figure)

    def _untrained_levels(self) -> dict[float, list[str]]:
        """The best validation scores. Those that would hide each other share the better's line."""
        levels: dict[float, list[str]] = {}
        for policy in [p for p in self.contenders if p not in self.trained][:4]:
            if level := self.mean_of(policy, f"validation_{self.group.measure}"):
                near = (earlier for earlier in levels if abs(level / earlier - 1) < _ONE_LINE)
                levels.setdefault(next(near, level), []).append(policy)
        return levels

    def _curves(self, policy: str) -> tuple[Any, Any]:
        """The steps of the first seed, and the regrets [seeds, steps], averaged over scenarios."""
        seeds = self.records(policy)
        steps = np.array(seeds[0][0].curve)[:, 0]
        regrets = [[np.interp(steps, *np.array(r.curve).T) for r in seed] for seed in seeds]
        return steps, np.mean(regrets, axis=1)

    def loss_split(self) -> Figure:
        figure, axes, places = self._rows_of([row["policy"] for row in self.rows])
        systemic, optimum = self.rows[0]["systemic_loss"], self.rows[0]["optimal_loss"]
        regrets = [row["regret"] for row in self.rows]
        axes.barh(places, systemic, 0.62, color="0.6", label="systemic")
        axes.barh(
            places,
            optimum - systemic,
            0.62,
            systemic,
            color=ORACLE_COLOUR,
            label="the vans' limits",
        )
        axes.barh(places, regrets, 0.62, optimum, color=PLAN_COLOUR, label="regret")
        axes.set_xlim(left=0)
        axes.set_xlabel("requests lost per episode")
        return with_legend(figure)

    def by_visit(self) -> Figure:
        figure, axes = new_axes(3.8)
        visits, policies = self.measured["visits"], self.contenders[:6]
        places, width = np.arange(len(visits)), 0.8 / len(policies)
        for i, policy in enumerate(policies):
            style: Any = {"color": self.colours[policy], "label": label(policy)}
            regrets = self.mean_of(policy, "regret_by_visit")
            if len(visits) > 12:
                axes.plot(places, regrets, **style)
            else:
                axes.bar(places - 0.4 + width * (i + 0.5), regrets, width, **style)
        every = -(-len(visits) // 6)
        axes.set_xticks(places[::every], [literal(visit) for visit in visits[::every]])
        axes.set(xlabel="visit", ylabel="regret")
        return with_legend(figure)

    def by_time(self) -> Figure:
        figure, axes = new_axes(3.8)
        epochs = self.measured["epochs"]
        styles: dict[str, Any] = {self.featured: {"color": self.colours[self.featured]}}
        for policy, seeds in self.group.records.items():
            if seeds[0][0].name == "do-nothing":
                styles.setdefault(policy, {"color": "0.85", "fill": True, "zorder": 0})
            elif seeds[0][0].name == "oracle":
                styles.setdefault(policy, {"color": self.colours[policy]})
        for policy, style in styles.items():
            surplus, stockout = self.mean_of(policy, "surplus"), self.mean_of(policy, "stockout")
            edges = np.linspace(0, epochs, len(surplus) + 1)
            axes.stairs(surplus, edges, label=label(policy), **style)
            axes.stairs(-stockout, edges, **style)
        axes.axhline(0, color="0.3", linewidth=0.8)
        axes.set_ylabel("lost in an epoch: empty (\u2212), full (+)")
        time_axis(axes, epochs, self.measured["epoch_minutes"])
        return with_legend(figure)


_BESIDE: Any = {"xytext": (6, 0), "textcoords": "offset points", "va": "center"}
_BESIDE["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}


def _estimate(row: Row, name: str) -> Any:
    """A value and the ends of its interval, which are the value itself where there is none."""
    return np.array(
        [row[name] if row[name + end] is None else row[name + end] for end in ("", "_low", "_high")]
    )
