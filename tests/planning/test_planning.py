from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from bikeenv import Costs, Problem, RecordedDemand, Scenario, solve
from bikeenv.kernels.planning import costs_of_one_more_visit
from bikeenv.model.costs import whole_prices
from bikeenv.planning import assess, best_loads, best_schedules, marginal_savings
from brute_force import changed, optimal_loss, priced_problems, random_problems
from stations import invented_counts, recorded, with_other_days_from


def visited(problem, epochs, loads, capacity):
    vehicles = [capacity] * len(epochs)
    return changed(problem, visit_epochs=epochs, vehicle_loads=loads, vehicle_capacities=vehicles)


def test_best_loads_match_enumeration():
    for problem in random_problems(80, max_visits=3):
        choices = product(*(range(most + 1) for most in problem.vehicle_capacities))
        least = min(optimal_loss(changed(problem, vehicle_loads=loads)) for loads in choices)
        best = best_loads(problem)
        assert best.loss == least and best.held_out_loss is None
        assert optimal_loss(changed(problem, vehicle_loads=best.scenario.vehicle_loads)) == least


def test_marginal_savings_match_brute_force():
    for problem in random_problems(150):
        savings, loss = marginal_savings(problem), optimal_loss(problem)
        assert savings.dock == loss - optimal_loss(changed(problem, capacity=problem.capacity + 1))
        for visit, one in enumerate(np.eye(len(problem.visit_epochs), dtype=int)):
            roomier = changed(problem, vehicle_capacities=problem.vehicle_capacities + one)
            fuller = changed(roomier, vehicle_loads=problem.vehicle_loads + one)
            assert savings.room[visit] == loss - optimal_loss(roomier)
            assert savings.bike[visit] == loss - optimal_loss(fuller)


@pytest.mark.parametrize("load", [0, 1, 2, None])
@pytest.mark.slow
def test_the_best_times_for_one_day_match_enumeration(load):
    for problem in random_problems(40, max_epochs=7, max_visits=0):
        epochs = range(len(problem.net_flow))
        found = best_schedules(problem, min(3, len(epochs)), vehicle_capacity=2, vehicle_load=load)
        for count, best in enumerate(found):
            loads = list(product(range(3) if load is None else [load], repeat=count))
            plans = product(combinations(epochs, count), loads)
            least = min(optimal_loss(visited(problem, *plan, 2)) for plan in plans)
            own = best.scenario
            assert len(own.visit_epochs) == count
            assert best.loss == least
            assert optimal_loss(visited(problem, own.visit_epochs, own.vehicle_loads, 2)) == least


def test_many_days_are_scored_as_brute_force_scores_them():
    scenario = replace(recorded(), initial_stock=3, vehicle_loads=[2, 2, 2])
    days = [Problem(8, 3, flow) for flow in invented_counts().net_flow]

    def losses(epochs, rows):
        return [optimal_loss(visited(day, epochs, [2] * len(epochs), 5)) for day in days[rows]]

    found = best_schedules(scenario, 3)
    assert found[1].loss == pytest.approx(min(np.mean(losses([e], slice(42))) for e in range(12)))
    assert found[0].loss > found[1].loss > found[2].loss > found[3].loss
    assert found[3].loss <= assess(scenario).loss
    assert found[3].held_out_by_day.tolist() == losses(
        found[3].scenario.visit_epochs, slice(56, 70)
    )


def test_held_out_days_play_no_part_in_the_choice():
    for choose in (best_loads, lambda scenario: best_schedules(scenario, 3)[3]):
        own, other = choose(recorded()), choose(with_other_days_from("2023-02-13"))
        assert own.scenario.visit_epochs == other.scenario.visit_epochs
        assert (own.scenario.vehicle_loads, own.loss) == (other.scenario.vehicle_loads, other.loss)
        assert own.held_out_loss != other.held_out_loss
        assert own.loss < assess(recorded()).loss


def test_requests_that_cannot_be_met_are_explained():
    with pytest.raises(ValueError, match="visits: must be from 0 to 12"):
        best_schedules(recorded(), 13)
    with pytest.raises(ValueError, match="vehicle_capacity: there is no vehicle"):
        best_schedules(Problem(3, 1, [1, 2]), 1)
    demand = RecordedDemand(invented_counts(), "2024-01-01", "2024-01-01")
    with pytest.raises(ValueError, match="test split has no day"):
        assess(Scenario("s", 8, demand, [], []))


def test_one_more_visit_is_priced_as_the_solver_prices_it():
    for problem in priced_problems(300, max_visits=3):
        taken, horizon = problem.visit_epochs.tolist(), len(problem.net_flow)
        loads, (prices, unit) = [3, 0, 2, 1][: len(taken) + 1], whole_prices(problem.costs)
        day = (problem.capacity, np.array([problem.initial_stock]), np.array([problem.net_flow]))
        marks = np.bincount(problem.visit_epochs, minlength=horizon)
        quick = costs_of_one_more_visit(*day, marks, np.array([loads]), 3, prices)
        offsets = {
            round(unit * solve(visited(problem, sorted([*taken, e]), loads, 3)).cost) - quick[e]
            for e in set(range(horizon)) - set(taken)
        }
        assert len(offsets) <= 1


def test_one_days_best_times_within_a_shift_match_enumeration():
    for problem in priced_problems(150, max_epochs=8, max_visits=0):
        if len(problem.net_flow) < 5:
            continue
        day = replace(Scenario.from_problem(problem), epoch_minutes=60)
        options = {"vehicle_capacity": 3, "vehicle_load": 1, "hours": "1-7", "min_gap": 150}
        for count, best in enumerate(best_schedules(day, 2, **options)):
            plans = combinations(range(1, min(7, len(problem.net_flow))), count)
            plans = [plan for plan in plans if (np.diff(plan) >= 3).all()]
            assert best.scenario.visit_epochs in plans
            assert best.cost == min(solve(visited(problem, p, [1] * count, 3)).cost for p in plans)


def test_many_days_keep_to_the_shift_even_when_it_is_full():
    found = best_schedules(recorded(), 4, hours="06:00-20:00", min_gap=240)
    assert found[4].scenario.visit_epochs == (3, 5, 7, 9)
    for epochs in (best.scenario.visit_epochs for best in found):
        assert set(epochs) <= set(range(3, 10)) and (np.diff(epochs) >= 2).all()
    with pytest.raises(ValueError, match="only 4 fit"):
        best_schedules(recorded(), 5, hours="06:00-20:00", min_gap=240)


def test_plans_follow_the_prices():
    # Only rentals count, so vans come full and a free place is worth nothing.
    scenario = replace(recorded(), costs=Costs(2, 0, 0.5))
    assert best_loads(scenario).scenario.vehicle_loads[:2] == (5, 5)
    assert not marginal_savings(scenario).room.any()
    day = Problem(4, 0, [0, -3], [0], [2], [2], costs=Costs(2, 0, 0.5))
    assert (assess(day).loss, assess(day).cost) == (1, 3)
    assert marginal_savings(day).bike.tolist() == [1.5]
