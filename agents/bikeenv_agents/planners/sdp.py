"""The exact stochastic dynamic programme, for independent Poisson demand in each epoch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikeenv import Batch, Costs, InputError, Scenario, load_scenario
from bikeenv.episodes.day_table import stopping_points
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Floats, Ints, helper, kernel
from bikeenv.kernels.model import settle, vehicle_limits
from bikeenv.scenarios.formats import ScenarioLike
from bikeenv.scenarios.poisson import net_flow_distribution
from bikeenv_agents.planners.planner import Planner, prices, schedule

MAX_TABLE_ENTRIES = 2 * 10**8
# Levels whose expected costs differ by less are equally good: rounding error is far smaller.
_TIE = 1e-9


class Transitions(NamedTuple):
    """For each interval entered at each level from -reach to capacity + reach, the probability
    of each final stock and, in a last row, the expected cost of lost requests.
    Interval 0 is the opening."""

    outcomes: Floats  # [forecast rows, visits + 1, capacity + 2, levels]
    reach: int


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
    capacity = out.shape[0] - 2
    outcomes = np.zeros((out.shape[1], capacity + 2))
    for stock in range(capacity + 1):
        outcomes[reach + stock, stock] = 1
    for epoch in range(len(lowest) - 1, -1, -1):
        later, outcomes = outcomes, np.zeros(outcomes.shape)
        # Only the first epoch, where the vehicle acts, can be entered outside [0, capacity].
        margin = reach if epoch == 0 else 0
        for level in range(-margin, capacity + margin + 1):
            for k, probability in enumerate(probabilities[epoch]):
                if probability:
                    stock, surplus, stockout = settle(level + lowest[epoch] + k, capacity)
                    for column in range(capacity + 2):
                        outcomes[reach + level, column] += (
                            probability * later[reach + stock, column]
                        )
                    lost = for_surplus * surplus + for_stockout * stockout
                    outcomes[reach + level, -1] += probability * lost
    for level in range(out.shape[1]):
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
    values = np.empty(outcomes.shape[2] - 1)
    for env in range(len(days)):
        values[:] = 0
        for visit in range(len(vehicles) - 1, visits[env] - 1, -1):
            _level_costs(outcomes[days[env], visit + 1], values, out[env])
            if visit > visits[env]:
                _stock_values(out[env], reach, loads[env, visit], vehicles[visit], for_move, values)


@kernel
def _branch(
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


class SDP(Planner[Transitions]):
    """The stochastic dynamic programme: optimal if the forecast rates are independent Poisson."""

    def _build(self, scenario: Scenario, split: str) -> Transitions:
        days = scenario.demand.days(split)
        edges, vehicles = schedule(scenario)
        reach = int(vehicles.max())
        shape = (len(days), len(edges), scenario.capacity + 2, scenario.capacity + 2 * reach + 1)
        _check_size(np.prod(shape, dtype=float), "docks, visits and days")
        lowest, probabilities = net_flow_distribution(days.rentals.ravel(), days.returns.ravel())
        outcomes = np.empty(shape)
        for day, interval in np.ndindex(shape[:2]):
            start = edges[interval - 1] if interval else 0
            span = slice(day * edges[-1] + start, day * edges[-1] + edges[interval])
            _interval_outcomes(
                lowest[span],
                probabilities[span],
                reach,
                *prices(scenario)[:2],
                outcomes[day, interval],
            )
        return Transitions(outcomes, reach)

    def expected_costs(self, batch: Batch) -> NDArray[np.float64]:
        """[envs, levels]: the least expected cost to come from each level, -Q to C + Q. The price
        of moving to that level now is not included."""
        outcomes, reach = self._model(batch)
        costs = np.zeros((batch.size, outcomes.shape[-1]))
        vehicles = schedule(batch.scenario)[1]
        state = (batch.day, batch.visit, batch.loads)
        _expected_costs(outcomes, reach, prices(batch.scenario)[2], vehicles, *state, costs)
        return costs

    def targets(self, batch: Batch) -> NDArray[np.float64]:
        costs = self.expected_costs(batch)
        levels = np.arange(costs.shape[1]) - self._model(batch).reach
        costs += batch.scenario.costs.move * np.abs(levels - batch.stock[:, None])
        best = costs <= costs.min(axis=1, keepdims=True) + _TIE
        return np.asarray((best * levels).sum(axis=1) / best.sum(axis=1))

    def expected_loss(self, scenario: ScenarioLike, split: str = "train", day: int = 0) -> float:
        """`expected_cost`, at the default prices, where that is the number of lost requests."""
        if load_scenario(scenario).costs != Costs():
            raise InputError("expected_loss: is for the default prices. Use expected_cost.")
        return self.expected_cost(scenario, split, day)

    def expected_cost(self, scenario: ScenarioLike, split: str = "train", day: int = 0) -> float:
        """Its exact expected cost per episode under a day's forecast, over every first stock and
        every combination of loads that the scenario draws."""
        scenario = load_scenario(scenario)
        outcomes, reach = self._build(scenario, split)
        opening, *legs = outcomes[whole_number("day", day, 0, len(outcomes) - 1)]
        vehicles = stopping_points(scenario)[1]
        choices = [
            np.arange(vehicle + 1) if load is None else np.array([load])
            for load, vehicle in zip(scenario.vehicle_loads or [0], vehicles, strict=True)
        ]
        stocks = scenario.capacity + 1
        _check_size(np.prod([len(c) for c in choices[1:]], dtype=float) * stocks, "random loads")
        values = np.zeros((1, stocks))
        for visit in reversed(range(len(legs))):
            later, cases = values, len(values) * len(choices[visit])
            values = np.zeros((cases if visit else 1, stocks))
            _branch(
                legs[visit],
                reach,
                prices(scenario)[2],
                vehicles[visit],
                choices[visit],
                later,
                values,
            )
        losses = (np.append(values[0] / cases, 1) @ opening)[reach : reach + stocks]
        first = scenario.initial_stock
        return float(losses.mean() if first is None else losses[first])


def _check_size(entries: float, cause: str) -> None:
    if entries > MAX_TABLE_ENTRIES:
        raise InputError(
            f"sdp: so many {cause} need over {MAX_TABLE_ENTRIES:,} table entries. "
            "Use fewer, or the sampling planner."
        )
