"""Solving and simulating a network."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import MAX_VALUE
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.network import lay_out, run_network
from bikeenv.kernels.network_solving import flow_decides_loss, solve_network
from bikeenv.model.costs import whole_prices
from bikeenv.model.simulation import Trajectory, checked_plan
from bikeenv.network.problem import NetworkProblem

_NO_PLAN = np.empty(0, np.int64)


class NetworkSolution:
    """An optimal plan: at each visit in order, the optimal intervention of least modulus.

    Attributes:
        loss: the requests that it loses. At the default prices, no plan loses fewer.
        cost: the least total cost, at the problem's prices.
        systemic_loss: what vehicles of unlimited load and room would still lose.
    """

    def __init__(self, problem: NetworkProblem) -> None:
        self._problem, self._prices = problem, whole_prices(problem.costs)[0]
        # The plan takes longer to find than its loss, so it waits until it is asked for.
        plan = _NO_PLAN
        if not flow_decides_loss(self._prices):
            plan = vars(self)["interventions"] = np.empty(len(problem.visit_epochs), np.int64)
        stockouts, surplus, self.systemic_loss = self._solve(plan)
        self.loss: int = stockouts + surplus
        moved = int(np.abs(plan).sum()) if len(plan) else 0
        self.cost: float = problem.costs.total(stockouts, surplus, moved)

    def _solve(self, plan: Ints) -> tuple[int, int, int]:
        problem = self._problem
        stations = (problem.capacities, problem.initial_stocks, problem.net_flow)
        vehicles = (problem.vehicle_capacities, problem.vehicle_loads, problem.listed_visits)
        return solve_network(*stations, *vehicles, self._prices, plan)

    @cached_property
    def interventions(self) -> NDArray[np.int64]:
        """[visits]: bikes unloaded at each visit; negative loads them."""
        plan = np.empty(len(self._problem.visit_epochs), np.int64)
        self._solve(plan)
        return plan

    def to_dict(self) -> dict[str, Any]:
        totals = {name: getattr(self, name) for name in ("loss", "cost", "systemic_loss")}
        return {"interventions": self.interventions.tolist(), **totals}

    def __repr__(self) -> str:
        return (
            f"NetworkSolution(interventions={self.interventions!r}, loss={self.loss}, "
            f"cost={self.cost})"
        )


def without_vehicle_limits(problem: NetworkProblem) -> NetworkProblem:
    plenty = np.full(len(problem.vehicle_capacities), MAX_VALUE)
    return replace(problem, vehicle_capacities=plenty, vehicle_loads=plenty // 2)


@dataclass(frozen=True, eq=False)
class NetworkTrajectory(Trajectory):
    """A Trajectory whose stock, surplus and stockout are [stations, epochs].

    Attributes:
        loads: [vehicles, epochs], the bikes on board at the end of each epoch.
        interventions: [visits], as they were applied.
    """

    loads: NDArray[np.int64] = field(kw_only=True)
    interventions: NDArray[np.int64] = field(kw_only=True)


def _run(problem: NetworkProblem, plan: Ints) -> tuple[Ints, int]:
    flows, loads = problem.net_flow, problem.vehicle_loads.copy()
    sizes = (problem.capacities, problem.vehicle_capacities, flows.shape[1])
    visits = lay_out(*sizes, problem.listed_visits, 0)[0]
    out = np.empty((3, *flows.shape), np.int64)
    stocks = problem.initial_stocks
    return out, run_network(visits, problem.capacities, stocks, flows, loads, plan, out)


def simulate_network(
    problem: NetworkProblem, interventions: ArrayLike | None = None
) -> NetworkTrajectory:
    wishes = checked_plan(interventions, len(problem.visit_epochs))
    plan = wishes.copy()
    out, i = _run(problem, plan)
    if i >= 0:
        vehicle = problem.visit_vehicles[i]
        load = problem.vehicle_loads[vehicle] - plan[:i] @ (problem.visit_vehicles[:i] == vehicle)
        raise InputError(
            f"interventions[{i}]: vehicle {vehicle} arrives with {load} bikes and holds "
            f"{problem.vehicle_capacities[vehicle]}, so {wishes[i]} is not possible."
        )
    unloaded = np.zeros((len(problem.vehicle_loads), out.shape[2]), np.int64)
    np.add.at(unloaded, (problem.visit_vehicles, problem.visit_epochs), plan)
    on_board = problem.vehicle_loads[:, None] - unloaded.cumsum(axis=1)
    totals = (out[0], out[1], out[2], int(np.abs(plan).sum()), problem.costs)
    return NetworkTrajectory(*totals, loads=on_board, interventions=plan)


def nearest_real_plan(problem: NetworkProblem, wishes: Ints) -> Ints:
    """Each intervention cut down to what its vehicle and its station then allow."""
    plan = wishes.copy()
    _run(problem, plan)
    return plan
