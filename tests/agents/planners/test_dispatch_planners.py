"""The planners of dispatch, against cases worked by hand and against brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from bikeenv import Costs, Counts, DispatchEnv, DispatchScenario, InputError, RecordedDemand
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet
from dispatch_rules import least_cost, random_city, tiny_city
from networks import small_dispatch


def every_day(flow):
    """The same flow, as a history that a planner may learn from."""
    days = np.tile(flow, (5, 1, 1))
    counts = Counts(np.datetime64("2024-01-01") + np.arange(5), -days.clip(max=0), days.clip(min=0))
    return RecordedDemand(counts, "2024-01-04", "2024-01-05")


def city_of_three(vans=1):
    """Station 1 gets 4 returns too many at 03:00, and 2 has 4 rentals too many at 04:00."""
    flow = np.zeros((4, 24), int)
    flow[1, 3], flow[2, 4] = 6, -5
    fleet = ([4] * vans, [0, 3][:vans], ["01:00-06:00"] * vans, [0] * vans)
    drives = np.full((4, 4), 50)
    return DispatchScenario(
        "line", [8] * 4, every_day(flow), *fleet, [0, 6, 1, 0], travel_minutes=drives
    )


def day_of(policy, city):
    env = DispatchEnv(city, split="test")
    seen, infos = env.reset(seed=0)[0], []
    while not env.batch.finished[0]:
        seen, *_, info = env.step(policy(seen, env))
        infos.append(info)
    return infos


@pytest.mark.parametrize("name", ["greedy", "beam", "clairvoyant"])
def test_bikes_go_from_the_full_station_to_the_empty_one(name):
    infos = day_of(make_policy(name), city_of_three())
    moves = [(info["station"], info["intervention"]) for info in infos if info["intervention"]]
    assert moves == [(1, -4), (2, 4)] and infos[-1]["episode_loss"] == 0


@pytest.mark.parametrize("name", ["greedy", "beam", "clairvoyant"])
def test_nothing_moves_where_that_costs_more_than_it_saves(name):
    infos = day_of(make_policy(name), replace(city_of_three(), costs=Costs(move=1.5)))
    assert not any(info["intervention"] for info in infos) and infos[-1]["episode_cost"] == 8


@pytest.mark.parametrize("name", ["half-full", "greedy", "beam"])
def test_two_vans_are_not_sent_after_the_same_need(name):
    env = DispatchEnv(city_of_three(vans=2), split="test")
    seen, policy = env.reset(seed=0)[0], make_policy(name)
    for _ in range(2):
        seen = env.step(policy(seen, env))[0]
    assert env.batch.booked_stations[0, 0] == 1 != env.batch.booked_stations[0, 1]


def best_gain(city, van_stops, flow, beam, first_move=None):
    """The beam's objective on one path, by trying every loading on the one example day."""

    def value(station, epoch, stock):
        total = 0
        for later, net in enumerate(flow[station, epoch:]):
            wanted, stock = stock + net, min(max(stock + net, 0), city.capacities[station])
            price = city.costs.stockout if wanted < 0 else city.costs.surplus
            total += beam.fade**later * price * abs(wanted - stock)
        return total

    best, places = -np.inf, city.vehicle_capacities[0]
    for moves in product(range(-places, places + 1), repeat=len(van_stops)):
        loads, total = city.vehicle_loads[0] - np.cumsum(moves), 0
        if loads.min() < 0 or loads.max() > places or first_move not in (None, moves[0]):
            continue
        for (station, minute), move in zip(van_stops, moves, strict=True):
            epoch, docks = minute // 15, city.capacities[station]
            stock = min(max(city.initial_stocks[station] + flow[station, :epoch].sum(), 0), docks)
            gain = value(station, epoch, stock) - value(station, epoch, stock + move)
            gain = gain - city.costs.move * abs(move) if 0 <= stock + move <= docks else -np.inf
            total += beam.discount ** (minute / 15) * gain
        best = max(best, total)
    return best


def test_greedy_takes_the_best_pair_of_a_move_and_a_stop():
    rng, greedy, gains = np.random.default_rng(0), make_policy("greedy", minute_cost=0), []
    for _ in range(40):
        city = random_city(rng, (3, 5), (1, 2), (8, 9), (15,))
        flow = np.pad(city.demand.net_flow, ((0, 0), (0, 88)))
        # The planner only estimates the stock at a station to which it returns.
        city = replace(city, demand=every_day(flow), vehicle_shifts=[(0, 15 * 8)])
        env = DispatchEnv(city, split="test")
        move, onward = greedy(env.reset(seed=0)[0], env)
        here, arrivals = city.vehicle_starts[0], env.batch.arrivals[0]
        paths = {to: [(here, 0), (to, at)] for to, at in enumerate(arrivals) if to != here}
        if onward != here:
            gains.append(max(best_gain(city, path, flow, greedy) for path in paths.values()))
            own = best_gain(city, paths[onward], flow, greedy, move - city.vehicle_capacities[0])
            assert own == pytest.approx(gains[-1], abs=1e-3)
    assert np.count_nonzero(gains) > 15


@pytest.mark.slow
def test_the_clairvoyant_loads_optimally_and_is_near_the_optimum_of_tiny_cities():
    rng, policy, gaps = np.random.default_rng(0), make_policy("clairvoyant", trials=5000), []
    for _ in range(15):
        last = day_of(policy, city := tiny_city(rng))[-1]
        assert last["loading_regret"] == 0
        gaps.append(last["episode_cost"] - least_cost(city))
    assert min(gaps) == 0 and np.count_nonzero(gaps) <= 1


@pytest.mark.slow
def test_the_planners_stand_in_order():
    episodes = EpisodeSet(small_dispatch(), 30)
    policies = [make_policy(name) for name in ("do-nothing", "half-full", "beam")]
    costs = [
        episodes.play(p).cost.mean() for p in (*policies, make_policy("clairvoyant", trials=200))
    ]
    assert (np.diff(costs) < 0).all()


@pytest.mark.parametrize("settings", [{"fade": 2}, {"discount": True}, {"depth": 0}, {"days": 1.5}])
def test_a_bad_setting_is_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        make_policy("beam", **settings)
