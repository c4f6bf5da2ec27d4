"""Whether a trained agent is known to have seen a task's test days."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from bikeenv import InputError, load_scenario
from bikeenv.inputs.yaml_json import read_document
from bikeenv.kinds import AnyScenario
from bikeenv.scenarios.formats import builtin_files
from bikeenv_agents.any_agent import Agent
from bikeenv_agents.learner import Learner
from bikeenv_agents.storage import AGENT_FILE
from bikeenv_experiments.config.scenario_entries import build_scenario
from bikeenv_experiments.config.settings import load_config
from bikeenv_experiments.jobs.own_scenarios import own_scenarios


def training_scenarios(agent: Agent) -> list[AnyScenario]:
    """As far as the agent, its run folder or the names in its agent.json tell."""
    if isinstance(agent.source, Learner):
        return list(agent.source.task.scenarios)
    with suppress(InputError):
        return [load_scenario(entry["source"]) for entry in own_scenarios(agent)]
    if agent.form != "folder":
        return []
    if (config := agent.source / "config.yaml").is_file():  # A pretrained agent's.
        file = load_config(config)
        entries = [entry for entry in file.config.scenarios if entry.generate is None]
        return [build_scenario(entry, file)[0] for entry in entries]
    names, builtin = (
        read_document(agent.source / AGENT_FILE).data.get("scenarios", ()),
        builtin_files(),
    )
    return [load_scenario(builtin[name]) for name in names if name in builtin]


def seen_test_days(trained_on: Sequence[AnyScenario], tested_on: Sequence[AnyScenario]) -> int:
    """How many dates of the test days were among the days for training or validation.

    Stations are matched by their daily trips, so neither names nor epochs need be the same.
    """
    seen: set[Any] = set()
    for trained, tested in product(_stations(trained_on, False), list(_stations(tested_on, True))):
        shared = trained.keys() & tested.keys()
        if 2 * sum(trained[day] == tested[day] != (0, 0) for day in shared) > len(shared):
            seen |= shared
    return len(seen)


def _stations(scenarios: Sequence[AnyScenario], test: bool) -> Iterator[dict[Any, Any]]:
    """Each recorded station's rentals and returns by date: on test days, or on the others."""
    for demand in (scenario.demand.recorded for scenario in scenarios):
        if demand:
            days, rows = demand.kept, (demand.kept.dates >= demand.test_from) == test
            totals = np.stack(
                [side[rows].sum(axis=-1) for side in (days.rentals, days.returns)], -1
            )
            for station in totals.reshape(rows.sum(), demand.stations or 1, 2).swapaxes(0, 1):
                yield dict(
                    zip(days.dates[rows].tolist(), map(tuple, station.tolist()), strict=True)
                )
