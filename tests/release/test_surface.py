"""A program written against a release keeps working."""

import json
import re
import runpy
import sys

import pytest
import surface

import bikeenv_experiments
from bikeenv.inputs import files
from bikeenv_experiments.config import settings
from commands import bikeenv

RELEASES = [json.loads(path.read_text()) for path in sorted(surface.STORED.glob("surface-*.json"))]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def released(part):
    return [item for release in RELEASES for item in release.get(part, {}).items()]


def test_every_released_call_still_binds():
    for path, then in released("names"):
        now = surface.parameters(surface.resolve(path))
        if then is None:
            continue
        by_position = [name for name, kind, _ in then if kind in POSITIONAL]
        assert [name for name, _, _ in now[: len(by_position)]] == by_position, path
        assert [p for p in then if p not in now] == [], path
        added = [p for p in now if p not in then and not p[1].startswith("VAR_")]
        assert all(default is not None for _, _, default in added), path


def test_every_released_command_keeps_its_flags():
    now = surface.commands()
    for command, flags in released("commands"):
        assert flags.items() <= now[command].items(), command


def test_every_released_batch_keeps_its_attributes():
    now = surface.batches()
    for env_id, attributes in released("batches"):
        assert set(attributes) <= set(now[env_id]), env_id


def test_a_network_keeps_its_observations():
    now = surface.observations()
    for foresight, observation in released("observations"):
        assert now[foresight] == pytest.approx(observation, abs=1e-5), foresight


@pytest.mark.parametrize(("case", "digest"), released("episodes"))
def test_the_same_seeds_give_the_same_episodes(case, digest):
    assert surface.episode_digest(**json.loads(case)) == digest


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("list", 0),
        ("nothing", 2),
        ("run", 2),
        ("run nothing", 1),
        ("solve commuter --seed x", 2),
        ("evaluate nobody", 1),
        ("benchmark --task nothing", 1),
        ("advise commuter --at 08:00 --stock 3", 2),
        ("advise commuter --at 08:00 --stock 300 --load 1", 1),
        ("advise town --van 1:0", 2),
    ],
)
def test_a_command_keeps_its_exit_code(command, status, tmp_path):
    assert bikeenv(*command.split(), cwd=tmp_path, status=status)


def test_every_package_that_is_promised_lists_its_names():
    promise = (
        (surface.STORED / "../../docs/compatibility.md").read_text("utf-8").split("and for")[0]
    )
    packages = re.findall(r"`(bikeenv[\w.]*)`", promise)
    assert len(packages) >= 8 and all(surface.resolve(f"{name}:__all__") for name in packages)


@pytest.mark.slow
def test_publishing_copies_a_runs_results(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(settings, "BUILTIN_FOLDER", tmp_path / "configs")
    (tmp_path / "configs").mkdir()
    (tmp_path / "configs/tiny.yaml").write_text("scenarios: commuter\npolicies: oracle")
    run = bikeenv_experiments.run("tiny", tmp_path / "run").folder
    monkeypatch.setattr(sys, "argv", ["publishing", str(run)])
    runpy.run_module("bikeenv_experiments.publishing", run_name="__main__")
    assert (tmp_path / "results/tiny/table.md").read_bytes() == (run / "table.md").read_bytes()


@pytest.mark.slow
@pytest.mark.real_data
def test_profiles_writes_the_built_in_scenarios_as_they_are(data, monkeypatch):
    written = {}
    monkeypatch.setattr(files, "write_atomically", written.__setitem__)
    monkeypatch.setattr(sys, "argv", ["profiles", str(data / "bay-area-2014")])
    runpy.run_module("bikeenv_experiments.profiles", run_name="__main__")
    texts = {path: text for path, text in written.items() if isinstance(text, str)}
    assert len(texts) > 10 and texts == {path: path.read_text("utf-8") for path in texts}


@pytest.mark.parametrize(("case", "then"), released("dispatch_episodes"))
def test_dispatch_keeps_its_episodes_and_observations(case, then):
    digest, features = surface.dispatch_episode(**json.loads(case))
    assert digest == then[0]
    assert features == pytest.approx(then[1], rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(("case", "actions"), released("actions"))
def test_planners_and_pretrained_agents_keep_their_actions(case, actions):
    assert surface.actions_of(*case.split()) == actions
