"""The trips and the forecast of an episode, which is a run of days, from any kind of demand.

Draws use `rng.random` alone, whose numbers do not change between versions of numpy.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.observing import relative_activity
from bikeenv.kernels.riding import DAY, FROM, OUTSIDE, START
from bikeenv.model.counts import Counts
from bikeenv.model.trip_log import Trips, check_trip_count
from bikeenv.scenarios.demand import Days, Demand, day_variation_of
from bikeenv.scenarios.recorded import WEEKDAYS, RecordedDemand
from bikeenv.scenarios.trip_demand import FixedTrips, RecordedTrips, SampledTrips

Rng = np.random.Generator
_A_MONDAY = np.datetime64("2001-01-01")


class Runs:
    """Of a demand without dates, whose day comes again and again.

    Attributes:
        forecasts: a row for each run, whose [stations, epochs] go on for a day beyond its end.
    """

    def __init__(self, demand: Any, split: str, days: int, epoch_minutes: int) -> None:
        self.demand, self.split, self.days, self.epoch_minutes = demand, split, days, epoch_minutes
        self.epochs = -(-days * DAY // epoch_minutes)
        # A dispatch scenario's day may be longer than 24 hours.
        self._midnights = range(0, (days + 1) * DAY, -(-demand.epochs * epoch_minutes // DAY) * DAY)
        self.forecasts = self._forecasts()
        for rates in (self.forecasts.rentals, self.forecasts.returns):
            rates.flags.writeable = False
            check_trip_count(rates[..., : self.epochs].sum(axis=(1, 2)).max(), days)

    def _joined(self, days: list[Any], dtype: Any = np.float32) -> NDArray[Any]:
        """[..., epochs of the run and a day], from each day's [..., its epochs]."""
        epochs = -(-(self.days + 1) * DAY // self.epoch_minutes)
        joined = np.zeros((*days[0].shape[:-1], epochs), dtype)
        for midnight, day in zip(self._midnights, days, strict=True):
            part = joined[..., midnight // self.epoch_minutes :][..., : day.shape[-1]]
            part[:] = day[..., : part.shape[-1]]
        return joined

    def _forecasts(self) -> Days:
        day = self.demand.days(self.split)
        sides = np.array([day.rentals, day.returns, day.activity])
        return _rows(self._joined([sides] * len(self._midnights)), day.weekday, day.previous_day)

    def _working(self, first: np.datetime64) -> list[bool]:
        """Whether each day of a run, and the day after it, is a working day."""
        return list(np.is_busday(first + np.arange(self.days + 1)).tolist())

    def variation(self, row: int) -> float:
        """Of whole days, as far as it is known before a run."""
        return float(self.demand.variation_near(self.split, 0))

    def trips(self, row: int, rng: Rng) -> Trips:
        parts = []
        for midnight in (minute for minute in self._midnights if minute < self.days * DAY):
            if self.demand.poisson:
                cells = _poisson_picks(self._totals, _factor(self.variation(row), rng), rng)
            else:
                flow = self.demand.draw(int(rng.random() * 2**53))
                cells = self._cells(np.maximum(-flow, 0), np.maximum(flow, 0))
            parts.append(self._one_ended(cells, midnight, rng))
        return np.concatenate(parts)

    @cached_property
    def _totals(self) -> Floats:
        return _by_epoch(self.demand.rentals, self.demand.returns).cumsum()

    def _cells(self, rentals: Ints, returns: Ints) -> Ints:
        counts = _by_epoch(rentals, returns)
        check_trip_count(counts.sum() / 2, self._midnights.step // DAY)
        return np.repeat(np.arange(len(counts)), counts)

    def usual(self, row: int, minute: int) -> Trips:
        """Trips as forecast: all of them before a minute, and from then on the net flow alone."""
        rates = np.array([self.forecasts.rentals[row], self.forecasts.returns[row]])[
            ..., : self.epochs
        ]
        now = (minute + self.epoch_minutes // 2) // self.epoch_minutes
        past, net = (
            np.diff(np.rint(part.cumsum(axis=-1)), prepend=0).astype(int)
            for part in (rates[..., :now], rates[1, :, now:] - rates[0, :, now:])
        )
        counts = np.concatenate([past, np.maximum([-net, net], 0)], axis=-1)
        trips = self._one_ended(self._cells(*counts), 0, np.random.default_rng(0))
        # Each stays on its own side of the minute.
        returning = trips[:, FROM] == OUTSIDE
        at = trips[:, START] + returning
        sides = np.where(
            at < now * self.epoch_minutes, at.clip(max=minute - 1), at.clip(min=minute)
        )
        trips[:, :FROM] += (sides - at)[:, None].astype(np.int32)
        return trips

    def _one_ended(self, cells: Ints, first: int, rng: Rng) -> Trips:
        """Rentals that leave the network and returns that enter it, from places in `_by_epoch`."""
        (epochs, stations), is_return = np.divmod(cells // 2, self.demand.stations), cells % 2
        within = (rng.random(len(cells)) * self.epoch_minutes).astype(np.int32)
        trips = np.full((len(cells), 4), OUTSIDE, np.int32)
        trips[:, START] = first + epochs * self.epoch_minutes + within - is_return
        trips[:, START + 1] = trips[:, START] + 1
        trips[np.arange(len(cells)), FROM + is_return] = stations
        return trips

    def imagined(self, row: int, minute: int, rentals: int, rng: Rng) -> Trips:
        """Trips from what a policy may know at a minute, when today has served so many rentals."""
        if not self.demand.has_forecast:
            return self.trips(row, rng)
        rates, parts = (self.forecasts.rentals[row], self.forecasts.returns[row]), list[Trips]()
        shape, now = max(self.variation(row), 1e-3) ** -2, minute // self.epoch_minutes
        for day in range(minute // DAY, self.days):
            first, end = (-(-d * DAY // self.epoch_minutes) for d in (day, day + 1))
            # The day's factor has a gamma law, which today's rentals so far have narrowed.
            seen, expected = rentals * (first < now), rates[0][:, first:now].sum()
            first = now if not parts else first
            totals = _by_epoch(*(side[:, first:end] for side in rates)).cumsum(dtype=float)
            cells = _poisson_picks(totals, rng.gamma(shape + seen) / (shape + expected), rng)
            parts.append(self._one_ended(cells, first * self.epoch_minutes, rng))
        return np.concatenate(parts or [np.empty((0, 4), np.int32)])

    def examples(self, row: int, count: int) -> NDArray[np.int32]:
        """[examples, stations, epochs]: net flows that a planner may take for a run's."""
        rng, days = np.random.default_rng(0), np.arange(self.epochs) * self.epoch_minutes // DAY
        sides = [
            side[row, :, : self.epochs] for side in (self.forecasts.rentals, self.forecasts.returns)
        ]
        flows = np.zeros((count if self.demand.has_forecast else 1, *sides[0].shape), np.int32)
        totals = _by_epoch(*sides).cumsum(dtype=float)
        for flow in flows:
            factors = np.array([_factor(self.variation(row), rng) for _ in range(self.days)])
            cells = _poisson_picks(totals, factors.max(), rng)
            epochs, stations = np.divmod(cells // 2, len(flow))
            kept = rng.random(len(cells)) * factors.max() < factors[days[epochs]]
            signs = (2 * (cells[kept] % 2) - 1).astype(flow.dtype)  # As numpy's fast path needs.
            np.add.at(flow.ravel(), (stations * flow.shape[1] + epochs)[kept], signs)
        return flows


class _Fixed(Runs):
    def _forecasts(self) -> Days:
        nothing = [np.zeros((3, 1, *self.demand.shape))] * len(self._midnights)
        return _rows(self._joined(nothing), np.zeros(1, int), np.zeros(1))

    def trips(self, row: int, rng: Rng) -> Trips:
        trips: Trips = self.demand.trips
        return trips


class _Sampled(Runs):
    """A run of whole weeks starts on a Monday, and any other on any day of the week."""

    def _forecasts(self) -> Days:
        log, weekdays = self.demand.log, range(7 if self.days % 7 else 1)
        self._pools, self._variations, means = {}, {}, {}
        for working in (True, False):
            dates = log.dates[
                (log.dates < self.demand.until) & (np.is_busday(log.dates) == working)
            ]
            counts = (part := log.on(dates)).counts(self.epoch_minutes)
            pool = part.trips - part.trips[:, [START]] // DAY * np.array([DAY, DAY, 0, 0], np.int32)
            self._pools[working] = pool, np.arange(1, len(pool) + 1) / len(dates)
            self._variations[working] = day_variation_of(counts.rentals)
            means[working] = _means(counts, slice(None))
        rows = [
            self._joined([means[w] for w in self._working(_A_MONDAY + row)]) for row in weekdays
        ]
        return _rows(np.stack(rows, axis=1), np.add(weekdays, 1), np.zeros(len(weekdays)))

    def variation(self, row: int) -> float:
        return self._variations[True]

    def trips(self, row: int, rng: Rng) -> Trips:
        parts = []
        for day, working in enumerate(self._working(_A_MONDAY + row)[:-1]):
            pool, totals = self._pools[working]
            picks = _poisson_picks(totals, _factor(self._variations[working], rng), rng)
            parts.append(pool[picks] + np.array([day * DAY, day * DAY, 0, 0], np.int32))
        return np.concatenate(parts)


class _Recorded(Runs):
    """The split is cut into runs of consecutive days. All that is known of a run comes from the
    days before it, so a trip that is lost in it leaves no trace."""

    demand: RecordedDemand

    def _forecasts(self) -> Days:
        demand, firsts = self.demand, self._first_dates()
        counts, rows, previous = demand.counts, [], np.zeros(len(firsts))
        activity = np.abs(counts.net_flow).sum(axis=(1, 2))
        for row, first in enumerate(firsts):
            earlier = self.earlier_days(first)
            means = {
                w: _means(counts, days[-demand.forecast_days :]) for w, days in earlier.items()
            }
            rows.append(self._joined([means[w] for w in self._working(first)]))
            if len(alike := activity[earlier[self._working(first)[0]]]) > 1:
                usual = alike[:-1][-demand.forecast_days :].mean()
                previous[row] = relative_activity(alike[-1], usual)
        weekdays = (firsts - _A_MONDAY).astype(int) % 7 + 1
        return _rows(np.stack(rows, axis=1), weekdays, previous, firsts)

    def _first_dates(self) -> NDArray[np.datetime64]:
        days, firsts = self.days, list[np.datetime64]()
        demand = self.demand
        if days > 1 and demand.weekdays != WEEKDAYS:
            demand = demand.changed(weekdays=WEEKDAYS)
        dates = demand.kept.dates[demand.rows(self.split)]
        for first, last in zip(dates, dates[days - 1 :], strict=False):
            fits = last == first + days - 1 and (days % 7 or np.is_busday(first, "Mon"))
            if fits and (not firsts or first >= firsts[-1] + days):
                firsts.append(first)
        if not firsts:
            raise InputError(
                f"days: the {self.split} split, from {dates[0]} to {dates[-1]}, has no {days} "
                f"consecutive days{' from a Monday on' * (days % 7 == 0)}. Lower `days`, or move "
                "validation_from or test_from."
            )
        return np.array(firsts)

    def earlier_days(self, first: np.datetime64) -> dict[bool, Ints]:
        """The rows of the counts before a date: those of working days, and the others. Where one
        type has none, the other stands in."""
        earlier = np.flatnonzero(self.demand.counts.dates < first)
        working = np.is_busday(self.demand.counts.dates[earlier])
        return {w: earlier[working == w] if w in working else earlier for w in (True, False)}

    def _first(self, row: int) -> np.datetime64:
        return np.datetime64(np.asarray(self.forecasts.dates)[row])

    def variation(self, row: int) -> float:
        days = self.earlier_days(self._first(row))[True][-self.demand.forecast_days :]
        return day_variation_of(self.demand.counts.rentals[days])

    def trips(self, row: int, rng: Rng) -> Trips:
        first, counts = self._first(row), self.demand.counts
        if isinstance(self.demand, RecordedTrips):
            check_trip_count(len(trips := self.demand.log.of_days(first, self.days)), self.days)
            return trips
        rows = enumerate(np.searchsorted(counts.dates, first) + np.arange(self.days))
        cells = [(day, self._cells(counts.rentals[at], counts.returns[at])) for day, at in rows]
        return np.concatenate([self._one_ended(its, day * DAY, rng) for day, its in cells])

    def examples(self, row: int, count: int) -> NDArray[np.int32]:
        """The latest days of each type. Half as many weekend days are used, each twice."""
        counts, flows = self.demand.counts, {}
        for working, days in self.earlier_days(self._first(row)).items():
            days = np.resize(
                days[-(count if working else -(-count // 2)) :], count * bool(len(days))
            )
            flow = counts.returns[days] - counts.rentals[days]
            flows[working] = flow if len(days) else np.zeros((count, *self.demand.shape), np.int32)
        each_day = [flows[working] for working in self._working(self._first(row))]
        return self._joined(each_day, np.int32)[..., : self.epochs]


def runs_of(demand: Demand, split: str, days: int, epoch_minutes: int) -> Runs:
    kinds = {FixedTrips: _Fixed, SampledTrips: _Sampled, RecordedDemand: _Recorded, Demand: Runs}
    kind = next(runs for of, runs in kinds.items() if isinstance(demand, of))
    return kind(demand, split, days, epoch_minutes)


def _rows(sides: Any, weekday: Any, previous_day: Any, dates: Any = None) -> Days:
    return Days(sides[0], sides[1], sides[2], weekday, previous_day, None, dates)


def _means(counts: Counts, days: Any) -> Floats:
    """[3, stations, epochs]: the rentals, the returns and the size of the net flow."""
    rentals, returns = counts.rentals[days], counts.returns[days]
    sums = [side.sum(axis=0) for side in (rentals, returns, np.abs(returns - rentals))]
    return np.array(sums) / max(1, len(rentals))


def _by_epoch(rentals: Any, returns: Any) -> NDArray[Any]:
    """[epochs x stations x 2], so that the draws of an epoch do not depend on later ones."""
    return np.stack([rentals.T, returns.T], axis=-1).ravel()


def _factor(variation: float, rng: Rng) -> float:
    levels = _day_levels(variation)
    return float(levels[int(rng.random() * len(levels))])


@lru_cache
def _day_levels(variation: float) -> Floats:
    from bikeenv.scenarios.poisson import day_levels  # It loads scipy.

    return day_levels(variation)


def _poisson_picks(totals: Floats, factor: float, rng: Rng) -> Ints:
    """Each place as often as a Poisson count says, from the running `totals` of their means."""
    mean = factor * totals[-1] if len(totals) else 0
    arrivals = -np.log1p(-rng.random(int(mean + 8 * mean**0.5 + 16))).cumsum()
    return np.searchsorted(totals * factor, arrivals[arrivals < mean], "right")
