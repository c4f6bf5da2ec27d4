"""The benchmark's machinery, on small tasks that are frozen here."""

import json
import shutil
from types import SimpleNamespace

import gymnasium
import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from bikeenv import InputError, load_scenario
from bikeenv_agents import make_learner, make_policy, save_agent
from bikeenv_experiments import benchmark, compare, evaluate, run, task_episodes, trial
from bikeenv_experiments.benchmarking import entrants
from bikeenv_experiments.benchmarking.freezing import BOUND, freeze
from bikeenv_experiments.benchmarking.seen_days import seen_test_days
from bikeenv_experiments.cli import app
from bikeenv_experiments.config.folds import Fold
from bikeenv_experiments.tasks import task as tasks
from commands import bikeenv
from own_policies import Level, Wanderer

pytestmark = pytest.mark.slow
CONFIGS = {
    "station": """
scenarios: [commuter]
policies: [oracle, do-nothing, half-full, forecast]
training: {validation_episodes: 5}
evaluation: {episodes: 40, seed: 3}
""",
    "days": """
scenarios: [caltrain-2014]
folds: [{validation_from: 2014-11-01, test_from: 2014-12-01}]
policies: [do-nothing, forecast]
evaluation: {episodes: 23}
""",
    "vans": """
scenarios: [town]
policies: [do-nothing, forecast]
evaluation: {episodes: 8}
""",
}


@pytest.fixture(scope="module")
def frozen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("benchmark")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks, "FOLDER", folder / "frozen")
        for name, text in CONFIGS.items():
            (config := folder / f"{name}.yaml").write_text(f"version: 1{text}")
            run(config, folder / name)
            freeze(name, str(config), [folder / name])
        yield folder


def mean_loss(policy, folder):
    return dict(run(folder / "station").summary.select("policy", "loss").rows())[policy]


def test_doing_nothing_scores_0_and_the_best_planner_100(frozen):
    idle, best = (
        benchmark(name, "station").tasks["station"] for name in ("do-nothing", "forecast")
    )
    assert (idle["score"], best["score"], best["best_planner"]) == (0, 100, "forecast")
    assert best["difference"] == best["difference_low"] == best["difference_high"] == 0


def test_a_score_is_the_share_of_the_planners_saving(frozen):
    idle, half, best = (mean_loss(p, frozen) for p in ("do-nothing", "half-full", "forecast"))
    scored = benchmark(make_policy("half-full"), "station").tasks["station"]
    assert scored["score"] == pytest.approx(100 * (idle - half) / (idle - best))
    assert scored["difference"] == pytest.approx(half - best)
    assert scored["regret"] == pytest.approx(half - mean_loss("oracle", frozen))
    assert scored["score_low"] < scored["score"] < scored["score_high"] and not scored["caveats"]


def test_a_name_an_object_and_a_wrapped_function_score_alike(frozen):
    class Stock(gymnasium.ObservationWrapper):
        def observation(self, observation):
            return np.full_like(observation, self.unwrapped.batch.stock[0])

    move = {"env": {"action": "move"}, "env_wrapper": Stock}
    results = [
        benchmark("own_policies:Level", "station", overrides={"settings.level": 7}),
        benchmark(Level(7), "station"),
        benchmark(lambda seen: int(np.clip(7 - seen[0], -12, 12)) + 12, "station", **move),
    ]
    assert len({result.tasks["station"]["cost"] for result in results}) == 1


def test_a_learner_is_trained_with_five_seeds_and_once_only(frozen, tmp_path, monkeypatch):
    monkeypatch.setenv("DIARY", str(diary := tmp_path / "diary"))
    first = benchmark(Wanderer, "station", tmp_path / "out")
    events = diary.read_text()
    assert first.tasks["station"]["seeds"] == 5
    assert {line.split()[1] for line in events.splitlines()} == set("01234")
    again = benchmark("own_policies:Wanderer", "station", tmp_path / "out")
    assert (again.file, diary.read_text()) == (first.file, events)


def test_an_earlier_result_is_not_replaced(frozen, tmp_path):
    files = [benchmark(Level(level), "station", tmp_path).file for level in (2, 9)]
    first, second = (json.loads(file.read_text())["tasks"]["station"] for file in files)
    assert first["cost"] != second["cost"]


def test_tasks_that_do_not_fit_are_skipped_unless_they_were_asked_for(frozen):
    result = benchmark("sdp")
    assert (list(result.tasks), list(result.skipped)) == (["days", "station"], ["vans"])
    with pytest.raises(InputError, match="sdp"):
        benchmark("sdp", "vans")
    with pytest.raises(InputError, match="task"):
        benchmark("sdp", "statoin")


def test_a_sampled_network_has_its_bound(frozen):
    rows = benchmark(tasks="vans").tasks["vans"]["references"]
    assert rows[BOUND]["role"] == "bound" and 0 < rows[BOUND]["cost"] < rows["do-nothing"]["cost"]


def test_foresight_is_marked(frozen):
    assert "in advance" in benchmark("oracle", "station").tasks["station"]["caveats"][0]


def test_an_agent_that_has_seen_test_days_is_marked(frozen, tmp_path):
    assert not benchmark("general", "days").tasks["days"]["caveats"]
    year = Fold(*np.array(["2014-12-08", "2014-12-15", "2015-01-01"], "datetime64[D]"))
    late = make_learner("own_policies:Wanderer", year.of(load_scenario("caltrain-2014")))
    assert "10 of the test days" in benchmark(late, "days").tasks["days"]["caveats"][0]
    save_agent(make_learner("own_policies:Wanderer", "caltrain-2014"), tmp_path / "early")
    assert not benchmark(tmp_path / "early", "days").tasks["days"]["caveats"]


def test_days_are_known_by_their_trips_and_not_by_their_dates():
    may = Fold(*np.array(["2014-04-01", "2014-05-01", "2014-06-01"], "datetime64[D]"))
    tested = [may.of(load_scenario("caltrain-2014"))]
    assert seen_test_days([load_scenario("san-francisco-2014")], tested) == 22
    assert seen_test_days([load_scenario("transbay-2014")], tested) == 0


def test_other_episodes_are_refused(frozen, tmp_path):
    with pytest.raises(InputError, match="did not play the task's own episodes"):
        freeze("other", str(frozen / "days.yaml"), [frozen / "station"])
    shutil.copytree(frozen / "frozen/station-v1", copy := tmp_path / "station-v1")
    (copy / "config.yaml").write_text("version: 1" + CONFIGS["station"].replace("3", "4"))
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match="own episodes"):
        patch.setattr(tasks, "FOLDER", tmp_path)
        benchmark(Level(), "station")


def test_a_new_version_leaves_the_old_one(frozen, tmp_path, monkeypatch):
    shutil.copytree(frozen / "frozen", tmp_path / "frozen")
    monkeypatch.setattr(tasks, "FOLDER", tmp_path / "frozen")
    run(frozen / "station.yaml", tmp_path / "more", overrides={"policies": ["sdp"]})
    freeze("station", str(frozen / "station.yaml"), [tmp_path / "more"])
    old, new = (
        benchmark(tasks=n).tasks["station"]["references"] for n in ("station-v1", "station")
    )
    assert new.keys() - old.keys() == {"sdp"} and new["forecast"]["cost"] == old["forecast"]["cost"]
    versions = [benchmark(tasks=n).tasks["station"]["version"] for n in ("station", "station-v1")]
    assert versions == [2, 1]


def test_the_command_prints_a_table_or_json(frozen, home):
    command = ["benchmark", "own_policies:Level", "--task", "station"]
    table = CliRunner().invoke(app, command, catch_exceptions=False).stdout
    assert "> own_policies:Level" in table and "forecast (best planner)" in table
    (paper,) = home.glob("runs/*/benchmark.tex")
    assert r"own\_policies:Level" in paper.read_text() and "(best planner)" in paper.read_text()
    assert "passed the audit" in table
    printed = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    (written,) = home.glob("runs/*/benchmark.json")
    assert printed == json.loads(written.read_text()) and "numpy" in printed["software"]["packages"]


def test_evaluate_says_that_it_is_not_the_benchmark(frozen):
    on_task, elsewhere = (
        evaluate("half-full", name, episodes=5) for name in ("commuter", "caltrain")
    )
    assert "--task station" in on_task.description and not elsewhere.description


def test_the_audit_marks_a_row(frozen):
    class Peeking(Level):
        def act(self, observations, batch):
            return batch.action_for(-batch.days.net_flow[batch.day].sum(axis=1))

    assert "sees the future" in benchmark(Peeking(), "days").tasks["days"]["caveats"][0]


def test_a_run_can_be_audited_after_it_has_finished(tmp_path):
    policies = ["oracle", "own_policies:Wanderer", "half-full"]
    config = {"scenarios": ["commuter"], "policies": policies, "evaluation": {"episodes": 9}}
    config["training"] = {"validation_episodes": 3}
    plain, audited = (run(config, tmp_path, audit=audit) for audit in (False, True))
    assert not plain.caveats and audited.episodes.equals(plain.episodes)
    assert [bool(audited.caveats[policy]) for policy in policies] == [True, False, False]
    assert run(config, tmp_path, audit=True).reused == 3
    assert evaluate(Level(), "commuter", episodes=9, audit=True).caveats == {"agent": []}


@pytest.mark.parametrize("task", ["station", "days", "vans"])
def test_an_outside_loop_gets_each_episodes_figure(frozen, task, tmp_path):
    policy, losses = make_policy("half-full"), []
    for part in task_episodes(task):
        env = gymnasium.make(part.env_id, scenario=part.scenario, split=part.split)
        for reset in part.resets:
            observation, ended = env.reset(**reset)[0], False
            while not ended:
                observation, _, ended, _, info = env.step(policy(observation, env))
            losses.append(info["episode_loss"])
    assert benchmark(policy, task, tmp_path).tasks[task]["cost"] == pytest.approx(np.mean(losses))
    assert pl.read_csv(tmp_path / "episodes.csv")["loss"].to_list() == losses


@pytest.mark.figures
def test_benchmark_folders_are_compared_task_by_task(frozen, tmp_path):
    low, high = (benchmark(Level(n), ["station", "days"], tmp_path / str(n)) for n in (2, 9))
    pairs = compare([tmp_path / "2", tmp_path / "9"]).comparisons
    for task, difference in pairs.select("scenario", "difference").rows():
        assert -difference == pytest.approx(abs(low.tasks[task]["cost"] - high.tasks[task]["cost"]))
    assert pairs["scenario"].to_list() == ["station", "days"]
    assert "paired" in bikeenv("compare", low.file, high.file, "--out", tmp_path / "both")
    (tmp_path / "2/records.json").unlink()
    with pytest.raises(InputError, match="Run the benchmark again"):
        compare([tmp_path / "2", tmp_path / "9"])


def test_a_list_of_agents_is_the_seeds_of_one(frozen):
    agents = [Level(2), Level(7), Level(9)]
    together = benchmark(agents, "station").tasks["station"]
    alone = [benchmark(agent, "station").tasks["station"] for agent in agents]
    assert together["cost"] == pytest.approx(np.mean([result["cost"] for result in alone]))
    assert together["seeds"] == 3
    named = benchmark(agents, "station", overrides={"label": "Ours"})
    assert {named.agent, *named.episodes["policy"]} == {"Ours"}
    for wrong in ([], [agents[0]] * 2, ["ppo", "dqn"], ["sdp", "forecast"]):
        with pytest.raises(InputError, match="list"):
            benchmark(wrong, "station")


def test_a_trial_plays_no_test_day_and_gives_no_score(frozen):
    results = trial(Level(), "days")
    assert {day[:7] for day in results.episodes["day"]} == {"2014-11"}
    assert set(results.summary["policy"]) == {"agent", "forecast"}
    printed = bikeenv("trial", "own_policies:Level", "--task", "station")
    assert "passed the audit" in printed and "paired" in printed and "score" not in printed


def test_a_long_job_tells_how_far_it_has_got(frozen, monkeypatch):
    clock, news = iter(range(0, 10**9, 2)), []
    monkeypatch.setattr(entrants, "time", SimpleNamespace(monotonic=clock.__next__))
    benchmark(Level(), "station", on_progress=lambda done, total, line: news.append(line))
    assert "station: 50% of these episodes" in news
