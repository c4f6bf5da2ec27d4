"""Curves of cost against a station's stock: expected ones, those in hindsight, and mixtures."""

import numpy as np

from bikeenv.kernels.compiling import Floats, Ints, helper, kernel, lean_kernel
from bikeenv.kernels.network_state import Reals


@helper
def _before_riders(costs: Floats, rental: float, back: float, prices: Floats) -> None:
    """Turn the costs by level into those before a moment with these chances of a rental and of a
    return."""
    below = costs[0] + prices[0]
    for level in range(len(costs)):
        own = costs[level]
        above = costs[level + 1] if level + 1 < len(costs) else own + prices[1]
        costs[level], below = own + rental * (below - own) + back * (above - own), own


@kernel
def expected_curves(rates: Reals, docks: Ints, prices: Floats, fades: Floats, out: Reals) -> None:
    """Fill `out` [first epochs, levels] for Poisson riders at `rates` [2, stations, epochs]."""
    first = 0
    for station in range(len(docks)):
        costs = np.zeros(docks[station] + 1)
        for epoch in range(len(fades) - 1, -1, -1):
            rentals, returns = rates[0, station, epoch], rates[1, station, epoch]
            costs *= fades[epoch]
            moments = 1 + int(3 * (rentals + returns))
            for _ in range(moments):
                _before_riders(costs, rentals / moments, returns / moments, prices)
            for level in range(len(costs) if epoch < len(out) else 0):
                out[epoch, first + level] = costs[level]
        first += len(costs)


@kernel
def hindsight_curves(
    calls: Ints, firsts: Ints, prices: Floats, fades: Floats, after_visit: float, out: Reals
) -> None:
    """Fill `out` [epochs, levels] with the faded costs of the riders who came.

    Args:
        calls: [calls, 3], in the order of time: the epoch, the station, and -1 for a rental, 1
            for a return or 0 for a van.
        firsts: [stations + 1], the column of each one's empty state, and their number.
        after_visit: what the costs after a van's visit count.
    """
    costs, at = np.zeros(firsts[-1]), len(calls) - 1
    for epoch in range(len(fades) - 1, -1, -1):
        costs *= fades[epoch]
        while at >= 0 and calls[at, 0] >= epoch:
            station, change = calls[at, 1], calls[at, 2]
            its_costs = costs[firsts[station] : firsts[station + 1]]
            if change:
                _before_riders(its_costs, (1 - change) / 2, (1 + change) / 2, prices)
            else:
                its_costs *= after_visit
            at -= 1
        for level in range(len(costs)):
            out[epoch, level] = costs[level]


@lean_kernel
def mix_curves(curves: Reals, weights: Reals, firsts: Ints, costs: Reals, lowest: Reals) -> None:
    """Fill `costs` [epochs, levels] from `curves` [epochs, curves, levels] and each station's
    `weights`, and `lowest` [epochs, stations] with their least."""
    for epoch in range(len(costs)):
        for station in range(len(weights)):
            first, end = np.uint64(firsts[station]), np.uint64(firsts[station + 1])
            mixed = costs[epoch]
            for level in range(first, end):
                mixed[level] = 0
            for curve in range(weights.shape[1]):
                weight, row = weights[station, curve], curves[epoch, curve]
                for level in range(first, end):
                    mixed[level] += weight * row[level]
            least = mixed[first]
            for level in range(first, end):
                least = min(least, mixed[level])
            lowest[epoch, station] = least
