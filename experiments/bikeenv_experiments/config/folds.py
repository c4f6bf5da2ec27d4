"""Rolling the splits of recorded days through time."""

import warnings
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bikeenv import InputError, RecordedDemand
from bikeenv.inputs.checks import whole_number
from bikeenv.inputs.schema import Settings, Text, validate
from bikeenv.kinds import AnyScenario
from bikeenv.scenarios.recorded import parse_day
from bikeenv_experiments.config.settings import ConfigFile

MAX_FOLDS = 100


class _Entry(Settings):
    validation_from: Text
    test_from: Text


class Fold(NamedTuple):
    """It trains before `validation_from`, and its test days end before `until`."""

    validation_from: np.datetime64
    test_from: np.datetime64
    until: np.datetime64

    def of(self, scenario: AnyScenario) -> AnyScenario:
        demand = _recorded(scenario)
        if not (earlier := demand.counts.dates < self.until).any():
            raise InputError(f"folds: {scenario.name} has no day before {self.until}.")
        splits = {"validation_from": self.validation_from, "test_from": self.test_from}
        demand = demand.changed(counts=demand.counts.select(earlier), **splits)
        return replace(
            scenario, name=f"{scenario.name}{suffix(str(self.test_from))}", demand=demand
        )


def suffix(fold: str) -> str:
    """What a fold adds to a scenario's name."""
    return f" from {fold}"


def _recorded(scenario: AnyScenario) -> RecordedDemand:
    if not scenario.demand.recorded:
        raise InputError(f"folds: need recorded days, and {scenario.name} draws its days.")
    return scenario.demand.recorded


def warn_of_seen_test_days(scenario: AnyScenario) -> None:
    """Routes do better on the days for which they were chosen, whichever policy drives them."""
    seen, demand = getattr(scenario, "routes_searched_until", None), scenario.demand.recorded
    if seen and demand:
        days = demand.dates_in("test")
        if known := (days <= np.datetime64(seen)).sum():
            warnings.warn(
                f"{scenario.name}: {known} of its {len(days)} test days are not held out, because "
                f"its routes were searched on the days up to {seen}. Every policy will look better "
                "there than on new days. Test on later days, or search the routes on earlier ones.",
                stacklevel=1,
            )


def folds_of(file: ConfigFile, scenarios: list[AnyScenario]) -> list[Fold]:
    """All scenarios share the dates, so that a pooled learner meets no test day of another."""
    given = file.config.folds
    if given in (None, []):
        return []
    dates = np.concatenate([_recorded(scenario).counts.dates[[0, -1]] for scenario in scenarios])
    first, end = dates.min(), dates.max() + 1
    if isinstance(given, list):
        entries = [
            validate(_Entry, file.document, fold, ("folds", i)) for i, fold in enumerate(given)
        ]
        starts = [[parse_day(f"folds: {key}", day) for key, day in entry] for entry in entries]
    else:
        # The test days share out the last two thirds, each after a twelfth for validation.
        count, days = whole_number("folds", given, 1, MAX_FOLDS), end - first
        tests = [first + days // 3 + 2 * days * i // (3 * count) for i in range(count)]
        starts = [[test - max(days // 12, np.timedelta64(1)), test] for test in tests]
    tests = [test for _, test in starts] + [end]
    if len(starts) > MAX_FOLDS or any(later <= test for test, later in pairwise(tests)):
        raise InputError(
            f"folds: give up to {MAX_FOLDS}, whose test_from dates increase and lie before {end}."
        )
    return [Fold(fold[0], fold[1], until) for fold, until in zip(starts, tests[1:], strict=True)]
