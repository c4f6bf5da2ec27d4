"""When each station was empty, full or not known, by a log whose clock the trips bear out."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from bikeenv.errors import InputError
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.riding import DAY, END, FROM, OUTSIDE, START
from bikeenv.model.trip_log import TripLog
from bikeenv.trips.hidden.clock import Evidence, clock_offsets, disagrees
from bikeenv.trips.hidden.status_logs import StatusLog
from bikeenv.trips.text.options import OnNote

# Availability is measured in spells of so many minutes, and to so many parts of one.
SPELL, PARTS = 15, 250
SPELLS = DAY // SPELL
_CHECKED_STATIONS = 30
# A log that is silent for so many minutes, while so many trips are made, has stopped.
_SILENCE, _UNLOGGED_TRIPS = 30, 10
# A station's reports are frozen if they stay the same while, at so many half hours, the trips have
# changed its stock by two bikes.
_FROZEN = 4


class Availability(NamedTuple):
    """Attributes:
    stations: the numbers of those that the log has.
    parts: [days, 3, those stations, spells]: how much of each spell a station was known to be
        open, and how much it was empty and full.
    """

    stations: Ints
    parts: NDArray[np.uint8]


def availability(
    log: StatusLog, joined: Mapping[int, int], trips: TripLog, timed: bool, note: OnNote
) -> Availability:
    """`joined` has, for a station's number in the log, its number in the trips. Those are `timed`
    unless their minutes were drawn."""
    midnight, days = trips.dates[0].astype(int) * DAY, trips.minute_of(trips.dates[-1]) // DAY + 1
    stations = np.unique(list(joined.values()))
    sides = [_by_station(trips, time) for time in (START, END)]

    def reports(station: int) -> Evidence:
        """Without the trips. A station may have several spellings."""
        parts = zip(*(log.of(i) for i, its in joined.items() if its == station), strict=True)
        seconds, bikes, docks = map(np.concatenate, parts)
        order, none = np.argsort(seconds, kind="stable"), np.zeros(0)
        return Evidence(seconds[order] / 60 - midnight, bikes[order], docks[order], none, order[:0])

    def evidence(station: int) -> Evidence:
        rentals, returns = (side[station] for side in sides)
        # A trip's seconds are not known. A bike may be returned and rented in one minute.
        order = np.argsort(times := np.append(rentals + 0.75, returns + 0.25))
        totals = np.append(0, np.where(order < len(rentals), -1, 1).cumsum())
        return reports(station)._replace(trips=times[order], totals=totals)

    busy = np.array([sum(len(side[station]) for side in sides) for station in stations])
    checked = stations[np.argsort(-busy, kind="stable")[:_CHECKED_STATIONS]]
    offsets, heard, astray = np.zeros(days), np.zeros(days * DAY + 1, bool), 0
    # Where no station was ever empty or full, nothing depends on the clock.
    if matters := any(((s.bikes == 0) != (s.docks == 0)).any() for s in map(reports, stations)):
        offsets = clock_offsets(list(map(evidence, checked)), days, note)
    for station in map(reports, stations):
        heard[station.shifted(offsets).minutes.clip(0, days * DAY).astype(int)] = True
    stops = _outages(heard, np.sort(np.concatenate([sides[0][i] for i in stations])))
    parts, edges = (
        np.zeros((len(trips.dates), 3, len(stations), SPELLS), np.uint8),
        np.arange(0, days * DAY + 1, SPELL),
    )
    rows = trips.minute_of(trips.dates) // DAY
    for column, station in enumerate(s.shifted(offsets) for s in map(evidence, stations)):
        if matters and disagrees(station, days):
            astray += 1
            continue
        times, states = _states(station, _held(station, stops), timed)
        for kind, holds in enumerate(states):
            so_far = np.append(0, np.cumsum(np.diff(times) * holds[:-1]))
            spells = np.diff(np.interp(edges, times, so_far)).reshape(days, SPELLS)
            parts[:, kind, column] = np.rint(spells[rows] * PARTS / SPELL)
    if astray:
        note(
            f"Warning: at {astray:,} station(s) the log does not follow the trips, and is not used."
        )
    if not parts[:, 0].any():
        raise InputError(
            f"--status-history: has no report of an open station from {trips.dates[0]} to "
            f"{trips.dates[-1]}, the days of the trips. Give the log of those days."
        )
    return Availability(stations, parts)


def _by_station(trips: TripLog, time: int) -> list[NDArray[np.int32]]:
    """The minutes of each one's rentals, for START, or of its returns, for END."""
    stations = trips.trips[:, FROM + time]
    firsts = np.bincount(stations - OUTSIDE, minlength=trips.stations + 1).cumsum()
    return np.split(trips.trips[:, time][np.argsort(stations, kind="stable")], firsts)[1:-1]


def _outages(heard: NDArray[np.bool_], starts: Ints) -> Ints:
    """The minutes at which the logger stopped, and last the end of time."""
    minutes = np.flatnonzero(heard)
    gaps = np.diff(minutes, append=len(heard) + DAY)
    step = int(np.median(gaps))
    unlogged = np.searchsorted(starts, minutes + gaps - step) - np.searchsorted(
        starts, minutes + step
    )
    stopped = (gaps > max(_SILENCE, 3 * step)) & (unlogged >= _UNLOGGED_TRIPS)
    return np.append((minutes + step)[stopped | (minutes == minutes[-1])], 2**40)


def _held(station: Evidence, outages: Ints) -> Floats:
    """For how long each report holds: until the next, unless the log has a gap or is frozen."""
    minutes, bikes, _, trips, totals = station
    gaps, repeats = np.diff(minutes, append=np.inf), np.diff(bikes, append=-1) == 0
    # Where a log repeats itself it was polled. Elsewhere it has a row only for a change.
    if (polled := ndimage.uniform_filter1d(repeats * 1.0, 100) > 0.2).any():
        usual, long = np.quantile(gaps[repeats], [0.5, 0.9])
        gaps = np.where(polled & (gaps > max(_SILENCE, 3 * usual, 2 * long)), usual, gaps)
    marks = np.arange(max(minutes[0], 0), min(minutes[-1], trips.max(initial=0)), _SILENCE)
    runs = np.append(0, np.cumsum(~repeats[:-1]))
    of_marks = runs[np.searchsorted(minutes, marks, "right") - 1]
    ridden = totals[np.searchsorted(trips, marks)]
    apart = np.abs(ridden - ridden[np.searchsorted(of_marks, of_marks)]) >= 2
    is_live = np.bincount(of_marks, apart, len(runs))[runs] < _FROZEN
    until_stop = outages[np.searchsorted(outages, minutes)] - minutes
    return np.asarray(np.minimum(gaps, until_stop).clip(max=DAY) * is_live)


def _states(station: Evidence, held: Floats, timed: bool) -> tuple[Floats, list[NDArray[np.bool_]]]:
    """Some times, and whether from each on the station was known to be open, empty and full.

    Between two reports the stock follows the trips. What they do not explain is a van's work, and
    is put halfway.
    """
    minutes, bikes, docks, trips, totals = station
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
    change *= ((unexplained == 0) | (halfway < np.inf))[last] & timed
    known = is_open[last] & (times < (minutes + held)[last])
    # Trips alone never make a station empty or full that the log has not yet shown so.
    return times, [known] + [
        known & (left[last] + sign * change <= 0) & (np.cumsum(is_open & (left == 0)) > 0)[last]
        for left, sign in ((bikes, 1), (docks, -1))
    ]
