"""The examples of the README and the docs, run as they are written."""

import doctest
import re
import runpy
import shlex
import shutil
import zipfile
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path

import gymnasium
import numpy as np
import polars as pl
import pytest

import bikeenv as package
from bikeenv import load_scenario
from bikeenv_experiments import benchmark
from bikeenv_experiments.jobs.experiment import load_experiment
from commands import bikeenv, draw_figures

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (script := tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    assert runpy.run_path(str(script), run_name="__main__")


def names_with_examples():
    modules = map(import_module, re.findall("^::: (.*)", (ROOT / "docs/api.md").read_text(), re.M))
    objects = [getattr(m, name) for m in modules for name in getattr(m, "__all__", vars(m))]
    return dict.fromkeys(
        o for o in objects if callable(o) and is_ours(o) and ">>>" in str(o.__doc__)
    )


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("bikeenv")


@pytest.mark.slow
@pytest.mark.parametrize("thing", names_with_examples(), ids=lambda thing: thing.__name__)
def test_the_references_examples_print_what_they_show(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = vars(import_module(thing.__module__)) | {"bikeenv": package, "gymnasium": gymnasium}
    example = doctest.DocTestParser().get_doctest(thing.__doc__, names, thing.__name__, None, 0)
    assert not doctest.DocTestRunner(verbose=False).run(example).failed


def test_yaml_examples_load(tmp_path):
    for name in ("scenarios", "experiments", "network", "dispatch", "riders"):
        (tmp_path / f"{name}.yaml").write_text(blocks(ROOT / f"docs/{name}.md", "yaml")[0])
    assert load_scenario(tmp_path / "scenarios.yaml").visit_epochs == (2, 4)
    assert load_scenario(tmp_path / "network.yaml").visit_stations == (1, 0)
    assert load_scenario(tmp_path / "dispatch.yaml").vehicle_shifts == ((360, 1200),)
    assert load_scenario(tmp_path / "riders.yaml").demand.trips.shape == (2, 4)
    assert len(load_experiment(tmp_path / "experiments.yaml").jobs) == 3 * (2 + 2 * 5)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def invent_download(folder):
    """Station 69 empties around 11:30 and fills around 20:00, between the usual visits."""
    rng, rows = (
        np.random.default_rng(0),
        ["ride_id,started_at,ended_at,start_station_id,end_station_id"],
    )
    for day in range(90):
        for hour, route in ((11.5, "69,70"), (20, "70,69")):
            for _ in range(rng.poisson(24)):
                start = datetime(2024, 1, 1) + timedelta(day, int(3600 * rng.normal(hour, 0.6)))
                rows.append(f"{len(rows)},{start},{start + timedelta(minutes=9)},{route}")
    (folder / "trips").mkdir()
    with zipfile.ZipFile(folder / "trips/2024-q1.zip", "w") as archive:
        archive.writestr("trips.csv", "\n".join(rows) + "\n")
    (folder / "stations.csv").write_text("station_id,name,capacity\n69,Quay,15\n70,Hill,40\n")


def follow_the_guide(folder, in_oslo):
    lines = "".join(blocks(ROOT / "docs/guide.md", "sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line)[1:] for line in lines if ("oslo" in line) == in_oslo]
    return [bikeenv(*command, cwd=folder) for command in commands]


@pytest.mark.real_data
def test_the_guide_leads_from_oslos_trips_to_advice(data, tmp_path):
    shutil.copytree(data / "oslo-winter-2023-24", tmp_path, dirs_exist_ok=True)
    shutil.copy(data / "gbfs/oslo_2025_v2.3_station_status.json", tmp_path / "station_status.json")
    advice = follow_the_guide(tmp_path, in_oslo=True)[-1]
    assert "Van 1 at Sjøsiden ved trappen (443), which has 38 bike(s) and 7 free" in advice
    assert "7 station(s) are closed" in advice and (tmp_path / "plan.png").exists()


@pytest.mark.slow
def test_the_guide_leads_from_a_download_to_a_better_schedule(tmp_path):
    invent_download(tmp_path)
    printed = follow_the_guide(tmp_path, in_oslo=False)
    assert printed[0].index("69") < printed[0].index("70")
    draw_figures(True)
    bikeenv("report", tmp_path / "station/run")
    assert "Learning curves" in (tmp_path / "station/run/report.html").read_text("utf-8")
    episodes = pl.read_csv(tmp_path / "station/check/episodes.csv").filter(policy="adaptive")
    loss = dict(episodes.group_by("scenario").agg(pl.mean("loss")).rows())
    assert loss["station-69-better"] < loss["station-69"] / 2
    assert "Unload 12" in printed[2] and "lower loss" in printed[-1]


def test_the_readmes_first_snippet_prints_what_it_shows(capsys):
    exec(blocks(ROOT / "README.md", "python")[0], {})
    assert capsys.readouterr().out == blocks(ROOT / "README.md", "text")[0]


@pytest.mark.slow
def test_the_readmes_table_is_the_benchmarks():
    rows = re.findall(
        r"^\| `([\w-]+)` \| ([a-z ]+) \| (\d.*) \| `(.*)` \|$",
        (ROOT / "README.md").read_text("utf-8"),
        re.M,
    )
    assert len(rows) == 9
    for name, unit, cells, learner in rows:
        task = benchmark(tasks=name).tasks[name]
        figures = {
            policy: row.get("regret", row.get("lost_per_day", row["cost"]))
            for policy, row in task["references"].items()
        }
        assert (unit == "regret") == ("regret" in task["references"][learner])
        shown = ("do-nothing", "half-full", task["best_planner"], "ppo", learner)
        for cell, figure in zip(cells.split(" | "), map(figures.get, shown), strict=True):
            assert cell == f"{figure:.{len(cell.partition('.')[2])}f}", name
