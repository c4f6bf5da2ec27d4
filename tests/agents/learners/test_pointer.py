"""The learner of dispatch, and its policy class in a script of someone else's."""

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from bikeenv import DispatchVectorEnv, InputError, generate_city, load_scenario
from bikeenv_agents import load_agent, make_learner, make_policy, save_agent
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.learners.clocked import ClockedBuffer
from bikeenv_agents.pointer import PointerPolicy
from bikeenv_agents.vec_env import BikeVecEnv, DispatchVecEnv
from networks import small_dispatch, small_town

QUICK = {"n_envs": 8, "n_steps": 16, "batch_size": 64}


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)


def test_the_policy_is_a_distribution_over_what_the_van_can_do():
    envs = DispatchVecEnv(1, small_dispatch())
    policy, seen = PPO(PointerPolicy, envs, seed=0).policy, envs.reset()
    every = torch.cartesian_prod(*map(torch.arange, envs.action_space.nvec))
    for _ in range(6):
        rows = {
            key: torch.tensor(own).repeat_interleave(len(every), 0) for key, own in seen.items()
        }
        chances = policy.evaluate_actions(rows, every)[1].exp().detach().numpy()
        moves, stations = np.split(envs.batch.action_masks()[0], envs.action_space.nvec[:1])
        assert chances.sum() == pytest.approx(1, abs=1e-4)
        assert not chances[~np.outer(moves, stations).ravel()].any()
        drawn, _, logs = policy(rows)
        assert torch.allclose(logs, policy.evaluate_actions(rows, drawn)[1])
        seen = envs.step(drawn[:1].numpy())[0]


def test_the_order_of_the_stations_does_not_matter():
    envs = DispatchVectorEnv(16, generate_city(0, 12, 2))
    seen, order = envs.reset(seed=0)[0], np.random.default_rng(0).permutation(12)
    policy = PointerPolicy(envs.single_observation_space, envs.single_action_space, lambda _: 0)
    first = policy.predict(seen, deterministic=True)[0]
    second = policy.predict(seen | {"stations": seen["stations"][:, order]}, deterministic=True)[0]
    assert np.array_equal(first, np.column_stack([second[:, 0], order[second[:, 1]]]))


def test_the_policy_refuses_another_env():
    with pytest.raises(InputError, match="Dispatch-v0"):
        PPO(PointerPolicy, BikeVecEnv(1, small_town()))


@pytest.mark.slow
def test_a_short_training_beats_half_full_and_plays_another_city(tmp_path):
    learner = make_learner("pointer", "town-dispatch", steps=8192, settings={"n_envs": 32})
    learner.learn()
    save_agent(learner, tmp_path / "agent")
    agent = load_agent(tmp_path / "agent")
    for city, rival in [("town-dispatch", "half-full"), (generate_city(0, 20, 2), "do-nothing")]:
        episodes = EpisodeSet(load_scenario(city), 30)
        cost = episodes.play(agent).cost
        assert np.array_equal(cost, episodes.play(learner).cost)
        assert cost.mean() < episodes.play(make_policy(rival)).cost.mean()


@pytest.mark.slow
@pytest.mark.parametrize("cities", [0, 2])
def test_a_checkpoint_holds_all_that_training_needs(cities, tmp_path):
    """The break falls within the imitation, which then hands over to PPO."""
    settings = QUICK | {"generated_cities": cities}
    unbroken, resumed = (
        make_learner("pointer", small_dispatch(), steps=512, settings=settings) for _ in range(2)
    )
    unbroken.learn(128)
    unbroken.save(tmp_path, checkpoint=True)
    resumed.steps = unbroken.steps
    resumed.load(tmp_path, checkpoint=True)
    halfway = resumed.model.policy.parameters_to_vector()
    for learner in (unbroken, resumed):
        learner.learn()
    end = resumed.model.policy.parameters_to_vector()
    assert np.array_equal(end, unbroken.model.policy.parameters_to_vector())
    assert not np.array_equal(end, halfway)


def test_it_can_start_from_an_agent_of_another_city():
    general, episodes = load_agent("general-dispatch"), EpisodeSet(small_dispatch(), 3)
    learner = make_learner("pointer", episodes.scenario, start_from=general)
    assert np.array_equal(episodes.play(learner).cost, episodes.play(general).cost)


def test_discounting_by_the_clock_is_the_same_for_long_and_short_steps():
    spaces = DispatchVectorEnv(1, "town-dispatch")
    options = {"device": "cpu", "gamma": 0.5, "gae_lambda": 1, "n_envs": 2, "minutes": 10}
    buffer = ClockedBuffer(
        4, spaces.single_observation_space, spaces.single_action_space, **options
    )
    time = spaces.batch.feature_names["vehicle"].index("time")
    minutes = np.array([[1430, 600], [1435, 610], [0, 630], [10, 640]])
    buffer.observations["vehicle"][..., time] = minutes / 1440
    buffer.rewards[2, 0] = buffer.rewards[1, 1] = -8  # Both come ten minutes after the start.
    buffer.compute_returns_and_advantage(None, None)
    assert buffer.returns[0] == pytest.approx([-4, -4], rel=1e-3)
