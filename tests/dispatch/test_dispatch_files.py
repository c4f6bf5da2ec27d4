"""Dispatch scenarios: their files, their refusals, and invented cities."""

import zlib
from dataclasses import replace

import numpy as np
import pytest

import bikeenv
from bikeenv import DispatchEnv, InputError, generate_city, load_scenario, save_scenario
from networks import small_dispatch, small_town

TWO_STATIONS = """\
version: 3
name: two-stations
epoch_minutes: 240
stop_minutes: 10
stations: [{name: Hill, capacity: 10}, {name: Harbour, capacity: 8, initial_stock: 2}]
travel_minutes: [[0, 7], [9.5, 0]]
vehicles:
  - {capacity: 6, load: 0, start: Hill, shift: "06:00-20:00"}
demand: {kind: fixed, net_flow: [[0, -4, -6, 0, 5, 1], [0, 4, 6, 0, -5, -1]]}
"""


def read(tmp_path, old="", new=""):
    (tmp_path / "city.yaml").write_text(TWO_STATIONS.replace(old, new), "utf-8")
    return load_scenario(tmp_path / "city.yaml")


@pytest.mark.parametrize("shift", ['"06:00-20:00"', "06:00-20:00", "6-20", "6:00 – 20:00"])
def test_a_file_with_a_shift_is_dispatch(tmp_path, shift):
    env = DispatchEnv(read(tmp_path, '"06:00-20:00"', shift))
    env.reset(seed=0)
    assert [env.step([6, to])[4]["minute"] for to in (1, 0, 1, 1)] == [360, 377, 480, 497]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("start: Hill", "start: Hil", r"line 8: vehicles\[0\].start: there is no station.*Hill"),
        ("start: Hill, ", "", r"vehicles\[0\].start: is missing"),
        ("06:00-20:00", "06:00-06:00", r"line 8: vehicles\[0\].shift: 06:00-06:00 is empty"),
        ("06:00-20:00", "22:00-06:00", "through midnight"),
        ("06:00-20:00", "06:00-25:00", "after the episode does"),
        ("06:00-20:00", "", "write the hours as"),
        ("[[0, 7], [9.5, 0]]", "[[0, 7, 1], [9.5, 0, 1]]", "travel_minutes: give 2 x 2"),
        ("demand:", "  - {capacity: 6, route: []}\ndemand:", "line 9.*cannot be mixed with shifts"),
        ("stop_minutes: 10", "stop_minutes: 0.5", "line 4: stop_minutes: must be from 1"),
        ("stop_minutes: 10", "stop_minutes: true", "must be a number"),
        ("epoch_minutes: 240\n", "", "need a clock"),
        ("load: 0", "load: 7", r"vehicles\[0\].load: 7 is more"),
        ("\n  - {capacity: 6", " []\n#", "vehicles: their number: must be from 1"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, old, new)


def test_a_file_may_take_its_city_from_a_network(tmp_path):
    save_scenario(small_town(), tmp_path / "routes.yaml")
    vans = "vehicles: [{capacity: 3, start: old mill, shift: 7-9}]"
    (tmp_path / "free.yaml").write_text(f"network: routes.yaml\n{vans}")
    city = load_scenario(tmp_path / "free.yaml")
    assert (city.name, city.vehicle_starts, city.capacities) == ("free", (1,), (8, 6, 8, 6))
    for name in ("free.yaml", "commuter", "nothing"):
        (tmp_path / "free.yaml").write_text(f"network: {name}\n{vans}")
        with pytest.raises(InputError, match="line 1: network"):
            load_scenario(tmp_path / "free.yaml")


def test_a_networks_vans_work_the_span_of_their_routes():
    city = DispatchEnv(small_town()).batch.scenario
    assert (city.vehicle_starts, city.vehicle_shifts) == ((2, 3), ((360, 1140), (360, 1200)))
    with pytest.raises(InputError, match="needs a clock"):
        DispatchEnv(replace(small_town(), epoch_minutes=None))
    with pytest.raises(InputError, match="bikeenv/Dispatch-v0"):
        bikeenv.NetworkEnv(small_dispatch())


@pytest.mark.parametrize("size", [{"stations": 10_001}, {"vehicles": 501}, {"stations": 0}])
def test_a_city_past_the_limits_is_refused(size):
    with pytest.raises(InputError, match="their number"):
        generate_city(0, **size)


def test_invented_cities_have_commuters_and_mixed_stations():
    for seed in range(8):
        city = generate_city(seed, stations=60, vehicles=3)
        flow = city.demand.returns - city.demand.rentals
        assert np.corrcoef(flow[:, 24:44].sum(axis=1), flow[:, 60:80].sum(axis=1))[0, 1] < -0.2
        assert abs(flow.sum()) < 0.02 * city.demand.rentals.sum()
        assert len(set(city.capacities)) > 8 and len(set(city.vehicle_starts)) == 3
    assert len(generate_city(1, stations=1, vehicles=2).capacities) == 1


def test_the_metropolis_never_changes():
    city = load_scenario("metropolis")
    numbers = (1000 * city.demand.rentals, 1000 * city.demand.returns, *city.fleet)
    assert (len(city.capacities), len(city.vehicle_capacities)) == (300, 8)
    assert zlib.crc32(np.rint(np.concatenate(numbers, None)).astype("<i8").data) == 2658091332
