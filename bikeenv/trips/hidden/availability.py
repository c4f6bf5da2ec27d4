"""When each station was empty, full or not known, by a log whose clock the trips bear out."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.riding import DAY, FROM, OUTSIDE, START
from bikeenv.model.trip_log import TripLog
from bikeenv.trips.hidden.status_logs import StatusLog
from bikeenv.trips.text.options import OnNote

# Availability is measured in spells of so many minutes, and to so many parts of one.
SPELL, PARTS = 15, 250
SPELLS = DAY // SPELL
_OFFSETS = np.arange(-14 * 60, 14 * 60 + 1, 15)
_CHECKED_STATIONS, _CHECKED_CHANGES, _ENOUGH_CHANGES, _LEAST_AGREEMENT = 30, 4000, 50, 0.35
_LONGEST_CHECKED = 120
# A log that is silent for so many minutes, while so many trips are made, has stopped.
_SILENCE, _UNLOGGED_TRIPS = 30, 10


class Availability(NamedTuple):
    """Attributes:
    stations: the numbers of those that the log has.
    parts: [days, 3, those stations, spells]: how much of each spell a station was known to be
        open, and how much it was empty and full.
    """

    stations: Ints
    parts: NDArray[np.uint8]


def availability(
    log: StatusLog, joined: Mapping[int, int], trips: TripLog, note: OnNote
) -> Availability:
    """`joined` has, for a station's number in the log, its number in the trips."""
    midnight, days = trips.dates[0].astype(int) * DAY, trips.minute_of(trips.dates[-1]) // DAY + 1
    stations = np.unique(list(joined.values()))

    def reports(station: int) -> list[Any]:
        """Minutes on the trips' scale, bikes and docks. A station may have several spellings."""
        parts = zip(*(log.of(i) for i, its in joined.items() if its == station), strict=True)
        seconds, *others = map(np.concatenate, parts)
        order = np.argsort(seconds, kind="stable")
        return [seconds[order] / 60 - midnight, *(column[order] for column in others)]

    def ridden(station: int) -> tuple[Floats, Ints]:
        """When trips changed its stock, and by how much they had before each of those times."""
        rentals, returns = (trips.trips[places == station, t] for t, places in enumerate(ends))
        # A trip's seconds are not known. A bike may be returned and rented in one minute.
        times = np.append(rentals + 0.75, returns + 0.25)
        order = np.argsort(times)
        return times[order], np.append(0, np.where(order < len(rentals), -1, 1).cumsum())

    ends = np.ascontiguousarray(trips.trips[:, FROM:].T)
    busy = np.bincount(ends[ends != OUTSIDE], minlength=trips.stations)[stations]
    checked = stations[np.argsort(-busy, kind="stable")[:_CHECKED_STATIONS]]
    offsets = _clock_offsets(
        zip(map(reports, checked), map(ridden, checked), strict=True), days, note
    )
    heard = np.zeros(days * DAY + 1, bool)
    for minutes, *_ in map(reports, stations):
        heard[_corrected(minutes, offsets).clip(0, days * DAY).astype(int)] = True
    stops, edges = _outages(heard, trips), np.arange(0, days * DAY + 1, SPELL)
    parts = np.zeros((len(trips.dates), 3, len(stations), SPELLS), np.uint8)
    for column, (minutes, bikes, docks) in enumerate(map(reports, stations)):
        minutes = _corrected(minutes, offsets)
        held = _held(minutes, bikes, stops)
        times, states = _states(minutes, bikes, docks, held, *ridden(stations[column]))
        for kind, holds in enumerate(states):
            so_far = np.append(0, np.cumsum(np.diff(times) * holds[:-1]))
            spells = np.diff(np.interp(edges, times, so_far)).reshape(days, SPELLS)
            parts[:, kind, column] = np.rint(
                spells[trips.minute_of(trips.dates) // DAY] * PARTS / SPELL
            )
    if not parts[:, 0].any():
        raise InputError(
            f"--status-history: has no report of an open station from {trips.dates[0]} to "
            f"{trips.dates[-1]}, the days of the trips. Give the log of those days."
        )
    return Availability(stations, parts)


def _corrected(minutes: Floats, offsets: Ints) -> Floats:
    day = (minutes // DAY).astype(int).clip(0, len(offsets) - 1)
    return np.maximum.accumulate(minutes + offsets[day])


def _outages(heard: NDArray[np.bool_], trips: TripLog) -> Ints:
    """The minutes at which the logger stopped, and last the end of time."""
    minutes, starts = np.flatnonzero(heard), np.sort(trips.trips[:, START])
    gaps = np.diff(minutes, append=len(heard) + DAY)
    step = int(np.median(gaps))
    unlogged = np.searchsorted(starts, minutes + gaps - step) - np.searchsorted(
        starts, minutes + step
    )
    stopped = (gaps > max(_SILENCE, 3 * step)) & (unlogged >= _UNLOGGED_TRIPS)
    return np.append((minutes + step)[stopped | (minutes == minutes[-1])], 2**40)


def _held(minutes: Floats, bikes: Ints, outages: Ints) -> Floats:
    """For how long each report holds: until the next, unless the log has a gap there."""
    gaps, longest = np.diff(minutes, append=np.inf), float(DAY)
    # A log that repeats itself was polled. Any other has a row only when something changes.
    if len(bikes) > 1 and np.mean(np.diff(bikes) == 0) > 0.2:
        usual = np.median(gaps[:-1])
        gaps = np.where(
            gaps > max(_SILENCE, 3 * usual, 2 * np.quantile(gaps[:-1], 0.9)), usual, gaps
        )
    until_stop = outages[np.searchsorted(outages, minutes)] - minutes
    return np.asarray(np.minimum(gaps, until_stop).clip(max=longest))


def _states(
    minutes: Floats, bikes: Ints, docks: Ints, held: Floats, trips: Floats, totals: Ints
) -> tuple[Floats, list[NDArray[np.bool_]]]:
    """Some times, and whether from each on the station was known to be open, empty and full.

    Between two reports the stock follows the trips. What they do not explain is a van's work, and
    is put halfway.
    """
    gaps, at_report = np.diff(minutes, append=np.inf), totals[np.searchsorted(trips, minutes)]
    is_open, unexplained = bikes + docks > 0, np.diff(bikes - at_report, append=0)
    halfway = np.where((gaps <= _SILENCE) & np.roll(is_open, -1), minutes + gaps / 2, np.inf)
    marks = [
        minutes,
        (minutes + held)[held < gaps],
        halfway[(unexplained != 0) & (halfway < np.inf)],
    ]
    times = np.sort(np.concatenate([*marks, trips[trips > minutes[0]]]))
    last = np.searchsorted(minutes, times, "right") - 1
    change = totals[np.searchsorted(trips, times, "right")] - at_report[last]
    change += unexplained[last] * (times >= halfway[last])
    change *= ((unexplained == 0) | (halfway < np.inf))[last]
    known = is_open[last] & (times < (minutes + held)[last])
    # Trips alone never make a station empty or full that the log has not yet shown so.
    return times, [known] + [
        known & (left[last] + sign * change <= 0) & (np.cumsum(is_open & (left == 0)) > 0)[last]
        for left, sign in ((bikes, 1), (docks, -1))
    ]


def _clock_offsets(stations: Iterable[Any], days: int, note: OnNote) -> Ints:
    """[days]: the minutes to add to the log's times, so that stocks fall when bikes are rented."""
    # By day and offset: the products of the log's changes with the trips', and both squares.
    sums, changes = np.zeros((3, days, len(_OFFSETS))), np.zeros(days)
    for (minutes, bikes, docks), (trips, totals) in stations:
        usable = (bikes + docks > 0) & (minutes >= 0) & (minutes < days * DAY)
        at = np.flatnonzero(usable[1:] & usable[:-1] & (np.diff(bikes) != 0))
        at = at[np.diff(minutes)[at] <= _LONGEST_CHECKED]
        at = at[:: 1 + len(at) // _CHECKED_CHANGES]
        logged, day = np.diff(bikes)[at].clip(-2, 2)[:, None], (minutes[at + 1] // DAY).astype(int)
        before, after = (np.searchsorted(trips, minutes[i, None] + _OFFSETS) for i in (at, at + 1))
        ridden = (totals[after] - totals[before]).clip(-2, 2)
        for total, terms in zip(sums, (logged * ridden, ridden**2, logged**2), strict=True):
            np.add.at(total, day, terms)
        np.add.at(changes, day, 1)
    if changes.sum() < _ENOUGH_CHANGES:
        note("Warning: the log's stocks change too seldom on these days to check its clock.")
        return np.zeros(days, np.int64)
    return _best_offsets(sums, changes, note)


def _agreement(sums: Floats) -> Floats:
    return np.asarray(sums[0] / np.sqrt(sums[1] * sums[2] + 1e-9))


def _best_offsets(sums: Floats, changes: Floats, note: OnNote) -> Ints:
    """One offset, or two that are an hour apart, since the city's clocks may have changed."""
    firsts = np.arange(0, len(changes), 7)
    weekly = _agreement(np.add.reduceat(sums, firsts, axis=1))
    clear = (np.add.reduceat(changes, firsts) >= _ENOUGH_CHANGES) & (
        weekly.max(axis=1) > _LEAST_AGREEMENT
    )
    best = int(_agreement(sums.sum(axis=1)).argmax())
    # The other hour's days may be too few to win a week, so its neighbours are always in the race.
    rivals = np.flatnonzero(np.isin(_OFFSETS - _OFFSETS[best], (0, -60, 60)))
    daily = _agreement(sums[:, :, rivals])
    sure = (changes >= _ENOUGH_CHANGES / 2) & (daily.max(axis=1) > _LEAST_AGREEMENT)
    chosen = np.full(len(changes), best)
    if len(known := np.flatnonzero(sure)):
        nearest = np.abs(np.arange(len(changes))[:, None] - known).argmin(axis=1)
        chosen = rivals[daily.argmax(axis=1)[known[nearest]]]
    agreement = _agreement(sums[:, np.arange(len(chosen)), chosen].sum(axis=1))
    if agreement < _LEAST_AGREEMENT or not np.isin(weekly.argmax(axis=1)[clear], rivals).all():
        raise InputError(
            "--status-history: its stocks do not fall when the trips rent bikes, in any one time "
            "zone. Check that it is this city's log, with the same station ids and one clock."
        )
    if (offsets := _OFFSETS[chosen]).any():
        hours = " or ".join(f"{minutes / 60:+g}" for minutes in np.unique(offsets))
        note(f"The log's clock is not that of the trips, so its times were moved by {hours} hours.")
    return np.asarray(offsets)
