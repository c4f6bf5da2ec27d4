"""Whatever one command takes as an agent, all take."""

import json

import pytest
from test_any_agent import COUNT, Split, by_sb3, stack, trained, wrapped

import bikeenv_experiments as experiments
import own_policies
from bikeenv import InputError, save_scenario
from bikeenv.env import make_env
from bikeenv_agents import advise
from commands import bikeenv
from stations import small

pytestmark = pytest.mark.filterwarnings("ignore:.* is taken to have been trained")


def config(entry):
    scenarios, evaluation = [{"source": small()}], {"episodes": COUNT}
    return {"scenarios": scenarios, "policies": [entry, "oracle"], "evaluation": evaluation}


def losses(results, policy):
    return results.episodes.filter(policy=policy)["loss"].to_list()


@pytest.mark.parametrize("agent", [own_policies.to_level_2, "own_policies:to_level_2"], ids=type)
def test_a_function_does_as_its_policy_does_everywhere(agent, tmp_path):
    policy, name = own_policies.Level(2), getattr(agent, "__name__", agent)
    expected = losses(experiments.evaluate(policy, small(), episodes=COUNT), "agent")
    evaluated = experiments.evaluate(agent, small(), episodes=COUNT)
    assert losses(evaluated, agent if name == agent else "agent") == expected
    assert losses(experiments.run(config(agent), tmp_path), name) == expected
    assert experiments.watch(agent, small()) == experiments.watch(policy, small())
    advice = advise(small(), 1, 0, 3, policy=agent)
    assert (advice.intervention, advice.policy) == (2, name)


@pytest.mark.slow
def test_a_live_model_behind_wrappers_runs_in_a_config_and_advises(tmp_path):
    around = {"env_wrapper": Split, "vec_env_wrapper": stack}
    model = trained(wrapped(make_env(small()), **around))
    results = experiments.run(config({"agent": model, "label": "mine", **around}), tmp_path)
    assert losses(results, "mine") == by_sb3(model, small(), **around)
    known = small(vehicle_loads=[1, 2, 2], visit_epochs=[0, 3, 6], initial_stock=3)
    envs = wrapped(make_env(known), **around)
    first = envs.step(model.predict(envs.reset(), deterministic=True)[0])[3][0]["intervention"]
    assert first and advise(known, 0, 3, 1, policy=model, **around).intervention == first


def test_a_shell_names_a_function(home):
    save_scenario(small(), "small.yaml")
    (home / "mine.py").write_text("def unload_one(observation):\n    return 5\n")
    agent = ("mine:unload_one", "--action", "move")
    assert "mine:unload_one" in bikeenv("evaluate", *agent, "--scenario", "small.yaml")
    assert "+1" in bikeenv("watch", *agent, "--scenario", "small.yaml")
    asked = ("advise", "small.yaml", "--at", 1, "--stock", 0, "--load", 3, "--json")
    assert json.loads(bikeenv(*asked, "--policy", *agent))["intervention"] == 1


def test_a_config_calls_no_function_of_python_itself():
    with pytest.raises(InputError, match="must be a subclass"):
        experiments.run(config({"agent": "shutil:rmtree"}))
