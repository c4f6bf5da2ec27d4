"""Whatever a name holds, it stays text."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest

import bikeenv_experiments as experiments
from bikeenv import save_scenario
from commands import bikeenv
from kinds import SAMPLED

NAME = "a\x1b[2J\x00\x9b\u202e\nb"


def named(scenario):
    stations = len(getattr(scenario, "capacities", ()))
    return replace(scenario, name=NAME, **{"station_names": [NAME] * stations} if stations else {})


@pytest.mark.parametrize("scenario", map(named, SAMPLED.values()), ids=SAMPLED)
def test_no_control_code_reaches_a_terminal(scenario, tmp_path):
    for frame in experiments.watch("half-full", scenario):
        assert "a [2J    b" in frame and frame.replace("\n", "").isprintable()
    save_scenario(scenario, tmp_path / "named.yaml")
    refused = bikeenv("advise", "named.yaml", "--at", "99:00", cwd=tmp_path, status=2)
    assert "[2J" in refused and refused.replace("\n", "").isprintable()


@pytest.mark.slow
@pytest.mark.figures
def test_a_reports_drawings_stay_valid(tmp_path):
    scenario = named(SAMPLED["bikeenv/Dispatch-v0"])
    config = {"scenarios": [{"source": scenario, "name": "city"}], "policies": ["do-nothing"]}
    experiments.run(config | {"evaluation": {"episodes": 2}}, tmp_path)
    assert len([ElementTree.parse(file) for file in tmp_path.glob("figures/*.svg")]) >= 4
