"""Whole trips: each has two minutes and two stations."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_array, whole_number
from bikeenv.kernels.riding import END, FROM, OUTSIDE, START, TO
from bikeenv.model.counts import MINUTES_PER_DAY, Counts, check_counts_size, epochs_per_day

# [trips, 4]: start minute, end minute, first station and last station.
Trips: TypeAlias = NDArray[np.int32]
MAX_TRIPS_A_DAY, MAX_TRIPS = 2_000_000, 50_000_000


def check_trip_count(trips: float, days: int) -> None:
    if trips > min(MAX_TRIPS, MAX_TRIPS_A_DAY * days):
        raise InputError(
            f"demand: has {trips:,.0f} trips in {days} day(s). The limits are "
            f"{MAX_TRIPS_A_DAY:,} in a day and {MAX_TRIPS:,} in an episode."
        )


def checked_trips(given: Any, stations: int) -> Trips:
    """A station of None or -1 lies outside the network."""
    if isinstance(given, list | tuple):
        for i, trip in enumerate(given):
            if np.shape(np.array(trip, object)) != (4,):
                raise InputError(f"trips[{i}]: give a start minute, an end minute, from and to.")
        given = [[*trip[:2], *(OUTSIDE if s is None else s for s in trip[2:])] for trip in given]
    trips = given
    # A year of trips is too large to check in a wider copy.
    if (
        getattr(given, "dtype", None) != np.int32
        or given.ndim != 2
        or given.min(initial=0) < OUTSIDE
    ):
        trips = whole_array("trips", given if len(given) else np.empty((0, 4)), OUTSIDE, ndim=2)
    if trips.shape[1] != 4:
        raise InputError("trips: each needs a start minute, an end minute, from and to.")
    higher = np.maximum(trips[:, FROM], trips[:, TO])
    for fault, is_faulty in {
        "starts before minute 0": trips[:, START] < 0,
        "must end after it starts": trips[:, END] <= trips[:, START],
        f"has a station beyond the {stations} there are": higher >= stations,
        "has both ends outside the network": higher == OUTSIDE,
    }.items():
        if is_faulty.any():
            raise InputError(f"trips[{is_faulty.argmax()}]: {fault}. Correct it, or remove it.")
    return trips.astype(np.int32)


@dataclass(frozen=True, eq=False)
class TripLog:
    """A city's recorded trips, on the local wall clock.

    Args:
        dates: [days], those that were recorded, increasing. Every trip starts on one.
        trips: [trips, 4], the start and the end in minutes from the first date's midnight, and
            the numbers of the two stations, with -1 for one outside the network.
        stations: how many the network has.
    """

    dates: NDArray[np.datetime64]
    trips: Trips
    stations: int

    def __post_init__(self) -> None:
        dates, stations = np.array(self.dates, "datetime64[D]"), self.stations
        if dates.ndim != 1 or not dates.size or not (dates[1:] > dates[:-1]).all():
            raise InputError("dates: give at least one, in increasing order.")
        trips = checked_trips(self.trips, whole_number("stations", stations, 1))
        days = trips[:, START] // MINUTES_PER_DAY
        each_day = np.bincount(days)
        if len(stray := np.setdiff1d(np.flatnonzero(each_day), (dates - dates[0]).astype(int))):
            raise InputError(f"dates: a trip starts on {dates[0] + stray[0]}, which is not listed.")
        check_trip_count(each_day.max(initial=0), 1)
        if (days[1:] < days[:-1]).any():
            trips = trips[np.argsort(days, kind="stable")]
        vars(self).update(dates=dates, trips=trips)

    def minute_of(self, date: Any) -> Any:
        return (date - self.dates[0]).astype(int) * MINUTES_PER_DAY

    def of_days(self, first: np.datetime64, days: int) -> Trips:
        """Those that start in these days, with minutes from the first one's midnight."""
        begin = self.minute_of(first)
        # The trips are in order by day alone, which is enough to find a midnight.
        low, high = (
            bisect_left(self.trips[:, START], begin + day * MINUTES_PER_DAY) for day in (0, days)
        )
        return self.trips[low:high] - np.array([begin, begin, 0, 0], np.int32)

    def on(self, dates: NDArray[np.datetime64]) -> "TripLog":
        """Of some of its days."""
        trips = self.of_days(dates[0], int((dates[-1] - dates[0]).astype(int)) + 1)
        kept = np.isin(trips[:, START] // MINUTES_PER_DAY, (dates - dates[0]).astype(int))
        return TripLog(dates, trips[kept], self.stations)

    def among(self, stations: list[int]) -> "TripLog":
        """Of some of its stations, in this order. All others count as outside."""
        numbers = np.full(self.stations + 1, OUTSIDE, np.int32)
        numbers[stations] = range(len(stations))
        trips = self.trips.copy()
        for end in (FROM, TO):
            trips[:, end] = numbers[trips[:, end]]
        trips = trips[np.maximum(trips[:, FROM], trips[:, TO]) != OUTSIDE]
        return TripLog(self.dates, trips, len(stations))

    def counts(self, epoch_minutes: int = 15) -> Counts:
        return Counts(self.dates, *self.tally(epoch_minutes))

    def tally(self, epoch_minutes: int) -> NDArray[np.int32]:
        """[2, days, stations, epochs]. A return on a day that was not recorded is left out."""
        shape = (len(self.dates), self.stations, epochs_per_day(epoch_minutes))
        check_counts_size(int(np.prod(shape)))
        midnights, sides = self.minute_of(self.dates), np.zeros((2, *shape), np.int32)
        for trips in np.array_split(self.trips, 1 + len(self.trips) // 10**6):
            for side, (minutes, stations) in zip(sides, (trips.T[::2], trips.T[1::2]), strict=True):
                day = np.searchsorted(midnights, minutes, "right") - 1
                kept = (stations != OUTSIDE) & (minutes < midnights[day] + MINUTES_PER_DAY)
                epoch = minutes[kept] % MINUTES_PER_DAY // epoch_minutes
                cells = np.ravel_multi_index((day[kept], stations[kept], epoch), shape)
                np.add.at(side.ravel(), cells, np.int32(1))
        return sides
