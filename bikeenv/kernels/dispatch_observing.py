"""What a van sees in dispatch: itself, and each station as it would find it on arriving."""

from typing import Any

import numpy as np

from bikeenv.kernels.compiling import Ints, helper, lean_kernel
from bikeenv.kernels.dispatch_state import DispatchState, Forecasts, bookings_of
from bikeenv.kernels.driving import DONE, Fleet, arrival, epoch_of
from bikeenv.kernels.network_state import Reals
from bikeenv.kernels.observing import FLOW_BOUND, relative_activity
from bikeenv.kernels.state import Record, Records

HORIZONS = {"45min": 45, "2h": 120, "6h": 360}
_SHARE, _AMOUNT, _SIGNED = (0, 1), (0, FLOW_BOUND), (-FLOW_BOUND, FLOW_BOUND)
_AHEAD = {
    "shortage": _AMOUNT,
    "overflow": _AMOUNT,
    "lowest": _SIGNED,
    "highest": _SIGNED,
    "spread": _AMOUNT,
}
_PROSPECT = {"stock": _AMOUNT, "free_docks": _AMOUNT, "surprise": _SIGNED} | {
    f"{name}_{horizon}": bounds for horizon in HORIZONS for name, bounds in _AHEAD.items()
}
STATION_FEATURES = _PROSPECT | {
    "travel": _AMOUNT,
    "reachable": _SHARE,
    "here": _SHARE,
    "remoteness": _AMOUNT,
    "other_due": _SHARE,
    "other_wait": _AMOUNT,
    "other_load": _SHARE,
}
VEHICLE_FEATURES = _PROSPECT | {
    "load": _SHARE,
    "room": _SHARE,
    "bike": _SHARE,
    "time": _SHARE,
    "time_left": _AMOUNT,
    "weekday": _SHARE,
    "previous_day": (-1, 1),
    "activity_so_far": (-1, 1),
}
_OWN, _HORIZONS = len(_PROSPECT), len(HORIZONS)
# A row of `ahead` has the mean net flow before the epoch, and then for each horizon the lowest and
# the highest mean total from the epoch on, and the spread.
AHEAD_COLUMNS = 1 + 3 * _HORIZONS
_HOUR, _SIX_HOURS = np.float32(1 / 60), np.float32(1 / 360)
_ZERO, _BOUND = np.float32(0), np.float32(FLOW_BOUND)


@lean_kernel
def fill_ahead(rentals: Any, returns: Any, known: bool, horizons: Ints, ahead: Reals) -> None:
    """From rates [stations, epochs]. Where the flow is `known`, `returns` is that flow."""
    stations, epochs = returns.shape
    for station in range(stations):
        for epoch in range(epochs):
            drift = returns[station, epoch] - (0 if known else rentals[station, epoch])
            ahead[epoch + 1, station, 0] = ahead[epoch, station, 0] + drift
        for epoch in range(epochs):
            lowest = highest = variance = _ZERO
            later, before = epoch, ahead[epoch, station, 0]
            for i in range(_HORIZONS):
                while later < min(epochs, epoch + horizons[i]):
                    total = ahead[later + 1, station, 0] - before
                    lowest, highest = min(lowest, total), max(highest, total)
                    if not known:
                        variance += np.float32(returns[station, later] + rentals[station, later])
                    later += 1
                row = ahead[epoch, station]
                row[1 + 3 * i], row[2 + 3 * i], row[3 + 3 * i] = lowest, highest, np.sqrt(variance)


@helper
def _within(value: np.float32) -> np.float32:
    return min(max(value, -_BOUND), _BOUND)


@helper
def _expected_excess(excess: np.float32, spread: np.float32) -> np.float32:
    """max(0, excess), with its corner rounded off over two spreads on either side."""
    width = spread + spread
    inside = min(max(excess + width, _ZERO), width + width)
    return inside * inside / (np.float32(4) * width + np.float32(1e-6)) + max(excess - width, _ZERO)


@helper
def _prospect(
    bikes: Any, docks: Any, seen: Any, now: Reals, then: Reals, bike: np.float32, out: Reals
) -> None:
    """`now` and `then` are the station's rows of `ahead`, at present and on arrival."""
    room = np.float32(docks) * bike
    stock = min(max((np.float32(bikes) + (then[0] - now[0])) * bike, _ZERO), room)
    out[0], out[1] = min(stock, _BOUND), min(room - stock, _BOUND)
    out[2] = _within((np.float32(seen) - now[0]) * bike)
    for i in range(_HORIZONS):
        lowest, highest = then[1 + 3 * i] * bike, then[2 + 3 * i] * bike
        spread = then[3 + 3 * i] * bike
        out[3 + 5 * i] = min(_expected_excess(-stock - lowest, spread), _BOUND)
        out[4 + 5 * i] = min(_expected_excess(stock + highest - room, spread), _BOUND)
        out[5 + 5 * i], out[6 + 5 * i] = max(lowest, -_BOUND), min(highest, _BOUND)
        out[7 + 5 * i] = min(spread, _BOUND)


@helper
def arrival_from_stop(fleet: Fleet, booked: Any, van: int, station: int, end: int) -> int:
    """When a van would get there from its booked stop; DONE if it could not before `end`."""
    minute = booked.minutes[van] + fleet.drives[np.uint64(booked.stations[van]), station]
    if minute < end:
        minute = arrival(fleet, booked, station, minute)
    return minute if minute < end else DONE


@helper
def observe_stop(
    bike: np.float32,
    fleet: Fleet,
    state: Any,
    forecasts: Forecasts,
    env: int,
    van: int,
    ends: tuple[int, int],
    stations: Reals,
    vehicle: Reals,
) -> None:
    """Write all features but those of the calendar, as of a van's booked stop. `ends` are the
    minute in which its shift ends, and the epoch in which the day does."""
    (end, last), booked, now = ends, bookings_of(state, env), state.epoch[env]
    day = state.episodes[env]["day"]
    ahead = forecasts.ahead[env if forecasts.by_env else min(day, len(forecasts.ahead) - 1)]
    here, minute = booked.stations[van], min(booked.minutes[van], end)
    stocks, seen, present = state.stocks[env], state.seen[env], ahead[now]
    for station in range(np.uint64(len(stations))):
        out, due = stations[station], arrival_from_stop(fleet, booked, van, station, end)
        then = ahead[np.uint64(last if due == DONE else epoch_of(fleet, due)), station]
        docks = fleet.docks[station]
        _prospect(stocks[station], docks, seen[station], present[station], then, bike, out)
        out[_OWN] = _BOUND if due == DONE else min(np.float32(due - minute) * _HOUR, _BOUND)
        out[_OWN + 1], out[_OWN + 2], out[_OWN + 3] = due != DONE, 0, forecasts.remoteness[station]
        out[_OWN + 4] = out[_OWN + 5] = out[_OWN + 6] = 0
    stations[here, _OWN + 2] = 1
    for other in range(len(fleet.places)):
        if other != van and booked.minutes[other] != DONE:
            out = stations[booked.stations[other]]
            wait = min(np.float32(max(0, booked.minutes[other] - minute)) * _HOUR, _BOUND)
            if not out[_OWN + 4] or wait < out[_OWN + 5]:
                out[_OWN + 4], out[_OWN + 5] = 1, wait
                out[_OWN + 6] = np.float32(state.loads[env, other]) * bike
    then, load = ahead[max(now, epoch_of(fleet, minute)), here], state.loads[env, van]
    _prospect(stocks[here], fleet.docks[here], seen[here], present[here], then, bike, vehicle)
    vehicle[_OWN] = np.float32(load) * bike
    vehicle[_OWN + 1], vehicle[_OWN + 2] = np.float32(fleet.places[van] - load) * bike, bike
    vehicle[_OWN + 4] = min(np.float32(end - minute) * _SIX_HOURS, _BOUND)


@helper
def observe_calendar(
    rules: Record, time: float, calendar: Any, activity: tuple[Any, Any], vehicle: Reals
) -> None:
    """`calendar` is the weekday and the previous day, and `activity` the seen and the expected."""
    vehicle[_OWN + 3], vehicle[_OWN + 5], vehicle[_OWN + 6] = time, calendar[0], calendar[1]
    vehicle[_OWN + 7] = 0 if rules["perfect"] else relative_activity(*activity)


@lean_kernel
def observe_dispatch(
    rules: Records,
    fleet: Fleet,
    state: DispatchState,
    forecasts: Forecasts,
    env: int,
    van: int,
    stations: Reals,
    vehicle: Reals,
) -> None:
    """Write the features of STATION_FEATURES and VEHICLE_FEATURES, as of a van's booked stop."""
    end, epochs, day = fleet.shifts[van, 1], state.flows.shape[2], state.episodes[env]["day"]
    ends = (end, epochs)
    observe_stop(rules[0]["bike"], fleet, state, forecasts, env, van, ends, stations, vehicle)
    time = min(state.minutes[env, van], end) / (epochs * fleet.epoch_minutes)
    activity = (state.activity[env], forecasts.activity[day, state.epoch[env]])
    observe_calendar(rules[0], time, forecasts.calendar[day], activity, vehicle)


@lean_kernel
def arrivals(fleet: Fleet, state: Any, ends: Ints, out: Ints) -> None:
    """Fill `out` [envs, stations], for the van whose turn it is and whose shift `ends` [envs]."""
    for env in range(len(out)):
        booked, van = bookings_of(state, env), state.van[env]
        for station in range(out.shape[1]):
            out[env, station] = arrival_from_stop(fleet, booked, van, station, ends[env])
