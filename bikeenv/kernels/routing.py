"""Scoring routes that differ from the present ones at a few stops, over many days."""

from typing import NamedTuple

import numpy as np

from bikeenv.kernels.compiling import Ints, helper, kernel, wide
from bikeenv.kernels.cost_to_go import UNLIMITED, Prices, charge, summarise
from bikeenv.kernels.network import lay_out
from bikeenv.kernels.network_solving import new_oracle, play_to_first_visits, solve_from
from bikeenv.kernels.network_state import Flows
from bikeenv.kernels.state import Records

# A candidate is dropped once it is behind by this many standard errors, checked every few days.
_DOUBT, _CHECK_EVERY = 1.0, 6


class Trials(NamedTuple):
    """Days on which routes are scored, and what is known of the present routes on them."""

    capacities: Ints  # [stations]
    vehicle_capacities: Ints  # [vehicles]
    flows: Flows  # [days, stations, epochs]
    stocks: Ints  # [days, stations]
    loads: Ints  # [days, vehicles]
    spans: Ints  # [visits + stations, 3]: the station, first epoch and end of each leg
    legs: Ints  # [days, visits + stations, 5]
    costs: Ints  # [days]


@helper
def _spans(visits: Records, first_visits: Ints) -> Ints:
    count = len(visits) - 1
    spans = np.zeros((count + len(first_visits), 3), np.int64)
    for i in range(count):
        visit = visits[i]
        spans[i, 0], spans[i, 1], spans[i, 2] = visit["station"], visit["epoch"], visit["end"]
    for station in range(len(first_visits)):
        spans[count + station, 0] = station
        spans[count + station, 2] = visits[first_visits[station]]["epoch"]
    return spans


@kernel
def score_routes(trials: Trials, listed: Ints, prices: Prices, first_day: int, adopt: bool) -> int:
    """How much more these visits cost than the present ones, over all days.

    With `adopt` they become the present ones. Otherwise the days are taken in turn from
    `first_day`, and the result is UNLIMITED as soon as they are unlikely to be better.
    """
    days, stations, epochs = trials.flows.shape
    sizes = trials.capacities
    visits, firsts, links = lay_out(sizes, trials.vehicle_capacities, epochs, listed, prices[2])
    oracle, spans = new_oracle(visits, links, stations, prices), _spans(visits, firsts)
    legs, stocks, total, squares = oracle[2], np.empty(stations, np.int64), 0, 0.0
    for done in range(1, days + 1):
        day = (first_day + done) % days
        known = trials.legs[day]
        for row in range(len(legs)):
            station, start, end = spans[row, 0], spans[row, 1], spans[row, 2]
            its_spans = trials.spans[row]
            if its_spans[0] == station and its_spans[1] == start and its_spans[2] == end:
                leg = (known[row, 0], known[row, 1], known[row, 2], known[row, 3], known[row, 4])
            else:
                leg = summarise(trials.flows[day, station, start:end], sizes[station])
                if adopt:
                    known[row, 0], known[row, 1], known[row, 2], known[row, 3], known[row, 4] = leg
            legs[row, 0], legs[row, 1], legs[row, 2], legs[row, 3], legs[row, 4] = leg
        stockouts, surplus = play_to_first_visits(legs, trials.stocks[day], stocks)
        cost = charge(prices, stockouts, surplus, 0)
        cost += solve_from(oracle, wide(0), stocks, trials.loads[day])
        change = cost - trials.costs[day]
        total, squares = total + change, squares + float(change) ** 2
        if adopt:
            trials.costs[day] = cost
        elif not done % _CHECK_EVERY and total > _DOUBT * (squares - total / done * total) ** 0.5:
            return UNLIMITED
    for row in range(len(spans) if adopt else 0):
        for column in range(3):
            trials.spans[row, column] = spans[row, column]
    return total
