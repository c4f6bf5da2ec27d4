"""A run's records, grouped by the episodes that they share, with each group's statistics."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bikeenv_experiments.analysis import statistics
from bikeenv_experiments.analysis.statistics import Group, Record, Row
from bikeenv_experiments.config.folds import suffix

ALL_SCENARIOS = "all scenarios"


@dataclass(frozen=True)
class Analysis:
    records: list[Record]
    software: list[dict[str, Any]]

    def by_scenario(self) -> Iterator[Record]:
        for group in self.scenario_groups:
            for seeds in group.records.values():
                yield from (record for (record,) in seeds)

    @cached_property
    def priced(self) -> bool:
        return any("cost" in record.measured["episodes"] for record in self.records)

    @cached_property
    def scenario_groups(self) -> list[Group]:
        groups: dict[str, Group] = {}
        for record in self.records:
            name = record.measured["scenario"]
            group = groups.setdefault(name, Group(name, {}, self.priced))
            group.records.setdefault(record.policy, []).append([record])
        return list(groups.values())

    @cached_property
    def groups(self) -> list[Group]:
        """With several scenarios, first all of them together. With folds, each fold and each
        scenario's folds together stand in for the scenarios, as a benchmark's tasks do."""
        parts: dict[str, list[Group]] = {}
        folded = [(group, group.first.measured.get("fold")) for group in self.scenario_groups]
        for group, fold in folded:
            if fold:
                parts.setdefault(f"test days{suffix(fold)}", []).append(group)
        for group, fold in folded:
            parts.setdefault(group.scenario.removesuffix(suffix(fold or "")), []).append(group)
        listed = [(ALL_SCENARIOS, self.scenario_groups), *parts.items()]
        if all(tasks := [group.first.measured.get("task", "") for group in self.scenario_groups]):
            named = list(zip(tasks, self.scenario_groups, strict=True))
            listed = [(task, [group for its, group in named if its == task]) for task in tasks]
        distinct = {tuple(map(id, members)): (name, members) for name, members in listed}
        joined = [self._together(name, members) for name, members in distinct.values()]
        return [group for group in joined if group.records]

    def _together(self, name: str, groups: list[Group]) -> Group:
        """Of the policies that played all of them, under the same seeds."""
        together: dict[str, list[list[Record]]] = {}
        if len({group.measure for group in groups}) > 1:
            return Group(name, together)
        for policy in groups[0].records:
            each = [[record for (record,) in group.records.get(policy, ())] for group in groups]
            if len({tuple(record.seed for record in records) for records in each}) == 1:
                together[policy] = [list(records) for records in zip(*each, strict=True)]
        return Group(name, together, self.priced)

    @cached_property
    def scenario_differences(self) -> list[list[Row]]:
        """Of each scenario from the first one that met the same days."""
        firsts: dict[str, Group] = {}
        found = []
        for group in self.scenario_groups:
            digest = group.first.measured.get("demand_digest")
            if digest and (first := firsts.setdefault(digest, group)) is not group:
                found.append(statistics.scenario_differences(group, first))
        return [rows for rows in found if rows]

    @cached_property
    def summaries(self) -> list[list[Row]]:
        return [statistics.results(group) for group in self.groups]

    @cached_property
    def comparisons(self) -> list[list[Row]]:
        return [statistics.comparisons(group) for group in self.groups]
