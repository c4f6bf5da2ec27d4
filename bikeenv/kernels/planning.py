"""The loss of one schedule over many days, and the best schedule for one day."""

import numpy as np

from bikeenv.kernels.compiling import Ints, helper, kernel
from bikeenv.kernels.cost_to_go import UNLIMITED
from bikeenv.kernels.model import settle
from bikeenv.kernels.solving import solve_one


@kernel
def optimal_losses(
    capacity: int, stocks: Ints, flows: Ints, epochs: Ints, loads: Ints, vehicles: Ints
) -> Ints:
    """[days], for `flows` [days, epochs] and `loads` [days, visits]."""
    losses, plan = np.empty(len(flows), np.int64), np.empty((3, len(epochs)), np.int64)
    for day in range(len(flows)):
        losses[day] = solve_one(
            capacity,
            stocks[day],
            flows[day],
            epochs,
            loads[day],
            vehicles,
            (1, 1, 0),
            False,
            True,
            plan,
        )[0]
    return losses


@helper
def _value(level: int, later: Ints) -> int:
    stock, surplus, stockout = settle(level, len(later) - 1)
    return surplus + stockout + later[stock]


@helper
def _best_move(level: int, later: Ints, least: int, most: int) -> int:
    # Unlike with given visits, the value is not convex in the stock, so every move is tried.
    best = 0
    for move in range(least, most + 1):
        if _value(level + move, later) < _value(level + best, later):
            best = move
    return best


@kernel
def best_visit_epochs(
    capacity: int, first_stock: int, flow: Ints, least: int, most: int, out: Ints
) -> None:
    """Fill row k of `out` [visits + 1, visits] with the k best epochs; of equals, the latest."""
    values = np.zeros((len(flow) + 1, len(out), capacity + 1), np.int64)
    values[-1, 1:] = UNLIMITED  # Every visit has to be made.
    for epoch in range(len(flow) - 1, -1, -1):
        for left in range(len(out)):
            for stock in range(capacity + 1):
                level = stock + flow[epoch]
                value = _value(level, values[epoch + 1, left])
                if left:
                    later = values[epoch + 1, left - 1]
                    value = min(value, _value(level + _best_move(level, later, least, most), later))
                values[epoch, left, stock] = value
    for visits in range(len(out)):
        stock, left = first_stock, visits
        for epoch in range(len(flow)):
            level = stock + flow[epoch]
            if _value(level, values[epoch + 1, left]) > values[epoch, left, stock]:
                out[visits, visits - left] = epoch
                left -= 1
                level += _best_move(level, values[epoch + 1, left], least, most)
            stock = settle(level, capacity)[0]
