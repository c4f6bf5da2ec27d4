import json

import pytest
from invented_trips import NAMES, TRIPS, as_csv, plain, save, zipped

from bikeenv.errors import InputError
from bikeenv.trips import import_station, rank_stations, read_capacity


def feed(*stations):
    return json.dumps({"data": {"stations": stations}})


@pytest.mark.parametrize(
    "content",
    [
        "station_id,name,lat,dock_count\n3,Other,1.5,9\n30,Töölö,1.5,24\n30,Moved,1.6,24\n",
        "Asemat\n\nFID;ID;Nimi;Kapasiteet\r\n1;30;Töölö;24,0\r\n30;1;Muu;9\r\n".encode("cp1252"),
        "Station #,Station Name,Total Docks,Docks available\n30.0,Töölö,24,3\n".encode("utf-16"),
        feed({"station_id": 30, "name": "Töölö", "capacity": 24}),
        feed({"station_id": "a-b", "short_name": "30", "name": "Töölö", "capacity": "24"}),
        feed({"station_id": "30", "name": [{"text": "Tölö"}, {"text": "Töölö"}], "capacity": 24}),
        json.dumps({"at": "noon", "beans": [{"id": 30, "title": "Töölö", "totalDocks": 24}]}),
    ],
)
def test_capacity_by_id_or_name(tmp_path, content):
    path, notes = save(tmp_path, content, "stations"), []
    assert read_capacity(path, "030", on_note=notes.append) == 24
    assert "'030' was matched to" in notes[-1]
    assert read_capacity(path, "töölö") == 24
    assert read_capacity(path, "777", name="Töölö") == 24


def test_a_number_in_a_feed_keeps_its_digits(tmp_path):
    text = '[{"station_id": 5379.1, "capacity": 1}, {"station_id": 5379.10, "capacity": 2}]'
    assert read_capacity(save(tmp_path, text), "5379.10") == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,capacity\n30,24\n30,20\n", "with 20 and 24 docks"),
        ("id,capacity\n30,\n", "line 2: station '30' has no capacity"),
        ("id,capacity\n30,2.5\n", "line 2: .* not a positive whole number"),
        ("id,capacity\n301,24\n", "no station '30'. Did you mean 301"),
        ("id,name\n30,Töölö\n", "needs the columns"),
        (feed({"station_id": "30", "name": "Töölö"}), r"stations\[0\]: .* no capacity"),
        (feed({"station_id": "30", "num_bikes_available": 3}), "Give GBFS station_information"),
        ('{"data": {"en": {"feeds": []}}}', "no list of stations"),
        (feed({"station_id": "30"})[:-5], "line 1: not valid JSON"),
    ],
)
def test_a_table_without_one_clear_capacity_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_capacity(save(tmp_path, content), "30")


def docks(trips, table, **options):
    return [import_station(trips, s, stations=table, **options).capacity for s in NAMES]


UNNAMED = as_csv("start,end,from,to", [trip[1:] for trip in TRIPS])


@pytest.mark.parametrize(
    ("trips", "content"),
    [
        (UNNAMED, "id,Nr,Stellplätze\n12,11,5\n13,12,6\n14,13,7\n"),
        (UNNAMED, "id,code,name,docks\n12,11,11-A,5\n13,12,12-B,6\n11,13,13-C,7\n"),
        (plain(), 'id,code,nom,docks\n12,11,A,5\n13,12,"Mill Lane, East",6\n11,13,Old Quay,7\n'),
        (UNNAMED, "Nr,Freie Stellplätze,Stellplätze,Räder\n11,1,5,4\n12,2,6,4\n13,7,7,0\n"),
        (UNNAMED, "id,docks_a,docks_b\n11,1,5\n12,2,6\n13,7,7\n"),
        (plain(), f"id;name;docks\n12;A {NAMES['11']};5\n13;B {NAMES['12']};6\n11;C Old Quay;7\n"),
        (UNNAMED, ",OBJECTID,code,docks\n12,13,11,5\n13,11,12,6\n11,12,13,7\n"),
        (UNNAMED, "Terminal,Slot Qty\n11,5\n12,6\n13,7\n"),
        (UNNAMED, json.dumps([{"number": 6 + n, "bike_stands": n} for n in (5, 6, 7)])),
        (UNNAMED, zipped({"a.csv": plain(), "b/c.csv": "id,racks\n11,5\n12,6\n13,7\n"})),
    ],
    ids=range(10),
)
def test_the_columns_that_agree_with_all_stations_are_chosen(tmp_path, trips, content):
    assert docks(save(tmp_path, trips), save(tmp_path, content, "table")) == [5, 6, 7]


@pytest.mark.parametrize(
    ("content", "role", "name"),
    [
        ("id,code,docks\n12,11,5\n13,12,6\n11,13,7\n", "station_id", "code"),
        ("id,legacy_id,docks\n12,11,5\n13,12,6\n11,13,7\n", "station_id", "legacy_id"),
        ("id,bornes libres,x\n11,1,5\n12,2,6\n13,3,7\n", "capacity", "x"),
        ("id,docks_vapaat,bikes,x\n11,4,1,5\n12,4,2,6\n13,4,3,7\n", "capacity", "x"),
        ("id,docks_vapaat,x\n11,4,5\n12,0,6\n13,7,7\n", "capacity", "x"),
        ("id,unused docks,x\n11,4,5\n12,3,6\n13,7,7\n", "capacity", "x"),
        ("id,docks,bikes,x\n11,1,4,5\n12,4,2,6\n13,4,3,7\n", "capacity", "x"),
    ],
)
def test_the_advice_for_a_doubtful_table_works(tmp_path, content, role, name):
    files = save(tmp_path, UNNAMED), save(tmp_path, content, "table")
    with pytest.raises(InputError, match=f"--column {role}=NAME"):
        docks(*files)
    assert docks(*files, columns={role: name}) == [5, 6, 7]


def test_where_id_and_name_disagree_the_name_decides(tmp_path):
    rows = [(12, NAMES["11"], 5), (11, NAMES["12"], 6), (13, NAMES["13"], 7)]
    trips, notes = save(tmp_path, plain()), []
    table = save(tmp_path, as_csv("id,name,docks", rows), "table")
    assert docks(trips, table) == [5, 6, 7]
    rank_stations(trips, table, on_note=notes.append)
    assert sum("by name" in note for note in notes) == 1


def test_ids_that_no_name_bears_out_need_the_users_word(tmp_path):
    table = save(tmp_path, "Nr,Name,Docks\n11,Turm,5\n12,Brücke,6\n13,Hafen,7\n", "table")
    with pytest.raises(InputError, match="names do not agree.*--column station_id=NAME"):
        docks(save(tmp_path, plain()), table)
    assert docks(save(tmp_path, plain()), table, columns={"station_id": "Nr"}) == [5, 6, 7]


def test_a_workbook_in_an_archive_is_not_blamed_on_the_trips_beside_it(tmp_path):
    path = save(tmp_path, zipped({"a.csv": plain(), "docks.xlsx": "PK"}), "all.zip")
    with pytest.raises(InputError, match="no readable tables .* as CSV or JSON, unpacked"):
        read_capacity(path, "11")


def test_no_station_gets_the_docks_of_another(tmp_path):
    rows = [(11, NAMES["12"], 6), (13, NAMES["13"], 7)]
    table = save(tmp_path, as_csv("id,name,docks", rows), "table")
    ranking = rank_stations(save(tmp_path, plain()), table).sort("station")
    assert ranking["capacity"].to_list() == [None, 6, 7]


def daily_flows(station):
    flows = {trip.start.date(): [0] * 96 for trip in TRIPS}
    for _, start, end, origin, destination in TRIPS:
        flows[start.date()][4 * start.hour + start.minute // 15] -= origin == station
        flows[end.date()][4 * end.hour + end.minute // 15] += destination == station
    return flows.values()


def least_loss(flow, docks):
    def loss(stock):
        lost = 0
        for change in flow:
            wanted = stock + change
            stock = min(max(wanted, 0), docks)
            lost += abs(wanted - stock)
        return lost

    return min(map(loss, range(docks + 1)))


def test_swing_is_the_fewest_docks_that_lose_nothing(tmp_path):
    ranking = rank_stations([save(tmp_path, plain())] * 2)
    assert ranking["daily_swing"].is_sorted(descending=True)
    assert dict(ranking.select("station", "name").rows()) == NAMES
    for station, swing in ranking.select("station", "daily_swing").rows():
        needs = [min(d for d in range(20) if not least_loss(f, d)) for f in daily_flows(station)]
        assert swing == sum(needs) / 4


def test_loss_is_that_of_the_best_opening_stock(tmp_path):
    table = save(tmp_path, "id,docks\n11,3\n13,1\n", "stations.csv")
    ranking = rank_stations(save(tmp_path, plain()), table)
    losses = [
        (station, sum(least_loss(flow, docks) for flow in daily_flows(station)) / 4)
        for station, docks in (("13", 1), ("11", 3))
    ]
    assert ranking.select("station", "daily_loss").rows() == [*losses, ("12", None)]
