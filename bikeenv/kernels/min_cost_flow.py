"""A minimum-cost flow of bikes that stays optimal as its supplies change.

Each node owns two arcs and is the head of at most two. An arc of the first kind is free, and one
of the second costs a move. A node may also keep an imbalance: a surplus of bikes that are lost, or
a stockout of bikes that are missing. The last node stands for the outside. It takes any number of
bikes from the arcs that end there, and as the tail of an absent arc it offers none.

`links` [nodes, 4] has the heads of a node's own arcs, then the tails of those that lead to it.
`flow` [nodes, COLUMNS] has the columns below. `work` [3, nodes] is scratch space.

A change of supply is first pending. `reoptimise` then sends it along shortest paths. Potentials
keep the arcs' reduced costs from being negative, so a search is Dijkstra's, and stops at the
nearest place that is as good as any.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Ints, helper, lean_kernel, wide
from bikeenv.kernels.cost_to_go import UNLIMITED, Prices

Nodes: TypeAlias = NDArray[np.uint32]

# An arc of kind k has its free room in column 2k, and the bikes that it carries in column 2k + 1.
IMBALANCE, POTENTIAL, PENDING, DISTANCE, COLUMNS = 4, 5, 6, 7, 8
# How a path ends, where it does not leave by one of the last node's links.
_AT_PENDING, _AT_IMBALANCE = 4, 5


@helper
def clear(flow: Ints) -> None:
    for node in range(len(flow)):
        for column in range(DISTANCE):
            flow[node, column] = 0
        flow[node, DISTANCE] = UNLIMITED


@helper
def copy_flow(source: Ints, target: Ints) -> None:
    for node in range(len(source)):
        for column in range(COLUMNS):
            target[node, column] = source[node, column]


@helper
def set_arc(flow: Ints, node: int, kind: int, capacity: int, carried: int) -> None:
    flow[node, 2 * kind], flow[node, 2 * kind + 1] = capacity - carried, carried


@helper
def _residual(links: Nodes, node: np.uint32, link: int, pulling: int) -> tuple[Any, Any]:
    """The row and column of `flow` that limit a search's step along a link."""
    if link < 2:
        return node, np.uint32(2 * link + pulling)
    return links[node, link], np.uint32(2 * link - 3 - pulling)


@helper
def _search(
    links: Nodes, flow: Ints, work: Nodes, prices: Prices, source: np.uint32, sign: int
) -> tuple[np.uint32, int]:
    """Where the cheapest path for a bike ends, and how. `sign` is -1 for a missing bike."""
    queue, waiting, reached_by = work[0], work[1], work[2]
    outside, pulling = len(links) - 1, int(sign < 0)
    relief, penalty = (-prices[1], prices[0]) if pulling else (-prices[0], prices[1])
    queue[0], flow[source, DISTANCE] = source, 0
    queued, done, waits, now = 1, 0, 0, 0
    best, end, how = UNLIMITED, source, _AT_IMBALANCE
    while now < best:
        if done == queued:  # Nothing more is this near, so on to the next distance.
            nearest, kept = best, 0
            for i in range(waits):
                if flow[waiting[i], DISTANCE] > now:
                    nearest = min(nearest, flow[waiting[i], DISTANCE])
                    waiting[kept], kept = waiting[i], kept + 1
            now, waits = nearest, kept
            for i in range(waits if now < best else 0):
                if flow[waiting[i], DISTANCE] == now:
                    queue[queued], queued = waiting[i], queued + 1
            continue
        node, done = queue[np.uint64(done)], done + 1
        if sign * flow[node, PENDING] < 0:
            best, end, how = now, node, _AT_PENDING
            break
        base = now - sign * flow[node, POTENTIAL]
        distance = base + (relief if sign * flow[node, IMBALANCE] < 0 else penalty)
        if distance < best:
            best, end, how = distance, node, _AT_IMBALANCE
        for link in range(4):
            if not flow[_residual(links, node, link, pulling)]:
                continue
            other, price = links[node, link], prices[2] * (link & 1) * (1 if link < 2 else -1)
            distance = base + sign * (price + flow[other, POTENTIAL])
            if other == outside:
                if distance < best:
                    best, end, how = distance, node, link
            elif distance < flow[other, DISTANCE]:
                if distance == now:
                    queue[np.uint64(queued)], queued = other, queued + 1
                elif flow[other, DISTANCE] == UNLIMITED:
                    waiting[np.uint64(waits)], waits = other, waits + 1
                flow[other, DISTANCE], reached_by[other] = distance, 4 * node + link
    for i in range(queued):
        flow[queue[i], POTENTIAL] += sign * (best - flow[queue[i], DISTANCE])
        flow[queue[i], DISTANCE] = UNLIMITED
    for i in range(waits):
        flow[waiting[i], DISTANCE] = UNLIMITED
    return end, how


@helper
def _send(links: Nodes, flow: Ints, node: np.uint32, link: int, pulling: int, bikes: int) -> None:
    row, column = _residual(links, node, link, pulling)
    flow[row, column] -= bikes
    flow[row, column ^ 1] += bikes


@lean_kernel
def reoptimise(links: Nodes, flow: Ints, work: Nodes, prices: Prices, node: int) -> int:
    """Place all that is pending at a node at least cost, and return that cost."""
    source, reached_by, total = np.uint32(node), work[2], 0
    while flow[source, PENDING]:
        sign = 1 if flow[source, PENDING] > 0 else -1
        end, how = _search(links, flow, work, prices, source, sign)
        pulling, bikes = int(sign < 0), abs(flow[source, PENDING])
        if how == _AT_PENDING:
            bikes = min(bikes, abs(flow[end, PENDING]))
        elif how != _AT_IMBALANCE:
            bikes = min(bikes, flow[_residual(links, end, how, pulling)])
        elif sign * flow[end, IMBALANCE] < 0:
            bikes = min(bikes, abs(flow[end, IMBALANCE]))
        at = end
        while at != source:
            at, link = np.uint32(reached_by[at] >> 2), wide(reached_by[at] & 3)
            bikes = min(bikes, flow[_residual(links, at, link, pulling)])
        at = end
        while at != source:
            at, link = np.uint32(reached_by[at] >> 2), wide(reached_by[at] & 3)
            _send(links, flow, at, link, pulling, bikes)
        flow[source, PENDING] -= sign * bikes
        total += sign * bikes * flow[source, POTENTIAL]
        if how == _AT_PENDING:
            flow[end, PENDING] += sign * bikes
            total -= sign * bikes * flow[end, POTENTIAL]
        elif how == _AT_IMBALANCE:
            flow[end, IMBALANCE] += sign * bikes
        else:
            _send(links, flow, end, how, pulling, bikes)
    return total
