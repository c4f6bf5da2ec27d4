"""Counter-based random numbers, and alias tables for drawing net flow.

A draw is a hash of (seed, episode, position), so no env depends on the rest of its batch or on
the thread that runs it. The hash is SplitMix64's (Steele, Lea and Flood, 2014).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Floats, Ints, helper, kernel, wide

# Positions within an episode. The flow's lie apart, so that a changed schedule meets the same days.
DAY, STOCK, LOADS, FLOW, TRIPS = 0, 1, 2, 2**32, 2**40

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# A table entry is a threshold above a 20-bit alias.
_ALIAS_BITS, _THRESHOLD_BITS = 20, 40
MAX_TABLE_WIDTH = 2**_ALIAS_BITS


@helper
def draw(stream: np.uint64, position: int) -> np.uint64:
    z = stream + np.uint64(position + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@helper
def episode_stream(seed: np.uint64, episode: int) -> np.uint64:
    return draw(draw(seed, 0), episode)


@helper
def draw_below(stream: np.uint64, position: int, count: int) -> int:
    return int(np.int64(draw(stream, position) >> np.uint64(11)) * 2.0**-53 * count)


@helper
def draw_flow(stream: np.uint64, table: Ints, lowest: Ints, flow: NDArray[Any]) -> None:
    """Fill `flow` [epochs] from one level of `table` [levels, epochs, width], drawn at random."""
    level = np.uint64(draw_below(stream, DAY, len(table)))
    for epoch in range(len(flow)):  # Apart from the look-ups, the hashing is vectorised.
        flow[epoch] = np.int64(draw(stream, FLOW + epoch))
    for epoch in range(len(flow)):
        flow[epoch] = lowest[level, epoch] + _look_up(table[level, epoch], np.uint64(flow[epoch]))


@helper
def draw_counts(stream: np.uint64, means: Floats, counts: Ints) -> None:
    """As `draw_flow` for Poisson counts of `means` [levels, counts], without a table."""
    level, position = draw_below(stream, DAY, len(means)), FLOW
    for i in range(len(counts)):
        counts[i], left = -1, means[level, i]
        while left >= 0:
            left += np.log((draw_below(stream, position, 2**52) + 0.5) / 2**52)
            counts[i], position = counts[i] + 1, position + 1


@helper
def _look_up(row: Ints, bits: np.uint64) -> int:
    # The width is a power of two, so the top bits pick a column without bias.
    top = bits >> np.uint64(_THRESHOLD_BITS)
    column = (top * np.uint64(len(row))) >> np.uint64(64 - _THRESHOLD_BITS)
    entry = row[column]
    keep = np.int64(bits & np.uint64(2**_THRESHOLD_BITS - 1)) < entry >> _ALIAS_BITS
    # Arithmetic in place of a branch, which could not be predicted.
    alias = entry & (2**_ALIAS_BITS - 1)
    return wide(alias + keep * (np.int64(column) - alias))


@helper
def scatter_trips(stream: np.uint64, trips: Ints, table: Ints, flows: NDArray[Any]) -> None:
    """Fill `flows` [stations, epochs] with each station's `trips`. Column 2t of its row in `table`
    stands for a rental in epoch t, and column 2t + 1 for a return."""
    position = TRIPS
    for station in range(len(trips)):
        flow, row = flows[station], table[station]
        for epoch in range(len(flow)):
            flow[epoch] = 0
        for _ in range(trips[station]):
            column = _look_up(row, draw(stream, position))
            flow[np.uint64(column >> 1)] += 2 * (column & 1) - 1
            position += 1


@kernel
def build_alias_tables(probabilities: Floats, table: Ints) -> None:
    """Vose's alias method, for each row of `probabilities` [rows, width]."""
    width = probabilities.shape[1]
    small, large, mass = np.empty(width, np.int64), np.empty(width, np.int64), np.empty(width)
    for row in range(len(table)):
        smalls = larges = 0
        for column in range(width):
            table[row, column] = column  # A column left over at the end is its own alias.
            mass[column] = probabilities[row, column] * width
            if mass[column] < 1:
                small[smalls], smalls = column, smalls + 1
            else:
                large[larges], larges = column, larges + 1
        while smalls and larges:
            column, donor = small[smalls - 1], large[larges - 1]
            table[row, column] = int(mass[column] * 2**_THRESHOLD_BITS) << _ALIAS_BITS | donor
            mass[donor] -= 1 - mass[column]
            if mass[donor] < 1:
                small[smalls - 1], larges = donor, larges - 1
            else:
                smalls -= 1
