"""Dispatch-v0 against its rules in plain Python, the linear programme and Network-v0."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import bikeenv
from bikeenv import DispatchEnv, DispatchScenario, FixedDemand, InputError, PoissonDemand
from bikeenv.reference import solve_milp
from dispatch_rules import play, random_city
from networks import small_dispatch


def at_random(env, seed):
    env.reset(seed=seed)
    env.action_space.seed(seed)
    actions, steps = [], []
    while not env.batch.finished[0]:
        actions.append(env.action_space.sample())
        steps.append(env.step(actions[-1]))
    return actions, steps


def test_it_follows_the_rules_on_random_cities():
    rng = np.random.default_rng(0)
    for seed in range(300):
        env = DispatchEnv(city := random_city(rng))
        actions, steps = at_random(env, seed)
        wishes = iter(np.subtract(actions, [max(city.vehicle_capacities), 0]).tolist())
        stops, costs, loss = play(city, lambda *_, wishes=wishes: next(wishes))
        infos = [step[4] for step in steps]
        keys = ("vehicle", "station", "minute", "intervention")
        assert [tuple(map(info.get, keys)) for info in infos] == stops
        assert [-step[1] for step in steps] == costs == [info["cost"] for info in infos]
        assert (infos[-1]["episode_loss"], infos[-1]["episode_cost"]) == (loss, sum(costs))
        assert all(step[0] in env.observation_space for step in steps)
        driven = city.as_driven(env.problem)
        assert [driven.visit_minute(i) for i in range(len(stops))] == [stop[2] for stop in stops]


def test_the_loading_regret_is_that_of_the_linear_programme():
    rng, regrets = np.random.default_rng(1), []
    for seed in range(60):
        env = DispatchEnv(random_city(rng))
        info = at_random(env, seed)[1][-1][4]
        assert bikeenv.simulate(env.problem, env.batch.interventions()).cost == info["episode_cost"]
        best = bikeenv.simulate(env.problem, solve_milp(env.problem).interventions).cost
        assert info["loading_regret"] == info["episode_cost"] - best
        shares = env.loading_regrets()
        assert shares.sum() == info["loading_regret"] and shares.min() >= 0
        regrets.append(info["loading_regret"])
    assert np.count_nonzero(regrets) > 30


def test_a_networks_fixed_routes_cost_here_what_they_cost_there():
    town = bikeenv.load_scenario("town")
    hourly = replace(town, travel_minutes=np.full((8, 8), 50))
    for seed in range(5):
        network, env = bikeenv.NetworkEnv(town, action="move"), DispatchEnv(hourly)
        steps = at_random(network, seed)[1]
        env.reset(seed=seed)
        for visit, step in enumerate(steps):
            later = [i for i in town.route(town.visit_vehicles[visit]) if i > visit]
            onward = town.visit_stations[later[0]] if later else (env.batch.station[0] + 1) % 8
            info = env.step([step[4]["intervention"] + 10, onward])[4]
        assert env.problem == network.problem
        assert info["episode_cost"] == steps[-1][4]["episode_cost"]
        assert env.loading_regrets().tolist() == [step[4]["regret"] for step in steps]


def two_vans():
    """Rentals of 8 an hour are expected at the first station, and nothing elsewhere."""
    rentals = np.outer([2, 0, 0], np.ones(8))
    return DispatchScenario(
        "three",
        [10, 10, 10],
        PoissonDemand(rentals, 0 * rentals),
        [5, 4],
        [1, 2],
        ["00:00-01:00", "00:20-02:00"],
        [5, 2],
        [9, 5, 5],
        epoch_minutes=15,
        travel_minutes=[[0, 22, 50], [22, 0, 6.5], [50, 6.5, 0]],
    )


def test_an_observation_worked_by_hand():
    env = DispatchEnv(two_vans())
    seen, names = env.reset(seed=0)[0], env.batch.feature_names
    stations = dict(zip(names["stations"], seen["stations"].T, strict=True))
    vehicle = dict(zip(names["vehicle"], seen["vehicle"], strict=True))
    # Waiting lasts until the next epoch, and the other van has the second epoch at the third.
    assert env.batch.arrivals.tolist() == [[32, 15, 30]]
    for name, values in {
        "travel": np.array([32, 15, 30]) / 60,
        "stock": [1, 1, 1],
        "lowest_45min": [-6 / 5, 0, 0],
        "lowest_6h": [-12 / 5, 0, 0],
        "spread_45min": [6**0.5 / 5, 0, 0],
        "overflow_2h": [(2 * 12**0.5 - 5) ** 2 / (8 * 12**0.5) / 5, 0, 0],
        "shortage_2h": [7 / 5, 0, 0],
        "here": [0, 1, 0],
        "other_due": [0, 0, 1],
        "other_wait": [0, 0, 1 / 3],
        "other_load": [0, 0, 2 / 5],
    }.items():
        np.testing.assert_allclose(stations[name], values, atol=1e-5, err_msg=name)
    np.testing.assert_allclose(
        [vehicle[k] for k in ("load", "room", "time_left")], [1, 0, 1 / 6], 1e-6
    )
    env.step([5, 0])
    assert env.batch.vehicle == 1 and env.batch.booked_minutes.tolist() == [[32, 20]]
    env.step([5, 2])
    env.step([5, 2])
    assert env.batch.minute == 32 and env.batch.arrivals.tolist() == [[45, -1, -1]]
    assert env.action_masks().tolist() == [False] * 5 + [True] * 6 + [True, False, False]


def test_perfect_foresight_shows_the_true_flow_and_none_shows_nothing():
    city = replace(two_vans(), demand=FixedDemand(np.outer([0, 1, 0], [2, -7, 3, 0, 0, 0, 0, 9])))
    for foresight, expected in (("perfect", [-1, 0.4, 1.4]), ("none", [0, 0, 0])):
        env = DispatchEnv(city, foresight=foresight)
        seen = dict(zip(env.batch.feature_names["vehicle"], env.reset()[0]["vehicle"], strict=True))
        found = [seen[name] for name in ("lowest_45min", "highest_45min", "highest_2h")]
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_day_that_is_given_is_played_again():
    env = DispatchEnv(small_dispatch())
    actions, steps = at_random(env, 3)
    env.reset(seed=9, options={"problem": env.problem})
    with pytest.raises(InputError, match="to its end"):
        env.loading_regrets()
    np.testing.assert_equal([env.step(action) for action in actions], steps)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(actions[0])


@pytest.mark.parametrize("action", [3, [3], [11, 0], [0, 4], [-1, 0], [1.5, 0], [[1], 2], None])
def test_an_action_outside_the_space_is_refused(action):
    env = DispatchEnv(small_dispatch())
    env.reset()
    with pytest.raises(InputError, match="a move from 0 to 10 and a station from 0 to 3"):
        env.step(action)


def test_it_has_no_regret_to_reward():
    with pytest.raises(InputError, match="reward"):
        DispatchEnv(small_dispatch(), reward="regret")


def test_it_is_drawn_at_every_moment():
    env = DispatchEnv(small_dispatch(), render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    at_random(env, 0)
    assert first.shape == env.render().shape and (first != env.render()).any()
