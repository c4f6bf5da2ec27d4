import pickle
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import torch

from bikeenv import OneStationVectorEnv, load_scenario
from bikeenv_agents import load_agent, make_learner, make_policy, save_agent
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.registry import LEARNERS, policy_class
from networks import small_riders
from stations import ENV, recorded, small, with_other_days_from

AT_ONE_STATION = [name for name in LEARNERS if ENV in policy_class(name).env_ids]
every_learner = pytest.mark.parametrize("name", AT_ONE_STATION)


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)


def regret(policy, episodes):
    played = episodes.play(policy)
    return played.regret.mean()


def weights(learner, folder):
    save_agent(learner, folder)
    with np.load(folder / "weights.npz") as arrays:
        return np.concatenate([array.ravel() for array in arrays.values()])


@pytest.mark.slow
@every_learner
def test_a_short_training_beats_half_full_and_survives_saving(name, tmp_path, monkeypatch):
    episodes = EpisodeSet(load_scenario("commuter"), 1000)
    learner = make_learner(name, "commuter", steps=40_000)
    learner.learn()
    assert regret(learner, episodes) < regret(make_policy("half-full"), episodes) / 2
    save_agent(learner, tmp_path / "agent")
    for unpickler in ("pickle.load", "pickle.loads", "cloudpickle.loads", "torch.load"):
        monkeypatch.setattr(unpickler, None)
    loaded = load_agent(tmp_path / "agent")
    assert np.array_equal(episodes.play(loaded).interventions, episodes.play(learner).interventions)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*AT_ONE_STATION, "learned-beam"])
def test_a_checkpoint_holds_all_that_training_needs(name, tmp_path):
    """Lost optimiser state, schedules or replay buffers would each change the weights."""
    scenario = small() if name in AT_ONE_STATION else small_riders()
    unbroken = make_learner(name, scenario, steps=10_000)
    unbroken.learn(5000)
    unbroken.save(tmp_path, checkpoint=True)
    resumed = make_learner(name, scenario, steps=10_000)
    resumed.steps = unbroken.steps
    resumed.load(tmp_path, checkpoint=True)
    halfway = weights(resumed, tmp_path / "halfway")
    for learner in (unbroken, resumed):
        learner.learn()
    assert unbroken.steps == resumed.steps >= 10_000
    assert np.array_equal(
        end := weights(resumed, tmp_path / "a"), weights(unbroken, tmp_path / "b")
    )
    assert not np.array_equal(end, halfway)


@pytest.mark.parametrize(("name", "settings"), [("ppo", {}), ("hindsight", {"histories": 2})])
def test_training_sees_training_days_only(name, settings, tmp_path):
    def trained(scenario, folder):
        learner = make_learner(name, scenario, steps=5000, settings=settings)
        learner.learn()
        return weights(learner, tmp_path / folder)

    own = trained(recorded(), "own")
    assert np.array_equal(own, trained(with_other_days_from("2023-02-13"), "held-out"))
    assert not np.array_equal(own, trained(with_other_days_from("2023-02-10"), "training"))


def test_settings_mean_what_was_typed():
    settings = make_learner("dqn", small(), settings={"anneal": "no", "buffer_size": 1e3}).settings
    assert settings["anneal"] is False and type(settings["buffer_size"]) is int


def test_a_single_rollout_is_learned_from(tmp_path):
    learner = make_learner("ppo", small(), steps=1000)
    before = weights(learner, tmp_path / "before")
    learner.learn()
    assert not np.array_equal(before, weights(learner, tmp_path / "after"))


def test_masks_are_honoured_after_loading(tmp_path):
    save_agent(make_learner("maskable-ppo", "commuter"), tmp_path / "agent")
    agent, env = load_agent(tmp_path / "agent"), OneStationVectorEnv(200, "commuter")
    observations = env.reset(seed=0)[0]
    for _ in range(5):
        actions = agent(observations, env)
        assert env.action_masks()[np.arange(200), actions].all()
        observations = env.step(actions)[0]


@pytest.mark.slow
def test_one_hindsight_agent_serves_stations_of_different_sizes():
    stations = [small(), small(capacity=9, vehicle_capacities=[6, 6, 6])]
    learner = make_learner("hindsight", stations, steps=150_000)
    learner.learn()
    for episodes in (EpisodeSet(station, 2000) for station in stations):
        assert regret(learner, episodes) < 1.15 * regret(make_policy("sdp"), episodes)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (replace(small(), capacity=6), "Actions count docks"),
        (small(visit_epochs=[1], vehicle_capacities=[4]), "Observations grow with the visits"),
    ],
)
def test_a_mismatch_of_spaces_is_explained(other, message):
    with pytest.raises(ValueError, match=message):
        EpisodeSet(other, 1).play(make_learner("ppo", small()))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ppo", {"settings": {"learning_rat": 1}}, "Did you mean 'learning_rate'"),
        ("ppo", {"settings": {"tensorboard_log": "x"}}, "not known"),
        ("ppo", {"settings": {"n_epochs": 2.5}}, "n_epochs: must be a valid integer"),
        ("ppo", {"settings": {"n_steps": 2048}}, "more than all the steps"),
        ("ppo", {"settings": {"net_arch": [20000, 20000]}}, "net_arch: gives 400,"),
        ("a2c", {"settings": {"net_arch": [1] * 5000}}, "5,000 layers"),
        ("sac", {"settings": {"policy_kwargs": {"net_arch": {"qf": [10**7]}}}}, "net_arch: gives"),
        ("dqn", {"settings": {"buffer_size": 10**10}}, "buffer_size: .* GiB"),
        ("dqn", {"settings": {"batch_size": 10**10}}, "batch_size: must be from"),
        ("ppo", {"settings": {"n_steps": 10**8}, "steps": 10**12}, "n_steps: .* GiB"),
        ("hindsight", {"settings": {"n_envs": 0}}, "n_envs"),
        ("sac", {"env": {"action": "move"}}, "sac cannot use 'move'"),
        ("sdp", {}, "does not learn"),
        ("os:getcwd", {}, "must be a subclass"),
    ],
)
def test_bad_learners_are_explained(name, options, message):
    with pytest.raises(ValueError, match=message):
        make_learner(name, small(), **options)


def test_a_pickle_in_place_of_weights_is_refused(tmp_path):
    save_agent(make_learner("hindsight", small()), tmp_path / "agent")
    (tmp_path / "agent" / "weights.npz").write_bytes(pickle.dumps({}))
    with pytest.raises(ValueError, match="does not load"):
        load_agent(tmp_path / "agent")


def test_n_step_returns_stop_where_a_stage_cut_an_episode_off():
    settings = {"n_envs": 1, "n_steps": 3, "learning_starts": 100}
    learner = make_learner("dqn", small(), steps=8, settings=settings)
    learner.learn(4)  # An episode of three visits, and the first visit of another.
    learner.learn()
    buffer = learner.model.replay_buffer
    sample = buffer._get_samples(np.array([3]))  # noqa: SLF001
    assert np.array_equal(sample.next_observations, buffer.next_observations[3])
    assert (sample.rewards.item(), sample.dones.item()) == (buffer.rewards[3].item(), 0)


@pytest.mark.parametrize("name", ["commuter-ppo", "commuter-perfect"])
def test_an_agent_refuses_another_foresight(name):
    env = gymnasium.make(ENV, scenario="commuter", foresight="none")
    with pytest.raises(ValueError, match="trained with foresight=.* the env has 'none'"):
        load_agent(name)(env.reset(seed=0)[0], env)


@pytest.mark.parametrize("name", ["commuter-ppo", "commuter-hindsight"])
def test_an_agent_refuses_stacked_observations(name):
    stacked = gymnasium.wrappers.FrameStackObservation(gymnasium.make(ENV, scenario="commuter"), 2)
    for env in (stacked, gymnasium.wrappers.FlattenObservation(stacked)):
        with pytest.raises(ValueError, match="Remove the wrapper"):
            load_agent(name)(env.reset(seed=0)[0], env)
