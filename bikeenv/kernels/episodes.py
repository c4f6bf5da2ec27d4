"""Starting and stepping a batch of episodes. Each kernel covers the envs from `first` to `stop`."""

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels import sampling
from bikeenv.kernels.compiling import Floats, Ints, helper, lean_kernel, wide
from bikeenv.kernels.cost_to_go import (
    CostToGo,
    Prices,
    at_the_end,
    best_intervention,
    charge,
    cost,
    play,
    precede,
    widen,
)
from bikeenv.kernels.model import clip, vehicle_limits
from bikeenv.kernels.observing import observe, summarise_day
from bikeenv.kernels.sampling import draw_below, draw_flow, episode_stream
from bikeenv.kernels.state import RANDOM, Record, Records, cost_to_go_of, interval_of, prices_of

# What `start` does with each env. From 0 up, an order is the recorded day to play.
LEAVE, OBSERVE, DRAW, PLAY_GIVEN = -4, -3, -2, -1


@helper
def null_action(action_offset: int, targets: int, stock: int) -> int:
    """The action that moves no bike; one more unloads one more. Works on arrays too."""
    return action_offset + targets * stock


@helper
def intervention_of(rules: Record, action: int, stock: int, least: int, most: int) -> int:
    return clip(action - null_action(rules["action_offset"], rules["targets"], stock), least, most)


@helper
def reward_of(rules: Record, loss: int, paid: int, regret: int) -> float:
    if rules["reward"] == 1:
        return float(-loss)
    return float(-(paid if rules["reward"] else regret) / rules["unit"])


@helper
def book(
    rules: Record,
    episode: Record,
    outcome: tuple[int, int, int, int],
    rewards: Floats,
    results: Ints,
    env: int,
) -> None:
    """Add a step's intervention, stockouts, surplus and regret to its episode, and report them."""
    intervention, stockouts, surplus, regret = outcome
    loss, paid = stockouts + surplus, charge(prices_of(rules), stockouts, surplus, intervention)
    episode["loss"] += loss
    episode["cost"] += paid
    rewards[env] = reward_of(rules, loss, paid, regret)
    results[0, env], results[1, env], results[2, env] = intervention, loss, regret
    results[3, env], results[4, env], results[5, env] = paid, stockouts, surplus


@helper
def book_end(episode: Record, results: Ints, env: int) -> None:
    episode["finished"] = 1
    results[6, env], results[7, env] = episode["loss"], episode["optimal_loss"]
    results[8, env], results[9, env] = episode["cost"], episode["optimal_cost"]


@helper
def _solve(prices: Prices, episode: Record, day: Record, stops: Records, legs: Records) -> None:
    to_go = at_the_end(wide(day["capacity"]))
    for visit in range(day["visits"] - 1, -1, -1):
        stop, leg = stops[visit], legs[visit]
        to_go = precede(interval_of(leg), to_go, prices)
        stop["low"], stop["high"], stop["idle_low"], stop["idle_high"], stop["floor"] = to_go
        least, most = vehicle_limits(stop["load"], leg["vehicle_capacity"])
        to_go = widen(to_go, least, most)
    stock, stockouts, surplus = play(interval_of(day), episode["initial_stock"])
    episode["stock"], episode["loss"] = stock, stockouts + surplus
    episode["cost"] = charge(prices, stockouts, surplus, 0)
    episode["optimal_cost"] = episode["cost"] + cost(to_go, prices, stock)


@helper
def _oracles_loss(
    prices: Prices, episode: Record, day: Record, stops: Records, legs: Records
) -> int:
    stock, loss = wide(episode["stock"]), episode["loss"]
    for visit in range(day["visits"]):
        stop, leg = stops[visit], legs[visit]
        least, most = vehicle_limits(stop["load"], leg["vehicle_capacity"])
        move = best_intervention(cost_to_go_of(stop), prices, stock, least, most)
        stock, stockouts, surplus = play(interval_of(leg), stock + move)
        loss += stockouts + surplus
    return int(loss)


@lean_kernel
def start(
    first: int,
    stop: int,
    rules_: Records,
    episodes: Records,
    stops: Records,
    days: Records,
    legs: Records,
    flows: Ints,
    first_bikes: Ints,
    flow_table: Ints,
    lowest_flow: Ints,
    orders: Ints,
    observations: NDArray[np.float32],
) -> None:
    """Draw, solve and observe new episodes.

    `first_bikes` has the first stock and then the loads, in one row for all envs or a row for each.
    """
    rules = rules_[0]
    for env in range(first, stop):
        episode, order = episodes[env], orders[env]
        if order == LEAVE:
            continue
        stream = episode_stream(episode["seed"], episode["count"])
        if order in (OBSERVE, PLAY_GIVEN):
            row = episode["day"]
        else:
            if not rules["recorded_days"]:
                row = env
                if len(flow_table):
                    draw_flow(stream, flow_table, lowest_flow, flows[row])
                summarise_day(rules, days[row], legs[row], flows[row])
            elif order == DRAW:
                row = draw_below(stream, sampling.DAY, rules["recorded_days"])
            else:
                row = order
            given_row = min(env, len(first_bikes) - 1)
            stock = first_bikes[given_row, 0]
            if stock == RANDOM:
                stock = draw_below(stream, sampling.STOCK, days[row]["capacity"] + 1)
            episode["day"], episode["initial_stock"] = row, stock
            for visit in range(first_bikes.shape[1] - 1):
                load = first_bikes[given_row, 1 + visit]
                if load == RANDOM:
                    choices = legs[row, visit]["vehicle_capacity"] + 1
                    load = draw_below(stream, sampling.LOADS + visit, choices)
                stops[env, visit]["load"] = load
        if order != OBSERVE:
            episode["count"] += 1
            episode["visit"] = episode["finished"] = 0
            if rules["priced"]:
                prices = prices_of(rules)
                _solve(prices, episode, days[row], stops[env], legs[row])
                loss = _oracles_loss(prices, episode, days[row], stops[env], legs[row])
                episode["optimal_loss"] = loss
            else:  # As constants, the default prices compile to less work.
                _solve((1, 1, 0), episode, days[row], stops[env], legs[row])
                episode["optimal_loss"] = episode["optimal_cost"]
        observe(rules, episode, days[row], stops[env], legs[row], observations[env])


@lean_kernel
def advance(
    first: int,
    stop: int,
    rules_: Records,
    episodes: Records,
    stops: Records,
    days: Records,
    legs: Records,
    actions: Ints,
    observations: NDArray[np.float32],
    rewards: Floats,
    results: Ints,
) -> None:
    """Play one visit of each unfinished episode. `results` has the rows that state.py names.

    A finished episode's results are left alone, and so are the totals of one that goes on.
    """
    rules = rules_[0]
    prices = prices_of(rules)
    for env in range(np.uint64(first), np.uint64(stop)):  # Unsigned indices need no wrapping.
        episode = episodes[env]
        if episode["finished"]:
            continue
        row, visit, stock = np.uint32(episode["day"]), episode["visit"], episode["stock"]
        here, leg = stops[env, np.uint32(visit)], legs[row, np.uint32(visit)]
        least, most = vehicle_limits(here["load"], leg["vehicle_capacity"])
        move, to_go = intervention_of(rules, actions[env], stock, least, most), cost_to_go_of(here)
        regret = _value(to_go, prices, stock, move) - cost(widen(to_go, least, most), prices, stock)
        episode["stock"], stockouts, surplus = play(interval_of(leg), stock + move)
        here["intervention"], episode["visit"] = move, visit + 1
        book(rules, episode, (move, stockouts, surplus, regret), rewards, results, env)
        if visit + 1 == days[row]["visits"]:
            book_end(episode, results, env)
        observe(rules, episode, days[row], stops[env], legs[row], observations[env])


@helper
def _value(to_go: CostToGo, prices: Prices, stock: int, move: int) -> int:
    return charge(prices, 0, 0, move) + cost(to_go, prices, stock + move)


@lean_kernel
def price_actions(
    rules: Records, episodes: Records, stops: Records, legs: Records, costs: Ints
) -> None:
    """Fill `costs` [envs, actions] with each action's cost, and the least cost after it."""
    prices = prices_of(rules[0])
    for env in range(len(episodes)):
        episode = episodes[env]
        here, leg = stops[env, episode["visit"]], legs[episode["day"], episode["visit"]]
        least, most = vehicle_limits(here["load"], leg["vehicle_capacity"])
        for action in range(costs.shape[1]):
            move = intervention_of(rules[0], action, episode["stock"], least, most)
            price = _value(cost_to_go_of(here), prices, episode["stock"], move)
            costs[env, action] = 0 if episode["finished"] else price


@lean_kernel
def best_interventions(
    rules: Records, episodes: Records, stops: Records, legs: Records, out: Ints
) -> None:
    """Fill `out` [envs] with the optimal intervention of least modulus."""
    prices = prices_of(rules[0])
    for env in range(len(episodes)):
        episode = episodes[env]
        here, leg = stops[env, episode["visit"]], legs[episode["day"], episode["visit"]]
        least, most = vehicle_limits(here["load"], leg["vehicle_capacity"])
        out[env] = best_intervention(cost_to_go_of(here), prices, episode["stock"], least, most)


@lean_kernel
def next_streams(episodes: Records, out: NDArray[np.uint64]) -> None:
    for env in range(len(episodes)):
        out[env] = episode_stream(episodes[env]["seed"], episodes[env]["count"])
