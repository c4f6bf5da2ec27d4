"""Starting and stepping a batch of episodes. Each kernel covers the envs from `first` to `stop`."""

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels import sampling
from bikeenv.kernels.compiling import Floats, Ints, helper, kernel
from bikeenv.kernels.cost_to_go import cost, optimal_range, play, precede, widen
from bikeenv.kernels.model import clip, vehicle_limits
from bikeenv.kernels.observing import observe, summarise_day
from bikeenv.kernels.sampling import draw_below, draw_flow, episode_stream
from bikeenv.kernels.state import RANDOM, Record, Records, band_of, interval_of

# What `start` does with each env. From 0 up, an order is the recorded day to play.
LEAVE, OBSERVE, DRAW, PLAY_GIVEN = -4, -3, -2, -1


@helper
def null_action(action_offset: int, targets: int, stock: int) -> int:
    """The action that moves no bike; one more unloads one more. Works on arrays too."""
    return action_offset + targets * stock


@helper
def _intervention(rules: Record, action: int, stock: int, least: int, most: int) -> int:
    return clip(action - null_action(rules["action_offset"], rules["targets"], stock), least, most)


@helper
def _solve(episode: Record, day: Record, stops: Records, legs: Records) -> None:
    band = (0, day["capacity"], 0)
    for visit in range(day["visits"] - 1, -1, -1):
        stop, leg = stops[visit], legs[visit]
        band = precede(interval_of(leg), band)
        stop["low"], stop["high"], stop["floor"] = band
        least, most = vehicle_limits(stop["load"], leg["vehicle_capacity"])
        band = widen(band, least, most)
    episode["loss"], episode["stock"] = play(interval_of(day), episode["initial_stock"])
    episode["optimal_loss"] = episode["loss"] + cost(band, episode["stock"])


@kernel
def start(
    first: int,
    stop: int,
    rules_: Records,
    episodes: Records,
    stops: Records,
    days: Records,
    legs: Records,
    flows: Ints,
    loads: Ints,
    flow_table: Ints,
    lowest_flow: Ints,
    orders: Ints,
    observations: NDArray[np.float32],
) -> None:
    """Draw, solve and observe new episodes."""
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
            stock = rules["initial_stock"]
            if stock == RANDOM:
                stock = draw_below(stream, sampling.STOCK, days[row]["capacity"] + 1)
            episode["day"], episode["initial_stock"] = row, stock
            for visit in range(len(loads)):
                load = loads[visit]
                if load == RANDOM:
                    choices = legs[row, visit]["vehicle_capacity"] + 1
                    load = draw_below(stream, sampling.LOADS + visit, choices)
                stops[env, visit]["load"] = load
        if order != OBSERVE:
            episode["count"] += 1
            episode["visit"] = episode["finished"] = 0
            _solve(episode, days[row], stops[env], legs[row])
        observe(rules, episode, days[row], stops[env], legs[row], observations[env])


@kernel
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
    """Play one visit of each unfinished episode. `results` has the rows of state.RESULTS."""
    rules = rules_[0]
    for env in range(first, stop):
        episode = episodes[env]
        intervention = loss = regret = episode_loss = optimal_loss = 0
        if not episode["finished"]:
            row, visit, stock = episode["day"], episode["visit"], episode["stock"]
            here, leg = stops[env, visit], legs[row, visit]
            least, most = vehicle_limits(here["load"], leg["vehicle_capacity"])
            intervention = _intervention(rules, actions[env], stock, least, most)
            band = band_of(here)
            regret = cost(band, stock + intervention) - cost(widen(band, least, most), stock)
            loss, episode["stock"] = play(interval_of(leg), stock + intervention)
            here["intervention"] = intervention
            episode["loss"] += loss
            episode["visit"] = visit + 1
            if visit + 1 == days[row]["visits"]:
                episode["finished"] = 1
                episode_loss, optimal_loss = episode["loss"], episode["optimal_loss"]
            observe(rules, episode, days[row], stops[env], legs[row], observations[env])
        rewards[env] = -regret if rules["regret_reward"] else -loss
        results[0, env], results[1, env], results[2, env] = intervention, loss, regret
        results[3, env], results[4, env] = episode_loss, optimal_loss


@kernel
def price_actions(
    rules: Records, episodes: Records, stops: Records, legs: Records, costs: Ints
) -> None:
    """Fill `costs` [envs, actions] with the least loss still to come after each action."""
    for env in range(len(episodes)):
        episode = episodes[env]
        here, leg = stops[env, episode["visit"]], legs[episode["day"], episode["visit"]]
        least, most = vehicle_limits(here["load"], leg["vehicle_capacity"])
        for action in range(costs.shape[1]):
            move = _intervention(rules[0], action, episode["stock"], least, most)
            price = cost(band_of(here), episode["stock"] + move)
            costs[env, action] = 0 if episode["finished"] else price


@kernel
def best_interventions(episodes: Records, stops: Records, legs: Records, out: Ints) -> None:
    """Fill `out` [envs] with the optimal intervention of least modulus."""
    for env in range(len(episodes)):
        episode = episodes[env]
        here, leg = stops[env, episode["visit"]], legs[episode["day"], episode["visit"]]
        least, most = vehicle_limits(here["load"], leg["vehicle_capacity"])
        low, high = optimal_range(band_of(here), episode["stock"], least, most)
        out[env] = clip(0, low, high)


@kernel
def next_streams(episodes: Records, out: NDArray[np.uint64]) -> None:
    for env in range(len(episodes)):
        out[env] = episode_stream(episodes[env]["seed"], episodes[env]["count"])
