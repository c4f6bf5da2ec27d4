"""Third-party files, against the counts that come with them."""

import csv
from datetime import datetime

import pytest
from invented_trips import counted

from bikeenv.errors import InputError
from bikeenv.trips import import_station, rank_stations, read_capacity

pytestmark = pytest.mark.real_data


@pytest.mark.parametrize(
    ("file", "station", "zone", "totals"),
    [
        ("bay-area-2014/trips.csv.gz", "70", None, (25_144, 33_213)),
        ("bay-area-2014/trips.csv.gz", "69", None, (15_132, 15_333)),
        ("bay-area-2014/trips.csv.gz", "50", None, (15_536, 15_692)),
        ("bay-area-2014", "60", None, (12_879, 13_449)),
        ("bergen-2024", "Møllendalsplass", None, (11_513, 11_709)),
        ("operators/oslo_2023_utc.csv", "1755", "Europe/Oslo", (46, 58)),
        ("operators/edinburgh_utc.csv", "248", "Europe/London", (110, 57)),
        ("operators/helsinki_2021_every100th.csv", "030", None, (35, 30)),
        ("operators/london_2016_dayfirst.csv", "177", None, (7, 4)),
    ],
)
def test_totals(data, file, station, zone, totals):
    counts = import_station(data / file, station, timezone=zone).counts
    assert (counts.rentals.sum(), counts.returns.sum()) == totals


@pytest.mark.parametrize(
    ("folder", "station", "totals", "docks"),
    [
        ("rental-id-taken-as-station", "Alder Quay", (9, 6), None),
        ("stray-start-days-become-training-days", "701", (45, 43), None),
        ("gbfs-short-name-collides-with-id", "905", (9, 6), 36),
        ("one-id-two-stations", "Alder Quay", (9, 6), None),
        ("same-bike-twice-in-an-hour", "Alder Quay", (11, 8), None),
        ("headerless-month-skipped", "Alder Quay", (18, 12), None),
        ("renumbered-station-cannot-be-joined", "Alder Quay", (18, 12), None),
        ("number-in-name-column", "701", (9, 7), None),
        ("duration-but-no-end-time", "701", (9, 6), None),
        ("counts-with-quarter-column", "701", (12, 24), None),
        ("station-table-inside-zip", "701", (9, 6), 19),
        ("station-table-rack-quantity", "701", (9, 6), 19),
        ("station-json-number-of-locks", "701", (9, 6), 19),
        ("single-quoted-fields", "701", (9, 6), None),
        ("ce-station-columns", "905", (9, 6), None),
        ("cp949-header-misjudged", "701", (9, 6), None),
    ],
)
def test_awkward_downloads(data, folder, station, totals, docks):
    path = data / "faults" / folder
    found = import_station(path, station, stations=path if docks else None)
    assert (found.counts.rentals.sum(), found.counts.returns.sum()) == totals
    assert (len(found.counts.dates), found.capacity) == (6 if totals == (18, 12) else 3, docks)
    assert folder.startswith("counts") or len(rank_stations(path)) == 4


def test_downloads_that_are_refused(data):
    with pytest.raises(InputError, match="is JSON"):
        import_station(data / "faults/json-lines-trips/trips.json", "701")


def test_bikes_and_empty_docks_are_added_up(data):
    assert read_capacity(data / "faults/empty-docks-taken-as-capacity/stations.csv", "701") == 25


def test_a_late_return_does_not_stretch_the_year(data):
    assert len(import_station(data / "bay-area-2014/trips.csv.gz", "62").counts.dates) == 365


def test_every_layout_gives_the_listed_counts(data):
    listed = ({}, {})
    for row in csv.DictReader((data / "layouts/expected-counts.csv").read_text().splitlines()):
        start = datetime.fromisoformat(row["start"])
        for side, column in zip(listed, ("rentals", "returns"), strict=True):
            if int(row[column]):
                side[start.date(), 4 * start.hour + start.minute // 15] = int(row[column])
    stations = {"citibike-2021": "5379.10", "bixi-2022": "Métro Nord"}
    for path in [*data.glob("layouts/*-20*.csv"), data / "layouts"]:
        assert counted(path, stations.get(path.stem, "101"), timezone="America/Montreal") == listed


@pytest.mark.parametrize(
    ("file", "station", "docks"),
    [
        ("bay-area-2014/stations.csv", "69", 23),
        ("bay-area-2014/stations.csv", "70", 19),
        ("gbfs/oslo_2020_v1_station_information.json", "1755", 33),
    ],
)
def test_capacities(data, file, station, docks):
    assert read_capacity(data / file, station) == docks
