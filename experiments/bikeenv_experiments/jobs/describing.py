"""A scenario and a training in a sentence or two, for the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from bikeenv import Costs, FixedDemand, NetworkScenario, RecordedDemand
from bikeenv.kinds import AnyScenario

_LISTED_VISITS = 12
_SEEN = {"forecast": "a forecast", "perfect": "the day's true flow", "none": "no forecast"}


def describe_scenario(scenario: AnyScenario) -> str:
    visits, places = len(scenario.visit_epochs), _span(scenario.vehicle_capacities)
    if isinstance(scenario, NetworkScenario):
        docks = scenario.capacities
        words = [f"The network has {len(docks)} stations of {_span(docks)} docks."]
        vans = (
            f"{len(scenario.vehicle_capacities)} van{'s' * (len(scenario.vehicle_capacities) > 1)}"
        )
        words.append(
            f"It gets {visits} visits from {vans} of {places} places."
            if visits
            else "No van calls."
        )
    else:
        times = ", ".join(map(scenario.time_label, scenario.visit_epochs[:_LISTED_VISITS]))
        when = f"at {times}" if visits <= _LISTED_VISITS else f"{visits} times"
        words = [f"The station has {scenario.capacity} docks."]
        words.append(f"Vans of {places} places call {when}." if visits else "No van calls.")
    if isinstance(demand := scenario.demand, RecordedDemand):
        words.append(
            f"Its days are recorded from {demand.kept.dates[0]} to {demand.kept.dates[-1]}, with "
            f"validation days from {demand.validation_from} and test days from {demand.test_from}."
        )
    else:
        fixed = isinstance(demand, FixedDemand)
        words.append("Every day has the same flow." if fixed else "Its days are drawn at random.")
    if scenario.costs != Costs():
        words.append(f"The prices are: {scenario.costs}.")
    return " ".join(words)


def _span(values: Sequence[int]) -> str:
    low, high = min(values, default=0), max(values, default=0)
    return str(low) if low == high else f"{low} to {high}"


def describe_training(steps: int | None, env: Mapping[str, Any], pooled: bool, warm: bool) -> str:
    start = "started from a saved agent and " * warm
    where = " on all scenarios together" * pooled
    return (
        f"{start}was trained for {steps:,} steps{where}, with the {env['reward']} reward, "
        f"{env['action']} actions and {_SEEN[env['foresight']]}"
    )
