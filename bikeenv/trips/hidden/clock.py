"""Setting a log's clock by the trips, since stocks fall when bikes are rented."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bikeenv.errors import InputError
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.riding import DAY
from bikeenv.trips.text.options import OnNote

# In minutes: the time zones, and the lags of a feed or of a logger's clock.
_ZONES = np.arange(-14 * 60, 14 * 60 + 1, 15)
_LAGS = np.array(sorted(np.arange(-15, 15.1, 0.5), key=abs))
_LONGEST_CHANGE, _MOST_CHANGES, _ENOUGH_CHANGES, _LEAST_AGREEMENT = 180, 4000, 50, 0.65


class Evidence(NamedTuple):
    """Of one station.

    Attributes:
        minutes: of its reports, with their `bikes` and free `docks`, which are 0 if it was closed.
        trips: the minutes at which trips changed its stock.
        totals: by how much they had changed it before each of those, and at last.
    """

    minutes: Floats
    bikes: Ints
    docks: Ints
    trips: Floats
    totals: Ints

    def shifted(self, offsets: Floats) -> "Evidence":
        """`offsets` has the minutes to add on each day."""
        day = (self.minutes // DAY).astype(int).clip(0, len(offsets) - 1)
        return self._replace(minutes=np.maximum.accumulate(self.minutes + offsets[day]))

    def changes(self, days: int, offsets: Any, every: int) -> tuple[Ints, Ints, Ints]:
        """Over spans of about `every` minutes in which the log's stock changes: the day, that
        change [spans, 1], and the trips' if the log's times had each offset [spans, offsets]."""
        rows = np.flatnonzero(np.diff(self.minutes // every, prepend=-np.inf))
        minutes, bikes = self.minutes[rows], self.bikes[rows]
        usable = (bikes + self.docks[rows] > 0) & (minutes >= 0) & (minutes < days * DAY)
        short = np.diff(minutes) <= _LONGEST_CHANGE
        at = np.flatnonzero(usable[1:] & usable[:-1] & short & (np.diff(bikes) != 0))
        at = at[:: 1 + len(at) // _MOST_CHANGES]
        ends = (np.searchsorted(self.trips, minutes[i, None] + offsets) for i in (at, at + 1))
        before, after = (self.totals[end] for end in ends)
        return (minutes[at + 1] // DAY).astype(int), np.diff(bikes)[at, None], after - before


def _sums(stations: Sequence[Evidence], days: int, offsets: Any) -> Floats:
    """[4, days, offsets]: the products of the log's hourly changes with the trips', both squares,
    and their number. Large changes are cut down, since they may be a van's."""
    sums = np.zeros((4, days, len(offsets)))
    for station in stations:
        day, *both = station.changes(days, offsets, 60)
        logged, ridden = (change.clip(-2, 2) for change in both)
        for total, terms in zip(sums, (logged * ridden, ridden**2, logged**2, 1), strict=True):
            np.add.at(total, day, terms)
    return sums


def _agreement(sums: Floats) -> Floats:
    return np.asarray(sums[0] / np.sqrt(sums[1] * sums[2] + 1e-9))


def disagrees(station: Evidence, days: int) -> bool:
    sums = _sums([station], days, [0]).sum(axis=(1, 2))
    return bool(sums[3] >= _ENOUGH_CHANGES and _agreement(sums) < _LEAST_AGREEMENT * 2 / 3)


def clock_offsets(stations: Sequence[Evidence], days: int, note: OnNote) -> Floats:
    """[days]: the minutes to add to the log's times."""
    zones = _zones(_sums(stations, days, _ZONES))
    changes = (station.shifted(zones).changes(days, _LAGS, 1) for station in stations)
    explained = np.sum([(logged == ridden).sum(axis=0) for _, logged, ridden in changes], axis=0)
    offsets = zones + _LAGS[explained.argmax()]
    if (moved := np.unique(np.round(offsets / 15) / 4)).any():
        hours = " or ".join(f"{offset + 0:+g}" for offset in moved)
        note(f"The log's clock is not that of the trips, so its times were moved by {hours} hours.")
    return np.asarray(offsets)


def _zones(sums: Floats) -> Floats:
    """One offset, or two that are an hour apart, since the city's clocks may have changed."""
    days, best = np.arange(sums.shape[1]), int(_agreement(sums.sum(axis=1)).argmax())
    rivals, chosen = np.flatnonzero(np.isin(_ZONES - _ZONES[best], (0, -60, 60))), 0 * days + best
    daily = _agreement(sums[:, :, rivals])
    sure = days[(sums[3, :, 0] >= _ENOUGH_CHANGES / 2) & (daily.max(axis=1) > _LEAST_AGREEMENT)]
    if len(sure):
        chosen = rivals[daily.argmax(axis=1)[sure[np.abs(days[:, None] - sure).argmin(axis=1)]]]
    weeks = np.add.reduceat(sums, days[::7], axis=1)
    clear = (weeks[3, :, 0] >= _ENOUGH_CHANGES) & (_agreement(weeks).max(axis=1) > _LEAST_AGREEMENT)
    astray = np.abs(_ZONES[_agreement(weeks).argmax(axis=1)] - _ZONES[best]) > 90
    total = sums[:, days, chosen].sum(axis=1)
    # Of so many offsets, one fits a few changes by chance.
    needed = max(_LEAST_AGREEMENT, 3.5 / max(1, total[3]) ** 0.5)
    if _agreement(total) < needed or (astray & clear).any():
        few = total[3] < _ENOUGH_CHANGES
        raise InputError(
            f"--status-history: has only {total[3]:.0f} changes of stock on the trips' days, too "
            "few to check its clock. Give a longer log of those days, with the time of day."
            if few
            else "--status-history: its stocks do not fall when the trips rent bikes, in any one "
            "time zone. Check that it is this city's log, with the same station ids and one clock."
        )
    return _ZONES[chosen].astype(float)
