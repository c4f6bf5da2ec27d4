"""Starting and stepping a batch of a network's episodes, as episodes.py does for one station."""

import numpy as np

from bikeenv.kernels.city_days import Source, draw_day, draw_first_bikes
from bikeenv.kernels.compiling import Floats, Ints, helper, kernel, lean_kernel, wide
from bikeenv.kernels.cost_to_go import charge, play
from bikeenv.kernels.episodes import (
    LEAVE,
    OBSERVE,
    PLAY_GIVEN,
    book,
    book_end,
    intervention_of,
    null_action,
)
from bikeenv.kernels.min_cost_flow import copy_flow
from bikeenv.kernels.model import clip, vehicle_limits
from bikeenv.kernels.network import real_limits
from bikeenv.kernels.network_observing import foresee, observe_network
from bikeenv.kernels.network_solving import (
    Oracle,
    flow_decides_loss,
    follow_oracle,
    leg_at,
    losses_of_flow,
    make_best_move,
    play_to_first_visits,
    solve_from,
    summarise_network,
    take_out,
    try_move,
)
from bikeenv.kernels.network_state import (
    Flows,
    NetworkForecasts,
    NetworkState,
    Reals,
    Routes,
    stock_now,
)
from bikeenv.kernels.sampling import episode_stream
from bikeenv.kernels.state import Record, Records, prices_of


@helper
def _oracle(rules: Record, routes: Routes, state: NetworkState, env: int, flow: Ints) -> Oracle:
    return Oracle(
        routes.visits, routes.links, state.legs[env], flow, state.work[env], prices_of(rules)
    )


@helper
def _rewind(state: NetworkState, env: int) -> None:
    stations = state.stocks.shape[1]
    for station in range(stations):
        state.stocks[env, station], state.since[env, station] = state.first_bikes[env, station], 0
    for vehicle in range(state.loads.shape[1]):
        state.loads[env, vehicle] = state.first_bikes[env, stations + vehicle]


@lean_kernel
def _open(oracle: Oracle, state: NetworkState, env: int) -> tuple[int, int]:
    """Solve the day, and give the stockouts and surplus before the stations' first visits."""
    _rewind(state, env)
    lost = play_to_first_visits(oracle.legs, state.first_bikes[env], state.stocks[env])
    state.to_go[env] = solve_from(oracle, wide(0), state.stocks[env], state.loads[env])
    return lost


@helper
def _solve(rules: Record, routes: Routes, state: NetworkState, env: int) -> None:
    episode, oracle = state.episodes[env], _oracle(rules, routes, state, env, state.flow[env])
    stations = (routes.first_visits, routes.capacities, state.flows[env])
    summarise_network(routes.visits, *stations, oracle.legs)
    stockouts, surplus = _open(oracle, state, env)
    if flow_decides_loss(oracle.prices):
        later = losses_of_flow(oracle)
    else:  # The oracle has to play the day to count its loss, which uses up the solution.
        play_to_first_visits(oracle.legs, state.first_bikes[env], state.stocks[env])
        later = follow_oracle(oracle, state.stocks[env], state.loads[env], state.made[env])
        _open(oracle, state, env)
    episode["loss"], episode["cost"] = (
        stockouts + surplus,
        charge(oracle.prices, stockouts, surplus, 0),
    )
    episode["optimal_loss"] = episode["loss"] + later[0] + later[1]
    episode["optimal_cost"] = episode["cost"] + state.to_go[env]
    _rewind(state, env)


@helper
def _sum_activity(flows: Flows, activity: Ints) -> None:
    each = activity[1:]
    for epoch in range(len(each)):
        each[epoch] = 0
    for station in range(len(flows)):
        for epoch in range(len(each)):
            each[epoch] += abs(flows[station, epoch])
    for epoch in range(len(each)):
        each[epoch] += activity[epoch]


@helper
def _arrive(routes: Routes, state: NetworkState, env: int) -> None:
    visit = routes.visits[state.episodes[env]["visit"]]
    state.episodes[env]["stock"] = stock_now(routes, state, env, visit["station"], visit["epoch"])


@lean_kernel
def start(
    first: int,
    stop: int,
    rules: Records,
    routes: Routes,
    state: NetworkState,
    forecasts: NetworkForecasts,
    source: Source,
    first_bikes: Ints,
    orders: Ints,
    observations: Reals,
) -> None:
    for env in range(first, stop):
        episode, order = state.episodes[env], orders[env]
        if order == LEAVE:
            continue
        if order != OBSERVE:
            if order != PLAY_GIVEN:
                stream = episode_stream(episode["seed"], episode["count"])
                episode["day"] = draw_day(source, stream, order, state.flows[env], state.since[env])
                given = first_bikes[min(env, len(first_bikes) - 1)]
                sizes = (routes.capacities, routes.vehicle_capacities)
                draw_first_bikes(*sizes, stream, given, state.first_bikes[env])
            episode["count"] += 1
            episode["visit"] = episode["finished"] = 0
            _solve(rules[0], routes, state, env)
            _sum_activity(state.flows[env], state.activity[env])
            if rules[0]["perfect"]:
                foresee(
                    routes.visits, state.flows[env], forecasts.totals[env], forecasts.bands[env]
                )
            _arrive(routes, state, env)
        observe_network(rules, routes, state, forecasts, env, observations[env])


@helper
def _limits(routes: Routes, state: NetworkState, env: int) -> tuple[int, int, int]:
    """The present vehicle's load, and the least and greatest intervention with real bikes."""
    visit, stock = routes.visits[state.episodes[env]["visit"]], state.episodes[env]["stock"]
    load, flow = (
        state.loads[env, visit["vehicle"]],
        state.flows[env, visit["station"], visit["epoch"]],
    )
    least, most = vehicle_limits(load, visit["vehicle_capacity"])
    least, most = real_limits(stock, visit["capacity"], flow, least, most)
    return load, least, most


@lean_kernel
def advance(
    first: int,
    stop: int,
    rules_: Records,
    routes: Routes,
    state: NetworkState,
    forecasts: NetworkForecasts,
    actions: Ints,
    observations: Reals,
    rewards: Floats,
    results: Ints,
) -> None:
    """A step is charged for its station's epochs up to that station's next visit."""
    rules = rules_[0]
    for env in range(first, stop):
        episode = state.episodes[env]
        if episode["finished"]:
            continue
        index, stock = wide(episode["visit"]), wide(episode["stock"])
        visit, oracle = routes.visits[index], _oracle(rules, routes, state, env, state.flow[env])
        load, least, most = _limits(routes, state, env)
        move = intervention_of(rules, actions[env], stock, least, most)
        regret = try_move(oracle, index, stock, load, take_out(oracle, index), move)[1]
        _, stockouts, surplus = play(leg_at(state.legs[env], index), stock + move)
        state.stocks[env, visit["station"]] += move
        state.loads[env, visit["vehicle"]] -= move
        state.made[env, index], episode["visit"] = move, index + 1
        state.to_go[env] += regret - charge(oracle.prices, stockouts, surplus, move)
        book(rules, episode, (move, stockouts, surplus, regret), rewards, results, env)
        if index + 2 == len(routes.visits):
            book_end(episode, results, env)
        _arrive(routes, state, env)
        observe_network(rules_, routes, state, forecasts, env, observations[env])


@helper
def _rehearsal(
    rules: Record, routes: Routes, state: NetworkState, env: int, scratch: Ints
) -> Oracle:
    """The oracle, with a copy of its whole flow: a search also reads the arcs of past visits."""
    copy_flow(state.flow[env], scratch)
    return _oracle(rules, routes, state, env, scratch)


@kernel
def price_actions(rules_: Records, routes: Routes, state: NetworkState, costs: Ints) -> None:
    """Fill the zeros of `costs` [envs, actions] with each action's cost, and the least after it."""
    rules, scratch = rules_[0], np.empty(state.flow.shape[1:], np.int64)
    regrets = np.empty(costs.shape[1], np.int64)
    for env in range(len(costs)):
        episode = state.episodes[env]
        if episode["finished"]:
            continue
        index, stock = wide(episode["visit"]), wide(episode["stock"])
        oracle, (load, least, most) = (
            _rehearsal(rules, routes, state, env, scratch),
            _limits(routes, state, env),
        )
        trial = take_out(oracle, index)
        for move in range(least, most + 1):
            trial, regrets[move - least] = try_move(oracle, index, stock, load, trial, move)
        for action in range(costs.shape[1]):
            move = intervention_of(rules, action, stock, least, most)
            costs[env, action] = state.to_go[env] + regrets[move - least]


@kernel
def best_interventions(rules: Records, routes: Routes, state: NetworkState, out: Ints) -> None:
    """Fill the zeros of `out` [envs] with the optimal intervention of least modulus."""
    scratch = np.empty(state.flow.shape[1:], np.int64)
    for env in range(len(out)):
        episode = state.episodes[env]
        if not episode["finished"]:
            oracle = _rehearsal(rules[0], routes, state, env, scratch)
            load = _limits(routes, state, env)[0]
            out[env] = make_best_move(oracle, wide(episode["visit"]), wide(episode["stock"]), load)


@lean_kernel
def present_stocks(routes: Routes, state: NetworkState, out: Ints) -> None:
    """Fill `out` [envs, stations]."""
    for env in range(len(out)):
        now = routes.visits[state.episodes[env]["visit"]]["epoch"]
        for station in range(out.shape[1]):
            # A vehicle of this epoch may have left a level that counts on the epoch's flow.
            stock = stock_now(routes, state, env, station, now)
            out[env, station] = clip(stock, 0, routes.capacities[station])


@lean_kernel
def replay(
    first: int,
    stop: int,
    moves: Ints,
    rules: Records,
    routes: Routes,
    state: NetworkState,
    forecasts: NetworkForecasts,
    actions: Ints,
    seen: Reals,
    rewards: Floats,
    results: Ints,
) -> None:
    """Make these moves in the only env."""
    for move in moves:
        stock = state.episodes[0]["stock"]
        actions[0] = move + null_action(rules[0]["action_offset"], rules[0]["targets"], stock)
        advance(first, stop, rules, routes, state, forecasts, actions, seen, rewards, results)
