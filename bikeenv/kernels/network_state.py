"""The arrays that hold a batch of a network's episodes, and the stations' stocks in them."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Ints, helper
from bikeenv.kernels.min_cost_flow import Nodes
from bikeenv.kernels.model import settle
from bikeenv.kernels.state import Records

Flows: TypeAlias = NDArray[np.int32]
Reals: TypeAlias = NDArray[np.float32]


class Routes(NamedTuple):
    """What all episodes share. A spare vehicle, which holds nothing, makes the spare visit."""

    visits: Records
    first_visits: Ints  # [stations]
    links: Nodes
    capacities: Ints  # [stations]
    vehicle_capacities: Ints  # [vehicles + 1]


class NetworkState(NamedTuple):
    """A row for each env."""

    episodes: Records
    flows: Flows  # [stations, epochs]
    activity: Ints  # [epochs + 1]: the sum of all stations' absolute net flow before each epoch
    first_bikes: Ints  # [stations + vehicles + 1]: the first stocks and loads
    stocks: Ints  # [stations]: each one's as the epoch in `since` begins
    since: Ints  # [stations]
    loads: Ints  # [vehicles + 1]
    made: Ints  # [visits]: the interventions
    to_go: Ints  # the least cost of the visits that are left
    legs: Ints  # These three are the oracle's.
    flow: Ints
    work: Nodes


class NetworkForecasts(NamedTuple):
    """What agents are told to expect. There is a row for each day, or under perfect foresight,
    for each env."""

    totals: Reals  # [stations, epochs + 1, 2]: mean and variance of the net flow before each epoch
    bands: Reals  # [visits + 1, 4]: an interval's lowest, highest and final total, and its spread
    activity: Reals  # [epochs + 1]: as in NetworkState
    calendar: Reals  # [2]: weekday and previous_day. This one always has a row for each day.


@helper
def catch_up(flow: Flows, capacity: int, stock: int, first: int, stop: int) -> int:
    """The stock after some epochs without a visit."""
    for epoch in range(np.uint64(first), np.uint64(stop)):
        stock = settle(stock + flow[epoch], capacity)[0]
    return stock


@helper
def stock_now(routes: Routes, play: NetworkState, env: int, station: int, epoch: Any) -> int:
    """A station is simulated only when it is looked at, and never beyond the present."""
    at = np.uint32(station)
    stock, since = play.stocks[env, at], play.since[env, at]
    stock = catch_up(play.flows[env, at], routes.capacities[at], stock, since, epoch)
    play.stocks[env, at], play.since[env, at] = stock, epoch
    return int(stock)
