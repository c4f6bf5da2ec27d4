"""What other libraries ask of every kind of env."""

import gymnasium
import numpy as np
import pytest

from bikeenv import InputError, Recordable
from bikeenv.episodes.visits import VisitEngine
from bikeenv.kinds import KINDS
from bikeenv_agents import make_policy
from bikeenv_agents.registry import POLICIES, policy_class
from bikeenv_agents.vec_env import BikeVecEnv
from kinds import NETTED, SAMPLED

WITH_ORACLE = [env_id for env_id, kind in KINDS.items() if issubclass(kind.engine, VisitEngine)]


def make_vec(env_id, mode=None, **options):
    return gymnasium.make_vec(env_id, 2, mode, scenario=SAMPLED[env_id], **options)


@pytest.mark.parametrize("env_id", KINDS)
def test_policies_can_act_after_an_episodes_last_step(env_id):
    envs = make_vec(env_id)
    observations, batch = envs.reset(seed=0)[0], envs.batch
    while not batch.finished.any():
        observations = envs.step(envs.action_space.sample())[0]
    if hasattr(batch, "vehicle"):
        assert (batch.vehicle < batch.loads.shape[1]).all()
        assert (batch.station < batch.stocks.shape[1]).all()
    for name in POLICIES:
        if env_id in policy_class(name).env_ids:
            assert make_policy(name)(observations, envs) in envs.action_space, name


@pytest.mark.parametrize("mode", ["sync", pytest.param("async", marks=pytest.mark.slow)])
@pytest.mark.parametrize("env_id", WITH_ORACLE)
def test_the_oracle_can_be_called_across_the_end_of_an_episode(env_id, mode):
    native, looped = make_vec(env_id), make_vec(env_id, mode)
    native.reset(seed=0), looped.reset(seed=0)
    for _ in range(len(SAMPLED[env_id].visit_epochs) + 2):
        actions, costs = looped.call("oracle_action"), np.array(looped.call("action_costs"))
        np.testing.assert_equal([actions, costs], [native.oracle_action(), native.action_costs()])
        assert not costs[native.batch.finished].any()
        assert not native.step(actions)[1].any() and not looped.step(actions)[1].any()
    looped.close()


@pytest.mark.filterwarnings("ignore::UserWarning:minari")
@pytest.mark.parametrize("env_id", KINDS)
@pytest.mark.slow
def test_minari_records_episode_statistics_without_its_own_seeds(env_id, tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env, plain = (gymnasium.make(env_id, scenario=SAMPLED[env_id]) for _ in range(2))
    env = Recordable(gymnasium.wrappers.RecordEpisodeStatistics(env))
    collector, firsts = minari.DataCollector(env, record_infos=True), []
    for seed in (3, None):
        collector.reset(seed=seed, options={"minari_autoseed": False})
        firsts.append(plain.reset(seed=seed)[0])
        while not collector.step(env.action_space.sample())[2]:
            pass
    dataset = collector.create_dataset("bikes-v0")
    for episode, first in zip(dataset, firsts, strict=True):
        rows = episode.observations
        row = {key: rows[key][0] for key in rows} if isinstance(rows, dict) else rows[0]
        np.testing.assert_equal(row, first)
        assert episode.infos["episode"]["l"].tolist() == [0] * len(episode) + [len(episode)]
        assert episode.infos["episode"]["r"][-1] == episode.rewards.sum()
    assert dataset.recover_environment().reset()[1]["episode"]["l"] == 0


@pytest.mark.parametrize("env_id", KINDS)
def test_calls_and_attributes_are_those_of_gymnasiums_own_vector_env(env_id):
    native, looped = make_vec(env_id), make_vec(env_id, "sync", render_mode="ansi")
    assert native.call("render") == (None, None)
    native.set_attr("render_mode", "ansi")
    for envs in (native, looped):
        envs.reset(seed=0)
        envs.set_attr("label", ["a", "b"])
    problem = ["problem"] * (env_id in NETTED)
    for name in ("render", "action_masks", *problem, "label", "action_space", "render_mode"):
        np.testing.assert_equal(native.call(name), looped.call(name))
        np.testing.assert_equal(native.get_attr(name), looped.get_attr(name))
    for name in ("batch", "reset", "nothing"):
        with pytest.raises(AttributeError, match=name):
            native.call(name)
    for name, values in (("label", [1, 2, 3]), ("render_mode", ["ansi", None])):
        with pytest.raises(InputError, match=name):
            native.set_attr(name, values)


@pytest.mark.parametrize("env_id", KINDS)
def test_an_attribute_that_could_not_take_effect_is_refused(env_id):
    for envs in (make_vec(env_id), BikeVecEnv(2, SAMPLED[env_id])):
        for name in ("scenario", "reward", "split", "problem", "max_episode_steps", "costs"):
            with pytest.raises(InputError, match="fixed when the envs are made"):
                envs.set_attr(name, 3)
        for name, value in (("label", "own"), ("np_random", np.random.default_rng(0))):
            envs.set_attr(name, value)
            assert list(envs.get_attr(name)) == [value, value]


@pytest.mark.parametrize("env_id", KINDS)
@pytest.mark.slow
def test_skrl_chooses_its_wrapper_and_plays(env_id):
    import torch
    from skrl.envs.wrappers.torch import wrap_env

    for plain, env in (
        (make_vec(env_id), make_vec(env_id)),
        (make_vec(env_id), gymnasium.make(env_id, scenario=SAMPLED[env_id])),
    ):
        plain.reset(seed=0), env.reset(seed=0)
        wrapped = wrap_env(env, verbose=False)
        actions = plain.batch.action_for(1)
        rewards = wrapped.step(
            torch.as_tensor(actions[: wrapped.num_envs]).reshape(wrapped.num_envs, -1)
        )[1]
        assert rewards.ravel().tolist() == plain.step(actions)[1][: wrapped.num_envs].tolist()
