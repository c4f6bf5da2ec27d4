"""Small invented scenarios."""

import numpy as np

from bikeenv import Counts, PoissonDemand, RecordedDemand, Scenario

ENV = "bikeenv/OneStation-v0"


def small(**changes):
    demand = PoissonDemand([0.5, 2, 3, 0.2, 0, 1, 0.3, 0.5], [1, 0.2, 0, 2, 3, 1, 2, 0.1])
    fields = {"visit_epochs": [1, 3, 6], "vehicle_capacities": [3, 2, 4], **changes}
    return Scenario(**{"name": "small", "capacity": 5, "demand": demand, **fields})


def invented_counts(seed=0):
    """Ten weeks from Monday 2 January 2023, in two-hour epochs."""
    rng = np.random.default_rng(seed)
    dates = np.datetime64("2023-01-02") + np.arange(70)
    rates = np.array([0, 0, 1, 4, 5, 2, 1, 1, 1, 1, 0.5, 0])
    return Counts(dates, rng.poisson(rates, (70, 12)), rng.poisson(rates[::-1], (70, 12)))


def recorded(counts=None, **options):
    demand = RecordedDemand(counts or invented_counts(), "2023-02-13", "2023-02-27", **options)
    return Scenario("recorded", 8, demand, [2, 4, 7], [5, 5, 5])


def with_other_days_from(date):
    """`recorded()`, but with other trips from a date on."""
    own, other = invented_counts(), invented_counts(1)
    earlier = (own.dates < np.datetime64(date))[:, None]
    sides = ((own.rentals, other.rentals), (own.returns, other.returns))
    return recorded(Counts(own.dates, *(np.where(earlier, *side) for side in sides)))


def wave(rng):
    return rng.integers(-4, 5, 8)
