import json

import pytest

from bikeenv.kinds import kind_of
from bikeenv_agents import load_agent, pretrained_agents
from bikeenv_agents.storage import PRETRAINED_FOLDER
from bikeenv_experiments.jobs.experiment import load_experiment

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", pretrained_agents())
def test_an_agent_has_the_scores_and_the_settings_that_it_states(name):
    folder, agent = PRETRAINED_FOLDER / name, load_agent(name)
    (job,) = load_experiment(folder / "config.yaml").jobs
    assert (job.settings, job.env, job.seed) == (agent.settings, agent.env_options, agent.task.seed)
    scores = {row["scenario"]: row for row in json.loads((folder / "scores.json").read_text())}
    for episodes in job.episodes:
        # Another processor may round a few actions the other way, and a route then goes elsewhere.
        measure, slack = ("regret", 0) if kind_of(episodes.scenario).exact else ("cost", 0.05)
        stated = pytest.approx(scores[episodes.scenario.name][measure], abs=0.002, rel=slack)
        assert episodes.scores(episodes.play(agent)).mean() == stated


def test_the_agents_are_small_and_hold_no_pickle():
    files = list(PRETRAINED_FOLDER.glob("*/*"))
    assert len(files) == 4 * len(pretrained_agents()) > 0
    assert {file.name for file in files} == {
        "agent.json",
        "weights.npz",
        "config.yaml",
        "scores.json",
    }
    assert sum(file.stat().st_size for file in files) < 5_000_000
