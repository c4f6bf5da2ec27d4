from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import bikeenv
from bikeenv import Costs, Counts, FixedDemand, InputError, NetworkScenario, RecordedDemand
from bikeenv.network.travel import late_stops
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
    assert not late_stops(found)
    assert found.travel_minutes[0].tolist() == [0, 30, 500, 500]
    late = late_stops(replace(small_town(), travel_minutes=slow))
    assert len(late) == 10 and "Van 1 cannot reach 010 Hill by 08:00" in late[0]
    assert not late_stops(best_routes(small_town(), travel_times=slow))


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


def test_routes_remember_the_last_day_that_their_search_saw():
    found = best_routes(recorded_town(), 1)
    assert found.routes_searched_until == "2024-02-04"
    earlier = found.demand.changed(validation_from="2024-01-15", test_from="2024-01-22")
    assert best_routes(replace(found, demand=earlier)).routes_searched_until == "2024-02-04"
    anew = best_routes(replace(found, demand=earlier), min_gap=240)
    assert anew.routes_searched_until == "2024-01-21"
    assert best_routes(small_town(), 1).routes_searched_until is None


def test_a_station_without_a_position_is_not_free_to_reach():
    town = replace(small_town(), positions=[*small_town().positions[:3], (None, None)])
    with pytest.warns(UserWarning, match="no position, and get a typical drive of 6 minutes: d "):
        best_routes(town, 1)


def test_no_route_calls_at_a_station_that_has_closed():
    town = recorded_town()
    counts = town.demand.counts
    is_open = (np.arange(42)[:, None] < [30, 42, 30, 42])[:, :, None]
    counts = Counts(counts.dates, counts.rentals * is_open, counts.returns * is_open)
    town = replace(town, demand=town.demand.changed(counts=counts))
    assert set(best_routes(town).visit_stations) == {1, 3}
    with pytest.raises(InputError, match="only 2 station.* still open"):
        best_routes(town, 3, min_gap=240)
