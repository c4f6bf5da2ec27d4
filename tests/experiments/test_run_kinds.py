"""Runs with prices, networks, folds, tuning, and agents from elsewhere."""

import json
import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import stable_baselines3 as sb3
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import bikeenv_experiments as experiments
import own_policies
from bikeenv import Costs, InputError, OneStationEnv, simulate, solve
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_experiments.jobs.experiment import load_experiment
from bikeenv_experiments.jobs.measuring import measure
from networks import recorded_town, small_town
from stations import recorded, small, with_other_days_from

FEW = {"evaluation": {"episodes": 28}}
BRIEF = {"steps": 600, "evaluations": 2, "validation_episodes": 28}
FOLDS = [
    {"validation_from": "2023-01-23", "test_from": "2023-01-30"},
    {"validation_from": "2023-02-13", "test_from": "2023-02-20"},
]


@pytest.mark.parametrize("scenario", [small(), recorded(), small_town()], ids=lambda s: s.name)
def test_measured_episodes_are_those_of_the_solver_and_the_simulation(scenario):
    episodes = EpisodeSet(replace(scenario, costs=Costs(2, 1, 0.25)), 30)
    policy = make_policy("half-full")
    measured, plans = measure(policy, episodes), episodes.play(policy).interventions
    days = [simulate(p, plan) for p, plan in zip(episodes.problems(), plans, strict=True)]
    for name, expected in {
        "cost": [day.cost for day in days],
        "optimal_cost": [solve(problem).cost for problem in episodes.problems()],
        "systemic_loss": [solve(problem).systemic_loss for problem in episodes.problems()],
        "do_nothing_cost": [simulate(problem).cost for problem in episodes.problems()],
    }.items():
        assert measured["episodes"][name] == expected
    by_epoch = np.mean([np.atleast_2d(day.stockout).sum(axis=0) for day in days], axis=0)
    assert measured["stockout"] == pytest.approx(by_epoch)


@pytest.mark.slow
@pytest.mark.figures
def test_a_sweep_of_prices_reaches_the_tables_and_the_report(tmp_path):
    policies, sweep = ["oracle", "sdp", "hindsight"], {"costs.move": [0, 0.4]}
    config = FEW | {"scenarios": [small()], "policies": policies, "training": BRIEF, "sweep": sweep}
    results = experiments.run(config | {"costs": {"stockout": 1}}, tmp_path)
    free, priced = (results.episodes.filter(scenario=f"small (move={h})") for h in (0, 0.4))
    assert (free["cost"] == free["loss"]).all()
    assert np.allclose(priced["cost"], priced["loss"] + 0.4 * priced["bikes_moved"])
    assert np.allclose(priced["regret"], priced["cost"] - priced["optimal_cost"])
    for row in results.summary.iter_rows(named=True):
        own = results.episodes.filter(scenario=row["scenario"], policy=row["policy"])
        if len(own):
            assert [row[k] for k in ("loss", "cost")] == pytest.approx(
                own["loss", "cost"].mean().row(0)
            )
    agents = sorted(tmp_path.glob("models/*/*/*/agent.json"))
    assert [json.loads(own.read_text())["settings"].get("leave_alone") for own in agents] == [
        None,
        True,
    ]
    page = (tmp_path / "report.html").read_text()
    assert "Lost requests against bikes moved" in page and "Regret by move" in page
    assert experiments.run(tmp_path).reused == 6


def test_scenarios_that_met_the_same_days_are_compared_day_by_day(tmp_path):
    later = replace(recorded(), name="later", visit_epochs=[2, 4, 8])
    config = {"scenarios": [recorded(), later, small()], "policies": ["do-nothing", "sdp"]}
    results = experiments.run(config | FEW, tmp_path)
    paired = {row["policy"]: row for row in results.scenario_differences.iter_rows(named=True)}
    assert {(row["scenario"], row["other"]) for row in paired.values()} == {("later", "recorded")}
    losses = [
        results.episodes.filter(policy="sdp", scenario=s)["loss"] for s in ("later", "recorded")
    ]
    assert paired["sdp"]["loss_difference"] == pytest.approx((losses[0] - losses[1]).mean())
    assert paired["do-nothing"]["loss_difference_high"] == 0
    assert "the same" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.figures
def test_a_network_goes_through_the_runner_and_the_report(tmp_path):
    policies = ["oracle", "do-nothing", "one-station", "sampling", "dqn", "hindsight"]
    config = FEW | {"scenarios": [recorded_town()], "policies": policies, "training": BRIEF}
    results = experiments.run(config, tmp_path)
    assert results.summary["policy"].to_list()[:2] == ["oracle", "sampling"]
    assert {"small-map.png", "small-worst.png"} <= {p.name for p in tmp_path.glob("figures/*")}
    again = experiments.evaluate(model := tmp_path / "models/small/hindsight/seed-0").episodes
    assert again.filter(policy="agent")["loss"].equals(
        results.episodes.filter(policy="hindsight")["loss"]
    )
    assert "sampling" in again["policy"]
    last = experiments.watch(model, episode=3, gif=tmp_path / "day.gif")[-1].split()
    assert (int(last[-3]), int(last[-1])) == again.filter(policy="agent", episode=3)[
        "loss", "optimal_loss"
    ].row(0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios": [small_town()], "policies": ["sdp"]}, "sdp cannot act on a network"),
        ({"policies": ["one-station"]}, "one-station cannot act on one station"),
        ({"scenarios": [small_town()], "policies": [{"agent": "commuter-ppo"}]}, "is a network"),
        ({"scenarios": [small()], "folds": 2}, "need recorded days"),
        ({"folds": FOLDS[::-1]}, "dates increase"),
        ({"folds": [{"test_from": "2023-02-01"}]}, r"folds\[0\].validation_from: is missing"),
        ({"policies": [{"name": "ppo", "tune": {"gamma": [1]}}]}, "sweep a learner's settings"),
        ({"policies": [{"name": "sdp", "tune": {"days": [1]}}]}, "days"),
        (
            {"policies": [{"name": "sampling", "tune": {"days": [1]}, "settings": {"days": 2}}]},
            "Keep one",
        ),
        ({"folds": 2, "sweep": {"scenarios.0.demand.test_from": ["2023-03-01"]}}, "sets the dates"),
        ({"costs": {"move": 0.0001}}, "three decimals"),
    ],
)
def test_what_cannot_run_is_refused_before_anything_starts(changes, message):
    with pytest.raises(InputError, match=message):
        load_experiment({"scenarios": [recorded()], "policies": ["oracle"], **changes})


@pytest.mark.slow
def test_each_fold_is_trained_and_tuned_on_earlier_days_alone(tmp_path):
    tuned = {"name": "sdp", "tune": {"forecast_days": [1, 2, 20]}, "pooled": True}
    policies = [tuned, {"name": "hindsight", "pooled": True}]

    def run(scenario, name):
        scenarios = [scenario, replace(scenario, name="small", capacity=6)]
        config = FEW | {"scenarios": scenarios, "policies": policies, "training": BRIEF}
        return experiments.run(config | {"folds": FOLDS}, tmp_path / name)

    def made(name, fold):
        weights = np.load(tmp_path / name / f"models/pooled-{fold}/hindsight/seed-0/weights.npz")
        result = json.loads((tmp_path / name / f"jobs/pooled-{fold}/sdp/seed-0.json").read_text())
        return weights["0.weight"].tolist(), result["scenarios"][0]["method"]

    own, _ = run(recorded(), "own"), run(with_other_days_from("2023-01-30"), "other")
    assert made("own", "2023-01-30") == made("other", "2023-01-30")
    assert made("own", "2023-02-20") != made("other", "2023-02-20")
    spans = (
        own.episodes.group_by("scenario").agg(pl.min("day"), last=pl.max("day")).sort("scenario")
    )
    assert spans.rows()[:2] == [
        ("recorded from 2023-01-30", "2023-01-30", "2023-02-19"),
        ("recorded from 2023-02-20", "2023-02-20", "2023-03-12"),
    ]
    folds = [f"test days from {fold['test_from']}" for fold in FOLDS]
    assert own.summary["scenario"].unique(maintain_order=True).to_list() == [
        "all scenarios",
        *folds,
        "recorded",
        "small",
    ]
    assert experiments.run(tmp_path / "own").reused == 4


def test_a_number_of_folds_shares_out_the_last_two_thirds():
    jobs = load_experiment({"scenarios": [recorded()], "policies": ["oracle"], "folds": 4}).jobs
    days = np.concatenate([job.episodes[0].scenario.demand.days("test").dates for job in jobs])
    assert days.tolist() == recorded().demand.kept.dates[23:].tolist()


def test_tuning_takes_the_settings_that_do_best_on_validation_days(tmp_path):
    levels, days = [0, 4, 8], EpisodeSet(recorded(), 2000, "validation")
    best = min(levels, key=lambda level: days.play(own_policies.Level(level)).regret.mean())
    policies = [{"name": "own_policies:Level", "tune": {"level": levels}}]
    results = experiments.run(FEW | {"scenarios": [recorded()], "policies": policies}, tmp_path)
    expected = EpisodeSet(recorded(), 28).play(own_policies.Level(best)).loss
    assert results.episodes["loss"].to_list() == expected.tolist()
    assert f"chose level={best}" in (tmp_path / "report.html").read_text()


def test_weeks_are_resampled_whole_where_that_is_asked(tmp_path):
    def interval(unit):
        config = {"scenarios": [recorded()], "policies": ["do-nothing"]}
        results = experiments.run(config, tmp_path / unit, overrides={"evaluation.resample": unit})
        return results.summary["regret_low", "regret_high"].row(0)

    # The test days are two weeks, and two units say far less than fourteen.
    assert np.ptp(interval("week")) > 1.5 * np.ptp(interval("day"))


@pytest.mark.slow
def test_a_run_keeps_the_agent_that_it_starts_from(tmp_path):
    policy = {
        "name": "hindsight",
        "start_from": "commuter-hindsight",
        "settings": {"learning_rate": 1e-9},
    }
    policies = [policy, {"agent": "commuter-hindsight"}]
    results = experiments.run(
        FEW | {"scenarios": ["commuter"], "policies": policies, "training": BRIEF}, tmp_path
    )
    assert results.summary["regret"].n_unique() == 1
    assert (tmp_path / "agents/hindsight/weights.npz").exists()
    assert experiments.run(tmp_path).reused == 2


@pytest.mark.slow
def test_a_plain_model_is_copied_into_the_run_and_a_new_one_gives_new_results(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    config, found = FEW | {"scenarios": [small()], "policies": [{"agent": "model.zip"}]}, []
    for seed in (0, 1):
        env = VecNormalize(make_vec_env(lambda: OneStationEnv(small(), action="move")))
        sb3.A2C("MlpPolicy", env, seed=seed).learn(20).save("model")
        env.save("vec_normalize.pkl")
        found.append(experiments.run(config))
    assert found[0].folder != found[1].folder and not found[0].episodes.equals(found[1].episodes)
    evaluated = experiments.evaluate("model.zip", small(), episodes=28).episodes
    assert evaluated.filter(policy="agent")["loss"].equals(found[1].episodes["loss"])
    assert experiments.watch("model.zip", small())
    for name in ("model.zip", "vec_normalize.pkl"):
        (tmp_path / name).unlink()
    assert experiments.run(found[0].folder, "again").episodes.equals(found[0].episodes)


@pytest.mark.parametrize(
    "policy", ["random", "adaptive", "own_policies:Level", own_policies.Level()]
)
def test_any_policy_is_evaluated_beside_the_best_planner(policy):
    names = set(experiments.evaluate(policy, small(), episodes=10).summary["policy"])
    assert {policy if isinstance(policy, str) else "agent", "adaptive", "oracle"} <= names


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("sdp", "town"), {}, "^sdp cannot act on a network"),
        (("commuter-ppo", "caltrain"), {}, "^The agent has 'target' actions"),
        (("sdp",), {"episodes": 0}, "^episodes: must be greater"),
        (("sdp",), {"split": "tst"}, "^split: 'tst' is not known"),
        (("model.zip",), {}, "--scenario"),
        ((object(), "commuter"), {}, "a model with `predict`"),
    ],
)
def test_evaluate_speaks_of_its_own_arguments(arguments, options, message):
    with pytest.raises(InputError, match=message):
        experiments.evaluate(*arguments, **options)


def test_no_label_becomes_a_name_that_windows_reserves():
    policies = [{"name": "oracle", "label": label} for label in ("aux", "COM1", "auxiliary")]
    jobs = load_experiment({"scenarios": [small(name="nul")], "policies": policies}).jobs
    assert [job.key for job in jobs] == [
        f"nul-2/{name}/seed-0" for name in ("aux-2", "com1-2", "auxiliary")
    ]


@pytest.mark.slow
@pytest.mark.figures
def test_a_sweep_is_plotted_across_folds_and_a_label_is_no_sweep(tmp_path):
    policies = [{"name": "half-full", "label": "half (x=)"}]
    config = FEW | {"scenarios": [recorded()], "policies": policies, "folds": 2}
    experiments.run(config | {"sweep": {"costs.move": [0, 1]}}, tmp_path)
    assert re.findall("<h3>Regret by (x|move)<", (tmp_path / "report.html").read_text()) == ["move"]
