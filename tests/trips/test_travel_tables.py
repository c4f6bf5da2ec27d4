"""Travel times as routing tools and spreadsheets write them."""

from itertools import combinations, permutations

import numpy as np
import polars as pl
import pytest
from invented_trips import save

from bikeenv.errors import InputError
from bikeenv.trips.travel_tables import read_travel_minutes

IDS, NAMES = ["001", "002", "003", "004"], ["Hill", "Old Mill", "Harbour, East", ""]
MINUTES = np.array([[0, 2, 3, 4], [2, 0, 7, 5], [3, 7, 0, 12], [4, 5, 12, 0]])
PAIRS = list(permutations(range(4), 2))


def matrix(cell=lambda a, b: MINUTES[a, b], corner=",", labels="1234"):
    rows = [[labels[a], *(str(cell(a, b)) for b in range(4))] for a in range(4)]
    return corner + "".join(",".join(row) + "\n" for row in [labels, *rows])


def listed(header, row="{a},{b},{m}", pairs=PAIRS):
    cells = (
        {"a": a + 1, "b": b + 1, "m": MINUTES[a, b], "s": 60 * MINUTES[a, b]} for a, b in pairs
    )
    return header + "".join(row.format(i=i, **pair) + "\n" for i, pair in enumerate(cells))


def read(tmp_path, content):
    notes, path = [], save(tmp_path, content, "drives.csv")
    return read_travel_minutes(path, IDS, NAMES, MINUTES * 1.3, notes.append), " ".join(notes)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (matrix(), ""),
        (matrix(corner=""), ""),
        (matrix(corner="Acce\u0300s,"), ""),
        (matrix().replace(",1,2,3,4", ",X1,X2,X3,4.0E+00"), ""),
        (matrix(corner="Drives, by van\n\nfrom/to,").encode("utf-16"), ""),
        (matrix(labels=["hill", "Old  Mill", '"Harbour, East"', "4.0"]), ""),
        (matrix(lambda a, b: f"0:{MINUTES[a, b]:02}:00"), ""),
        (matrix(lambda a, b: f"{MINUTES[a, b]}:00"), ""),
        (matrix(lambda a, b: f"0:{MINUTES[a, b]:02}"), "taken as hours"),
        (matrix(lambda a, b: f"{MINUTES[a, b]} mins"), ""),
        (matrix(lambda a, b: f"{60 * MINUTES[a, b]}s"), ""),
        (matrix(lambda a, b: 60 * MINUTES[a, b]), "taken as seconds"),
        (matrix(lambda a, b: 60 * MINUTES[a, b], "seconds,"), ""),
        (matrix(lambda a, b: MINUTES[a, b] * (a < b)), "6 drive(s) have no time or 0 minutes"),
        (matrix(lambda a, b: MINUTES[a, b] if a > b else ""), "that of the way back"),
        (listed("from_id,to_id,minutes\n") + "1,99,5\n", ""),
        (listed(",target,source,km,duration\n", "{i},{b},{a},1.5,{s}"), "taken as seconds"),
        (listed("o,d,distance_m,duration_s\n", "{a},{b},900,{s}"), ""),
        (listed(""), ""),
        (listed("a,b,t\n", pairs=list(combinations(range(4), 2))), "way back"),
    ],
    ids=range(20),
)
def test_every_shape_gives_the_same_minutes(tmp_path, content, note):
    minutes, notes = read(tmp_path, content)
    assert minutes == pytest.approx(MINUTES)
    assert note in notes if note else not notes


def test_rows_are_starting_points_in_any_order_and_format(tmp_path):
    text = "from;4;3;2;elsewhere;1\nhill;3;2;1,5;9;\n2;5;4;-;9;1\n3;7;0;6;9;2\n4;0;8;7;9;3"
    expected = [[0, 1.5, 2, 3], [1, 0, 4, 5], [2, 6, 0, 7], [3, 7, 8, 0]]
    assert read(tmp_path, text)[0].tolist() == expected
    pl.read_csv(text.encode(), separator=";").write_parquet(tmp_path / "table")
    assert read(tmp_path, (tmp_path / "table").read_bytes())[0].tolist() == expected


def test_a_placeholder_is_kept_and_pointed_out(tmp_path):
    minutes, notes = read(tmp_path, matrix().replace(",7,5", ",9999,5"))
    assert (minutes[1, 2], "9999 minutes from 002 to 003" in notes) == (9999, True)


def test_a_named_unit_is_believed_but_tested(tmp_path):
    minutes, notes = read(tmp_path, listed("from,to,minutes\n", "{a},{b},{s}"))
    assert minutes[0, 1] == 120
    assert "They look like seconds" in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (matrix().rpartition("\n4,")[0] + "\n", "no row for station 004"),
        (matrix(labels="1235"), "no column for station 004"),
        (matrix() + "Hill,0,1,1,1\n", "row '1' is ambiguous"),
        (matrix().replace(",7,5", ",soon,5"), "line 3: 'soon' is not a number"),
        (matrix().replace(",7,5", ",-7,5"), "line 3: '-7' is not a number"),
        (matrix().replace("12", "0"), "no time, or 0 minutes, between 003 and 004"),
        (matrix(lambda a, b: 430 * MINUTES[a, b]), "neither minutes nor seconds"),
        (matrix(corner="km,"), "neither minutes nor seconds"),
        (matrix(lambda a, b: f'"{100 * MINUTES[a, b]:,}"'), "'1,200' may have thousands"),
        (listed("from,to,minutes\n") + "1,2,9\n", "from 001 to 002 is listed again"),
        (listed("from,to,car,bike\n", "{a},{b},{m},{s}"), "no single one of"),
        ("nothing\n", "has no column for station 001"),
    ],
    ids=range(12),
)
def test_what_is_unclear_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
