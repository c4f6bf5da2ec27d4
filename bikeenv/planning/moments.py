"""One moment at a station, at any time of day, in the form that a policy reads."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.model.counts import Counts
from bikeenv.scenarios.clock import clock_minutes
from bikeenv.scenarios.recorded import WEEKDAYS, parse_day
from bikeenv.scenarios.scenario import MAX_CAPACITY
from bikeenv.station.scenario import Scenario
from bikeenv.station.view import Batch

# These are 0 on a day that has gone just as forecast.
_OF_THE_DAY_SO_FAR = ("flow_so_far", "activity_so_far")


def epoch_at(scenario: Scenario, at: str | int) -> int:
    """The epoch in which a clock time lies. Without a clock, `at` is the epoch."""
    last, minutes = scenario.demand.epochs - 1, scenario.epoch_minutes
    if minutes is None:
        return whole_number("at", int(at) if str(at).isdecimal() else at, 0, last)
    if (epoch := clock_minutes("at", str(at)) // minutes) > last:
        raise InputError(f"at: the scenario's day ends at {scenario.time_label(last + 1)}.")
    return epoch


def with_visit(scenario: Scenario, epoch: int, load: int, capacity: int | None) -> Scenario:
    """With this vehicle in an epoch, in place of any that is scheduled for it. By default it is
    as large as that one, or as the largest."""
    vehicles = zip(scenario.vehicle_capacities, scenario.vehicle_loads or (), strict=True)
    visits = dict(zip(scenario.visit_epochs, vehicles, strict=True))
    if capacity is None and not visits:
        raise InputError("vehicle_capacity: there is no vehicle to take it from. Give one.")
    if capacity is None:
        capacity = visits[epoch][0] if epoch in visits else max(scenario.vehicle_capacities)
    capacity = whole_number("vehicle_capacity", capacity, 0, MAX_CAPACITY)
    visits[epoch] = (capacity, whole_number("load", load, 0, capacity))
    capacities, loads = zip(*(visits[when] for when in sorted(visits)), strict=True)
    return replace(
        scenario, visit_epochs=sorted(visits), vehicle_capacities=capacities, vehicle_loads=loads
    )


def on_day(scenario: Scenario, day: date | str | None) -> tuple[Scenario, str | None, bool]:
    """The scenario whose only test day is this date, the date, and whether it is recorded.
    By default it is the scenario's next day after the last recorded one."""
    if not (demand := scenario.demand.recorded):
        if day is not None:
            raise InputError(f"day: {scenario.name} has no recorded days, so all days are alike.")
        return scenario, None, False
    counts, working = demand.counts, [name in demand.weekdays for name in WEEKDAYS]
    following = np.busday_offset(counts.dates[-1] + 1, 0, "forward", working)
    chosen = following if day is None else parse_day("day", day)
    if chosen <= counts.dates[0]:
        raise InputError(f"day: a forecast needs earlier days, and the first is {counts.dates[0]}.")
    known = counts.select(counts.dates <= chosen)
    if not (recorded := bool(known.dates[-1] == chosen)):
        sides = (np.pad(side, ((0, 1), (0, 0))) for side in (known.rentals, known.returns))
        known = Counts(np.append(known.dates, chosen), *sides)
    weekdays, weekday = demand.weekdays, known.weekdays[-1]
    if not working[weekday]:
        weekdays = (*weekdays, *(WEEKDAYS[:5] if weekday < 5 else WEEKDAYS[5:]))
    splits = {"validation_from": min(demand.validation_from, chosen), "test_from": chosen}
    demand = demand.changed(counts=known, weekdays=weekdays, **splits)
    return replace(scenario, demand=demand), str(chosen), recorded


class Moment(Batch):
    """Envs that stand at one visit with one stock. They differ in the later loads that are drawn.

    Attributes:
        observations: [envs, features].
        hides_drawn_loads: makes `loads` give -1 for those, for a planner that can average them.
    """

    def __init__(
        self,
        size: int,
        scenario: Scenario,
        epoch: int,
        stock: int,
        recorded: bool,
        seed: int = 0,
        **options: Any,
    ) -> None:
        super().__init__(size, scenario, **{**options, "split": "test"})
        self._recorded, self.hides_drawn_loads = recorded, False
        self._engine.draw(seed, {})
        stock = whole_number("stock", stock, 0, scenario.capacity)
        self.observations = self._engine.jump(scenario.visit_epochs.index(epoch), stock)
        if not recorded:
            self.observations[:, [self.feature_names.index(n) for n in _OF_THE_DAY_SO_FAR]] = 0

    @property
    def loads(self) -> NDArray[np.int64]:
        drawn = [
            load is None and self.hides_drawn_loads for load in self.scenario.vehicle_loads or ()
        ]
        return np.where(drawn, -1, super().loads)

    @property
    def flow_so_far(self) -> NDArray[np.float64]:
        return np.where(self._recorded, super().flow_so_far, np.nan)

    @property
    def trips_so_far(self) -> NDArray[np.float64]:
        return np.where(self._recorded, super().trips_so_far, np.nan)

    def oracle_action(self) -> NDArray[Any]:
        self.check_is_known()
        return super().oracle_action()

    def check_is_known(self) -> None:
        if not self._recorded and not self.scenario.demand.is_fixed:
            raise InputError("policy: it needs to know the day's flow. Choose a recorded day.")
