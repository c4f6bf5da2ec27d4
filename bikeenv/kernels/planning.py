"""The cost of schedules over many days, and the best schedule for one day."""

import numpy as np

from bikeenv.kernels.compiling import Ints, helper, kernel, wide
from bikeenv.kernels.cost_to_go import UNLIMITED, Prices, at_the_end, charge, cost, precede, widen
from bikeenv.kernels.model import clip, settle, vehicle_limits
from bikeenv.kernels.solving import solve_one


@kernel
def optimal_results(
    capacity: int,
    stocks: Ints,
    flows: Ints,
    epochs: Ints,
    loads: Ints,
    vehicles: Ints,
    prices: Prices,
) -> Ints:
    """[2, days]: the oracle's loss and cost, for `flows` [days, epochs], `loads` [days, visits]."""
    results, plan = np.empty((2, len(flows)), np.int64), np.empty((3, len(epochs)), np.int64)
    for day in range(len(flows)):
        loss, _, stockouts = solve_one(
            capacity,
            stocks[day],
            flows[day],
            epochs,
            loads[day],
            vehicles,
            prices,
            False,
            True,
            plan,
        )
        results[0, day] = loss
        results[1, day] = charge(prices, stockouts, loss - stockouts, np.abs(plan[0]).sum())
    return results


@kernel
def costs_of_one_more_visit(
    capacity: int, stocks: Ints, flows: Ints, visited: Ints, loads: Ints, vehicle: int, paid: Prices
) -> Ints:
    """[epochs]: the cost of all days with one more visit in that epoch, up to a constant.

    `visited` marks the epochs that have a visit. Visits take their `loads` in order of time.
    A backward pass finds the cost to go from each epoch, and a forward pass the stocks that can
    be reached there with no needless loss. Each candidate then only joins the two.
    """
    # Each request that is saved takes one move, so a move's price comes off that of a request.
    prices = (max(0, paid[0] - paid[2]), max(0, paid[1] - paid[2]), wide(0))
    totals, aims = np.zeros(len(visited), np.int64), np.empty((len(visited), 5), np.int64)
    for day in range(len(flows)):
        flow, to_go, visit = flows[day], at_the_end(capacity), loads.shape[1] - 1
        for epoch in range(len(flow) - 1, -1, -1):
            to_go = precede(
                (-flow[epoch], capacity - flow[epoch], flow[epoch], 0, 0), to_go, prices
            )
            aims[epoch, 0], aims[epoch, 1], aims[epoch, 2], aims[epoch, 3], aims[epoch, 4] = to_go
            if visited[epoch]:
                least, most = vehicle_limits(loads[day, visit], vehicle)
                to_go, visit = widen(to_go, least, most), visit - 1
        lowest, highest, spent = stocks[day], stocks[day], 0
        for epoch in range(len(flow)):
            least, most = vehicle_limits(loads[day, visit], vehicle)
            if visited[epoch]:
                lowest, highest, visit = lowest + least, highest + most, visit + 1
            else:
                aim = (
                    aims[epoch, 0],
                    aims[epoch, 1],
                    aims[epoch, 2],
                    aims[epoch, 3],
                    aims[epoch, 4],
                )
                level = clip(aim[0], lowest + least, highest + most)
                totals[epoch] += spent + cost(aim, prices, level)
            lowest, surplus, _ = settle(lowest + flow[epoch], capacity)
            highest, _, stockouts = settle(highest + flow[epoch], capacity)
            spent += charge(prices, stockouts, surplus, 0)
    return totals


@helper
def _value(level: int, move: int, later: Ints, prices: Prices) -> int:
    stock, surplus, stockout = settle(level + move, len(later) - 1)
    return charge(prices, stockout, surplus, move) + later[stock]


@helper
def _best_move(level: int, later: Ints, least: int, most: int, prices: Prices) -> int:
    # Unlike with given visits, the value is not convex in the stock, so every move is tried.
    best = 0
    for move in range(least, most + 1):
        if _value(level, move, later, prices) < _value(level, best, later, prices):
            best = move
    return best


@helper
def _after_rest(flow: Ints, values: Ints, epoch: int, gap: int, prices: Prices) -> Ints:
    """The value of each stock after a visit in `epoch`, if the next is at least `gap` later."""
    free = min(epoch + gap, len(flow))
    later = values[free].copy()
    for resting in range(free - 1, epoch, -1):
        after = later.copy()
        for stock in range(len(later)):
            later[stock] = _value(stock + flow[resting], 0, after, prices)
    return later


@kernel
def best_visit_epochs(
    capacity: int,
    first_stock: int,
    flow: Ints,
    limits: tuple[int, int],
    prices: Prices,
    allowed: Ints,
    gap: int,
    out: Ints,
) -> None:
    """Fill row k of `out` [visits + 1, visits] with the k best epochs; of equals, the latest."""
    least, most = limits
    values = np.zeros((len(out), len(flow) + 1, capacity + 1), np.int64)
    values[1:, -1] = UNLIMITED  # Every visit has to be made.
    for left in range(len(out)):
        for epoch in range(len(flow) - 1, -1, -1):
            later = _after_rest(flow, values[max(0, left - 1)], epoch, gap, prices)
            for stock in range(capacity + 1):
                level = stock + flow[epoch]
                value = _value(level, 0, values[left, epoch + 1], prices)
                if left and allowed[epoch]:
                    move = _best_move(level, later, least, most, prices)
                    value = min(value, _value(level, move, later, prices))
                values[left, epoch, stock] = value
    for visits in range(len(out)):
        stock, left, free = first_stock, visits, 0
        for epoch in range(len(flow)):
            level = stock + flow[epoch]
            waiting = _value(level, 0, values[left, epoch + 1], prices)
            if epoch >= free and waiting > values[left, epoch, stock]:
                out[visits, visits - left] = epoch
                left, free = left - 1, epoch + gap
                later = _after_rest(flow, values[left], epoch, gap, prices)
                level += _best_move(level, later, least, most, prices)
            stock = settle(level, capacity)[0]
