"""Optimal plans from the cost-to-go, for one problem and for many."""

import numpy as np

from bikeenv.kernels.compiling import Ints, helper, kernel
from bikeenv.kernels.cost_to_go import (
    UNLIMITED,
    Prices,
    at_the_end,
    optimal_range,
    play,
    precede,
    summarise,
    widen,
)
from bikeenv.kernels.model import clip, vehicle_limits
from bikeenv.kernels.packing import packed_at, packed_prices, unpack


@helper
def _limits(load: int, vehicle_capacity: int, capacitated: bool) -> tuple[int, int]:
    return vehicle_limits(load, vehicle_capacity) if capacitated else (-UNLIMITED, UNLIMITED)


@kernel
def solve_one(
    capacity: int,
    stock: int,
    flow: Ints,
    visit_epochs: Ints,
    loads: Ints,
    vehicle_capacities: Ints,
    prices: Prices,
    soon: bool,
    capacitated: bool,
    plan: Ints,
) -> tuple[int, int, int]:
    """Fill `plan` [3, visits] with each intervention and its optimal range.

    Returns the plan's loss, the systemic loss, and how much of the plan's loss is stockouts.
    """
    visits = len(visit_epochs)
    record = np.empty((visits, 9), np.int64)
    to_go, systemic_loss, stop = at_the_end(capacity), 0, len(flow)
    for i in range(visits - 1, -1, -1):
        interval = summarise(flow[visit_epochs[i] : stop], capacity)
        stop = visit_epochs[i]
        to_go = precede(interval, to_go, prices)
        systemic_loss += interval[3] + interval[4]
        record[i, 0], record[i, 1], record[i, 2], record[i, 3], record[i, 4] = interval
        record[i, 5], record[i, 6], record[i, 7], record[i, 8], _ = to_go
        least, most = _limits(loads[i], vehicle_capacities[i], capacitated)
        to_go = widen(to_go, least, most)

    # Requests are counted here, and priced by the caller: a long horizon's cost could overflow.
    stock, stockouts, surplus = play(summarise(flow[:stop], capacity), stock)
    systemic_loss += stockouts + surplus
    for i in range(visits):
        least, most = _limits(loads[i], vehicle_capacities[i], capacitated)
        to_go = (record[i, 5], record[i, 6], record[i, 7], record[i, 8], 0)
        low, high = optimal_range(to_go, prices, stock, least, most)
        wish = clip(0, to_go[2] - stock, to_go[3] - stock) if soon else 0
        plan[0, i], plan[1, i], plan[2, i] = clip(wish, low, high), low, high
        interval = (record[i, 0], record[i, 1], record[i, 2], record[i, 3], record[i, 4])
        stock, more_stockouts, more_surplus = play(interval, stock + plan[0, i])
        stockouts, surplus = stockouts + more_stockouts, surplus + more_surplus
    return stockouts + surplus, systemic_loss, stockouts


@kernel
def solve_packed(packed: Ints, soon: bool, capacitated: bool, plan: Ints) -> tuple[int, int, int]:
    return solve_one(*unpack(packed), packed_prices(packed), soon, capacitated, plan)


@kernel
def solve_at_addresses(
    first: int,
    stop: int,
    addresses: Ints,
    visit_spans: Ints,
    soon: bool,
    capacitated: bool,
    plans: Ints,
    losses: Ints,
) -> None:
    """Solve packed problems. Their plans lie end to end, over visit_spans[i] to [i + 1]."""
    for i in range(first, stop):
        a, b = visit_spans[i], visit_spans[i + 1]
        plan = plans[3 * a : 3 * b].reshape(3, b - a)
        totals = solve_packed(packed_at(addresses[i]), soon, capacitated, plan)
        losses[0, i], losses[1, i], losses[2, i] = totals
