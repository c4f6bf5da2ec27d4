"""What an agent sees of a network: its vehicle, this stop, and the vehicle's next stops."""

import numpy as np

from bikeenv.kernels.compiling import helper, lean_kernel
from bikeenv.kernels.network_state import (
    Flows,
    NetworkForecasts,
    NetworkState,
    Reals,
    Routes,
    stock_now,
)
from bikeenv.kernels.observing import FLOW_BOUND, relative_activity
from bikeenv.kernels.state import Records

_SHARE, _BIKES, _SIGNED = (0, 1), (0, FLOW_BOUND), (-FLOW_BOUND, FLOW_BOUND)
VEHICLE_FEATURES = {
    "load": _SHARE,
    "room": _SHARE,
    "bike": _SHARE,
    "time": _SHARE,
    "weekday": _SHARE,
    "previous_day": (-1, 1),
    "activity_so_far": (-1, 1),
}
STOP_FEATURES = {
    "scheduled": _SHARE,
    "stock": _BIKES,
    "free_docks": _BIKES,
    "low": _SIGNED,
    "high": _SIGNED,
    "final": _SIGNED,
    "spread": _BIKES,
    "wait": _SHARE,
    "arrival_spread": _BIKES,
    "visited_first": _SHARE,
    "revisited": _SHARE,
    "next_low": _SIGNED,
    "next_high": _SIGNED,
    "next_spread": _BIKES,
}
_VEHICLE, _STOP = len(VEHICLE_FEATURES), len(STOP_FEATURES)


@lean_kernel
def store_bands(visits: Records, totals: Reals, bands: Reals) -> None:
    for i in range(len(visits) - 1):
        total, start, end = totals[visits[i]["station"]], visits[i]["epoch"], visits[i]["end"]
        lowest = highest = total[end, 0]
        for epoch in range(start + 1, end):
            lowest, highest = min(lowest, total[epoch, 0]), max(highest, total[epoch, 0])
        bands[i, 0], bands[i, 1] = lowest - total[start, 0], highest - total[start, 0]
        bands[i, 2] = total[end, 0] - total[start, 0]
        bands[i, 3] = np.sqrt(total[end, 1] - total[start, 1])


@helper
def foresee(visits: Records, flows: Flows, totals: Reals, bands: Reals) -> None:
    """Make the true flow the forecast."""
    for station in range(len(flows)):
        for epoch in range(flows.shape[1]):
            totals[station, epoch + 1, 0] = totals[station, epoch, 0] + flows[station, epoch]
    store_bands(visits, totals, bands)


@helper
def _scaled(bikes: np.float32, bike: np.float32) -> np.float32:
    return min(max(bikes * bike, np.float32(-FLOW_BOUND)), np.float32(FLOW_BOUND))


@lean_kernel
def observe_network(
    rules_: Records,
    routes: Routes,
    play: NetworkState,
    forecasts: NetworkForecasts,
    env: int,
    out: Reals,
) -> None:
    """Write the features in the order of VEHICLE_FEATURES and STOP_FEATURES."""
    rules, episode, visits = rules_[0], play.episodes[env], routes.visits
    present, day, bike = np.uint32(episode["visit"]), np.uint32(episode["day"]), rules["bike"]
    row = np.uint32(env) if rules["perfect"] else day
    now, load = np.uint32(visits[present]["epoch"]), play.loads[env, visits[present]["vehicle"]]
    out[0] = np.float32(load) * bike
    out[1] = np.float32(visits[present]["vehicle_capacity"] - load) * bike
    out[2], out[3] = bike, np.float32(now) * rules["epoch"]
    out[4], out[5] = forecasts.calendar[day, 0], forecasts.calendar[day, 1]
    seen, expected = play.activity[env, now], forecasts.activity[row, now]
    out[6] = 0 if rules["perfect"] else relative_activity(seen, expected)
    at, index, bands, spare = np.uint64(_VEHICLE), present, forecasts.bands[row], len(visits) - 1
    while at < len(out) and index < spare:
        visit, slot = visits[index], out[at:]
        total, arrival = (
            forecasts.totals[row, np.uint32(visit["station"])],
            np.uint32(visit["epoch"]),
        )
        docks, following = np.float32(visit["capacity"]), np.uint32(visit["next_at_station"])
        stock = np.float32(stock_now(routes, play, env, visit["station"], now))
        stock = min(max(stock + (total[arrival, 0] - total[now, 0]), np.float32(0)), docks)
        slot[0], slot[1], slot[2] = 1, _scaled(stock, bike), _scaled(docks - stock, bike)
        slot[3] = _scaled(-bands[index, 0] - stock, bike)
        slot[4] = _scaled(docks - bands[index, 1] - stock, bike)
        slot[5], slot[6] = _scaled(bands[index, 2], bike), _scaled(bands[index, 3], bike)
        slot[7] = np.float32(arrival - now) * rules["epoch"]
        slot[8] = _scaled(np.sqrt(total[arrival, 1] - total[now, 1]), bike)
        slot[9], slot[10] = visit["previous_at_station"] >= present, following < spare
        stock, later = stock + bands[index, 2], bike * slot[10]
        slot[11] = _scaled(-bands[following, 0] - stock, later)
        slot[12] = _scaled(docks - bands[following, 1] - stock, later)
        slot[13] = _scaled(bands[following, 3], later)
        at, index = at + np.uint64(_STOP), np.uint32(visit["next_of_vehicle"])
    for past_the_last in range(at, np.uint64(len(out))):
        out[past_the_last] = 0
