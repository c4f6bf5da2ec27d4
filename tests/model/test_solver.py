import copy
import dataclasses
import pickle

import numpy as np
import pytest

from bikeenv import Problem, simulate, solve, solve_many
from bikeenv.reference import global_backward, solve_milp, vehicle_intervention
from brute_force import (
    action_value,
    all_plans,
    changed,
    feasible,
    optimal_loss,
    play,
    random_problems,
)

EXAMPLE = Problem(10, 5, [0, 1, -8, -4], [0, 2], [4, 1], [6, 3])
PROBLEMS = random_problems(1500)


def test_worked_example():
    solution = solve(EXAMPLE)
    assert solution.interventions.tolist() == [4, 1]
    assert (solution.loss, solution.systemic_loss) == (1, 0)
    assert simulate(EXAMPLE).loss == 6
    played = simulate(EXAMPLE, [4, 1])
    assert played.stock.tolist() == [9, 10, 3, 0]
    assert played.stockout.tolist() == [0, 0, 0, 1]
    assert played.surplus.tolist() == [0, 0, 0, 0]


def test_simulate_matches_plain_python():
    rng = np.random.default_rng(1)
    for problem in PROBLEMS:
        plan = [rng.choice(feasible(problem, i)) for i in range(len(problem.visit_epochs))]
        played = simulate(problem, plan)
        losses = played.surplus + played.stockout
        assert (played.stock.tolist(), losses.tolist()) == play(problem, plan)


@pytest.mark.parametrize("strategy", ["late", "soon"])
def test_solver_matches_brute_force(strategy):
    for problem in PROBLEMS:
        solution = solve(problem, strategy)
        assert solution.loss == optimal_loss(problem)
        assert simulate(problem, solution.interventions).loss == solution.loss


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.slow
def test_solver_matches_milp(relaxed):
    for problem in PROBLEMS[:150] + random_problems(15, max_epochs=300, max_visits=40):
        plan = solve_milp(problem, relaxed=relaxed)
        assert plan.loss == solve(problem).loss == simulate(problem, plan.interventions).loss


def test_global_backward_gives_the_late_plan():
    for problem in PROBLEMS + random_problems(200, max_epochs=300, max_visits=40):
        plan, solution = global_backward(problem), solve(problem)
        assert plan.loss == solution.loss
        assert plan.interventions.tolist() == solution.interventions.tolist()


def test_vehicle_intervention_matches_enumeration():
    for problem in random_problems(300, min_visits=1, max_visits=1):
        start = problem.visit_epochs[0]
        loss = {x: sum(play(problem, [x])[1][start:]) for x in range(-40, 41)}
        limited = min(feasible(problem, 0), key=lambda x: (loss[x], abs(x)))
        free = min(loss, key=lambda x: (loss[x], abs(x)))
        assert vehicle_intervention(problem) == (limited, loss[limited], free, loss[free])


def test_systemic_loss_is_the_optimum_of_huge_vehicles():
    for problem in PROBLEMS[:300]:
        visits = len(problem.visit_epochs)
        huge = changed(problem, vehicle_loads=[25] * visits, vehicle_capacities=[50] * visits)
        free = solve(problem, capacitated=False)
        assert solve(problem).systemic_loss == free.loss == optimal_loss(huge)
        assert sum(play(problem, free.interventions)[1]) == free.loss


@pytest.mark.parametrize("strategy", ["late", "soon"])
def test_ranges_and_strategies_meet_their_definitions(strategy):
    for problem in PROBLEMS:
        solution, value = solve(problem, strategy), action_value(problem)
        plan = solution.interventions.tolist()
        stocks = [problem.initial_stock, *play(problem, plan)[0]]
        for i, epoch in enumerate(problem.visit_epochs.tolist()):
            costs = {x: value(epoch, stocks[epoch], x) for x in feasible(problem, i)}
            best = [x for x in costs if costs[x] == min(costs.values())]
            low, high = solution.optimal_range[i]
            assert best == list(range(low, high + 1))
            unattended = {x: sum(play(problem, [*plan[:i], x])[1]) for x in best}
            if strategy == "soon":
                best = [x for x in best if unattended[x] == min(unattended.values())]
            assert plan[i] == min(best, key=abs)


def test_the_strategies_differ_in_who_recovers_a_loss():
    problem = Problem(10, 2, [0, 0, -5], [0, 1], [5, 5], [5, 5])
    assert solve(problem, "late").interventions.tolist() == [0, 3]
    assert solve(problem, "soon").interventions.tolist() == [3, 0]


def test_all_optimal_plans_lose_the_same_in_each_interval():
    """Proposition 10."""
    ties = 0
    for problem in random_problems(250, min_visits=1, max_visits=3):
        losses = [play(problem, plan)[1] for plan in all_plans(problem)]
        best = [loss for loss in losses if sum(loss) == solve(problem).loss]
        assert len({tuple(np.add.reduceat(loss, problem.visit_epochs)) for loss in best}) == 1
        ties += len(best) > 1
    assert ties > 50


def test_the_late_plan_ends_with_the_stock_of_doing_nothing():
    """Theorem 3."""
    for problem in PROBLEMS:
        assert play(problem, solve(problem).interventions)[0][-1] == play(problem, [])[0][-1]


def test_many_visits_need_no_recursion():
    rng = np.random.default_rng(0)
    visits = np.arange(3, 400_000, 20)
    loads = rng.integers(0, 9, len(visits))
    problem = Problem(20, 7, rng.integers(-4, 5, 400_000), visits, loads, np.full(len(visits), 8))
    solution = solve(problem)
    assert solution.loss == global_backward(problem).loss
    assert solution.loss == simulate(problem, solution.interventions).loss


@pytest.mark.parametrize("threads", [1, 3])
def test_solve_many_matches_solve(threads):
    problems = PROBLEMS[:200] + random_problems(300, max_epochs=3000, max_visits=30)
    solutions = solve_many(problems, "soon", threads=threads)
    assert [s.to_dict() for s in solutions] == [solve(p, "soon").to_dict() for p in problems]
    assert solutions.loss.tolist() == [s.loss for s in solutions[:]]
    assert len(solve_many([])) == 0


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, dataclasses.replace])
def test_solve_many_reads_copies_whose_originals_are_gone(duplicate):
    copies = [duplicate(Problem(**problem.to_dict())) for problem in PROBLEMS[:200]]
    losses = [global_backward(problem).loss for problem in PROBLEMS[:200]]
    assert solve_many(iter(copies)).loss.tolist() == losses


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("capacity", -1),
        ("capacity", 2.5),
        ("capacity", True),
        ("capacity", "10"),
        ("capacity", 10**30),
        ("initial_stock", 11),
        ("initial_stock", float("nan")),
        ("net_flow", []),
        ("net_flow", 3),
        ("net_flow", None),
        ("net_flow", [0, 1.5, 0, 0]),
        ("net_flow", [0, float("nan"), 0, 0]),
        ("net_flow", [0, float("inf"), 0, 0]),
        ("net_flow", [0, 2**62, 2**62, 0]),
        ("net_flow", [0, 2**70, 0, 0]),
        ("net_flow", np.array([0, 2**64 - 1, 0, 0], np.uint64)),
        ("net_flow", [0, True, 0, 0]),
        ("net_flow", [0, "1", 0, 0]),
        ("net_flow", [[0, 1], [0]]),
        ("visit_epochs", [2, 0]),
        ("visit_epochs", [2, 2]),
        ("visit_epochs", [0, 4]),
        ("visit_epochs", [-1, 2]),
        ("vehicle_loads", [7, 1]),
        ("vehicle_loads", [-1, 1]),
        ("vehicle_loads", [4]),
        ("vehicle_capacities", [6, 3, 3]),
    ],
)
def test_bad_values_name_their_field(field, value):
    with pytest.raises(ValueError, match=f"^{field}"):
        changed(EXAMPLE, **{field: value})


@pytest.mark.parametrize("plan", [[5, 1], [-3, 0], [4], [4, 0.5]])
def test_simulate_refuses_infeasible_plans(plan):
    with pytest.raises(ValueError, match=r"^interventions"):
        simulate(EXAMPLE, plan)


def test_a_problem_is_a_value():
    flow = np.array([0.0, 1, -8, -4])
    problem = changed(EXAMPLE, net_flow=flow)
    flow[0] = 9
    unpickled = pickle.loads(pickle.dumps(problem))
    assert len({problem, unpickled, EXAMPLE}) == 1
    assert problem != changed(EXAMPLE, initial_stock=4)
    with pytest.raises(ValueError, match="read-only"):
        unpickled.net_flow[0] = 1
