"""Which days a system was recorded on, and which of them a station was open on."""

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Ints

THIN_DAY_SHARE = 0.02
_WEEK = 7
_LONGEST_BREAK = 3
# A station that is open would miss this many expected trips once in a thousand times.
_TRIPS_THAT_SHOW_CLOSURE = 7


def recorded(days: Ints, rentals: Ints, overnight: Ints) -> NDArray[np.bool_]:
    """Which of the days with rentals belong to the bulk of the trips.

    Args:
        overnight: how many of each day's rentals end on a later day.
    """
    # The day of the median trip within a day, which any number of long rentals cannot pull down.
    weights = (rentals - overnight)[np.argsort(rentals)].cumsum()
    usual = np.sort(rentals)[np.searchsorted(weights, weights[-1] / 2)]
    # A file that is cut by end time has only the long rentals of the days before it.
    leftover = (2 * overnight > rentals) & (2 * rentals <= usual)
    enough = min(max(usual / 10, 3), max(usual / 200, 20)) if usual >= 5 else 1
    kept = (rentals >= enough) & ~leftover
    # A quiet season is followed outwards, each day being compared with those next to it.
    for order in (range(len(days)), range(len(days) - 1, -1, -1)):
        recent: list[int] = []
        for at in order:
            near = recent and abs(days[at] - days[recent[-1]]) <= _LONGEST_BREAK
            if near and not kept[at] and not leftover[at]:
                kept[at] = rentals[at] >= THIN_DAY_SHARE * np.median(rentals[recent[-_WEEK:]])
            recent += [at] * bool(kept[at])
    bulk = days[kept]
    after = np.searchsorted(bulk, days).clip(max=len(bulk) - 1)
    in_a_gap = bulk[after] - bulk[(after - 1).clip(0)] > _WEEK
    inside = (bulk[0] < days) & (days < bulk[-1])
    return np.asarray(kept | (inside & ~(leftover & in_a_gap)))


def open_days(days: Ints, rentals: Ints, visits: Ints) -> slice:
    """The days without the weeks before a station opened and after it closed.

    Args:
        rentals: the whole system's on each day.
        visits: the station's rentals and returns on each day.
    """
    if not len(used := np.flatnonzero(visits)):
        return slice(0, len(days))
    first, last = int(used[0]), int(used[-1])
    # The first and last visit only mark the span, and say nothing about the rate within it.
    rate = (visits.sum() - 2) / rentals[first : last + 1].sum()

    def closed(idle: slice, length: int) -> bool:
        return bool(length >= _WEEK and rate * rentals[idle].sum() >= _TRIPS_THAT_SHOW_CLOSURE)

    return slice(
        first if closed(slice(first), days[first] - days[0]) else 0,
        last + 1 if closed(slice(last + 1, None), days[-1] - days[last]) else len(days),
    )
