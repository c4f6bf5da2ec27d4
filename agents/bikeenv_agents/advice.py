"""What a van should do at a station now."""

import os
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from bikeenv import FixedDemand, InputError, RecordedDemand, Scenario, load_scenario
from bikeenv.episodes.actions import ActionCoding
from bikeenv.kernels.compiling import Floats
from bikeenv.kinds import kind_of
from bikeenv.loading import AnyScenarioLike
from bikeenv.planning.moments import Moment, epoch_at, on_day, with_visit
from bikeenv_agents.learner import largest_vehicle
from bikeenv_agents.planners.adaptive import Adaptive, is_within_reach
from bikeenv_agents.planners.programme import ProgrammePlanner
from bikeenv_agents.policy import Policy, derive_seed
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import best_planner
from bikeenv_agents.storage import is_sb3_model, load_policy, load_sb3_model

# A policy that has to be told the later loads is asked for so many draws of them.
_DRAWS = 255
# An intervention is nearly as good if it costs at most this share of the cheaper kind of
# lost request more.
_NEARLY = 0.1
# Below this share, a move is no better than none: rare flows give almost any move a tiny gain.
_EQUAL = 0.005


@dataclass(frozen=True)
class Advice:
    """Expected costs are for the rest of the day, if later vans do their best. At the default
    prices they count lost requests.

    Attributes:
        intervention: the bikes to unload; a negative number loads them.
        expected_cost: after this intervention, with its own price.
        cost_of_doing_nothing: the same without any.
        nearly_as_good: the least and the greatest intervention whose expected cost is within a
            tenth of a lost request of the best.
        policy: the policy that chose the intervention.
        day: the date, where days are recorded.
    """

    intervention: int
    expected_cost: float
    cost_of_doing_nothing: float
    nearly_as_good: tuple[int, int]
    policy: str
    day: str | None


@kept_random_state()
def advise(
    scenario: AnyScenarioLike,
    at: str | int,
    stock: int,
    load: int,
    *,
    policy: Policy | str | os.PathLike[str] | None = None,
    day: date | str | None = None,
    vehicle_capacity: int | None = None,
) -> Advice:
    """Say how many bikes a van should load or unload, at a scheduled visit or at any other time.

    Later vans follow the scenario, and loads that it leaves to chance are unknown. If the
    policy's move is expected to cost the same as none, the advice is to move nothing.

    Args:
        at: a clock time such as "08:00". Where the scenario has no clock, it is an epoch.
        stock: the bikes at the station.
        load: the bikes on the van.
        policy: a Policy, or anything that `evaluate` takes; by default the best planner.
        day: by default the day after the last recorded one. Of a recorded day, the policy sees
            the trips before `at`. Any other day is taken to have gone as forecast.
        vehicle_capacity: by default that of the van scheduled for `at`, or of the largest.
    """
    given = load_scenario(scenario)
    if not isinstance(given, Scenario):
        raise InputError(f"{given.name}: is {kind_of(given).name}, and advice is for one station.")
    epoch = epoch_at(given, at)
    station, chosen, recorded = on_day(with_visit(given, epoch, load, vehicle_capacity), day)
    name = policy or ("oracle" if isinstance(given.demand, FixedDemand) else best_planner(station))
    if isinstance(name, Policy):
        policy, name = name, type(name).__name__
    else:
        policy = load_sb3_model(name, given) if is_sb3_model(name) else load_policy(name)
    policy.seed(derive_seed("act", 0))
    options = dict(policy.env_options)
    if "lookahead" in options and not getattr(policy, "settings", {}).get("any_visits"):
        # An extra visit must not make the observation longer than the agent knows it.
        options["lookahead"] = min(options["lookahead"], max(1, len(given.visit_epochs)))

    def moment(size: int, **options: Any) -> Moment:
        return Moment(size, station, epoch, stock, recorded, **options)

    move = _intervention(
        policy, moment(1 if isinstance(policy, ProgrammePlanner) else _DRAWS, **options)
    )
    costs, judged = _expected_costs(moment, station), moment(1)
    moves = np.arange(judged.limits[0][0], judged.limits[1][0] + 1)
    costs, prices = costs[largest_vehicle(station) + stock + moves], station.costs
    request = min(filter(None, (prices.stockout, prices.surplus)), default=0)
    good = moves[costs <= costs.min() + _NEARLY * request + 1e-9]
    cost, idle = (float(costs[wanted - moves[0]]) for wanted in (move, 0))
    # One that sees the day's flow may have a reason that the expected costs do not show.
    sees_more = policy.knows_the_day or options.get("foresight") == "perfect"
    is_judged = isinstance(given.demand, FixedDemand) or not sees_more
    if is_judged and abs(cost - idle) <= _EQUAL * request + 1e-9:
        move, cost = 0, idle
    return Advice(move, cost, idle, (int(good[0]), int(good[-1])), str(name), chosen)


def _intervention(policy: Policy, moment: Moment) -> int:
    if moment.foresight == "perfect":
        moment.check_is_known()
    moment.hides_drawn_loads = isinstance(policy, ProgrammePlanner)
    station = moment.scenario
    coding = ActionCoding(moment.action_mode, station.capacity, largest_vehicle(station))
    indices = coding.decode(policy.act(moment.observations, moment), moment.size)
    return int(np.median(np.clip(indices - coding.index_of(0, moment.stock), *moment.limits)))


def _expected_costs(moment: Any, station: Scenario) -> Floats:
    """[levels]: with the price of moving there. Without a model, days are drawn and solved."""
    drawn = not isinstance(station.demand, RecordedDemand) and not is_within_reach(station)
    if drawn or isinstance(station.demand, FixedDemand):
        return np.asarray(moment(_DRAWS).action_costs().mean(axis=0))
    now = moment(1)
    now.hides_drawn_loads = True
    _, costs = Adaptive().priced_levels(now)
    return np.asarray(costs[0])
