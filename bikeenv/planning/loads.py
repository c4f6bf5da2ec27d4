"""The loads that vehicles should bring, and the worth of one more bike, place or dock."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.loading import load_as
from bikeenv.model.costs import whole_prices
from bikeenv.model.problem import Problem
from bikeenv.model.solver import solve_station
from bikeenv.planning.samples import Proposal, Sample, assess, check_work
from bikeenv.station.formats import ScenarioLike
from bikeenv.station.kind import STATION
from bikeenv.station.scenario import Scenario, known_problem


@dataclass(frozen=True, eq=False)
class Savings:
    """The cost saved per day by one more unit. At the default prices, that is lost requests.

    Attributes:
        bike: [visits], if that vehicle had one more bike to give, and the same free room.
        room: [visits], if it had one more free place, and the same load.
        dock: if the station had one more dock, empty at the start.
    """

    bike: NDArray[np.float64]
    room: NDArray[np.float64]
    dock: float


def marginal_savings(source: ScenarioLike) -> Savings:
    sample = Sample(load_as(STATION, source))
    vehicles = np.array(sample.scenario.vehicle_capacities, np.int64)
    check_work(2 * len(vehicles) * sample.flows.size)
    present, unit = sample.costs().mean(), whole_prices(sample.scenario.costs)[1]

    def saved(**changes: Any) -> float:
        return float(present - sample.costs(**changes).mean()) / unit

    ones = [np.arange(len(vehicles)) == visit for visit in range(len(vehicles))]
    bike = [saved(loads=sample.loads + one, vehicles=vehicles + one) for one in ones]
    room = [saved(vehicles=vehicles + one) for one in ones]
    return Savings(np.array(bike), np.array(room), saved(docks=1))


def best_loads(source: ScenarioLike) -> Proposal:
    """For one day, loads that allow the least cost, each just what its vehicle unloads.
    For many days, one fixed load for each visit, found by local search."""
    scenario = load_as(STATION, source)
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
    least, improved = sample.costs(loads=loads).sum(), True
    while improved:
        improved = False
        for visit, vehicle in enumerate(vehicles):
            for load in range(vehicle + 1):
                trial = np.where(np.arange(len(loads)) == visit, load, loads)
                if (cost := sample.costs(loads=trial).sum()) < least:
                    loads, least, improved = trial, cost, True
    return list(loads.tolist())
