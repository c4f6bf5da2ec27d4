"""A beam search over a van's next stops, with the best loading along each path.

A stop's gain is the fall in the cost that its station would have if no van came again.
"""

from typing import Any, NamedTuple

import numpy as np

from bikeenv.kernels.compiling import Floats, Ints, helper, kernel, lean_kernel, wide
from bikeenv.kernels.driving import Fleet, epoch_of
from bikeenv.kernels.model import clip, settle
from bikeenv.kernels.network_state import Reals

_IMPOSSIBLE = -1e30


class StockValues(NamedTuple):
    """What some example days say of one day."""

    costs: Reals  # [epochs + 1, levels]: the faded cost from each epoch on, by station and stock
    first_levels: Ints  # [stations]: the column of each one's empty state
    totals: Reals  # [epochs + 1, stations]: the mean net flow before each epoch
    # [epochs + 1, stations]: the least of each one's costs. Older pickles lack it.
    lowest: Reals = np.zeros((0, 0), np.float32)
    first_epoch: int = 0  # that of the first row


class Search(NamedTuple):
    depth: int
    width: int
    discounts: Floats  # by the minutes until a stop
    minute_cost: float
    move_cost: float
    # The rest is for Riders-v0, where a stop has a minute, and not only an epoch.
    by_minute: bool
    bike_minutes: float


class Vans(NamedTuple):
    """For each env, the van whose turn it is and what it knows."""

    van: Ints
    minute: Ints
    load: Ints
    end: Ints  # of its shift
    stocks: Ints  # [stations]
    booked: Ints  # [vans]: stations, or -1
    arrivals: Ints  # [stations]: minutes, or -1


class _Paths(NamedTuple):
    """A tree of stops. Row 0 is the present one."""

    parent: Ints
    station: Ints
    minute: Ints
    found: Ints  # the stock that the van expects
    left: Ints  # and the one that it would leave if this were its last stop
    score: Floats
    gains: Floats  # [loads]: the most that the path can gain, by the load that it ends with
    before: Ints  # [loads]: the load with which it then arrived here


@kernel
def value_stocks(
    flows: Ints, docks: Ints, prices: Floats, fades: Floats, values: StockValues
) -> None:
    """Add the means of `flows` [days, stations, epochs] to the zeros of `values`. `fades` has for
    each epoch what the costs after it count."""
    epochs, share = flows.shape[2], 1 / max(1, len(flows))
    for station in range(len(docks)):
        levels, first = docks[station] + 1, values.first_levels[station]
        for day in range(len(flows)):
            flow, later, now = flows[day, station], np.zeros(levels), np.empty(levels)
            for epoch in range(epochs - 1, -1, -1):
                costs = values.costs[epoch, first : first + levels]
                for level in range(levels):
                    stock, surplus, stockout = settle(level + flow[epoch], levels - 1)
                    now[level] = (
                        prices[0] * stockout + prices[1] * surplus + fades[epoch] * later[stock]
                    )
                    costs[level] += share * now[level]
                later, now = now, later
            total = 0
            for epoch in range(epochs):
                total += flow[epoch]
                values.totals[epoch + 1, station] += share * total


@kernel
def discounts_of(discount: float) -> Floats:
    return np.array([discount ** float(minutes) for minutes in range(256)])


@helper
def _row(fleet: Fleet, values: StockValues, search: Search, minute: int) -> int:
    """Of the tables. By the minute, it is that of the nearest edge of an epoch."""
    epoch = epoch_of(fleet, minute + search.by_minute * (fleet.epoch_minutes // 2))
    return min(epoch - values.first_epoch, len(values.totals) - 1)


@helper
def _levels(fleet: Fleet, values: StockValues, station: int) -> slice:
    first = values.first_levels[station]
    return slice(first, first + fleet.docks[station] + 1)


@helper
def _call_at(
    fleet: Fleet,
    values: StockValues,
    search: Search,
    paths: _Paths,
    node: int,
    station: int,
    stock: int,
    at: int,
) -> tuple[int, int]:
    """The minute and the expected stock of a stop after `node`, which its path may have served."""
    since = _row(fleet, values, search, paths.minute[0])
    while node >= 0 and paths.station[node] != station:
        node = paths.parent[node]
    if node >= 0:
        stock, since = paths.left[node], _row(fleet, values, search, paths.minute[node])
        at = at if search.by_minute else max(at, (since + 1) * fleet.epoch_minutes)
    epoch = _row(fleet, values, search, at)
    drift = values.totals[epoch, station] - values.totals[since, station]
    return at, clip(wide(np.rint(stock + drift)), 0, fleet.docks[station])


@helper
def _loading(search: Search, paths: _Paths, node: int) -> int:
    """The minutes that a stop's bikes take. Its move is not yet settled, so this is a guess."""
    return wide(search.bike_minutes * abs(paths.left[node] - paths.found[node]))


@helper
def _worth(
    fleet: Fleet, search: Search, paths: _Paths, node: int, minute: int
) -> tuple[float, float]:
    """The weight of a stop's gain, and what the drive from `node` costs."""
    wait, known = minute - paths.minute[0], search.discounts
    weight = known[wait] if wait < len(known) else known[1] ** float(wait)
    driving = minute - paths.minute[node] - fleet.drives[0, 0] - _loading(search, paths, node)
    return weight, weight * search.minute_cost * driving


@helper
def _load_best(
    costs: Reals, earlier: Floats, weight: float, search: Search, paths: _Paths, node: int
) -> None:
    """Fill a stop's gains, from those of the path before it."""
    stock, gains, most = paths.found[node], paths.gains[node], len(earlier) - 1
    gains[:], best = _IMPOSSIBLE, _IMPOSSIBLE
    for move in range(-min(stock, most), min(len(costs) - 1 - stock, most) + 1):
        gain = weight * (costs[stock] - costs[stock + move] - search.move_cost * abs(move))
        for load in range(max(0, move), min(most, most + move) + 1):
            if earlier[load] + gain > gains[load - move]:
                gains[load - move], paths.before[node, load - move] = earlier[load] + gain, load
                if gains[load - move] > best:
                    best, paths.left[node] = gains[load - move], stock + move
    paths.score[node] = best


@lean_kernel
def _extend(
    fleet: Fleet,
    values: StockValues,
    search: Search,
    vans: Vans,
    env: int,
    paths: _Paths,
    layer: tuple[int, int],
    closed: Any,
    scratch: Floats,
) -> int:
    """Put the best paths that are one stop longer behind those of `layer`, and give their end."""
    (first, stop), most = layer, fleet.places[vans.van[env]]
    end, worst, reach = stop, stop, scratch[: 2 * most + 1]
    for node in range(first, stop):
        # The best that the path can have gained, and still be able to make each move.
        gains, low, high = paths.gains[node], _IMPOSSIBLE, _IMPOSSIBLE
        for i in range(most + 1):
            low, high = max(low, gains[i]), max(high, gains[most - i])
            reach[i], reach[2 * most - i] = low, high
        for station in range(len(closed)):
            drive = fleet.drives[paths.station[node], station]
            minute = paths.minute[node] + drive if node else vans.arrivals[env, station]
            if closed[station] or not 0 <= minute < vans.end[env]:
                continue
            now, minute = vans.stocks[env, station], minute + _loading(search, paths, node)
            minute, stock = _call_at(fleet, values, search, paths, node, station, now, minute)
            if minute >= vans.end[env]:
                continue
            epoch, score = _row(fleet, values, search, minute), _IMPOSSIBLE
            costs = values.costs[epoch, _levels(fleet, values, station)]
            weight, driving = _worth(fleet, search, paths, node, minute)
            utmost = costs[stock] - values.lowest[epoch, station]
            if end == stop + search.width and low + weight * utmost - driving < paths.score[worst]:
                continue  # Most stations could not gain enough even with the best load.
            for move in range(-min(stock, most), min(len(costs) - 1 - stock, most) + 1):
                gain = costs[stock] - costs[stock + move] - search.move_cost * abs(move)
                score = max(score, reach[most + move] + weight * gain)
            if end < stop + search.width:
                row, end = end, end + 1
            elif score - driving > paths.score[worst]:
                row = worst
            else:
                continue
            paths.parent[row], paths.station[row], paths.minute[row] = node, station, minute
            paths.found[row], paths.score[row] = stock, score - driving
            worst = stop
            for other in range(stop, end):
                worst = other if paths.score[other] < paths.score[worst] else worst
    for row in range(stop, end):
        node, minute = paths.parent[row], paths.minute[row]
        weight, driving = _worth(fleet, search, paths, node, minute)
        costs = values.costs[
            _row(fleet, values, search, minute), _levels(fleet, values, paths.station[row])
        ]
        for load in range(most + 1):
            scratch[load] = paths.gains[node, load] - driving
        _load_best(costs, scratch[: most + 1], weight, search, paths, row)
    return end


@kernel
def search_stops(
    fleet: Fleet, values: StockValues, search: Search, vans: Vans, envs: Ints, out: Ints
) -> None:
    """Fill these rows of `out` [envs, 2] with the first move and the next stop of the best path."""
    rows, loads = 1 + search.depth * search.width, fleet.places.max() + 1
    whole, closed = np.zeros((5, rows), np.int64), np.empty(len(fleet.docks), np.bool_)
    tables = (np.empty(rows), np.empty((rows, loads)), np.zeros((rows, loads), np.int64))
    scratch = np.empty(2 * loads)
    paths = _Paths(whole[0], whole[1], whole[2], whole[3], whole[4], *tables)
    for env in envs:
        van, closed[:] = vans.van[env], False
        for other, station in enumerate(vans.booked[env]):
            if other != van and station >= 0:
                closed[station] = True
        here, minute = vans.booked[env, van], vans.minute[env]
        paths.parent[0], paths.station[0], paths.minute[0] = -1, here, minute
        paths.found[0] = vans.stocks[env, here]
        arriving = np.full(fleet.places[van] + 1, _IMPOSSIBLE)
        arriving[vans.load[env]] = 0
        _load_best(
            values.costs[_row(fleet, values, search, minute), _levels(fleet, values, here)],
            arriving,
            1.0,
            search,
            paths,
            wide(0),
        )
        first, stop = wide(0), wide(1)
        for _ in range(search.depth):
            first, stop = (
                stop,
                _extend(fleet, values, search, vans, env, paths, (first, stop), closed, scratch),
            )
        node = 1 + np.argmax(paths.score[1:stop]) if stop > 1 else 0
        load, out[env, 1] = np.argmax(paths.gains[node]), here
        while node:
            # By the minute, a van need not drive anywhere just to let an epoch pass.
            is_idle = search.by_minute and paths.before[node, load] == load
            if not is_idle or paths.station[node] == here:
                out[env, 1] = paths.station[node]
            load, node = paths.before[node, load], paths.parent[node]
        out[env, 0] = vans.load[env] - load
