"""Invented cities, in which people ride from homes to jobs and back."""

import numpy as np

from bikeenv.dispatch.scenario import DispatchScenario, check_size
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Floats
from bikeenv.scenarios.demand import PoissonDemand

_HOURS = (np.arange(96) + 0.5) / 4
_KM_PER_DEGREE = 111.2


def generate_city(seed: int, stations: int = 40, vehicles: int = 1) -> DispatchScenario:
    """An invented city for dispatch. The same arguments always give the same one.

    It has districts of homes and of jobs, a few busy railway stations, and stations of 8 to 60
    docks. Its days are drawn from Poisson rates with two rush hours. Its vans have 12 to 30
    places, and work from early morning to the evening.

    Examples:
        >>> generate_city(0, stations=60, vehicles=2).travel_minutes.shape
        (60, 60)
    """
    stations, vehicles = whole_number("stations", stations), whole_number("vehicles", vehicles)
    check_size(stations, vehicles)
    rng = np.random.default_rng([whole_number("seed", seed, 0, 2**63), *b"city"])
    places, jobs = _districts(rng, stations)
    busy = rng.lognormal(0, rng.uniform(0.3, 0.7), stations)
    # Commuters who come by train set out from a railway station, as if they lived there.
    railway = rng.random(stations) < rng.uniform(0.02, 0.1)
    busy, jobs = np.where(railway, 2.5 + busy, busy), np.where(railway, jobs / 3, jobs)
    busy /= busy.mean()
    usual = rng.uniform(14, 28)
    docks = np.clip(usual * busy**0.3 * rng.lognormal(0, 0.2, stations), 8, 60).round().astype(int)
    rentals, returns = _rates(rng, busy, jobs) * usual * rng.uniform(1, 2.6)
    first, hours = 60 * int(rng.integers(5, 8)), int(rng.integers(13, 17))
    return DispatchScenario(
        f"generated-city-{seed}",
        docks.tolist(),
        PoissonDemand(rentals.round(3), returns.round(3), round(rng.uniform(0.1, 0.35), 2)),
        [int(rng.integers(12, 31))] * vehicles,
        np.resize(rng.permutation(stations), vehicles).tolist(),
        [(first, first + 60 * hours)] * vehicles,
        epoch_minutes=15,
        positions=(places / _KM_PER_DEGREE).round(5),
    )


def _districts(rng: np.random.Generator, stations: int) -> tuple[Floats, Floats]:
    """Places [stations, 2] in km, and how much of each one's surroundings is jobs, from 0 to 1."""
    radius = rng.uniform(0.2, 0.4) * stations**0.5
    centres = rng.normal(0, radius / 2.2, (2 + stations // 25, 2))
    district = rng.integers(len(centres), size=stations)
    places = (
        centres[district] + rng.normal(0, 1.1 * radius / len(centres) ** 0.5, (stations, 2)) / 2
    )
    # Jobs gather in the middle, but every district has its own character too.
    outwards = np.linalg.norm(places - places.mean(axis=0), axis=1) / radius
    character = rng.normal(0, 0.7, len(centres))[district] + rng.normal(0, 0.9, stations)
    leaning = rng.uniform(0.5, 3) * (outwards.mean() - outwards) + character
    return places, 1 / (1 + np.exp(-leaning))


def _rates(rng: np.random.Generator, busy: Floats, jobs: Floats) -> Floats:
    """[2, stations, epochs]: rentals and returns, with one of each a day at a mean station."""

    def peak(hour: float, width: float) -> Floats:
        hours = hour + rng.normal(0, 0.25, (len(busy), 1))
        curves = np.exp(-(((_HOURS - hours) / width) ** 2) / 2)
        return np.asarray(curves / curves.sum(axis=1, keepdims=True))

    def among(weights: Floats) -> Floats:
        shares = busy * weights * rng.lognormal(0, 0.15, len(busy))
        return np.asarray(shares / shares.mean())[:, None]

    morning, evening, commuting = rng.normal(8.2, 0.4), rng.normal(16.9, 0.6), rng.uniform(0.4, 0.8)
    early, late = rng.uniform(0.6, 1.1), rng.uniform(0.8, 1.5)
    # In a hilly city, more people ride down than up.
    height = rng.lognormal(0, rng.uniform(0, 0.45), len(busy))
    sides = []
    for ride, there, back, slope in (
        (0, 1 - jobs, jobs, height),
        (0.2, jobs, 1 - jobs, 1 / height),
    ):
        commutes = among(there * slope**0.5) * peak(morning + ride, early)
        commutes += among(back * slope**0.5) * peak(evening + ride, late)
        errands = among(slope) * peak(14.5 + ride, 4)
        sides.append(commuting * commutes / 2 + (1 - commuting) * errands)
    return np.array(sides)
