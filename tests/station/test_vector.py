import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from bikeenv import GeneratedDemand, OneStationEnv, OneStationVectorEnv, Problem
from bikeenv_agents.vec_env import OneStationVecEnv
from brute_force import optimal_loss, random_problems
from stations import ENV, recorded, small, wave

SCENARIOS = [small(), recorded(), "caltrain", small(demand=GeneratedDemand(wave, 8))]


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("action", ["target", "move", "continuous"])
@pytest.mark.parametrize("scenario", SCENARIOS, ids=["small", "recorded", "caltrain", "generated"])
def test_native_env_equals_scalar_envs_under_gymnasiums_own_loop(scenario, action, mode):
    options = {"scenario": scenario, "action": action}
    native = gymnasium.make_vec(ENV, 5, autoreset_mode=mode, **options)
    synced = gymnasium.make_vec(ENV, 5, "sync", {"autoreset_mode": mode}, **options)
    assert isinstance(native, OneStationVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    np.testing.assert_equal(native.reset(seed=7), synced.reset(seed=7))
    native.action_space.seed(0)
    for step in range(30):
        actions = native.action_space.sample()
        np.testing.assert_equal(
            _comparable(native.step(actions)), _comparable(synced.step(actions))
        )
        if step == 6:  # From here on, episodes end at different times.
            mask = np.array([True, False, True, False, False])
            partly = (env.reset(options={"reset_mask": mask})[0] for env in (native, synced))
            np.testing.assert_equal(*partly)


def _comparable(step):
    *arrays, infos = step
    return arrays, infos | {"final_obs": list(infos.get("final_obs", ()))}


def test_batch_size_and_threads_change_nothing():
    def history(envs, threads):
        env = gymnasium.make_vec(ENV, envs, scenario="commuter", threads=threads)
        env.reset(seed=11)
        return [env.step(np.arange(envs) % 50)[:2] for _ in range(13)]

    whole = history(12_500, 1)
    np.testing.assert_equal(history(12_500, 3), whole)
    np.testing.assert_equal(history(7, 1), [(seen[:7], rewards[:7]) for seen, rewards in whole])


@pytest.mark.parametrize(
    "make",
    [
        lambda: OneStationEnv(small()),
        lambda: OneStationVectorEnv(3, small()),
        lambda: OneStationVectorEnv(3, small(), autoreset_mode="SameStep"),
    ],
)
def test_returned_arrays_are_never_overwritten(make):
    env, kept = make(), []
    for step in range(12):
        if step == 0 or (isinstance(env, OneStationEnv) and step % 3 == 0):
            returned = env.reset(seed=step)
            kept.append((returned, copy.deepcopy(returned)))
        returned = (*env.step(env.action_space.sample()), env.action_masks(), env.batch.stock)
        kept.append((returned, copy.deepcopy(returned)))
    assert [repr(now) for now, _ in kept] == [repr(then) for _, then in kept]


def test_gymnasiums_vector_wrappers_work():
    env = wrappers.RecordEpisodeStatistics(gymnasium.make_vec(ENV, 4, scenario=small()))
    env = wrappers.DictInfoToList(wrappers.NormalizeObservation(wrappers.NormalizeReward(env)))
    env.reset(seed=0)
    infos = [info for _ in range(11) for info in env.step(env.action_space.sample())[4]]
    ends = [info for info in infos if "episode" in info]
    assert len(ends) == 12
    for info in ends:
        assert info["episode"]["r"] == info["optimal_loss"] - info["episode_loss"]
        assert info["episode"]["l"] == 3


def test_each_env_can_play_its_own_problem():
    problems, env = random_problems(40), OneStationVectorEnv(40, "commuter")
    env.reset(options={"problem": problems})
    losses = {}
    for _ in range(4):
        _, _, ended, _, infos = env.step(env.oracle_action())
        for i in np.flatnonzero(ended):
            losses.setdefault(i, infos["episode_loss"][i])
    assert losses == dict(enumerate(map(optimal_loss, problems)))


def test_batched_costs_and_masks_equal_the_scalar_ones():
    vector, scalar = OneStationVectorEnv(6, "commuter"), OneStationEnv("commuter")
    vector.reset(seed=20)
    vector.step(np.full(6, 9))
    for i in range(6):
        scalar.reset(seed=20 + i)
        scalar.step(9)
        assert np.array_equal(vector.action_costs()[i], scalar.action_costs())
        assert np.array_equal(vector.action_masks()[i], scalar.action_masks())


def test_bad_batches_are_refused():
    env = OneStationVectorEnv(3, small())
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0, 0])
    env.reset(seed=0)
    for actions in ([0, 0], [0, 0, 99], [0.5, 1, 1], 1):
        with pytest.raises(ValueError, match="for each of the 3 envs"):
            env.step(actions)
    with pytest.raises(ValueError, match="num_envs"):
        OneStationVectorEnv(10**9)


def test_native_vec_env_equals_stable_baselines_own_loop():
    native = OneStationVecEnv(4, recorded())
    dummy = make_vec_env(lambda: OneStationEnv(recorded()), 4)
    for env in (native, dummy):
        env.seed(3)
    assert np.array_equal(native.reset(), dummy.reset())
    rng = np.random.default_rng(0)
    for _ in range(10):
        assert np.array_equal(*(env.env_method("action_masks") for env in (native, dummy)))
        actions = rng.integers(native.action_space.n, size=4)
        ours, theirs = native.step(actions), dummy.step(actions)
        for info in (*ours[3], *theirs[3]):
            info.get("episode", {}).pop("t", None)
        np.testing.assert_equal(ours, theirs)
    normalised = VecNormalize(native)
    assert normalised.reset().shape == normalised.step(actions)[0].shape == ours[0].shape


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("limit", [2, 3, 4])
def test_a_step_limit_acts_as_gymnasiums_time_limit(mode, limit):
    options = {"scenario": small(), "max_episode_steps": limit}
    native = gymnasium.make_vec(ENV, 3, autoreset_mode=mode, **options)
    synced = gymnasium.make_vec(ENV, 3, "sync", {"autoreset_mode": mode}, **options)
    np.testing.assert_equal(native.reset(seed=7), synced.reset(seed=7))
    for step in range(12):
        np.testing.assert_equal(*(_comparable(e.step(np.full(3, step))) for e in (native, synced)))


@pytest.mark.parametrize("make", [OneStationEnv, lambda: OneStationVectorEnv(3)])
def test_gymnasiums_random_numbers_decide_the_episodes(make):
    def episodes(env, **seed):
        return [env.reset(**seed)[0], env.reset()[0]]

    env = make()
    np.testing.assert_equal(episodes(env), episodes(make(), seed=env.np_random_seed))
    played = []
    for seed in (1, 1, 2):
        env.np_random = np.random.default_rng(seed)
        played.append(episodes(env))
    assert np.array_equal(played[0], played[1]) and not np.array_equal(played[0], played[2])


def test_vec_env_options_may_be_set_for_some_envs_only():
    native = OneStationVecEnv(3, recorded())
    dummy = make_vec_env(lambda: OneStationEnv(recorded()), 3)
    for env in (native, dummy):
        env.seed(3)
        env.set_options([{"day": 4}, {}, {"problem": Problem(3, 1, [1, -2], [0], [1], [2])}])
    assert np.array_equal(native.reset(), dummy.reset())
    assert native.get_attr("problem") == dummy.get_attr("problem")


def test_vec_env_attributes_take_effect_or_are_refused():
    envs = [OneStationVecEnv(8, "commuter") for _ in range(2)]
    envs[1].set_attr("reward_scale", 0.5)
    for env in envs:
        env.seed(0)
        env.reset()
    whole, half = (env.step(np.zeros(8, int))[1] for env in envs)
    assert whole.any() and np.array_equal(whole / 2, half)
    assert envs[1].get_attr("reward_scale") == [0.5] * 8
    with pytest.raises(ValueError, match="fixed when the envs are made"):
        envs[0].set_attr("scenario", "caltrain")
