"""A lower bound on the mean cost of any policy that cannot see a network's future.

It is an information relaxation with a penalty (Brown, Smith and Sun, Operations Research 58(4),
2010). A solver sees the whole day, but at each visit it pays the *expected* cost, until that
station's next visit, of the level at which it aims. A policy without foresight pays as much on
average, because given the day's factor its level is independent of those flows. Its play is also
one of the solver's choices, so the mean of the solver's minima is no more than its mean cost.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, cast

import numpy as np
from scipy import optimize, sparse, special

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Floats, Ints, helper, kernel
from bikeenv.kernels.model import clip, settle
from bikeenv.kernels.network import lay_out, real_limits
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario
from bikeenv.network.solver import simulate_network
from bikeenv.scenarios.demand import PoissonDemand
from bikeenv.scenarios.poisson import day_levels, level_evidence, net_flow_distribution

MAX_CHOICES = 10**6


def has_bound(scenario: object) -> bool:
    return isinstance(scenario, NetworkScenario) and type(scenario.demand) is PoissonDemand


def least_costs(scenario: NetworkScenario, days: Iterable[NetworkProblem], seed: int) -> Floats:
    """For days drawn from the scenario. Only the mean is a bound, and no single day's figure."""
    if not has_bound(scenario):
        raise InputError(
            f"demand: the bound holds only for Poisson demand, and {scenario.name} has another "
            "kind, whose flows may foretell each other. PoissonDemand.fit makes it from counts."
        )
    relaxation, rng = _Relaxation(scenario), np.random.default_rng([seed, *b"factor"])
    return np.array([relaxation.least_cost(day, rng) for day in days])


class _Relaxation:
    """A *choice* is a visit with a level to aim at. The programme gives each choice a weight."""

    def __init__(self, scenario: NetworkScenario) -> None:
        demand = cast(PoissonDemand, scenario.demand)
        self._demand, self._factors = demand, day_levels(demand.day_variation)
        listed = (scenario.visit_epochs, scenario.visit_stations, scenario.visit_vehicles)
        docks = np.array(scenario.capacities, np.int64)
        places = np.array(scenario.vehicle_capacities, np.int64)
        visits, firsts, _ = lay_out(docks, places, demand.epochs, np.array(listed, np.int64), 0)
        self._first_epochs = visits["epoch"][firsts]
        self._visits = visits = visits[:-1]
        reach, docks = (visits[name].astype(np.int64) for name in ("vehicle_capacity", "capacity"))
        counts = docks + 2 * reach + 1
        whole_number("the bound's visits x levels", int(counts.sum()), 0, MAX_CHOICES)
        self._edges = np.append(0, counts.cumsum())
        self._levels = np.arange(counts.sum()) - (self._edges[:-1] + reach).repeat(counts)
        # Of each visit: its station, its epochs until the next one there, and its choices.
        self._intervals = [
            (visit["station"], slice(visit["epoch"], visit["end"]), slice(*choices))
            for visit, choices in zip(visits, pairwise(self._edges), strict=True)
        ]
        self._expected = np.zeros((len(self._factors), counts.sum()))
        prices = float(scenario.costs.stockout), float(scenario.costs.surplus)
        for k, (station, span, choices) in enumerate(self._intervals):
            sides = (demand.rentals[station, span], demand.returns[station, span])
            laws = net_flow_distribution(*(np.outer(self._factors, side).ravel() for side in sides))
            by_factor: list[Any] = [np.split(part, len(self._factors)) for part in laws]
            for row, low, chance in zip(self._expected, *by_factor, strict=True):
                levels = self._levels[choices]
                row[choices] = _expected_costs(low, chance, docks[k], levels, *prices)

    def _factor(self, day: NetworkProblem, rng: np.random.Generator) -> int:
        """Drawn given the day's flows, it has the same joint law with them as the true one has."""
        rates = (self._demand.rentals.ravel(), self._demand.returns.ravel())
        chances = special.softmax(
            level_evidence(*rates, day.net_flow.ravel(), self._factors).sum(axis=0)
        )
        return int(rng.choice(len(chances), p=chances))

    def least_cost(self, day: NetworkProblem, rng: np.random.Generator) -> float:
        idle, visits = simulate_network(day), self._visits
        before = np.arange(day.net_flow.shape[1]) < self._first_epochs[:, None]
        opening = day.costs.total(idle.stockout[before].sum(), idle.surplus[before].sum(), 0)
        if not len(visits):
            return float(opening)
        count, reached, left = len(visits), *np.empty((2, len(self._levels)), np.int64)
        for station, span, choices in self._intervals:
            flow, docks = np.array(day.net_flow[station, span]), day.capacities[station]
            _outcomes(flow, docks, self._levels[choices], reached[choices], left[choices])

        def by_visit(values: Ints) -> sparse.csr_array:
            return sparse.csr_array((values, np.arange(len(values)), self._edges))

        def handed_on(field: str) -> sparse.csr_array:
            """[visits, visits]: 1 where the row's visit is the next one of the column's."""
            places = (visits[field], np.arange(count))
            return sparse.csr_array((np.ones(count), places), shape=(count + 1, count))[:-1]

        at_station, of_vehicle = handed_on("next_at_station"), handed_on("next_of_vehicle")
        stocks = np.column_stack([day.initial_stocks, idle.stock])
        first_stocks = stocks[visits["station"], visits["epoch"]] * (1 - at_station.sum(axis=1))
        first_loads = day.vehicle_loads[visits["vehicle"]] * (1 - of_vehicle.sum(axis=1))
        one, places = sparse.eye_array(count), visits["vehicle_capacity"]
        # Variables: the weights, then by visit the bikes unloaded, those loaded, and the new load.
        rows = [
            [by_visit(np.ones_like(left)), None, None, None],
            [by_visit(reached) - at_station @ by_visit(left), -one, one, None],
            [None, one, -one, one - of_vehicle],
            # The van must have been able to reach its aim, had there been enough real bikes.
            [by_visit(reached - self._levels), None, None, one],
        ]
        fixed = np.concatenate([np.ones(count), first_stocks, first_loads])
        limits = (np.append(fixed, np.zeros(count)), np.append(fixed, places))
        moves = np.repeat([float(day.costs.move), 0], [2 * count, count])
        result = optimize.milp(
            c=np.append(self._expected[self._factor(day, rng)], moves),
            constraints=optimize.LinearConstraint(sparse.block_array(rows), *limits),
            bounds=optimize.Bounds(0, np.append(np.ones(len(left)), np.tile(places, 3))),
            options={"presolve": False},
        )
        if not result.success:
            raise RuntimeError(f"HiGHS found no optimum: {result.message}")
        return float(opening + result.fun)


@kernel
def _expected_costs(
    lowest: Ints, chances: Floats, docks: int, levels: Ints, for_stockout: float, for_surplus: float
) -> Floats:
    """[levels]: of the lost requests in an interval, from its epochs' laws of net flow."""
    later = np.zeros(docks + 1)
    for epoch in range(len(lowest) - 1, -1, -1):
        starts = levels if epoch == 0 else np.arange(docks + 1)
        costs = np.zeros(len(starts))
        for k in np.flatnonzero(chances[epoch]):
            flow = lowest[epoch] + k
            for i, start in enumerate(starts):
                stock, surplus, stockout = settle(_reached(start, docks, flow) + flow, docks)
                lost = for_stockout * stockout + for_surplus * surplus
                costs[i] += chances[epoch, k] * (lost + later[stock])
        later = costs
    return later


@kernel
def _outcomes(flow: Ints, docks: int, levels: Ints, reached: Ints, left: Ints) -> None:
    """For each level aimed at, fill in the one that is reached and the stock that `flow` leaves."""
    for i, level in enumerate(levels):
        left[i] = reached[i] = _reached(level, docks, flow[0])
        for epoch_flow in flow:
            left[i] = settle(left[i] + epoch_flow, docks)[0]


@helper
def _reached(level: int, docks: int, flow: int) -> int:
    """Only real bikes move. A level is a move from an empty station."""
    return clip(level, *real_limits(0, docks, flow, -abs(level), abs(level)))
