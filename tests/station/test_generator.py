import numpy as np

from bikeenv import generate_station, load_scenario, save_scenario


def test_a_seed_gives_one_station_which_can_be_saved(tmp_path):
    save_scenario(generate_station(4), tmp_path / "station.yaml")
    saved, again = load_scenario(tmp_path / "station.yaml"), generate_station(4)
    assert (saved.capacity, saved.visit_epochs) == (again.capacity, again.visit_epochs)
    assert np.array_equal(saved.demand.counts.net_flow, again.demand.counts.net_flow)


def test_stations_differ_as_widely_as_is_stated():
    stations = [generate_station(seed) for seed in range(120)]
    assert {len(station.visit_epochs) for station in stations} == set(range(1, 13))
    docks = [station.capacity for station in stations]
    assert 8 <= min(docks) <= 10 and 50 <= max(docks) <= 60
    totals = np.array([station.demand.counts.rentals.sum(axis=1) for station in stations])
    assert totals.mean(axis=1).max() > 30 * totals.mean(axis=1).min()
    # Drift and bad days make daily totals vary far more than Poisson counts would.
    assert np.median(totals.var(axis=1) / totals.mean(axis=1)) > 3
