"""Playing a plan epoch by epoch."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_array
from bikeenv.kernels.model import run_horizon, vehicle_limits
from bikeenv.model.costs import DEFAULT_COSTS, Costs
from bikeenv.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The stock at the end of each epoch, and the returns and rentals lost in it."""

    stock: NDArray[np.int64]
    surplus: NDArray[np.int64]
    stockout: NDArray[np.int64]
    bikes_moved: int = 0
    costs: Costs = DEFAULT_COSTS

    @property
    def loss(self) -> int:
        """The lost requests."""
        return int(self.surplus.sum() + self.stockout.sum())

    @property
    def cost(self) -> float:
        """The lost requests and the moved bikes, at the problem's prices."""
        return self.costs.total(int(self.stockout.sum()), int(self.surplus.sum()), self.bikes_moved)


def checked_plan(interventions: ArrayLike | None, visits: int) -> NDArray[np.int64]:
    given = np.zeros(visits) if interventions is None else interventions
    plan = whole_array("interventions", given)
    if len(plan) != visits:
        raise InputError(f"interventions: got {len(plan)} for {visits} visits. Give one for each.")
    return plan


def simulate_station(problem: Problem, interventions: ArrayLike | None = None) -> Trajectory:
    plan = checked_plan(interventions, len(problem.visit_epochs))
    least, most = vehicle_limits(problem.vehicle_loads, problem.vehicle_capacities)
    if (infeasible := (plan < least) | (plan > most)).any():
        i = infeasible.argmax()
        raise InputError(
            f"interventions[{i}]: this vehicle allows {least[i]} to {most[i]}, not {plan[i]}."
        )
    out = np.empty((3, len(problem.net_flow)), np.int64)
    run_horizon(
        problem.capacity, problem.initial_stock, problem.net_flow, problem.visit_epochs, plan, out
    )
    return Trajectory(out[0], out[1], out[2], int(np.abs(plan).sum()), problem.costs)
