"""The three-integer cost-to-go.

A band (low, high, floor) stands for the loss floor + dist(level, [low, high]).

An interval is a run of epochs with no visit after its first. It is entered at a level, which is
the stock plus the intervention. Its loss is a band too, and it ends with the stock
clip(level, low, high) + shift. So an interval of any length is (low, high, floor, shift), and
playing it or solving over it costs O(1).
"""

from typing import TypeAlias

from bikeenv.kernels.compiling import Ints, helper
from bikeenv.kernels.model import clip, settle

Band: TypeAlias = tuple[int, int, int]
Interval: TypeAlias = tuple[int, int, int, int]

UNLIMITED = 2**60


@helper
def cost(band: Band, level: int) -> int:
    low, high, floor = band
    return floor + abs(level - clip(level, low, high))


@helper
def precede(interval: Interval, later: Band) -> Band:
    """The band of `interval` and all that follows, where `later` prices its final stock."""
    low, high, floor, shift = interval
    wanted_low, wanted_high = later[0] - shift, later[1] - shift
    out_of_reach = max(0, wanted_low - high) + max(0, low - wanted_high)
    return (
        clip(wanted_low, low, high),
        clip(wanted_high, low, high),
        floor + later[2] + out_of_reach,
    )


@helper
def widen(band: Band, least: int, most: int) -> Band:
    """The band over the stock that a vehicle finds, given its limits and the band it aims at."""
    return band[0] - most, band[1] - least, band[2]


@helper
def summarise(flow: Ints, capacity: int) -> Interval:
    """The interval of the epochs in `flow`."""
    if len(flow) == 0:
        return 0, capacity, 0, 0
    total = lowest = highest = flow[0]
    for epoch in range(1, len(flow)):
        total += flow[epoch]
        if total - lowest > capacity or highest - total > capacity:
            # The flow swings further than the station can. One level is best: it just empties
            # the station before this surplus, or just fills it before this stockout.
            level = -lowest if total > highest else capacity - highest
            stock, floor = level + total - flow[epoch], 0
            for later in range(epoch, len(flow)):
                stock, surplus, stockout = settle(stock + flow[later], capacity)
                floor += surplus + stockout
            return level, level, floor, stock - level
        lowest, highest = min(lowest, total), max(highest, total)
    return -lowest, capacity - highest, 0, total


@helper
def play(interval: Interval, level: int) -> tuple[int, int]:
    """The loss and the final stock of an interval entered at `level`."""
    low, high, floor, shift = interval
    return cost((low, high, floor), level), clip(level, low, high) + shift


@helper
def optimal_range(band: Band, stock: int, least: int, most: int) -> tuple[int, int]:
    """The least and the greatest optimal intervention (Proposition 7 of the paper)."""
    return clip(band[0] - stock, least, most), clip(band[1] - stock, least, most)
