"""Simulated annealing over the routes of a known day, each priced with its best loading."""

from typing import Any

import numpy as np

from bikeenv.kernels.compiling import Floats, Ints, helper, kernel
from bikeenv.kernels.cost_to_go import Prices
from bikeenv.kernels.dispatch_episodes import least_cost
from bikeenv.kernels.driving import MINUTE, STATION, VEHICLE, Fleet, epoch_of, follow_routes
from bikeenv.kernels.sampling import draw, draw_below

_FARTHEST_SWAP, _FINE = 4, 2**30


@helper
def _uniform(stream: np.uint64, position: int) -> float:
    return (draw_below(stream, position, _FINE) + 0.5) / _FINE


@helper
def _change(fleet: Fleet, needs: Floats, stops: Ints, stream: np.uint64, routes: Ints) -> None:
    """Change what a van does after one of its stops."""
    chosen, place = draw_below(stream, 0, len(stops)), 0
    van = stops[chosen, VEHICLE]
    for earlier in range(chosen):
        place += stops[earlier, VEHICLE] == van
    route, epoch = routes[van, place:], epoch_of(fleet, stops[chosen, MINUTE])
    # Of two stations that are drawn by their needs, the nearer one.
    one = np.searchsorted(needs[epoch], _uniform(stream, 1) * needs[epoch, -1])
    other = np.searchsorted(needs[epoch], _uniform(stream, 2) * needs[epoch, -1])
    drives = fleet.drives[stops[chosen, STATION]]
    station = one if drives[one] <= drives[other] else other
    far, kind = (
        min(1 + draw_below(stream, 3, _FARTHEST_SWAP), len(route) - 1),
        draw_below(stream, 4, 10),
    )
    if kind < 4:
        route[0] = station
    elif kind == 4:
        route[1:], route[0] = route[:-1].copy(), station
    elif kind == 5:
        route[:-1] = route[1:].copy()
    elif kind == 6:
        route[0], route[far] = route[far], route[0]
    elif kind == 7:
        route[: far + 1] = route[: far + 1][::-1].copy()
    elif kind == 8:  # These two put a new stop in, and keep the later ones near their times.
        route[1 : far + 1], route[0] = route[:far].copy(), station
    else:
        route[:far], route[far] = route[1 : far + 1].copy(), station


@kernel
def anneal_routes(
    fleet: Fleet,
    flows: Any,
    first_bikes: Ints,
    prices: Prices,
    needs: Floats,
    heats: Floats,
    seed: np.uint64,
    best: Ints,
) -> int:
    """Improve `best` [vans, most stops], as `follow_routes` reads it, and give its cost.

    `needs` [epochs, stations] has running totals of the weights by which new stops are drawn.
    There is one trial for each of `heats`.
    """
    routes, trial = best.copy(), best.copy()
    stops, tried = np.empty((best.size, 4), np.int64), np.empty((best.size, 4), np.int64)
    count = follow_routes(fleet, routes, stops)
    cost = lowest = least_cost(fleet, flows, first_bikes, stops[:count], prices)
    for i, heat in enumerate(heats):
        if not lowest:
            break
        stream, trial[:] = draw(seed, i), routes
        _change(fleet, needs, stops[:count], stream, trial)
        made = follow_routes(fleet, trial, tried)
        found = least_cost(fleet, flows, first_bikes, tried[:made], prices)
        if found <= cost - heat * np.log(_uniform(stream, 5)):
            routes, trial, stops, tried, cost, count = trial, routes, tried, stops, found, made
            if cost < lowest:
                lowest, best[:] = cost, routes
    return lowest
