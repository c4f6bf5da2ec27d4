"""Station tables and travel times in the shapes of cities and routing tools, with their results."""

import json
import sys

import numpy as np
import pytest
from city_cases import CASES, IDS, records, trips

import bikeenv
from bikeenv.inputs.files import write_atomically
from bikeenv.network.live_state import read_live_state
from bikeenv_experiments.cli import main


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*command):
        monkeypatch.setattr(sys, "argv", ["bikeenv", *map(str, command)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_an_invented_case(name, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file, text in CASES[name]["files"].items():
        (tmp_path / file).write_text(text)
    check(CASES[name], run, tmp_path / "city")
    assert (tmp_path / "city").exists() != ("excuse" in CASES[name])


@pytest.mark.real_data
@pytest.mark.parametrize("number", range(24))
def test_a_case_in_the_data_folder(number, run, data, tmp_path, monkeypatch):
    file = sorted(data.glob("network-faults/*/case.json"))[number]
    monkeypatch.chdir(file.parent)
    check(json.loads(file.read_text()), run, tmp_path)


def test_an_imported_city_joins_its_status_feed_by_the_feeds_own_ids(run, tmp_path, monkeypatch):
    def feed(record):
        return records(record, lambda rows: {"last_updated": 1.7e9, "data": {"stations": rows}})

    # Each station's id in the feed is another's in the trips.
    other = dict(zip(IDS, IDS[::-1], strict=True))
    files = {
        "trips.csv": trips(),
        "gbfs/stations.json": feed(
            lambda i, _, n, y, x: {"station_id": other[i], "short_name": i, "capacity": n}
        ),
        "gbfs/system_information.json": '{"data": {"timezone": "America/Los_Angeles"}}',
        "status.json": feed(lambda i, *_: {"station_id": other[i], "num_bikes_available": i[1]}),
    }
    monkeypatch.chdir(tmp_path)
    for name, text in files.items():
        write_atomically(tmp_path / name, text)
    command = "import trips.csv --network --stations gbfs/stations.json --out city"
    assert not run(*command.split(), "--column", "station_id=short_name")[0]
    city = bikeenv.load_scenario("city/scenario.yaml")
    live = read_live_state(city, "status.json")
    assert live.bikes.tolist() == [int(i[1]) for i in city.station_ids]
    assert live.local_time.isoformat() == "2023-11-14T14:13:20-08:00"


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
