"""More training days from the recorded ones, so that a network cannot learn them by heart."""

from dataclasses import fields, replace

import numpy as np

from bikeenv import Counts, RecordedDemand, Scenario
from bikeenv.demand import Days, Demand

# A history is from this much quieter to this much busier than the recorded one.
_RESCALING = 1.4
# A history's day is a recorded one of about the same date, which keeps seasons and trends.
_NEIGHBOURS = 3


class _Histories(Demand):
    def __init__(self, histories: list[Days]) -> None:
        names = [field.name for field in fields(Days)]
        self._days = Days(*(np.concatenate([getattr(h, n) for h in histories]) for n in names))
        self.epochs = self._days.rentals.shape[1]

    def days(self, split: str) -> Days:
        return self._days


def augmented(scenario: Scenario, histories: int, seed: int) -> Scenario:
    """The scenario's training days, and invented histories of them with their own forecasts."""
    demand = scenario.demand
    if not histories or not isinstance(demand, RecordedDemand):
        return scenario
    rng, training = np.random.default_rng(seed), demand.kept.select(demand.rows("train"))
    split = (demand.validation_from, demand.test_from)
    days = [demand.days("train")]
    for history in range(histories):
        counts = _invented(training, rng, mirrored=history % 2 == 0)
        invented = RecordedDemand(counts, *split, demand.weekdays, demand.forecast_days)
        days.append(invented.days("train"))
    return replace(scenario, demand=_Histories(days))


def _invented(counts: Counts, rng: np.random.Generator, mirrored: bool) -> Counts:
    """Each trip is kept or doubled at random. A mirrored station fills when this one empties."""
    scale = _RESCALING ** rng.uniform(-1, 1)
    recorded = np.stack([counts.rentals, counts.returns])
    trips = rng.binomial(recorded, min(1, scale))
    if scale > 1:
        trips += rng.binomial(recorded[:, _neighbours(counts, rng)], scale - 1)
    return Counts(counts.dates, *(trips[::-1] if mirrored else trips))


def _neighbours(counts: Counts, rng: np.random.Generator) -> np.ndarray:
    days = len(counts.dates)
    return (np.arange(days) + rng.integers(21, max(22, days - 21), days)) % days
