import csv
import hashlib
import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import polars as pl
import pytest
from PIL import Image

import bikeenv_experiments as experiments
import own_policies
from bikeenv import InputError, save_scenario
from bikeenv_agents import make_learner, save_agent
from bikeenv_experiments.jobs.experiment import load_experiment
from bikeenv_experiments.jobs.run_folder import RunFolder
from commands import bikeenv
from stations import recorded, small, with_other_days_from

pytestmark = pytest.mark.slow
CONFIG = """\
scenarios: [station.yaml]
policies: [oracle, do-nothing, random, sdp, ppo, {name: "own_policies:Level", label: mine}]
seeds: [0, 1]
training: {steps: 7000, evaluations: 3, validation_episodes: 140}
evaluation: {episodes: 140}
"""
QUICK = {
    "scenarios": [small()],
    "policies": ["oracle", "half-full"],
    "evaluation": {"episodes": 50},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A finished run, moved away from its inputs, which are gone."""
    home, moved = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("moved") / "run"
    save_scenario(recorded(), home / "station.yaml")
    (home / "c.yaml").write_text(CONFIG)
    printed = bikeenv("run", "c.yaml", cwd=home)
    assert "gap closed" in printed and "runs/c/report.html" in printed
    shutil.move(home / "runs/c", moved)
    shutil.rmtree(home)
    return moved


def test_all_policies_play_the_same_held_out_episodes(folder):
    table = pl.read_csv(folder / "episodes.csv")
    assert len(table) == 140 * 8
    shared = table.select("episode", "optimal_loss", "do_nothing_loss", "systemic_loss", "day")
    assert shared.n_unique() == 140
    assert (table["day"].min(), table["day"].n_unique()) == ("2023-02-27", 14)
    assert (table["regret"] == table["loss"] - table["optimal_loss"]).all()
    assert (table["systemic_loss"] <= table["optimal_loss"]).all()
    assert table.filter(policy="oracle")["regret"].sum() == 0
    idle = table.filter(policy="do-nothing")
    assert (idle["loss"] == idle["do_nothing_loss"]).all() and idle["bikes_moved"].sum() == 0
    for row in json.loads((folder / "summary.json").read_text())["results"]:
        regret = table.filter(policy=row["policy"])["regret"].mean()
        assert row["regret"] == pytest.approx(regret)
        assert row["gap_closed"] == pytest.approx(1 - regret / idle["regret"].mean())


def test_the_folder_records_what_it_was_made_from(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["version"] == 1 and "torch" in manifest["software"][0]["packages"]
    assert "scenarios/recorded.counts.csv" in manifest["files"]
    for name, digest in manifest["files"].items():
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest


def test_a_moved_folder_repeats_its_results_in_two_processes(folder, tmp_path):
    bikeenv("run", folder, "--out", tmp_path, "--jobs", 2)
    for name in ("episodes.csv", "summary.json", "config.yaml", "table.tex"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()


def test_the_logs_hold_the_curve(folder):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    logs = folder / "logs/recorded/ppo/seed-1"
    curve = experiments.load_run(folder).curves.filter(policy="ppo", seed=1)
    logged = pl.read_csv(logs / "progress.csv")
    assert logged["validation_regret"].to_list() == curve["validation_regret"].to_list()
    events = EventAccumulator(str(logs)).Reload().Scalars("validation_regret")
    assert [event.step for event in events] == curve["steps"].to_list() == [2560, 5120, 7680]


def test_a_saved_model_gives_its_recorded_figures_again(folder):
    model, run = folder / "models/recorded/ppo/seed-1", experiments.load_run(folder)
    again = experiments.evaluate(model).episodes.filter(policy="agent")
    assert again["loss"].equals(run.episodes.filter(policy="ppo", seed=1)["loss"])
    validation = experiments.evaluate(model, split="validation").summary.filter(policy="agent")
    best = run.curves.filter(policy="ppo", seed=1)["validation_regret"].min()
    assert validation["regret"].item() == pytest.approx(best)
    assert "Observations grow" in bikeenv("evaluate", model, "--scenario", "commuter", status=1)


def test_the_best_model_is_chosen_without_the_test_days(tmp_path):
    def trained(scenario, name):
        config = {"scenarios": [scenario], "policies": ["own_policies:Wanderer"], "seeds": range(4)}
        results = experiments.run(config, tmp_path / name, overrides={"evaluation.episodes": 14})
        return results, [path.read_text() for path in sorted(results.folder.rglob("level.txt"))]

    results, levels = trained(recorded(), "a")
    assert levels == trained(with_other_days_from("2023-02-27"), "b")[1]
    logs = [pl.read_csv(path) for path in sorted(results.folder.rglob("progress.csv"))]
    best = [log.sort("validation_regret", -pl.col("steps"))["level"][0] for log in logs]
    assert list(map(int, levels)) == best != [log["level"][-1] for log in logs]


def test_training_alone_plays_no_test_day_and_a_run_builds_on_it(tmp_path, monkeypatch):
    diary, config = tmp_path / "diary", QUICK | {"policies": ["own_policies:Wanderer", "oracle"]}
    monkeypatch.setenv("DIARY", str(diary))
    models = experiments.train(config, tmp_path / "run")
    trained = diary.read_text()
    assert len(models) == 1 and trained.count("train") == 10 and "test" not in trained
    experiments.run(tmp_path / "run")
    assert diary.read_text() == trained + "test 0\n"


def test_reports_and_comparisons_need_no_model(folder, tmp_path):
    copy = shutil.copytree(
        folder, tmp_path / "copy", ignore=shutil.ignore_patterns("models", "*.html")
    )
    bikeenv("report", copy)
    assert (copy / "report.html").read_bytes() == (folder / "report.html").read_bytes()
    bikeenv("compare", copy, folder, "--out", tmp_path / "both")
    assert (tmp_path / "both/table.md").read_text() == (folder / "table.md").read_text()


def test_runs_are_paired_only_on_the_same_episodes(tmp_path):
    for name, level, seed in (("a", 1, 0), ("b", 3, 0), ("c", 3, 1)):
        mine = {"name": "own_policies:Level", "label": "mine", "settings": {"level": level}}
        config = QUICK | {"policies": ["oracle", mine]}
        experiments.run(config, tmp_path / name, overrides={"evaluation.seed": seed})
    paired = experiments.compare([tmp_path / "a", tmp_path / "b"])
    assert set(paired.summary["policy"]) == {"oracle", "mine [a]", "mine [b]"}
    regrets = paired.summary["regret"]
    assert paired.comparisons["difference"].item() == pytest.approx(regrets[1] - regrets[2])
    experiments.run(QUICK | {"scenarios": [small(), small(name="twin")]}, tmp_path / "d")
    wider = experiments.compare([tmp_path / "a", tmp_path / "d"]).summary
    assert set(wider.filter(scenario="twin")["policy"]) == {"oracle", "half-full"}
    assert set(wider["policy"]) == {"oracle", "half-full", "mine"}
    apart = experiments.compare([tmp_path / "a", tmp_path / "c"])
    assert apart.comparisons.is_empty() and "different episodes" in apart.description


def test_watching_shows_the_recorded_episode(folder, tmp_path):
    model, gif = folder / "models/recorded/ppo/seed-0", tmp_path / "day.gif"
    end = bikeenv("watch", model, "--episode", 17, "--gif", gif).splitlines()[-2].split()
    row = experiments.load_run(folder).episodes.filter(policy="ppo", seed=0, episode=17)
    assert (int(end[3]), int(end[6])) == row.select("loss", "optimal_loss").row(0)
    with Image.open(gif) as animation:
        assert animation.n_frames == 4
    assert "already exists" in bikeenv("watch", "sdp", "--gif", gif, status=1)


def test_a_folder_that_is_not_free_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, other = experiments.run(QUICK).folder, QUICK | {"seeds": [5]}
    with pytest.raises(InputError, match="a different experiment"):
        experiments.run(other, first)
    assert experiments.run(other).folder != first == experiments.run(QUICK).folder
    with pytest.raises(InputError, match="other files"):
        experiments.run(QUICK, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]
    with RunFolder(first).claimed(load_experiment(QUICK)):
        assert "another run is using it" in bikeenv("run", first, "--out", first, status=1)


def test_results_of_code_that_has_changed_are_not_passed_off_as_new(tmp_path):
    code = Path(own_policies.__file__).read_text()
    (tmp_path / "mine.py").write_text(code)
    (tmp_path / "c.yaml").write_text("scenarios: commuter\npolicies: [mine:Level, oracle]")
    command = ("run", tmp_path / "c.yaml", "--out", tmp_path / "run")
    before = bikeenv(*command)
    assert "oracle" in bikeenv("watch", "mine:Level", cwd=tmp_path)
    (tmp_path / "mine.py").write_text(code.replace("level=2", "level=12"))
    assert "has changed" in bikeenv(*command, status=1)
    shutil.rmtree(tmp_path / "run/jobs/commuter/mine-level")
    assert bikeenv(*command) != before


def test_an_agent_away_from_its_run_does_not_guess_its_scenario(tmp_path):
    save_agent(make_learner("hindsight", small(name="commuter")), tmp_path / "agent")
    with pytest.raises(InputError, match="--scenario"):
        experiments.evaluate(tmp_path / "agent")


def test_few_episodes_are_spread_over_the_split(tmp_path):
    config = {"scenarios": [recorded()], "policies": ["oracle"], "evaluation": {"episodes": 2}}
    assert experiments.run(config, tmp_path).episodes["day"].to_list() == [
        "2023-02-27",
        "2023-03-06",
    ]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), set(), []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.add(data)


@pytest.mark.figures
def test_names_stay_text_and_inside_the_folder(tmp_path):
    names = ["<script>", "=1+1", "../x", r"$\bad{ 50% | a_b$"]
    config = QUICK | {
        "name": "<script>alert(1)</script>",
        "scenarios": [{"source": small(), "name": name} for name in names],
        "policies": [{"name": "half-full", "label": name} for name in names],
    }
    out = experiments.run(config, tmp_path / "deep/run").folder
    assert all(out in path.parents for path in tmp_path.rglob("*") if path.is_file())
    page = Page(out / "report.html")
    assert "script" not in page.tags and set(names) <= page.texts
    assert all(link.startswith(("data:image/", "#")) for link in page.links)
    with (out / "episodes.csv").open() as file:
        cells = {cell for row in list(csv.reader(file))[1:] for cell in row[:2]}
    assert cells == {"<script>", "'=1+1", "../x", names[3]}
    markdown = (out / "table.md").read_text()
    assert "<" not in markdown and "| =" not in markdown
    assert {line.count("|") for line in markdown.splitlines()} == {0, 10}
    assert r"\$\textbackslash{}bad\{ 50\% \textbar{} a\_b\$" in (out / "table.tex").read_text()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("episodes", [1, 20])
@pytest.mark.figures
def test_a_station_with_nothing_to_gain_divides_nothing_by_zero(tmp_path, episodes):
    still = {"capacity": 3, "visits": [], "demand": {"kind": "fixed", "net_flow": [0, 0]}}
    config = {"scenarios": [still], "policies": ["oracle", "sdp", "own_policies:Wanderer"]}
    summary = experiments.run(config, tmp_path, overrides={"evaluation.episodes": episodes}).summary
    assert summary["gap_closed"].to_list() == [None] * 3
    assert summary["optimal_share"].to_list() == [1] * 3
    assert "Doing nothing is optimal" in (tmp_path / "report.html").read_text()
