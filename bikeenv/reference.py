"""The paper's own algorithms and its MILP: slower routes to the optimum of `bikeenv.solve`."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels import paper
from bikeenv.kernels.model import vehicle_limits
from bikeenv.model.costs import whole_prices
from bikeenv.model.problem import Problem
from bikeenv.model.simulation import simulate

__all__ = ["IntervalOptimum", "Plan", "global_backward", "solve_milp", "vehicle_intervention"]

MAX_MILP_EPOCHS = 10**6


class _Plan(NamedTuple):
    interventions: NDArray[np.int64]
    loss: int


class Plan(_Plan):
    """A pair of interventions and their loss. Its attribute `cost` is at the problem's prices."""

    cost: float

    def __new__(
        cls, interventions: NDArray[np.int64], loss: int, cost: float | None = None
    ) -> Self:
        plan = super().__new__(cls, interventions, loss)
        plan.cost = loss if cost is None else cost
        return plan


class IntervalOptimum(NamedTuple):
    """Optimal interventions of least modulus and their losses, with and without vehicle limits."""

    intervention: int
    loss: int
    uncapacitated_intervention: int
    uncapacitated_loss: int


def vehicle_intervention(problem: Problem, visit: int = 0) -> IntervalOptimum:
    """Vehicle-Intervention on the epochs from one visit to the next, if no other vehicle acts."""
    if not len(problem.visit_epochs):
        raise InputError("visit_epochs: Vehicle-Intervention needs a visit.")
    visit = whole_number("visit", visit, 0, len(problem.visit_epochs) - 1)
    edges = np.append(problem.visit_epochs, len(problem.net_flow))
    span = slice(edges[visit], edges[visit + 1])
    null = simulate(problem)
    return IntervalOptimum(
        *paper.vehicle_intervention(
            problem.capacity,
            null.stock[span],
            null.surplus[span],
            null.stockout[span],
            problem.vehicle_loads[visit],
            problem.vehicle_capacities[visit],
        )
    )


def global_backward(problem: Problem) -> Plan:
    """Global-Backward: the optimal plan that recovers each loss as late as possible.

    It takes no notice of prices, but stays optimal while a move costs no more than a lost request.
    """
    null = simulate(problem)
    interventions = np.empty(len(problem.visit_epochs), np.int64)
    loss = paper.global_backward(
        problem.capacity,
        null.stock,
        null.surplus,
        null.stockout,
        problem.visit_epochs,
        problem.vehicle_loads,
        problem.vehicle_capacities,
        interventions,
    )
    return Plan(interventions, loss, simulate(problem, interventions).cost)


def solve_milp(problem: Problem, *, relaxed: bool = False) -> Plan:
    """The paper's MILP, or its linear relaxation, solved by HiGHS."""
    from scipy import optimize, sparse

    epochs, visits = len(problem.net_flow), len(problem.visit_epochs)
    whole_number("net_flow: the number of epochs for the MILP", epochs, 1, MAX_MILP_EPOCHS)
    # Variables: stock, surplus and stockout by epoch, then the bikes unloaded and loaded at each
    # visit. In each epoch, stock - previous stock + surplus - stockout - intervention = flow.
    identity = sparse.eye_array(epochs, format="csc")
    change, calls = identity - sparse.eye_array(epochs, k=-1), identity[:, problem.visit_epochs]
    balance = sparse.hstack([change, identity, -identity, -calls, calls])
    flow = problem.net_flow.astype(float)
    flow[0] += problem.initial_stock
    least, most = vehicle_limits(problem.vehicle_loads, problem.vehicle_capacities)
    (stockout, surplus, move), unit = whole_prices(problem.costs)
    sizes = [epochs, epochs, epochs, 2 * visits]
    by_epoch = np.repeat([problem.capacity, np.inf, np.inf], epochs)
    result = optimize.milp(
        c=np.repeat([0, surplus, stockout, move], sizes),
        constraints=optimize.LinearConstraint(balance, flow, flow),
        bounds=optimize.Bounds(0, np.concatenate([by_epoch, most, -least])),
        integrality=np.repeat([0, 0, 0, int(not relaxed)], sizes),
        options={"mip_rel_gap": 0},
    )
    if not result.success:
        raise RuntimeError(f"HiGHS found no optimum: {result.message}")
    unloaded, loaded = np.rint(result.x[3 * epochs :]).astype(np.int64).reshape(2, visits)
    plan = unloaded - loaded
    return Plan(plan, simulate(problem, plan).loss, round(result.fun) / unit)
