"""Envs and planners that a release pickled carry on as they would have."""

import gzip
import pickle

import gymnasium
import numpy as np
import pickles
import pytest

from bikeenv.kinds import KINDS
from bikeenv_agents import make_policy
from bikeenv_agents.registry import POLICIES, policy_class
from kinds import RECORDED


def stored(part):
    files = sorted(pickles.STORED.glob("pickles-*.gz"))
    found = {file.stem: pickle.loads(gzip.decompress(file.read_bytes()))[part] for file in files}
    return [
        pytest.param(name.split()[0], *case, id=f"{release} {name}")
        for release, cases in found.items()
        for name, case in cases.items()
    ]


@pytest.mark.parametrize(("env_id", "pickled", "steps"), stored("envs"))
def test_an_env_carries_on_in_mid_episode(env_id, pickled, steps):
    env = pickle.loads(pickled)
    if isinstance(env, gymnasium.Env):
        fork, batch = env.unwrapped.fork(0), env.unwrapped.batch
        assert fork.batch.stock == batch.stock and fork.batch.visit == batch.visit == 2
    again = pickle.loads(pickle.dumps(env))
    for played in (env, again):
        np.testing.assert_allclose(pickles.steps_of(played, 60), steps, atol=1e-5)


@pytest.mark.parametrize(("env_id", "pickled", "actions"), stored("planners"))
def test_a_planner_that_has_played_plays_on(env_id, pickled, actions):
    planner, scenario = pickle.loads(pickled)
    assert pickles.actions_of(planner, env_id, scenario, 1) == actions


@pytest.mark.parametrize("env_id", KINDS)
def test_playing_adds_no_cache_to_a_pickle(env_id):
    scenario = RECORDED[env_id]
    for name in (n for n in POLICIES if env_id in policy_class(n).env_ids and n != "random"):
        planner = make_policy(name, **pickles.SETTINGS.get(name, {}))
        before = pickle.dumps((planner, scenario))
        pickles.actions_of(planner, env_id, scenario, 0)
        assert pickle.dumps((planner, scenario)) == before, name
