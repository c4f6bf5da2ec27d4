"""The law of a fork's day, against brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from bikeenv import (
    Counts,
    GeneratedDemand,
    NetworkEnv,
    NetworkScenario,
    OneStationEnv,
    PoissonDemand,
    Problem,
    Scenario,
)
from bikeenv.kernels.network import real_limits
from bikeenv.scenarios.poisson import day_levels, level_evidence
from bikeenv.scenarios.rest_of_day import RestOfDay, flow_shown_by
from stations import invented_counts, recorded, small, wave


def draws(demand, flow, epoch, bounds=None, split="train", row=0, count=600):
    rest = RestOfDay(demand, split, demand.days(split), row, np.random.default_rng(0))
    return np.array([rest.draw(np.array(flow), epoch, bounds or {}).net_flow for _ in range(count)])


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 3.5 * stats.sem(values)


@pytest.mark.parametrize(
    ("rentals", "returns", "flow"),
    [(2, 3, -1), (0.1, 0.2, 0), (0, 4, 6), (4, 0, -1), (0, 0, 0), (9000, 200, -8500), (1, 1, 250)],
)
def test_the_evidence_of_a_flow_is_the_sum_over_its_trips(rentals, returns, flow):
    levels, out = day_levels(0.5), np.arange(30_000)[:, None]
    each = stats.poisson.logpmf(out, levels * rentals)
    expected = special.logsumexp(each + stats.poisson.logpmf(out + flow, levels * returns), axis=0)
    (found,) = level_evidence(*np.array([[rentals], [returns]], float), np.array([flow]), levels)
    assert found - found[0] == pytest.approx(expected - expected[0], abs=1e-3)


@pytest.mark.parametrize("seen", [0, 9])
def test_the_factor_follows_its_posterior(seen):
    levels, demand = day_levels(0.6), PoissonDemand([0, 0], [3, 50], 0.6)
    weights = stats.poisson.pmf(seen, 3 * levels)
    assert_mean(draws(demand, [seen, 999], 1)[:, 1], 50 * np.average(levels, weights=weights))


def test_a_bound_on_the_present_flow_conditions_that_flow_and_the_factor():
    levels, demand = day_levels(0.6), PoissonDemand([[1, 0]], [[2, 50]], 0.6)
    flows = np.arange(3, 40)[:, None]
    chances = stats.skellam.pmf(flows, 2 * levels, levels)
    days = draws(demand, [[0, 0]], 0, {0: (3, 10**9)}, count=300)[:, 0]
    assert_mean(days[:, 0], np.average(flows[:, 0], weights=chances.sum(axis=1)))
    assert_mean(days[:, 1], 50 * np.average(levels, weights=chances.sum(axis=0)))
    never = PoissonDemand([[1, 1]], [[0, 0]], 0.6)
    assert set(draws(never, [[0, 0]], 0, {0: (3, 10**9)}, count=5)[:, 0, 0]) == {3}


def test_a_stop_shows_just_the_flows_that_would_have_let_it_end_as_it_did():
    flows = np.arange(-6, 7)
    for asked, flow in product(range(-4, 8), flows):
        left = np.array([np.clip(asked, *real_limits(0, 3, f, -9, 9)) for f in flows])
        least, most = flow_shown_by(asked, left[flow + 6], 3) or (-6, 6)
        assert np.array_equal((least <= flows) & (flows <= most), left == left[flow + 6])


def test_a_visited_stations_present_flow_is_drawn_anew_unless_a_move_showed_it():
    demand = PoissonDemand(np.full((2, 1), 2), np.full((2, 1), 2))
    env = NetworkEnv(NetworkScenario("two", [5, 5], demand, [9, 9], [0, 0], [0, 1], [0, 1]))

    def forked(flow, level):
        env.reset(
            options={"problem": env.batch.scenario.problem_with([[flow], [0]], [2, 2], [0, 0])}
        )
        env.step(level + 9)
        return [env.fork(seed).problem.net_flow[0, 0] for seed in range(25)]

    assert forked(3, 0) == forked(-3, 0) and min(forked(3, 0)) < 0
    assert forked(1, -1) == forked(4, -1) and min(forked(4, -1)) == 1 < max(forked(4, -1))
    assert set(forked(2, -5)) == {2}


def test_a_recorded_day_varies_as_the_days_of_its_forecast_did():
    counts = invented_counts()
    returns = np.where(np.arange(70) % 2, 2, 8)[:, None] * np.ones(12, int)
    demand = recorded(Counts(counts.dates, 0 * returns, returns)).demand
    totals = draws(demand, np.zeros(12), 0, split="test").sum(axis=1)
    assert_mean(totals, 60)
    assert totals.std() == pytest.approx(37, rel=0.15)


def test_a_forks_trips_so_far_are_those_of_its_own_flow():
    env = OneStationEnv(recorded(), split="test")
    env.reset(seed=0)
    fork = env.fork(0).fork(1)
    for _ in range(3):
        fork.step(0)
        rentals, returns = fork.batch.trips_so_far[0]
        assert returns - rentals == np.nansum(fork.batch.flow_so_far)
    fork.reset(options={"problem": env.problem})
    assert np.isnan(fork.fork(0).batch.trips_so_far).all()


def test_a_function_without_a_forecast_supplies_the_rest_itself():
    days = draws(GeneratedDemand(wave, 8), np.full(8, 7), 3, count=50)
    assert set(days[:, :3].flat) == {7} and set(days[:, 3:].flat) == set(range(-4, 5))


def test_a_shorter_problem_and_a_day_without_visits_are_forked():
    env = OneStationEnv(small())
    env.reset(options={"problem": Problem(4, 2, [1, 50, 50], [1], [0], [2])})
    assert env.fork(0).problem.net_flow.max() < 50 and len(env.fork(0).problem.net_flow) == 3
    env = OneStationEnv(Scenario("idle", 5, small().demand, [], []))
    env.reset(seed=0)
    fork = env.fork(1)
    assert replace(fork.problem, net_flow=env.problem.net_flow) == env.problem != fork.problem
