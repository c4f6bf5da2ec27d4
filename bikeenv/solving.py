"""Solving and simulating a problem of either kind: one station, or a network."""

from collections.abc import Iterable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from bikeenv.errors import InputError, check_choice
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import default_threads, run_in_parts
from bikeenv.model.problem import Problem
from bikeenv.model.simulation import Trajectory, simulate_station
from bikeenv.model.solver import (
    STRATEGIES,
    Solution,
    Solutions,
    Strategy,
    solve_station,
    solve_stations,
)
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.solver import (
    NetworkSolution,
    NetworkTrajectory,
    simulate_network,
    without_vehicle_limits,
)


@overload
def solve(problem: Problem, strategy: Strategy = ..., *, capacitated: bool = ...) -> Solution: ...
@overload
def solve(
    problem: NetworkProblem, strategy: Strategy = ..., *, capacitated: bool = ...
) -> NetworkSolution: ...
def solve(
    problem: Problem | NetworkProblem, strategy: Strategy = "late", *, capacitated: bool = True
) -> Solution | NetworkSolution:
    """Find a plan of least cost.

    Args:
        problem: one station, or a network.
        strategy: which optimal plan. "late" takes the optimal intervention of least modulus at
            each visit. "soon", for one station only, takes the one that would lose least if no
            later vehicle acted.
        capacitated: False lifts the vehicles' limits.

    Examples:
        >>> solution = solve(bikeenv.Problem(10, 5, [0, 1, -8, -4], [0, 2], [4, 1], [6, 3]))
        >>> solution.interventions.tolist(), solution.loss  # One intervention for each visit.
        ([4, 1], 1)
    """
    if isinstance(problem, Problem) and strategy in STRATEGIES:
        return solve_station(problem, strategy, capacitated)
    _check(strategy, problem)
    assert isinstance(problem, NetworkProblem)
    return NetworkSolution(problem if capacitated else without_vehicle_limits(problem))


def _check(strategy: str, problem: object) -> None:
    check_choice("strategy", strategy, STRATEGIES)
    if not isinstance(problem, Problem | NetworkProblem):
        raise InputError(
            f"problem: must be a bikeenv.Problem or NetworkProblem, not {type(problem).__name__}."
        )
    if strategy != "late" and isinstance(problem, NetworkProblem):
        raise InputError(f"strategy: a network has only the strategy 'late', not {strategy!r}.")


def solve_many(
    problems: Iterable[Problem | NetworkProblem],
    strategy: Strategy = "late",
    *,
    capacitated: bool = True,
    threads: int | None = None,
) -> Solutions:
    """`solve` for problems of any sizes in one call, on all cores unless `threads` is given."""
    batch: list[Any] = list(problems)
    check_choice("strategy", strategy, STRATEGIES)
    threads = default_threads() if threads is None else whole_number("threads", threads, 1, 1024)
    if all(isinstance(problem, Problem) for problem in batch):
        return solve_stations(batch, strategy, capacitated, threads)
    solutions: list[Any] = [None] * len(batch)

    def solve_part(first: int, stop: int) -> None:
        solutions[first:stop] = [
            solve(p, strategy, capacitated=capacitated) for p in batch[first:stop]
        ]

    run_in_parts(solve_part, len(batch), min(threads, len(batch)))
    losses = np.array([[solution.loss, solution.systemic_loss] for solution in solutions])
    return Solutions(losses.T, solutions.__getitem__)


@overload
def simulate(problem: Problem, interventions: ArrayLike | None = ...) -> Trajectory: ...
@overload
def simulate(
    problem: NetworkProblem, interventions: ArrayLike | None = ...
) -> NetworkTrajectory: ...
def simulate(
    problem: Problem | NetworkProblem, interventions: ArrayLike | None = None
) -> Trajectory:
    """Play one intervention per visit (positive unloads), or none at all by default.

    One beyond its vehicle's limits is an error. In a network only real bikes move, so one that
    asks for more bikes or docks than the station has in that epoch is cut down to those.

    Examples:
        >>> day = bikeenv.Problem(10, 5, [0, 1, -8, -4], [0, 2], [4, 1], [6, 3])
        >>> simulate(day, [4, 1]).stock.tolist()  # After each epoch.
        [9, 10, 3, 0]
    """
    if isinstance(problem, Problem):
        return simulate_station(problem, interventions)
    _check("late", problem)
    return simulate_network(problem, interventions)
