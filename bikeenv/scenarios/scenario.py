"""A station, its schedule and its demand: everything from which episodes are drawn."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_array, whole_number
from bikeenv.model.costs import DEFAULT_COSTS, Costs, as_costs
from bikeenv.model.counts import MINUTES_PER_DAY
from bikeenv.model.problem import Problem
from bikeenv.scenarios.clock import clock_label
from bikeenv.scenarios.demand import Demand, FixedDemand
from bikeenv.scenarios.recorded import RecordedDemand

# Each bike of capacity is one more action.
MAX_CAPACITY = 100_000


class Timetable:
    """What scenarios of every kind have: demand, visits on a clock, and prices.

    Attributes:
        env_id: of the environment that plays it.
    """

    env_id: ClassVar[str]
    if TYPE_CHECKING:
        name: str
        demand: Demand
        visit_epochs: Sequence[int]
        vehicle_capacities: Sequence[int]
        epoch_minutes: int | None
        costs: Costs

    def _check_demand(self, stations: int | None) -> None:
        if not isinstance(self.demand, Demand):
            raise InputError(
                "demand: must be a PoissonDemand, RecordedDemand, FixedDemand, "
                "or a GeneratedDemand around your own function."
            )
        if self.demand.stations != stations:
            has, needs = (
                "a single station" if n is None else f"a network of {n} station(s)"
                for n in (self.demand.stations, stations)
            )
            raise InputError(f"demand: is that of {has}, but the scenario is {needs}.")

    def _settle(self, **fields: Any) -> None:
        """Replace the fields by their checked values."""
        minutes = self.epoch_minutes
        if minutes is not None:
            minutes = whole_number("epoch_minutes", minutes, 1, MINUTES_PER_DAY)
        if isinstance(self.demand, RecordedDemand):
            recorded = self.demand.counts.epoch_minutes
            if minutes not in (None, recorded):
                raise InputError(f"epoch_minutes: is {minutes}, but the counts have {recorded}.")
            minutes = recorded
        costs = as_costs(self.costs)
        vars(self).update(fields, epoch_minutes=minutes, costs=costs, _identity=uuid.uuid4().hex)

    def time_label(self, epoch: int) -> str:
        """When an epoch starts: "06:00", or "epoch 24" without a clock."""
        if self.epoch_minutes is None:
            return f"epoch {epoch}"
        return clock_label(epoch * self.epoch_minutes)


@dataclass(frozen=True, eq=False)
class Scenario(Timetable):
    """What episodes are drawn from. Derive a variant with `dataclasses.replace`.

    Args:
        name: for tables and plots.
        capacity: the station's docks.
        demand: a PoissonDemand, RecordedDemand, GeneratedDemand or FixedDemand.
        visit_epochs: the epochs in which a vehicle calls, increasing.
        vehicle_capacities: one for each visit.
        vehicle_loads: one for each visit. None, for one load or for all, draws it uniformly.
        initial_stock: None draws it uniformly from 0 to the capacity.
        epoch_minutes: an epoch's length; epoch 0 starts at midnight. None means no clock.
        costs: the prices; by default each lost request costs 1, and moves are free.
    """

    env_id: ClassVar[str] = "bikeenv/OneStation-v0"

    name: str
    capacity: int
    demand: Demand
    visit_epochs: Sequence[int]
    vehicle_capacities: Sequence[int]
    vehicle_loads: Sequence[int | None] | None = None
    initial_stock: int | None = None
    epoch_minutes: int | None = None
    costs: Costs = DEFAULT_COSTS

    def __post_init__(self) -> None:
        self._check_demand(None)
        capacities = whole_array("vehicle_capacities", self.vehicle_capacities, 0, MAX_CAPACITY)
        loads = [None] * len(capacities) if self.vehicle_loads is None else self.vehicle_loads
        # One of its problems, with zeros for all that is drawn, is checked in its place.
        sample = Problem(
            whole_number("capacity", self.capacity, 0, MAX_CAPACITY),
            0 if self.initial_stock is None else self.initial_stock,
            np.zeros(self.demand.epochs, np.int64),
            self.visit_epochs,
            [0 if load is None else load for load in loads],
            capacities,
        )
        self._settle(
            capacity=sample.capacity,
            visit_epochs=tuple(sample.visit_epochs.tolist()),
            vehicle_capacities=tuple(capacities.tolist()),
            vehicle_loads=tuple(None if load is None else int(load) for load in loads),
            initial_stock=None if self.initial_stock is None else sample.initial_stock,
        )

    @classmethod
    def from_problem(cls, problem: Problem, name: str = "problem") -> "Scenario":
        """The scenario that plays `problem` every episode."""
        fields = problem.to_dict()
        return cls(name, demand=FixedDemand(fields.pop("net_flow")), **fields)


def known_problem(scenario: Scenario) -> Problem | None:
    """The one problem that a scenario plays, unless it leaves anything to chance."""
    stock, demand = scenario.initial_stock, scenario.demand
    loads = [load for load in scenario.vehicle_loads or () if load is not None]
    drawn = len(loads) < len(scenario.visit_epochs)
    if stock is None or drawn or not isinstance(demand, FixedDemand):
        return None
    visits = (scenario.visit_epochs, loads, scenario.vehicle_capacities)
    return Problem(scenario.capacity, stock, demand.net_flow, *visits, scenario.costs)


def identity(scenario: object) -> str:
    """The same for a scenario and its copies, such as those that other processes send back."""
    return str(vars(scenario).setdefault("_identity", uuid.uuid4().hex))
