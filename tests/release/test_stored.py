"""What users have stored keeps opening, and an env id keeps its episodes."""

import hashlib
import json
import pickle
import shutil

import gymnasium
import numpy as np
import polars as pl
import pytest
import sb3_contrib
import stable_baselines3
from gymnasium.envs.registration import EnvSpec
from surface import STORED

import bikeenv_experiments as experiments
from bikeenv import Costs, InputError, load_problem, load_scenario, save_scenario, simulate, solve
from bikeenv_agents import load_agent, load_sb3_model, make_policy
from bikeenv_agents.evaluation import EpisodeSet

LEARNERS = ["ppo", "maskable-ppo", "a2c", "dqn", "sac", "hindsight"]


def test_a_problem_of_version_1():
    assert solve(load_problem(STORED / "problem-1.yaml")).interventions.tolist() == [4, 1]


@pytest.mark.slow
def test_a_run_of_version_1_opens_and_continues(tmp_path):
    """It holds a config, a scenario with counts, two kinds of agent and a job's checkpoint."""
    run = shutil.copytree(STORED / "run-1", tmp_path / "run")
    recorded, opened = pl.read_csv(run / "episodes.csv"), experiments.load_run(run)
    assert opened.episodes.select(recorded.columns).equals(recorded)
    assert opened.unfinished == ["recorded/dqn/seed-0"]
    for policy in ("ppo", "hindsight"):
        again = experiments.evaluate(run / f"models/recorded/{policy}/seed-0").episodes
        assert again.filter(policy="agent")["loss"].equals(recorded.filter(policy=policy)["loss"])
    finished = experiments.run(run, run)
    assert finished.curves.filter(policy="dqn")["steps"].to_list() == [128, 256]


@pytest.mark.parametrize("case", json.loads((STORED / "one-station-v0.json").read_text()))
def test_v0_keeps_its_episodes(case, monkeypatch):
    monkeypatch.chdir(STORED)
    env = gymnasium.make("bikeenv/OneStation-v0", **case["options"])
    env.reset(seed=0)
    steps = [env.step(action) for action in case["actions"]]
    assert [step[1] for step in steps] == case["rewards"]
    np.testing.assert_allclose(steps[1][0], case["observation"], atol=1e-4)


@pytest.mark.parametrize("name", LEARNERS)
def test_an_agent_of_version_1_makes_the_same_moves(name):
    folder, scenario = STORED / "agents-1" / name, STORED / "run-1/scenarios/recorded.yaml"
    agent, episodes = load_agent(folder), EpisodeSet(load_scenario(scenario), 6)
    moves = json.loads((STORED / "agents-1/moves.json").read_text())[name]
    assert episodes.play(agent).interventions.tolist() == moves
    if name != "hindsight":
        library = sb3_contrib if name == "maskable-ppo" else stable_baselines3
        model = getattr(library, name.upper().replace("MASKABLE-", "Maskable")).load(
            folder / "model.zip"
        )
        seen = np.linspace(0, 1, 29, dtype=np.float32)
        own = agent.model.predict(seen, deterministic=True)[0]
        assert model.predict(seen, deterministic=True)[0] == own


@pytest.mark.slow
@pytest.mark.parametrize("name", ["halfway-1", "halfway-2"])
def test_a_run_stopped_halfway_ends_as_it_would_have(tmp_path, name):
    """Each learner has done one stage of two, and the planner nothing."""
    run = shutil.copytree(STORED / name, tmp_path / "run")
    finished = experiments.run(run)
    assert finished.folder == run and not finished.unfinished
    expected = pl.read_csv(STORED / f"{name}.csv")
    assert finished.episodes.select(expected.columns).equals(expected)


@pytest.mark.slow
def test_an_evaluation_of_the_first_release_is_reused_by_the_same_command(tmp_path):
    out = shutil.copytree(STORED / "evaluation-1", tmp_path / "out")
    again = experiments.evaluate(STORED / "run-1/models/recorded/ppo/seed-0", out=out)
    assert again.reused == 5 and (out / "report.html").exists()
    with pytest.raises(InputError, match="a different experiment"):
        experiments.evaluate(STORED / "run-1/models/recorded/hindsight/seed-0", out=out)


def test_a_stored_spec_makes_its_env():
    env = gymnasium.make(EnvSpec.from_json((STORED / "spec-1.json").read_text()))
    env.reset(seed=0)
    assert (env.unwrapped.batch.scenario.name, env.action_space.n) == ("commuter", 25)


@pytest.mark.slow
def test_the_quickstart_keeps_its_episodes(tmp_path):
    """Without PPO, whose training depends on the processor."""
    policies = ["oracle", "do-nothing", "random", "half-full", "forecast", "sdp"]
    experiments.run("quickstart", tmp_path, overrides={"policies": policies})
    digest = hashlib.sha256((tmp_path / "episodes.csv").read_bytes()).hexdigest()
    assert digest == (STORED / "quickstart-1.sha256").read_text().strip()


def test_pickles_and_import_paths_of_the_first_release_still_load():
    problem, scenario = pickle.loads((STORED / "objects-1.pickle").read_bytes())
    assert solve(problem).interventions.tolist() == [4, 1]
    assert EpisodeSet(scenario, 2).play(make_policy("bikeenv_agents.sdp:SDP")).loss.shape == (2,)


def test_a_problem_of_version_2():
    solution = solve(load_problem(STORED / "scenarios-2/problem.yaml"))
    assert (solution.interventions.tolist(), solution.cost) == ([-4, 4], 2)


@pytest.mark.parametrize("name", ["sampled", "priced"])
def test_a_scenario_of_version_2_is_written_as_it_was(tmp_path, name):
    """The identity of a run folder rests on these bytes."""
    stored = STORED / f"scenarios-2/{name}.yaml"
    save_scenario(load_scenario(stored), tmp_path / "again.yaml")
    assert (tmp_path / "again.yaml").read_bytes() == stored.read_bytes()


@pytest.mark.parametrize(
    ("name", "moves"), json.loads((STORED / "agents-2/moves.json").read_text()).items()
)
def test_an_agent_of_version_2_makes_the_same_moves(name, moves):
    scenario = load_scenario(STORED / f"run-2/scenarios/{name.partition('-')[0]}.yaml")
    agent = load_agent(STORED / "agents-2" / name)
    assert EpisodeSet(scenario, 6).play(agent).interventions.tolist() == moves


@pytest.mark.slow
def test_a_finished_run_of_a_network_opens_and_is_reused(tmp_path):
    run = shutil.copytree(STORED / "run-2", tmp_path / "run")
    recorded, again = pl.read_csv(run / "episodes.csv"), experiments.run(run)
    assert again.reused == 8 and again.episodes.select(recorded.columns).equals(recorded)
    then, now = (json.loads((f / "summary.json").read_text()) for f in (STORED / "run-2", run))
    for old, new in zip(then["results"], now["results"], strict=True):
        kept = ("scenario", "policy", "loss", "cost", "regret", "gap_closed", "worst_decile")
        assert [new[key] for key in kept] == pytest.approx([old[key] for key in kept])
        assert list(new)[: len(old)] == list(old)
    played = experiments.evaluate(run / "models/network/ppo/seed-0").episodes.filter(policy="agent")
    assert played["loss"].equals(recorded.filter(scenario="network", policy="ppo")["loss"])


def test_a_stored_spec_makes_its_network():
    env = gymnasium.make(EnvSpec.from_json((STORED / "spec-2.json").read_text()))
    env.reset(seed=0)
    assert [env.step(action)[-1]["regret"] for action in (2, 10)] == [0, 0]


def test_pickles_and_import_paths_of_the_second_release_still_load(tmp_path):
    stored = pickle.loads((STORED / "objects-2.pickle").read_bytes())
    for kind in ("", "network_"):
        problem = stored[f"{kind}problem"]
        assert solve(problem).to_dict() == stored[f"{kind}solution"].to_dict()
        assert simulate(problem).cost == stored[f"{kind}trajectory"].cost
    assert stored["priced"].costs == Costs(2, 1, 0.25)
    named = make_policy("bikeenv_agents.planners.examples:Sampling", days=3)
    for name in ("network", "priced", "sampled"):
        save_scenario(stored[name], tmp_path / f"{name}.yaml")
        pickled = EpisodeSet(stored[name], 2).play(stored["policy"])
        read = EpisodeSet(load_scenario(tmp_path / f"{name}.yaml"), 2).play(named)
        assert np.array_equal(pickled.interventions, read.interventions)


def test_a_scenario_of_version_3_is_written_as_it_was(tmp_path):
    stored = STORED / "scenarios-3/vans.yaml"
    save_scenario(load_scenario(stored), tmp_path / "again.yaml")
    assert (tmp_path / "again.yaml").read_bytes() == stored.read_bytes()


@pytest.mark.parametrize(
    ("name", "moves"), json.loads((STORED / "agents-3/moves.json").read_text()).items()
)
def test_an_agent_of_version_3_or_a_pointer_zip_makes_the_same_stops(name, moves):
    scenario, path = load_scenario(STORED / "scenarios-3/vans.yaml"), STORED / "agents-3" / name
    agent = load_sb3_model(path, scenario) if path.suffix else load_agent(path)
    results = EpisodeSet(scenario, 3).play(agent).results
    assert [results[key].tolist() for key in ("intervention", "station")] == moves


@pytest.mark.slow
def test_a_finished_run_of_dispatch_opens_and_is_reused(tmp_path):
    run = shutil.copytree(STORED / "run-3", tmp_path / "run")
    recorded, again = pl.read_csv(run / "episodes.csv"), experiments.run(run)
    assert again.reused == 3 and again.episodes.select(recorded.columns).equals(recorded)
    played = experiments.evaluate(run / "models/vans/pointer/seed-0").episodes
    assert played.filter(policy="agent")["loss"].equals(recorded.filter(policy="pointer")["loss"])


@pytest.mark.slow
def test_a_stored_benchmark_result_is_repeated_and_kept(tmp_path):
    out = shutil.copytree(STORED / "benchmark-3", tmp_path / "out")
    stored = (out / "benchmark.json").read_bytes()
    then = json.loads(stored)
    now = experiments.benchmark(then["agent"], [f"{name}-v1" for name in then["tasks"]], out)
    for name, task in then["tasks"].items():
        assert task.keys() <= now.tasks[name].keys()
        for key in ("cost", "difference", "score", "digests", "caveats"):
            assert now.tasks[name][key] == pytest.approx(task[key])
    assert (out / "benchmark.json").read_bytes() == stored


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "scores"), json.loads((STORED / "scores-3.json").read_text()).items()
)
def test_a_released_task_keeps_its_scores(task, scores):
    (now,) = experiments.benchmark(tasks=task).tasks.values()
    assert list(now["references"]) == list(scores)
    for policy, row in now["references"].items():
        assert [row["cost"], row["difference"], row["score"]] == pytest.approx(scores[policy])
