"""What is read from a GBFS status feed."""

import gzip
import json
from dataclasses import replace

import numpy as np
import pytest

from bikeenv import InputError
from bikeenv.network.live_state import read_live_state
from bikeenv.trips import import_network
from status_feeds import BIKES, FREE, NOW, REPORTS, SECONDS, city, feed, report, state, with_first

VERSION_3 = feed(time="2024-07-01T08:30:00+02:00").replace("num_bikes", "num_vehicles")
VERSION_3 = VERSION_3.replace(str(SECONDS), '"2024-07-01T06:29:00.5Z"')


@pytest.mark.parametrize(
    "content",
    [
        feed(),
        feed().replace("true", "1"),
        VERSION_3,
        feed(time=1000 * SECONDS),
        feed(time=None),
        feed().replace(f'"last_reported": {SECONDS}', '"last_reported": 0'),
        feed().encode("utf-16"),
        gzip.compress(feed().encode()),
        with_first(station_id=1, num_bikes_available="3", num_docks_available=7.0),
        with_first(station_id="001", last_reported=SECONDS + 6),
        with_first(num_docks_available=None),
        with_first(num_docks_available=None, vehicle_docks_available=[{"count": 3}, {"count": 4}]),
        feed(REPORTS * 2),
    ],
    ids=range(13),
)
def test_every_version_and_spelling_gives_the_same_state(tmp_path, content):
    live = state(tmp_path, content)
    assert (live.bikes.tolist(), live.free_docks.tolist()) == (BIKES, FREE)
    assert (live.visitable.all(), live.time, live.local_time) == (True, NOW, None)


@pytest.mark.parametrize(
    ("content", "fault", "note"),
    [
        (with_first(is_installed=0), "closed", "1 station(s) are closed"),
        (with_first(is_renting=False), "closed", "are not visited: 1."),
        (with_first(is_returning="false"), "closed", "closed"),
        (with_first(station_id="9"), "missing", "1 station(s) of the feed are new"),
        (with_first(last_reported=86400), "silent", "silent for over a day"),
        (with_first(last_reported=SECONDS - 7200), "", "silent for over an hour"),
        (with_first(num_bikes_available=-1), "unreadable", "unreadable"),
        (with_first(num_docks_available=True), "unreadable", "unreadable"),
        (with_first(is_renting="perhaps"), "unreadable", "unreadable"),
        (feed([*REPORTS, report("1", 9, 1)]), "unreadable", "contradictory"),
    ],
    ids=range(10),
)
def test_a_station_that_cannot_be_relied_on_is_not_visited(tmp_path, content, fault, note):
    live = state(tmp_path, content)
    assert live.faults == (fault, "", "", "")
    assert live.visitable.tolist() == [not fault, True, True, True]
    assert (live.bikes[0], live.free_docks[0]) == (
        (0, 0) if fault in ("missing", "unreadable") else (3, 7)
    )
    assert note in " ".join(live.notes)


def test_broken_bikes_are_no_free_docks_and_a_station_may_overflow(tmp_path):
    uncounted = {"num_docks_available": None, "num_bikes_disabled": 2}
    assert state(tmp_path, with_first(**uncounted)).free_docks[0] == 5
    live = state(tmp_path, with_first(**uncounted, num_bikes_available=13))
    assert (live.bikes[0], live.free_docks[0]) == (13, 0)


def test_the_zone_is_the_callers_the_scenarios_or_the_feeds(tmp_path):
    (tmp_path / "system_information.json").write_text('{"data": {"timezone": "Europe/Oslo"}}')
    assert state(tmp_path, feed()).local_time.isoformat() == "2024-07-01T08:30:00+02:00"
    london = city(timezone="Europe/London")
    live = state(tmp_path, feed(), london)
    assert live.local_time.hour == 7
    assert "zone is Europe/Oslo, but Europe/London was used" in live.notes[-1]
    assert state(tmp_path, feed(), london, timezone="Asia/Tokyo").local_time.hour == 15


@pytest.mark.parametrize("stations", [4, 300])
def test_ids_that_are_other_stations_short_names_are_never_joined(tmp_path, stations):
    docks = np.resize([10, 14, 8, 20, 14], stations).tolist()
    ids, bikes = [str((i + 1) % stations + 1) for i in range(stations)], np.arange(stations) % 7
    status = feed([report(i, b, n - b) for i, b, n in zip(ids, bikes.tolist(), docks, strict=True)])
    assert (state(tmp_path, status, city(docks, feed_ids=ids)).bikes == bikes).all()
    with pytest.raises(InputError, match="seems to give its ids to other stations"):
        state(tmp_path, status, city(docks))

    rows = [
        {"station_id": feed_id, "short_name": str(i + 1), "lat": 50 + i / 100, "lon": 8}
        for i, feed_id in enumerate(ids)
    ]
    (tmp_path / "station_information.json").write_text(feed(rows))
    for scenario in (city(docks), city(docks, feed_ids=ids[::-1]), city(docks, positions=None)):
        assert (state(tmp_path, status, scenario).bikes == bikes).all()
    elsewhere = replace(city(docks, feed_ids=ids), positions=[(40, 8)] * stations)
    with pytest.raises(InputError, match="It has 0 of its"):
        state(tmp_path, status, elsewhere)


def test_a_station_without_a_feed_id_does_not_borrow_anothers(tmp_path):
    assert state(tmp_path, feed(), city(feed_ids=["", "2", "3", "4"])).faults[0] == "missing"


def test_names_find_stations_that_have_no_ids_or_new_ones(tmp_path):
    names = ["Hill", "Mill", "Quay", "Weir"]
    rows = [
        {"station_id": str(i + 1), "name": [{"text": name}], "lat": 50 + i / 100, "lon": 8}
        for i, name in enumerate(names)
    ]
    (tmp_path / "station_information.json").write_text(feed(rows))
    renumbered = city(station_ids=["7", "2", "3", "4"], station_names=names)
    for scenario in (city(station_ids=names), renumbered):
        assert state(tmp_path, feed(), scenario).bikes.tolist() == BIKES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("<!DOCTYPE html><p>Sign in", "is a page of HTML"),
        (feed()[:-9], "not valid JSON"),
        ("[" * 100_000, "lists no stations"),
        (feed([]), "lists no stations"),
        (feed([{"station_id": "1", "capacity": 9}]), "no readable num_bikes_available"),
        (feed(REPORTS[:1]), "It has 1 of its 4 stations, and lacks 1"),
        (feed().replace("true", "false"), "no station of city can be visited. Most are closed"),
        (feed().replace(str(SECONDS), '"2024-07-01 08:30"'), "last_updated must be"),
    ],
    ids=range(9),
)
def test_what_is_no_feed_of_this_city_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        state(tmp_path, content)


def test_a_manifest_lists_its_systems(tmp_path):
    def system(name):
        versions = [
            {"version": v, "url": f"https://a.test/{v}?in={name}&key=a"} for v in ("2.3", "3.0")
        ]
        return {"system_id": name, "versions": versions}

    with pytest.raises(InputError, match=r"2 system.*\n  east: .*a.test/3.0\?in=east\n  west: "):
        state(tmp_path, json.dumps({"data": {"datasets": [system("east"), system("west")]}}))


@pytest.mark.real_data
def test_oslos_feeds_fit_its_trips_unless_their_ids_are_shuffled(data, tmp_path):
    found = import_network(data / "oslo-winter-2023-24", data / "oslo-winter-2023-24/stations.csv")
    oslo = city(found.capacities, station_ids=found.ids, positions=found.positions)
    for name in ("oslo_2020_v1", "oslo_2025_v2.3"):
        path = data / "gbfs" / f"{name}_station_status.json"
        rows, live = json.loads(path.read_text())["data"]["stations"], read_live_state(oslo, path)
        renting = {
            row["station_id"]: row["num_bikes_available"] for row in rows if row["is_renting"]
        }
        assert live.visitable.tolist() == [i in renting for i in found.ids]
        assert live.bikes.tolist() == [renting.get(i, 0) for i in found.ids]
    shuffled = [row | {"station_id": rows[at - 1]["station_id"]} for at, row in enumerate(rows)]
    with pytest.raises(InputError, match="ids to other stations"):
        state(tmp_path, feed(shuffled), oslo)


def test_a_station_that_is_only_empty_or_full_is_open(tmp_path):
    reports = [REPORTS[0] | {"is_returning": 0}, REPORTS[1] | {"is_renting": 0}, *REPORTS[2:]]
    assert state(tmp_path, feed(reports)).visitable.all()
    reports[1] |= {"is_returning": 0}
    assert state(tmp_path, feed(reports)).faults == ("", "", "closed", "")


def test_a_system_that_is_closed_for_the_night_still_has_closed_stations(tmp_path):
    reports = [report | {"is_renting": False} for report in REPORTS]
    reports[3] |= {"is_returning": False}
    live = state(tmp_path, feed(reports))
    assert live.faults == ("closed", "", "", "") and "system is closed" in " ".join(live.notes)


@pytest.mark.parametrize("renting", [True, False])
def test_empty_stations_say_nothing_of_whether_the_system_is_closed(tmp_path, renting):
    empty = [report(str(i), 0, n, is_renting=False) for i, n in ((2, 14), (3, 8), (4, 20))]
    live = state(tmp_path, feed([report("1", 3, 7, is_renting=renting), *empty]))
    assert live.visitable.all() and ("system is closed" in " ".join(live.notes)) != renting


def test_without_a_count_of_docks_a_station_is_full_or_has_no_limit(tmp_path):
    for bikes, returning, unlimited in ((10, False, False), (10, True, False), (15, True, True)):
        fields = {"num_bikes_available": bikes, "is_returning": returning}
        live = state(tmp_path, with_first(num_docks_available=None, **fields))
        assert (live.faults[0], live.free_docks[0], live.unlimited[0]) == ("", 0, unlimited)


def test_a_virtual_station_may_give_any_number_of_docks(tmp_path):
    rows = [{"station_id": str(i), "is_virtual_station": i == 1} for i in range(1, 5)]
    (tmp_path / "station_information.json").write_text(feed(rows))
    live = state(tmp_path, with_first(num_docks_available=999_999))
    assert (live.faults[0], live.bikes[0], live.unlimited[0]) == ("", 3, True)


def test_one_stations_wrong_clock_does_not_move_the_feeds_time(tmp_path):
    assert state(tmp_path, with_first(last_reported=SECONDS + 7200)).time == NOW
    stuck = feed([*REPORTS[:3], REPORTS[3] | {"last_reported": SECONDS + 7200}], SECONDS - 9000)
    assert state(tmp_path, stuck).time == NOW
    two = [report(str(i), 1, 9, last_reported=SECONDS + 300_000) for i in (5, 6)]
    assert state(tmp_path, feed(REPORTS + two)).time == NOW


def test_only_the_vans_types_of_vehicle_and_dock_count(tmp_path):
    forms = {"b": "bicycle", "c": "cargo_bicycle", "k": "scooter_standing"}
    rows = [{"vehicle_type_id": i, "form_factor": form} for i, form in forms.items()]
    (tmp_path / "vehicle_types.json").write_text(json.dumps({"data": {"vehicle_types": rows}}))
    vehicles = [{"vehicle_type_id": i, "count": n} for i, n in (("b", 1), ("c", 0), ("k", 2))]
    docks = [{"vehicle_type_ids": ids, "count": n} for ids, n in ((["b", "c"], 4), (["k"], 3))]
    mixed = with_first(vehicle_types_available=vehicles, vehicle_docks_available=docks)
    for types, counts in (((), (1, 4)), (["scooter"], (2, 3)), (["b", "k"], (3, 7))):
        live = state(tmp_path, mixed, vehicle_types=types)
        assert (live.bikes[0], live.free_docks[0]) == counts
    with pytest.raises(InputError, match=r"'moped'.*b \(bicycle\)"):
        state(tmp_path, mixed, vehicle_types=["moped"])
