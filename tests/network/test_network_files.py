from dataclasses import replace

import numpy as np
import pytest

import bikeenv
from bikeenv import Costs, InputError
from bikeenv.inputs.yaml_json import dump_yaml
from network_brute_force import random_networks
from networks import recorded_town, small_town

TYPED = """\
epoch_minutes: 60
stations:
  - {id: 030, name: Old Mill, capacity: 6, initial_stock: 2}
  - {name: Harbour, capacity: 8}
vehicles:
  - capacity: 5
    route:
      - {at: 01:00, station: old  mill}
      - {at: 2:30, station: Harbour}
  - capacity: 4
    load: 4
    route:
      01:15: harbour
      02:00: 030
demand: {kind: fixed, net_flow: [[0, 1, 2], [3, 4, 5]]}
"""


def load(tmp_path, text):
    (tmp_path / "typed.yaml").write_text(text)
    return bikeenv.load_scenario(tmp_path / "typed.yaml")


def test_routes_are_written_with_clock_times_and_ids_or_names(tmp_path):
    scenario = load(tmp_path, TYPED)
    assert scenario.station_ids == ("030", "Harbour")
    assert [scenario.visit_label(i) for i in range(4)] == ["01:00", "01:15", "02:00", "02:30"]
    assert scenario.visit_epochs == (1, 1, 2, 2)
    assert (scenario.visit_stations, scenario.visit_vehicles) == ((0, 1, 0, 1), (0, 1, 1, 0))
    assert (scenario.initial_stocks, scenario.vehicle_loads) == ((2, None), (None, 4))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("station: Harbour", "station: Harbor", r"line 9: .*route\[1\].station: .*'Harbour'"),
        ("at: 2:30", "at: 0:30", r"line 9: .*earlier than the stop before"),
        ("at: 2:30", "at: 3:00", r"line 9: .*ends at 03:00"),
        ("01:15: harbour", "01:15: 030", r"vehicles\[1\].route\[0\]: .*in the same epoch"),
        ("load: 4", "load: 5", r"line 11: vehicles\[1\].load: 5 is more"),
        ("initial_stock: 2", "initial_stock: 7", r"line 3: stations\[0\].initial_stock"),
        ("{name: Harbour", "{id: 030, name: Harbour", r"line 4: stations\[1\].id: .*twice"),
        (", [3, 4, 5]", "", "demand: is that of a network of 1"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, TYPED.replace(old, new))


@pytest.mark.parametrize("scenario", [small_town(), recorded_town()], ids=["sampled", "recorded"])
def test_a_saved_network_plays_the_same_episodes(tmp_path, scenario):
    scenario = replace(scenario, costs=Costs(2, 1, 0.5), station_ids=["010", "=b", "c, d", "-4"])
    bikeenv.save_scenario(scenario, tmp_path / "saved.yaml")
    loaded = bikeenv.load_scenario(tmp_path / "saved.yaml")
    envs = [bikeenv.NetworkEnv(own, split="test") for own in (scenario, loaded)]
    assert np.array_equal(*(env.reset(seed=3)[0] for env in envs))
    assert envs[0].problem == envs[1].problem
    assert (loaded.station_ids, loaded.station_names) == (
        scenario.station_ids,
        scenario.station_names,
    )
    assert np.array_equal(loaded.positions, scenario.positions)


def test_problems_keep_their_order_of_visits_in_files_of_both_kinds(tmp_path):
    for i, problem in enumerate(random_networks(40, seed=2)):
        (tmp_path / "problem.yaml").write_text(dump_yaml(problem.to_dict()))
        bikeenv.save_scenario(bikeenv.load_scenario(problem), tmp_path / f"{i}.yaml")
        assert bikeenv.load_problem(tmp_path / "problem.yaml") == problem
        assert bikeenv.load_problem(tmp_path / f"{i}.yaml") == problem


def test_counts_keep_quiet_days_and_survive_a_spreadsheet(tmp_path):
    demand = recorded_town().demand
    busy = (np.arange(42) != 5)[:, None, None] & (np.arange(4) != 2)[:, None]
    counts = replace(
        demand.counts, rentals=demand.counts.rentals * busy, returns=demand.counts.returns * busy
    )
    quiet = bikeenv.RecordedDemand(counts, demand.validation_from, demand.test_from)
    bikeenv.save_scenario(replace(recorded_town(), demand=quiet), tmp_path / "town.yaml")
    file = tmp_path / "town.counts.csv"
    text = file.read_text()
    file.write_text(text.replace("010,", "10,").replace(",", ";").replace("T", " "), "utf-16")
    read = bikeenv.load_scenario(tmp_path / "town.yaml").demand.counts
    assert all(np.array_equal(getattr(read, n), getattr(counts, n)) for n in vars(counts))
    for changed, message in (
        (text + text.splitlines()[-1], "is listed twice"),
        (text.replace("\nb,", "\nx,"), "no rows for station 'b'"),
    ):
        file.write_text(changed)
        with pytest.raises(InputError, match=message):
            bikeenv.load_scenario(tmp_path / "town.yaml")


def test_a_row_of_a_mistyped_station_is_read_or_pointed_out(tmp_path):
    bikeenv.save_scenario(recorded_town(), tmp_path / "town.yaml")
    file = tmp_path / "town.counts.csv"
    text = file.read_text()
    file.write_text(text.replace("\nb,", "\nB,", 5))
    read = bikeenv.load_scenario(tmp_path / "town.yaml").demand.counts
    assert np.array_equal(read.net_flow, recorded_town().demand.counts.net_flow)
    file.write_text(text.replace("\nb,", "\nbb,", 5))
    with pytest.warns(UserWarning, match="left out, such as 'bb'"):
        bikeenv.load_scenario(tmp_path / "town.yaml")
