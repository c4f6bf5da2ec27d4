"""What a van should do at a station now."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from bikeenv import InputError, OneStationEnv, Scenario, load_scenario
from bikeenv.episodes.actions import ActionCoding
from bikeenv.episodes.visits import OPTIONS
from bikeenv.kernels.compiling import Floats
from bikeenv.kinds import kind_of
from bikeenv.loading import AnyScenarioLike
from bikeenv.planning.moments import Moment, epoch_at, on_day, with_visit
from bikeenv_agents.any_agent import AgentLike, describe_agent, named_agent
from bikeenv_agents.evaluation import SingleEnvPolicy
from bikeenv_agents.learner import largest_vehicle
from bikeenv_agents.planners.adaptive import Adaptive, is_within_reach
from bikeenv_agents.planners.programme import ProgrammePlanner
from bikeenv_agents.policy import Policy, derive_seed
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import best_planner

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
    policy: AgentLike | None = None,
    day: date | str | None = None,
    vehicle_capacity: int | None = None,
    **agent_options: Any,
) -> Advice:
    """Say how many bikes a van should load or unload, at a scheduled visit or at any other time.

    Later vans follow the scenario, and loads that it leaves to chance are unknown. If the
    policy's move is expected to cost the same as none, the advice is to move nothing.

    Args:
        at: a clock time such as "08:00". Where the scenario has no clock, it is an epoch.
        stock: the bikes at the station.
        load: the bikes on the van.
        policy: anything that `evaluate` takes; by default the best planner.
        day: by default the day after the last recorded one. Of a recorded day, the policy sees
            the trips before `at`. Any other day is taken to have gone as forecast.
        vehicle_capacity: by default that of the van scheduled for `at`, or of the largest.
        agent_options: `env`, `vec_normalize` and wrappers, as in `evaluate`. A wrapper starts
            here as at a reset, so a stack of frames holds no earlier visit.

    Examples:
        >>> advise("commuter", at="07:20", stock=3, load=8).intervention
        8
    """
    given = load_scenario(scenario)
    if not isinstance(given, Scenario):
        raise InputError(f"{given.name}: is {kind_of(given).name}, and advice is for one station.")
    epoch = epoch_at(given, at)
    station, chosen, recorded = on_day(with_visit(given, epoch, load, vehicle_capacity), day)
    best = "oracle" if given.demand.is_fixed else best_planner(station)
    agent = describe_agent(named_agent(best) if policy is None else policy, **agent_options)
    policy = agent.policy(given)
    policy.seed(derive_seed("act", 0))
    options = {**(OPTIONS if isinstance(policy, SingleEnvPolicy) else {}), **policy.env_options}
    if "lookahead" in options and not getattr(policy, "settings", {}).get("any_visits"):
        # An extra visit must not make the observation longer than the agent knows it.
        options["lookahead"] = min(options["lookahead"], max(1, len(given.visit_epochs)))

    def moment(size: int, **options: Any) -> Moment:
        return Moment(size, station, epoch, stock, recorded, **options)

    if options.get("foresight") == "perfect":
        moment(1).check_is_known()
    move = int(np.median(_interventions(policy, partial(moment, **options))))
    costs, judged = _expected_costs(moment, station), moment(1)
    moves = np.arange(judged.limits[0][0], judged.limits[1][0] + 1)
    costs, prices = costs[largest_vehicle(station) + stock + moves], station.costs
    request = min(filter(None, (prices.stockout, prices.surplus)), default=0)
    good = moves[costs <= costs.min() + _NEARLY * request + 1e-9]
    cost, idle = (float(costs[wanted - moves[0]]) for wanted in (move, 0))
    # One that sees the day's flow may have a reason that the expected costs do not show.
    sees_more = policy.knows_the_day or options.get("foresight") == "perfect"
    is_judged = given.demand.is_fixed or not sees_more
    if is_judged and abs(cost - idle) <= _EQUAL * request + 1e-9:
        move, cost = 0, idle
    return Advice(move, cost, idle, (int(good[0]), int(good[-1])), agent.name, chosen)


def _interventions(policy: Policy, moment: Callable[..., Moment]) -> Any:
    """One for each draw of the later loads."""
    if isinstance(policy, SingleEnvPolicy):
        firsts = (next(policy.play(_EnvAt(moment(1, seed=i)), [{}])) for i in range(_DRAWS))
        return [step.info["intervention"] for step in firsts]
    averages = isinstance(policy, ProgrammePlanner)
    now = moment(1 if averages else _DRAWS)
    now.hides_drawn_loads = averages
    coding = ActionCoding(now.action_mode, now.scenario.capacity, largest_vehicle(now.scenario))
    indices = coding.decode(policy.act(now.observations, now), now.size)
    return np.clip(indices - coding.index_of(0, now.stock), *now.limits)


class _EnvAt(OneStationEnv):
    """Its episode begins at a moment of the day."""

    def __init__(self, moment: Moment) -> None:
        self._attach(moment)
        self._first = moment.observations[0]

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        return self._first.copy(), {}


def _expected_costs(moment: Any, station: Scenario) -> Floats:
    """[levels]: with the price of moving there. Without a model, days are drawn and solved."""
    drawn = not station.demand.recorded and not is_within_reach(station)
    if drawn or station.demand.is_fixed:
        return np.asarray(moment(_DRAWS).action_costs().mean(axis=0))
    now = moment(1)
    now.hides_drawn_loads = True
    _, costs = Adaptive().priced_levels(now)
    return np.asarray(costs[0])
