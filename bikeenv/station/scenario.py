"""A station, its schedule and its demand: everything from which episodes are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bikeenv.inputs.checks import whole_array, whole_number
from bikeenv.model.costs import DEFAULT_COSTS, Costs
from bikeenv.model.problem import Problem
from bikeenv.scenarios.demand import Demand, FixedDemand
from bikeenv.scenarios.scenario import MAX_CAPACITY, BaseScenario


@dataclass(frozen=True, eq=False)
class Scenario(BaseScenario):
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

    Examples:
        >>> rates = bikeenv.PoissonDemand(rentals=[0, 9, 2, 1], returns=[1, 2, 9, 0])  # [epochs]
        >>> harbour = Scenario("harbour", 20, rates, visit_epochs=[1], vehicle_capacities=[12])
        >>> bikeenv.OneStationEnv(harbour).reset(seed=0)[0].shape
        (15,)
    """

    env_id: ClassVar[str] = Problem.env_id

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
    if stock is None or drawn or not demand.is_fixed:
        return None
    visits = (scenario.visit_epochs, loads, scenario.vehicle_capacities)
    return Problem(scenario.capacity, stock, demand.draw(0), *visits, scenario.costs)
