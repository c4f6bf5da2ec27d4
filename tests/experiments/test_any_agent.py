"""Anyone's agent gets the score that Stable-Baselines3's own evaluation gives it."""

import re
import sys
from copy import deepcopy

import gymnasium
import numpy as np
import pytest
import sb3_contrib
import stable_baselines3 as sb3
from gymnasium import spaces, wrappers
from sb3_contrib.common.maskable.evaluation import evaluate_policy as evaluate_masked
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import bikeenv_experiments as experiments
import own_policies
from bikeenv import InputError
from bikeenv.env import make_env
from bikeenv_agents.any_agent import describe_agent
from bikeenv_agents.evaluation import EpisodeSet
from kinds import RECORDED
from networks import small_town
from stations import recorded, small

pytestmark = pytest.mark.filterwarnings("ignore:.* is taken to have been trained")
COUNT = 10
ROLLOUT = {"n_steps": 16, "batch_size": 16, "n_epochs": 1}


class InTurn(gymnasium.Wrapper):
    """Plays the held-out episodes, and keeps what each cost."""

    def __init__(self, env, episodes):
        super().__init__(env)
        self.episodes, self.costs = episodes, []

    def reset(self, **_):
        return self.env.reset(**self.episodes.reset_arguments(len(self.costs) % COUNT))

    def step(self, action):
        *rest, info = self.env.step(action)
        self.costs += [info["episode_cost"]] if "episode_cost" in info else []
        return *rest, info


class Split(gymnasium.ObservationWrapper):
    """Makes a Dict, and reads the env's state to fill it."""

    def __init__(self, env):
        super().__init__(env)
        parts = {
            "all": spaces.flatten_space(env.observation_space),
            "room": spaces.Box(-9, 9, (2,)),
        }
        self.observation_space = spaces.Dict(parts)

    def observation(self, observation):
        room = np.clip(np.ravel(self.env.unwrapped.batch.limits), -9, 9).astype(np.float32)
        return {"all": spaces.flatten(self.env.observation_space, observation), "room": room}


class EveryOther(gymnasium.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = spaces.Discrete(env.action_space.n // 2)

    def action(self, action):
        return 2 * action


def stack(envs):
    return VecFrameStack(envs, 3)


def wrapped(env, env_wrapper=None, vec_env_wrapper=None):
    envs = DummyVecEnv([lambda: (env_wrapper or (lambda own: own))(Monitor(env))])
    return vec_env_wrapper(envs) if vec_env_wrapper else envs


def trained(envs, algorithm=sb3.PPO):
    memory = "Lstm" * (algorithm is sb3_contrib.RecurrentPPO)
    policy = "MultiInput" if isinstance(envs.observation_space, spaces.Dict) else "Mlp"
    sizes = {"net_arch": [16]} | ({"lstm_hidden_size": 8} if memory else {})
    model = algorithm(f"{policy}{memory}Policy", envs, seed=0, policy_kwargs=sizes, **ROLLOUT)
    model.learn(16)
    # Large weights make the actions depend on all that it sees.
    weights = np.random.default_rng(0).normal(size=len(model.policy.parameters_to_vector()))
    model.policy.load_from_vector(weights)
    return model


def by_sb3(model, scenario, options=None, **around):
    env = InTurn(make_env(scenario, split="test", **options or {}), EpisodeSet(scenario, COUNT))
    evaluate = evaluate_masked if isinstance(model, sb3_contrib.MaskablePPO) else evaluate_policy
    evaluate(model, wrapped(env, **around), COUNT)
    return env.costs


def as_policy(agent, scenario, **options):
    return describe_agent(agent, **options).policy(scenario)


def ours(agent, scenario, **options):
    return EpisodeSet(scenario, COUNT).play(as_policy(agent, scenario, **options)).cost.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("scenario", RECORDED.values(), ids=RECORDED)
@pytest.mark.parametrize(
    ("algorithm", "around"),
    [
        (sb3.PPO, {"vec_env_wrapper": stack}),
        (sb3_contrib.MaskablePPO, {"env_wrapper": Split, "vec_env_wrapper": stack}),
        (sb3_contrib.RecurrentPPO, {}),
        (sb3_contrib.RecurrentPPO, {"env_wrapper": Split}),
    ],
)
def test_a_model_scores_what_evaluate_policy_gives(scenario, algorithm, around, tmp_path):
    model = trained(wrapped(make_env(scenario), **around), algorithm)
    model.save(path := tmp_path / "model.zip")
    expected = by_sb3(model, scenario, **around)
    assert ours(model, scenario, **around) == expected
    assert ours(path, scenario, env={"foresight": "forecast"}, **around) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("around", "options", "refusal"),
    [
        # On a network, 357 stacked inputs are as many as a lookahead of 25 gives.
        ({"vec_env_wrapper": stack}, {}, "3 stacked observations"),
        ({"vec_env_wrapper": stack}, {"lookahead": 2, "action": "move"}, "--vec-env-wrapper"),
        ({"env_wrapper": wrappers.NormalizeObservation}, {}, "from -inf to inf"),
        ({"env_wrapper": wrappers.NormalizeObservation}, {"action": "continuous"}, "-inf to inf"),
        ({"env_wrapper": EveryOther}, {}, "If its actions were wrapped"),
    ],
)
@pytest.mark.filterwarnings("ignore:NormalizeObservation starts without")
def test_a_model_is_refused_without_its_wrapper(around, options, refusal, tmp_path):
    town, path = small_town(), tmp_path / "model.zip"
    (model := trained(wrapped(make_env(town, **options), **around))).save(path)
    with pytest.raises(InputError, match=refusal):
        as_policy(path, town)
    with pytest.warns(UserWarning, match="taken to have been trained with foresight='forecast'"):
        assert ours(path, town, **around) == by_sb3(model, town, options, **around)


@pytest.mark.slow
@pytest.mark.parametrize("stacks_first", [False, True])
@pytest.mark.parametrize("env_wrapper", [None, Split])
def test_the_statistics_of_the_training_are_used_and_kept(stacks_first, env_wrapper, tmp_path):
    def normalised(envs, layer=VecNormalize):
        return layer(stack(envs)) if stacks_first else stack(layer(envs))

    def loaded(envs, training=False):
        (layer := VecNormalize.load(tmp_path / "stats.pkl", envs)).training = training
        return layer

    town, path = small_town(), tmp_path / "model.zip"
    (model := trained(wrapped(make_env(town), env_wrapper, normalised))).save(path)
    with pytest.raises(InputError, match="needs the file of its VecNormalize"):
        as_policy(path, town, env_wrapper=env_wrapper, vec_env_wrapper=stack)
    model.get_vec_normalize_env().save(tmp_path / "stats.pkl")
    frozen = {"env_wrapper": env_wrapper, "vec_env_wrapper": lambda e: normalised(e, loaded)}
    expected = by_sb3(model, town, **frozen)
    for agent, wrapper in [
        (model, stack),
        (path, normalised),
        (path, lambda envs: normalised(envs, lambda own: loaded(own, training=True))),
    ]:
        assert ours(agent, town, env_wrapper=env_wrapper, vec_env_wrapper=wrapper) == expected


@pytest.mark.slow
def test_a_live_model_tells_of_its_env():
    def halved(env):
        return wrappers.TransformObservation(env, lambda own: own / 2, env.observation_space)

    options = {"foresight": "perfect", "action": "move"}
    model = trained(wrapped(make_env(small(), **options), halved))
    with pytest.raises(InputError, match="trained behind TransformObservation"):
        experiments.evaluate(model)
    results = experiments.evaluate(model, episodes=COUNT, env_wrapper=halved)
    expected = by_sb3(model, small(), options, env_wrapper=halved)
    assert results.episodes.filter(policy="agent")["loss"].to_list() == expected
    assert "foresight='perfect'" in results.description


@pytest.mark.parametrize("scenario", RECORDED.values(), ids=RECORDED)
def test_a_function_and_any_model_see_one_episode_after_another(scenario):
    class Model:
        def __init__(self):
            self.space = deepcopy(make_env(scenario).action_space)
            self.space.seed(0)

        def predict(self, observations, **_):
            return np.array([self.space.sample()]), None

    expected, space = by_sb3(Model(), scenario), Model().space
    assert ours(Model(), scenario) == ours(lambda _: space.sample(), scenario) == expected


def test_a_policy_and_a_function_play_behind_wrappers():
    def reversed_actions(env):
        return wrappers.TransformAction(env, lambda action: 12 - action, env.action_space)

    class Six(own_policies.Level):
        def act(self, observations, batch):
            assert observations["room"].shape == (1, 2)
            return [6]

    expected = ours(own_policies.Level(2), small())  # Level 2 is action 6, with vans of 4.
    assert ours(Six(), small(), env_wrapper=Split) == expected
    assert ours(lambda _: 5, small(), env_wrapper=reversed_actions) == ours(lambda _: 7, small())
    assert ours(lambda _: 5, small()) != ours(lambda _: 7, small())
    assert experiments.watch(lambda _: 6, small()) == experiments.watch(
        own_policies.Level(), small()
    )


class Restarts(gymnasium.Wrapper):
    def reset(self, **arguments):
        self.env.reset(**arguments)
        return self.unwrapped.reset()


@pytest.mark.parametrize(
    ("agent", "options", "message"),
    [
        (lambda _: 6, {"env_wrapper": lambda env: wrappers.TimeLimit(env, 2)}, "part of a day"),
        (lambda _: 6, {"env_wrapper": lambda _: make_env(small())}, "that it is given"),
        (lambda _: 6, {"env_wrapper": Restarts}, "cost something else"),
        (lambda _: 6, {"vec_env_wrapper": VecFrameStack}, "vec_env_wrapper: failed .*n_stack"),
        (lambda _: 6, {"env_wrapper": 3}, "env_wrapper: must be a class or a function"),
        (lambda _: 6, {"env": {"acton": "move"}}, "Did you mean 'action'"),
        (lambda _: 0.5, {}, "action: must be an integer"),
        (own_policies.Level, {}, "Give an object of it"),
        ("commuter-ppo", {"env_wrapper": Split}, "without wrappers"),
        ("sdp", {"env": {"action": "move"}}, "has its own env_options"),
    ],
)
def test_what_has_no_true_score_is_refused(agent, options, message):
    with pytest.raises(InputError, match=message):
        experiments.evaluate(agent, small(), episodes=COUNT, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("agent", "label"), [(lambda _: 6, "agent"), ("own_policies:Level", "own_policies:Level")]
)
@pytest.mark.figures
def test_the_report_is_about_the_agent(agent, label, tmp_path):
    results = experiments.evaluate(agent, recorded(), tmp_path, episodes=COUNT)
    page = (tmp_path / "report.html").read_text("utf-8")
    regret = results.summary.filter(policy=label)["regret"].item()
    assert f"<p>{label} has a regret of {regret:.2f}." in page
    assert re.findall(r"on which (\S+) with seed", page) == [label] * 2
    assert experiments.load_run(tmp_path).episodes.equals(results.episodes)


def test_a_folder_never_passes_one_objects_result_off_as_anothers(tmp_path):
    first = experiments.evaluate(lambda _: 6, small(), tmp_path, episodes=COUNT)
    assert experiments.evaluate(lambda _: 6, small(), tmp_path, episodes=COUNT).reused == 5
    with pytest.raises(InputError, match="a different experiment"):
        experiments.evaluate(lambda _: 8, small(), tmp_path, episodes=COUNT)
    assert experiments.load_run(tmp_path).episodes.equals(first.episodes)


MINE = """
from stable_baselines3.common.torch_layers import FlattenExtractor

class Extractor(FlattenExtractor):
    def forward(self, observations):
        return 1 * super().forward(observations)
"""
AID = """
from stable_baselines3.common.vec_env import VecFrameStack

def stack(envs):
    return VecFrameStack(envs, 2)
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* is imported anew")
def test_the_code_beside_a_zip_is_found_and_its_edits_are_noticed(home, monkeypatch):
    (beside := home / "models").mkdir()
    (beside / "mine.py").write_text(MINE)
    (beside / "aid.py").write_text(AID)
    with monkeypatch.context() as patch:
        patch.syspath_prepend(beside)
        extractor, stack = __import__("mine").Extractor, __import__("aid").stack
    settings = {"policy_kwargs": {"features_extractor_class": extractor}, "seed": 0}
    model = sb3.A2C("MlpPolicy", wrapped(make_env(small()), None, stack), **settings)
    model.save(beside / "model.zip")
    del sys.modules["mine"], sys.modules["aid"]

    def evaluate(**more):
        options = {"episodes": COUNT, "vec_env_wrapper": "aid:stack", **more}
        return experiments.evaluate("models/model.zip", small(), "out", **options)

    expected = by_sb3(model, small(), vec_env_wrapper=stack)
    assert evaluate().episodes.filter(policy="agent")["loss"].to_list() == expected
    assert experiments.run("out").reused == 6
    for name in ("mine", "aid"):
        with (beside / f"{name}.py").open("a") as file:
            file.write("# edited\n")
        with pytest.raises(InputError, match=f"the module {name} has changed"):
            evaluate()
        assert evaluate(fresh=True).reused == 0
