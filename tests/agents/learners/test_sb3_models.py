"""Models that plain Stable-Baselines3 saved."""

import os
import pickle

import numpy as np
import pytest
import sb3_contrib
import stable_baselines3 as sb3
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from bikeenv import InputError, OneStationEnv
from bikeenv_agents import advise, load_sb3_model
from stations import small

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.* is taken to have been")]
ROLLOUT = {"n_steps": 16, "batch_size": 16}


def envs(**options):
    return make_vec_env(lambda: OneStationEnv(small(), **options), 2, seed=0)


def saved(path, env, algorithm=sb3.A2C, **settings):
    model = algorithm("MlpPolicy", env, seed=0, **settings).learn(64)
    model.save(path)
    return model


@pytest.mark.parametrize("normalised", [False, True])
@pytest.mark.parametrize(
    ("algorithm", "settings", "options"),
    [
        (sb3.PPO, ROLLOUT, {"action": "target"}),
        (sb3_contrib.MaskablePPO, ROLLOUT, {"action": "move"}),
        (sb3.A2C, {}, {"action": "continuous", "lookahead": 2}),
        (sb3.DQN, {"buffer_size": 100}, {"action": "move"}),
        (sb3.SAC, {"buffer_size": 100}, {"action": "continuous"}),
    ],
)
def test_a_model_acts_as_it_does_in_its_own_env(algorithm, settings, options, normalised, tmp_path):
    env = VecNormalize(envs(**options), norm_obs=normalised)
    model = saved(tmp_path / "model.zip", env, algorithm, **settings)
    env.save(tmp_path / "vec_normalize.pkl")
    env.training, policy = False, load_sb3_model(tmp_path / "model.zip", small())
    assert type(policy.model) is algorithm and options.items() <= policy.env_options.items()
    seen = env.reset()
    for _ in range(30):
        masked = algorithm is sb3_contrib.MaskablePPO
        masks = {"action_masks": np.array(env.env_method("action_masks"))} if masked else {}
        actions = model.predict(seen, deterministic=True, **masks)[0]
        assert np.allclose(policy(env.get_original_obs(), env), actions, atol=1e-5)
        seen = env.step(actions)[0]


@pytest.mark.parametrize("name", ["TD3", "DDPG", "ARS", "QRDQN", "TQC", "TRPO", "CrossQ"])
def test_the_other_algorithms_load(name, tmp_path):
    algorithm = getattr(sb3, name, None) or getattr(sb3_contrib, name)
    env = envs(action="move" if name == "QRDQN" else "continuous")
    settings = {"ARS": {"zero_policy": False}, "TRPO": {}}.get(name, {"buffer_size": 100})
    model = algorithm("MlpPolicy", env, policy_kwargs={"net_arch": [8]}, **settings)
    model.save(tmp_path / "model.zip")
    policy, seen = load_sb3_model(tmp_path / "model.zip", small()), env.reset()
    assert issubclass(algorithm, type(policy.model))
    assert np.allclose(policy(seen, env), model.predict(seen, deterministic=True)[0], atol=1e-5)


def test_statistics_go_to_the_model_that_needs_them(tmp_path):
    saved(tmp_path / "plain.zip", envs())
    saved(tmp_path / "rl_model_64_steps.zip", env := VecNormalize(envs()))
    with pytest.raises(InputError, match="none is beside it. Name it with --vec-normalize"):
        load_sb3_model(tmp_path / "rl_model_64_steps.zip", small())
    for name in ("a.pkl", "b.pkl"):
        env.save(tmp_path / name)
    with pytest.raises(InputError, match="could be .*a.pkl or .*b.pkl"):
        load_sb3_model(tmp_path / "rl_model_64_steps.zip", small())
    env.save(own := tmp_path / "rl_model_vecnormalize_64_steps.pkl")
    assert load_sb3_model(tmp_path / "rl_model_64_steps.zip", small()).vec_normalize == own
    assert load_sb3_model(tmp_path / "plain.zip", small()).vec_normalize is None


def test_no_code_of_a_statistics_file_runs(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    saved(tmp_path / "model.zip", envs())
    (tmp_path / "own.pkl").write_bytes(pickle.dumps(MakesAFolder()))
    with pytest.raises(InputError, match="not a file that VecNormalize.save wrote"):
        load_sb3_model(tmp_path / "model.zip", small(), vec_normalize=tmp_path / "own.pkl")
    assert not (tmp_path / "made").exists()


def test_what_cannot_be_worked_out_is_asked_or_refused(tmp_path):
    path = tmp_path / "model.zip"
    saved(path, envs(foresight="perfect"))
    with pytest.raises(InputError, match="--foresight"):
        load_sb3_model(path, small())
    policy = load_sb3_model(path, small(), env={"foresight": "perfect"})
    assert policy.env_options["foresight"] == "perfect"
    with pytest.raises(InputError, match="has the actions Discrete"):
        load_sb3_model(path, small(capacity=7))
    saved(path, VecFrameStack(envs(), 2))
    with pytest.raises(InputError, match="stacked"):
        load_sb3_model(path, small())
    path.write_text("weights")
    with pytest.raises(InputError, match="not a model that Stable-Baselines3 saved"):
        load_sb3_model(path, small())


@pytest.mark.parametrize(
    ("own", "docks", "van"), [(4, 8, 6), (5, 7, 3)], ids=["as moves", "shifted"]
)
def test_as_many_actions_that_mean_something_else_are_refused(own, docks, van, tmp_path):
    env = make_vec_env(lambda: OneStationEnv(small(capacity=own)))
    saved(tmp_path / "model.zip", env)
    with pytest.raises(InputError, match="other docks or vehicles"):
        load_sb3_model(tmp_path / "model.zip", small(capacity=docks, vehicle_capacities=[van] * 3))


def test_statistics_of_another_model_or_none_are_not_passed_off_as_its_own(tmp_path):
    saved(tmp_path / "model.zip", env := VecNormalize(envs()))
    sb3.A2C.load(tmp_path / "model.zip", env).save(tmp_path / "again.zip")
    other = VecNormalize(make_vec_env(lambda: OneStationEnv(small(capacity=9))))
    other.reset()
    (tmp_path / "other").mkdir()
    other.save(statistics := tmp_path / "other/vecnormalize.pkl")
    for name in ("model.zip", "again.zip"):
        with pytest.raises(InputError, match="none is beside it"):
            load_sb3_model(tmp_path / name, small())
        with pytest.raises(InputError, match="from another scenario"):
            load_sb3_model(tmp_path / name, small(), vec_normalize=statistics)


def test_a_model_gives_advice_between_visits(tmp_path):
    saved(tmp_path / "model.zip", envs())
    assert -3 <= advise(small(), 0, 2, 1, policy=tmp_path / "model.zip").intervention <= 1
