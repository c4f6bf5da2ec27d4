"""Which ids and names are one station, and which days it and its system were recorded on."""

from datetime import datetime, timedelta

import pytest
from invented_trips import NAMES, TRIPS, Trip, as_csv, counted, expected, invent, save, tally

from bikeenv.errors import InputError
from bikeenv.trips import import_station, rank_stations

JUNE = invent(first_day=datetime(2023, 6, 11), seed=1)
HEADER = "Beginn,Ende,Startstation Nr,Startstation,Zielstation Nr,Zielstation"


def written(*parts):
    """Each part is some trips, and the id and name of the stations that have unusual ones."""
    rows = []
    for trips, changes in parts:
        spelling = {station: (station, name) for station, name in NAMES.items()} | changes
        rows += [(t.start, t.end, *spelling[t.origin], *spelling[t.destination]) for t in trips]
    return as_csv(HEADER, rows)


@pytest.mark.parametrize("trips", [TRIPS, invent(15, days=1), invent(2000, days=60)])
def test_two_stations_with_one_id_stay_apart(tmp_path, trips):
    path = save(tmp_path, written((trips, {"13": ("11", NAMES["13"])})))
    with pytest.raises(InputError, match="several stations use the id '11'. Give a name"):
        import_station(path, "11")
    for station in NAMES:
        assert counted(path, NAMES[station]) == expected(trips, station)
    assert set(rank_stations(path)["station"]) == {NAMES["11"], "12", NAMES["13"]}


def test_a_station_that_shares_both_id_and_name_can_still_be_chosen(tmp_path):
    path = save(tmp_path, written((TRIPS, {"11": ("12", "Old Quay")})))
    for query in ("12", "Old Quay"):
        with pytest.raises(InputError, match="several stations .*Old Quay #12"):
            import_station(path, query)
    assert counted(path, "Old Quay #12") == expected()


def test_a_longer_name_on_the_same_days_is_another_station(tmp_path):
    path = save(tmp_path, written((TRIPS, {"11": ("13", "Old Quay East")})))
    assert counted(path, "Old Quay") == expected(station="13")


@pytest.mark.parametrize("meanwhile", [("11", "Sponsor Plaza"), ("T11", "CHÂTEAU D EAU.")])
def test_a_change_that_is_taken_back_leaves_one_station(tmp_path, meanwhile):
    trips = sorted(invent(900, days=9), key=lambda trip: trip.start)
    parts = (trips[:350], {}), (trips[350:650], {"11": meanwhile}), (trips[650:], {})
    assert counted(save(tmp_path, written(*parts))) == expected(trips)


@pytest.mark.parametrize("name", ["Chateau d'Eau (temp)", "ChÃ¢teau d'Eau", "11", ""])
def test_another_spelling_on_the_same_days_is_the_same_station(tmp_path, name):
    path = save(tmp_path, written((TRIPS[:50], {}), (TRIPS[50:], {"11": ("11", name)})))
    assert counted(path) == expected()


def test_a_station_renamed_at_noon_stays_one(tmp_path):
    trips = sorted(TRIPS, key=lambda trip: trip.start)
    path = save(tmp_path, written((trips[:30], {}), (trips[30:], {"11": ("11", "Tower")})))
    assert counted(path) == counted(path, "Tower") == expected()


@pytest.mark.parametrize("ids", [("A1", "A2", "A3"), ("12", "13", "11")])
def test_a_renumbered_station_is_joined(tmp_path, ids):
    changes = {old: (new, NAMES[old]) for old, new in zip(NAMES, ids, strict=True)}
    path = save(tmp_path, written((TRIPS, {}), (JUNE, changes)))
    found = import_station(path, NAMES["11"])
    assert tally(found.counts) == expected(TRIPS + JUNE)
    assert any("never overlap in time" in note for note in found.notes)
    assert len(rank_stations(path)) == 3


@pytest.mark.parametrize("spelling", [("", "11"), (NAMES["11"], "")])
def test_an_id_or_name_in_the_wrong_column_is_matched(tmp_path, spelling):
    path = save(tmp_path, written((TRIPS[:70], {}), (TRIPS[70:], {"11": spelling})))
    assert counted(path) == expected()
    assert len(rank_stations(path)) == 3


def test_weeks_before_opening_and_after_closing_are_gaps(tmp_path):
    others = invent(900, datetime(2023, 4, 20), days=50, seed=2)
    others = [trip._replace(origin="12", destination="13") for trip in others]
    path = save(tmp_path, written((TRIPS + others, {})))
    assert import_station(path, "11").counts.dates.tolist() == days_of(TRIPS)
    assert len(import_station(path, "12").counts.dates) == 50


def test_a_seldom_used_station_keeps_its_idle_weeks(tmp_path):
    trips = [t._replace(origin="12", destination="13") for t in invent(600, days=60)]
    trips += [trips[day]._replace(origin="11") for day in (15, 30, 45)]
    assert len(import_station(save(tmp_path, written((trips, {}))), "11").counts.dates) == 60


def days_of(trips):
    return sorted({trip.start.date() for trip in trips})


def rental(start, end=None):
    return Trip(0, start, end or start + timedelta(minutes=9), "12", "13")


@pytest.mark.parametrize("count", [20, 3000])
def test_strays_make_no_days(tmp_path, count):
    may, july = (invent(count, datetime(2023, month, 11)) for month in (5, 7))
    strays = [
        rental(datetime(2023, month, 11, 9) - timedelta(days=back), datetime(2023, month, 11, 12))
        for month in (5, 7)
        for back in range(1, 20)
    ]
    strays += [rental(datetime(2019, 1, 1, 9)), rental(datetime(2023, 8, 30, 9))]
    strays += [rental(datetime(2023, 7, 15, 9), datetime(2023, 7, 20, 9))]
    found = import_station(save(tmp_path, written((may + july + strays, {}))), "11")
    assert found.counts.dates.tolist() == days_of(may + july)


def test_a_holiday_and_a_quiet_season_stay(tmp_path):
    trips = invent(3000, datetime(2023, 5, 1), days=3) + invent(3000, datetime(2023, 5, 5), days=3)
    trips += [rental(datetime(2023, 5, 4, 23, 55)), *invent(300, datetime(2023, 5, 8), days=10)]
    trips += invent(40, datetime(2023, 5, 18), days=20)
    found = import_station(save(tmp_path, written((trips, {}))), "11")
    assert found.counts.dates.tolist() == days_of(trips)
