"""What to check against: the paper's own algorithms and its MILP, which are slower routes to the
optimum of `bikeenv.solve`, and a bound on the regret of policies on a network."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels import paper
from bikeenv.loading import load_as
from bikeenv.model.costs import whole_prices
from bikeenv.model.problem import Problem
from bikeenv.network.formats import NetworkLike
from bikeenv.network.kind import NETWORK
from bikeenv.network.problem import NetworkProblem, as_network
from bikeenv.network.solver import nearest_real_plan
from bikeenv.solving import simulate, solve
from bikeenv.vector import make_vector_env

__all__ = [
    "IntervalOptimum",
    "LeastRegret",
    "Plan",
    "global_backward",
    "least_regret",
    "solve_milp",
    "vehicle_intervention",
]

MAX_MILP_EPOCHS = MAX_EPISODES = 10**6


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
    idle = (null.stock[span], null.surplus[span], null.stockout[span])
    vehicle = (problem.vehicle_loads[visit], problem.vehicle_capacities[visit])
    return IntervalOptimum(*paper.vehicle_intervention(problem.capacity, *idle, *vehicle))


def global_backward(problem: Problem) -> Plan:
    """Global-Backward: the optimal plan that recovers each loss as late as possible.

    It takes no notice of prices, but stays optimal while a move costs no more than a lost request.
    """
    null = simulate(problem)
    interventions = np.empty(len(problem.visit_epochs), np.int64)
    idle = (null.stock, null.surplus, null.stockout)
    visits = (problem.visit_epochs, problem.vehicle_loads, problem.vehicle_capacities)
    loss = paper.global_backward(problem.capacity, *idle, *visits, interventions)
    return Plan(interventions, loss, simulate(problem, interventions).cost)


def solve_milp(problem: Problem | NetworkProblem, *, relaxed: bool = False) -> Plan:
    """The paper's MILP, or its linear relaxation, solved by HiGHS.

    For a network it has the same rows for each station, and carries each vehicle's load from one
    visit to the next. It shares none of `solve`'s reductions.
    """
    from scipy import optimize, sparse

    network = as_network(problem)
    stations, epochs = network.net_flow.shape
    cells, visits = stations * epochs, len(network.visit_epochs)
    whole_number("net_flow: the number of epochs for the MILP", cells, 1, MAX_MILP_EPOCHS)
    # Variables: stock, surplus and stockout by station and epoch, then by visit the bikes that are
    # unloaded, those that are loaded, and the load that the vehicle leaves with.
    # In each epoch, stock - previous stock + surplus - stockout - intervention = flow.
    identity, by_visit = sparse.eye_array(cells, format="csc"), sparse.eye_array(visits)
    change = identity - sparse.kron(sparse.eye_array(stations), sparse.eye_array(epochs, k=-1))
    calls = identity[:, network.visit_stations * epochs + network.visit_epochs]
    flow = network.net_flow.astype(float)
    flow[:, 0] += network.initial_stocks
    # At each visit, load - previous load + intervention = 0.
    previous, brought = sparse.lil_array((visits, visits)), np.zeros(visits)
    latest: dict[int, int] = {}
    for visit, vehicle in enumerate(network.visit_vehicles.tolist()):
        if vehicle in latest:
            previous[visit, latest[vehicle]] = 1
        else:
            brought[visit] = network.vehicle_loads[vehicle]
        latest[vehicle] = visit
    rows = [
        [change, identity, -identity, -calls, calls, None],
        [None, None, None, by_visit, -by_visit, by_visit - previous],
    ]
    (stockout, surplus, move), unit = whole_prices(network.costs)
    sizes, totals = [cells, cells, cells, 2 * visits, visits], np.append(flow, brought)
    holds = np.tile(network.vehicle_capacities[network.visit_vehicles], 3)
    most = [network.capacities.repeat(epochs), np.full(2 * cells, np.inf), holds]
    result = optimize.milp(
        c=np.repeat([0, surplus, stockout, move, 0], sizes),
        constraints=optimize.LinearConstraint(sparse.block_array(rows), totals, totals),
        bounds=optimize.Bounds(0, np.concatenate(most)),
        integrality=np.repeat([0, 0, 0, int(not relaxed), 0], sizes),
        options={"mip_rel_gap": 0},
    )
    if not result.success:
        raise RuntimeError(f"HiGHS found no optimum: {result.message}")
    unloaded, loaded, _ = np.rint(result.x[3 * cells :]).astype(np.int64).reshape(3, visits)
    plan = unloaded - loaded
    if isinstance(problem, NetworkProblem):  # Where prices tie, it may move bikes that are absent.
        plan = nearest_real_plan(problem, plan)
    return Plan(plan, simulate(problem, plan).loss, round(result.fun) / unit)


class LeastRegret(NamedTuple):
    """An estimate of a lower bound, with the ends of its 95% interval."""

    mean: float
    low: float
    high: float


def least_regret(scenario: NetworkLike, episodes: int = 1000, seed: int = 0) -> LeastRegret:
    """A lower bound on the mean regret of every policy that cannot see the future.

    It is for a network with Poisson demand, at any prices. The best policy may have more regret.

    Args:
        episodes: the days that are drawn to estimate it, each with a small linear programme.
    """
    from scipy import special

    from bikeenv.network.bound import least_costs

    network, count = load_as(NETWORK, scenario), whole_number("episodes", episodes, 2, MAX_EPISODES)
    env, optima = make_vector_env(1, network, foresight="none"), []

    def days() -> Iterator[NetworkProblem]:
        for episode in range(count):
            env.reset(seed=None if episode else seed)
            optima.append(solve(day := env.batch.problem()).cost)
            yield day

    regrets = least_costs(network, days(), whole_number("seed", seed, 0, 2**63)) - optima
    margin = special.stdtrit(count - 1, 0.975) * regrets.std(ddof=1) / count**0.5
    mean = float(regrets.mean())
    return LeastRegret(*(max(0.0, float(mean + offset)) for offset in (0, -margin, margin)))
