"""The rules of Riders-v0 in plain Python, minute by minute, and random small cities."""

import math
from fractions import Fraction

import numpy as np

from bikeenv import Costs, FixedTrips, RidersScenario
from bikeenv.model.distances import kilometres


def random_city(seed, **changes):
    rng = np.random.default_rng(seed)
    stations, vans, days = rng.integers(1, [6, 4, 3], endpoint=True).tolist()
    docks, places = rng.integers(0, 5, stations), rng.integers(0, 5, vans)
    # Few different minutes, so that much happens at once.
    starts = rng.choice(np.arange(0, 1440 * days, 30), 150) + rng.integers(0, 2, 150)
    ends = rng.integers(-1, stations, (150, 2))
    trips = np.column_stack([starts, starts + rng.choice([1, 29, 30, 2000], 150), ends])
    hours = [rng.choice(25, 2, replace=False) for _ in range(vans)]
    fields = {
        "name": "random",
        "capacities": docks.tolist(),
        "demand": FixedTrips(trips[ends.max(axis=1) >= 0], stations),
        "vehicle_capacities": places.tolist(),
        "vehicle_starts": rng.integers(stations, size=vans).tolist(),
        "vehicle_shifts": ["0-24" if {a, b} == {0, 24} else f"{a}-{b}" for a, b in hours],
        "vehicle_loads": rng.integers(places + 1).tolist(),
        "initial_stocks": rng.integers(docks + 1).tolist(),
        "positions": rng.uniform(0, 0.006, (stations, 2)),
        "travel_minutes": rng.choice([0, 2.5, 10, 10, 20], (stations, stations)),
        "stop_minutes": rng.choice([10, 19.7, 30]),
        "bike_minutes": rng.choice([0, 0.1, 10]),
        "walk_metres": rng.choice([0, 400]),
        "days": days,
        "costs": Costs(*[(1, 1, 0), (2, 1, 0.5)][seed % 2]),
    }
    return RidersScenario(**fields | changes)


def on_shift(shift, minute):
    first, end = shift
    return first <= minute % 1440 < end if first < end else not end <= minute % 1440 < first


def shift_end(shift, minute):
    return minute + (shift[1] - minute - 1) % 1440 + 1


def play(city, choose):
    """Gives each stop, and the stockouts, surplus and bikes at stations before each minute."""
    stocks, loads, docks = list(city.initial_stocks), list(city.vehicle_loads), city.capacities
    trips, stations = city.demand.trips.tolist(), range(len(docks))
    metres = 1000 * kilometres(city.positions[:, None], city.positions)
    booked, unmade, stops, record, stockouts, surplus = {}, set(), [], [], 0, 0
    busy = {minute for trip in trips for minute in trip[:2]}
    for minute in range(1440 * city.days):
        record.append((stockouts, surplus, list(stocks)))
        for van, shift in enumerate(city.vehicle_shifts):
            if on_shift(shift, minute) and (minute == 0 or minute % 1440 == shift[0]):
                booked[van] = (minute, city.vehicle_starts[van])
            if booked.get(van, [None])[0] == minute:
                here, (wanted, to) = booked.pop(van)[1], choose()
                least = max(loads[van] - city.vehicle_capacities[van], -stocks[here])
                move = max(least, min(wanted, loads[van], docks[here] - stocks[here]))
                stocks[here], loads[van] = stocks[here] + move, loads[van] - move
                stops.append((minute, van, here, move))
                parts = (
                    city.stop_minutes,
                    *[city.bike_minutes] * abs(move),
                    city.travel_minutes[here, to],
                )
                arrival = minute + math.ceil(sum(Fraction(str(part)) for part in parts))
                if arrival < shift_end(shift, minute):
                    booked[van] = (arrival, to)
        for i, (_, end, _, to) in enumerate(trips if minute in busy else ()):
            if end == minute and to >= 0 and i not in unmade:
                free = [s for s in stations if stocks[s] < docks[s]]
                surplus += to not in free
                if free:
                    stocks[min(free, key=lambda s: (s != to, city.travel_minutes[to, s]))] += 1
        for i, (start, _, at, _) in enumerate(trips if minute in busy else ()):
            if start == minute and at >= 0:
                near = [s for s in stations if stocks[s] and metres[at, s] <= city.walk_metres]
                if near:
                    stocks[min(near, key=lambda s: metres[at, s])] -= 1
                else:
                    stockouts += 1
                    unmade.add(i)
    return stops, [*record, (stockouts, surplus, stocks)]
