import json
import shutil

import pytest
from PIL import Image

from bikeenv import load_scenario, save_scenario
from bikeenv_agents.registry import names_a_class
from bikeenv_agents.storage import PRETRAINED_FOLDER
from bikeenv_experiments import watch
from commands import bikeenv
from stations import recorded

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
        ("solve s.yaml", "--day"),
        ("solve s.yaml --day 2020-01-01", "not recorded"),
        ("schedule p.yaml --save s.yaml", "already exists"),
        ("init p.yaml", "already exists"),
        ("run quickstrat", "Did you mean 'quickstart'"),
        ("run s.yaml", "is a scenario"),
        ("run quickstart --set seeds", "KEY=VALUE"),
        ("run bay-area", "--set data="),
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
