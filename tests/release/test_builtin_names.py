"""A built-in name never hides what a user has."""

import shutil
from pathlib import Path

import pytest
from surface import STORED

import bikeenv_experiments as experiments
from bikeenv import load_scenario, save_scenario
from bikeenv_agents import advise, load_agent
from bikeenv_experiments.cli.experiments import train
from bikeenv_experiments.jobs.experiment import load_experiment
from stations import small

SCENARIO, AGENT = STORED / "run-1/scenarios/recorded.yaml", STORED / "agents-1/hindsight"
TAKEN = "is also a built-in name, but your own"


@pytest.fixture(autouse=True)
def _at_home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def losses(agent):
    played = experiments.evaluate(agent, SCENARIO, episodes=6).episodes
    return played.filter(policy="agent")["loss"].to_list()


@pytest.mark.parametrize("name", ["general", "adaptive", "forecast", "commuter-ppo"])
@pytest.mark.slow
def test_a_saved_agent_is_played_whatever_its_folder_is_called(name):
    shutil.copytree(AGENT, name)
    with pytest.warns(UserWarning, match=TAKEN):
        assert losses(name) == losses(AGENT)
        assert experiments.watch(name, SCENARIO) == experiments.watch(AGENT, SCENARIO)
        assert load_agent(name).settings == load_agent(AGENT).settings
        moves = [advise(SCENARIO, "08:00", 8, 2, policy=p).intervention for p in (name, AGENT)]
    assert moves[0] == moves[1]


def test_a_folder_without_an_agent_hides_nothing(recwarn):
    for name in ("general", "forecast", "town", "quickstart"):
        Path(name).mkdir()
    assert load_agent("general").settings["any_visits"] and load_scenario("town").name == "town"
    assert experiments.watch("forecast") and load_experiment("quickstart").jobs
    assert not recwarn


@pytest.mark.parametrize("name", ["commuter", "town"])
def test_a_scenario_file_is_read_whatever_it_is_called(name):
    save_scenario(small(), name)
    with pytest.warns(UserWarning, match=TAKEN):
        assert load_scenario(name).name == "small"


def test_a_config_looks_beside_itself_and_not_where_it_is_run():
    shutil.copytree(AGENT, "study/general")
    save_scenario(load_scenario(SCENARIO), "study/town")
    Path("study/a.yaml").write_text("scenarios: [town]\npolicies: [{agent: general}]\n")
    with pytest.warns(UserWarning, match=TAKEN):
        (job,) = load_experiment("study/a.yaml").jobs
    assert job.episodes[0].scenario.name == "recorded"
    assert job.agent["agent.json"] == (AGENT / "agent.json").read_bytes()
    save_scenario(small(), "commuter")
    Path("study/b.yaml").write_text("scenarios: [commuter]\npolicies: [oracle]\n")
    assert load_experiment("study/b.yaml").jobs[0].episodes[0].scenario.name == "commuter"


def test_a_run_folder_is_continued_whatever_it_is_called():
    shutil.copytree(STORED / "run-1", "network")
    with pytest.warns(UserWarning, match=TAKEN):
        assert load_experiment("network").identity == load_experiment(STORED / "run-1").identity


@pytest.mark.slow
def test_training_into_a_folder_of_the_learners_name_can_be_repeated(capsys):
    flags = {"scenario": "commuter", "steps": 640, "out": Path("a2c")}
    flags["overrides"] = ["training.evaluations=1", "training.validation_episodes=5"]
    train("a2c", **flags)
    with pytest.warns(UserWarning, match=TAKEN):
        train("a2c", **flags)
    assert "Reusing 1 of 1" in capsys.readouterr().out
