"""The figures of each policy, and of each pair, on episodes that all of them played."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bikeenv import Scenario
from bikeenv.episodes.kind import Kind
from bikeenv.kinds import kind_of
from bikeenv_experiments.analysis import bootstrap
from bikeenv_experiments.analysis.bootstrap import Estimate
from bikeenv_experiments.jobs.measuring import Measured

Row: TypeAlias = dict[str, Any]

# Drawn episodes are independent, so they can be resampled in blocks, which is faster.
_BLOCKS = 1000
# With more policies, each is compared with the best one and the best planner only.
_ALL_PAIRS_UP_TO = 16
# With fewer, the worst tenth holds too few for an interval that covers the truth.
_CLUSTERS_FOR_TAIL = 1000
NEAR_SDP = 1.1


@dataclass(frozen=True)
class Record:
    """One policy under one seed on one scenario.

    Attributes:
        name: the policy's own, whatever its label.
        curve: steps and validation score after each stage; empty unless it was trained.
        is_subject: whether its run was made to evaluate it.
    """

    policy: str
    name: str
    seed: int
    measured: Measured
    curve: list[tuple[int, float]]
    is_subject: bool = False

    @property
    def kind(self) -> Kind[Any]:
        return kind_of(self.measured.get("env_id", Scenario.env_id))

    @property
    def extra_columns(self) -> list[str]:
        """The columns that its kind gives of each episode in place of an oracle's."""
        return list(self.kind.engine.figures)

    def column(self, name: str) -> Any:
        """At the default prices no cost is stored, since it is the loss."""
        table = self.measured["episodes"]
        return table[name if name in table else name.replace("cost", "loss")]


@dataclass(frozen=True)
class Group:
    """Policies on the same episodes: of one scenario, or of several taken together.

    Attributes:
        records: by policy, then by seed, then by scenario.
        priced: whether its rows give costs beside losses.
    """

    scenario: str
    records: dict[str, list[list[Record]]]
    priced: bool = False

    @property
    def _shared(self) -> list[Record]:
        return next(iter(self.records.values()))[0]

    @property
    def first(self) -> Record:
        return self._shared[0]

    @property
    def only_scenario(self) -> Record | None:
        """Its last record, if it holds one scenario, or the folds of one."""
        last = self._shared[-1]
        return last if last.measured["scenario"].startswith(self.scenario) else None

    def column(self, name: str, policy: str | None = None) -> NDArray[Any]:
        """[seeds, episodes]; without a policy, the one row that all of them share."""
        seeds = [self._shared] if policy is None else self.records[policy]
        return np.array([np.concatenate([r.column(name) for r in s]) for s in seeds])

    @property
    def measure(self) -> str:
        """What its policies are ranked by: their regret, or without an oracle their cost."""
        return self.first.kind.measure

    @cached_property
    def scores(self) -> dict[str, NDArray[Any]]:
        """That measure [seeds, episodes] by policy, the best first."""
        floor = self.column("optimal_cost") if self.first.kind.exact else 0
        scores = {p: (self.column("cost", p) - floor).round(3) for p in self.records}
        return dict(sorted(scores.items(), key=lambda item: item[1].mean()))

    @cached_property
    def _cluster_names(self) -> NDArray[np.str_]:
        # One date is one cluster at all stations, which share its weather and its holidays.
        return np.concatenate([_units(record.measured) for record in self._shared])

    @cached_property
    def clusters(self) -> NDArray[np.int64]:
        return np.unique(self._cluster_names, return_inverse=True)[1]

    @cached_property
    def sizes(self) -> bootstrap.Floats:
        """[clusters]: their episodes."""
        return np.bincount(self.clusters).astype(np.float64)

    @cached_property
    def _weeks(self) -> NDArray[np.int64] | None:
        if not all(record.measured["episodes"]["day"] for record in self._shared):
            return None
        return np.unique(_mondays(np.unique(self._cluster_names)), return_inverse=True)[1]

    def difference(self, one: NDArray[Any], other: NDArray[Any]) -> Estimate:
        """The mean of one figure [seeds, episodes] less another, on the same episodes."""
        ours, theirs = (bootstrap.cluster_sums(values, self.clusters) for values in (one, other))
        return bootstrap.difference(ours[:, None] - theirs, self.sizes, self._weeks)

    @property
    def days(self) -> int | None:
        dates = {
            np.datetime64(first) + day
            for record in self._shared
            for first in set(record.measured["episodes"]["day"] or ())
            for day in range(record.measured.get("episode_days", 1))
        }
        return len(dates) or None

    def is_oracle(self, policy: str) -> bool:
        return self.records[policy][0][0].name == "oracle"

    def knows_the_day(self, policy: str) -> bool:
        return self.records[policy][0][0].measured.get("knows_the_day", self.is_oracle(policy))

    def learns(self, policy: str) -> bool:
        """Whether it was trained, here or elsewhere. A saved agent has no name."""
        first = self.records[policy][0][0]
        return bool(first.curve) or not first.name

    @property
    def planners(self) -> list[str]:
        """The policies that neither learn nor know the day, the best first."""
        return [p for p in self.scores if not self.knows_the_day(p) and not self.learns(p)]

    @property
    def best_planner(self) -> str | None:
        return next(iter(self.planners), None)

    @property
    def subject(self) -> str | None:
        """The policy that was to be evaluated, or else the best learner, or else the best class of
        the user's own."""
        firsts = {policy: self.records[policy][0][0] for policy in self.scores}
        evaluated = [policy for policy, first in firsts.items() if first.is_subject]
        imported = [policy for policy, first in firsts.items() if ":" in first.name]
        return next(iter([*evaluated, *filter(self.learns, firsts), *imported]), None)


def _units(measured: Measured) -> NDArray[np.str_]:
    """[episodes]: the name of what each is resampled with."""
    table = measured["episodes"]
    if not table["day"]:
        return (np.arange(len(table["loss"])) % _BLOCKS).astype(str)
    return _mondays(table["day"]) if measured.get("resample") == "week" else np.array(table["day"])


def _mondays(dates: Any) -> NDArray[np.str_]:
    return np.busday_offset(np.array(dates, "datetime64[D]"), 0, "backward", "Mon").astype(str)


def results(group: Group) -> list[Row]:
    figures = _against_the_oracle if group.first.kind.exact else _without_an_oracle
    return [
        {
            "scenario": group.scenario,
            "policy": policy,
            "seeds": len(scores),
            "episodes": len(group.clusters),
            "days": group.days,
            **columns({"loss": _mean(group, "loss", policy)}),
            **figures(group, policy),
        }
        for policy, scores in group.scores.items()
    ]


def _mean(group: Group, column: str, policy: str) -> Estimate:
    return bootstrap.mean(group.column(column, policy), group.clusters).within(0)


def _share_removed(group: Group, policy: str, of: NDArray[Any]) -> Estimate:
    """How much of what doing nothing scores the policy takes away. No score is below 0."""
    whole, left = (bootstrap.cluster_sums(v, group.clusters) for v in (of, group.scores[policy]))
    return bootstrap.ratio(whole[0] - left, whole[0]).within(-np.inf, 1)


def _against_the_oracle(group: Group, policy: str) -> Row:
    regret, clusters, optimum = group.scores[policy], group.clusters, group.column("optimal_cost")
    worst = bootstrap.mean_between(regret, clusters, 0.9, 1).within(0)
    estimates = {
        "regret": bootstrap.mean(regret, clusters).within(0),
        "gap_closed": _share_removed(group, policy, group.column("do_nothing_cost") - optimum),
        "regret_iqm": bootstrap.mean_between(regret, clusters, 0.25, 0.75).within(0),
        "worst_decile": worst if len(group.sizes) >= _CLUSTERS_FOR_TAIL else Estimate(worst.value),
        "optimal_share": bootstrap.share(
            bootstrap.cluster_sums(regret == 0, clusters), group.sizes
        ),
    }
    row = columns(estimates) | {
        n: float(group.column(n).mean()) for n in ("optimal_loss", "systemic_loss")
    }
    row |= _bikes_moved(group, policy) | columns({"steps_to_sdp": _steps_to_sdp(group, policy)})
    if group.priced:
        row |= columns({"cost": _mean(group, "cost", policy)}) | {
            "optimal_cost": float(optimum.mean())
        }
    return row


def _bikes_moved(group: Group, policy: str) -> Row:
    return {"bikes_moved": float(group.column("bikes_moved", policy).mean())}


def _without_an_oracle(group: Group, policy: str) -> Row:
    estimates = {name: _mean(group, name, policy) for name in ("cost", *group.first.extra_columns)}
    estimates["cost_saved"] = _share_removed(group, policy, group.column("do_nothing_cost"))
    return columns(estimates) | _bikes_moved(group, policy)


def measure_of(row: Row) -> str:
    return "regret" if "regret" in row else "cost"


def comparisons(group: Group) -> list[Row]:
    """The better policy of each pair comes first. The oracle's row would repeat the regret."""
    ranked = [policy for policy in group.scores if not group.is_oracle(policy)]
    pairs = list(combinations(ranked, 2))
    if len(ranked) > _ALL_PAIRS_UP_TO:
        pairs = [pair for pair in pairs if {ranked[0], group.best_planner} & set(pair)]
    clusters, sizes, rows = group.clusters, group.sizes, []
    for policy, other in pairs:
        ours, theirs = group.scores[policy], group.scores[other]
        wins = np.array(
            [bootstrap.cluster_sums((1 + np.sign(theirs - s)) / 2, clusters) for s in ours]
        )
        estimates = {
            "difference": group.difference(ours, theirs),
            "beats": bootstrap.share(wins, sizes),
        }
        names = {"scenario": group.scenario, "policy": policy, "other": other}
        rows.append(names | columns(estimates))
    return rows


def scenario_differences(group: Group, base: Group) -> list[Row]:
    """How much more each policy loses and pays in one scenario than in another of the same days."""
    rows = []
    for policy in (policy for policy in group.scores if policy in base.records):
        estimates = {}
        for name in ("loss", "cost"):
            one, other = (g.column(name, policy) for g in (group, base))
            estimates[f"{name}_difference"] = base.difference(one, other)
        names = {"scenario": group.scenario, "other": base.scenario, "policy": policy}
        rows.append(names | columns(estimates))
    return rows


def may_be_chance(row: Row, name: str) -> bool:
    return row[f"{name}_low"] is None or row[f"{name}_low"] <= 0 <= row[f"{name}_high"]


def _steps_to_sdp(group: Group, policy: str) -> Estimate:
    """The mean over seeds of the steps at which validation regret first comes near the SDP's.
    Nothing unless every seed gets there."""
    planners = [seeds[0] for seeds in group.records.values() if seeds[0][0].name == "sdp"]
    marks = [record.measured.get("validation_regret") for sdp in planners[:1] for record in sdp]
    if len(marks) != 1 or marks[0] is None:
        return Estimate(None)
    firsts = [
        next((steps for steps, regret in record.curve if regret <= NEAR_SDP * marks[0]), None)
        for (record,) in group.records[policy]
    ]
    if None in firsts:
        return Estimate(None)
    return bootstrap.mean(np.array([firsts]), np.arange(len(firsts))).within(0)


def columns(estimates: dict[str, Estimate]) -> Row:
    return {
        name + suffix: value
        for name, estimate in estimates.items()
        for suffix, value in zip(("", "_low", "_high"), estimate, strict=True)
    }
