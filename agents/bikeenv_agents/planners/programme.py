"""The stochastic dynamic programme for net flows that are independent from epoch to epoch.

Its table, `outcomes` [rows, visits + 1, capacity + 2, levels], has a row for each forecast. For
each interval, entered at each level from -reach to capacity + reach, it holds the probability of
each final stock and, last, the expected cost of lost requests. Interval 0 is the opening.
"""

from abc import abstractmethod

import numpy as np

from bikeenv import Batch, InputError, Scenario
from bikeenv.kernels.compiling import Floats, Ints, helper, kernel
from bikeenv.kernels.model import settle, vehicle_limits
from bikeenv_agents.learner import largest_vehicle
from bikeenv_agents.planners.planner import Model, Planner, prices, schedule

MAX_TABLE_ENTRIES = 2 * 10**8
# Levels whose expected costs differ by less are equally good: rounding error is far smaller.
_TIE = 1e-9


class ProgrammePlanner(Planner[Model]):
    """Goes to the level of least expected cost."""

    env_ids = (Scenario.env_id,)

    @abstractmethod
    def expected_costs(self, batch: Batch) -> Floats:
        """[envs, levels]: the least expected cost to come from each level, -Q to C + Q. The price
        of moving to that level now is not included."""

    def priced_levels(self, batch: Batch) -> tuple[Ints, Floats]:
        """The levels, and their expected costs [envs, levels] with the price of moving there."""
        costs = self.expected_costs(batch)
        levels = np.arange(costs.shape[1]) - largest_vehicle(batch.scenario)
        costs += batch.scenario.costs.move * np.abs(levels - batch.stock[:, None])
        return levels, costs

    def targets(self, batch: Batch) -> Floats:
        levels, costs = self.priced_levels(batch)
        best = costs <= costs.min(axis=1, keepdims=True) + _TIE
        return np.asarray((best * levels).sum(axis=1) / best.sum(axis=1))


def table_shape(scenario: Scenario, rows: int) -> tuple[int, int, int, int]:
    intervals, docks = len(schedule(scenario)[0]), scenario.capacity
    return rows, intervals, docks + 2, docks + 2 * largest_vehicle(scenario) + 1


def check_size(entries: float, cause: str = "docks, visits and days") -> None:
    if entries > MAX_TABLE_ENTRIES:
        raise InputError(
            f"sdp, adaptive: so many {cause} need over {MAX_TABLE_ENTRIES:,} table entries. "
            "Use fewer, or the sampling planner."
        )


def outcomes_of(scenario: Scenario, lowest: Ints, probabilities: Floats) -> Floats:
    """The table, from the distributions [rows x epochs] of net flow."""
    edges, reach = schedule(scenario)[0], largest_vehicle(scenario)
    outcomes = np.empty(table_shape(scenario, len(lowest) // edges[-1]))
    for row, interval in np.ndindex(outcomes.shape[:2]):
        start = edges[interval - 1] if interval else 0
        span = slice(row * edges[-1] + start, row * edges[-1] + edges[interval])
        laws = (lowest[span], probabilities[span])
        _interval_outcomes(*laws, reach, *prices(scenario)[:2], outcomes[row, interval])
    return outcomes


def costs_to_come(
    scenario: Scenario, outcomes: Floats, rows: Ints, visits: Ints, loads: Ints
) -> Floats:
    """[cases, levels], for cases that each have a row of the table, a visit and loads."""
    costs, vehicles = np.zeros((len(rows), outcomes.shape[-1])), schedule(scenario)[1]
    rules = (largest_vehicle(scenario), prices(scenario)[2], vehicles)
    _expected_costs(outcomes, *rules, rows, visits, loads, costs)
    return costs


@kernel
def _interval_outcomes(
    lowest: Ints,
    probabilities: Floats,
    reach: int,
    for_stockout: float,
    for_surplus: float,
    out: Floats,
) -> None:
    """Fill `out` [capacity + 2, levels] from the flow distributions of an interval's epochs."""
    capacity, levels = out.shape[0] - 2, out.shape[1]
    outcomes = np.zeros((levels, capacity + 2))
    for stock in range(capacity + 1):
        outcomes[reach + stock, stock] = 1
    for epoch in range(len(lowest) - 1, -1, -1):
        later, outcomes = outcomes, np.zeros(outcomes.shape)
        width = probabilities.shape[1]
        while not probabilities[epoch, width - 1]:
            width -= 1
        # Only the first epoch, where the vehicle acts, can be entered outside [0, capacity].
        margin = reach if epoch == 0 else 0
        for level in range(-margin, capacity + margin + 1):
            row, gathered, lost = np.uint64(reach + level), 0.0, 0.0
            for k in range(width):
                virtual, probability = level + lowest[epoch] + k, probabilities[epoch, k]
                stock, surplus, stockout = settle(virtual, capacity)
                lost += probability * (for_surplus * surplus + for_stockout * stockout)
                gathered += probability
                # Flows that leave the same stock are added as one.
                if k == width - 1 or 0 <= virtual < capacity:
                    for column in range(np.uint64(capacity + 2)):
                        outcomes[row, column] += gathered * later[np.uint64(reach + stock), column]
                    gathered = 0.0
            outcomes[row, -1] += lost
    for level in range(levels):
        for column in range(capacity + 2):
            out[column, level] = outcomes[level, column]


@helper
def _level_costs(outcomes: Floats, later: Floats, costs: Floats) -> None:
    for level in range(len(costs)):
        costs[level] = outcomes[-1, level]
    for stock in range(len(later)):
        for level in range(len(costs)):
            costs[level] += outcomes[stock, level] * later[stock]


@helper
def _stock_values(
    costs: Floats, reach: int, load: int, vehicle: int, for_move: float, values: Floats
) -> None:
    least, most = vehicle_limits(load, vehicle)
    for stock in range(len(values)):
        best = np.inf
        for move in range(least, most + 1):
            best = min(best, costs[reach + stock + move] + for_move * abs(move))
        values[stock] = best


@kernel
def _expected_costs(
    outcomes: Floats,
    reach: int,
    for_move: float,
    vehicles: Ints,
    days: Ints,
    visits: Ints,
    loads: Ints,
    out: Floats,
) -> None:
    """Fill `out` [envs, levels]. A load below 0 is not known until its vehicle arrives."""
    values, case = np.empty((2, outcomes.shape[2] - 1))
    for env in range(len(days)):
        values[:] = 0
        for visit in range(len(vehicles) - 1, visits[env] - 1, -1):
            _level_costs(outcomes[days[env], visit + 1], values, out[env])
            if visit > visits[env]:
                load, vehicle = loads[env, visit], vehicles[visit]
                first, last = (0, vehicle) if load < 0 else (load, load)
                values[:] = 0
                for load in range(first, last + 1):
                    _stock_values(out[env], reach, load, vehicle, for_move, case)
                    for stock in range(len(values)):
                        values[stock] += case[stock] / (last - first + 1)


@kernel
def branch(
    outcomes: Floats,
    reach: int,
    for_move: float,
    vehicle: int,
    loads: Ints,
    later: Floats,
    out: Floats,
) -> None:
    """For each value function in `later`, and each load, add the value before the visit to `out`.
    Where `out` has a single row, that row gets their sum."""
    costs, values = np.empty(outcomes.shape[1]), np.empty(later.shape[1])
    for i in range(len(later)):
        _level_costs(outcomes, later[i], costs)
        for j, load in enumerate(loads):
            _stock_values(costs, reach, load, vehicle, for_move, values)
            for stock in range(len(values)):
                out[(i * len(loads) + j) % len(out), stock] += values[stock]
