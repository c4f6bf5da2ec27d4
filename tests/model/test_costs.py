import pickle
from dataclasses import replace

import numpy as np
import pytest

import bikeenv
from bikeenv import Costs, OneStationEnv, OneStationVectorEnv, Problem, simulate, solve, solve_many
from bikeenv.reference import global_backward, solve_milp
from brute_force import action_value, feasible, optimal_loss, play, priced_problems
from stations import recorded, small

COSTS = Costs(stockout=2, surplus=1, move=0.25)
EXAMPLE = Problem(10, 5, [0, 1, -8, -4], [0, 2], [4, 1], [6, 3], costs=COSTS)


def test_worked_example():
    solution = solve(EXAMPLE)
    assert (solution.interventions.tolist(), solution.loss, solution.cost) == ([4, 1], 1, 3.25)
    assert (simulate(EXAMPLE).loss, simulate(EXAMPLE).cost) == (6, 12)
    dear = solve(replace(EXAMPLE, costs=Costs(move=1.5)))
    assert (dear.interventions.tolist(), dear.loss, dear.cost) == ([0, 0], 6, 6)


def states(problem, plan):
    """At each visit of a plan, the least cost to come after each feasible intervention."""
    value = action_value(problem)
    for visit, epoch in enumerate(problem.visit_epochs.tolist()):
        stock = [problem.initial_stock, *play(problem, plan[:visit])[0]][epoch]
        yield {move: value(epoch, stock, move) for move in feasible(problem, visit)}


@pytest.mark.parametrize("strategy", ["late", "soon"])
def test_the_solver_matches_brute_force(strategy):
    problems = priced_problems(1500)
    together = solve_many(problems, strategy)
    assert together.cost.tolist() == [optimal_loss(problem) for problem in problems]
    for problem, other in zip(problems, together, strict=True):
        solution = solve(problem, strategy)
        plan, played = solution.interventions.tolist(), simulate(problem, solution.interventions)
        assert solution.to_dict() == other.to_dict()
        assert (solution.cost, solution.loss) == (played.cost, played.loss)
        for move, ends, values in zip(
            plan, solution.optimal_range.tolist(), states(problem, plan), strict=True
        ):
            best = [x for x in values if values[x] == min(values.values())]
            assert ends == [best[0], best[-1]]
            assert move == min(best, key=abs) or strategy == "soon"


@pytest.mark.slow
def test_the_milp_agrees_and_the_papers_plan_stays_optimal_for_cheap_moves():
    for problem in priced_problems(150, max_epochs=40, max_visits=12):
        best, costs = solve(problem).cost, problem.costs
        assert solve_milp(problem).cost == solve_milp(problem, relaxed=True).cost == best
        if costs.move <= min(costs.stockout, costs.surplus):
            assert global_backward(problem).cost == best


def test_every_actions_regret_matches_brute_force_and_regrets_add_up():
    rng = np.random.default_rng(0)
    for problem in priced_problems(500, min_visits=1):
        env, solution = OneStationEnv(problem, action="move"), solve(problem)
        offset = max(problem.vehicle_capacities)
        plan = [rng.choice(feasible(problem, i)) for i in range(len(problem.visit_epochs))]
        env.reset(seed=0)
        regret = 0
        for move, values in zip(plan, states(problem, plan), strict=True):
            assert env.action_costs()[env.action_masks()].tolist() == list(values.values())
            best = min(values, key=lambda x: (values[x], abs(x)))
            assert env.oracle_action() == best + offset
            _, reward, _, _, info = env.step(move + offset)
            assert -reward == info["regret"] == pytest.approx(values[move] - values[best])
            assert info["loss"] == info["stockouts"] + info["surplus"]
            assert info["cost"] == problem.costs.total(
                info["stockouts"], info["surplus"], abs(move)
            )
            regret += info["regret"]
        played = simulate(problem, plan)
        assert (info["episode_loss"], info["episode_cost"]) == (played.loss, played.cost)
        assert (info["optimal_loss"], info["optimal_cost"]) == (solution.loss, solution.cost)
        assert regret == pytest.approx(played.cost - solution.cost)


@pytest.mark.parametrize("reward", ["regret", "loss", "cost"])
def test_prices_change_the_rewards_but_no_observation(reward):
    free, priced = (OneStationVectorEnv(9, small(costs=c), reward=reward) for c in (Costs(), COSTS))
    assert np.array_equal(free.reset(seed=0)[0], priced.reset(seed=0)[0])
    for _ in range(3):
        seen, rewards, _, _, info = priced.step(np.arange(9))
        assert np.array_equal(seen, free.step(np.arange(9))[0])
        assert np.array_equal(rewards, -info[reward])
        paid = 2 * info["stockouts"] + info["surplus"] + abs(info["intervention"]) / 4
        assert np.array_equal(info["cost"], paid)


def test_files_and_copies_keep_the_prices(tmp_path):
    assert Problem(**EXAMPLE.to_dict()) == pickle.loads(pickle.dumps(EXAMPLE)) == EXAMPLE
    assert replace(EXAMPLE, costs=None) != EXAMPLE
    for name, costs, version in (("a.yaml", COSTS, 2), ("b.yaml", Costs(), 1)):
        bikeenv.save_scenario(replace(recorded(), costs=costs), tmp_path / name)
        assert bikeenv.load_scenario(tmp_path / name).costs == costs
        assert (tmp_path / name).read_text().startswith(f"version: {version}\n")
    (tmp_path / "p.yaml").write_text(
        "capacity: 2\ninitial_stock: 0\nnet_flow: [-3]\ncosts: {stockout: 1.50}"
    )
    assert solve(bikeenv.load_problem(tmp_path / "p.yaml")).cost == 4.5


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"move": -1}, "costs.move: must be a number from 0"),
        ({"move": 0.0001}, "three decimals"),
        ({"stockout": True}, "costs.stockout"),
        ({"surplus": float("nan")}, "costs.surplus"),
        ({"moves": 1}, "Did you mean 'move'"),
        (0.25, "must give a stockout"),
    ],
)
def test_bad_prices_are_explained(costs, message):
    with pytest.raises(bikeenv.InputError, match=message):
        small(costs=costs)


def test_huge_totals_are_exact_or_refused():
    problem = Problem(1, 0, np.full(10_000, -(10**9)), costs=Costs(9999.999))
    assert solve(problem).cost == 9_999_999 * 10**10
    with pytest.raises(bikeenv.InputError, match="overflow"):
        OneStationEnv(problem)


def test_a_problem_with_other_prices_is_not_played_at_the_envs():
    with pytest.raises(bikeenv.InputError, match="not this env's"):
        OneStationEnv("commuter").reset(options={"problem": EXAMPLE})
