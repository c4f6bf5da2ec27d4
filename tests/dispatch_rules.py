"""The rules of dispatch, minute by minute in plain Python, and small random cities."""

import math
from dataclasses import replace

import numpy as np

from bikeenv import Costs, DispatchScenario, FixedDemand, solve

PRICES = [Costs(), Costs(2, 1, 0), Costs(1, 3, 0.5), Costs(1, 0, 0.25)]


def random_city(rng, stations=(1, 5), vans=(1, 4), epochs=(2, 9), minutes=(4, 15, 30)):
    count, vans, epochs = (int(rng.integers(*span)) for span in (stations, vans, epochs))
    docks, places, length = rng.integers(0, 7, count), rng.integers(0, 5, vans), rng.choice(minutes)
    return DispatchScenario(
        "random",
        docks,
        FixedDemand(rng.integers(-4, 5, (count, epochs))),
        places,
        rng.integers(0, count, vans),
        [sorted(rng.choice(epochs * length + 1, 2, replace=False)) for _ in range(vans)],
        rng.integers(0, places + 1),
        rng.integers(0, docks + 1),
        epoch_minutes=length,
        stop_minutes=rng.choice([1, 2.5, 10]),
        costs=PRICES[rng.integers(len(PRICES))],
        travel_minutes=rng.uniform(0, 2 * length, (count, count)).round(1),
    )


def play(city, choose):
    """`choose(van, station)` gives the wished move and the next station. Returns each stop as
    (van, station, minute, move), the cost that each step is charged, and the loss."""
    length, flow, prices = city.epoch_minutes, city.demand.net_flow, city.costs
    stocks, loads = list(city.initial_stocks), list(city.vehicle_loads)
    taken, booked, stops, costs, loss = set(), {}, [], [0], 0

    def book(van, station, minute):
        while (station, minute // length) in taken:
            minute += 1
        if minute < city.vehicle_shifts[van][1]:
            taken.add((station, minute // length))
            booked[van] = station, minute

    for van, (first, _) in enumerate(city.vehicle_shifts):
        book(van, city.vehicle_starts[van], first)
    for minute in range(flow.shape[1] * length):
        epoch = minute // length
        for van in range(len(loads)):
            if booked.get(van, (0, -1))[1] != minute:
                continue
            station = booked.pop(van)[0]
            move, onward = choose(van, station)
            move = min(max(move, loads[van] - city.vehicle_capacities[van]), loads[van])
            bikes = stocks[station] + max(0, flow[station, epoch])
            docks = city.capacities[station] - stocks[station] + max(0, -flow[station, epoch])
            move = min(max(move, -bikes), docks)
            stocks[station] += move
            loads[van] -= move
            costs += [0] * bool(stops)
            costs[-1] += float(prices.move) * abs(move)
            stops.append((van, station, minute, move))
            drive = city.stop_minutes + city.travel_minutes[station, onward]
            book(van, onward, minute + math.ceil(drive))
        if (minute + 1) % length == 0:
            for station, docks in enumerate(city.capacities):
                wanted = stocks[station] + flow[station, epoch]
                stocks[station] = min(max(wanted, 0), docks)
                price = prices.stockout if wanted < 0 else prices.surplus
                costs[-1] += float(price) * abs(wanted - stocks[station])
                loss += abs(wanted - stocks[station])
    return stops, costs, loss


def tiny_city(rng):
    """Few enough routes to try them all."""
    city = random_city(rng, (3, 5), (1, 3), (6, 7), (15,))
    vans = len(city.vehicle_starts)
    shifts = [(0, 90)] if vans == 1 else [(0, 45), (20, 65)]
    drives, places = city.travel_minutes / 2, np.add(city.vehicle_capacities, 2)
    return replace(
        city,
        vehicle_shifts=shifts,
        stop_minutes=14,
        travel_minutes=drives,
        vehicle_capacities=places,
    )


def least_cost(city):
    """Over all routes, each with its best loading."""
    days, choices = set(), [0]
    while choices:
        made = []

        def choose(*_, made=made, choices=choices):
            made.append(choices[len(made)] if len(made) < len(choices) else 0)
            return 0, made[-1]

        days.add(tuple((minute, station, van) for van, station, minute, _ in play(city, choose)[0]))
        while made and made[-1] == len(city.capacities) - 1:
            made.pop()
        choices = [*made[:-1], made[-1] + 1] if made else []
    known = (city.demand.net_flow, city.initial_stocks, city.vehicle_loads)
    return min(solve(city.problem_with(*known, np.array(stops))).cost for stops in days)
