"""Small invented networks."""

from dataclasses import replace
from functools import cache

import numpy as np

from bikeenv import (
    Counts,
    DispatchScenario,
    NetworkScenario,
    PoissonDemand,
    RecordedDemand,
    RecordedTrips,
    RidersScenario,
    SampledTrips,
    TripLog,
)


@cache
def small_town():
    """Four stations and 24 hours. Bikes ride from the first two to the others, and back."""
    morning, evening = (np.exp(-((np.arange(24) - hour) ** 2) / 4) for hour in (8, 17))
    out = np.array([3 * morning, 2 * morning, 3 * evening, 2 * evening]) + 0.1
    return NetworkScenario(
        "small",
        [8, 6, 8, 6],
        PoissonDemand(out, out[[2, 3, 0, 1]], 0.2),
        [5, 4],
        [6, 6, 8, 8, 9, 10, 15, 15, 17, 17, 18, 19],
        [2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1],
        [0, 1] * 6,
        epoch_minutes=60,
        station_ids=["010", "b", "c", "d"],
        station_names=["Hill", "Old Mill", "Harbour", "=Market"],
        positions=[(50.0, 8.0), (50.01, 8.0), (50.0, 8.02), (50.01, 8.02)],
    )


@cache
def recorded_town():
    demand, rng = small_town().demand, np.random.default_rng(0)
    trips = (rng.poisson(rates, (42, 4, 24)) for rates in (demand.rentals, demand.returns))
    counts = Counts(np.datetime64("2024-01-01") + np.arange(42), *trips)
    return replace(small_town(), demand=RecordedDemand(counts, "2024-01-29", "2024-02-05"))


def with_shifts(town):
    """Its second van starts later, at the same station, and works longer."""
    shifts = ["06:00-17:30", "06:20-19:00"]
    return replace(
        DispatchScenario.from_network(town), vehicle_starts=[2, 2], vehicle_shifts=shifts
    )


@cache
def small_dispatch():
    return with_shifts(small_town())


@cache
def recorded_dispatch():
    return with_shifts(recorded_town())


@cache
def recorded_riders():
    """Its second van works through midnight."""
    town, rng, trips = small_dispatch(), np.random.default_rng(0), []
    counts = rng.poisson(town.demand.rentals, (42, 4, 24))
    for day, station, hour in np.argwhere(counts).repeat(counts[counts > 0], axis=0):
        start = 1440 * day + 60 * hour + rng.integers(60)
        to = rng.choice([(station + 2) % 4, rng.integers(-1, 4)], p=[0.8, 0.2])
        trips.append([start, start + rng.integers(1, 30), station, to])
    log = TripLog(np.datetime64("2024-01-01") + np.arange(42), np.array(trips), 4)
    demand = RecordedTrips(log, "2024-01-29", "2024-02-05", epoch_minutes=60)
    shifts = ["06:00-11:30", "23:00-01:00"]
    times = {"stop_minutes": 20, "bike_minutes": 1, "vehicle_shifts": shifts}
    return RidersScenario.from_dispatch(town, demand=demand, days=2, **times)


@cache
def small_riders():
    city = recorded_riders()
    return replace(city, demand=SampledTrips(city.demand.log, epoch_minutes=60))
