"""A program written against a release keeps working."""

import json
import subprocess
import sys

import pytest
import surface

RELEASED = json.loads((surface.STORED / "surface-1.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def test_every_released_call_still_binds():
    for path, released in RELEASED["names"].items():
        now = surface.parameters(surface.resolve(path))
        if released is None:
            continue
        by_position = [name for name, kind, _ in released if kind in POSITIONAL]
        assert [name for name, _, _ in now[: len(by_position)]] == by_position, path
        assert [p for p in released if p not in now] == [], path
        added = [p for p in now if p not in released and not p[1].startswith("VAR_")]
        assert all(default is not None for _, _, default in added), path


def test_every_released_command_keeps_its_flags():
    now = surface.commands()
    for command, flags in RELEASED["commands"].items():
        assert flags.items() <= now[command].items(), command


@pytest.mark.parametrize(("case", "digest"), RELEASED["episodes"].items())
def test_the_same_seeds_give_the_same_episodes(case, digest):
    assert surface.episode_digest(**json.loads(case)) == digest


@pytest.mark.slow
@pytest.mark.parametrize("module", ["profiles", "publishing"])
def test_the_scripts_that_the_docs_name_run(module):
    command = [sys.executable, "-m", f"bikeenv_experiments.{module}"]
    assert " ".join(command[1:]) in subprocess.run(command, capture_output=True, text=True).stderr
