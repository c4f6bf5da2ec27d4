"""Optimal plans from the cost-to-go, for one problem and for many."""

import numpy as np

from bikeenv.kernels.compiling import Ints, helper, kernel
from bikeenv.kernels.cost_to_go import (
    UNLIMITED,
    cost,
    optimal_range,
    play,
    precede,
    summarise,
    widen,
)
from bikeenv.kernels.model import clip, vehicle_limits
from bikeenv.kernels.packing import packed_at, unpack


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
    soon: bool,
    capacitated: bool,
    plan: Ints,
) -> tuple[int, int]:
    """Fill `plan` [3, visits] with each intervention and its optimal range.

    Returns the optimal loss and the systemic loss.
    """
    visits = len(visit_epochs)
    record = np.empty((visits, 8), np.int64)
    band = unattended = (0, capacity, 0)
    systemic_loss = 0
    stop = len(flow)
    for i in range(visits - 1, -1, -1):
        interval = summarise(flow[visit_epochs[i] : stop], capacity)
        stop = visit_epochs[i]
        band, unattended = precede(interval, band), precede(interval, unattended)
        systemic_loss += interval[2]
        record[i, 0], record[i, 1], record[i, 2], record[i, 3] = interval
        record[i, 4], record[i, 5] = band[0], band[1]
        record[i, 6], record[i, 7] = unattended[0], unattended[1]
        least, most = _limits(loads[i], vehicle_capacities[i], capacitated)
        band = widen(band, least, most)

    opening_loss, stock = play(summarise(flow[:stop], capacity), stock)
    loss = opening_loss + cost(band, stock)
    for i in range(visits):
        least, most = _limits(loads[i], vehicle_capacities[i], capacitated)
        low, high = optimal_range((record[i, 4], record[i, 5], 0), stock, least, most)
        wish = clip(0, record[i, 6] - stock, record[i, 7] - stock) if soon else 0
        plan[0, i], plan[1, i], plan[2, i] = clip(wish, low, high), low, high
        interval = (record[i, 0], record[i, 1], record[i, 2], record[i, 3])
        stock = play(interval, stock + plan[0, i])[1]
    return loss, systemic_loss + opening_loss


@kernel
def solve_packed(packed: Ints, soon: bool, capacitated: bool, plan: Ints) -> tuple[int, int]:
    return solve_one(*unpack(packed), soon, capacitated, plan)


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
        losses[0, i], losses[1, i] = solve_packed(packed_at(addresses[i]), soon, capacitated, plan)
