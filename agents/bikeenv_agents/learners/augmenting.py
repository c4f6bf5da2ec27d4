"""More training days from the recorded ones, so that a network cannot learn them by heart."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bikeenv import Counts
from bikeenv.kinds import AnyScenario

# A history is from this many times quieter to this many times busier than the recorded one.
_RESCALING = 1.3
# The share of a day's own trips that stays. Another day makes up the rest.
_KEPT = 0.8
# That day is of the same season, but not among those from which this one is forecast.
_WEEKS_AWAY = (5, 6, 7, 8)


def invented_histories(scenario: AnyScenario, count: int, seed: int) -> list[AnyScenario]:
    """Remixed copies of a scenario's training days, each with its own trailing forecasts."""
    if not (demand := scenario.demand.recorded):
        return []
    rng, training = np.random.default_rng(seed), demand.kept.select(demand.rows("train"))
    return [
        replace(scenario, demand=demand.changed(counts=_remixed(training, rng)))
        for _ in range(count)
    ]


def _remixed(counts: Counts, rng: np.random.Generator) -> Counts:
    scale = _RESCALING ** rng.uniform(-1, 1)
    trips, kept = np.stack([counts.rentals, counts.returns]), _KEPT * min(scale, 1)
    borrowed = rng.binomial(trips[:, _lenders(counts, rng)], scale - kept)
    return Counts(counts.dates, *(rng.binomial(trips, kept) + borrowed))


def _lenders(counts: Counts, rng: np.random.Generator) -> NDArray[np.int64]:
    """For each day, another on the same weekday; in too short a history, the day itself."""
    days, lenders = counts.dates.astype(np.int64), np.arange(len(counts.dates))
    for row, day in enumerate(days):
        if len(near := np.flatnonzero(np.isin(np.abs(days - day) / 7, _WEEKS_AWAY))):
            lenders[row] = rng.choice(near)
    return lenders
