"""A scenario and a training in a sentence or two, for the report."""

from collections.abc import Mapping
from typing import Any

from bikeenv import Costs
from bikeenv.kinds import AnyScenario, kind_of

_SEEN = {"forecast": "a forecast", "perfect": "the day's true flow", "none": "no forecast"}


def describe_scenario(scenario: AnyScenario) -> str:
    words = [kind_of(scenario).describe(scenario), scenario.demand.describe()]
    if scenario.costs != Costs():
        words.append(f"The prices are: {scenario.costs}.")
    return " ".join(words)


def describe_training(steps: int | None, env: Mapping[str, Any], pooled: bool, warm: bool) -> str:
    start = "started from a saved agent and " * warm
    where = " on all scenarios together" * pooled
    actions = f", {env['action']} actions" if "action" in env else ""
    return (
        f"{start}was trained for {steps:,} steps{where}, with the {env['reward']} reward"
        f"{actions} and {_SEEN[env['foresight']]}"
    )
