"""Demand that is made of whole trips: a fixed episode, recorded days, or days drawn from those."""

from datetime import date
from typing import Any

import numpy as np

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.riding import END, FROM, START, TO
from bikeenv.model.counts import MINUTES_PER_DAY, epochs_per_day
from bikeenv.model.trip_log import TripLog, Trips, check_trip_count, checked_trips
from bikeenv.scenarios.demand import Days, Demand
from bikeenv.scenarios.recorded import FORECAST_DAYS, WEEKDAYS, RecordedDemand, parse_day

EPOCH_MINUTES = 15


class _OnlyTrips(Demand):
    def days(self, split: str) -> Days:
        raise InputError(f"demand: a {type(self).__name__} can be played in Riders-v0 alone.")


class FixedTrips(_OnlyTrips):
    """The same trips in every episode. It has no forecast.

    Args:
        trips: [trips, 4]: the start and the end in minutes from the episode's start, and the
            numbers of the two stations. None or -1 is a station outside the network.
        stations: how many the network has.
    """

    is_fixed = True

    def __init__(self, trips: Any, stations: int, epoch_minutes: int = EPOCH_MINUTES) -> None:
        self._set_shape((whole_number("stations", stations, 1), epochs_per_day(epoch_minutes)))
        self.trips = checked_trips(trips, stations)

    def describe(self) -> str:
        return "Every episode has the same trips."


class RecordedTrips(RecordedDemand):
    """Recorded trips, replayed in runs of consecutive days. Other envs play their counts.

    The other arguments are those of RecordedDemand.
    """

    def __init__(
        self,
        log: TripLog,
        validation_from: date | str | np.datetime64,
        test_from: date | str | np.datetime64,
        weekdays: Any = WEEKDAYS,
        forecast_days: int = FORECAST_DAYS,
        epoch_minutes: int = EPOCH_MINUTES,
        estimated: bool = False,
    ) -> None:
        self.log = log
        super().__init__(
            log.counts(epoch_minutes),
            validation_from,
            test_from,
            weekdays,
            forecast_days,
            estimated,
        )

    def changed(self, **arguments: Any) -> "RecordedTrips":
        """Of other `counts`, it takes the dates."""
        if "counts" in arguments:
            arguments["log"] = self.log.on(arguments.pop("counts").dates)
        names = ("log", "validation_from", "test_from", "weekdays", "forecast_days", "estimated")
        kept: Any = {name: getattr(self, name) for name in names}
        return RecordedTrips(**kept | {"epoch_minutes": self.counts.epoch_minutes} | arguments)

    def with_other_future(
        self, day: np.datetime64, moment: int, rng: np.random.Generator
    ) -> "RecordedTrips":
        minute = self.log.minute_of(day) + moment * self.counts.epoch_minutes
        trips = other_trips_from(minute, self.log.trips, rng)
        return self.changed(log=TripLog(self.log.dates, trips, self.log.stations))


class SampledTrips(_OnlyTrips):
    """Each day draws its trips from those of all recorded days of its type, working day or weekend,
    with a factor for a busy or a quiet day.

    Args:
        until: the first date that is not drawn from; by default all are.
    """

    def __init__(
        self, log: TripLog, until: date | str | None = None, epoch_minutes: int = EPOCH_MINUTES
    ) -> None:
        self._set_shape((log.stations, epochs_per_day(epoch_minutes)))
        self.log = log
        self.until = log.dates[-1] + 1 if until is None else parse_day("until", until)
        if len(set(np.is_busday(log.dates[log.dates < self.until]))) < 2:
            raise InputError(
                f"until: the trips before {self.until} must have a working day and a weekend day."
            )

    def describe(self) -> str:
        return f"Its trips are drawn from those of the days before {self.until}."


def check_starts(fixed: FixedTrips, days: int) -> None:
    check_trip_count(len(fixed.trips), days)
    if (late := fixed.trips[:, START] >= days * MINUTES_PER_DAY).any():
        raise InputError(
            f"trips[{late.argmax()}]: starts after the episode's {days} day(s). Raise `days`."
        )


def other_trips_from(minute: int, trips: Trips, rng: np.random.Generator) -> Trips:
    """Those that start before this minute stay. The others go the other way, and some twice."""
    later = trips[trips[:, START] >= minute][:, [START, END, TO, FROM]]
    return np.vstack([trips[trips[:, START] < minute], later, later[rng.random(len(later)) < 0.3]])
