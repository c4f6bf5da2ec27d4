"""Station tables and travel times in the shapes of cities and routing tools, with their results."""

import json
import sys

import numpy as np
import pytest
from city_cases import CASES

import bikeenv
from bikeenv_experiments.cli import main
from conftest import DATA

GIVEN = sorted(path.parent.name for path in DATA.glob("network-faults/*/case.json"))


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*command):
        monkeypatch.setattr(sys, "argv", ["bikeenv", *map(str, command)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.mark.parametrize("name", CASES)
def test_an_invented_case(name, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file, text in CASES[name]["files"].items():
        (tmp_path / file).write_text(text)
    check(CASES[name], run, tmp_path / "city")
    assert (tmp_path / "city").exists() != ("excuse" in CASES[name])


@pytest.mark.real_data
@pytest.mark.parametrize("name", GIVEN)
def test_a_case_in_the_data_folder(name, run, data, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := data / "network-faults" / name)
    check(json.loads((folder / "case.json").read_text()), run, tmp_path)


def check(case, run, out):
    """The import comes out right, or is refused for the reason that the case allows."""
    fault, output = run(*case["command"], "--out", out)
    if fault:
        assert "excuse" in case and case["excuse"] in fault, fault
        return
    assert case.get("warning", "") in output
    city = bikeenv.load_scenario(out / "scenario.yaml")
    assert sorted(city.station_ids) == sorted(case["right"])
    order, counts = list(map(city.find_station, case["right"])), city.demand.counts
    for at, right in zip(order, case["right"].values(), strict=True):
        found = counts.rentals[:, at].sum(), counts.returns[:, at].sum(), city.capacities[at]
        assert found == (right["rentals"], right["returns"], right["docks"])
        np.testing.assert_allclose(city.positions[at], right["position"] or np.nan)
    if "minutes" in case:
        np.testing.assert_allclose(city.travel_minutes[np.ix_(order, order)], case["minutes"])
    visited = {city.station_ids[station] for station in city.visit_stations}
    assert visited and not visited & set(case.get("not_visited", ()))
    if "then" in case:
        fault, output = run(*case["then"], out / "scenario.yaml")
        assert not fault and case["then_must_not_say"] not in output
