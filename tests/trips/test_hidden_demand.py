"""Hidden demand, in a city whose true trips are known."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import bikeenv
from bikeenv import InputError
from bikeenv.trips import import_network, import_station
from bikeenv_agents import make_policy
from commands import bikeenv as command

FIRST, WEEKS = np.datetime64("2024-03-11"), 4


def true_trips():
    """Commuters ride from A and B to C and D in the morning, and back. Others ride at random."""
    rng, trips = np.random.default_rng(0), []
    for day in range(7 * WEEKS):
        for count, hour, spread, origins, ends in (
            (32, 8, 1, [0, 0, 1], [2, 2, 3]),
            (28, 17, 1, [2, 2, 3], [0, 0, 1]),
            (60, 13, 4, range(5), range(5)),
        ):
            starts = 1440 * day + (60 * rng.normal(hour, spread, count)).clip(0, 1400).astype(int)
            stations = rng.choice(origins, count), rng.choice(ends, count)
            trips.append(np.column_stack([starts, starts + rng.integers(4, 15, count), *stations]))
    return bikeenv.TripLog(FIRST + np.arange(7 * WEEKS), np.vstack(trips), 5)


def recorded(folder, docks):
    positions = [[60, 10], [60.002, 10], [60.02, 10], [60.022, 10], [60.01, 10.01]]
    stations = [
        {"name": name, "capacity": docks, "latitude": north, "longitude": east}
        for name, (north, east) in zip("ABCDE", positions, strict=True)
    ]
    city = {
        "version": 4,
        "days": 7,
        "stations": stations,
        "vehicles": [{"capacity": 2, "start": "A", "shift": "11:00-14:00"}],
        "demand": {"kind": "trips", "trips": [[0, 1, "A", "B"]]},
    }
    end = FIRST + 7 * WEEKS
    (file := folder / "city.json").write_text(json.dumps(city))
    city = replace(bikeenv.load_scenario(file), demand=bikeenv.RecordedTrips(TRUTH, end, end))
    env, policy = bikeenv.RidersEnv(city), make_policy("half-full")
    for week in range(WEEKS):
        seen, ended = env.reset(seed=week, options={"day": week})[0], False
        while not ended:
            seen, _, ended, *_ = env.step(policy(seen, env))
        env.save_records(folder)
    return folder


pytestmark = pytest.mark.slow
TRUTH = true_trips()


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("city"), 16)


@pytest.fixture(scope="module")
def log(city):
    return pl.read_csv(city / "status/*.csv", try_parse_dates=True)


@pytest.fixture(scope="module")
def clean(city):
    return imported(city, city / "status")


def imported(city, history, **options):
    if isinstance(history, pl.DataFrame):
        history.write_csv(history := city / "changed.csv")
    files = city / "trips", city / "stations.csv"
    return import_network(
        *files, named=["A", "B", "C", "D", "E"], status_history=history, **options
    )


def error(found):
    wrong = (found.counts.net_flow - TRUTH.counts(15).net_flow).mean(axis=0)
    return np.abs(wrong.reshape(5, 24, 4).sum(axis=2)).mean()


def same(one, other):
    sides = ("rentals", "returns")
    return all(np.array_equal(getattr(one.counts, s), getattr(other.counts, s)) for s in sides)


@pytest.mark.parametrize("minutes", [5, 20])
def test_the_estimate_comes_near_the_truth(city, log, minutes):
    served = imported(city, None)
    found = imported(city, log.filter(pl.col("time").dt.minute() % minutes == 0))
    assert served.counts.rentals.sum() < 0.93 * len(TRUTH.trips)
    assert error(found) < 0.6 * error(served)
    for side in (found.counts.rentals, found.counts.returns):
        assert side.sum() == pytest.approx(len(TRUTH.trips), rel=0.03)
    assert found.hidden["added"].sum() == found.counts.rentals.sum() - served.counts.rentals.sum()


def test_a_city_that_was_never_empty_or_full_is_left_as_it_was(tmp_path):
    roomy = recorded(tmp_path, 250)
    found = imported(roomy, roomy / "status")
    assert found.hidden["logged"].min() > 0.99
    assert same(found, imported(roomy, None))


def test_the_records_of_a_city_with_only_rates_can_be_imported(tmp_path):
    env = bikeenv.RidersEnv("town-dispatch")
    env.reset(seed=0)
    while not env.step(env.batch.action_for(0)[0])[2]:
        pass
    env.save_records(tmp_path)
    files = tmp_path / "trips", tmp_path / "stations.csv"
    assert import_network(*files, status_history=tmp_path / "status").hidden["added"].sum() > 0


def test_the_seed_decides_the_estimate(city, clean):
    assert same(imported(city, city / "status"), clean)
    assert not same(imported(city, city / "status", seed=1), clean)


def test_later_days_change_no_estimate(city, clean):
    files = sorted((city / "trips").iterdir())[:2], city / "stations.csv"
    early = import_network(*files, named=list("ABCDE"), status_history=city / "status")
    assert np.array_equal(early.counts.rentals, clean.counts.rentals[:14])
    assert np.array_equal(early.counts.returns, clean.counts.returns[:14])


@pytest.mark.parametrize("fault", ["gap", "closed", "no docks"])
def test_what_is_not_known_is_never_empty(city, log, fault):
    week = pl.col("time").dt.day().is_between(18, 24) & (pl.col("time").dt.month() == 3)
    zero = {"bikes_available": pl.when(week).then(0).otherwise("bikes_available")}
    changed = {
        "gap": log.filter(~week),
        "closed": log.with_columns(**zero, is_renting=~week),
        "no docks": log.with_columns(**zero, docks_available=pl.col("docks_available") * ~week),
    }[fault]
    found, served = imported(city, changed), imported(city, None)
    assert found.hidden["logged"].to_numpy() == pytest.approx(0.75, abs=0.01)
    assert np.array_equal(found.counts.rentals[7:14], served.counts.rentals[7:14])
    assert found.counts.rentals[14:].sum() > served.counts.rentals[14:].sum()


def test_a_frozen_report_is_not_believed(city, log):
    week = (pl.col("station_id") == "A") & (pl.col("time") >= (FIRST + 21).item())
    found = imported(city, log.with_columns(pl.col("bikes_available") * ~week))
    assert found.hidden["logged"][0] == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("lag", ["-1m", "2m", "7m"])
def test_a_feed_that_lags_gives_the_same_estimate(city, log, clean, lag):
    found = imported(city, log.with_columns(pl.col("time").dt.offset_by(lag)))
    assert found.hidden["added"].to_list() == clean.hidden["added"].to_list()


@pytest.mark.parametrize("station", range(4))
def test_one_stations_own_log_gives_about_the_same_estimate(city, log, clean, station):
    alone = imported(city, log.filter(pl.col("station_id") == "ABCD"[station])).hidden["added"]
    assert alone[station] == pytest.approx(clean.hidden["added"][station], rel=0.4, abs=10)


def test_a_station_that_the_log_lacks_gains_no_rentals(city, log):
    found = imported(city, log.filter(pl.col("station_id") != "A"))
    assert found.hidden.row(0, named=True)["logged"] == found.hidden["added"][0] == 0
    assert found.hidden["added"].sum() > 0


def test_a_log_in_utc_is_corrected_across_a_change_of_the_clocks(city, log, clean):
    local = pl.col("time").dt.replace_time_zone("Europe/Oslo", non_existent="null")
    utc = log.with_columns(local.dt.convert_time_zone("UTC")).drop_nulls()
    bare = imported(city, utc.with_columns(pl.col("time").dt.replace_time_zone(None)))
    assert any("moved by +1 or +2 hours" in note for note in bare.notes)
    for found in (bare, imported(city, utc, timezone="Europe/Oslo")):
        assert error(found) == pytest.approx(error(clean), rel=0.05)


def test_the_log_of_other_days_or_stations_is_refused(city, log):
    shuffled = log.with_columns(pl.col("bikes_available", "docks_available").shuffle(0))
    for changed, message in (
        (shuffled, "do not fall when the trips rent"),
        (log.with_columns(pl.col("time").dt.offset_by("1y")), "log of those days"),
        (log.with_columns(pl.col("station_id") + "x"), "none of its stations"),
        (log.with_columns(docks_available=16), "the stations' sizes"),
        (log.drop("time"), "needs the columns"),
        (log.with_columns(pl.col("time").dt.date()), "too few to check its clock"),
        (log.with_columns(time=pl.lit("15:00.0")), "no readable time"),
        (log.with_columns(is_renting=pl.lit("WAHR")), "flags as 0 or 1"),
    ):
        with pytest.raises(InputError, match=message):
            imported(city, changed)


def test_every_shape_of_a_log_reads_alike(city, log, clean, tmp_path):
    names = ("stationid", "timestamp", "nbBikes", "nbEmptyDocks")
    log.rename(dict(zip(log.columns, names, strict=True))).write_parquet(tmp_path / "a.parquet")
    saved = log.reverse().write_csv(separator=";", datetime_format="%d.%m.%Y %H:%M")
    (tmp_path / "b.csv").write_text(saved.replace("\n", "\r\n") + ";;;\r\n", "utf-8-sig")
    assert same(imported(city, tmp_path / "a.parquet"), clean)
    assert same(imported(city, tmp_path / "b.csv"), clean)
    changes = log.filter(pl.col("bikes_available").diff().over("station_id").ne_missing(0))
    found = imported(city, changes)
    assert found.hidden["added"].sum() == pytest.approx(clean.hidden["added"].sum(), rel=0.1)


def test_a_folder_of_feeds_reads_like_a_table(city, log, tmp_path):
    days = log.filter(pl.col("time").dt.minute() % 20 == 0, pl.col("time") < (FIRST + 4).item())
    days = days.rename({name: f"num_{name}" for name in log.columns[2:]})
    for (second,), rows in days.group_by(pl.col("time").dt.epoch("s")):
        feed = {"last_updated": second, "data": {"stations": rows.drop("time").to_dicts()}}
        (tmp_path / f"{second}.json").write_text(json.dumps(feed))
    (tmp_path / "failed.json").write_text("<html>502 Bad Gateway</html>")
    (tmp_path / "empty.json").touch()
    found = imported(city, tmp_path)
    assert found.hidden["added"].sum() > 0
    assert same(found, imported(city, days))


def test_a_station_that_is_nearly_always_empty_at_some_hour_is_named(city, log):
    night = (pl.col("station_id") == "E") & (pl.col("time").dt.hour() < 4)
    found = imported(city, log.with_columns(pl.col("bikes_available") * ~night))
    assert any("borrowed" in note and note.endswith("E.") for note in found.notes)
    assert found.counts.rentals[:, 4, :16].mean() < 0.1


def test_one_station_gets_the_same_estimate_as_in_its_network(city, clean):
    options = {"status_history": city / "status", "stations": city / "stations.csv"}
    found = import_station(city / "trips", "A", **options)
    assert np.array_equal(found.counts.net_flow, clean.counts.net_flow[:, 0])


def test_a_table_of_counts_gains_rentals_and_returns(city, tmp_path):
    served = import_station(city / "trips", "A").counts
    (tmp_path / "counts.csv").write_text(served.to_csv())
    found = import_station(tmp_path / "counts.csv", "A", status_history=city / "status")
    assert found.counts.rentals.sum() > served.rentals.sum()
    assert found.counts.returns.sum() > served.returns.sum()


@pytest.mark.parametrize("kind", ["--station A", "--network --dispatch", "--network --riders"])
def test_the_scenario_and_its_report_say_that_they_hold_estimates(city, tmp_path, kind):
    from bikeenv_experiments import run

    files = (city / "trips", "--stations", city / "stations.csv", "--out", tmp_path / "out")
    said = command("import", *files, *kind.split(), "--status-history", city / "status")
    assert "That includes an estimate" in said
    assert (tmp_path / "out/hidden_demand.png").stat().st_size
    scenario = tmp_path / "out/scenario.yaml"
    assert bikeenv.load_scenario(scenario).demand.estimated
    config = {"scenarios": [str(scenario)], "policies": ["half-full"]}
    run(config, tmp_path / "run", overrides={"evaluation.episodes": 4})
    assert "estimate" in (tmp_path / "run/report.html").read_text()
