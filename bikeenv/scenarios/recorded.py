"""Replaying recorded days, split by date, each with a forecast from the days before it."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError, check_choice
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.observing import relative_activity
from bikeenv.model.counts import Counts
from bikeenv.scenarios.demand import SPLITS, Days, Demand, day_variation_of

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
FORECAST_DAYS = 20


def on_weekdays(counts: Counts, weekdays: Sequence[str]) -> Counts:
    for name in weekdays:
        check_choice("weekdays", name, WEEKDAYS)
    kept = np.isin(counts.weekdays, [WEEKDAYS.index(name) for name in weekdays])
    if not kept.any():
        raise InputError(f"weekdays: the counts have no day on any of {list(weekdays)}.")
    return counts if kept.all() else counts.select(kept)


def parse_day(field: str, value: date | str | np.datetime64) -> np.datetime64:
    try:
        return np.datetime64(date.fromisoformat(str(value)), "D")
    except ValueError:
        raise InputError(f"{field}: write a date as 2014-09-01, not {value!r}.") from None


class RecordedDemand(Demand):
    """Recorded days, drawn uniformly from one split.

    Args:
        counts: the history of the station, or of the network.
        validation_from: the first date of the validation split; earlier days are for training.
        test_from: the first date of the test split.
        weekdays: the days of the week to keep, from "mon" to "sun".
        forecast_days: a day's forecast is the mean of this many earlier days of its type
            (Monday to Friday, or weekend), or of as many as there are.
        estimated: whether the counts include an estimate of hidden demand, which reports then say.
    """

    def __init__(
        self,
        counts: Counts,
        validation_from: date | str | np.datetime64,
        test_from: date | str | np.datetime64,
        weekdays: Sequence[str] = WEEKDAYS,
        forecast_days: int = FORECAST_DAYS,
        estimated: bool = False,
    ) -> None:
        if not isinstance(counts, Counts):
            raise InputError("counts: must be a bikeenv.Counts; see bikeenv.trips.read_counts.")
        self.counts, self.estimated = counts, bool(estimated)
        self._set_shape(counts.rentals.shape[1:])
        self.validation_from = parse_day("validation_from", validation_from)
        self.test_from = parse_day("test_from", test_from)
        if self.test_from < self.validation_from:
            raise InputError("test_from: must not come before validation_from.")
        self.weekdays = tuple(weekdays)
        self.forecast_days = whole_number("forecast_days", forecast_days, 1, 10_000)
        self.kept = on_weekdays(counts, self.weekdays)

    @property
    def recorded(self) -> "RecordedDemand":
        return self

    def describe(self) -> str:
        return (
            (
                f"Its days are recorded from {self.kept.dates[0]} to {self.kept.dates[-1]}, with "
                f"validation days from {self.validation_from} and test days from {self.test_from}."
            )
            + " They include an estimate of the riders whom empty and full stations hid."
            * self.estimated
        )

    def variation_near(self, split: str, row: int) -> float:
        window = self.forecast_window(self.rows(split)[row])
        return day_variation_of(self.kept.rentals[window] + self.kept.returns[window])

    def dates_in(self, *splits: str) -> NDArray[np.datetime64]:
        """Those that are kept."""
        dates = self.kept.dates
        part = (dates >= self.validation_from).astype(int) + (dates >= self.test_from)
        return np.asarray(dates[np.isin(part, [SPLITS.index(split) for split in splits])])

    def changed(self, **arguments: Any) -> "RecordedDemand":
        """A copy, with other values for some of the constructor's arguments."""
        names = ("counts", "validation_from", "test_from", "weekdays", "forecast_days", "estimated")
        return RecordedDemand(**{name: getattr(self, name) for name in names} | arguments)

    def with_other_future(
        self, day: np.datetime64, moment: int, rng: np.random.Generator
    ) -> "RecordedDemand":
        """A copy in which all is different from an epoch of one day on."""
        counts = self.counts
        rentals, returns = np.array(counts.rentals), np.array(counts.returns)
        row = int(np.searchsorted(counts.dates, day))
        for later in (np.s_[row, ..., moment:], np.s_[row + 1 :]):
            rentals[later], returns[later] = (
                side[later] + rng.integers(2, size=side[later].shape)
                for side in (counts.returns, counts.rentals)
            )
        return self.changed(counts=Counts(counts.dates, rentals, returns))

    def rows(self, split: str) -> NDArray[np.int64]:
        """Where the days of a split stand in `kept`, the counts on the chosen weekdays."""
        check_choice("split", split, SPLITS)
        dates = self.kept.dates
        rows = np.searchsorted(dates, self.dates_in(split))
        if not len(rows):
            raise InputError(
                f"the {split} split has no day: the counts run from {dates[0]} to {dates[-1]}. "
                f"Move validation_from ({self.validation_from}) or test_from ({self.test_from})."
            )
        return rows

    def earlier_rows(self, row: int) -> NDArray[np.int64]:
        """The days before `row` of `kept` that are of its type."""
        return np.flatnonzero(self._weekend[:row] == self._weekend[row])

    def forecast_window(self, row: int) -> NDArray[np.int64]:
        """The days of `kept` that the forecast of `row` is made from."""
        return self.earlier_rows(row)[-self.forecast_days :]

    def trips_before(self, rows: NDArray[np.int64], epochs: Any) -> NDArray[np.float64]:
        """[rows, 2]: the rentals and returns of these days of `kept`, each before its epoch."""
        seen = np.arange(self.epochs) < epochs[:, None]
        sides = (self.kept.rentals, self.kept.returns)
        return np.stack([side[rows].sum(axis=1, where=seen, dtype=float) for side in sides], axis=1)

    @cached_property
    def _weekend(self) -> NDArray[np.bool_]:
        return self.kept.weekdays >= WEEKDAYS.index("sat")

    @cached_property
    def _forecasts(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        seen = np.stack([self.kept.rentals, self.kept.returns, np.abs(self.kept.net_flow)])
        forecasts = np.zeros(seen.shape, np.float32 if self.stations else np.float64)
        previous_day, surprise = np.zeros((2, seen.shape[1]))
        for row in range(seen.shape[1]):
            if len(window := self.forecast_window(row)):
                forecasts[:, row] = seen[:, window].mean(axis=1)
                surprise[row] = relative_activity(seen[2, row].sum(), forecasts[2, row].sum())
                previous_day[row] = surprise[window[-1]]
        forecasts.flags.writeable = False
        return forecasts, previous_day

    def days(self, split: str) -> Days:
        rows = self.rows(split)
        forecasts, previous_day = self._forecasts
        # A city's forecasts are too large to copy for every env, so its envs share them.
        span, kept = slice(rows[0], rows[-1] + 1) if self.stations else rows, self.kept
        rentals, returns, activity = (forecast[span] for forecast in forecasts)
        weekday, flow = kept.weekdays[rows] + 1, kept.returns[span] - kept.rentals[span]
        return Days(rentals, returns, activity, weekday, previous_day[rows], flow, kept.dates[rows])
