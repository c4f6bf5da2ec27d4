"""A station, its schedule and its demand: everything from which episodes are drawn."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_array, whole_number
from bikeenv.model.costs import DEFAULT_COSTS, Costs, as_costs
from bikeenv.model.counts import MINUTES_PER_DAY
from bikeenv.model.problem import Problem
from bikeenv.scenarios.demand import Demand, FixedDemand
from bikeenv.scenarios.recorded import RecordedDemand

# Each bike of capacity is one more action.
MAX_CAPACITY = 100_000


@dataclass(frozen=True, eq=False)
class Scenario:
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
        if not isinstance(self.demand, Demand):
            raise InputError(
                "demand: must be a PoissonDemand, RecordedDemand, FixedDemand, "
                "or a GeneratedDemand around your own function."
            )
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
        vars(self).update(
            capacity=sample.capacity,
            visit_epochs=tuple(sample.visit_epochs.tolist()),
            vehicle_capacities=tuple(capacities.tolist()),
            vehicle_loads=tuple(None if load is None else int(load) for load in loads),
            initial_stock=None if self.initial_stock is None else sample.initial_stock,
            epoch_minutes=self._checked_epoch_minutes(),
            costs=as_costs(self.costs),
            _identity=uuid.uuid4().hex,
        )

    def _checked_epoch_minutes(self) -> int | None:
        minutes = self.epoch_minutes
        if minutes is not None:
            minutes = whole_number("epoch_minutes", minutes, 1, MINUTES_PER_DAY)
        if not isinstance(self.demand, RecordedDemand):
            return minutes
        recorded = self.demand.counts.epoch_minutes
        if minutes not in (None, recorded):
            raise InputError(f"epoch_minutes: is {minutes}, but the counts have {recorded}.")
        return recorded

    @classmethod
    def from_problem(cls, problem: Problem, name: str = "problem") -> "Scenario":
        """The scenario that plays `problem` every episode."""
        fields = problem.to_dict()
        return cls(name, demand=FixedDemand(fields.pop("net_flow")), **fields)

    def time_label(self, epoch: int) -> str:
        """When an epoch starts: "06:00", or "epoch 24" without a clock."""
        if self.epoch_minutes is None:
            return f"epoch {epoch}"
        hours, minutes = divmod(epoch * self.epoch_minutes, 60)
        return f"{hours:02d}:{minutes:02d}"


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
