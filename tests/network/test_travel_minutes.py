"""A scenario's drives, feed ids and time zone, in memory and in its files."""

import copy
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import bikeenv
from bikeenv import FixedDemand, InputError, NetworkScenario
from bikeenv.loading import as_plain, from_plain
from bikeenv_experiments.jobs.experiment import load_experiment
from networks import recorded_town, small_town

TYPED = """\
version: 3
stations: [{name: Hill, capacity: 10, latitude: 50, longitude: 8}, {name: Harbour, capacity: 8}]
travel_minutes: [[0, 7], [9.5, 0]]
vehicles: []
demand: {kind: fixed, net_flow: [[0, 1], [1, 0]]}
"""


def city(stations):
    """Its times are odd enough to be taken for seconds, or for half a matrix."""
    minutes = np.triu(np.random.default_rng(0).uniform(400, 900, (stations, stations)), 1)
    ids = ["030", "30", "=b", "c, d", "NA", "Été", *map(str, range(100, 94 + stations))]
    return NetworkScenario(
        "city",
        [5] * stations,
        FixedDemand(np.zeros((stations, 2), int)),
        station_ids=ids,
        travel_minutes=minutes,
        feed_ids=["07", "", *map(str, range(stations - 2))],
        timezone="Europe/Oslo",
        speed=15,
        routes_searched_until="2024-02-01",
    )


def test_minutes_follow_the_positions_unless_they_are_given():
    town = replace(small_town(), speed=13)
    assert "travel_minutes" not in vars(replace(town, name="lazy"))
    # A hundredth of a degree of latitude is 1.112 km.
    assert town.travel_minutes[0, 1] == pytest.approx(6.672, abs=0.01)
    wider = (town.positions - (50, 8)) * 2 + (50, 8)
    assert replace(town, positions=wider).travel_minutes[0, 1] == pytest.approx(13.34, abs=0.01)
    given = replace(town, travel_minutes=5 - 5 * np.eye(4))
    assert replace(given, positions=wider).travel_minutes[0, 1] == 5
    assert replace(given, travel_minutes=None).travel_minutes[0, 1] == town.travel_minutes[0, 1]
    for scenario in (town, given, copy.deepcopy(town), pickle.loads(pickle.dumps(given, 2))):
        assert not scenario.travel_minutes.flags.writeable


def test_a_station_without_a_position_gets_the_median_drive():
    line = replace(small_town(), speed=13, positions=[(50, 8), (50.01, 8), (50.03, 8), [None] * 2])
    assert line.travel_minutes[3] == pytest.approx([13.34, 13.34, 13.34, 0], abs=0.01)
    assert replace(line, positions=None).travel_minutes[0].tolist() == [0, 10, 10, 10]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stations", [6, 20])
def test_all_of_it_travels_with_the_scenario(tmp_path, stations):
    scenario = city(stations)
    bikeenv.save_scenario(scenario, tmp_path / "city.yaml")
    assert (tmp_path / "city.travel_minutes.csv").exists() == (stations == 20)
    config = "scenarios: [{source: city.yaml, vehicles: []}]\npolicies: [do-nothing]"
    (tmp_path / "config.yaml").write_text(config)
    for name, content in load_experiment(tmp_path / "config.yaml").files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    saved, in_a_run = map(bikeenv.load_scenario, sorted(tmp_path.rglob("city.yaml")))
    for read in (saved, in_a_run, from_plain(json.loads(json.dumps(as_plain(scenario))))):
        assert np.array_equal(read.travel_minutes, scenario.travel_minutes)
        assert (read.feed_ids, read.timezone, read.speed) == (scenario.feed_ids, "Europe/Oslo", 15)
    assert (saved.routes_searched_until, in_a_run.routes_searched_until) == ("2024-02-01", None)


def test_only_what_is_new_needs_the_third_version():
    town = small_town()
    assert town.travel_minutes.any()
    assert as_plain(town)["scenario.yaml"].startswith("version: 2\n")
    news = {"speed": 9, "timezone": "UTC", "feed_ids": "abcd", "travel_minutes": np.ones((4, 4))}
    for key, value in (news | {"routes_searched_until": "2024-01-01"}).items():
        assert as_plain(replace(town, **{key: value}))["scenario.yaml"].startswith("version: 3\n")


def test_a_typed_file_holds_its_minutes_or_names_a_table(tmp_path):
    (tmp_path / "drives.csv").write_text("to;from;minutes\nharbour;hill;7\nhill;harbour;9,5\n")
    for text in (TYPED, TYPED.replace("[[0, 7], [9.5, 0]]", "drives.csv")):
        (tmp_path / "typed.yaml").write_text(text)
        minutes = bikeenv.load_scenario(tmp_path / "typed.yaml").travel_minutes
        assert minutes.tolist() == [[0, 7], [9.5, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("9.5", "true", "line 3: travel_minutes: give 2 x 2 numbers"),
        ("9.5", "-1", "line 3: travel_minutes: .* none negative"),
        (", [9.5, 0]", "", "line 3: travel_minutes: give 2 x 2"),
        ("[[0, 7], [9.5, 0]]", "absent.csv", "absent.csv: No such file"),
        ("latitude: 50", "latitude: true", r"stations\[0\].latitude: must be a number, not true"),
        ("capacity:", "feed_id: a, capacity:", r"stations\[1\].feed_id: 'a' is used twice"),
        ("vehicles:", "timezone: oslo\nvehicles:", "line 4: timezone: .* 'Europe/Oslo'"),
        ("version: 3", "version: 5", "reads versions up to 4"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    (tmp_path / "typed.yaml").write_text(TYPED.replace(old, new))
    with pytest.raises(InputError, match=message):
        bikeenv.load_scenario(tmp_path / "typed.yaml")


def test_true_is_no_position():
    with pytest.raises(InputError, match="positions: .* as numbers"):
        replace(small_town(), positions=[(True, 8.0)] * 4)


@pytest.mark.filterwarnings("error")
def test_testing_on_days_that_the_route_search_saw_is_pointed_out(tmp_path):
    town = replace(recorded_town(), routes_searched_until="2024-02-04")
    bikeenv.save_scenario(town, tmp_path / "town.yaml")

    def resolved(text):
        (tmp_path / "config.yaml").write_text(f"policies: [do-nothing]\n{text}")
        load_experiment(tmp_path / "config.yaml")

    resolved("scenarios: [town.yaml]")
    with pytest.warns(UserWarning, match="21 of its 28 test days are not held out"):
        resolved("scenarios: [town.yaml]\nfolds: 1")
    with pytest.warns(UserWarning, match="1 of its 8 test days"):
        resolved("scenarios: [{source: town.yaml, demand: {test_from: 2024-02-04}}]")
