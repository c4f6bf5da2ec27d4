"""Many stations at once: which are kept, and their counts, docks and positions."""

import json
from datetime import datetime

import numpy as np
import pytest
from invented_trips import NAMES, TRIPS, as_csv, expected, invent, plain, save, tally

from bikeenv.errors import InputError
from bikeenv.model.counts import Counts
from bikeenv.trips import import_network, import_station

TABLE = "id,docks,lat,lon\n11,5,50.1,8.1\n12,6,50.2,8.2\n13,7,50.3,8.3\n14,8,50.4,8.4\n"
BUSIEST = sorted(NAMES, key=lambda s: -sum((t.origin, t.destination).count(s) for t in TRIPS))


def network(folder, table=TABLE, trips=None, **options):
    return import_network(save(folder, trips or plain()), save(folder, table, "table"), **options)


def one_of(counts, at):
    return tally(Counts(counts.dates, counts.rentals[:, at], counts.returns[:, at]))


def test_every_station_with_trips_has_its_own_counts(tmp_path):
    shares = []
    found = network(tmp_path, epoch_minutes=60, on_progress=shares.append)
    assert (found.ids, found.names) == (BUSIEST, [NAMES[s] for s in BUSIEST])
    assert found.capacities.tolist() == [int(s) - 6 for s in BUSIEST]
    assert (found.rows, found.without_docks, shares) == (len(TRIPS), [], [1])
    for at, station in enumerate(found.ids):
        assert one_of(found.counts, at) == expected(TRIPS, station, 60)


def test_named_stations_keep_their_order_and_their_trips_to_others(tmp_path):
    found = network(tmp_path, named=["old quay", 11])
    assert found.ids == ["13", "11"]
    assert one_of(found.counts, 1) == expected()


@pytest.mark.parametrize(
    ("blank", "top", "kept", "missed"),
    [(0, 1, [1], [0]), (2, 2, [0, 1], []), (1, 3, [0, 2], [1]), (2, None, [0, 1], [2])],
)
def test_top_takes_the_busiest_that_have_docks(tmp_path, blank, top, kept, missed):
    table = as_csv("id,docks", [(s, "" if s == BUSIEST[blank] else 9) for s in NAMES])
    found = network(tmp_path, table, top=top)
    assert found.ids == [BUSIEST[at] for at in kept]
    assert found.without_docks == [BUSIEST[at] for at in missed]


@pytest.mark.parametrize(
    "table",
    [
        "id,docks,Longitude,Latitude\n11,5,1,1\n11,5,-8.5,50.25\n12,6,,\n",
        "id;docks;x;y\n11;5;-8,5;50,25\n12;6;385000;6672000\n",
        json.dumps(
            [{"id": 11, "docks": 5, "at": {"lat": 50.25, "lng": -8.5}}, {"id": 12, "docks": 6}]
        ),
        '{"features": [{"properties": {"id": 11, "docks": 5}, "geometry": {"coordinates": '
        '[-8.5, 50.25]}}, {"properties": {"id": 12, "docks": 6}, "geometry": null}]}',
        'id,docks,place\n11,5,"1 Quay St (50.25°, -8.5°)"\n12,6,(0.0 0.0)\n',
        "id;docks;geo\n11;5;50,25, -8,5\n12;6;\n",
        "id,docks,lng_lat\n11,5,-8.5 50.25\n12,6,\n",
        "id,docks,geom\n11,5,SRID=4326;POINT Z (-8.5 50.25 3)\n12,6,POINT EMPTY\n",
        "id;docks;at\n11;5;{'type': 'Point', 'coordinates': [-8.5, 50.25]}\n12;6;\n",
        "id;docks;at\n11;5;{'lon': -8.5, 'lat': 50.25}\n12;6;\n",
        "id,docks,X,Y,POINT_X,YCoord\n11,5,385000,6672000,-8.5,50.25\n12,6,385000,6672000,,\n",
        "id;docks;at\n11;5;50°15'0.0\u2033N 8°30'W\n12;6;\n",
        "id;docks;at\n11;5;W8.5 N50.25\n12;6;\n",
        "id;docks;at\n11;5;geo:50.25,-8.5\n12;6;\n",
        "id,docks,geom\n11,5,0101000020E610000000000000000021C00000000000204940\n12,6,\n",
        "id,docks,lat,lon\n11,5,50.25,(8.5)\n12,6,,\n",
        "id,docks,Länge,Breite\n11,5,-8.5,50.25\n12,6,,\n",
        "id,docks,wgs84_e,wgs84_n\n11,5,-8.5,50.25\n12,6,,\n",
        '[{"id": 11, "docks": 5, "at": {"coordinates": [[-8.5, 50.25]]}}, {"id": 12, "docks": 6}]',
        "id,docks,lat,lon\n11,5,50°15'N,8.5 W\n12,6,,\n",
        '[{"fields": {"id": 11, "docks": 5, "geo": [50.25, -8.5]}}, {"id": 12, "docks": 6}]',
        '{"fields": [{}, {}, {}], "features": [{"attributes": {"ID": 11, "DOCKS": 5}, "geometry": '
        '{"x": -8.5, "y": 50.25}}, {"attributes": {"ID": 12, "DOCKS": 6}}]}',
        "id,docks,lat,long\n11,5,\uff150\uff0e25,-8.5\n12,6,0,0\n",
    ],
)
def test_positions_are_read_or_unknown(tmp_path, table):
    found = network(tmp_path, table, named=[11, 12, 13])
    np.testing.assert_array_equal(found.positions, [[50.25, -8.5], [np.nan, np.nan]])
    assert found.without_docks == ["13"]


def test_a_feeds_own_ids_and_time_zone_are_kept(tmp_path):
    # Each station's short name is the id of another.
    rows = zip(("12", "13", "11"), NAMES.items(), strict=True)
    stations = [{"station_id": i, "short_name": s, "name": n, "capacity": 9} for i, (s, n) in rows]
    feed = json.dumps({"data": {"stations": stations}})
    found = network(tmp_path, feed, named=NAMES)
    assert (found.feed_ids, found.timezone) == (["12", "13", "11"], None)
    save(tmp_path, '{"data": {"timezone": "Europe/Oslo"}}', "system_information.json")
    assert network(tmp_path, feed).timezone == "Europe/Oslo"
    found = network(tmp_path, timezone="Europe/Paris")
    assert (found.feed_ids, found.timezone) == ([""] * 3, "Europe/Paris")


def test_a_station_that_opens_late_gets_a_warning(tmp_path):
    others = invent(900, datetime(2023, 4, 1), days=44, seed=2)
    others = [trip._replace(origin="12", destination="13") for trip in others]
    found = network(tmp_path, trips=plain(TRIPS + others))
    assert len(found.counts.dates) == 44
    assert any("such as 11 from 2023-05-11" in note for note in found.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": 0}, "top: must be from 1"),
        ({"top": 1, "named": [11]}, "not both"),
        ({"named": []}, "at least one"),
        ({"named": [99]}, "has no station '99'"),
        ({"named": [13, "Old Quay"]}, "are one station"),
        ({"table": "id,docks\n98,5\n99,6\n"}, "the docks of none of the stations"),
    ],
)
def test_bad_choices_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        network(tmp_path, **options)


def test_too_many_counts_are_refused_before_they_are_made(tmp_path):
    trips = invent(2000, days=1000)
    trips = [t._replace(origin=str(t.number % 250), destination=str(t.number % 249)) for t in trips]
    table = as_csv("id,docks", [(n, 9) for n in range(250)])
    with pytest.raises(InputError, match="days x stations x epochs is 360,000,000"):
        network(tmp_path, table, plain(trips), epoch_minutes=1)


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("folder", "station", "sizes"),
    [("bay-area-2014", "70", (70, 0)), ("bergen-2024", "Møllendalsplass", (96, 27))],
)
def test_a_real_system_agrees_with_the_import_of_one_station(data, folder, station, sizes):
    table = data / folder / "stations.csv"
    found = import_network(data / folder, table)
    alone, at = import_station(data / folder, station, stations=table), found.ids.index(station)
    assert (len(found.ids), len(found.without_docks)) == sizes
    assert (one_of(found.counts, at), found.capacities[at]) == (tally(alone.counts), alone.capacity)
    assert not np.isnan(found.positions).any()


def test_trips_without_names_take_the_tables(tmp_path):
    rows = [(t.start, t.end, t.origin, t.destination) for t in TRIPS]
    trips = as_csv("started_at,ended_at,start_station_id,end_station_id", rows)
    found = network(tmp_path, as_csv("id,name,docks", [(*own, 9) for own in NAMES.items()]), trips)
    assert found.names == [NAMES[station] for station in BUSIEST]
