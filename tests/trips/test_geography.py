"""Positions, docks and files, tested against the rides of an invented town."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from invented_trips import as_csv, save

from bikeenv.errors import InputError
from bikeenv.trips import import_network, import_station

STATIONS = 12
IDS = list(range(100, 100 + STATIONS))
KM = np.random.default_rng(1).uniform(0, 4, (STATIONS, 2))
# At 60 degrees north, a degree east is half as long as a degree north.
PLACES = ((60, 10) + KM / (111.2, 55.6)).round(5)
FAR_EAST = np.add(PLACES, (0, 110))
HEADER = "started_at,ended_at,start_station_id,end_station_id"


def rides(count=900, month=5):
    """At 12 km/h. Mornings lead to the higher ids, and evenings back."""
    rng, rows = np.random.default_rng(month), []
    for n in range(count):
        start = datetime(2023, month, 1 + 5 * n // count) + timedelta(
            seconds=rng.uniform(0, 8e4) // 1
        )
        a, b = sorted(rng.choice(STATIONS, 2, replace=False), reverse=start.hour >= 12)
        minutes = (1 + 5 * np.hypot(*(KM[a] - KM[b]))) * rng.uniform(0.8, 1.4)
        rows.append((start, start + timedelta(seconds=60 * minutes // 1), IDS[a], IDS[b]))
    return rows


RIDES = rides()


def table(places=PLACES, ids=IDS, more=()):
    rows = [(i, 9, *place) for i, place in zip(ids, places, strict=True)]
    return as_csv("id,docks,lat,lon", [*rows, *more])


def town(folder, stations=None, trips=None):
    files = save(folder, trips or as_csv(HEADER, RIDES)), save(folder, stations or table(), "t")
    found = import_network(*files, named=IDS)
    return found, " ".join(note for note in found.notes if not note.startswith("Columns"))


def changed(rows, value):
    places = PLACES.copy()
    places[rows] = value
    return places


def test_a_true_table_gets_no_remark(tmp_path):
    found, notes = town(tmp_path)
    assert (found.positions.tolist(), notes) == (PLACES.tolist(), "")


@pytest.mark.parametrize(
    ("stations", "right", "said"),
    [
        (table(PLACES[:, ::-1]), PLACES, "has latitude and longitude swapped"),
        (table(FAR_EAST[:, ::-1]), FAR_EAST, "has latitude and longitude swapped"),
        (
            table(changed([2, 3], PLACES[2:4, ::-1])),
            PLACES,
            "swapped, and were put right: 102, 103",
        ),
        (table(changed(4, -1)), changed(4, np.nan), "get no position: 104"),
        (table(changed(4, (60.4, 10))), changed(4, np.nan), "get no position: 104"),
        (table(changed(slice(7), (60.01, 10.01))), changed(slice(7), np.nan), "7 station(s) share"),
        (table(more=[(105, 30, 48.1, 11.5)]), PLACES, "several places"),
        (table(more=[(105, 30, 60.07, 10)]), PLACES, "several places"),
    ],
    ids=range(8),
)
def test_a_wrong_position_is_mended_or_dropped(tmp_path, stations, right, said):
    found, notes = town(tmp_path, stations)
    np.testing.assert_array_equal(found.positions, right)
    assert said in notes
    assert set(found.capacities) == {9}


@pytest.mark.parametrize(
    "stations",
    [as_csv("id,docks", [(i, 9) for i in IDS]), table(changed(4, -1))],
    ids=["none", "wrong"],
)
def test_the_trips_own_coordinates_stand_in(tmp_path, stations):
    rows = [(*r, *PLACES[r[2] - 100], "{}, {}".format(*PLACES[r[3] - 100])) for r in RIDES]
    rows[0] = (*RIDES[0], 61.5, 11.5, "")
    trips = as_csv(f"{HEADER},start_lat,start_lng,end_coordinates", rows)
    np.testing.assert_array_equal(town(tmp_path, stations, trips)[0].positions, PLACES)


def test_a_table_in_another_numbering_is_pointed_out(tmp_path):
    assert "may number the stations in another way" in town(tmp_path, table(ids=np.roll(IDS, 1)))[1]
    alone = import_station(tmp_path / "trips.csv", 100, stations=tmp_path / "t")
    assert any("in another way" in note for note in alone.notes)
    assert "matched by ids alone" in town(tmp_path, table(PLACES * np.nan))[1]


def test_a_month_whose_ends_are_swapped_is_pointed_out(tmp_path):
    save(tmp_path, as_csv(HEADER, RIDES), "may.csv")
    save(tmp_path, as_csv(HEADER, rides(month=7)), "july.csv")
    for step, is_swapped in ((1, False), (-1, True)):
        june = [(*ride[:2], *ride[2:][::step]) for ride in rides(300, month=6)]
        save(tmp_path, as_csv(HEADER, june).partition("\n")[2], "june.csv")
        warned = [note for note in import_station(tmp_path, 100).notes if "run against" in note]
        assert ["june.csv" in note for note in warned] == [True] * is_swapped


FRIENDS = [ride for at, ride in enumerate(RIDES) for _ in range(1 + (at % 9 == 4))]


@pytest.mark.parametrize(
    "rows",
    [
        FRIENDS,
        FRIENDS + FRIENDS[:-1],
        FRIENDS[:600] + FRIENDS[400:],
        sorted(FRIENDS + FRIENDS[3:]),
        FRIENDS + [(a.replace(second=0), b.replace(second=0), *ends) for a, b, *ends in FRIENDS],
    ],
    ids=["once", "short", "overlap", "sorted", "rounded"],
)
def test_an_inexact_copy_counts_once_and_friends_twice(tmp_path, rows):
    assert town(tmp_path, trips=as_csv(HEADER, rows))[0].counts.rentals.sum() == len(FRIENDS)


def test_a_copy_under_new_ids_is_dropped_or_pointed_out(tmp_path):
    def numbered(rows):
        return as_csv(f"trip_id,{HEADER}", [(n, *row) for n, row in enumerate(rows)])

    assert town(tmp_path, trips=numbered(RIDES * 2))[0].counts.rentals.sum() == len(RIDES)
    assert "may hold its trips twice" in town(tmp_path, trips=numbered(sorted(RIDES * 2)))[1]


def feed(**fields):
    return json.dumps({"data": {"stations": [{"station_id": i} | fields for i in IDS]}})


def alike(header, *cells):
    return as_csv(f"id,{header}", [(i, *row) for i in IDS for row in cells])


@pytest.mark.parametrize(
    ("stations", "said"),
    [
        (feed(vehicle_type_capacity={"bike": 7, "cargo": 2}), ""),
        (feed(capacity=9, vehicle_capacity={"bike": 9, "cargo": 4}), ""),
        (feed(vehicle_types_capacity=[{"vehicle_type_ids": ["a", "b"], "count": 9}]), ""),
        (
            feed(
                vehicle_docks_capacity=[{"count": 5}, {"count": 4}],
                vehicle_types_capacity=[{"count": 80}],
            ),
            "",
        ),
        (alike("free_bikes,empty_slots", (2, 7)), "added up as free_bikes + empty_slots"),
        (alike("bikes,ebikes,docks_available,bikes_disabled", (3, 1, 4, 2)), "added up"),
        (alike("docks,since", (9, "2022-06-01"), (5, "2019-05-01")), "5 and 9 docks"),
        (alike("docks,since", (9, "11/02/2022"), (5, "03/25/2022")), "5 and 9 docks"),
        (alike("docks,since", (9, 44256), (5, 42979)), "5 and 9 docks"),
        (alike("docks,year", (9, 2022), (5, 2019)), "5 and 9 docks"),
        (alike("docks,status", (9, "active"), (5, "Closed")), "5 and 9 docks"),
        (alike("bikes,free", (2, 7)), "added up"),
        (feed(name="Quay", num_vehicles_available=3, num_docks_available=6), "added up"),
        (alike("docks", (5,), (9,), (0,)), "the latest, 9, was taken"),
        (alike("solar docks", (9,)), "If it counts only some"),
    ],
    ids=range(15),
)
def test_docks_are_found_however_they_are_given(tmp_path, stations, said):
    found, notes = town(tmp_path, stations)
    assert found.capacities.tolist() == [9] * STATIONS
    assert said in notes


@pytest.mark.parametrize(
    ("stations", "message"),
    [
        (feed(num_vehicles_available=3, num_docks_available=6), "Give GBFS station_information"),
        (json.dumps([{"id": 100, "more": [{"key": "Docks", "value": 9}]}]), "operator's GBFS feed"),
        (alike("charging docks", (4,)), "--column capacity=NAME"),
        (alike("bikes,ebikes,empty docks", (1, 3, 5)), "--column capacity=NAME"),
    ],
    ids=range(4),
)
def test_a_table_without_all_the_docks_is_refused(tmp_path, stations, message):
    with pytest.raises(InputError, match=message):
        town(tmp_path, stations)
