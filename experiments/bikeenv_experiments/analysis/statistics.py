"""The figures of each policy, and of each pair, on episodes that all of them played."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bikeenv_experiments.analysis import bootstrap
from bikeenv_experiments.analysis.bootstrap import Estimate

Row: TypeAlias = dict[str, Any]

# Drawn episodes are independent, so they can be resampled in blocks, which is faster.
_BLOCKS = 1000
# With more policies, each is compared with the best one and the best planner only.
_ALL_PAIRS_UP_TO = 16
NEAR_SDP = 1.1


@dataclass(frozen=True)
class Record:
    """One policy under one seed on one scenario.

    Attributes:
        name: the policy's own, whatever its label.
        measured: what `measuring.measure` gave.
        curve: steps and validation regret after each stage; empty unless it was trained.
    """

    policy: str
    name: str
    seed: int
    measured: dict[str, Any]
    curve: list[tuple[int, float]]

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

    @cached_property
    def regrets(self) -> dict[str, NDArray[Any]]:
        """By policy, the best first."""
        optimum = self.column("optimal_cost")
        regrets = {p: (self.column("cost", p) - optimum).round(3) for p in self.records}
        return dict(sorted(regrets.items(), key=lambda item: item[1].mean()))

    @cached_property
    def _cluster_names(self) -> NDArray[np.str_]:
        # One date is one cluster at all stations, which share its weather and its holidays.
        return np.concatenate([_units(record.measured) for record in self._shared])

    @cached_property
    def clusters(self) -> NDArray[np.int64]:
        return np.unique(self._cluster_names, return_inverse=True)[1]

    @property
    def days(self) -> int | None:
        dates = {day for record in self._shared for day in record.measured["episodes"]["day"] or ()}
        return len(dates) or None

    def is_oracle(self, policy: str) -> bool:
        return self.records[policy][0][0].name == "oracle"

    def learns(self, policy: str) -> bool:
        """Whether it was trained, here or elsewhere. A saved agent has no name."""
        first = self.records[policy][0][0]
        return bool(first.curve) or not first.name

    @property
    def best_planner(self) -> str | None:
        """The best policy that neither learns nor knows the day."""
        return next((p for p in self.regrets if not self.is_oracle(p) and not self.learns(p)), None)


def _units(measured: dict[str, Any]) -> NDArray[np.str_]:
    """[episodes]: the name of what each is resampled with."""
    table = measured["episodes"]
    if not table["day"]:
        return (np.arange(len(table["loss"])) % _BLOCKS).astype(str)
    dates = np.array(table["day"], "datetime64[D]")
    if measured.get("resample") == "week":
        dates = np.busday_offset(dates, 0, "backward", "Mon")
    return dates.astype(str)


def results(group: Group) -> list[Row]:
    clusters, optimum = group.clusters, group.column("optimal_cost")
    gaps = bootstrap.cluster_sums(group.column("do_nothing_cost") - optimum, clusters)[0]
    rows = []
    for policy, regret in group.regrets.items():
        closed = bootstrap.ratio(gaps - bootstrap.cluster_sums(regret, clusters), gaps)
        estimates = {
            "loss": bootstrap.mean(group.column("loss", policy), clusters).within(0),
            "regret": bootstrap.mean(regret, clusters).within(0),
            "gap_closed": closed.within(-np.inf, 1),
            "regret_iqm": bootstrap.mean_between(regret, clusters, 0.25, 0.75).within(0),
            "worst_decile": bootstrap.mean_between(regret, clusters, 0.9, 1).within(0),
            "optimal_share": bootstrap.mean(regret == 0, clusters).within(0, 1),
        }
        rows.append(
            {
                "scenario": group.scenario,
                "policy": policy,
                "seeds": len(regret),
                "episodes": len(clusters),
                "days": group.days,
                **_columns(estimates),
                "optimal_loss": float(group.column("optimal_loss").mean()),
                "systemic_loss": float(group.column("systemic_loss").mean()),
                "bikes_moved": float(group.column("bikes_moved", policy).mean()),
                **_columns({"steps_to_sdp": _steps_to_sdp(group, policy)}),
            }
        )
        if group.priced:
            cost = bootstrap.mean(regret + optimum, clusters).within(0)
            rows[-1] |= _columns({"cost": cost}) | {"optimal_cost": float(optimum.mean())}
    return rows


def comparisons(group: Group) -> list[Row]:
    """The better policy of each pair comes first. The oracle's row would repeat the regret."""
    ranked = [policy for policy in group.regrets if not group.is_oracle(policy)]
    pairs = list(combinations(ranked, 2))
    if len(ranked) > _ALL_PAIRS_UP_TO:
        pairs = [pair for pair in pairs if {ranked[0], group.best_planner} & set(pair)]
    clusters, rows = group.clusters, []
    sizes = np.bincount(clusters).astype(np.float64)
    for policy, other in pairs:
        own, theirs = group.regrets[policy], group.regrets[other]
        sums = [bootstrap.cluster_sums(regret, clusters) for regret in (own, theirs)]
        wins = np.array(
            [bootstrap.cluster_sums((1 + np.sign(theirs - s)) / 2, clusters) for s in own]
        )
        estimates = {
            "difference": bootstrap.ratio(sums[0][:, None] - sums[1], sizes),
            "beats": bootstrap.ratio(wins, sizes).within(0, 1),
        }
        names = {"scenario": group.scenario, "policy": policy, "other": other}
        rows.append(names | _columns(estimates))
    return rows


def scenario_differences(group: Group, base: Group) -> list[Row]:
    """How much more each policy loses and pays in one scenario than in another of the same days."""
    clusters, rows = base.clusters, []
    sizes = np.bincount(clusters).astype(np.float64)
    for policy in (policy for policy in group.regrets if policy in base.records):
        estimates = {}
        for name in ("loss", "cost"):
            own, other = (
                bootstrap.cluster_sums(g.column(name, policy), clusters) for g in (group, base)
            )
            estimates[f"{name}_difference"] = bootstrap.ratio(own[:, None] - other, sizes)
        names = {"scenario": group.scenario, "other": base.scenario, "policy": policy}
        rows.append(names | _columns(estimates))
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


def _columns(estimates: dict[str, Estimate]) -> Row:
    return {
        name + suffix: value
        for name, estimate in estimates.items()
        for suffix, value in zip(("", "_low", "_high"), estimate, strict=True)
    }
