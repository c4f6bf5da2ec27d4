from contextlib import closing
from dataclasses import replace
from functools import cache
from itertools import product

import gymnasium
import numpy as np
import pytest
from scipy import stats
from stable_baselines3.common.env_util import make_vec_env

from bikeenv import Costs, OneStationEnv, PoissonDemand, Problem, load_scenario, solve
from bikeenv_agents import Policy, make_policy
from bikeenv_agents.evaluation import EpisodeSet
from brute_force import action_value, changed, feasible
from stations import ENV, invented_counts, recorded, small, with_other_days_from

COMMUTER = EpisodeSet(load_scenario("commuter"), 100_000)


def regret(played):
    return played.regret


class NearestPoint(Policy):
    """Solves commuter's mean forecast epoch by epoch, and goes to the band's nearest point."""

    def act(self, observations, batch):
        demand, visits, loads = batch.scenario.demand, batch.scenario.visit_epochs, batch.loads
        flow, now = demand.returns - demand.rentals, visits[batch.visit[0]]
        band = np.tile([[0.0], [25.0]], batch.size)
        for epoch in range(95, now, -1):
            band -= flow[epoch]
            if epoch in visits:
                band += [[0], [12]] - loads[:, visits.index(epoch)]
            band = band.clip(0, 25)
        return batch.action_for(np.rint(np.clip(batch.stock, *band - flow[now])) - batch.stock)


@pytest.mark.parametrize(
    ("name", "loss", "published_regret"),
    [
        ("do-nothing", 32.36, 17.15),
        ("half-full", 28.56, 13.35),
        ("nearest-point", 18.81, 3.60),
        ("forecast", 17.03, 1.82),
        ("sdp", 16.75, 1.54),
        ("oracle", 15.21, 0),
    ],
)
@pytest.mark.slow
def test_baselines_match_an_independent_prototype(name, loss, published_regret):
    played = COMMUTER.play(NearestPoint() if name == "nearest-point" else make_policy(name))
    for values, published in ((played.loss, loss), (regret(played), published_regret)):
        # The prototype's figure is of 200,000 days, and rounded.
        error = values.std() * (1 / len(values) + 1 / 200_000) ** 0.5
        assert values.mean() == pytest.approx(published, abs=3 * error + 0.005)


def test_capping_targets_to_the_docks_costs_the_oracle_its_published_regret():
    class Capped(Policy):
        def act(self, observations, batch):
            return np.clip(batch.oracle_action(), 12, 12 + 25)

    assert regret(COMMUTER.play(Capped())).mean() == pytest.approx(0.375, abs=0.02)


def enumerated(scenario, loads):
    """value(epoch, stock, move), summing over every flow of every epoch."""
    vehicles = dict(
        zip(
            scenario.visit_epochs, zip(loads, scenario.vehicle_capacities, strict=True), strict=True
        )
    )
    flows, demand = np.arange(-25, 26), scenario.demand
    laws = stats.skellam.pmf(flows, demand.returns[:, None], demand.rentals[:, None])

    @cache
    def best(epoch, stock):
        if epoch == demand.epochs:
            return 0
        load, capacity = vehicles.get(epoch, (0, 0))
        return min(value(epoch, stock, move) for move in range(load - capacity, load + 1))

    def value(epoch, stock, move):
        virtual = stock + move + flows
        kept = np.clip(virtual, 0, scenario.capacity)
        costs = scenario.costs
        lost = np.where(virtual < 0, costs.stockout, costs.surplus) * abs(virtual - kept)
        later = [best(epoch + 1, s) for s in kept.tolist()]
        return costs.move * abs(move) + laws[epoch] @ (lost + later)

    return best, value


PRICES = [Costs(), Costs(2, 1, 0.25), Costs(0.5, 3, 1), Costs(1, 0, 0), Costs(1, 1, 1.5)]
every_price = pytest.mark.parametrize("costs", PRICES, ids=str)
TINY = small(
    capacity=4,
    demand=PoissonDemand([0.5, 2, 2.5, 0.2, 0.1, 1], [1, 0.2, 0.1, 2, 3, 1]),
    visit_epochs=[1, 3, 5],
    vehicle_capacities=[3, 2, 1],
)


@every_price
def test_the_sdp_matches_enumeration(costs):
    tiny = replace(TINY, costs=costs)
    sdp, env = make_policy("sdp"), OneStationEnv(tiny)
    for seed in range(10):
        observation = env.reset(seed=seed)[0]
        best, value = enumerated(tiny, env.problem.vehicle_loads.tolist())
        for epoch in TINY.visit_epochs:
            stock = int(env.batch.stock[0])
            expected = [value(epoch, level, 0) for level in range(-3, 8)]
            assert sdp.expected_costs(env.batch)[0] == pytest.approx(expected, abs=1e-8)
            observation, *_, info = env.step(sdp(observation, env))
            assert value(epoch, stock, info["intervention"]) == pytest.approx(best(epoch, stock))
    programmes = [enumerated(tiny, loads)[0] for loads in product(range(4), range(3), range(2))]
    mean = np.mean([best(0, stock) for best in programmes for stock in range(5)])
    assert sdp.expected_cost(tiny) == pytest.approx(mean, abs=1e-8)


@pytest.mark.parametrize("episodes", [COMMUTER, EpisodeSet(TINY, 100_000)])
@pytest.mark.slow
def test_the_sdps_expected_loss_matches_simulation(episodes):
    sdp = make_policy("sdp")
    losses = episodes.play(sdp).loss
    assert abs(sdp.expected_loss(episodes.scenario) - losses.mean()) < 3 * stats.sem(losses)


@pytest.mark.parametrize(
    ("history", "rows"), [("training", [35, 36, 37, 38, 39]), ("trailing", [50, 51, 52, 53, 56])]
)
@every_price
def test_the_sampling_planner_has_the_least_mean_cost_on_its_days(history, rows, costs):
    policy, env = (
        make_policy("sampling", days=5, history=history),
        OneStationEnv(replace(recorded(), costs=costs), split="test"),
    )
    for seed in range(15):
        observation = env.reset(seed=seed, options={"day": 1})[0]
        days = [changed(env.problem, net_flow=flow) for flow in invented_counts().net_flow[rows]]
        values = list(map(action_value, days))
        for visit, epoch in enumerate(env.problem.visit_epochs.tolist()):
            stock = int(env.batch.stock[0])
            sums = {x: sum(v(epoch, stock, x) for v in values) for x in feasible(days[0], visit)}
            observation, *_, info = env.step(policy(observation, env))
            assert sums[info["intervention"]] == pytest.approx(min(sums.values()), abs=1e-9)


@pytest.mark.parametrize("name", ["forecast", "sdp", "sampling", "half-full", "random"])
def test_no_baseline_sees_the_day_it_plays(name):
    def first_moves(scenario):
        policy = make_policy(name)
        policy.seed(0)
        return EpisodeSet(scenario, 700).play(policy).interventions[::14, 0].tolist()

    assert first_moves(recorded()) == first_moves(with_other_days_from("2023-02-27"))


def test_a_policy_does_the_same_in_every_action_mode():
    episodes, sdp = EpisodeSet(small(), 300), make_policy("sdp")
    plans = [episodes.play(sdp, action=a).interventions for a in ("target", "move", "continuous")]
    assert np.array_equal(plans[0], plans[1]) and np.array_equal(plans[0], plans[2])


def test_episode_sets_are_apart_and_consistent():
    sets = [
        EpisodeSet(load_scenario("commuter"), 50, *key)
        for key in product(["test", "validation"], [0, 1])
    ]
    assert len({problem for episodes in sets for problem in episodes.problems()}) == 200
    optima = [solve(problem).loss for problem in sets[0].problems()]
    assert sets[0].play(make_policy("oracle")).loss.tolist() == optima


def test_a_planner_refuses_another_schedule():
    env = OneStationEnv("commuter")
    observation = env.reset(options={"problem": Problem(9, 1, [1, 2], [0], [1], [1])})[0]
    with pytest.raises(ValueError, match="scenario's own"):
        make_policy("sdp")(observation, env)


@pytest.mark.parametrize("name", ["oracle", "half-full", "sdp", "sampling"])
@pytest.mark.parametrize("kind", ["sync", "async", "stable-baselines3"])
def test_policies_act_in_the_libraries_own_vector_envs(name, kind):
    native, policy = gymnasium.make_vec(ENV, 2, scenario=small()), make_policy(name)
    expected = native.reset(seed=4)[0]
    if kind == "stable-baselines3":
        env = make_vec_env(lambda: OneStationEnv(small()), 2, seed=4)
        seen = env.reset()
    else:
        env = gymnasium.make_vec(ENV, 2, kind, scenario=small())
        seen = env.reset(seed=4)[0]
    with closing(env):
        for _ in range(3):
            actions = policy(seen, env)
            assert np.array_equal(actions, policy(expected, native))
            seen, expected = env.step(actions)[0], native.step(actions)[0]


def test_the_sdp_can_have_a_forecast_of_its_own():
    own = EpisodeSet(recorded(), 200).play(make_policy("sdp", forecast_days=3)).interventions
    for days, same in ((3, True), (20, False)):
        theirs = EpisodeSet(recorded(forecast_days=days), 200).play(make_policy("sdp"))
        assert np.array_equal(own, theirs.interventions) == same
