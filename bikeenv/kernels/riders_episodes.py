"""Starting, stepping and observing a batch of episodes that are played rider by rider."""

from typing import Any, NamedTuple

import numpy as np

from bikeenv.kernels.city_days import draw_first_bikes
from bikeenv.kernels.compiling import Floats, Ints, helper, lean_kernel
from bikeenv.kernels.dispatch_observing import observe_calendar, observe_stop
from bikeenv.kernels.dispatch_state import (
    Forecasts,
    book_step,
    bookings_of,
    note_stop,
    open_episode,
)
from bikeenv.kernels.driving import DONE, Fleet, epoch_of, next_van
from bikeenv.kernels.episodes import LEAVE, OBSERVE, intervention_of
from bikeenv.kernels.model import vehicle_limits
from bikeenv.kernels.network_state import Reals
from bikeenv.kernels.observing import relative_activity
from bikeenv.kernels.riding import (
    DAY,
    OUTSIDE,
    Streets,
    is_rental,
    minute_of,
    minutes_to_next_stop,
    ride,
)
from bikeenv.kernels.sampling import episode_stream
from bikeenv.kernels.state import Records, record

PROGRESS = record(
    # The counts are of events: all, those that are played, and those that are in `seen`.
    "trips events played counted dawn",
    real="previous_day",
    driven="f8",
)


class RidersState(NamedTuple):
    """A row for each env. What has no comment is as in DispatchState."""

    episodes: Records
    progress: Records  # `dawn` is the epoch in which the present day began
    events: Ints  # [room]: see riding.py, as for the next two
    outcomes: Any  # [room]
    unmade: Any  # [room + 1]
    first_bikes: Ints
    stocks: Ints
    seen: Reals  # [stations]: the forecast's net flow until dawn, and the served one since
    netting: Ints  # [stations]: zeros, between two calls
    activity: Ints  # since dawn
    epoch: Ints
    van: Ints
    opening: Ints
    loads: Ints
    stops: Ints
    shift_ends: Ints  # [vans]: of the shift that has the booked stop
    stations: Ints
    minutes: Ints
    due: Ints  # These two stay 0 and -1, since any number of vans may stop at a station.
    served: Ints


@helper
def _begin_shift(
    fleet: Fleet, streets: Streets, state: RidersState, env: int, van: int, end: int
) -> None:
    first = max(0, end - (fleet.shifts[van, 1] - fleet.shifts[van, 0]))
    state.minutes[env, van] = first if first < streets.minutes else DONE
    if first < streets.minutes:
        state.stations[env, van], state.shift_ends[env, van] = fleet.starts[van], end


@helper
def _drive_on(
    fleet: Fleet, streets: Streets, state: RidersState, env: int, move: int, to: int
) -> None:
    van = state.van[env]
    here, end = state.stations[env, van], state.shift_ends[env, van]
    minute = state.minutes[env, van] + minutes_to_next_stop(streets, here, move, to)
    if minute < min(end, streets.minutes):
        state.stations[env, van], state.minutes[env, van] = to, minute
        state.progress[env]["driven"] += streets.travel[here, to]
    else:
        _begin_shift(fleet, streets, state, env, van, end + DAY)


@helper
def _count_served(
    fleet: Fleet, state: RidersState, forecasts: Forecasts, env: int, until: int
) -> None:
    """Add the served trips of whole epochs to what an operator has seen of the day."""
    progress, row = state.progress[env], state.episodes[env]["day"]
    events, outcomes, netting = state.events[env], state.outcomes[env], state.netting[env]
    for epoch in range(state.epoch[env] + 1, until + 1):
        first = at = progress["counted"]
        while at < progress["played"] and minute_of(events[at]) < epoch * fleet.epoch_minutes:
            if outcomes[at] != OUTSIDE:
                netting[outcomes[at]] += 1 - 2 * is_rental(events[at])
            at += 1
        for station in outcomes[first:at]:
            if station != OUTSIDE:
                state.activity[env] += abs(netting[station])
                state.seen[env, station] += netting[station]
                netting[station] = 0
        progress["counted"] = at
        if epoch * fleet.epoch_minutes % DAY < fleet.epoch_minutes:
            expected = forecasts.activity[row, epoch] - forecasts.activity[row, progress["dawn"]]
            if expected and forecasts.calendar[row, 0]:
                progress["previous_day"] = relative_activity(state.activity[env], expected)
            ahead = forecasts.ahead[env if forecasts.by_env else min(row, len(forecasts.ahead) - 1)]
            for station in range(len(netting)):
                state.seen[env, station] = ahead[epoch, station, 0]
            state.activity[env], progress["dawn"] = 0, epoch
    state.epoch[env] = until


@lean_kernel
def next_turn(
    fleet: Fleet, streets: Streets, state: RidersState, forecasts: Forecasts, env: int
) -> tuple[int, int]:
    """Play the riders up to the next stop, or to the end. Gives the stockouts and surplus."""
    episode, progress, van = (
        state.episodes[env],
        state.progress[env],
        next_van(bookings_of(state, env)),
    )
    until, events = min(state.minutes[env, van], streets.minutes), state.events[env]
    played = (state.stocks[env], state.unmade[env], state.outcomes[env])
    progress["played"], stockouts, surplus = ride(
        streets, events[: progress["events"]], progress["played"], until, *played
    )
    _count_served(fleet, state, forecasts, env, epoch_of(fleet, until))
    episode["finished"] = state.minutes[env, van] == DONE
    if not episode["finished"]:
        state.van[env], episode["stock"] = van, state.stocks[env, state.stations[env, van]]
    return stockouts, surplus


@lean_kernel
def observe(
    rules: Records,
    fleet: Fleet,
    streets: Streets,
    state: RidersState,
    forecasts: Forecasts,
    env: int,
    van: int,
    stations: Reals,
    vehicle: Reals,
) -> None:
    progress, row = state.progress[env], state.episodes[env]["day"]
    end = min(state.shift_ends[env, van], streets.minutes)
    ends = (end, epoch_of(fleet, -(-end // DAY) * DAY))
    observe_stop(rules[0]["bike"], fleet, state, forecasts, env, van, ends, stations, vehicle)
    day, minute = divmod(min(state.minutes[env, van], end), DAY)
    first = int(np.rint(7 * forecasts.calendar[row, 0]))
    calendar = (((first - 1 + day) % 7 + 1) / 7 if first else 0.0, progress["previous_day"])
    expected = forecasts.activity[row, state.epoch[env]] - forecasts.activity[row, progress["dawn"]]
    observe_calendar(rules[0], minute / DAY, calendar, (state.activity[env], expected), vehicle)


@lean_kernel
def start(
    first: int,
    stop: int,
    rules: Records,
    fleet: Fleet,
    streets: Streets,
    state: RidersState,
    forecasts: Forecasts,
    first_bikes: Ints,
    orders: Ints,
    stations: Reals,
    vehicles: Reals,
) -> None:
    """The events and the forecast of a new episode are in place already."""
    for env in range(first, stop):
        episode, progress = state.episodes[env], state.progress[env]
        if orders[env] == LEAVE:
            continue
        if orders[env] != OBSERVE:
            stream = episode_stream(episode["seed"], episode["count"])
            given = first_bikes[min(env, len(first_bikes) - 1)]
            draw_first_bikes(fleet.docks, fleet.places, stream, given, state.first_bikes[env])
            open_episode(state, env)
            progress["played"] = progress["counted"] = progress["dawn"] = progress["driven"] = 0
            progress["previous_day"] = forecasts.calendar[episode["day"], 1]
            for van in range(len(fleet.places)):
                # A night shift of the day before may still be going on.
                _begin_shift(fleet, streets, state, env, van, (fleet.shifts[van, 1] - 1) % DAY + 1)
            lost = next_turn(fleet, streets, state, forecasts, env)
            state.opening[env, 0], state.opening[env, 1] = lost
        seen = (stations[env], vehicles[env])
        observe(rules, fleet, streets, state, forecasts, env, state.van[env], *seen)


@lean_kernel
def advance(
    first: int,
    stop: int,
    rules: Records,
    fleet: Fleet,
    streets: Streets,
    state: RidersState,
    forecasts: Forecasts,
    actions: Ints,
    stations: Reals,
    vehicles: Reals,
    rewards: Floats,
    results: Ints,
) -> None:
    for env in range(first, stop):
        if state.episodes[env]["finished"]:
            continue
        van = state.van[env]
        least, most = vehicle_limits(state.loads[env, van], fleet.places[van])
        stock, docks = state.episodes[env]["stock"], fleet.docks[state.stations[env, van]]
        limits = (max(least, -stock), min(most, docks - stock))
        move = intervention_of(rules[0], actions[env, 0], stock, *limits)
        note_stop(state, env, move)
        _drive_on(fleet, streets, state, env, move, actions[env, 1])
        lost = next_turn(fleet, streets, state, forecasts, env)
        book_step(rules[0], state, env, lost, rewards, results)
        seen = (stations[env], vehicles[env])
        observe(rules, fleet, streets, state, forecasts, env, state.van[env], *seen)


@lean_kernel
def served_since(state: RidersState, minutes: Ints, out: Ints) -> None:
    """Add to `out` [envs, 2, stations] the rentals and returns from these `minutes` [envs] on."""
    for env in range(len(out)):
        events, at = state.events[env], state.progress[env]["played"] - 1
        while at >= 0 and minute_of(events[at]) >= minutes[env]:
            if state.outcomes[env, at] != OUTSIDE:
                out[env, 1 - is_rental(events[at]), state.outcomes[env, at]] += 1
            at -= 1
