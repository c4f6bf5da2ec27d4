"""What every kind of env promises."""

import copy
import pickle
from itertools import product

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from bikeenv import InputError, load_scenario, save_scenario
from bikeenv.kinds import KINDS, kind_of
from kinds import RECORDED, SAMPLED

FORESIGHTS = ("forecast", "perfect", "none")
SCENARIOS = [
    pytest.param(scenarios[env_id], id=f"{env_id}-{name}")
    for env_id in KINDS
    for name, scenarios in (("sampled", SAMPLED), ("recorded", RECORDED))
]


def make(scenario, **options):
    return gymnasium.make(scenario.env_id, scenario=scenario, **options).unwrapped


def rest_of_the_day(env):
    env.action_space.seed(0)
    steps = [env.step(env.action_space.sample())]
    while not steps[-1][2]:
        steps.append(env.step(env.action_space.sample()))
    return steps


def action_modes(kind):
    return [{"action": mode} for mode in kind.actions] or [{}]


@pytest.mark.filterwarnings("ignore:Your observation stations has an unconventional shape")
@pytest.mark.parametrize("foresight", FORESIGHTS)
@pytest.mark.parametrize("env_id", KINDS)
def test_both_checkers_pass(env_id, foresight):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    for mode, reward in product(action_modes(KINDS[env_id]), KINDS[env_id].engine.rewards):
        env = make(SAMPLED[env_id], foresight=foresight, reward=reward, **mode)
        check_env(env, skip_render_check=True)
        check_for_sb3(env)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_seed_repeats_and_another_differs(scenario):
    days = []
    for seed in (1, 1, 2):
        env = make(scenario)
        days.append([env.reset(seed=seed), rest_of_the_day(env), env.reset()])
    assert data_equivalence(days[0][0], days[1][0])
    assert repr(days[0]) == repr(days[1]) != repr(days[2])


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("foresight", FORESIGHTS)
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_vector_env_plays_the_single_envs_episodes(scenario, foresight, mode):
    def comparable(step):
        *arrays, infos = step
        return arrays, infos | {"final_obs": list(infos.get("final_obs", ()))}

    options = {"scenario": scenario, "foresight": foresight}
    native = gymnasium.make_vec(scenario.env_id, 3, autoreset_mode=mode, **options)
    looped = gymnasium.make_vec(scenario.env_id, 3, "sync", {"autoreset_mode": mode}, **options)
    assert type(native).__name__ == kind_of(scenario).vector_env
    np.testing.assert_equal(native.reset(seed=7), looped.reset(seed=7))
    native.action_space.seed(0)
    ends = 0
    while ends < 7:
        step = native.step(actions := native.action_space.sample())
        np.testing.assert_equal(comparable(step), comparable(looped.step(actions)))
        assert step[0] in native.observation_space
        ends += step[2].sum()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_copy_carries_on_by_itself(scenario, clone):
    env = make(scenario)
    env.reset(seed=0)
    env.action_space.seed(1)
    env.step(env.action_space.sample())
    twin = clone(env)
    np.testing.assert_equal(*([rest_of_the_day(e), e.reset()] for e in (twin, env)))


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_it_comes_back_from_its_file_and_is_rendered(scenario, tmp_path):
    save_scenario(scenario, tmp_path / "scenario.yaml")
    envs = [
        make(s, render_mode="ansi") for s in (scenario, load_scenario(tmp_path / "scenario.yaml"))
    ]
    np.testing.assert_equal(*([e.reset(seed=3), rest_of_the_day(e), e.render()] for e in envs))
    assert scenario.name in envs[0].render()


def test_nothing_unknown_is_taken_for_a_kind():
    with pytest.raises(InputError, match="env_id"):
        kind_of(object())


@pytest.mark.parametrize("env_id", KINDS)
def test_the_limit_of_memory_counts_observations(env_id, monkeypatch):
    scenario = SAMPLED[env_id]
    state = KINDS[env_id].engine.bytes_per_env(scenario)
    observation = 4 * gymnasium.spaces.flatdim(make(scenario).observation_space)
    monkeypatch.setattr("bikeenv.episodes.engine.MAX_BYTES", 10 * (state + 2 * observation))
    gymnasium.make_vec(env_id, 10, scenario=scenario)
    monkeypatch.setattr("bikeenv.episodes.engine.MAX_BYTES", 10 * (state + observation))
    with pytest.raises(InputError, match="10 envs need over"):
        gymnasium.make_vec(env_id, 10, scenario=scenario)
