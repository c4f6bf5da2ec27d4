"""When vehicles should call."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.model import vehicle_limits
from bikeenv.kernels.planning import best_visit_epochs, costs_of_one_more_visit
from bikeenv.loading import load_as
from bikeenv.model.costs import whole_prices
from bikeenv.model.problem import Problem
from bikeenv.planning.loads import best_loads
from bikeenv.planning.samples import Proposal, Sample, assess, check_work
from bikeenv.scenarios.clock import gap_in_epochs, spread_out, working_epochs
from bikeenv.scenarios.scenario import MAX_CAPACITY
from bikeenv.station.formats import ScenarioLike
from bikeenv.station.kind import STATION
from bikeenv.station.scenario import Scenario, known_problem

MAX_VISITS = 100
MAX_TABLE_ENTRIES = 2 * 10**8
_DAYTIME = range(5, 22)


class _Shift(NamedTuple):
    """The epochs in which a vehicle may call, and how many epochs apart its visits must be."""

    epochs: list[int]
    gap: int

    def allows(self, epochs: list[int]) -> bool:
        return set(epochs) <= set(self.epochs) and bool((np.diff(epochs) >= self.gap).all())

    def free(self, horizon: int, taken: list[int]) -> NDArray[np.bool_]:
        """[epochs]: where one more visit may go."""
        free = np.zeros(horizon, bool)
        free[self.epochs] = True
        for epoch in taken:
            free[max(0, epoch - self.gap + 1) : epoch + self.gap] = False
        return free


def best_schedules(
    source: ScenarioLike,
    visits: int,
    *,
    vehicle_capacity: int | None = None,
    vehicle_load: int | None = None,
    hours: str | None = None,
    min_gap: int | None = None,
    on_progress: Callable[[float], None] = lambda done: None,
) -> list[Proposal]:
    """The best times for 0, 1, ... `visits` visits by one kind of vehicle: entry k has k.

    Args:
        vehicle_capacity: by default that of the source's largest vehicle.
        vehicle_load: by default the load that the source's vehicles share. Where they share
            none, one known day gets the best loads, and many days get random ones.
        hours: when visits may start, such as "06:00-20:00"; by default at any time.
        min_gap: the least number of minutes between two visits.
        on_progress: is called with the share of the search that is done.
    """
    scenario = load_as(STATION, source)
    visits = whole_number("visits", visits, 0, min(MAX_VISITS, scenario.demand.epochs))
    minutes, horizon = scenario.epoch_minutes, scenario.demand.epochs
    shift = _Shift(working_epochs(hours, minutes, horizon), gap_in_epochs(min_gap, minutes))
    spread_out(*shift, visits)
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
        present = list(scenario.visit_epochs)
        found = _searched(served(list(range(visits)), load), present, shift, on_progress)
        return [assess(served(epochs, load)) for epochs in found]
    limits = (-capacity, capacity) if load is None else vehicle_limits(load, capacity)
    finish = best_loads if load is None else assess
    return [finish(served(epochs, load or 0)) for epochs in _exact(problem, visits, limits, shift)]


def night_visits(found: list[Proposal]) -> list[str]:
    """The times at which any of one station's schedules calls at night."""
    station = found[0].scenario
    if not (minutes := station.epoch_minutes):
        return []
    epochs = sorted({epoch for best in found for epoch in best.scenario.visit_epochs})
    return [station.time_label(e) for e in epochs if e * minutes // 60 % 24 not in _DAYTIME]


def _exact(
    problem: Problem, visits: int, limits: tuple[int, int], shift: _Shift
) -> list[list[int]]:
    entries = (len(problem.net_flow) + 1) * (visits + 1) * (problem.capacity + 1)
    if entries > MAX_TABLE_ENTRIES:
        raise InputError(
            f"visits: epochs x visits x docks is over {MAX_TABLE_ENTRIES:,}. Use fewer."
        )
    check_work(4 * entries * (limits[1] - limits[0] + shift.gap))
    epochs = np.zeros((visits + 1, visits), np.int64)
    day = (problem.capacity, problem.initial_stock, problem.net_flow)
    allowed = shift.free(len(problem.net_flow), []).astype(np.int64)
    best_visit_epochs(*day, limits, whole_prices(problem.costs)[0], allowed, shift.gap, epochs)
    return [row[:count].tolist() for count, row in enumerate(epochs)]


def _searched(
    scenario: Scenario, present: list[int], shift: _Shift, on_progress: Callable[[float], None]
) -> list[list[int]]:
    """Add the best visit to the last schedule, then move one visit at a time while that helps.
    The present schedule is a second start, so the result is no worse on the training days."""
    visits, horizon = len(scenario.visit_epochs), scenario.demand.epochs
    sample, prices = Sample(scenario), whole_prices(scenario.costs)[0]
    check_work(20 * visits * (visits + 1) * sample.flows.size)

    def costs_with_one_more(epochs: list[int]) -> NDArray[np.int64]:
        visited = np.bincount(np.array(epochs, np.int64), minlength=horizon)
        days = (scenario.capacity, sample.stocks, sample.flows)
        vehicles = (sample.loads[:, : len(epochs) + 1].copy(), scenario.vehicle_capacities[0])
        costs = costs_of_one_more_visit(*days, visited, *vehicles, prices)
        return np.where(shift.free(horizon, epochs), costs, np.iinfo(np.int64).max)

    def descend(epochs: list[int]) -> list[int]:
        visit = failures = 0
        while failures < len(epochs):
            others, failures = epochs[:visit] + epochs[visit + 1 :], failures + 1
            costs = costs_with_one_more(others)
            if costs.min() < costs[epochs[visit]]:
                epochs, failures = sorted([*others, int(costs.argmin())]), 0
            visit = (visit + 1) % len(epochs)
        return epochs

    found: list[list[int]] = [[]]
    for count in range(1, visits + 1):
        if shift.free(horizon, found[-1]).any():
            starts = [sorted([*found[-1], int(costs_with_one_more(found[-1]).argmin())])]
        else:  # The gaps are too short for another visit, so all of them have to move.
            starts = [spread_out(*shift, count)]
        starts += [present] * (count == len(present) and shift.allows(present))
        found.append(min(map(descend, starts), key=lambda epochs: sample.costs(epochs).sum()))
        on_progress((count / visits) ** 2)
    return found
