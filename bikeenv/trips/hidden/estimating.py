"""Estimating the trips that empty stations lost, and the returns that full ones sent elsewhere.

A day's estimate uses that day and earlier ones alone, so it holds for any split.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.riding import DAY, END, FROM, OUTSIDE, START, TO
from bikeenv.model.trip_log import TripLog, Trips
from bikeenv.trips.hidden.availability import PARTS, SPELL, SPELLS, Availability

# What a day counts against the next of its type, and how many days a destination is drawn from.
_MEMORY, _DAYS_OF_DESTINATIONS = 0.98, 20
# A rate's prior weighs as much as so many trips: at a spell, and at the hours around it.
_PRIOR_TRIPS = 1.5
# Likewise for how busy a day is. A station that ran empty had a busy spell just by chance.
_PRIOR_OF_THE_DAY = 60
# No rate is taken for over so many times what the station's day and the city's hours suggest.
_BOUND = 8
# A trip shows that a station could serve it for at least this share of a spell.
_LEAST_CHANCE = 0.03
_NEIGHBOURS = 6
# A station that had a bike for less than this share of some hour has little evidence.
_LITTLE = 0.1


class Estimate(NamedTuple):
    """Attributes:
    trips: the recorded ones, with some returns moved back, and those that were added.
    added: [stations], the rentals that each gained, and `moved` the returns.
    doubtful: [stations], whether it was empty for nearly all of some hour of the day.
    """

    trips: TripLog
    added: Ints
    moved: Ints
    doubtful: NDArray[np.bool_]


def _around(values: Floats, reach: int) -> Floats:
    """Each spell's sum with those up to `reach` away, the nearer ones counting more."""
    shifts = range(-reach, reach + 1)
    return np.sum([np.roll(values, k, -1) * (1 - abs(k) / (reach + 1)) for k in shifts], axis=0)


class _Rates:
    """Of rentals or of returns, on days of one type.

    Attributes:
        trips: [stations, spells], those that were served while the log was known.
        chances: the time in which they could be, in spells of a usual day.
    """

    def __init__(self, stations: int, seed: int) -> None:
        self.trips, self.chances = np.zeros((2, stations, SPELLS))
        self._remainders = np.random.default_rng(seed).random((stations, 24, 1))

    def drawn(self, expected: Floats) -> Ints:
        """Whole trips. What is left of one goes on to that hour of the next day, which adds less
        noise to the means than a draw for each day would."""
        totals = self._remainders + expected.reshape(len(expected), 24, -1).cumsum(axis=2)
        self._remainders = totals[:, :, -1:] % 1
        return np.diff(totals.astype(np.int64), prepend=0).reshape(expected.shape)

    def _usual(self) -> Floats:
        trips, chances = self.trips, np.maximum(self.chances, self.trips * _LEAST_CHANCE)
        mean = trips.sum() / (chances.sum() + 1)
        city = (_around(trips.sum(axis=0), 1) + mean) / (_around(chances.sum(axis=0), 1) + 1)
        level = (trips.sum(axis=1) + _PRIOR_TRIPS) / (chances @ city + _PRIOR_TRIPS)
        rates = rough = np.outer(level, city)
        for reach in (4, 0):
            seen, expected = _around(trips, reach), _around(chances * rates, reach)
            rates = rates * (seen + _PRIOR_TRIPS) / (expected + _PRIOR_TRIPS)
        return np.minimum(rates, _BOUND * rough)

    def today(self, trips: Floats, chances: Floats) -> Floats:
        """Take in a day, and give its rates [stations, spells]."""
        expected = (self._usual() * chances).sum(axis=0)
        # How busy the city is against its usual: over the day, and then in the hours around.
        prior = _PRIOR_OF_THE_DAY if expected.any() else 1e9
        factor = (trips.sum() + prior) / (expected.sum() + prior)
        nearby = (_around(trips.sum(axis=0), 8) + prior) / (_around(factor * expected, 8) + prior)
        factors = factor * nearby
        self.trips = _MEMORY * self.trips + trips
        self.chances = _MEMORY * self.chances + chances * factors
        return self._usual() * factors


def estimate(log: TripLog, known: Availability, distances: Floats, seed: int) -> Estimate:
    """`distances` is [logged stations, all stations], and infinite where it is not known."""
    stations, count = known.stations, log.stations
    distances[np.arange(len(stations)), stations] = np.inf
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :_NEIGHBOURS]
    reached = np.isfinite(np.take_along_axis(distances, nearest, 1))
    rates = {working: (_Rates(count, seed), _Rates(count, seed)) for working in (True, False)}
    earlier: dict[bool, list[Trips]] = {True: [], False: []}
    days, totals = [], np.zeros((2, count), np.int64)
    for date, parts in zip(log.dates, known.parts, strict=True):
        rng, working = np.random.default_rng([seed, date.astype(int)]), bool(np.is_busday(date))
        trips, (open_, empty, full) = log.of_days(date, 1), _for_all(parts / PARTS, stations, count)
        earlier[working] = [*earlier[working][1 - _DAYS_OF_DESTINATIONS :], _by_origin(trips)]
        rentals, returns = rates[working]
        # A station that the log lacks counts as never empty or full. It shows the city's hours.
        open_[~np.isin(np.arange(count), stations)] = 1
        arriving = returns.today(_tally(trips, END, count) * open_, open_ - full)
        overflow = arriving[stations] * full[stations]
        passing = np.cumprod([np.ones_like(overflow), *full[nearest.T[:-1]]], axis=0)
        flows = (overflow * passing * reached.T[:, :, None]).reshape(-1, SPELLS)
        origins = np.tile(stations, nearest.shape[1])
        moved, to = _moved_back(trips, flows, origins, nearest.T.ravel(), arriving, rng)
        returns.trips -= _tally(trips[moved], END, count) * open_
        returns.trips.clip(0, out=returns.trips)
        trips[moved, TO] = to
        hidden = rentals.drawn(
            rentals.today(_tally(trips, START, count) * open_, open_ - empty) * empty
        )
        added = [*_whole_trips(hidden, np.vstack(earlier[working]), rng)]
        if count == 1:  # Its neighbours are not in the data, so their share is added.
            starts = (
                _minutes(np.repeat(np.arange(SPELLS), returns.drawn(overflow)[0]), rng).clip(1) - 1
            )
            added.append(np.column_stack([starts, starts + 1, 0 * starts + OUTSIDE, 0 * starts]))
            totals[1] += len(starts)
        totals += [hidden.sum(axis=1), np.bincount(to, minlength=count)]
        days.append(np.vstack([trips, *added], dtype=np.int32))
        days[-1][:, :FROM] += log.minute_of(date)
    trips = np.vstack(days)
    days.clear()
    return Estimate(TripLog(log.dates, trips, count), totals[0], totals[1], _doubtful(known, log))


def _for_all(shares: Floats, stations: Ints, count: int) -> Floats:
    spread = np.zeros((3, count, SPELLS))
    spread[:, stations] = shares
    return spread


def _tally(trips: Trips, time: int, count: int) -> Floats:
    """[stations, spells]: the day's rentals, for START, or its returns, for END."""
    minutes, stations = trips[:, time], trips[:, FROM + time]
    kept = (stations != OUTSIDE) & (minutes < DAY)
    cells = stations[kept].astype(int) * SPELLS + minutes[kept] // SPELL
    return np.bincount(cells, minlength=count * SPELLS).reshape(count, SPELLS).astype(float)


def _minutes(spells: Ints, rng: np.random.Generator) -> Ints:
    return spells * SPELL + rng.integers(SPELL, size=len(spells))


def _moved_back(
    trips: Trips, flows: Floats, origins: Ints, ends: Ints, own: Floats, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The trips that were meant for a full station, and that station. Each return is its own
    station's or a full neighbour's, in proportion to their rates.

    Args:
        flows: [pairs, spells], the rates from the full `origins` [pairs] to the `ends` [pairs].
    """
    order = np.argsort(ends, kind="stable")
    totals = np.append(0, flows[order].T.cumsum())
    rows = np.flatnonzero((trips[:, TO] != OUTSIDE) & (trips[:, END] < DAY))
    stations, spells = trips[rows, TO], trips[rows, END] // SPELL
    low, high = (
        totals[spells * len(ends) + np.searchsorted(ends[order], stations, side)]
        for side in ("left", "right")
    )
    drawn = low + rng.random(len(rows)) * (high - low + own[stations, spells])
    back = drawn < high
    return rows[back], origins[order][
        (np.searchsorted(totals, drawn[back], "right") - 1) % len(ends)
    ]


def _by_origin(trips: Trips) -> Trips:
    """Days that are in this order are quickly merged."""
    trips = trips[trips[:, FROM] != OUTSIDE]
    return trips[np.lexsort((trips[:, START], trips[:, FROM]))]


def _whole_trips(hidden: Ints, known: Trips, rng: np.random.Generator) -> Iterator[Any]:
    """Each rental of `hidden` [stations, spells] gets the length and the end of one of the `known`
    trips from its station, of those nearest to it in the time of day."""
    stations, spells = np.divmod(np.repeat(np.arange(hidden.size), hidden.ravel()), SPELLS)
    if not len(stations):
        return
    known = known if len(known) else np.array([[0, 1, OUTSIDE, OUTSIDE]], np.int32)
    keys = known[:, FROM].astype(np.int64) * 2 * DAY + known[:, START]
    order, starts = np.argsort(keys, kind="stable"), _minutes(spells, rng)
    keys, wanted = keys[order], stations * 2 * DAY + starts
    first, end = np.searchsorted(keys, [stations * 2 * DAY, (stations + 1) * 2 * DAY])
    low, high = np.searchsorted(keys, [wanted - 30, wanted + 30])
    low, high = np.maximum(first, low - 2), np.minimum(end, high + 2)
    like = known[
        order[(low + rng.random(len(low)) * (high - low)).astype(int).clip(max=len(keys) - 1)]
    ]
    ends = np.where(first < end, like[:, TO], OUTSIDE)
    yield np.column_stack([starts, starts + like[:, END] - like[:, START], stations, ends])


def _doubtful(known: Availability, log: TripLog) -> NDArray[np.bool_]:
    doubtful, working = np.zeros(log.stations, bool), np.is_busday(log.dates)
    for days in (working, ~working):
        sums = known.parts[days, :2].sum(axis=0, dtype=float)
        open_, empty = sums.reshape(2, len(known.stations), 24, -1).sum(axis=3)
        doubtful[known.stations] |= (empty > (1 - _LITTLE) * open_).any(axis=1)
    return doubtful
