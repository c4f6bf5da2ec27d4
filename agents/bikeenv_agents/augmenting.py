"""More training days from the recorded ones, so that a network cannot learn them by heart."""

import os
from dataclasses import replace

import numpy as np

from bikeenv import Counts, RecordedDemand, Scenario

# A history is from this many times quieter to this many times busier than the recorded one.
_RESCALING = float(os.environ.get("RS", 1.3))


def invented_histories(scenario: Scenario, count: int, seed: int) -> list[Scenario]:
    """Rescaled copies of a scenario's training days, each with its own trailing forecasts."""
    demand = scenario.demand
    if not isinstance(demand, RecordedDemand):
        return []
    rng, training = np.random.default_rng(seed), demand.kept.select(demand.rows("train"))
    options = (demand.validation_from, demand.test_from, demand.weekdays, demand.forecast_days)
    return [
        replace(scenario, demand=RecordedDemand(_rescaled(training, rng), *options))
        for _ in range(count)
    ]


def _rescaled(counts: Counts, rng: np.random.Generator) -> Counts:
    """A quieter history drops trips at random; a busier one borrows some from other days."""
    scale = _RESCALING ** rng.uniform(-1, 1)
    recorded = np.stack([counts.rentals, counts.returns])
    if os.environ.get("MODE") == "poisson":
        return Counts(counts.dates, *rng.poisson(recorded * scale))
    keep = min(scale, 1) * float(os.environ.get("KEEP", 0.8))
    others = recorded[
        :,
        np.clip(
            np.arange(len(counts.dates))
            + rng.choice([-40, -35, -30, -25, 25, 30, 35, 40], len(counts.dates)),
            0,
            len(counts.dates) - 1,
        ),
    ]
    return Counts(
        counts.dates, *(rng.binomial(recorded, keep) + rng.binomial(others, scale - keep))
    )
