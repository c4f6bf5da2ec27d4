"""The least cost still to come, as a function of the stock: two nested bands and a floor.

An interval is a run of epochs with no visit after its first. It is entered at a level, which is
the stock plus the intervention. A level from `low` to `high` loses just the interval's own
`stockouts` and `surplus`, and each bike outside that range is one more. It ends with the stock
clip(level, low, high) + shift. So playing an interval of any length, or solving over it, is O(1).

Looking further ahead, the levels from `low` to `high` lose no more than they must, given that
later vehicles help. Those from `idle_low` to `idle_high`, which lie within, need no help for that.
Each bike between the two bands costs a move, and each bike beyond them a lost request.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

from bikeenv.kernels.compiling import helper
from bikeenv.kernels.model import clip, settle

Interval: TypeAlias = tuple[int, int, int, int, int]  # low, high, shift, stockouts, surplus
CostToGo: TypeAlias = tuple[int, int, int, int, int]  # low, high, idle_low, idle_high, floor
Prices: TypeAlias = tuple[int, int, int]  # stockout, surplus, move

UNLIMITED = 2**60


@helper
def charge(prices: Prices, stockouts: int, surplus: int, intervention: int) -> int:
    return prices[0] * stockouts + prices[1] * surplus + prices[2] * abs(intervention)


@helper
def at_the_end(capacity: int) -> CostToGo:
    return 0, capacity, 0, capacity, 0


@helper
def cost(to_go: CostToGo, prices: Prices, level: int) -> int:
    low, high, idle_low, idle_high, floor = to_go
    stockout, surplus, move = prices
    # A move that is dearer than the loss that it would prevent is not made.
    unload, load = min(move, stockout), min(move, surplus)
    below = unload * max(0, idle_low - level) + (stockout - unload) * max(0, low - level)
    above = load * max(0, level - idle_high) + (surplus - load) * max(0, level - high)
    return floor + below + above


@helper
def precede(interval: Interval, later: CostToGo, prices: Prices) -> CostToGo:
    """For `interval` and all that follows, where `later` prices its final stock."""
    low, high, shift, stockouts, surplus = interval
    idle_low = clip(later[2] - shift, low, high)
    return (
        clip(later[0] - shift, low, high),
        clip(later[1] - shift, low, high),
        idle_low,
        clip(later[3] - shift, low, high),
        charge(prices, stockouts, surplus, 0) + cost(later, prices, idle_low + shift),
    )


@helper
def widen(to_go: CostToGo, least: int, most: int) -> CostToGo:
    """Over the stock that a vehicle finds, given its limits and the cost of each level."""
    return to_go[0] - most, to_go[1] - least, to_go[2], to_go[3], to_go[4]


@helper
def summarise(flow: NDArray[Any], capacity: int) -> Interval:
    """The interval of the epochs in `flow`."""
    if len(flow) == 0:
        return 0, capacity, 0, 0, 0
    total = lowest = highest = flow[0]
    for epoch in range(1, len(flow)):
        total += flow[epoch]
        if total - lowest > capacity or highest - total > capacity:
            # The flow swings further than the station can. One level is best: it just empties
            # the station before this surplus, or just fills it before this stockout.
            level = -lowest if total > highest else capacity - highest
            stock, stockouts, surpluses = level + total - flow[epoch], 0, 0
            for later in range(epoch, len(flow)):
                stock, surplus, stockout = settle(stock + flow[later], capacity)
                stockouts, surpluses = stockouts + stockout, surpluses + surplus
            return level, level, stock - level, stockouts, surpluses
        lowest, highest = min(lowest, total), max(highest, total)
    return -lowest, capacity - highest, total, 0, 0


@helper
def play(interval: Interval, level: int) -> tuple[int, int, int]:
    """The final stock, the stockouts and the surplus of an interval entered at `level`."""
    low, high, shift, stockouts, surplus = interval
    final = clip(level, low, high) + shift
    return final, stockouts + max(0, low - level), surplus + max(0, level - high)


@helper
def optimal_range(
    to_go: CostToGo, prices: Prices, stock: int, least: int, most: int
) -> tuple[int, int]:
    """The least and the greatest optimal intervention (Proposition 7 of the paper, with prices)."""
    low, high, idle_low, idle_high, _ = to_go
    stockout, surplus, move = prices
    # A move saves more than it costs up to these levels...
    needed_low = low if move < stockout else -UNLIMITED
    needed_high = high if move < surplus else UNLIMITED
    # ...and costs no more than it saves up to these.
    free_low, free_high = needed_low, needed_high
    if move:
        free_high = idle_low if move <= stockout else -UNLIMITED
        free_low = idle_high if move <= surplus else UNLIMITED
    first = max(min(0, free_low - stock), needed_low - stock)
    last = min(max(0, free_high - stock), needed_high - stock)
    return clip(first, least, most), clip(last, least, most)


@helper
def best_intervention(to_go: CostToGo, prices: Prices, stock: int, least: int, most: int) -> int:
    """The optimal intervention of least modulus."""
    first, last = optimal_range(to_go, prices, stock, least, most)
    return clip(0, first, last)
