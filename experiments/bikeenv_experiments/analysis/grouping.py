"""A run's records, grouped by the episodes that they share, with each group's statistics."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bikeenv_experiments.analysis import statistics
from bikeenv_experiments.analysis.statistics import Group, Record, Row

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
    def scenario_groups(self) -> list[Group]:
        groups: dict[str, Group] = {}
        for record in self.records:
            name = record.measured["scenario"]
            group = groups.setdefault(name, Group(name, {}))
            group.records.setdefault(record.policy, []).append([record])
        return list(groups.values())

    @cached_property
    def groups(self) -> list[Group]:
        """With several scenarios, first all of them together, for the policies that played all."""
        groups, together = self.scenario_groups, {}
        for policy in groups[0].records if len(groups) > 1 else ():
            each = [[record for (record,) in group.records.get(policy, ())] for group in groups]
            if len({tuple(record.seed for record in records) for records in each}) == 1:
                together[policy] = [list(records) for records in zip(*each, strict=True)]
        return [Group(ALL_SCENARIOS, together), *groups] if together else groups

    @cached_property
    def summaries(self) -> list[list[Row]]:
        return [statistics.results(group) for group in self.groups]

    @cached_property
    def comparisons(self) -> list[list[Row]]:
        return [statistics.comparisons(group) for group in self.groups]
