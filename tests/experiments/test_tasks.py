"""The frozen tasks: their stored results must still be true."""

import numpy as np
import pytest

from bikeenv.episodes.batch import play_out
from bikeenv.vector import make_vector_env
from bikeenv_agents import make_policy
from bikeenv_experiments import benchmark
from bikeenv_experiments.tasks.task import all_versions

pytestmark = pytest.mark.slow
each_task = pytest.mark.parametrize("task", all_versions(), ids=lambda task: task.folder.name)


@each_task
def test_the_episodes_are_those_that_were_frozen(task):
    scored = benchmark(make_policy("half-full"), task.folder.name).tasks[task.name]
    assert scored["cost"] == scored["references"]["half-full"]["cost"]


@each_task
def test_a_sample_of_each_planners_results_replays(task):
    jobs = task.experiment({"name": "do-nothing"}).jobs
    episodes, stored = jobs[-1].episodes[0], task.references()[1]
    sample = np.arange(1 if task.name == "metropolis" else 4)
    for label, about in task.about["policies"].items():
        if about["role"] != "planner" or label == "random":
            continue
        settings = about["entry"].get("settings", {}) | about["tuned"].get(
            episodes.scenario.name, {}
        )
        policy = make_policy(about["entry"]["name"], **settings)
        env = make_vector_env(len(sample), episodes.scenario, split="test", **policy.env_options)
        played = play_out(env.batch, env.reset(**episodes.reset_arguments(sample))[0], policy.act)
        expected = stored[label]["loss"][0, -episodes.count :][sample]
        assert played["episode_loss"].tolist() == expected.tolist(), label


def test_a_references_settings_give_its_figure():
    task = benchmark(tasks="network-2014").tasks["network-2014"]
    method = task["reference_methods"][task["best_planner"]]
    policy = make_policy(method["name"], **method["settings"])
    assert benchmark(policy, "network-2014").tasks["network-2014"]["difference"] == 0
