import json
import re
import shutil
from dataclasses import replace
from importlib.metadata import version

import pytest
import typer
from PIL import Image
from typer.testing import CliRunner

from bikeenv import load_scenario, save_scenario
from bikeenv_agents.registry import names_a_class
from bikeenv_agents.storage import PRETRAINED_FOLDER
from bikeenv_experiments import watch
from bikeenv_experiments.cli import app
from commands import bikeenv
from stations import recorded

pytestmark = pytest.mark.slow
PROBLEM = """\
capacity: 10
initial_stock: 5
net_flow: [0, 1, -8, -4]
visit_epochs: [0, 2]
vehicle_loads: [4, 1]
vehicle_capacities: [6, 3]
"""


@pytest.fixture
def home(tmp_path):
    (tmp_path / "p.yaml").write_text(PROBLEM)
    (tmp_path / "bad.yaml").write_text(PROBLEM.replace("[4, 1]", "[4, 9]"))
    save_scenario(recorded(), tmp_path / "s.yaml")
    return tmp_path


def test_solve(home):
    solution = json.loads(bikeenv("solve", "p.yaml", "--json", cwd=home))
    assert (solution["interventions"], solution["loss"], solution["systemic_loss"]) == (
        [4, 1],
        1,
        0,
    )
    text = bikeenv("solve", "p.yaml", "--plot", "day.png", cwd=home)
    for part in ("unload 4", "4 to 4", "doing nothing: 6", "Optimal loss: 1", "vehicles: 0"):
        assert part in text
    with Image.open(home / "day.png") as picture:
        assert picture.format == "PNG"


def test_loads_and_schedule(home):
    loads = json.loads(bikeenv("loads", "p.yaml", "--json", "--save", "best.yaml", cwd=home))
    assert "Optimal loss: 0" in bikeenv("solve", "best.yaml", cwd=home)
    assert (loads["present"]["loss"], loads["best"]["loss"]) == (1, 0)
    assert loads["savings"] == {"bike": [0, 1], "room": [0, 0], "dock": 0}
    arguments = ("s.yaml", "--visits", 2, "--json", "--save", "two.yaml")
    best = json.loads(bikeenv("schedule", *arguments, cwd=home))["best"]
    assert list(load_scenario(home / "two.yaml").visit_epochs) == best[2]["visit_epochs"]
    assert best[2]["held_out_loss"] < best[0]["held_out_loss"]


def test_init_list_and_train(home):
    bikeenv("init", "configs/mine.yaml", "--scenario", "s.yaml", cwd=home)
    assert "runs/mine/models/recorded/ppo/seed-0" in bikeenv(
        "train", "configs/mine.yaml", "--steps", 9, cwd=home
    )
    bikeenv(
        "train",
        "hindsight",
        "--scenario",
        "s.yaml",
        "--steps",
        9,
        "--seed",
        3,
        "--out",
        "h",
        cwd=home,
    )
    assert "agent" in bikeenv("evaluate", "h/models/recorded/hindsight/seed-3", cwd=home)
    assert {"commuter", "half-full", "maskable-ppo", "quickstart"} <= set(bikeenv("list").split())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve bad.yaml", "bad.yaml, line 5: vehicle_loads[1]"),
        ("solve s.yaml --loads 1,2", "vehicle_loads: give a list of 3"),
        ("solve s.yaml --day 2020-01-01", "not recorded"),
        ("schedule p.yaml --save s.yaml", "already exists"),
        ("init p.yaml", "already exists"),
        ("run quickstrat", "Did you mean 'quickstart'"),
        ("run s.yaml", "is a scenario"),
        ("run quickstart --set seeds", "KEY=VALUE"),
        ("run bay-area --set data=nowhere", "--set data="),
        ("report .", "not a run folder"),
        ("evaluate nobody", "agent.json"),
    ],
)
def test_bad_input_ends_with_one_message(home, command, message):
    before = sorted(home.iterdir())
    (line,) = bikeenv(*command.split(), cwd=home, status=1).splitlines()
    assert message in line and sorted(home.iterdir()) == before


def test_a_file_with_a_colon_or_a_learners_name_is_still_a_file(home, monkeypatch):
    monkeypatch.chdir(home)
    assert not names_a_class("train", "quickstart", ["ppo"], ["quickstart"])
    assert names_a_class("train", "mine:Level", ["ppo"], [])
    for name in ("a:b", "ppo"):
        shutil.copytree(PRETRAINED_FOLDER / "commuter-hindsight", name)
        assert watch(name, "commuter") == watch("commuter-hindsight")
    assert names_a_class("train", "ppo", ["ppo"], [])


def test_a_drawn_day_is_solved_with_a_given_stock_and_loads():
    text = bikeenv("solve", "commuter", "--stock", 7, "--loads", "0,1,2,3,12")
    assert "with 7 bikes at the start" in text
    assert re.findall(r"(\d+) of 12", text) == ["0", "1", "2", "3", "12"]


def test_advice_is_printed_in_words_and_as_json():
    command = ("advise", "commuter", "--at", "06:00", "--stock", 2, "--load", 9)
    assert json.loads(bikeenv(*command, "--json"))["intervention"] == 9
    assert "Unload 9, which leaves 11" in bikeenv(*command)


def test_a_visit_at_night_is_pointed_out_unless_hours_are_given(home):
    save_scenario(replace(recorded(), initial_stock=0, vehicle_loads=[5] * 3), home / "empty.yaml")
    command = ("schedule", "empty.yaml", "--visits", 6)
    assert "Some visits are at night" in bikeenv(*command, cwd=home)
    assert "night" not in bikeenv(*command, "--hours", "06:00-20:00", "--min-gap", 60, cwd=home)


def test_help_version_and_the_note_on_one_seed(home):
    assert bikeenv("--version") == f"bikeenv {version('bikeenv')}\n"
    for command in typer.main.get_command(app).commands:
        assert "Path" not in CliRunner().invoke(app, [command, "-h"], catch_exceptions=False).output
    (home / "c.yaml").write_text("scenarios: s.yaml\npolicies: own_policies:Wanderer")
    flags = ("--set", "seeds=5", "--steps", 0)
    assert "runs the one seed 5" in (errors := bikeenv("run", "c.yaml", *flags, cwd=home, status=1))
    assert "training.steps: must be greater" in errors
