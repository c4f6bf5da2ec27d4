"""When vehicles should call."""

from dataclasses import replace

import numpy as np

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.model import vehicle_limits
from bikeenv.kernels.planning import best_visit_epochs
from bikeenv.model.problem import Problem
from bikeenv.planning.loads import best_loads
from bikeenv.planning.samples import Proposal, Sample, assess, check_work
from bikeenv.scenarios.formats import ScenarioLike, load_station
from bikeenv.scenarios.scenario import MAX_CAPACITY, Scenario, known_problem

MAX_VISITS = 100
MAX_TABLE_ENTRIES = 2 * 10**8


def best_schedules(
    source: ScenarioLike,
    visits: int,
    *,
    vehicle_capacity: int | None = None,
    vehicle_load: int | None = None,
) -> list[Proposal]:
    """The best times for 0, 1, ... `visits` visits by one kind of vehicle: entry k has k.

    Args:
        vehicle_capacity: by default that of the source's largest vehicle.
        vehicle_load: by default the load that the source's vehicles share. Where they share
            none, one known day gets the best loads, and many days get random ones.
    """
    scenario = load_station(source)
    visits = whole_number("visits", visits, 0, min(MAX_VISITS, scenario.demand.epochs))
    if vehicle_capacity is None and not scenario.visit_epochs:
        raise InputError("vehicle_capacity: there is no vehicle to take it from. Give one.")
    capacity = max(scenario.vehicle_capacities) if vehicle_capacity is None else vehicle_capacity
    capacity, load = whole_number("vehicle_capacity", capacity, 0, MAX_CAPACITY), vehicle_load
    if load is None and len(shared := set(scenario.vehicle_loads or ())) == 1:
        load = shared.pop()
    load = None if load is None else whole_number("vehicle_load", load, 0, capacity)

    def served(epochs: list[int], load: int | None) -> Scenario:
        vehicles, loads = [capacity] * len(epochs), [load] * len(epochs)
        return replace(
            scenario, visit_epochs=epochs, vehicle_capacities=vehicles, vehicle_loads=loads
        )

    if (problem := known_problem(scenario)) is None:
        found = _searched(served(list(range(visits)), load), list(scenario.visit_epochs))
        return [assess(served(epochs, load)) for epochs in found]
    limits = (-capacity, capacity) if load is None else vehicle_limits(load, capacity)
    finish = best_loads if load is None else assess
    return [finish(served(epochs, load or 0)) for epochs in _exact(problem, visits, *limits)]


def _exact(problem: Problem, visits: int, least: int, most: int) -> list[list[int]]:
    entries = (len(problem.net_flow) + 1) * (visits + 1) * (problem.capacity + 1)
    if entries > MAX_TABLE_ENTRIES:
        raise InputError(
            f"visits: epochs x visits x docks is over {MAX_TABLE_ENTRIES:,}. Use fewer."
        )
    check_work(4 * entries * (most - least + 1))
    epochs = np.zeros((visits + 1, visits), np.int64)
    best_visit_epochs(
        problem.capacity, problem.initial_stock, problem.net_flow, least, most, epochs
    )
    return [row[:count].tolist() for count, row in enumerate(epochs)]


def _searched(scenario: Scenario, present: list[int]) -> list[list[int]]:
    """Add the best visit to the last schedule, then move one visit at a time while that helps.
    The present schedule is a second start, so the result is no worse on the training days."""
    visits, horizon = len(scenario.visit_epochs), scenario.demand.epochs
    sample = Sample(scenario)
    check_work(visits * (visits + 1) * horizon * sample.flows.size)

    def loss(epochs: list[int]) -> int:
        return int(sample.losses(epochs).sum())

    def with_best_visit(epochs: list[int]) -> list[int]:
        free = (epoch for epoch in range(horizon) if epoch not in epochs)
        return min((sorted([*epochs, epoch]) for epoch in free), key=loss)

    def descend(epochs: list[int]) -> list[int]:
        visit = failures = 0
        while failures < len(epochs):
            moved = with_best_visit(epochs[:visit] + epochs[visit + 1 :])
            epochs, failures = (moved, 0) if loss(moved) < loss(epochs) else (epochs, failures + 1)
            visit = (visit + 1) % len(epochs)
        return epochs

    found: list[list[int]] = [[]]
    for count in range(1, visits + 1):
        starts = [with_best_visit(found[-1])] + [present] * (count == len(present))
        found.append(min(map(descend, starts), key=loss))
    return found
