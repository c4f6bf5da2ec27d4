"""Stations, routes and demand: everything from which a network's episodes are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_array
from bikeenv.model.costs import DEFAULT_COSTS, Costs
from bikeenv.network.city import CityScenario, takes_travel_minutes
from bikeenv.network.problem import NetworkProblem
from bikeenv.scenarios.clock import clock_label
from bikeenv.scenarios.demand import Demand, FixedDemand
from bikeenv.scenarios.recorded import parse_day
from bikeenv.scenarios.scenario import MAX_CAPACITY


@takes_travel_minutes
@dataclass(frozen=True, eq=False)
class NetworkScenario(CityScenario):
    """What a network's episodes are drawn from. Derive a variant with `dataclasses.replace`.

    Stations, vehicles and visits are as in NetworkProblem. It also takes the keywords
    `travel_minutes` ([from, to]; by default from the positions, at `speed` km/h), `feed_ids`
    (the stations' ids in the operator's GBFS feed) and `timezone`.

    Args:
        name: for tables and plots.
        capacities: [stations], the docks.
        demand: a demand with a row for each station.
        vehicle_capacities: [vehicles].
        visit_epochs: [visits], in order.
        visit_stations: [visits].
        visit_vehicles: [visits].
        vehicle_loads: [vehicles], at the start. None, for one or for all, draws it uniformly.
        initial_stocks: [stations]. None, for one or for all, draws it uniformly from the middle
            half of the docks.
        epoch_minutes: an epoch's length; epoch 0 starts at midnight. None means no clock.
        costs: the prices; by default each lost request costs 1, and moves are free.
        station_ids: [stations], distinct. By default they are the stations' numbers.
        station_names: [stations].
        positions: [stations, 2], latitude and longitude; NaN where they are not known.
        visit_offsets: [visits], the minutes into its epoch at which a visit is made. They appear
            on drivers' sheets and in checks of driving times, and change no episode.
        routes_searched_until: the last recorded day that the search for these routes saw.
    """

    env_id: ClassVar[str] = NetworkProblem.env_id

    name: str
    capacities: Sequence[int]
    demand: Demand
    vehicle_capacities: Sequence[int] = ()
    visit_epochs: Sequence[int] = ()
    visit_stations: Sequence[int] = ()
    visit_vehicles: Sequence[int] = ()
    vehicle_loads: Sequence[int | None] | None = None
    initial_stocks: Sequence[int | None] | None = None
    epoch_minutes: int | None = None
    costs: Costs = DEFAULT_COSTS
    station_ids: Sequence[str] = ()
    station_names: Sequence[str] = ()
    positions: Any = None
    visit_offsets: Sequence[int] = ()
    routes_searched_until: str | None = None

    def __post_init__(self) -> None:
        docks = whole_array("capacities", self.capacities, 0, MAX_CAPACITY)
        vehicles = whole_array("vehicle_capacities", self.vehicle_capacities, 0, MAX_CAPACITY)
        self._check_demand(len(docks))
        stocks = [None] * len(docks) if self.initial_stocks is None else self.initial_stocks
        loads = [None] * len(vehicles) if self.vehicle_loads is None else self.vehicle_loads
        # One of its problems, with zeros for all that is drawn, is checked in its place.
        stations = (docks, [stock or 0 for stock in stocks], np.zeros(self.demand.shape, np.int8))
        visits = (self.visit_epochs, self.visit_stations, self.visit_vehicles)
        sample = NetworkProblem(*stations, vehicles, [load or 0 for load in loads], *visits)
        kept = ("capacities", "vehicle_capacities", "visit_epochs", "visit_stations")
        self._settle(
            **{name: tuple(getattr(sample, name).tolist()) for name in (*kept, "visit_vehicles")},
            initial_stocks=tuple(None if stock is None else int(stock) for stock in stocks),
            vehicle_loads=tuple(None if load is None else int(load) for load in loads),
        )
        self._settle_city(len(docks))
        if self.routes_searched_until is not None:
            day = parse_day("routes_searched_until", self.routes_searched_until)
            vars(self)["routes_searched_until"] = str(day)
        offsets = whole_array("visit_offsets", self.visit_offsets, 0, (self.epoch_minutes or 1) - 1)
        if len(offsets) not in (0, len(self.visit_epochs)):
            raise InputError("visit_offsets: give one for each visit, or none.")
        vars(self)["visit_offsets"] = tuple(offsets.tolist()) if offsets.any() else ()

    @classmethod
    def from_problem(cls, problem: NetworkProblem, name: str = "problem") -> "NetworkScenario":
        """The scenario that plays `problem` every episode."""
        fields = problem.to_dict()
        return cls(name, demand=FixedDemand(fields.pop("net_flow")), **fields)

    def problem_with(self, net_flow: Any, stocks: Any, loads: Any) -> NetworkProblem:
        """One of its days, with all that it leaves to chance filled in."""
        visits = (self.visit_epochs, self.visit_stations, self.visit_vehicles)
        vehicles = (self.vehicle_capacities, loads)
        return NetworkProblem(self.capacities, stocks, net_flow, *vehicles, *visits, self.costs)

    def visit_minute(self, visit: int) -> int:
        """From midnight. Without a clock, it is the visit's epoch."""
        offset = self.visit_offsets[visit] if self.visit_offsets else 0
        return self.visit_epochs[visit] * (self.epoch_minutes or 1) + offset

    def visit_label(self, visit: int) -> str:
        if self.epoch_minutes is None:
            return self.time_label(self.visit_epochs[visit])
        return clock_label(self.visit_minute(visit))

    def route(self, vehicle: int) -> list[int]:
        """The numbers of one vehicle's visits."""
        return list(np.flatnonzero(np.equal(self.visit_vehicles, vehicle)).tolist())


def known_network(scenario: NetworkScenario) -> NetworkProblem | None:
    """The one problem that a scenario plays, unless it leaves anything to chance."""
    stocks, loads = scenario.initial_stocks or (), scenario.vehicle_loads or ()
    if None in (*stocks, *loads) or not scenario.demand.is_fixed:
        return None
    return scenario.problem_with(scenario.demand.draw(0), stocks, loads)
