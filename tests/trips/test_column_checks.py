"""Columns whose names mislead, and what the data say about them."""

import random
from datetime import datetime, timedelta

import pytest
from invented_trips import NAMES, TRIPS, as_csv, counted, expected, invent, plain, save

from bikeenv.errors import InputError
from bikeenv.trips import import_station

FIELDS = {
    "number": lambda t, _: 50_000 + t.number,
    "start": lambda t, _: t.start,
    "end": lambda t, _: t.end,
    "end_day": lambda t, _: t.end.date(),
    "due": lambda t, _: t.start + timedelta(days=2),
    "from": lambda t, _: t.origin,
    "to": lambda t, _: t.destination,
    "From": lambda t, _: NAMES[t.origin],
    "To": lambda t, _: NAMES[t.destination],
    "seconds": lambda t, _: (t.end - t.start).seconds,
    "minutes": lambda t, _: (t.end - t.start).seconds // 60,
    "clock": lambda t, _: t.end - t.start,
    "flag": lambda _, rng: rng.randrange(2),
    "slot": lambda _, rng: rng.randrange(1, 16),
    "person": lambda _, rng: rng.randrange(1000, 9000),
    "price": lambda _, rng: rng.choice(["0.00", "1.50", "3.00", "4.50"]),
    "kind": lambda _, rng: rng.choice(["day pass", "member", "staff"]),
    "zone": lambda t, _: 11 + (t.origin == "13"),
    "to_zone": lambda t, _: 11 + (t.destination == "13"),
    "serial": lambda t, _: (t.start - datetime(1899, 12, 30)).days,
    "time": lambda t, _: t.start.time(),
    "plan": lambda *_: 30,
    "blank": lambda *_: "",
}


def table(header, fields, trips=TRIPS):
    rng = random.Random(0)
    return as_csv(header, [[FIELDS[f](t, rng) for f in fields.split()] for t in trips])


@pytest.mark.parametrize("count", [15, 500])
@pytest.mark.parametrize(
    ("header", "fields"),
    [
        ("Ausleih-Nr,Beginn,Ende,Ausleihstation,Rückgabestation", "number start end From To"),
        ("checkout_id,checkin_id,start,end,from,to", "number person start end From To"),
        ("start,end,PV_origem,PV_destino,idade", "start end from to person"),
        ("start,end,start_dock,end_dock,start_station,end_station", "start end slot slot From To"),
        ("start,end,start_id,end_id,start_station,end_station", "start end slot slot From To"),
        ("start,end,start_flag,end_flag,from,to", "start end flag flag from to"),
        ("start,end,from_zone,to_zone,from_kiosk,to_kiosk", "start end zone to_zone from to"),
        ("start,end,from_zone,to_zone,from,to", "start end zone to_zone from to"),
        ("start,return_date,from,to,Dauer (Sek.)", "start end_day from to seconds"),
        ("start,return_time,from,to,duration", "start due from to clock"),
        ("start,end,from,to,duración", "start blank from to minutes"),
        ("timestamp,origin,destination,travel_time", "start from to seconds"),
        ("start,from,to,pass_duration,ride_mins", "start from to plan minutes"),
        ("start,from,to,pause_duration,duration_secs", "start from to slot seconds"),
        ("hire date,hire time,from,to,duration", "serial time from to clock"),
        ("start,from,to,trip_minutes", "start from to minutes"),
    ],
)
def test_the_reading_that_the_data_support_is_chosen(tmp_path, header, fields, count):
    trips, station = invent(count), "11" if "from" in fields else NAMES["11"]
    assert counted(save(tmp_path, table(header, fields, trips)), station) == expected(trips)


@pytest.mark.parametrize(
    ("header", "fields", "message"),
    [
        ("start,end_date,from,to,x", "start end_day from to end", "no time of day"),
        ("end,start,from,to", "start end from to", "end before they start"),
        ("start,end,start_station,to,x", "start end number to from", "a station of their own"),
        ("start,end,start_station,to,x", "start end slot To From", "other stations"),
        ("start,end,from_a,to_a,from_b,to_b", "start end slot slot from to", "both 'from_"),
        ("start,end,from_kiosk_slot,to_kiosk_slot,from,to", "start end slot slot from to", "both"),
        ("start_time,start_date,end,from,to", "due start end from to", "both 'start_time'"),
    ],
)
def test_the_advice_for_a_doubtful_reading_works(tmp_path, header, fields, message):
    path = save(tmp_path, table(header, fields))
    with pytest.raises(InputError, match=f"{message}.*--column start_"):
        import_station(path, "11")
    names = dict(zip(fields.lower().split(), header.split(","), strict=True))
    roles = {"start_time": "start", "end_time": "end", "start_station": "from", "end_station": "to"}
    columns = {role: names[field] for role, field in roles.items()}
    assert counted(path, NAMES["11"] if "To" in fields else "11", columns=columns) == expected()


def test_two_durations_that_disagree_are_refused(tmp_path):
    text = table("start,from,to,paused_minutes,moving_minutes", "start from to slot minutes")
    with pytest.raises(InputError, match="Choose with --column duration=NAME"):
        import_station(save(tmp_path, text), "11")
    assert counted(tmp_path, columns={"duration": "moving_minutes"}) == expected()


def test_a_duration_of_no_clear_unit_is_refused(tmp_path):
    trips = [t._replace(end=t.start + timedelta(minutes=120)) for t in invent(days=1)[:1]]
    text = table("start,from,to,duration", "start from to minutes", trips)
    with pytest.raises(InputError, match="Rename the column to duration_seconds, duration_minutes"):
        import_station(save(tmp_path, text), trips[0].origin)
    path = save(tmp_path, text.replace("duration", "duration_minutes"))
    assert counted(path, trips[0].destination) == expected(trips, trips[0].destination)


@pytest.mark.parametrize(
    ("header", "first", "second", "trips"),
    [
        ("Fahrrad,Meter", "7,0", "7,950", 2),
        ("Fahrrad,Meter", "7,950", "7,950", 1),
        ("Buchung Nr,Preis", "7,0", "7,950", 1),
    ],
)
def test_only_a_trip_id_joins_rows_that_differ(tmp_path, header, first, second, trips):
    rows = [f"{t.start},{t.end},12,13,{100 + t.number},5" for t in TRIPS]
    rows += [f"2023-05-11 09:00,2023-05-11 09:00,11,11,{rest}" for rest in (first, second)]
    path = save(tmp_path, "\n".join([f"Beginn,Ende,von,Ziel,{header}", *rows]))
    assert import_station(path, "11").counts.rentals.sum() == trips


def test_a_duration_is_no_trip_id(tmp_path):
    trips = [t._replace(end=t.start + timedelta(seconds=100 + 7 * t.number)) for t in TRIPS]
    trips += [trips[0]._replace(origin="11"), trips[0]._replace(origin="11")]
    path = save(tmp_path, table("trip,start,end,from,to", "seconds start end from to", trips))
    assert counted(path) == expected(trips)


def test_the_advice_for_a_second_unknown_layout_works(tmp_path):
    june = invent(first_day=datetime(2023, 6, 11), seed=1)
    save(tmp_path, table("t0,t1,from,to", "start end from to"), "may.csv")
    save(tmp_path, table("u0,u1,from,to", "start end from to", june), "june.csv")
    columns = {"start_time": "t0", "end_time": "t1"}
    with pytest.raises(InputError, match="june.csv: .* rename the columns to start_time, end_time"):
        counted(tmp_path, columns=columns)
    save(tmp_path, table("start_time,end_time,from,to", "start end from to", june), "june.csv")
    assert counted(tmp_path, columns=columns) == expected(TRIPS + june)


def test_a_month_without_a_header_is_read_or_refused(tmp_path):
    june = invent(first_day=datetime(2023, 6, 11), seed=1)
    save(tmp_path, plain(), "may.csv")
    path = save(tmp_path, plain(june).partition("\n")[2], "june.csv")
    assert counted(tmp_path) == expected(TRIPS + june)
    with pytest.raises(InputError, match="june.csv: has no header"):
        import_station(path, "11")
    save(tmp_path, table("a,b,c,d", "from start to end", june).partition("\n")[2], "june.csv")
    with pytest.raises(InputError, match="june.csv: has no header"):
        import_station(tmp_path, "11")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("june.csv", table("a,b,c,d", "from start to end"), "found no column"),
        ("june.csv", '{"from": 11, "to": 12}\n' * 3, "is JSON"),
        ("june.txt", '[\n {"from": 11, "to": 12}]', "is JSON"),
        ("2023-06.xlsx", "PK", "may hold trips"),
        ("2024/may.xlsx", "PK", "may hold trips"),
        ("spring.xlsx", "PK", "may hold trips"),
        ("may.2024.ods", "PK", "may hold trips"),
        ("june", plain(), "may hold trips"),
        ("june.csv.part", plain(), "may hold trips"),
        ("june.csv", "<html><body>Not found</body></html>", "is XML or a web page"),
        ("june.csv", plain(delimiter="^").replace(",", ""), "has only one column"),
        ("june.csv", "p,q,r,s\n" + "20230611-0815,20230611-0830,11,12\n" * 9, "found no column"),
        ("rides.jsonl", "{}", "may hold trips, but JSONL"),
    ],
    ids=lambda value: value[:14],
)
def test_unreadable_trips_in_a_folder_are_not_skipped(tmp_path, name, content, message):
    save(tmp_path, plain(), "may.csv")
    for harmless in ("may.xlsx", "stations_2023.xlsx", "datapackage.json"):
        save(tmp_path, "", harmless)
    save(tmp_path, "hour,rain\n" + "2023-05-11 08:00,0\n" * 9, "weather.csv")
    save(tmp_path, "Trips of May\nTimes look like 08:15.\nAsk us.\nThank you.\n", "about.md")
    assert counted(tmp_path) == expected()
    (tmp_path / "2024").mkdir()
    save(tmp_path, content, name)
    with pytest.raises(InputError, match=f"{name}: {message}"):
        import_station(tmp_path, "11")


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("貸出日時,返却日時,貸出ポート,返却ポート", "cp932"),
        ("借車時間,還車時間,借車場站,還車場站", "cp950"),
        ("借车时间,还车时间,借车站点,还车站点", "gbk"),
        ("Początek,Zakończenia,Stacja wypożyczenia,Stacja zwrotu", "cp1250"),
    ],
)
def test_the_header_shows_the_code_page(tmp_path, header, encoding):
    path = save(tmp_path, table(header, "start end from to").encode(encoding))
    assert counted(path) == expected()


NAMINGS = {
    "start": ["started_at", "Startzeit", "Data wynajmu", "fecha_retiro", "Departure", "t0"],
    "end": ["ended_at", "Endzeit", "Data zwrotu", "fecha_arribo", "Return", "t1"],
    "from": ["start_station_id", "von", "Stacja wynajmu", "CE_retiro", "origin", "p0"],
    "to": ["end_station_id", "Ziel", "Stacja zwrotu", "CE_arribo", "destination", "p1"],
}
EXTRAS = {
    "number": ["ride_id", "UID wynajmu", "rental", "id", "checkout_id", "return_id", "start_ref"],
    "person": ["user_id", "bike", "booking", "start_user", "end_user", "rent_id", "unlock_code"],
    "flag": ["is_member", "bike_id", "trip", "start_ok", "end_ok", "returned", "locked", "rented"],
    "slot": ["start_dock", "end_dock", "from_slot", "to_slot", "age", "start_rack", "return_dock"],
    "seconds": ["duration", "trip", "rent", "rental_time", "ride_time", "time_to_return"],
    "minutes": ["minutes", "Dauer", "rental_minutes", "ride", "hire_time"],
    "clock": ["rent", "ride_length", "duration", "rental_time", "time_until_return"],
    "price": ["price", "start_fee", "end_fee", "rental_price", "unlock_fee", "final_price"],
    "kind": ["plan", "start_method", "end_method", "rental_name", "return_status"],
    "end_day": ["billing_date", "return_day", "infodate"],
}


def disguised(seed):
    """Known trips, with extra columns, in any order and under names of any language."""
    rng = random.Random(seed)
    trips = invent(rng.choice([15, 40, 200]), seed=seed)
    trips += [trip._replace(number=900 + n) for n, trip in enumerate(rng.sample(trips, 2))]
    language = rng.randrange(6)
    columns = {
        names[language if rng.random() < 0.8 else rng.randrange(6)]: field
        for field, names in NAMINGS.items()
    }
    for field in rng.choices(list(EXTRAS), k=rng.randrange(1, 9)):
        columns.setdefault(rng.choice(EXTRAS[field]), field)
    names = rng.sample(list(columns), len(columns))
    return trips, table(",".join(names), " ".join(map(columns.get, names)), trips)


@pytest.mark.slow
def test_extra_columns_never_change_the_counts(tmp_path):
    read = 0
    # The last two have a price that looks like a time of day, and a flag named as a bike.
    for seed in (*range(150), 2039, 2181):
        trips, text = disguised(seed)
        try:
            found = counted(save(tmp_path, text))
        except InputError:
            continue
        assert found == expected(trips), text[:300]
        read += 1
    assert read > 80
