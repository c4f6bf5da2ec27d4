"""Stations, demand, and vans with a start and a shift: what dispatch episodes are drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bikeenv.errors import InputError
from bikeenv.inputs.checks import real_number, whole_array, whole_number
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.driving import MINUTE, STATION, VEHICLE, Fleet, follow_routes
from bikeenv.model.costs import DEFAULT_COSTS, Costs
from bikeenv.network.city import NEVER, CityScenario, takes_travel_minutes
from bikeenv.network.problem import MAX_VISITS, NetworkProblem
from bikeenv.network.scenario import NetworkScenario
from bikeenv.scenarios.clock import clock_label, clock_span
from bikeenv.scenarios.demand import Demand

STOP_MINUTES = 10
MAX_STATIONS, MAX_VEHICLES = 10_000, 500
# A drive that is never made must also be too long for every shift.
_MAX_MINUTES = int(NEVER)


@takes_travel_minutes
@dataclass(frozen=True, eq=False)
class DispatchScenario(CityScenario):
    """What dispatch episodes are drawn from. Derive a variant with `dataclasses.replace`.

    The arguments that are not listed here, and the keywords `travel_minutes`, `speed`, `feed_ids`
    and `timezone`, are those of NetworkScenario. It needs a clock.

    Args:
        vehicle_capacities: [vehicles], at least one.
        vehicle_starts: [vehicles], the number of the station of each one's first stop.
        vehicle_shifts: [vehicles], each as "06:00-20:00" or as minutes from midnight, (360, 1200).
            The end is not included.
        stop_minutes: how long a stop takes, whatever is moved.
    """

    env_id: ClassVar[str] = "bikeenv/Dispatch-v0"
    max_stops: ClassVar[int] = MAX_VISITS

    name: str
    capacities: Sequence[int]
    demand: Demand
    vehicle_capacities: Sequence[int]
    vehicle_starts: Sequence[int]
    vehicle_shifts: Sequence[Any]
    vehicle_loads: Sequence[int | None] | None = None
    initial_stocks: Sequence[int | None] | None = None
    epoch_minutes: int | None = None
    stop_minutes: float = STOP_MINUTES
    costs: Costs = DEFAULT_COSTS
    station_ids: Sequence[str] = ()
    station_names: Sequence[str] = ()
    positions: Any = None

    def __post_init__(self) -> None:
        check_size(np.size(self.capacities), vans := np.size(self.vehicle_capacities))
        # All that it shares with a network is checked as one.
        parked = self._parked()
        shared = {name: getattr(parked, name) for name in ("vehicle_capacities", "vehicle_loads")}
        self._settle(**parked.city_fields(), **shared)
        if self.epoch_minutes is None:
            raise InputError("epoch_minutes: drives and shifts need a clock. Give it.")
        horizon = self.epoch_minutes * self.demand.epochs
        whole_number("epoch_minutes: the minutes of an episode", horizon, 1, _MAX_MINUTES)
        stop = real_number("stop_minutes", self.stop_minutes, 1, NEVER)
        starts = whole_array("vehicle_starts", self.vehicle_starts, 0, len(self.capacities) - 1)
        for field in ("vehicle_starts", "vehicle_shifts"):
            if isinstance(given := getattr(self, field), str) or len(given) != vans:
                raise InputError(f"{field}: give a list, with one for each of the {vans} van(s).")
        shifts = enumerate(self.vehicle_shifts)
        vars(self).update(
            stop_minutes=stop,
            vehicle_starts=tuple(starts.tolist()),
            vehicle_shifts=tuple(self._shift(f"vehicle_shifts[{i}]", s) for i, s in shifts),
        )
        whole_number("stop_minutes: an episode's stops", self.most_stops, 1, self.max_stops)

    def _shift(self, field: str, given: Any) -> tuple[int, int]:
        (first, end), horizon = shift_ends(field, given), self.epochs * (self.epoch_minutes or 1)
        if end <= first:
            raise InputError(
                f"{field}: {shift_label((first, end))} is empty, as it does not end after it "
                "starts. A shift through midnight needs Riders-v0, so add `days: 1`."
            )
        if end > horizon:
            raise InputError(
                f"{field}: ends at {clock_label(end)}, after the episode does "
                f"({clock_label(horizon)})."
            )
        return first, end

    def fleet_fields(self) -> dict[str, Any]:
        """The arguments that give a scenario this city and these vans."""
        vans = ("vehicle_capacities", "vehicle_starts", "vehicle_shifts", "vehicle_loads")
        return self.city_fields() | {name: getattr(self, name) for name in (*vans, "stop_minutes")}

    def minute_label(self, minute: int) -> str:
        return clock_label(minute)

    def _parked(self) -> NetworkScenario:
        vans = {"vehicle_capacities": self.vehicle_capacities, "vehicle_loads": self.vehicle_loads}
        fields: dict[str, Any] = self.city_fields() | vans
        return NetworkScenario(**fields)

    @classmethod
    def from_network(cls, network: NetworkScenario) -> "DispatchScenario":
        """Each van starts at its first stop, and works until the epoch of its last stop ends."""
        routes = map(network.route, range(len(network.vehicle_capacities)))
        driving = {van: route for van, route in enumerate(routes) if route}
        if not driving or network.epoch_minutes is None:
            lacking = "a clock (epoch_minutes)" if driving else "a van with a route"
            raise InputError(f"scenario: to be dispatched, {network.name} needs {lacking}.")
        minutes, loads = network.epoch_minutes, network.vehicle_loads or ()
        return cls(
            vehicle_capacities=[network.vehicle_capacities[van] for van in driving],
            vehicle_loads=[loads[van] for van in driving],
            vehicle_starts=[network.visit_stations[route[0]] for route in driving.values()],
            vehicle_shifts=[
                (network.visit_minute(route[0]), (network.visit_epochs[route[-1]] + 1) * minutes)
                for route in driving.values()
            ],
            **network.city_fields(),
        )

    @property
    def most_stops(self) -> int:
        """That all vans together can make in a day."""
        quickest = int(np.ceil(self.stop_minutes))
        return sum(-((first - end) // quickest) for first, end in self.vehicle_shifts)

    @cached_property
    def fleet(self) -> Fleet:
        """As the kernels read it."""
        drives = np.ceil(self.travel_minutes + self.stop_minutes).astype(np.int32)
        lists = (self.capacities, self.vehicle_capacities, self.vehicle_starts, self.vehicle_shifts)
        docks, places, starts, shifts = (np.array(values, np.int64) for values in lists)
        return Fleet(drives, docks, places, starts, shifts, self.epoch_minutes or 1)

    def problem_with(self, net_flow: Any, stocks: Any, loads: Any, stops: Ints) -> NetworkProblem:
        """One of its days, on `stops` [stops, columns of kernels/driving.py]."""
        visits = (
            stops[:, MINUTE] // self.fleet.epoch_minutes,
            stops[:, STATION],
            stops[:, VEHICLE],
        )
        vehicles = (self.vehicle_capacities, loads)
        return NetworkProblem(self.capacities, stocks, net_flow, *vehicles, *visits, self.costs)

    def as_driven(self, problem: NetworkProblem) -> NetworkScenario:
        """The network whose fixed routes are the stops of one of its days, to the minute."""
        stops = np.zeros((len(problem.visit_epochs), 4), np.int64)
        follow_routes(self.fleet, routes_in(problem), stops)
        return replace(
            self._parked(),
            visit_epochs=problem.visit_epochs.tolist(),
            visit_stations=problem.visit_stations.tolist(),
            visit_vehicles=problem.visit_vehicles.tolist(),
            visit_offsets=(stops[:, MINUTE] % self.fleet.epoch_minutes).tolist(),
        )


def routes_in(problem: NetworkProblem) -> Ints:
    """[vans, stops]: where each van went after each of its stops, and -1 from its last on."""
    vans = range(len(problem.vehicle_capacities))
    each = [problem.visit_stations[problem.visit_vehicles == van][1:] for van in vans]
    routes = np.full((len(each), 1 + max(map(len, each))), -1)
    for row, stations in zip(routes, each, strict=True):
        row[: len(stations)] = stations
    return routes


def check_size(stations: int, vehicles: int) -> None:
    whole_number("stations: their number", stations, 1, MAX_STATIONS)
    whole_number("vehicles: their number", vehicles, 1, MAX_VEHICLES)


def shift_label(shift: Sequence[int]) -> str:
    return "-".join(map(clock_label, shift))


def shift_ends(field: str, given: Any) -> tuple[int, int]:
    ends = clock_span(field, given) if isinstance(given, str) else whole_array(field, given, 0)
    if len(ends) != 2:
        raise InputError(f'{field}: give it as "06:00-20:00", or as its first minute and its end.')
    return int(ends[0]), int(ends[1])
