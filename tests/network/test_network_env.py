import pickle
from dataclasses import replace

import numpy as np
import pytest

import bikeenv
from bikeenv import Costs, FixedDemand, InputError, NetworkEnv, NetworkVectorEnv, PoissonDemand
from bikeenv.network.problem import as_network
from brute_force import random_problems
from network_brute_force import Game, random_networks
from networks import small_town


def test_every_actions_regret_is_that_of_brute_force():
    rng = np.random.default_rng(0)
    for problem in random_networks(400, seed=5):
        if not len(problem.visit_epochs):
            continue
        env, game = NetworkEnv(problem, action="move"), Game(problem)
        env.reset(seed=0)
        state, offset, regrets = game.start, max(problem.vehicle_capacities), 0
        for _ in problem.visit_epochs:
            values, costs = game.values(state), env.action_costs()
            least = min(values.values())
            assert list(np.flatnonzero(env.action_masks()) - offset) == list(values)
            assert [costs[wish + offset] - costs.min() for wish in values] == pytest.approx(
                [(value - least) / 1000 for value in values.values()]
            )
            assert env.oracle_action() - offset == game.best_move(state)
            assert env.batch.loads[0].tolist() == list(state[2])
            wish = int(rng.choice(list(values)))
            _, reward, ended, _, info = env.step(wish + offset)
            move, _, state = game.step(state, wish)
            assert info["intervention"] == move
            assert info["regret"] == -reward == pytest.approx((values[wish] - least) / 1000)
            regrets += info["regret"]
        played = bikeenv.simulate(problem, env.batch.interventions())
        assert ended and (info["episode_loss"], info["episode_cost"]) == (played.loss, played.cost)
        assert info["optimal_cost"] == pytest.approx(game.optimum())
        assert info["optimal_loss"] == bikeenv.solve(problem).loss
        assert regrets == pytest.approx(info["episode_cost"] - info["optimal_cost"])


def test_one_station_as_a_network_follows_the_papers_plan():
    for problem in random_problems(60, seed=1):
        env, ended = NetworkEnv(as_network(problem)), False
        env.reset(seed=0)
        while not ended:
            *_, ended, _, info = env.step(env.oracle_action())
        assert env.batch.interventions().tolist() == bikeenv.solve(problem).interventions.tolist()
        assert info["episode_loss"] == bikeenv.solve(problem).loss


@pytest.mark.parametrize("costs", [Costs(), Costs(2, 1, 0.25)], ids=["free", "priced"])
def test_at_full_size_regrets_add_up_and_bikes_are_conserved(costs):
    scenario = replace(bikeenv.load_scenario("san-francisco"), costs=costs)
    env, rng = NetworkVectorEnv(16, scenario), np.random.default_rng(0)
    env.reset(seed=0)
    oracles, regrets = np.arange(16) < 4, 0
    for _ in scenario.visit_epochs:
        actions = rng.integers(env.single_action_space.n, size=16)
        info = env.step(np.where(oracles, env.oracle_action(), actions))[-1]
        regrets += info["regret"]
    assert regrets == pytest.approx(info["episode_cost"] - info["optimal_cost"])
    assert not regrets[oracles].any() and regrets[~oracles].all()
    for i in range(16):
        problem = env.batch.problem(i)
        played = bikeenv.simulate(problem, env.batch.interventions(i))
        assert played.cost == pytest.approx(info["episode_cost"][i])
        served = problem.net_flow.sum() - played.surplus.sum() + played.stockout.sum()
        before = problem.initial_stocks.sum() + problem.vehicle_loads.sum()
        assert env.batch.stocks[i].sum() + env.batch.loads[i].sum() == before + served


def test_later_flow_changes_no_observation_and_no_present_state():
    scenario, rng = small_town(), np.random.default_rng(0)
    one, other = NetworkEnv(scenario), NetworkEnv(scenario)
    for last in range(len(scenario.visit_epochs)):
        one.reset(seed=last)
        problem, now = one.problem, scenario.visit_epochs[last]
        flow = problem.net_flow.copy()
        flow[:, now:] = rng.integers(-9, 10, flow[:, now:].shape)
        seen = [
            env.reset(options={"problem": replace(problem, net_flow=own)})[0]
            for env, own in ((one, problem.net_flow), (other, flow))
        ]
        for _ in range(sum(epoch < now for epoch in scenario.visit_epochs)):
            action = rng.integers(one.action_space.n)
            seen = [env.step(action)[0] for env in (one, other)]
        assert np.array_equal(*seen) and np.array_equal(one.action_masks(), other.action_masks())
        so_far = bikeenv.simulate(problem, np.resize([*one.batch.interventions(), *[0] * 99], 12))
        assert one.batch.stocks.tolist() == other.batch.stocks.tolist()
        assert one.batch.stocks[0].tolist() == so_far.stock[:, now - 1].tolist()


def test_an_observation_has_one_size_and_describes_the_next_stops():
    rentals = [[0, 0, 0, 0], [0, 1, 2, 0]]
    scenario = bikeenv.NetworkScenario(
        "two", [10, 8], PoissonDemand(rentals, np.zeros((2, 4))), [4], [0, 2], [0, 1], [0, 0],
        vehicle_loads=[1], initial_stocks=[9, 5],
    )  # fmt: skip
    env = NetworkEnv(scenario)
    seen = dict(zip(env.batch.feature_names, 4 * env.reset(seed=0)[0], strict=True))
    expected = {"load": 1, "room": 3, "stock_0": 9, "free_docks_0": 1, "stock_1": 4}
    expected |= {"low_1": -2, "high_1": 6, "final_1": -2, "wait_1": 2, "scheduled_2": 0}
    assert {name: seen[name] for name in expected} == pytest.approx(expected)
    assert env.observation_space == NetworkEnv("san-francisco").observation_space


def test_sampled_days_have_their_rates_and_are_busy_everywhere_at_once():
    rates = np.array([[1.0, 6, 0], [9, 0, 3]])
    for variation, correlation in ((0.0, 0.0), (0.5, 0.69)):
        demand = PoissonDemand(rates, [[0, 0, 0], [0, 2, 0]], variation)
        env = NetworkVectorEnv(4000, bikeenv.NetworkScenario("two", [5, 5], demand))
        env.reset(seed=0)
        flows = np.array([env.batch.problem(i).net_flow for i in range(4000)])
        assert flows.mean(axis=0) == pytest.approx(demand.returns - rates, abs=0.25)
        assert flows[:, 0, 1].var() == pytest.approx(6 + (6 * variation) ** 2, rel=0.1)
        totals = np.abs(flows).sum(axis=2)
        assert np.corrcoef(totals.T)[0, 1] == pytest.approx(correlation, abs=0.05)


def test_reset_takes_stocks_and_loads_and_the_env_pickles():
    env = NetworkEnv(small_town())
    env.reset(seed=0, options={"initial_stocks": [0, 1, 2, None], "vehicle_loads": [3, 0]})
    assert env.problem.initial_stocks.tolist()[:3] == [0, 1, 2]
    assert env.problem.vehicle_loads.tolist() == [3, 0]
    copy = pickle.loads(pickle.dumps(env))
    assert np.array_equal(copy.step(3)[0], env.step(3)[0])


def test_each_env_names_the_other_kind_of_scenario():
    with pytest.raises(InputError, match="bikeenv/Network-v0"):
        bikeenv.OneStationEnv("town")
    with pytest.raises(InputError, match="bikeenv/OneStation-v0"):
        NetworkEnv("commuter")
    with pytest.raises(InputError, match="demand: is that of a single station"):
        bikeenv.NetworkScenario("two", [5, 5], FixedDemand([1, 2]))


def test_renderings_compare_the_agent_with_the_oracle_at_the_same_moment():
    problem = bikeenv.NetworkProblem(
        [10, 8], [9, 1], [[2, 3, 0, 0], [0, 0, -2, -3]], [6], [0], [0, 1], [0, 1], [0, 0]
    )
    env = NetworkEnv(problem, action="move", render_mode="ansi")
    env.reset(seed=0)
    env.step(6)
    assert env.render().split()[-4:] == ["|", "1", "|", "0"]
    env.step(6)
    assert env.render().split()[-4:] == ["|", "8", "|", "0"]
    env.render_mode = "rgb_array"
    assert env.render().shape[2] == 3 and env.render().std() > 0


def test_envs_at_different_visits_are_priced_as_each_is_alone():
    envs, alone = NetworkVectorEnv(2, "town"), NetworkEnv("town")
    for seed in range(5):
        envs.reset(seed=seed)
        alone.reset(seed=seed + 1)
        for _ in range(20):
            envs.step([15, 15])
            alone.step(15)
            envs.reset(options={"reset_mask": np.array([True, False])})
            assert np.array_equal(envs.action_costs()[1], alone.action_costs())
            assert envs.oracle_action()[1] == alone.oracle_action()
