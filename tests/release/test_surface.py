"""A program written against a release keeps working."""

import json
import subprocess
import sys

import pytest
import surface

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


@pytest.mark.slow
@pytest.mark.parametrize("module", ["profiles", "publishing"])
def test_the_scripts_that_the_docs_name_run(module):
    command = [sys.executable, "-m", f"bikeenv_experiments.{module}"]
    assert " ".join(command[1:]) in subprocess.run(command, capture_output=True, text=True).stderr


@pytest.mark.parametrize(("case", "then"), released("dispatch_episodes"))
def test_dispatch_keeps_its_episodes_and_observations(case, then):
    digest, features = surface.dispatch_episode(**json.loads(case))
    assert digest == then[0]
    assert features == pytest.approx(then[1], rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(("case", "actions"), released("actions"))
def test_planners_and_pretrained_agents_keep_their_actions(case, actions):
    assert surface.actions_of(*case.split()) == actions
