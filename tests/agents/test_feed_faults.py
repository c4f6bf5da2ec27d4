"""Small cities whose feeds have the faults of real ones. Each case.json says what is right."""

import json
import re
from itertools import pairwise
from pathlib import Path

import pytest

from bikeenv_agents import advise_fleet
from commands import bikeenv

CASES = sorted((Path(__file__).parent.parent / "feed_faults").glob("*/case.json"))


@pytest.mark.parametrize("file", CASES, ids=lambda file: file.parent.name)
def test_the_advice_is_right(file):
    case = json.loads(file.read_text("utf-8"))
    advice = json.loads(bikeenv(*case["command"], cwd=file.parent))
    van = advice["vehicles"][0]
    stops = [van, *van["plan"]]
    checks = {
        "at": lambda at: advice["at"] == at,
        "stock": lambda stock: van["stock"] == stock,
        "move": lambda ends: ends[0] <= van["intervention"] <= ends[1],
        "saved": lambda ends: ends[0] <= van["riders_saved"] <= ends[1],
        "brings_to": lambda to: any(s["station"] == to and s["intervention"] > 0 for s in stops),
        "not_next": lambda station: van["next_station"] != station,
        "says": lambda pattern: any(re.search(pattern, note) for note in advice["notes"]),
    }
    for key, right in case["right"].items():
        assert key == "no_idle_drive" or checks[key](right), (key, advice)
    for last, stop in pairwise(stops):
        assert stop["intervention"] or stop["station"] == last["station"]
    assert all(stop["reason"] for stop in stops) and len(CASES) == 15


def test_a_second_visit_has_a_reason_of_its_own():
    folder = CASES[0].parent.with_name("ordinary-morning")
    (van,) = advise_fleet(
        folder / "scenario.json", folder / "station_status.json", [("s3", 0)]
    ).vehicles
    again = next(stop for stop in van.plan if stop.station == "s3")
    assert van.reason.startswith("expected to run full at 08:00")
    assert again.reason.startswith("would still run full after the earlier stop")


def test_a_van_whose_plan_would_save_nobody_waits(tmp_path):
    folder = CASES[0].parent.with_name("ordinary-morning")
    feed = json.loads((folder / "station_status.json").read_text("utf-8"))
    for row, bikes in zip(feed["data"]["stations"], (18, 12, 2, 8, 9, 11), strict=True):
        row["num_docks_available"] += row["num_bikes_available"] - bikes
        row["num_bikes_available"] = bikes
    (status := tmp_path / "status.json").write_text(json.dumps(feed))
    (van,) = advise_fleet(folder / "scenario.json", status, [("s2", 0)], at="13:00").vehicles
    assert {(stop.station, stop.intervention) for stop in (van, *van.plan)} == {("s2", 0)}
