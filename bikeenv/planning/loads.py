"""The loads that vehicles should bring, and the worth of one more bike, place or dock."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bikeenv.model.problem import Problem
from bikeenv.model.solver import solve_station
from bikeenv.planning.samples import Proposal, Sample, assess, check_work
from bikeenv.scenarios.formats import ScenarioLike, load_station
from bikeenv.scenarios.scenario import Scenario, known_problem


@dataclass(frozen=True, eq=False)
class Savings:
    """Requests saved per day by one more unit, with all else as it is.

    Attributes:
        bike: [visits], if that vehicle had one more bike to give, and the same free room.
        room: [visits], if it had one more free place, and the same load.
        dock: if the station had one more dock, empty at the start.
    """

    bike: NDArray[np.float64]
    room: NDArray[np.float64]
    dock: float


def marginal_savings(source: ScenarioLike) -> Savings:
    sample = Sample(load_station(source))
    vehicles = np.array(sample.scenario.vehicle_capacities, np.int64)
    check_work(2 * len(vehicles) * sample.flows.size)
    loss, (bike, room) = sample.losses().mean(), np.zeros((2, len(vehicles)))
    for visit in range(len(vehicles)):
        one = np.arange(len(vehicles)) == visit
        bike[visit] = loss - sample.losses(loads=sample.loads + one, vehicles=vehicles + one).mean()
        room[visit] = loss - sample.losses(vehicles=vehicles + one).mean()
    return Savings(bike, room, float(loss - sample.losses(docks=1).mean()))


def best_loads(source: ScenarioLike) -> Proposal:
    """For one day, loads that allow the least loss, each just what its vehicle unloads.
    For many days, one fixed load for each visit, found by local search."""
    scenario = load_station(source)
    problem = known_problem(scenario)
    loads = _exact_loads(problem) if problem else _searched_loads(scenario)
    return assess(replace(scenario, vehicle_loads=loads))


def _exact_loads(problem: Problem) -> list[int]:
    # With its load free, a vehicle can give or take its whole capacity.
    vehicles = problem.vehicle_capacities
    free = replace(problem, vehicle_loads=vehicles, vehicle_capacities=2 * vehicles)
    return list(np.maximum(solve_station(free).interventions, 0).tolist())


def _searched_loads(scenario: Scenario) -> list[int]:
    sample, vehicles = Sample(scenario), scenario.vehicle_capacities
    check_work(4 * sum(vehicles) * sample.flows.size)
    loads = np.rint(sample.loads.mean(axis=0)).astype(np.int64)
    least, improved = sample.losses(loads=loads).sum(), True
    while improved:
        improved = False
        for visit, vehicle in enumerate(vehicles):
            for load in range(vehicle + 1):
                trial = np.where(np.arange(len(loads)) == visit, load, loads)
                if (loss := sample.losses(loads=trial).sum()) < least:
                    loads, least, improved = trial, loss, True
    return list(loads.tolist())
