from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from invented_trips import TRIPS, Trip, counted, expected, invent, plain, save

from bikeenv.errors import InputError
from bikeenv.trips import import_station

ZONE = "America/St_Johns"


def zoned(time):
    return time.replace(tzinfo=ZoneInfo(ZONE))


def formatted(pattern):
    return lambda time: time.strftime(pattern)


DAY_FIRST, MONTH_FIRST = formatted("%d/%m/%Y %H:%M"), formatted("%m/%d/%Y %H:%M")
WALL_CLOCK = [
    DAY_FIRST,
    MONTH_FIRST,
    formatted("%Y-%m-%dT%H:%M:%S.123"),
    formatted("%Y-%m-%d %H:%M:%S.8860"),
    formatted("%Y/%m/%d %H:%M"),
    formatted("%d.%m.%y %H.%M.%S"),
    formatted("%m/%d/%y %I:%M:%S %p"),
    formatted("%d %b %Y %H:%M"),
    formatted("%B %d, %Y %I:%M%p"),
    formatted("%Y%m%d%H%M%S"),
    formatted(" %Y-%m-%d\u00a0%H:%M "),
    lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t.minute:02}",
    lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(days=1):.6f}",
    lambda t: zoned(t).isoformat(),
    lambda t: (str(t), t.isoformat(), DAY_FIRST(t))[t.minute % 3],
]
IN_UTC = [
    lambda t: zoned(t).astimezone(UTC).isoformat(" ", "microseconds"),
    lambda t: zoned(t).astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
    lambda t: zoned(t).astimezone(UTC).strftime("%Y-%m-%d %H:%M:%S UTC"),
    lambda t: int(zoned(t).timestamp()),
    lambda t: int(zoned(t).timestamp()) * 1000 + 999,
]


@pytest.mark.parametrize("time", WALL_CLOCK)
def test_local_times(tmp_path, time):
    assert counted(save(tmp_path, plain(time=time))) == expected()


@pytest.mark.parametrize("time", IN_UTC)
def test_utc_needs_a_zone_and_is_converted(tmp_path, time):
    path = save(tmp_path, plain(time=time))
    with pytest.raises(InputError, match="line 2: .* is in UTC.*--timezone"):
        import_station(path, "11")
    assert counted(path, timezone=ZONE) == expected()


def test_a_column_name_can_say_utc(tmp_path):
    text = plain(time=lambda t: zoned(t).astimezone(UTC).replace(tzinfo=None))
    assert counted(save(tmp_path, text.replace("_at", "_utc")), timezone=ZONE) == expected()


def test_parquet_times_with_and_without_a_zone(tmp_path):
    path = tmp_path / "trips.parquet"
    naive = pl.read_csv(plain().encode(), try_parse_dates=True)
    naive.write_parquet(path)
    assert counted(path) == expected()
    in_utc = pl.col(pl.Datetime).dt.replace_time_zone(ZONE).dt.convert_time_zone("UTC")
    naive.with_columns(in_utc).write_parquet(path)
    assert counted(path, timezone=ZONE) == expected()


def test_a_misspelt_zone_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'Europe/Oslo'"):
        import_station(save(tmp_path, plain()), "11", timezone="oslo")


def test_open_date_order_is_asked_for(tmp_path):
    early = invent(first_day=datetime(2023, 5, 1))
    path = save(tmp_path, plain(early, DAY_FIRST))
    with pytest.raises(InputError, match="'01/05/2023.*--day-first or --month-first"):
        import_station(path, "11")
    assert counted(path, day_first=True) == expected(early)
    assert import_station(path, "11", day_first=False).counts.dates[1] == date(2023, 2, 5)
    other_week = save(tmp_path, plain(time=DAY_FIRST), "later.csv")
    assert counted([path, other_week]) == expected(early + TRIPS)


def test_the_last_end_date_alone_can_show_the_order(tmp_path, monkeypatch):
    monkeypatch.setattr("bikeenv.trips.files.tables.BLOCK_BYTES", 2000)
    early = invent(first_day=datetime(2023, 5, 1))
    late = Trip(99, datetime(2023, 5, 4, 9), datetime(2023, 5, 13, 9), "12", "13")
    assert counted(save(tmp_path, plain([*early, late], DAY_FIRST))) == expected(early)


def test_a_date_against_the_order_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 4: '13/05/2023.*cannot have the month first"):
        import_station(save(tmp_path, plain(time=DAY_FIRST)), "11", day_first=False)
    mixed = plain(time=lambda t: (DAY_FIRST if t.day < 14 else MONTH_FIRST)(t))
    with pytest.raises(InputError, match="mixes both orders"):
        import_station(save(tmp_path, mixed), "11")


@pytest.mark.parametrize(("day", "hours"), [("03-26", [0, 1, 0, 1, 1]), ("10-29", [0, 0, 2, 1, 0])])
def test_daylight_saving_days_keep_the_wall_clock(tmp_path, day, hours):
    starts = [datetime.fromisoformat(f"2023-{day}T0{hour}:30Z") for hour in range(3)]
    trips = [Trip(n, t, t + timedelta(minutes=40), "11", "11") for n, t in enumerate(starts)]
    path = save(tmp_path, plain(trips))
    counts = import_station(path, "11", timezone="Europe/Oslo", epoch_minutes=60).counts
    assert counts.rentals.tolist() == [hours + [0] * 19]
    assert counts.returns.sum() == 3


def test_coarse_times_get_a_warning_and_bare_dates_a_refusal(tmp_path):
    path = save(tmp_path, plain(time=formatted("%Y-%m-%d %H:00")))
    assert any("--epoch-minutes 60" in note for note in import_station(path, "11").notes)
    assert not import_station(path, "11", epoch_minutes=60).notes
    with pytest.raises(InputError, match="no time of day"):
        import_station(save(tmp_path, plain(time=datetime.date)), "11")


@pytest.mark.parametrize("time", [formatted("%M:%S.0"), lambda t: f"{t.timestamp() * 1000:.5E}"])
def test_times_that_a_spreadsheet_ruined_are_refused(tmp_path, time):
    with pytest.raises(InputError, match="line 2: .* in 'started_at' is not a date and time"):
        import_station(save(tmp_path, plain(time=time)), "11", timezone=ZONE)
