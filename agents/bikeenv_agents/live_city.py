"""A city as it stands now, as the start of an episode of Riders-v0."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bikeenv import Counts, FixedTrips, RecordedDemand, RidersEnv, RidersScenario, SampledTrips
from bikeenv.dispatch.scenario import check_size
from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.riding import DAY
from bikeenv.network.city import NEVER
from bikeenv.scenarios.clock import clock_label
from bikeenv.scenarios.demand import Demand
from bikeenv.scenarios.scenario import MAX_CAPACITY

if TYPE_CHECKING:
    from bikeenv.network.live_state import LiveState

Note = Callable[[str], None]
_OLD_DAYS = 28


class Van(NamedTuple):
    """It is at this station, or is due there, in this minute from today's midnight."""

    station: int
    load: int
    minute: int


def demand_on(city: RidersScenario, day: np.datetime64, examples: int, note: Note) -> Demand:
    """Recorded demand keeps enough earlier days, and has this day and the next as test days."""
    given, length = city.demand, city.fleet.epoch_minutes
    if given.is_fixed:
        note("The scenario's demand is one fixed day, which gives no forecast to plan with.")
    if isinstance(given, FixedTrips):
        return FixedTrips([], len(city.capacities), length)
    if isinstance(given, SampledTrips):
        counts, window = (
            given.log.on(given.log.dates[given.log.dates < given.until]).counts(length),
            10_000,
        )
    elif given.recorded:
        counts, window = given.recorded.counts, given.recorded.forecast_days
    else:
        return given
    if not len(usable := np.flatnonzero(counts.dates < day)):
        usable = np.arange(len(counts.dates))
        note(f"The history begins after {day}, so the forecast comes from later days.")
    working, most = np.is_busday(counts.dates[usable]), max(examples, window + 1)
    if np.is_busday(day) not in working:
        note(
            f"The history has no {'weekend' if working[0] else 'working'} day, so others stand in."
        )
    past = counts.select(np.union1d(usable[working][-most:], usable[~working][-most:]))
    if (age := (day - (last := past.dates[-1])).astype(int)) > _OLD_DAYS:
        note(f"The history is old: the forecast's last day is {last}, {age:,} days ago.")
    # The day takes the next date after the history that has its weekday.
    dates = last + 1 + (age - 1) % 7 + np.arange(2)
    rentals, returns = (np.pad(s, ((0, 2), (0, 0), (0, 0))) for s in (past.rentals, past.returns))
    with_today = Counts(np.append(past.dates, dates), rentals, returns)
    return RecordedDemand(with_today, dates[0], dates[0], forecast_days=window)


def city_now(
    city: RidersScenario,
    live: "LiveState",
    vans: Sequence[Van],
    minute: int,
    demand: Demand,
    vehicle_capacity: int | None,
) -> RidersScenario:
    """Today and tomorrow, with the feed's bikes and usable docks. Each van is like the scenario's
    of its place in the list, or like the last."""
    check_size(len(city.capacities), len(vans))
    if minute >= (horizon := -(-demand.epochs * city.fleet.epoch_minutes // DAY) * DAY):
        raise InputError(f"at: the scenario's day ends at {clock_label(horizon)}.")
    like = np.minimum(np.arange(len(vans)), len(city.vehicle_capacities) - 1)
    places = np.take(city.vehicle_capacities, like).tolist()
    if vehicle_capacity is not None:
        places = [whole_number("vehicle_capacity", vehicle_capacity, 1, MAX_CAPACITY)] * len(vans)
    loads = [
        whole_number(f"van {i + 1}: its load", van.load, 0, most)
        for i, (van, most) in enumerate(zip(vans, places, strict=True))
    ]
    fields: dict[str, Any] = {
        "days": minute // DAY + 2,
        "demand": demand,
        "given_minutes": np.where(live.visitable, city.travel_minutes, NEVER),
        "initial_stocks": (live.bikes * live.visitable).tolist(),
        "vehicle_capacities": places,
        "vehicle_loads": loads,
        "vehicle_starts": np.take(city.vehicle_starts, like).tolist(),
        "vehicle_shifts": [city.vehicle_shifts[van] for van in like],
    }
    docks = live.bikes + live.free_docks
    if live.unlimited.any():  # These get more docks than two busy days could fill.
        days = replace(city, demand=demand, days=fields["days"]).days_of("test")
        inflow = np.maximum(days.returns[0] - days.rentals[0], 0).sum(axis=1)
        docks += live.unlimited * (inflow + 4 * np.sqrt(days.returns[0].sum(axis=1))).astype(int)
    return replace(
        city, capacities=(docks.clip(max=MAX_CAPACITY) * live.visitable).tolist(), **fields
    )


def first_stops(city: RidersScenario, vans: Sequence[Van], note: Note) -> Any:
    """[vans, 3]: each one's minute, station and end of shift. Off its shift, it starts early."""
    minutes, stations = np.array([(van.minute, van.station) for van in vans]).T
    firsts, ends = city.fleet.shifts.T
    left = (ends - minutes - 1) % DAY + 1
    for minute in minutes[left > ends - firsts][:1].tolist():
        when = clock_label(minute % DAY)
        note(f"{when} is outside the scenario's shifts. The vans work all the same.")
    return np.column_stack([minutes, stations, minutes + left])


class PresentEnv(RidersEnv):
    """Plays a `city_now` from a minute on. The day has gone as forecast so far, and goes on so."""

    def __init__(self, city: RidersScenario, minute: int, stops: Any, **options: Any) -> None:
        super().__init__(city, split="test", **options)
        self._present, self.shift_ends = (minute, stops), stops[:, 2].tolist()

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        nobody = FixedTrips([], len(self.batch.scenario.capacities))
        super().reset(seed=0, options={"problem": nobody})
        self._engine.take_up(*self._present)
        return self.seen_by(self.batch.vehicle[0]), {}
