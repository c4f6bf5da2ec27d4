"""A network's oracle: a small flow problem that is solved once, and mended after each visit.

The epochs between two visits of a station are one interval. So a visit needs only two arcs: one
that carries from `low` to `high` bikes to the station's next visit, and one that carries the load
to the vehicle's. Deciding a visit fixes those two arcs, and what mending the flow then costs is
that decision's exact regret.

`legs` [visits + stations, 5] holds each visit's interval, and then each station's opening.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Ints, helper, kernel, lean_kernel, wide
from bikeenv.kernels.cost_to_go import UNLIMITED, Interval, Prices, charge, play, summarise
from bikeenv.kernels.min_cost_flow import (
    COLUMNS,
    IMBALANCE,
    PENDING,
    Nodes,
    clear,
    reoptimise,
    set_arc,
)
from bikeenv.kernels.model import clip, vehicle_limits
from bikeenv.kernels.network import lay_out, sides
from bikeenv.kernels.state import Records

# For the visit being decided: the bikes on its two arcs, and the change in cost beyond it.
Trial: TypeAlias = tuple[int, int, int]


class Oracle(NamedTuple):
    """The flow problem of one day."""

    visits: Records
    links: Nodes
    legs: Ints
    flow: Ints
    work: Nodes
    prices: Prices


@helper
def leg_at(legs: Ints, row: int) -> Interval:
    return legs[row, 0], legs[row, 1], legs[row, 2], legs[row, 3], legs[row, 4]


@lean_kernel
def summarise_network(
    visits: Records, first_visits: Ints, capacities: Ints, flows: NDArray[Any], legs: Ints
) -> None:
    count = len(visits) - 1
    for row in range(len(legs)):
        if row < count:
            station, start, end = visits[row]["station"], visits[row]["epoch"], visits[row]["end"]
        else:
            station, start, end = row - count, 0, visits[first_visits[row - count]]["epoch"]
        leg = summarise(flows[station, start:end], capacities[station])
        legs[row, 0], legs[row, 1], legs[row, 2], legs[row, 3], legs[row, 4] = leg


@helper
def play_to_first_visits(legs: Ints, first_stocks: Ints, stocks: Ints) -> tuple[int, int]:
    """Fill `stocks` with each station's at its first visit. Returns the stockouts and surplus."""
    stockouts = surpluses = 0
    for station in range(len(stocks)):
        opening = leg_at(legs, len(legs) - len(stocks) + station)
        stocks[station], stockout, surplus = play(opening, first_stocks[station])
        stockouts, surpluses = stockouts + stockout, surpluses + surplus
    return stockouts, surpluses


@lean_kernel
def solve_from(oracle: Oracle, first: int, stocks: Ints, loads: Ints) -> int:
    """The least cost of the visits from `first` on, and of their intervals.

    `stocks` has each station's at its next visit, and is overwritten.
    """
    visits, links, legs, flow, work, prices = oracle
    nodes, total = sides(prices[2]), 0
    clear(flow)
    for i in range(first, len(visits) - 1):  # Start from doing nothing, with its losses pending.
        visit, (low, high, shift, stockouts, surplus) = visits[i], leg_at(legs, i)
        here, stock = nodes * i, stocks[visit["station"]]
        kept = clip(stock, low, high)
        flow[here, PENDING], stocks[visit["station"]] = stock - kept, kept + shift
        set_arc(flow, here, 0, high - low, kept - low)
        set_arc(
            flow, here + nodes - 1, 2 - nodes, visit["vehicle_capacity"], loads[visit["vehicle"]]
        )
        if nodes == 2:
            set_arc(flow, here, 1, UNLIMITED, 0)
            set_arc(flow, here + 1, 1, UNLIMITED, 0)
        total += charge(prices, stockouts, surplus, 0)
    for i in range(first, len(visits) - 1):
        if flow[nodes * i, PENDING]:
            total += reoptimise(links, flow, work, prices, nodes * i)
    return total


@helper
def take_out(oracle: Oracle, visit: int) -> Trial:
    """Remove the first visit that is left from the flow."""
    legs, flow, prices = oracle.legs, oracle.flow, oracle.prices
    nodes = sides(prices[2])
    here, on_board, saved = nodes * visit, nodes * visit + nodes - 1, 0
    kept, carried = legs[visit, 0] + flow[here, 1], flow[on_board, 2 * (2 - nodes) + 1]
    for node in range(here, on_board + 1):
        imbalance = flow[node, IMBALANCE]
        saved += charge(prices, max(0, -imbalance), max(0, imbalance), flow[node, 3])
        for column in range(IMBALANCE + 1):
            flow[node, column] = 0
    return kept, carried, -saved


@lean_kernel
def try_move(
    oracle: Oracle, visit: int, stock: int, load: int, trial: Trial, move: int
) -> tuple[Trial, int]:
    """Make the rest of the flow optimal after this intervention, and give its regret."""
    _, links, legs, flow, work, prices = oracle
    nodes, outside, level = sides(prices[2]), len(links) - 1, stock + move
    at_station = wide(links[nodes * visit, 0])
    of_vehicle = wide(links[nodes * visit + nodes - 1, 2 - nodes])
    kept, carried, change = clip(level, legs[visit, 0], legs[visit, 1]), load - move, trial[2]
    flow[at_station, PENDING] += kept - trial[0]
    flow[of_vehicle, PENDING] += carried - trial[1]
    flow[outside, PENDING] = 0
    for node in (at_station, of_vehicle):
        if flow[node, PENDING]:
            change += reoptimise(links, flow, work, prices, node)
    now = charge(prices, max(0, kept - level), max(0, level - kept), move)
    return (kept, carried, change), change + now


@lean_kernel
def make_best_move(oracle: Oracle, visit: int, stock: int, load: int) -> int:
    """Decide a visit by the optimal intervention of least modulus, and return that."""
    least, most = vehicle_limits(load, oracle.visits[visit]["vehicle_capacity"])
    trial = take_out(oracle, visit)
    # If doing nothing has regret, then the flow's own move shows which way the best ones lie.
    move, step = wide(0), wide(1 if trial[1] <= load else -1)
    trial, regret = try_move(oracle, visit, stock, load, trial, move)
    while regret:
        further = regret
        if least <= move + step <= most:
            trial, further = try_move(oracle, visit, stock, load, trial, move + step)
        if further >= regret:  # Where prices tie, the flow may use a bike that is not there.
            step = -step
            continue
        # Regret is convex, so Newton's step never passes its first zero.
        steps = (regret - 1) // (regret - further) + 1
        move, regret = move + steps * step, further
        if steps > 1:
            trial, regret = try_move(oracle, visit, stock, load, trial, move)
    return move


@lean_kernel
def follow_oracle(oracle: Oracle, stocks: Ints, loads: Ints, plan: Ints) -> tuple[int, int]:
    """Fill `plan` from a solved flow, and give what is lost after the first visits."""
    visits, legs = oracle.visits, oracle.legs
    stockouts = surpluses = 0
    for i in range(len(plan)):
        station, vehicle = visits[i]["station"], visits[i]["vehicle"]
        plan[i] = make_best_move(oracle, i, stocks[station], loads[vehicle])
        stocks[station], stockout, surplus = play(leg_at(legs, i), stocks[station] + plan[i])
        loads[vehicle] -= plan[i]
        stockouts, surpluses = stockouts + stockout, surpluses + surplus
    return stockouts, surpluses


@helper
def flow_decides_loss(prices: Prices) -> bool:
    """Whether all optimal plans lose the same, so that none has to be played to count it."""
    return prices[0] > 0 and prices[1] > 0 and not prices[2]


@helper
def losses_of_flow(oracle: Oracle) -> tuple[int, int]:
    visits, legs, flow = oracle.visits, oracle.legs, oracle.flow
    stockouts = surplus = 0
    for i in range(len(visits) - 1):
        stockouts += legs[i, 3] + max(0, -flow[i, IMBALANCE])
        surplus += legs[i, 4] + max(0, flow[i, IMBALANCE])
    return stockouts, surplus


@helper
def new_oracle(visits: Records, links: Nodes, stations: int, prices: Prices) -> Oracle:
    legs = np.empty((len(visits) - 1 + stations, 5), np.int64)
    flow, work = np.empty((len(links), COLUMNS), np.int64), np.empty((3, len(links)), np.uint32)
    return Oracle(visits, links, legs, flow, work, prices)


@kernel
def solve_network(
    capacities: Ints,
    first_stocks: Ints,
    flows: Ints,
    vehicle_capacities: Ints,
    first_loads: Ints,
    listed: Ints,
    prices: Prices,
    plan: Ints,
) -> tuple[int, int, int]:
    """The optimal plan's stockouts and surplus, and the systemic loss.

    `plan` may be empty where `flow_decides_loss`, and is otherwise filled.
    """
    epochs = flows.shape[1]
    visits, first_visits, links = lay_out(capacities, vehicle_capacities, epochs, listed, prices[2])
    oracle, stocks = new_oracle(visits, links, len(capacities), prices), first_stocks.copy()
    legs = oracle.legs
    summarise_network(visits, first_visits, capacities, flows, legs)
    stockouts, surplus = play_to_first_visits(legs, first_stocks, stocks)
    systemic_loss, loads = stockouts + surplus, first_loads.copy()
    for i in range(len(visits) - 1):
        systemic_loss += legs[i, 3] + legs[i, 4]
    solve_from(oracle, wide(0), stocks.copy(), loads)
    later = follow_oracle(oracle, stocks, loads, plan) if len(plan) else losses_of_flow(oracle)
    return stockouts + later[0], surplus + later[1], systemic_loss
