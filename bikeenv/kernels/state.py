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
from bikeenv.kernels.cost_to_go import CostToGo, Interval, Prices

Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any

RANDOM = -1


def record(whole: str, small: str = "", real: str = "", **others: str) -> np.dtype[np.void]:
    """Fields of 64 bits, of 32 bits, and of floating point. Small records step faster."""
    kinds = ((whole, "i8"), (small, "i4"), (real, "f4"))
    fields = [(name, kind) for names, kind in kinds for name in names.split()]
    return np.dtype(fields + list(others.items()), align=True)


RULES = record(
    # An action minus action_offset is a target level, or else an intervention.
    "action_offset targets reward perfect lookahead recorded_days stockout surplus move priced",
    real="bike epoch",  # One of each, as observations scale them.
    unit="f8",  # How many of the prices' units make one unit of cost.
)
_INTERVAL = "low high shift stockouts surplus"
# The interval of a day is its opening: the epochs before the first visit.
DAY = record(_INTERVAL, "capacity epochs visits", "weekday previous_day")
LEG = record(
    _INTERVAL,
    "epoch vehicle_capacity",
    "lowest highest final spread expected_flow expected_activity flow_so_far activity_so_far",
)
EPISODE = record(
    "count loss cost optimal_loss optimal_cost", "day visit finished initial_stock stock", seed="u8"
)
# The cost-to-go is that of the level that this visit's vehicle leaves.
STOP = record("low high idle_low idle_high floor", "load intervention")

REWARDS = ("regret", "loss", "cost")
# The rows of a step's results, and those of them that are in the prices' units.
STEP_RESULTS = ("intervention", "loss", "regret", "cost", "stockouts", "surplus")
EPISODE_RESULTS = ("episode_loss", "optimal_loss", "episode_cost", "optimal_cost")
PRICED_RESULTS = ("regret", "cost", "episode_cost", "optimal_cost")


@helper
def prices_of(rules: Record) -> Prices:
    return rules["stockout"], rules["surplus"], rules["move"]


@helper
def cost_to_go_of(stop: Record) -> CostToGo:
    return stop["low"], stop["high"], stop["idle_low"], stop["idle_high"], stop["floor"]


@helper
def interval_of(leg: Record) -> Interval:
    return leg["low"], leg["high"], leg["shift"], leg["stockouts"], leg["surplus"]


@helper
def store_interval(leg: Record, interval: Interval) -> None:
    leg["low"], leg["high"], leg["shift"], leg["stockouts"], leg["surplus"] = interval
