"""A network's routes, its rules, and its horizon played epoch by epoch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Ints, helper, kernel
from bikeenv.kernels.min_cost_flow import Nodes
from bikeenv.kernels.model import clip, settle, vehicle_limits
from bikeenv.kernels.state import Records, record

# A visit's interval runs from `epoch` to `end`. The next visits are those of the same station and
# of the same vehicle, or else a spare record at the end, where a finished episode rests.
VISIT = record(
    "capacity vehicle_capacity",
    "epoch end station vehicle next_at_station next_of_vehicle previous_at_station",
)


@helper
def sides(move_price: int) -> int:
    """The nodes of a visit: station and vehicle share one, unless moving between them costs."""
    return 2 if move_price else 1


@helper
def real_limits(stock: int, capacity: int, flow: int, least: int, most: int) -> tuple[int, int]:
    """A vehicle's limits, narrowed to the bikes and docks that the epoch's `flow` really offers."""
    return max(least, -max(0, flow) - stock), min(most, capacity + max(0, -flow) - stock)


@kernel
def lay_out(
    capacities: Ints, vehicle_capacities: Ints, epochs: int, listed: Ints, move_price: int
) -> tuple[Records, Ints, Nodes]:
    """From `listed` [3, visits], which has epochs, stations and vehicles: the VISIT records, each
    station's first visit, and the links of the flow problem."""
    count, nodes = listed.shape[1], sides(move_price)
    visits = np.zeros(count + 1, VISIT)
    at_station, of_vehicle = (
        np.full(len(capacities), count),
        np.full(len(vehicle_capacities), count),
    )
    outside = nodes * count
    links = np.full((outside + 1, 4), outside, np.uint32)
    visits[count]["epoch"], visits[count]["capacity"] = epochs, capacities[0]
    visits[count]["next_at_station"] = visits[count]["next_of_vehicle"] = count
    for i in range(count - 1, -1, -1):
        visit, station, vehicle = visits[i], listed[1, i], listed[2, i]
        visit["epoch"], visit["station"], visit["vehicle"] = listed[0, i], station, vehicle
        visit["capacity"] = capacities[station]
        visit["vehicle_capacity"] = vehicle_capacities[vehicle]
        visit["next_at_station"], visit["next_of_vehicle"] = (
            at_station[station],
            of_vehicle[vehicle],
        )
        visit["end"], visit["previous_at_station"] = visits[at_station[station]]["epoch"], -1
        visits[at_station[station]]["previous_at_station"] = i
        here, on_board = nodes * i, nodes * i + nodes - 1
        if at_station[station] < count:
            _link(links, here, nodes * at_station[station], 0)
        if of_vehicle[vehicle] < count:
            _link(links, on_board, nodes * of_vehicle[vehicle] + nodes - 1, 2 - nodes)
        if nodes == 2:
            _link(links, here, on_board, 1)
            _link(links, on_board, here, 1)
        at_station[station] = of_vehicle[vehicle] = i
    return visits, at_station, links


@helper
def _link(links: Nodes, tail: int, head: int, kind: int) -> None:
    links[tail, kind], links[head, 2 + kind] = head, tail


@kernel
def run_network(
    visits: Records,
    capacities: Ints,
    first_stocks: Ints,
    flows: NDArray[Any],
    loads: Ints,
    plan: Ints,
    out: Ints,
) -> int:
    """Fill `out` [3, stations, epochs] with stock, surplus and stockout. `loads` becomes the final
    loads, and `plan` what was applied. Returns the first visit that was beyond its vehicle's
    limits, or -1."""
    visit, stocks, refused = 0, first_stocks.copy(), -1
    for epoch in range(flows.shape[1]):
        while visits[visit]["epoch"] == epoch:
            station, vehicle = visits[visit]["station"], visits[visit]["vehicle"]
            least, most = vehicle_limits(loads[vehicle], visits[visit]["vehicle_capacity"])
            if refused < 0 and not least <= plan[visit] <= most:
                refused = visit
            stock, flow = stocks[station], flows[station, epoch]
            least, most = real_limits(stock, capacities[station], flow, least, most)
            plan[visit] = clip(plan[visit], least, most)
            stocks[station] += plan[visit]
            loads[vehicle] -= plan[visit]
            visit += 1
        for station in range(len(stocks)):
            settled = settle(stocks[station] + flows[station, epoch], capacities[station])
            stocks[station], out[1, station, epoch], out[2, station, epoch] = settled
            out[0, station, epoch] = stocks[station]
    return refused
