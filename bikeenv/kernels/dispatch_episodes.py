"""Starting and stepping a batch of dispatch episodes, as episodes.py does for one station."""

from typing import Any

import numpy as np

from bikeenv.kernels.city_days import Source, draw_day, draw_first_bikes
from bikeenv.kernels.compiling import Floats, Ints, helper, kernel, lean_kernel, wide
from bikeenv.kernels.cost_to_go import Prices, charge
from bikeenv.kernels.dispatch_observing import fill_ahead, observe_dispatch
from bikeenv.kernels.dispatch_state import (
    DispatchState,
    Forecasts,
    book_step,
    bookings_of,
    note_stop,
    open_episode,
)
from bikeenv.kernels.driving import (
    DONE,
    MINUTE,
    STATION,
    VEHICLE,
    Fleet,
    book_first_stops,
    drive_on,
    epoch_of,
    next_van,
)
from bikeenv.kernels.episodes import LEAVE, OBSERVE, PLAY_GIVEN, intervention_of
from bikeenv.kernels.model import settle, vehicle_limits
from bikeenv.kernels.network import lay_out, real_limits
from bikeenv.kernels.network_solving import (
    new_oracle,
    play_to_first_visits,
    solve_from,
    summarise_network,
)
from bikeenv.kernels.network_state import Reals
from bikeenv.kernels.sampling import episode_stream
from bikeenv.kernels.state import Records, prices_of


@lean_kernel
def _next_turn(fleet: Fleet, state: DispatchState, env: int) -> tuple[int, int]:
    """Play the flow up to the next stop, or to the day's end. Gives the stockouts and surplus."""
    booked, flows, stocks = bookings_of(state, env), state.flows[env], state.stocks[env]
    van, episode, seen = next_van(booked), state.episodes[env], state.seen[env]
    episode["finished"] = booked.minutes[van] == DONE
    until = flows.shape[1] if episode["finished"] else epoch_of(fleet, booked.minutes[van])
    stockouts = surpluses = activity = 0
    for station in range(np.uint64(len(stocks))):
        stock, docks, total = stocks[station], fleet.docks[station], seen[station]
        for epoch in range(np.uint64(state.epoch[env]), np.uint64(until)):
            flow = flows[station, epoch]
            stock, surplus, stockout = settle(stock + flow, docks)
            stockouts, surpluses = stockouts + stockout, surpluses + surplus
            total, activity = total + flow, activity + abs(flow)
        stocks[station], seen[station] = stock, total
    state.activity[env] += activity
    state.epoch[env] = until
    if not episode["finished"]:
        state.van[env], episode["stock"] = van, stocks[booked.stations[van]]
    return stockouts, surpluses


@lean_kernel
def start(
    first: int,
    stop: int,
    rules: Records,
    fleet: Fleet,
    state: DispatchState,
    forecasts: Forecasts,
    source: Source,
    first_bikes: Ints,
    orders: Ints,
    stations: Reals,
    vehicles: Reals,
) -> None:
    for env in range(first, stop):
        episode, order, flows = state.episodes[env], orders[env], state.flows[env]
        if order == LEAVE:
            continue
        if order != OBSERVE:
            if order != PLAY_GIVEN:
                stream = episode_stream(episode["seed"], episode["count"])
                episode["day"] = draw_day(source, stream, order, flows, state.seen[env])
                given = first_bikes[min(env, len(first_bikes) - 1)]
                draw_first_bikes(fleet.docks, fleet.places, stream, given, state.first_bikes[env])
            open_episode(state, env)
            book_first_stops(fleet, bookings_of(state, env))
            state.opening[env, 0], state.opening[env, 1] = _next_turn(fleet, state, env)
            if rules[0]["perfect"]:
                fill_ahead(flows, flows, True, forecasts.horizons, forecasts.ahead[env])
            elif forecasts.by_env:
                rates = (forecasts.rentals[episode["day"]], forecasts.returns[episode["day"]])
                fill_ahead(*rates, False, forecasts.horizons, forecasts.ahead[env])
        seen = (stations[env], vehicles[env])
        observe_dispatch(rules, fleet, state, forecasts, env, state.van[env], *seen)


@lean_kernel
def advance(
    first: int,
    stop: int,
    rules_: Records,
    fleet: Fleet,
    state: DispatchState,
    forecasts: Forecasts,
    actions: Ints,
    stations: Reals,
    vehicles: Reals,
    rewards: Floats,
    results: Ints,
) -> None:
    """At an episode's end, its last result is left at -1 for `price_loading`."""
    rules = rules_[0]
    for env in range(first, stop):
        episode, booked, van = state.episodes[env], bookings_of(state, env), state.van[env]
        if episode["finished"]:
            continue
        station = booked.stations[van]
        stock, flow = state.stocks[env, station], state.flows[env, station, state.epoch[env]]
        least, most = vehicle_limits(state.loads[env, van], fleet.places[van])
        state.asked[env, station] = stock + intervention_of(rules, actions[env, 0], 0, least, most)
        least, most = real_limits(stock, fleet.docks[station], flow, least, most)
        move = intervention_of(rules, actions[env, 0], stock, least, most)
        note_stop(state, env, move)
        drive_on(fleet, booked, van, actions[env, 1])
        book_step(rules, state, env, _next_turn(fleet, state, env), rewards, results)
        if episode["finished"]:
            results[10, env] = -1
        seen = (stations[env], vehicles[env])
        observe_dispatch(rules_, fleet, state, forecasts, env, state.van[env], *seen)


@kernel
def least_cost(fleet: Fleet, flows: Any, first_bikes: Ints, stops: Ints, prices: Prices) -> int:
    """Of a day on these stops, with the best loading."""
    listed, count = np.empty((3, len(stops)), np.int64), len(fleet.docks)
    for i in range(len(stops)):
        listed[0, i] = epoch_of(fleet, stops[i, MINUTE])
        listed[1, i], listed[2, i] = stops[i, STATION], stops[i, VEHICLE]
    visits, firsts, links = lay_out(fleet.docks, fleet.places, flows.shape[1], listed, prices[2])
    oracle, stocks = new_oracle(visits, links, count, prices), np.empty(count, np.int64)
    summarise_network(visits, firsts, fleet.docks, flows, oracle.legs)
    stockouts, surplus = play_to_first_visits(oracle.legs, first_bikes, stocks)
    later = solve_from(oracle, wide(0), stocks, first_bikes[count:])
    return charge(prices, stockouts, surplus, 0) + later


@helper
def _loading_regret(rules: Records, fleet: Fleet, state: DispatchState, env: int) -> int:
    episode, prices = state.episodes[env], prices_of(rules[0])
    stops = state.stops[env, : episode["visit"]]
    return episode["cost"] - least_cost(
        fleet, state.flows[env], state.first_bikes[env], stops, prices
    )


@kernel
def price_loading(
    first: int, stop: int, rules: Records, fleet: Fleet, state: DispatchState, regrets: Ints
) -> None:
    for env in range(first, stop):
        if regrets[env] < 0:
            regrets[env] = _loading_regret(rules, fleet, state, env)
