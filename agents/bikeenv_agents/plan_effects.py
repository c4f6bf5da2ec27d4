"""What the vans' planned stops are good for: the riders whom they save, and why."""

from typing import Any, NamedTuple

import numpy as np

from bikeenv import RidersScenario
from bikeenv.episodes.wording import counted
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.driving import MINUTE, MOVE, STATION, VEHICLE
from bikeenv.kernels.riding import DAY
from bikeenv.scenarios.clock import clock_label

_LEAST_MINUTES = 180


class Effects(NamedTuple):
    """Attributes:
    saved: [stops], riders, as the mean over example days.
    reasons: [stops], a line for each.
    until: the minute up to which riders are counted.
    """

    saved: Floats
    reasons: list[str]
    until: int


def _end_of_next_rush(city: RidersScenario, now: int) -> int:
    """As an epoch. A rush is well above the mean of the coming day's trips."""
    days, length = city.days_of("test"), city.fleet.epoch_minutes
    trips = (days.rentals[0] + days.returns[0]).sum(axis=0)
    hourly = np.convolve(trips, np.ones(max(1, 60 // length)), "same")[
        now : now + -(-DAY // length)
    ]
    rush = hourly > hourly.mean() + (hourly.max() - hourly.mean()) / 3 + 1e-3
    first = int(rush.argmax())
    return now + first + int(np.append(rush[first:], False).argmin())


def effects_of(city: RidersScenario, minute: int, stops: Ints, examples: Any) -> Effects:
    """Each station is played with the plan and without, on the net flows of `examples`
    [days, stations, epochs]."""
    length, (served, at) = (
        city.fleet.epoch_minutes,
        np.unique(stops[:, STATION], return_inverse=True),
    )
    now, epochs = (minute + length // 2) // length, (stops[:, MINUTE] + length // 2) // length
    end = max(_end_of_next_rush(city, now), now + _LEAST_MINUTES // length, epochs.max() + 1)
    flows = examples[:, served, now:end]
    docks = city.fleet.docks[served]
    stocks = np.tile(np.array(city.initial_stocks)[served], (2, len(flows), 1))
    loads = np.tile(np.array(city.vehicle_loads), (len(flows), 1))
    # Without the plan and with it, by example, station and epoch: a surplus, or minus a stockout.
    lost = np.zeros((2, *flows.shape), int)
    for step in range(flows.shape[2]):
        for stop in np.flatnonzero(epochs == now + step):
            van, stock = stops[stop, VEHICLE], stocks[1, :, at[stop]]
            room = np.minimum(loads[:, van], docks[at[stop]] - stock)
            least = np.maximum(loads[:, van] - city.vehicle_capacities[van], -stock)
            moved = np.clip(stops[stop, MOVE], least, room)
            stock += moved
            loads[:, van] -= moved
        stocks += flows[:, :, step]
        lost[..., step] = stocks - stocks.clip(0, docks)
        stocks -= lost[..., step]
    idle, planned = np.abs(lost).sum(axis=3).mean(axis=1)
    sizes = np.abs(stops[:, MOVE])
    saved = (idle - planned)[at] * sizes / np.maximum(1, np.bincount(at, sizes)[at])
    reasons = [
        _reason(city, stops, stop, saved[stop], lost[0, :, at[stop]], minute, now)
        for stop in range(len(stops))
    ]
    return Effects(saved, reasons, (now + flows.shape[2]) * length)


def _reason(
    city: RidersScenario, stops: Ints, stop: int, saved: float, lost: Ints, minute: int, now: int
) -> str:
    """`lost` is [examples, epochs from `now` on], at the stop's station without any van."""
    _, station, van, move = stops[stop]
    if not move:
        return "nothing to move here" if city.capacities[station] else "it is out of service"
    state, failing = ("empty", lost < 0) if move > 0 else ("full", lost > 0)
    later = [row for row in stops[stop + 1 :] if row[VEHICLE] == van and row[MOVE] * move < 0]
    purpose = "bikes for" if move < 0 else "makes room for the bikes of"
    purpose = f"{purpose} {city.station_label(later[0][STATION])}" if later else ""
    if saved < 0.5 or not failing.any():
        return purpose or f"less likely to run {state} later"
    if stops[:stop][stops[:stop, STATION] == station, MOVE].any():
        return f"would still run {state} after the earlier stop; saves {_riders(saved)}"
    first = now + int(np.median(failing.argmax(axis=1)[failing.any(axis=1)]))
    when = clock_label(max(minute, first * city.fleet.epoch_minutes) % DAY)
    outlook = "expected to" if failing.any(axis=1).mean() >= 0.5 else "may"
    if (city.initial_stocks or ())[station] == (0 if move > 0 else city.capacities[station]):
        return f"{state} now; saves {_riders(saved)}"
    return f"{outlook} run {state} at {when}; saves {_riders(saved)}"


def _riders(saved: float) -> str:
    return f"about {counted(max(1, round(saved)), 'rider')}"
