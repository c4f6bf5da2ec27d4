"""Invented stations, each with half a year of invented days."""

import numpy as np
from numpy.typing import NDArray

from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.model.counts import Counts
from bikeenv.scenarios.recorded import WEEKDAYS, RecordedDemand
from bikeenv.station.scenario import Scenario

_EPOCHS, _TRAINING, _VALIDATION, _DAYS = 96, 119, 21, 182
_HOURS = np.arange(_EPOCHS) / 4
_VISITS = np.array([1, 2, 3, 4, 6, 3, 2, 2, 1, 1, 1, 1])  # How common 1, 2, ... visits are.


def generate_station(seed: int) -> Scenario:
    """An invented station. The same seed always gives the same one.

    It has 8 to 60 docks, and 1 to 12 visits by vehicles of 5 to 40 places. Its 26 weeks of days
    have rush hours, a volume that drifts, and bad days. They are split as recorded days are.
    """
    rng = np.random.default_rng([whole_number("seed", seed, 0, 2**63), *b"station"])
    docks = round(_log_uniform(rng, 8, 60))
    dates = np.datetime64("2001-01-01") + rng.integers(365) + np.arange(_DAYS)
    rates = _shapes(rng, dates) * _volumes(rng, dates) * docks * _log_uniform(rng, 0.5, 14)
    trips = _drawn_trips(rng, rates)
    if rng.random() < 0.75:
        trips = _as_recorded(rng, trips, docks)
    splits = dates[[_TRAINING, _TRAINING + _VALIDATION]]
    weekdays = WEEKDAYS[: rng.choice([5, 5, 7])]
    demand = RecordedDemand(Counts(dates, *trips), splits[0], splits[1], weekdays)
    visits = 1 + rng.choice(len(_VISITS), p=_VISITS / _VISITS.sum())
    # Vehicles seldom call at night, and often on the hour.
    often = np.where((_HOURS >= 5) & (_HOURS < 21), 1, 0.1) * np.where(_HOURS % 1, 1, 4)
    epochs = np.sort(rng.choice(_EPOCHS, visits, replace=False, p=often / often.sum()))
    sizes = rng.integers(5, rng.choice([26, 41]), 1 if rng.random() < 0.8 else visits)
    vehicles = np.resize(sizes, visits).tolist()
    return Scenario(f"generated-{seed}", docks, demand, epochs.tolist(), vehicles)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _shapes(rng: np.random.Generator, dates: NDArray[np.datetime64]) -> Floats:
    """[2, days, epochs]: when rentals and returns happen. A day's shares add up to about 1."""

    def peak(hour: float, width: float) -> Floats:
        curve = np.exp(-(((_HOURS - hour) / width) ** 2) / 2)
        return np.asarray(curve / curve.sum())

    morning, evening, outwards = rng.normal(8.3, 0.6), rng.normal(17, 0.8), rng.beta(0.8, 0.8)
    weights = rng.dirichlet([2, 2, 2, 0.6])
    working, free = np.zeros((2, 2, _EPOCHS))
    for side, share in enumerate((outwards, 1 - outwards)):
        daytime = peak(rng.normal(14.5, 1), rng.uniform(2.5, 5))
        peaks = (
            2 * share * peak(morning + rng.normal(0, 0.3), rng.uniform(0.5, 1.2)),
            2 * (1 - share) * peak(evening + rng.normal(0, 0.4), rng.uniform(0.6, 1.6)),
            daytime,
            peak(rng.uniform(6, 23), rng.uniform(0.5, 2)),
        )
        # Trains and timetables make some quarters of an hour busier than their neighbours.
        spikes = rng.lognormal(rng.normal(0, 0.15), rng.uniform(0, 0.4), _EPOCHS)
        working[side] = weights @ np.array(peaks) * spikes / 2
        free[side] = daytime / 2
    free *= _log_uniform(rng, 0.15, 1.3)
    return np.where(np.is_busday(dates)[:, None], working[:, None], free[:, None])


def _volumes(rng: np.random.Generator, dates: NDArray[np.datetime64]) -> Floats:
    """[2, days, epochs]: how busy each moment is, against an ordinary day."""

    def wandering(step: float, memory: float, length: int, rows: int) -> Floats:
        ages = np.subtract.outer(np.arange(length), np.arange(length))
        return rng.normal(0, step, (rows, length)) @ np.triu(memory ** np.abs(ages))

    days = len(dates)
    season = rng.uniform(0, 0.6) * np.sin(2 * np.pi * (np.arange(days) / 365 + rng.random()))
    weather = wandering(rng.uniform(0.03, 0.25), rng.uniform(0, 0.6), days, 1)
    balance = wandering(rng.uniform(0, 0.03), 0.95, days, 2)
    bad = np.where(rng.random(days) < rng.uniform(0.01, 0.15), rng.uniform(0.05, 0.7, days), 1)
    by_day = np.exp(season + weather + balance) * bad
    showers = wandering(rng.uniform(0, 0.06), 0.96, _EPOCHS, days)
    return np.asarray(by_day[:, :, None] * np.exp(showers))


def _drawn_trips(rng: np.random.Generator, rates: Floats) -> Ints:
    """Some people ride in pairs."""
    pairs = rng.uniform(0, 0.25)
    parties = rng.poisson(rates / (1 + pairs))
    return np.asarray(parties + rng.binomial(parties, pairs))


def _as_recorded(rng: np.random.Generator, trips: Ints, docks: int) -> Ints:
    """Trip files hold only the trips that a station could serve, with some operator's help."""
    stock = np.asarray(rng.integers(0, docks + 1, trips.shape[1]))
    help_rate = _log_uniform(rng, 0.03, 0.5)
    helped = rng.random(trips.shape[1:]) < help_rate
    for epoch in range(_EPOCHS):
        wanted = stock + trips[1, :, epoch] - trips[0, :, epoch]
        stock = np.clip(wanted, 0, docks)
        trips[:, :, epoch] -= np.maximum([stock - wanted, wanted - stock], 0)
        stock[helped[:, epoch] & (stock % docks == 0)] = docks // 2
    return trips
