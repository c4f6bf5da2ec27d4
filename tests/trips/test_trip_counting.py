"""Which rows count, for which station, on which days."""

from datetime import datetime, timedelta

import polars as pl
import pytest
from invented_trips import NAMES, TRIPS, Trip, counted, expected, invent, plain, save, tally

from bikeenv.errors import InputError
from bikeenv.trips import import_station

NOON = datetime(2023, 5, 11, 12)


def trip(origin, destination, number=900, start=NOON, minutes=10):
    return Trip(number, start, start + timedelta(minutes=minutes), origin, destination)


def without(text, *columns):
    return pl.read_csv(text.encode(), infer_schema=False).drop(columns).write_csv()


@pytest.mark.parametrize("minutes", [1, 20, 1440])
def test_epoch_lengths(tmp_path, minutes):
    assert counted(save(tmp_path, plain()), epoch_minutes=minutes) == expected(minutes=minutes)


@pytest.mark.parametrize(("one", "other"), [("5379.10", "5379.1"), ("030", "30")])
def test_ids_are_text(tmp_path, one, other):
    trips = [trip(one, other, 1), trip(one, one, 2), trip(other, other, 3)]
    for station in (one, other):
        assert counted(save(tmp_path, plain(trips)), station) == expected(trips, station)


def test_a_whole_number_written_as_a_decimal_is_the_same_station(tmp_path):
    found = import_station(save(tmp_path, plain([trip("7406", "7406.0")])), 7406)
    assert (found.station, found.counts.rentals.sum(), found.counts.returns.sum()) == ("7406", 1, 1)
    assert "The ids '7406' and '7406.0' were taken as one station." in found.notes


def test_padding_lost_in_one_file_is_matched(tmp_path):
    padded = save(tmp_path, plain([trip("030", "1", 1)]), "a.csv")
    found = import_station([padded, save(tmp_path, plain([trip("30", "1", 2)]))], "30")
    assert (found.station, found.counts.rentals.sum()) == ("030", 2)


def test_unknown_and_ambiguous_stations(tmp_path):
    with pytest.raises(InputError, match=r"no station 'chateau'. Did you mean 11 \(Château"):
        import_station(save(tmp_path, plain()), "chateau")
    with pytest.raises(InputError, match=r"Did you mean 5379\.10"):
        import_station(save(tmp_path, plain([trip("5379.10", "2")])), "5379.1")
    twins = save(tmp_path, plain().replace(NAMES["11"], NAMES["13"]))
    with pytest.raises(InputError, match="several stations are named 'old quay'"):
        import_station(twins, "old quay")
    assert counted(twins) == expected()


def test_a_name_stands_in_for_a_blank_id(tmp_path):
    assert counted(save(tmp_path, plain().replace(",11,", ",,", 9))) == expected()


def test_rows_left_out_are_counted_by_reason(tmp_path):
    odd = [
        trip("11", "", 901),
        trip("NULL", "11", 902),
        trip("11", "11", 903, minutes=60 * 24 * 175),
        trip("12", "11", 904, minutes=-120),
        trip("11", "11", 905)._replace(end="31 Smarch"),
        TRIPS[0],
    ]
    found = import_station(save(tmp_path, plain(TRIPS + odd) + "\n"), "11")
    kept = [trip("11", "")] * 3 + [trip("", "11")]
    assert tally(found.counts) == expected(TRIPS + kept)
    assert len(found.counts.dates) == 4
    assert found.left_out == {
        "rows that are empty or have no readable time": 1,
        "rows that repeat a trip of the same file": 1,
        "rentals with a blank station": 1,
        "returns with a blank station": 1,
        "returns with no readable time": 1,
        "returns on a day without rentals": 1,
        "returns over an hour before their rental": 1,
    }
    assert any("line 86: '31 Smarch'" in note for note in found.notes)


def test_recorded_days_follow_the_whole_system(tmp_path):
    july = invent(first_day=datetime(2023, 7, 1), days=20, seed=1)
    elsewhere = [t._replace(origin="12", destination="13") for t in july]
    back = trip("11", "11", start=datetime(2023, 7, 21, 12))
    found = import_station(save(tmp_path, plain([*TRIPS, *elsewhere, back])), "11")
    assert found.counts.dates.tolist() == sorted({t.start.date() for t in [*TRIPS, *july, back]})
    assert "47 day(s) have no rental" in found.notes[0]
    assert "no trip from 2023-07-01 to 2023-07-20" in found.notes[1]


FRIENDS = [*TRIPS, trip("11", "12", 901), trip("11", "12", 902)]


@pytest.mark.parametrize("dropped", [(), ("ride_id",)])
def test_friends_count_but_copies_do_not(tmp_path, dropped):
    def file(trips, name):
        return save(tmp_path, without(plain(trips), *dropped), name)

    whole = file(FRIENDS, "whole.csv")
    assert counted(whole) == expected(FRIENDS)
    assert counted([whole, whole]) == expected(FRIENDS)
    assert counted([file(FRIENDS[:50], "a.csv"), file(FRIENDS[30:], "b.csv")]) == expected(FRIENDS)
    assert counted(file(FRIENDS * 2, "doubled.csv")) == expected(FRIENDS)


def test_ids_tell_apart_friends_in_different_files(tmp_path):
    files = [save(tmp_path, plain(FRIENDS[half::2]), f"{half}.csv") for half in (0, 1)]
    assert counted(files) == expected(FRIENDS)


def test_an_id_that_never_changes_is_no_id(tmp_path):
    trips = [t._replace(number="A1") for t in FRIENDS]
    assert counted(save(tmp_path, plain(trips))) == expected(FRIENDS)


def test_a_copy_in_another_layout_and_without_seconds_is_a_copy(tmp_path):
    exact = save(tmp_path, plain(FRIENDS, lambda t: t.replace(second=41)))
    rounded = save(tmp_path, without(plain(FRIENDS), "ride_id", "end_station_id"), "copy.csv")
    assert counted([exact, rounded]) == expected(FRIENDS)


def test_rows_equal_to_the_millisecond_are_one_trip(tmp_path):
    text = without(plain(TRIPS + TRIPS[:30], lambda t: f"{t}.123"), "ride_id")
    assert counted(save(tmp_path, text)) == expected()
