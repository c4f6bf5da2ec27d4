from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import bikeenv
from bikeenv import Costs, Counts, FixedDemand, InputError, NetworkScenario, RecordedDemand
from bikeenv.network.travel import late_stops, travel_minutes
from bikeenv.planning import best_routes
from bikeenv.planning.network_samples import NetworkSample
from networks import recorded_town, small_town


def mean_cost(scenario, split="train"):
    return np.mean([bikeenv.solve(p).cost for p in NetworkSample(scenario, split).problems()])


@pytest.mark.parametrize("costs", [Costs(), Costs(2, 1, 0.25)], ids=["free", "priced"])
def test_on_a_tiny_day_no_single_change_improves_the_route(costs):
    rng = np.random.default_rng(0)
    for _ in range(5):
        day = NetworkScenario(
            "day", [4] * 3, FixedDemand(rng.integers(-3, 4, (3, 6))), [4], [0, 2, 4], [0] * 3,
            [0] * 3, vehicle_loads=[1], initial_stocks=[2] * 3, costs=costs,
        )  # fmt: skip
        found = best_routes(day)
        assert found.visit_epochs == day.visit_epochs
        for route in product(range(3), repeat=3):
            if np.not_equal(route, found.visit_stations).sum() == 1:
                assert mean_cost(replace(day, visit_stations=route)) >= mean_cost(found)


def test_routes_keep_to_the_shift_and_can_be_driven():
    slow = np.full((4, 4), 30.0)
    slow[:2, 2:] = slow[2:, :2] = 500
    found = best_routes(small_town(), 2, hours="07:00-19:00", min_gap=120, travel_times=slow)
    assert set(found.visit_epochs) == {7, 9, 11, 13, 15, 17}
    assert not late_stops(found, slow)
    late = late_stops(small_town(), slow)
    assert len(late) == 10 and "Van 1 cannot reach 010 Hill by 08:00" in late[0]
    assert not late_stops(best_routes(small_town(), travel_times=slow), slow)


def test_more_vans_lose_less_on_held_out_days():
    costs = [mean_cost(best_routes(recorded_town(), vans), "test") for vans in range(3)]
    assert costs[0] > costs[1] > costs[2]


def test_test_days_do_not_reach_the_search():
    demand = recorded_town().demand
    counts, later = demand.counts, (demand.counts.dates >= demand.test_from)[:, None, None]
    other = Counts(counts.dates, np.where(later, 9, counts.rentals), counts.returns)
    changed = RecordedDemand(other, demand.validation_from, demand.test_from)
    routes = [best_routes(replace(recorded_town(), demand=own)) for own in (demand, changed)]
    assert routes[0].visit_stations == routes[1].visit_stations


def test_travel_times_come_from_positions_or_from_a_matrix(tmp_path):
    # A hundredth of a degree of latitude is 1.112 km.
    assert travel_minutes(small_town(), speed=13)[0, 1] == pytest.approx(6.672, abs=0.01)
    file = tmp_path / "minutes.csv"
    rows = ["from;d;Harbour;b;elsewhere;010", "hill;3;2;1,5;9;", "b;5;4;-;9;1", "c;7;0;6;9;2"]
    file.write_text("\n".join([*rows, "d;0;8;7;9;3"]))
    expected = [[0, 1.5, 2, 3], [1, 0, 4, 5], [2, 6, 0, 7], [3, 7, 8, 0]]
    assert travel_minutes(small_town(), file).tolist() == expected
    (titled := tmp_path / "titled.csv").write_bytes(b"Minutes by van\n\n" + file.read_bytes())
    assert travel_minutes(small_town(), titled).tolist() == expected
    for last, message in (("", "no row for station d"), ("d;0;soon;7;9;3", "line 5: 'soon'")):
        file.write_text("\n".join([*rows, last]))
        with pytest.raises(InputError, match=message):
            travel_minutes(small_town(), file)
