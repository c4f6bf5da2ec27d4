import csv
import io
import sys

import pytest
from invented_trips import NAMES, TRIPS, expected, invent, plain, save, tally

from bikeenv.trips import read_counts
from bikeenv_experiments.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture
def bikeenv(tmp_path, monkeypatch, capsys):
    """Runs a command in `tmp_path`, and returns its status or error message, and its output."""
    monkeypatch.chdir(tmp_path)

    def run(command):
        monkeypatch.setattr(sys, "argv", ["bikeenv", *command.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, capsys.readouterr().out

    return run


def test_import_writes_the_folder_and_says_what_it_did(tmp_path, bikeenv):
    trips = invent(400, days=40)
    save(tmp_path, plain(trips).replace("ended_at", "[back]") + "\n")
    save(tmp_path, "id,capacity\n011,17\n", "stations.csv")
    status, output = bikeenv(
        "import trips.csv --station 11 --stations stations.csv --out out --column end_time=[back]"
    )
    assert status == 0
    assert tally(read_counts(tmp_path / "out" / "counts.csv")) == expected(trips)
    for said in ("end_time='[back]'", "Left out: 1 ", "matched to '011'", "17 docks"):
        assert said in output


def test_of_several_stations_the_last_is_taken_with_a_warning(tmp_path, bikeenv):
    save(tmp_path, plain())
    status, output = bikeenv("import trips.csv --station 12 --station 11 --capacity 9 --out out")
    assert status == 0
    assert tally(read_counts(tmp_path / "out" / "counts.csv")) == expected(station="11")
    assert "Warning: only the last --station, 11," in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--station 11", "either --capacity N or --stations FILE"),
        ("--station 11 --capacity 0", "--capacity: must be from 1"),
        ("--station 99 --capacity 9", "has no station '99'"),
        ("--station 11 --capacity 9 --day-first --month-first", "not both"),
        ("--station 11 --capacity 9 --column when", "is not ROLE=NAME"),
        ("--station 11 --capacity 9 --epoch-minutes 7", "does not divide a day"),
        ("--station 11 --capacity 9 --encoding rot13", "--encoding: 'rot13' is not known"),
    ],
)
def test_bad_input_gets_a_message_and_leaves_nothing(tmp_path, bikeenv, arguments, message):
    path = save(tmp_path, plain())
    assert message in bikeenv(f"import trips.csv --out out {arguments}")[0]
    assert list(tmp_path.iterdir()) == [path]


def test_stations_shows_names_as_they_are(tmp_path, bikeenv):
    save(tmp_path, plain().replace(NAMES["13"], "=[/b] :bike:"))
    assert "=[/b] :bike:" in bikeenv("stations trips.csv")[1]
    rows = csv.DictReader(io.StringIO(bikeenv("stations trips.csv --csv")[1]))
    row = next(row for row in rows if row["station"] == "13")
    assert row["name"] == "'=[/b] :bike:"
    assert int(row["rentals"]) == sum(trip.origin == "13" for trip in TRIPS)


@pytest.mark.parametrize("command", ["import", "stations"])
def test_help_describes_the_files_without_python_types(bikeenv, command):
    text = bikeenv(f"{command} --help")[1]
    assert "FILE" in text.partition("\n\n")[0]
    assert "Parquet" in text
    assert "list[" not in text


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve town --json --travel-times absent.csv", "absent.csv: No such file"),
        ("solve commuter --json --travel-times absent.csv", "absent.csv: no such file"),
        (f"solve town --loads 1,{'9' * 5000}", "over 255 digits"),
        (f"loads commuter --seed={'9' * 400}", "over 255 digits"),
        (f"solve town --loads {'9' * 255}", "vehicle_loads[0]: must be from"),
    ],
    ids=range(5),
)
def test_a_flag_that_cannot_be_used_gets_a_message(bikeenv, command, message):
    assert message in bikeenv(command)[0]
