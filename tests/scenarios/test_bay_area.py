"""The real days that are built in."""

from pathlib import Path

import numpy as np
import pytest

from bikeenv import InputError, load_scenario
from bikeenv.scenarios.bay_area import counts_of
from bikeenv.scenarios.formats import builtin_files
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_experiments.jobs.experiment import load_experiment


@pytest.mark.parametrize(
    ("policy", "regret"), [("do-nothing", 169.85), ("half-full", 124.70), ("forecast", 35.95)]
)
def test_the_network_gives_the_published_figures(policy, regret):
    played = EpisodeSet(load_scenario("san-francisco-2014"), 660).play(make_policy(policy))
    assert played.regret.mean() == pytest.approx(regret, abs=0.005)


def test_a_station_has_its_trips_of_the_year_at_local_times():
    counts = load_scenario("caltrain-2014").demand.counts
    assert (counts.rentals.sum(), counts.returns.sum()) == (15_132, 15_333)
    hourly = counts_of("69", 60)
    assert hourly.rentals.sum() == 15_132 and hourly.rentals.sum(axis=0).argmax() == 8


@pytest.mark.real_data
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "scenarios": [
                {"trips": {"files": "trips.csv.gz", "stations": "stations.csv", "station": 82}}
            ]
        },
    ],
    ids=["network", "a station that opened late"],
)
def test_the_counts_are_what_the_importer_gives(data, changes):
    changes = changes | {"policies": ["oracle"]}
    own = load_experiment("bay-area-network", changes | {"data": str(data / "bay-area-2014")})
    built_in = load_experiment("bay-area-network", changes)
    assert own.sources and not built_in.sources and own.identity == built_in.identity


def write(counts, minutes=15):
    text = builtin_files()["caltrain-2014"].read_text().replace("bay-area-2014/69", counts)
    Path("mine.yaml").write_text(text.replace("epoch_minutes: 15", f"epoch_minutes: {minutes}"))
    return "mine.yaml"


@pytest.mark.parametrize(
    ("counts", "minutes", "message"),
    [
        ("bay-area-2014", 15, "bay-area-2014/ID for one station"),
        ("bay-area-2014/2", 15, "no station '2'"),
        ("bay-area-2014/69", 20, "multiple of 15"),
        ("bay-area-2014/69", 5, "multiple of 15"),
    ],
)
def test_what_the_counts_do_not_hold_is_refused(tmp_path, monkeypatch, counts, minutes, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        load_scenario(write(counts, minutes))


def test_the_name_hides_no_file_or_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bay-area-2014").mkdir()
    Path("bay-area-2014/69").write_text(counts_of("70").to_csv())
    with pytest.warns(UserWarning, match="your own"):
        counts = load_scenario(write("bay-area-2014/69")).demand.counts
    assert np.array_equal(counts.rentals, counts_of("70").rentals)
    with pytest.raises(InputError, match="trips.csv.gz does not exist"):
        load_experiment("bay-area-network", {"data": "bay-area-2014"})
