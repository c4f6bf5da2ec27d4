"""Every kind of env goes from a config to its report."""

import polars as pl
import pytest

import bikeenv_experiments as experiments
from bikeenv.kinds import KINDS
from bikeenv_agents.registry import best_planner
from kinds import RECORDED


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
@pytest.mark.figures
def test_a_run_leads_to_its_report(kind, tmp_path):
    scenario, settings = RECORDED[kind.env_id], {"n_envs": 8, "batch_size": 40, "net_arch": [4]}
    policies = [*kind.baselines, best_planner(scenario), {"name": "ppo", "settings": settings}]
    config = {"scenarios": [{"source": scenario}], "policies": policies}
    config["training"] = {"steps": 160, "evaluations": 2, "validation_episodes": 4}
    results = experiments.run(config | {"evaluation": {"episodes": 14}}, tmp_path)
    assert results.summary[kind.measure].is_sorted() and len(results.summary) == len(policies)
    idle = results.episodes.filter(policy="do-nothing")
    assert idle["loss"].equals(idle["do_nothing_loss"]) and idle["loss"].sum() > 0
    assert results.curves[f"validation_{kind.measure}"].count() == 2
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "A typical" in page and ("oracle" in page) == kind.exact
    assert ("regret" in pl.read_csv(tmp_path / "episodes.csv").columns) == kind.exact
    again = experiments.evaluate(tmp_path / f"models/{scenario.name}/ppo/seed-0").episodes
    assert again.filter(policy="agent")["loss"].equals(
        results.episodes.filter(policy="ppo")["loss"]
    )
