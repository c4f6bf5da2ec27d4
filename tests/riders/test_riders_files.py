"""The files of Riders-v0, its built-in cities, and importing trips for it."""

from dataclasses import replace

import numpy as np
import pytest

from bikeenv import InputError, RidersEnv, load_scenario, save_scenario
from bikeenv.scenarios import bay_area
from bikeenv.trips import import_network
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_experiments import run
from commands import bikeenv
from networks import recorded_riders

TWO_STATIONS = """
version: 4
days: 2
stop_minutes: 3
bike_minutes: 1
stations: [{name: Hill, capacity: 10}, {name: Harbour, capacity: 8, initial_stock: 2}]
travel_minutes: [[0, 7], [9.5, 0]]
vehicles:
  - {capacity: 6, load: 0, start: Hill, shift: "22:00-06:00"}
demand:
  kind: trips
  trips:
    - [480, 492, Hill, Harbour]
    - [1930, 1951, null, Hill]
"""


def loaded(folder, text):
    (folder / "city.yaml").write_text(text)
    return load_scenario(folder / "city.yaml")


def test_fixed_trips_are_read_and_written(tmp_path):
    save_scenario(loaded(tmp_path, TWO_STATIONS), tmp_path / "again.yaml")
    city = load_scenario(tmp_path / "again.yaml")
    assert city.demand.trips.tolist() == [[480, 492, 0, 1], [1930, 1951, -1, 0]]
    env = RidersEnv(city)
    env.reset(seed=0)
    minutes = [env.step([4, 1])[4]["minute"] for _ in range(2)]
    assert minutes == [0, 3 + 2 + 7] and city.vehicle_shifts == ((1320, 360),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("492", "480", r"line 12: trips\[0\]: must end after"),
        ("Hill, Harbour]", "Hill, Habour]", r"line 12: trips\[0\]: there is no station"),
        ("null, Hill", "null, null", "line 12.*both ends"),
        ("null, Hill", "Hill", "line 12"),
        ("22:00", "06:00", "line 9.*is empty"),
        ("days: 2", "days: 1", "line 12.*Raise `days`"),
        ("days: 2", "days: 2\nwalk_metres: 50", "walk_metres: needs every station's position"),
        ("kind: trips", "kind: trip", "demand.kind"),
    ],
)
def test_a_bad_file_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, TWO_STATIONS.replace(old, new))


def test_recorded_trips_read_the_same_after_a_spreadsheet(tmp_path):
    save_scenario(recorded_riders(), tmp_path / "city.yaml")
    file = tmp_path / "city.trips.csv"
    text = file.read_text().replace(",010", ",10").replace(",", ";").replace("T", " ")
    file.write_text("\ufeff" + text.replace(":00;", ";") + ";;;\n", newline="\r\n")
    trips = load_scenario(tmp_path / "city.yaml").demand.log.trips
    assert np.array_equal(trips, recorded_riders().demand.log.trips)
    file.write_text(text.replace(";b", ";e", 1))
    with pytest.raises(InputError, match=r"line \d+: a station is not in the scenario"):
        load_scenario(tmp_path / "city.yaml")


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ("2024-05-08, 2024-05-01", "must not end before"),
        ("2024-05-02, 2024-05-08", "on 2024-05-01"),
    ],
)
def test_dates_that_do_not_fit_the_trips_are_named(tmp_path, span, message):
    rows = "start_time,end_time,start_station,end_station\n2024-05-01 08:00,2024-05-01 08:09,A,\n"
    (tmp_path / "trips.csv").write_text(rows)
    city = "version: 4\nstations: [{name: A, capacity: 5}]\n"
    city += "vehicles: [{capacity: 2, start: A, shift: '06:00-20:00'}]\n"
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, f"{city}demand: {{kind: sampled, trips: trips.csv, dates: [[{span}]]}}")


def download(folder, days=4):
    rows = [
        ("01 08:00:10", "01 08:00:50", "A", "B"),
        ("01 23:50:00", "02 00:10:00", "B", "A"),
        ("02 02:50:00", "02 02:10:00", "A", "B"),
        ("02 09:00:00", "02 09:20:00", "A", "far"),
        ("02 10:00:00", "02 10:30:00", "far", "B"),
        ("02 11:00:00", "02 11:30:00", "far", "far"),
        *(
            (f"{day:02} 12:{i:02}:00", f"{day:02} 13:00:00", "A", "B")
            for day in range(1, days + 1)
            for i in range(9)
        ),
    ]
    lines = [f"2024-01-{start},2024-01-{end},{one},{other}" for start, end, one, other in rows]
    (folder / "trips.csv").write_text(
        "\n".join(["started_at,ended_at,start_station_id,end_station_id", *lines])
    )
    (folder / "stations.csv").write_text("station_id,capacity,lat,lon\nA,9,50,8\nB,9,50.01,8\n")


def test_an_import_keeps_each_trip(tmp_path):
    download(tmp_path)
    found = import_network(
        tmp_path / "trips.csv", tmp_path / "stations.csv", named=["A", "B"], keep_trips=True
    )
    odd = [trip for trip in found.trips.trips.tolist() if trip[1] % 1440 != 13 * 60]
    assert odd == [
        [480, 481, 0, 1],
        [1430, 1450, 1, 0],
        [1610, 1611, 0, 1],
        [1980, 2000, 0, -1],
        [2040, 2070, -1, 1],
    ]


@pytest.mark.slow
def test_an_imported_city_goes_to_a_report(tmp_path):
    download(tmp_path, days=9)
    bikeenv(
        "import",
        "trips.csv",
        "--network",
        "--riders",
        "--stations",
        "stations.csv",
        "--out",
        "city",
        cwd=tmp_path,
    )
    results = run(
        tmp_path / "city/experiment.yaml",
        tmp_path / "run",
        overrides={
            "training.steps": 200,
            "training.evaluations": 1,
            "training.validation_episodes": 2,
        },
    )
    assert "learned-beam" in results.summary["policy"]
    idle = results.summary.filter(policy="do-nothing").row(0, named=True)
    assert idle["lost_per_day"] == pytest.approx(
        idle["stockouts_per_day"] + idle["surplus_per_day"]
    )
    assert 0 < idle["served_share"] < 1 and idle["minutes_driven_per_day"] == 0
    page = (tmp_path / "run/report.html").read_text("utf-8").lower()
    assert "trips served" in page and "regret" not in page and "oracle" not in page


def test_the_built_in_trips_have_the_built_in_rentals():
    city = load_scenario("san-francisco-2014-riders")
    assert np.array_equal(city.demand.counts.rentals, bay_area.counts_of(city.station_ids).rentals)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "monday", "figures"),
    [
        ("san-francisco-2014-riders", "2014-06-30", (230, 116)),
        ("bergen-2024-riders", "2024-04-01", (164, 43)),
    ],
)
def test_the_baselines_come_near_a_prototypes_figures(name, monday, figures):
    city, first = load_scenario(name), np.datetime64(monday)
    demand = city.demand.changed(validation_from=first, test_from=first + 91)
    city = replace(city, demand=demand, initial_stocks=[docks // 2 for docks in city.capacities])
    episodes = EpisodeSet(city, 13, "validation")
    lost = [episodes.play(make_policy(p)).loss.mean() / 7 for p in ("do-nothing", "half-full")]
    assert lost == pytest.approx(figures, rel=0.1)
