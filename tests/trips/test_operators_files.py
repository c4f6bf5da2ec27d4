"""Third-party files, against the counts that come with them."""

import csv
from datetime import datetime

import pytest
from invented_trips import counted

from bikeenv.trips import import_station, read_capacity

pytestmark = pytest.mark.real_data


@pytest.mark.parametrize(
    ("file", "station", "zone", "totals"),
    [
        ("bay-area-2014/trips.csv.gz", "70", None, (25_144, 33_213)),
        ("bay-area-2014/trips.csv.gz", "69", None, (15_132, 15_333)),
        ("bay-area-2014/trips.csv.gz", "50", None, (15_536, 15_692)),
        ("bay-area-2014", "60", None, (12_879, 13_449)),
        ("operators/oslo_2023_utc.csv", "1755", "Europe/Oslo", (46, 58)),
        ("operators/edinburgh_utc.csv", "248", "Europe/London", (110, 57)),
        ("operators/helsinki_2021_every100th.csv", "030", None, (35, 30)),
        ("operators/london_2016_dayfirst.csv", "177", None, (7, 4)),
    ],
)
def test_totals(data, file, station, zone, totals):
    counts = import_station(data / file, station, timezone=zone).counts
    assert (counts.rentals.sum(), counts.returns.sum()) == totals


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
