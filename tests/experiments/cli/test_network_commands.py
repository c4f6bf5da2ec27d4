import json
import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from bikeenv import load_scenario
from bikeenv_experiments import load_run
from commands import bikeenv

pytestmark = pytest.mark.slow
STATIONS = """\
station_id,name,lat,lon,capacity
1,Hill,50.00,8.00,8
2,Quay,50.01,8.00,8
3,Park,50.00,8.02,6
4,Fair,50.01,8.02,
"""
IMPORT = ("import", "trips.csv", "--network", "--stations", "stations.csv", "--min-gap", 120)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Bikes leave the hill in the morning, and come back in the evening."""
    folder, rng = tmp_path_factory.mktemp("city"), np.random.default_rng(0)
    rows = ["ride_id,started_at,ended_at,start_station_id,end_station_id"]
    for day in range(60):
        for hour, route, trips in ((9, "1,2", 12), (17, "2,1", 12), (13, "3,4", 2), (14, "4,3", 2)):
            for _ in range(rng.poisson(trips)):
                start = datetime(2024, 1, 1) + timedelta(day, int(3600 * rng.normal(hour, 1.2)))
                rows.append(f"{len(rows)},{start},{start + timedelta(minutes=9)},{route}")
    (folder / "trips.csv").write_text("\n".join(rows) + "\n")
    (folder / "stations.csv").write_text(STATIONS)
    assert re.search(
        "Left out.*: .*4", bikeenv(*IMPORT, "--vehicles", 1, "--out", "city", cwd=folder)
    )
    return folder


def test_two_commands_lead_from_files_to_a_report(home):
    scenario = load_scenario(home / "city/scenario.yaml")
    assert (sorted(scenario.station_ids), len(scenario.visit_epochs)) == (["1", "2", "3"], 7)
    bikeenv("run", "city/experiment.yaml", "--steps", 3000, "--out", "run", cwd=home)
    regret = dict(load_run(home / "run").summary["policy", "regret"].rows())
    assert regret["sampling"] < regret["do-nothing"] / 2


def test_a_network_can_be_the_busiest_stations_or_named_ones(home):
    for out, flags, ids in (
        ("a", ["--top", 2], "12"),
        ("b", ["--station", 3, "--station", 1], "13"),
    ):
        bikeenv(*IMPORT, *flags, "--out", out, cwd=home)
        assert sorted(load_scenario(home / out / "scenario.yaml").station_ids) == list(ids)
    flags = ("--station", 1, "--capacity", 5, "--top", 2, "--out", "c")
    assert "Add --network" in bikeenv("import", "trips.csv", *flags, cwd=home, status=1)


def test_schedule_compares_fleets_and_saves_the_present_one(home):
    found = json.loads(
        bikeenv("schedule", "city/scenario.yaml", "--json", "--save", "new.yaml", cwd=home)
    )
    assert [len(own["vehicle_capacities"]) for own in found["best"]] == [1, 2, 3]
    assert found["best"][1]["held_out_loss"] <= found["best"][0]["held_out_loss"]
    assert (
        list(load_scenario(home / "new.yaml").visit_stations) == found["best"][0]["visit_stations"]
    )


def test_solve_prints_a_drivers_sheet_and_points_out_late_stops(home):
    command = ("solve", "city/scenario.yaml", "--day", "2024-02-20", "--loads", 4)
    plan, text = json.loads(bikeenv(*command, "--json", cwd=home)), bikeenv(*command, cwd=home)
    on_board = re.findall(r"^\d\d:00 .* (\d+)$", text, re.M)
    assert list(map(int, on_board)) == (4 - np.cumsum(plan["interventions"])).tolist()
    assert "cannot reach" not in text
    assert "Van 1 cannot reach" in bikeenv(*command, "--speed", 0.1, cwd=home)


def test_an_import_for_dispatch_leads_to_a_report(home):
    bikeenv(
        *IMPORT[:-2], "--dispatch", "--vehicles", 1, "--hours", "7-19", "--out", "free", cwd=home
    )
    city = load_scenario(home / "free/scenario.yaml")
    assert city.vehicle_shifts == ((420, 1140),) and city.station_ids[city.vehicle_starts[0]] < "3"
    fewer = ("--set", "training.validation_episodes=5", "--set", "evaluation.episodes=15")
    bikeenv("run", "free/experiment.yaml", "--steps", 2000, *fewer, "--out", "free-run", cwd=home)
    cost = dict(load_run(home / "free-run").summary["policy", "cost"].rows())
    assert cost["beam"] < cost["do-nothing"] / 2
    assert "no visits to solve" in bikeenv("solve", "free/scenario.yaml", cwd=home, status=1)
