"""References for networks that share no code with the package."""

from functools import cache

import numpy as np

from bikeenv import Costs, NetworkProblem
from brute_force import random_costs, thousandths


def random_network(rng, stations=3, epochs=5, vehicles=2, visits=6, size=4, priced=True):
    stations, epochs, vehicles = (int(rng.integers(1, n + 1)) for n in (stations, epochs, vehicles))
    docks, vans = rng.integers(0, size + 1, stations), rng.integers(0, size + 1, vehicles)
    cells = rng.permutation(stations * epochs)[: rng.integers(visits // 2, visits + 1)]
    cells = cells[np.argsort(cells // stations, kind="stable")]
    swing = rng.choice([1, size // 2, size + 1])
    return NetworkProblem(
        docks,
        rng.integers(0, docks + 1),
        rng.integers(-swing, swing + 1, (stations, epochs)),
        vans,
        rng.integers(0, vans + 1),
        cells // stations,
        cells % stations,
        rng.integers(0, vehicles, len(cells)),
        random_costs(rng) if priced and rng.random() < 0.7 else Costs(),
    )


def random_networks(count, seed=0, **sizes):
    rng = np.random.default_rng(seed)
    return [random_network(rng, **sizes) for _ in range(count)]


class Game:
    """A network, epoch by epoch. A state is (visit, stocks, loads); costs are in thousandths."""

    def __init__(self, problem):
        self.__dict__.update(problem.to_dict() | {"costs": problem.costs})
        self.times = [*self.visit_epochs, len(self.net_flow[0])]
        self.opening, stocks = self.run(tuple(self.initial_stocks), 0, self.times[0])
        self.start = (0, stocks, tuple(self.vehicle_loads))
        self.best = cache(self.best)

    def run(self, stocks, first, stop):
        paid = 0
        for epoch in range(first, stop):
            virtual = [s + flow[epoch] for s, flow in zip(stocks, self.net_flow, strict=True)]
            stocks = tuple(min(max(v, 0), c) for v, c in zip(virtual, self.capacities, strict=True))
            paid += sum(thousandths(self.costs, *p, 0) for p in zip(virtual, stocks, strict=True))
        return paid, stocks

    def wishes(self, state):
        vehicle = self.visit_vehicles[state[0]]
        return range(state[2][vehicle] - self.vehicle_capacities[vehicle], state[2][vehicle] + 1)

    def step(self, state, wish):
        """The applied move, its cost up to the next visit, and the next state."""
        visit, stocks, loads = state[0], list(state[1]), list(state[2])
        station = self.visit_stations[visit]
        flow = self.net_flow[station][self.times[visit]]
        bikes = stocks[station] + max(flow, 0)
        docks = self.capacities[station] - stocks[station] + max(-flow, 0)
        move = max(-bikes, min(wish, docks))
        stocks[station] += move
        loads[self.visit_vehicles[visit]] -= move
        paid, after = self.run(tuple(stocks), *self.times[visit : visit + 2])
        return move, paid + thousandths(self.costs, 0, 0, move), (visit + 1, after, tuple(loads))

    def values(self, state):
        steps = {wish: self.step(state, wish) for wish in self.wishes(state)}
        return {wish: paid + self.best(after) for wish, (_, paid, after) in steps.items()}

    def best(self, state):
        return min(self.values(state).values()) if state[0] < len(self.visit_epochs) else 0

    def best_move(self, state):
        values = self.values(state)
        return min(values, key=lambda wish: (values[wish], abs(wish)))

    def optimum(self):
        return (self.opening + self.best(self.start)) / 1000

    def plan(self):
        state, plan = self.start, []
        for _ in self.visit_epochs:
            plan.append(self.best_move(state))
            state = self.step(state, plan[-1])[2]
        return plan
