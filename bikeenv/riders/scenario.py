"""A city of dispatch whose shifts repeat from day to day, and whose riders come one by one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bikeenv.dispatch.scenario import DispatchScenario, shift_ends, shift_label
from bikeenv.errors import InputError
from bikeenv.inputs.checks import real_number, whole_number
from bikeenv.kernels.driving import Fleet
from bikeenv.kernels.riding import DAY, Streets
from bikeenv.model.distances import kilometres
from bikeenv.network.city import takes_travel_minutes
from bikeenv.riders.runs import Runs, runs_of
from bikeenv.scenarios.clock import clock_label
from bikeenv.scenarios.demand import Days
from bikeenv.scenarios.trip_demand import FixedTrips, SampledTrips, check_starts

MAX_DAYS, MAX_CELLS = 366, 2 * 10**7


@takes_travel_minutes
@dataclass(frozen=True, eq=False, kw_only=True)
class RidersScenario(DispatchScenario):
    """What the episodes of Riders-v0 are drawn from. Derive a variant with `dataclasses.replace`.

    It has the arguments of DispatchScenario. A shift is worked on every day, and may cross
    midnight, as "22:00-06:00" does. `demand` may also be a FixedTrips, a RecordedTrips or a
    SampledTrips.

    Args:
        days: of an episode.
        bike_minutes: how much longer a stop takes for each bike that is moved.
        walk_metres: how far a rider who finds no bike walks to another station.

    Examples:
        >>> import bikeenv
        >>> city = RidersScenario.from_dispatch(bikeenv.generate_city(0), days=7, bike_minutes=1)
        >>> city.env_id, city.epochs
        ('bikeenv/Riders-v0', 672)
    """

    env_id: ClassVar[str] = "bikeenv/Riders-v0"
    max_stops: ClassVar[int] = 10**7

    days: int = 1
    bike_minutes: float = 0
    walk_metres: float = 0

    def __post_init__(self) -> None:
        vars(self).update(
            days=whole_number("days", self.days, 1, MAX_DAYS),
            bike_minutes=real_number("bike_minutes", self.bike_minutes, 0, DAY),
            walk_metres=real_number("walk_metres", self.walk_metres, 0, 100_000),
        )
        if isinstance(self.demand, FixedTrips | SampledTrips):
            vars(self)["epoch_minutes"] = DAY // self.demand.epochs
        super().__post_init__()
        cells = len(self.capacities) * self.epochs
        whole_number("days: the stations times an episode's epochs", cells, 1, MAX_CELLS)
        if isinstance(self.demand, FixedTrips):
            check_starts(self.demand, self.days)
        if self.walk_metres and (unplaced := np.isnan(self.positions).any(axis=1)).any():
            raise InputError(
                f"walk_metres: needs every station's position, and "
                f"{self.station_label(int(unplaced.argmax()))} has none. Add it, or walk 0 metres."
            )

    def _shift(self, field: str, given: Any) -> tuple[int, int]:
        first, end = shift_ends(field, given)
        if max(first, end) > DAY:
            raise InputError(f"{field}: give two times from 00:00 to 24:00, as in 22:00-06:00.")
        if first == end or (first, end) == (DAY, 0):
            raise InputError(
                f"{field}: {shift_label((first, end))} is empty. A whole day is 00:00-24:00."
            )
        return first % DAY, end or DAY

    @classmethod
    def from_dispatch(cls, city: DispatchScenario, **changes: Any) -> "RidersScenario":
        """The same city and vans, with `changes` to any argument."""
        shifts = [
            (0, DAY) if end - first >= DAY else (first % DAY, end % DAY)
            for first, end in city.fleet.shifts.tolist()
        ]
        days = -(-city.epochs * city.fleet.epoch_minutes // DAY)
        fields: Any = city.fleet_fields() | {"vehicle_shifts": shifts, "days": days} | changes
        return cls(**fields)

    @property
    def epochs(self) -> int:
        return -(-self.days * DAY // (self.epoch_minutes or 1))

    @property
    def most_stops(self) -> int:
        """That all vans together can make in an episode."""
        lengths = [(end - first - 1) % DAY + 1 for first, end in self.vehicle_shifts]
        return self.days * sum(2 + length // int(self.stop_minutes) for length in lengths)

    @cached_property
    def fleet(self) -> Fleet:
        """As the kernels read it. A night shift ends after minute 1,440 there."""
        fleet = super().fleet
        fleet.shifts[:, 1] += DAY * (fleet.shifts[:, 1] < fleet.shifts[:, 0])
        return fleet

    @cached_property
    def streets(self) -> Streets:
        walks = np.empty((0, 0))
        if self.walk_metres:
            walks = 1000 * kilometres(self.positions[:, None], self.positions)
            walks[walks > self.walk_metres] = np.inf
        times = (float(self.stop_minutes), float(self.bike_minutes), self.days * DAY)
        return Streets(self.fleet.docks, np.array(self.travel_minutes, order="C"), walks, *times)

    @cached_property
    def _runs(self) -> dict[str, Runs]:
        return {}

    def runs(self, split: str) -> Runs:
        """Where the trips of a split's episodes come from."""
        key = split if self.demand.recorded else ""
        if key not in self._runs:
            self._runs[key] = runs_of(self.demand, split, self.days, self.fleet.epoch_minutes)
        return self._runs[key]

    def days_of(self, split: str) -> Days:
        return self.runs(split).forecasts

    def minute_label(self, minute: int) -> str:
        day = f"day {min(minute // DAY + 1, self.days)} " * (self.days > 1)
        return day + clock_label(minute - min(minute // DAY, self.days - 1) * DAY)

    def time_label(self, epoch: int) -> str:
        return self.minute_label(epoch * self.fleet.epoch_minutes)
