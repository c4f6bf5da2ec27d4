from datetime import date

import numpy as np
import pytest
from invented_trips import as_csv, save, tally

from bikeenv.errors import InputError
from bikeenv.model.counts import Counts
from bikeenv.trips import import_station, read_counts

MAY_13, MAY_15 = date(2023, 5, 13), date(2023, 5, 15)
TEXT = "start,rentals,returns\n2023-05-13T00:00:00,2,0\n2023-05-15T09:15:00,0,3\n"
COUNTS = ({(MAY_13, 0): 2}, {(MAY_15, 37): 3})


def test_counts_survive_writing_and_finer_rows_are_summed(tmp_path):
    rentals, returns = np.random.default_rng(0).poisson(2, (2, 2, 96))
    path = save(tmp_path, Counts([MAY_13, MAY_15], rentals, returns).to_csv())
    assert read_counts(path).dates.tolist() == [MAY_13, MAY_15]
    assert read_counts(path).returns.tolist() == returns.tolist()
    assert read_counts(path, 60).rentals.tolist() == rentals.reshape(2, 24, 4).sum(2).tolist()


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-16"),
        TEXT + ",,\nTotal,2,3\n",
        "Station 4\n\nReturns;Start;Rentals\r\n0;13.05.2023;2,0\r\n3,0E+00;15.05.2023 09:15;0\r\n",
        "date,time,departures,arrivals\n5/13/2023,0:00,2,0\n5/15/2023,9:15,0,3",
        "timestamp,net flow\n45059,-2\n45061.385417,+3\n",
    ],
)
def test_forms_of_a_table(tmp_path, content):
    path = save(tmp_path, content)
    assert tally(read_counts(path)) == COUNTS
    assert tally(import_station([path, path], "4").counts) == COUNTS


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2023-05-15 09:00,,1", "line 4: '' in 'rentals' is not a whole number"),
        ("2023-05-15 09:00,-1,1", "line 4: '-1' in 'rentals'"),
        ("2023-05-15 09:00,1,1.5", "line 4: '1.5' in 'returns'"),
        ("2023-05-15 09:00,1,1.000", "line 4: '1.000'"),
        ("2023-05-15 09:00,n/a,n/a", "line 4: 'n/a'"),
        ("2023-05-35 09:00,1,1", "line 4: '2023-05-35 09:00' is not a date"),
        ("2023-05-15 09:15,1,1", "line 4: .* is listed twice"),
    ],
)
def test_a_bad_row_is_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read_counts(save(tmp_path, f"{TEXT}{row}\n"))


def test_a_coarser_table_is_not_split(tmp_path):
    rows = "".join(f"2023-05-13,{hour},1,0\n" for hour in range(24))
    path = save(tmp_path, "date,hour,rentals,returns\n" + rows)
    assert read_counts(path).rentals.tolist() == [[1] * 24]
    with pytest.raises(InputError, match="multiples of 60 minutes.*epochs of 15"):
        read_counts(path, 15)
    with pytest.raises(InputError, match="multiples of 15 minutes.*epochs of 20"):
        read_counts(save(tmp_path, TEXT), 20)


@pytest.mark.parametrize(
    ("name", "parts"),
    [("Viertel", (1, 2, 3, 4)), ("minute", (0, 15, 30, 45)), ("x", (0, 1, 2, 3))],
)
def test_a_column_that_divides_the_hour(tmp_path, name, parts):
    rows = "".join(f"2023-05-13,{p},{e // 4},{e},0\n" for e, p in enumerate(parts * 24))
    path = save(tmp_path, f"Datum,{name},Stunde,Ausleihen,Rückgaben\n{rows}")
    assert read_counts(path).rentals.tolist() == [list(range(96))]


def test_numbers_that_may_be_stations_divide_the_hour_only_when_named(tmp_path):
    rows = "".join(f"2023-05-13,{e // 4},{e % 4 + 1},{e},0\n" for e in range(96))
    path = save(tmp_path, f"date,hour,x,rentals,returns\n{rows}")
    with pytest.raises(InputError, match="listed twice.*--column minute=NAME"):
        import_station(path, "1")
    counts = import_station(path, "1", columns={"minute": "x"}).counts
    assert counts.rentals.tolist() == [list(range(96))]


def test_a_repeated_hour_is_merged(tmp_path):
    text = "start,net\n2023-10-29T02:00+02:00,1\n2023-10-29T02:00+01:00,2\n"
    assert read_counts(save(tmp_path, text), 120).returns[0, 1] == 3


def test_a_table_of_several_stations_needs_a_choice(tmp_path):
    path = save(tmp_path, "station,time,net\nA,2023-05-13 00:15,1\nB,2023-05-13 00:15,-2\n")
    with pytest.raises(InputError, match="holds 2 stations"):
        read_counts(path)
    assert tally(import_station(path, "B").counts) == ({(MAY_13, 1): 2}, {})


def test_a_missing_column_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs the columns .* but has 'start', 'rentals'"):
        read_counts(save(tmp_path, "start,rentals\n2023-05-13 00:15,1\n"))


@pytest.mark.parametrize(
    ("header", "cells", "column"),
    [
        ("day,hour,minute,out,in", lambda n: (n // 4, n % 4 * 15), None),
        ("Datum,Stunde,Viertel,Ausleihen,Rückgaben", lambda n: (n // 4, n % 4), None),
        ("date,hour,part,rentals,returns", lambda n: (n // 4, f"Q{n % 4 + 1}"), "part"),
        ("DATE,HOUR,QUARTER,PICKUPS,DROPOFFS", lambda n: (n // 4 * 1.0, n % 4 * 1.0), None),
        ("date,slot,rentals,returns", lambda n: (n,), None),
        ("date,bin,rentals,returns", lambda n: (n + 1,), "bin"),
    ],
)
def test_a_column_may_divide_the_hour_or_the_day(tmp_path, header, cells, column):
    rows = [("2023-05-11", *cells(n), n % 5, n % 3) for n in range(96)]
    path = save(tmp_path, as_csv(header, rows))
    if column:
        with pytest.raises(InputError, match="--column minute=NAME"):
            import_station(path, "1")
    counts = import_station(path, "1", columns={"minute": column} if column else {}).counts
    assert counts.rentals.tolist() == [[n % 5 for n in range(96)]]
