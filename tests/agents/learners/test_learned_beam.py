"""The curves of `learned-beam` against independent ones, and the learner as a user meets it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from bikeenv import RidersScenario, TripLog, generate_city
from bikeenv.kernels.value_curves import expected_curves, hindsight_curves
from bikeenv_agents import load_agent, make_learner, make_policy, save_agent
from bikeenv_agents.evaluation import EpisodeSet
from networks import recorded_riders, small_riders

PRICES = np.array([2.0, 1.0, 0.0])


def test_expected_curves_come_near_those_of_the_markov_chain():
    rentals, returns, out = 9.0, 6.0, np.zeros((2, 6), np.float32)
    rates = np.array([[[rentals] * 2], [[returns] * 2]], np.float32)
    expected_curves(rates, np.array([5]), PRICES, np.ones(2), out)
    chain = np.zeros((7, 7))  # The last column collects the cost.
    chain[:6, :6] = rentals * np.eye(6, k=-1) + returns * np.eye(6, k=1)
    chain[:6, :6] -= np.diag(chain.sum(axis=1)[:6])
    chain[[0, 5], 6] = PRICES[:2] * (rentals, returns)
    np.testing.assert_allclose(out, [linalg.expm(t * chain)[:6, 6] for t in (2, 1)], rtol=0.03)


def test_curves_in_hindsight_by_hand():
    """Two rentals, then a van, and a return in the next epoch."""
    calls, out = np.array([[0, 0, -1], [0, 0, -1], [0, 0, 0], [1, 0, 1]]), np.zeros((2, 4), "f4")
    hindsight_curves(calls, np.array([0, 4]), PRICES, np.full(2, 0.5), 0.5, out)
    assert out.tolist() == [[4, 2, 0, 0], [0, 0, 0, 1]]


@pytest.mark.slow
def test_it_learns_on_several_cities_and_plays_another(tmp_path):
    cities = [small_riders(), recorded_riders()]
    learner = make_learner("learned-beam", cities, steps=6000)
    learner.learn()
    save_agent(learner, tmp_path / "agent")
    episodes = EpisodeSet(RidersScenario.from_dispatch(generate_city(1, 15), days=2), 4)
    policies = (learner, load_agent(tmp_path / "agent"), make_policy("half-full"))
    trained, loaded, simple = (episodes.play(policy).loss.sum() for policy in policies)
    assert trained == loaded < simple


@pytest.mark.slow
def test_it_learns_that_a_later_van_makes_a_move_worth_less():
    moved, episodes = [], EpisodeSet(city := replace(small_riders(), stop_minutes=5), 12)
    for after_visit in (1, 0):
        settings = {"after_visit": after_visit, "fade": 1, "learning_rate": 0.01}
        (learner := make_learner("learned-beam", city, steps=4000, settings=settings)).learn()
        moved.append(np.abs(episodes.play(learner).interventions).sum())
    assert moved[1] < moved[0]


@pytest.mark.slow
def test_a_lost_trip_changes_none_of_its_actions():
    city = replace(recorded_riders(), capacities=[0, 6, 8, 6])
    learner = make_learner("learned-beam", city, steps=500)
    learner.learn()
    log, minute = city.demand.log, city.demand.log.minute_of(city.days_of("test").dates[0])
    more = [[minute + start, minute + start + 9, 0, 2] for start in range(100, 2800, 20)]
    demand = city.demand.changed(log=TripLog(log.dates, np.vstack([log.trips, more]), 4))
    one, other = (EpisodeSet(c, 1).play(learner) for c in (city, replace(city, demand=demand)))
    assert np.array_equal(one.interventions, other.interventions) and one.interventions.any()
