"""The records that hold a batch of episodes.

A *day* is a net flow with its schedule and its forecast; a *leg* is the part of a day from one
visit to the next. Replayed days are summarised once and shared. An *episode* plays a day with its
own first stock and loads; a *stop* is the episode's side of a leg. Legs and stops end with one
spare record, of a vehicle that holds nothing, where a finished episode rests.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import helper
from bikeenv.kernels.cost_to_go import Band, Interval

Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any

RANDOM = -1


def _record(whole: str, real: str = "", **others: str) -> np.dtype[np.void]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f4") for name in real.split()]
    return np.dtype(fields + list(others.items()), align=True)


RULES = _record(
    # An action minus action_offset is a target level, or else an intervention.
    "action_offset targets regret_reward perfect lookahead recorded_days initial_stock",
    "bike epoch",  # One of each, as observations scale them.
)
# The interval of a day is its opening: the epochs before the first visit.
DAY = _record(
    "capacity epochs visits low high floor shift",
    "weekday previous_day",
)
LEG = _record(
    "epoch vehicle_capacity low high floor shift",
    "lowest highest final spread expected_flow expected_activity flow_so_far activity_so_far",
)
EPISODE = _record("count day visit finished initial_stock stock loss optimal_loss", seed="u8")
# The band is the cost-to-go of the level that this visit's vehicle leaves.
STOP = _record("load intervention low high floor")

# The rows of a step's results.
STEP_RESULTS = ("intervention", "loss", "regret")
EPISODE_RESULTS = ("episode_loss", "optimal_loss")
RESULTS = STEP_RESULTS + EPISODE_RESULTS


@helper
def band_of(stop: Record) -> Band:
    return stop["low"], stop["high"], stop["floor"]


@helper
def interval_of(record: Record) -> Interval:
    return record["low"], record["high"], record["floor"], record["shift"]


@helper
def store_interval(record: Record, interval: Interval) -> None:
    record["low"], record["high"], record["floor"], record["shift"] = interval
