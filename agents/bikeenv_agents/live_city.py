"""A city as it stands now, as the start of a dispatch episode."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from bikeenv.dispatch.scenario import DispatchScenario, check_size
from bikeenv.env import DispatchEnv
from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.model.counts import Counts
from bikeenv.network.city import NEVER
from bikeenv.scenarios.clock import clock_label
from bikeenv.scenarios.demand import Demand
from bikeenv.scenarios.recorded import WEEKDAYS, RecordedDemand

if TYPE_CHECKING:
    from bikeenv.network.live_state import LiveState

Note = Callable[[str], None]
_OLD_DAYS = 28


def demand_on(given: Demand, day: np.datetime64, examples: int, note: Note) -> Demand:
    """Recorded demand keeps enough days like this one, and gets the day as its test split."""
    if given.is_fixed:
        note("The scenario's demand is one fixed day, which gives no forecast to plan with.")
    if not (demand := given.recorded):
        return given
    weekday, working = WEEKDAYS[day.astype(date).weekday()], np.is_busday(day)
    counts = demand.kept if weekday in demand.weekdays else demand.counts
    alike = np.flatnonzero(np.is_busday(counts.dates) == working)
    if not len(alike):
        alike = np.arange(len(counts.dates))
        note(f"The history has no {'working' if working else 'weekend'} day, so others stand in.")
    if (earlier := counts.dates[alike] < day).any():
        alike = alike[earlier]
    else:
        note(f"The history begins after {day}, so the forecast comes from later days.")
    past = counts.select(alike[-max(examples, demand.forecast_days + 1) :])
    last = past.dates[-1]
    if (age := (day - last).astype(int)) > _OLD_DAYS:
        note(f"The history is old: the forecast's last day is {last}, {age:,} days ago.")
    # The day takes the next date after the history on which it is of the history's type.
    same_type = np.is_busday(last) == working
    today = last + 1 + ((day - last).astype(int) - 1) % 7 if same_type else last + 7
    rentals, returns = (np.pad(s, ((0, 1), (0, 0), (0, 0))) for s in (past.rentals, past.returns))
    with_today = Counts(np.append(past.dates, today), rentals, returns)
    return RecordedDemand(with_today, today, today, forecast_days=demand.forecast_days)


def city_now(
    city: DispatchScenario,
    live: "LiveState",
    vans: Sequence[tuple[int, int]],
    minute: int,
    demand: Demand,
    note: Note,
) -> DispatchScenario:
    """With the feed's bikes and usable docks, and with vans [station, load] that start now. Each is
    like the scenario's van of its place in the list, or like the last."""
    check_size(len(city.capacities), len(vans))
    if minute >= (horizon := city.demand.epochs * (city.epoch_minutes or 1)):
        raise InputError(f"at: the scenario's day ends at {clock_label(horizon)}.")
    like = np.minimum(np.arange(len(vans)), len(city.vehicle_capacities) - 1)
    firsts, ends = np.take(city.vehicle_shifts, like, axis=0).T
    if ((minute < firsts) | (minute >= ends)).any():
        note(f"{clock_label(minute)} is outside the scenario's shifts. The vans work all the same.")
    places = np.take(city.vehicle_capacities, like).tolist()
    minutes = np.where(live.visitable, city.travel_minutes, NEVER)
    return replace(
        city,
        capacities=(live.bikes + live.free_docks).tolist(),
        initial_stocks=live.bikes.tolist(),
        demand=demand,
        given_minutes=minutes,
        vehicle_capacities=places,
        vehicle_starts=[station for station, _ in vans],
        vehicle_loads=[
            whole_number(f"van {i + 1}: its load", load, 0, most)
            for i, ((_, load), most) in enumerate(zip(vans, places, strict=True))
        ],
        vehicle_shifts=[(minute, end if minute < end else horizon) for end in ends.tolist()],
    )


class PresentEnv(DispatchEnv):
    """Plays a `city_now`. The day has gone as forecast so far, and goes on so."""

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        city, days = self.batch.scenario, self.batch.days
        super().reset(seed=0)
        booked = self.batch.problem()
        totals = np.rint((days.returns[0] - days.rentals[0]).cumsum(axis=1))
        flow = np.diff(totals, axis=1, prepend=0)
        # No first move may count on a trip that has not happened.
        flow[:, : booked.visit_epochs[0]] = 0
        for station, epoch in zip(booked.visit_stations, booked.visit_epochs, strict=True):
            flow[station, : epoch + 1] = 0
        known = (flow, city.initial_stocks, city.vehicle_loads, np.empty((0, 4), np.int64))
        super().reset(options={"problem": city.problem_with(*known)})
        self._engine.assume_usual_past()
        return self.seen_by(self.batch.vehicle[0]), {}
