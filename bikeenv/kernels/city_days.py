"""Drawing a day of many stations: its net flow, first stocks and first loads."""

from typing import NamedTuple

import numpy as np

from bikeenv.kernels import sampling
from bikeenv.kernels.compiling import Floats, Ints, helper
from bikeenv.kernels.episodes import DRAW
from bikeenv.kernels.network_state import Flows
from bikeenv.kernels.sampling import draw_below, draw_counts, draw_flow, scatter_trips
from bikeenv.kernels.state import RANDOM


class Source(NamedTuple):
    """Where days come from. What does not apply is empty."""

    recorded: Flows  # [days, stations, epochs]
    trips: Ints  # With `fewest_trips`, the table that each station's number of trips is drawn from.
    fewest_trips: Ints
    times: Ints  # The table that each trip's epoch and direction are drawn from.
    means: Floats = np.zeros((0, 0))  # [levels, stations]: for a city too large for `trips`.


@helper
def draw_day(source: Source, stream: np.uint64, order: int, flows: Flows, scratch: Ints) -> int:
    """Fill `flows`, and give the row of the day's forecast. `scratch` is [stations]."""
    day = 0
    if len(source.recorded):
        day = draw_below(stream, sampling.DAY, len(source.recorded)) if order == DRAW else order
        for station in range(len(flows)):
            for epoch in range(flows.shape[1]):
                flows[station, epoch] = source.recorded[day, station, epoch]
    elif len(source.times):
        if len(source.means):
            draw_counts(stream, source.means, scratch)
        else:
            draw_flow(stream, source.trips, source.fewest_trips, scratch)
        scatter_trips(stream, scratch, source.times, flows)
    return day


@helper
def draw_first_bikes(docks: Ints, places: Ints, stream: np.uint64, given: Ints, out: Ints) -> None:
    """The stations' first stocks, and then the vehicles' first loads."""
    for i in range(len(given)):
        out[i] = given[i]
        if given[i] == RANDOM:
            most = docks[i] if i < len(docks) else places[i - len(docks)]
            margin = most // 4 if i < len(docks) else 0
            out[i] = margin + draw_below(stream, sampling.STOCK + i, most - 2 * margin + 1)
