"""References that share no code with the package."""

from functools import cache
from itertools import product

import numpy as np

from bikeenv import Costs, Problem


def random_problem(rng, max_epochs=9, max_visits=4, min_visits=0):
    capacity = int(rng.integers(0, 9))
    epochs = int(rng.integers(max(1, min_visits), max_epochs + 1))
    visits = int(rng.integers(min_visits, min(epochs, max_visits) + 1))
    vehicles = rng.integers(0, 6, visits)
    swing = int(rng.choice([2, 5, 11]))
    return Problem(
        capacity,
        int(rng.integers(0, capacity + 1)),
        rng.integers(-swing, swing + 1, epochs),
        np.sort(rng.choice(epochs, visits, replace=False)),
        rng.integers(0, vehicles + 1),
        vehicles,
    )


def random_problems(count, seed=0, **sizes):
    rng = np.random.default_rng(seed)
    return [random_problem(rng, **sizes) for _ in range(count)]


def random_costs(rng):
    """Ties between the prices, zeros, and moves dearer than a loss all come up often."""
    choices = [0, 0.25, 0.5, 0.5, 1, 1, 1, 2, 3, round(rng.uniform(0, 3), 3)]
    stockout, surplus, move = rng.choice(choices, 3)
    return Costs(stockout, surplus, move if rng.random() < 0.4 else rng.choice([0, 0.125, 0.25]))


def priced_problems(count, **sizes):
    rng = np.random.default_rng(1)
    return [changed(p, costs=random_costs(rng)) for p in random_problems(count, **sizes)]


def thousandths(costs, virtual, stock, move):
    """What an epoch costs, in whole numbers, so that ties are exact."""
    price = costs.stockout if virtual < stock else costs.surplus
    return round(1000 * price) * abs(virtual - stock) + round(1000 * costs.move) * abs(move)


def feasible(problem, visit):
    load, vehicle = int(problem.vehicle_loads[visit]), int(problem.vehicle_capacities[visit])
    return range(load - vehicle, load + 1)


def all_plans(problem):
    return product(*(feasible(problem, i) for i in range(len(problem.visit_epochs))))


def play(problem, plan):
    """Each epoch's final stock and loss."""
    moves = dict(zip(problem.visit_epochs.tolist(), plan, strict=False))
    stock, stocks, losses = problem.initial_stock, [], []
    for epoch, flow in enumerate(problem.net_flow.tolist()):
        virtual = stock + flow + int(moves.get(epoch, 0))
        stock = sorted([0, virtual, problem.capacity])[1]
        stocks.append(stock)
        losses.append(abs(virtual - stock))
    return stocks, losses


def action_value(problem):
    """value(epoch, stock, move): the least cost from this epoch on, by dynamic programming."""
    choices = {e: feasible(problem, i) for i, e in enumerate(problem.visit_epochs.tolist())}

    @cache
    def value(epoch, stock, move):
        virtual = stock + int(problem.net_flow[epoch]) + move
        stock = sorted([0, virtual, problem.capacity])[1]
        paid = thousandths(problem.costs, virtual, stock, move)
        if epoch + 1 == len(problem.net_flow):
            return paid
        later = min(value(epoch + 1, stock, x) for x in choices.get(epoch + 1, [0]))
        return paid + later

    return lambda *state: value(*state) / 1000


def optimal_loss(problem):
    """With prices, the least cost."""
    first = feasible(problem, 0) if 0 in problem.visit_epochs else [0]
    value = action_value(problem)
    return min(value(0, problem.initial_stock, x) for x in first)


def changed(problem, **fields):
    return Problem(**{**problem.to_dict(), **fields})
