import pickle
from dataclasses import replace

import numpy as np
import pytest

from bikeenv import Costs, InputError, NetworkProblem, simulate, solve, solve_many
from bikeenv.network.problem import as_network
from bikeenv.reference import global_backward, solve_milp
from brute_force import priced_problems, random_problems
from network_brute_force import Game, random_networks

EXAMPLE = NetworkProblem(
    [10, 8],
    [9, 1],
    [[2, 3, 0, 0], [0, 0, -2, -3]],
    [6],
    [0],
    [0, 1],
    [0, 1],
    [0, 0],
    Costs(2, 1, 0.25),
)


def test_worked_example():
    solution = solve(EXAMPLE)
    assert (solution.interventions.tolist(), solution.loss, solution.cost) == ([-4, 4], 0, 2)
    played = simulate(EXAMPLE, solution.interventions)
    assert played.stock.tolist() == [[7, 10, 10, 10], [1, 5, 3, 0]]
    assert played.loads.tolist() == [[4, 0, 0, 0]]
    assert (simulate(EXAMPLE).loss, simulate(EXAMPLE).cost) == (8, 12)
    assert pickle.loads(pickle.dumps(EXAMPLE)) == NetworkProblem(**EXAMPLE.to_dict()) == EXAMPLE


def test_the_optimum_and_the_plan_match_brute_force():
    networks = random_networks(1500)
    for network, solution in zip(networks, solve_many(networks, threads=2), strict=True):
        game, played = Game(network), simulate(network, solution.interventions)
        assert solution.cost == played.cost == game.optimum()
        assert solution.interventions.tolist() == played.interventions.tolist() == game.plan()
        assert solution.loss == played.loss


def test_the_optimum_matches_the_linear_programme():
    sizes = {"stations": 35, "epochs": 96, "vehicles": 4, "visits": 120, "size": 20}
    for network in random_networks(25, **sizes) + random_networks(100):
        reference, solution = solve_milp(network, relaxed=True), solve(network)
        assert solution.cost == reference.cost == simulate(network, solution.interventions).cost
        assert simulate(network, reference.interventions).cost == reference.cost


def test_one_station_with_a_new_vehicle_at_each_visit_gives_the_papers_plan():
    for problem in random_problems(300, max_epochs=30, max_visits=10):
        plan = solve(as_network(problem)).interventions
        assert plan.tolist() == global_backward(problem).interventions.tolist()
    for problem in priced_problems(300):
        own, alone = solve(as_network(problem)), solve(problem)
        assert own.interventions.tolist() == alone.interventions.tolist()
        assert (own.cost, own.loss, own.systemic_loss) == (
            alone.cost,
            alone.loss,
            alone.systemic_loss,
        )


def test_only_real_bikes_move():
    network = NetworkProblem([5, 5], [1, 5], [[2], [-1]], [9], [0], [0, 0], [0, 1], [0, 0])
    played = simulate(network, [-9, 3])
    assert (played.interventions.tolist(), played.loss) == ([-3, 1], 0)
    with pytest.raises(InputError, match=r"interventions\[1\]: vehicle 0 arrives with 3 bikes"):
        simulate(network, [-9, 4])


def test_unlimited_vehicles_lose_the_systemic_loss():
    for network in random_networks(100, priced=False):
        assert solve(network, capacitated=False).loss == solve(network).systemic_loss


def test_huge_numbers_take_no_longer():
    scale = 10**8
    names = ("capacities", "initial_stocks", "net_flow", "vehicle_capacities")
    huge = replace(EXAMPLE, **{name: scale * getattr(EXAMPLE, name) for name in names})
    assert solve(huge).interventions.tolist() == [-4 * scale, 4 * scale]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"visit_stations": [0, 2]}, r"visit_stations\[1\]: there is no station 2"),
        ({"visit_vehicles": [0, 1]}, r"visit_vehicles\[1\]: there is no vehicle 1"),
        ({"visit_epochs": [1, 0]}, r"visit_epochs\[1\]: 0 follows 1"),
        ({"visit_epochs": [1, 1], "visit_stations": [0, 0]}, "visited twice in epoch 1"),
        ({"visit_epochs": [0, 4]}, r"visit_epochs\[1\]: must be from 0 to 3"),
        ({"initial_stocks": [9, 9]}, r"initial_stocks\[1\]: 9 is more than the station holds"),
        ({"vehicle_loads": []}, "vehicle_loads: has 0 entries"),
        ({"net_flow": [[1, 2], [1]]}, "net_flow: must be equally long lists"),
        ({"net_flow": [[1, 2]]}, "net_flow: has 1 entries"),
        ({"net_flow": np.broadcast_to(0, (2, 10**9))}, "stations x epochs"),
    ],
)
def test_bad_input_names_the_field(changes, message):
    with pytest.raises(InputError, match=message):
        replace(EXAMPLE, **changes)
