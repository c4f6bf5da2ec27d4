"""What users have stored keeps opening, and an env id keeps its episodes."""

import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import polars as pl
import pytest

import bikeenv_experiments as experiments
from bikeenv import load_problem, solve

STORED = Path(__file__).parent / "stored"


def test_a_problem_of_version_1():
    assert solve(load_problem(STORED / "problem-1.yaml")).interventions.tolist() == [4, 1]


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
