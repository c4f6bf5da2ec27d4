"""Planners that solve example days exactly: the mean forecast, or days that were seen."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikeenv import Batch, FixedDemand, OneStationVectorEnv, RecordedDemand, Scenario
from bikeenv.errors import check_choice
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Floats, Ints, helper, kernel
from bikeenv.kernels.cost_to_go import Prices, at_the_end, precede, summarise, widen
from bikeenv.kernels.model import vehicle_limits
from bikeenv.model.costs import whole_prices
from bikeenv_agents.planners.planner import Planner, schedule
from bikeenv_agents.policy import derive_seed


class Examples(NamedTuple):
    """Example days, in `resolution` parts of a bike."""

    intervals: Ints  # [examples, visits, 5]
    chosen: Ints  # [forecast rows, most examples]: which ones each row uses; -1 pads
    resolution: int


@kernel
def _summarise_all(flows: Ints, edges: Ints, capacity: int, out: Ints) -> None:
    for day in range(len(flows)):
        for visit in range(len(edges) - 1):
            row = out[day, visit]
            flow = flows[day, edges[visit] : edges[visit + 1]]
            row[0], row[1], row[2], row[3], row[4] = summarise(flow, capacity)


@kernel
def _best_levels(
    intervals: Ints,
    chosen: Ints,
    capacity: int,
    vehicles: Ints,
    prices: Prices,
    stocks: Ints,
    days: Ints,
    visits: Ints,
    loads: Ints,
    levels: Floats,
) -> None:
    """The centre of the levels of least mean cost.

    That cost is convex. Its slope starts at minus the price of a stockout and of a move, and
    rises at the stock and at each edge of each example's bands.
    """
    stockout, surplus, move = prices
    unload, load = min(move, stockout), min(move, surplus)
    rises = (stockout - unload, surplus - load, unload, load)
    edges, steps = np.empty((2, 4 * chosen.shape[1] + 1), np.int64)
    for env in range(len(days)):
        examples = count = 0
        for example in chosen[days[env]]:
            if example < 0:
                break
            aim = to_go = at_the_end(capacity)
            for visit in range(len(vehicles) - 1, visits[env] - 1, -1):
                row = intervals[example, visit]
                aim = precede((row[0], row[1], row[2], row[3], row[4]), to_go, prices)
                least, most = vehicle_limits(loads[env, visit], vehicles[visit])
                to_go = widen(aim, least, most)
            for i in range(4):
                if rises[i]:
                    edges[count], steps[count], count = aim[i], rises[i], count + 1
            examples += 1
        if move:
            edges[count], steps[count], count = stocks[env], 2 * move * examples, count + 1
        slope = -(stockout + move) * examples
        centre = _lowest_point(edges[:count], steps[:count], slope) if count else capacity / 2
        levels[env] = centre


@helper
def _lowest_point(edges: Ints, steps: Ints, slope: int) -> float:
    """Of a convex function whose slope rises by `steps` at `edges`; of a flat part, its centre."""
    order = np.argsort(edges)
    for i in range(len(order) - 1):
        slope += steps[order[i]]
        if slope >= 0:
            return float(edges[order[i]] + edges[order[i + (slope == 0)]]) / 2
    return float(edges[order[-1]])


def _examples(scenario: Scenario, flows: Ints, chosen: Ints, resolution: int = 1) -> Examples:
    edges = schedule(scenario)[0]
    intervals = np.empty((len(flows), len(edges) - 1, 5), np.int64)
    _summarise_all(flows.copy(), edges, scenario.capacity * resolution, intervals)
    return Examples(intervals, chosen, resolution)


class _ExamplePlanner(Planner[Examples]):
    def targets(self, batch: Batch) -> NDArray[np.float64]:
        intervals, chosen, parts = self._model(batch)
        capacity, vehicles = batch.scenario.capacity * parts, schedule(batch.scenario)[1] * parts
        levels = np.empty(batch.size)
        state = (batch.stock * parts, batch.day, batch.visit, batch.loads * parts)
        _best_levels(
            intervals,
            chosen,
            capacity,
            vehicles,
            whole_prices(batch.scenario.costs)[0],
            *state,
            levels,
        )
        return levels / parts


class Forecast(_ExamplePlanner):
    """Solves the mean forecast, and goes to the centre of its optimal band."""

    def _build(self, scenario: Scenario, split: str) -> Examples:
        days, resolution = scenario.demand.days(split), 10**6
        flows = np.rint((days.returns - days.rentals) * resolution).astype(np.int64)
        return _examples(scenario, flows, np.arange(len(days))[:, None].copy(), resolution)


class Sampling(_ExamplePlanner):
    """Solves recent training days in hindsight, and takes the action of least mean cost.

    Args:
        days: how many. Where days are drawn and not recorded, this many are drawn.
        history: "training" uses the training split alone. "trailing" uses any earlier day, as
            the forecast does.
    """

    def __init__(self, days: int = 60, history: str = "training") -> None:
        super().__init__()
        check_choice("history", history, ("training", "trailing"))
        self.days, self.history = whole_number("days", days, 1, 100_000), history

    def _build(self, scenario: Scenario, split: str) -> Examples:
        demand = scenario.demand
        if isinstance(demand, FixedDemand):  # Its only example would be the day itself.
            return _examples(scenario, np.zeros((1, demand.epochs), int), np.zeros((1, 1), int))
        if not isinstance(demand, RecordedDemand):
            env = OneStationVectorEnv(self.days, scenario)
            env.reset(seed=derive_seed("sampling"))
            flows = np.array([env.batch.problem(i).net_flow for i in range(self.days)])
            return _examples(scenario, flows, np.arange(self.days)[None])
        rows = demand.rows(split)
        chosen = np.full((len(rows), min(self.days, len(demand.kept.dates))), -1)
        for examples, row in zip(chosen, rows, strict=True):
            earlier = demand.earlier_rows(row)
            if self.history == "training":
                earlier = earlier[demand.kept.dates[earlier] < demand.validation_from]
            recent = earlier[-self.days :]
            examples[: len(recent)] = recent
        return _examples(scenario, demand.kept.net_flow, chosen)
