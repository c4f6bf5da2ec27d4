"""Kernels that find the decision of least mean cost over example days, each solved exactly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Floats, Ints, helper, kernel, wide
from bikeenv.kernels.cost_to_go import Prices, at_the_end, precede, summarise, widen
from bikeenv.kernels.model import clip, vehicle_limits
from bikeenv.kernels.network import real_limits
from bikeenv.kernels.network_solving import Oracle, new_oracle, solve_from, take_out, try_move
from bikeenv.kernels.network_state import Routes, catch_up


@kernel
def summarise_all(flows: Ints, edges: Ints, capacity: int, out: Ints) -> None:
    for day in range(len(flows)):
        for visit in range(len(edges) - 1):
            row = out[day, visit]
            flow = flows[day, edges[visit] : edges[visit + 1]]
            row[0], row[1], row[2], row[3], row[4] = summarise(flow, capacity)


@kernel
def best_levels(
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


@kernel
def network_regrets(
    routes: Routes,
    flows: NDArray[Any],
    legs: Ints,
    chosen: Ints,
    prices: Prices,
    bike: int,
    stocks: Ints,
    loads: Ints,
    days: Ints,
    visits: Ints,
    out: Ints,
) -> None:
    """Add each example's regret to `out` [envs, moves], whose first column is the vehicle's least
    intervention. `bike` is how many units make one bike."""
    stops, stations = routes.visits, len(routes.capacities)
    _, links, _, flow, work, _ = new_oracle(stops, routes.links, stations, prices)
    arrivals = np.empty(stations, np.int64)
    for env in range(len(out)):
        index, now = visits[env], stops[visits[env]]
        if index == len(stops) - 1:
            continue
        stock, load = stocks[env, now["station"]], loads[env, now["vehicle"]]
        least, most = vehicle_limits(load, now["vehicle_capacity"])
        for example in chosen[days[env]]:
            if example < 0:
                break
            for stop in stops[index:-1]:
                if stop["previous_at_station"] < index:
                    at, span = stop["station"], (now["epoch"], stop["epoch"])
                    arrivals[at] = catch_up(
                        flows[example, at], stop["capacity"], stocks[env, at], *span
                    )
            oracle = Oracle(stops, links, legs[example], flow, work, prices)
            solve_from(oracle, wide(index), arrivals, loads[env])
            trial, coming = take_out(oracle, index), flows[example, now["station"], now["epoch"]]
            low, high = real_limits(stock, now["capacity"], coming, least, most)
            for i in range((most - least) // bike + 1):
                move = clip(least + i * bike, low, high)
                trial, regret = try_move(oracle, wide(index), stock, load, trial, move)
                out[env, i] += regret
