"""The bound, against the best policy of tiny networks."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats

from bikeenv import Costs, InputError, NetworkScenario, PoissonDemand, solve
from bikeenv.network.bound import least_costs
from bikeenv.reference import least_regret
from networks import recorded_town, small_town

FLOWS = np.arange(-9, 10)


def tiny(seed, costs):
    """Two stations, four epochs, and one van that calls in each."""
    rng = np.random.default_rng(seed)
    demand = PoissonDemand(*rng.uniform(0.05, 1.4, (2, 2, 4)))
    visits = (range(4), rng.permutation([0, 0, 1, 1]), [0] * 4)
    return NetworkScenario("tiny", [2, 3], demand, [2], *visits, [1], [1, 2], costs=costs)


def best_policy_cost(scenario):
    """By dynamic programming over both stocks and the load."""
    demand, costs, docks = scenario.demand, scenario.costs, scenario.capacities
    laws = stats.skellam.pmf(FLOWS, demand.returns[..., None], demand.rentals[..., None])

    @cache
    def outcomes(station, epoch, stock, wish):
        """By the stock left and the bikes moved, their chance; and the expected cost."""
        chances, paid = {}, 0.0
        for flow, chance in zip(FLOWS.tolist(), laws[station, epoch], strict=True):
            move = np.clip(wish, -stock - max(flow, 0), docks[station] - stock + max(-flow, 0))
            level = stock + move + flow
            left = min(max(level, 0), docks[station])
            chances[left, move] = chances.get((left, move), 0) + chance
            paid += chance * costs.total(max(0, -level), max(0, level - left), abs(move))
        return chances.items(), paid

    @cache
    def value(epoch, stocks, load):
        if epoch == 4:
            return 0.0
        values = []
        for wish in range(load - scenario.vehicle_capacities[0], load + 1):
            wishes = [wish * (station == scenario.visit_stations[epoch]) for station in (0, 1)]
            (first, a), (second, b) = (outcomes(i, epoch, stocks[i], wishes[i]) for i in (0, 1))
            later = (
                p * q * value(epoch + 1, (s, t), load - m - n)
                for ((s, m), p), ((t, n), q) in product(first, second)
            )
            values.append(a + b + sum(later))
        return min(values)

    return value(0, scenario.initial_stocks, scenario.vehicle_loads[0])


def drawn_days(scenario, count):
    rng, demand = np.random.default_rng(0), scenario.demand
    flows = (rng.poisson(demand.returns) - rng.poisson(demand.rentals) for _ in range(count))
    first_bikes = (scenario.initial_stocks, scenario.vehicle_loads)
    return [scenario.problem_with(flow, *first_bikes) for flow in flows]


@pytest.mark.parametrize(("seed", "costs"), [(0, Costs()), (1, Costs()), (2, Costs(2, 0.5, 0.3))])
@pytest.mark.slow
def test_it_lies_below_the_best_policy_and_far_above_the_oracle(seed, costs):
    days = drawn_days(scenario := tiny(seed, costs), 150)
    bounds, best = least_costs(scenario, days, 0), best_policy_cost(scenario)
    oracle, error = np.mean([solve(day).cost for day in days]), stats.sem(bounds)
    assert (oracle + best) / 2 < bounds.mean() < best + 2 * error
    assert 4 * error < best - oracle


def test_it_is_the_best_policys_cost_where_the_van_never_lacks_bikes_or_room():
    visits = {"visit_epochs": [0, 0, 2], "visit_stations": [0, 1, 1], "visit_vehicles": [0] * 3}
    ample = {"vehicle_capacities": [60], "vehicle_loads": [30]}
    scenario = replace(tiny(0, Costs(2, 0.5)), **visits, **ample)
    laws = stats.skellam.pmf(
        FLOWS, scenario.demand.returns[..., None], scenario.demand.rentals[..., None]
    )

    def least(station, epochs):
        docks = scenario.capacities[station]
        later = np.zeros(docks + 1)
        for epoch in reversed(epochs):
            aims = np.arange(docks + 1) if epoch > epochs[0] else np.arange(-9, docks + 10)
            levels = np.clip(aims[:, None], -FLOWS.clip(0), docks - FLOWS.clip(None, 0)) + FLOWS
            lost = 2 * (-levels).clip(0) + 0.5 * (levels - docks).clip(0)
            later = (lost + later[levels.clip(0, docks)]) @ laws[station, epoch]
        return later.min()

    best = least(0, [0, 1, 2, 3]) + least(1, [0, 1]) + least(1, [2, 3])
    assert least_costs(scenario, drawn_days(scenario, 3), 0) == pytest.approx(best, abs=1e-3)


def test_it_repeats_and_has_an_interval():
    first, again, other = (least_regret(small_town(), 12, seed) for seed in (0, 0, 1))
    assert first == again != other and 0 <= first.low < first.mean < first.high


def test_without_visits_nothing_is_left_to_regret():
    idle = replace(small_town(), visit_epochs=(), visit_stations=(), visit_vehicles=())
    assert least_regret(idle, 3) == (0, 0, 0)


@pytest.mark.parametrize(
    ("scenario", "episodes", "message"),
    [
        (recorded_town(), 5, "only for Poisson"),
        ("commuter", 5, "a network is needed"),
        ("town", 1, "episodes"),
    ],
)
def test_where_it_does_not_hold_it_is_refused(scenario, episodes, message):
    with pytest.raises(InputError, match=message):
        least_regret(scenario, episodes)
