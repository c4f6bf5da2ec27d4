"""Commented files to start from: an experiment config, and an imported scenario."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bikeenv import Counts, InputError, PoissonDemand, RecordedDemand, Scenario
from bikeenv.inputs.files import new_folder
from bikeenv.kinds import AnyScenario, kind_of
from bikeenv.loading import scenario_texts
from bikeenv.scenarios.recorded import WEEKDAYS

# The Bay Area benchmark.
VISIT_HOURS = (6, 8, 10, 15, 17)
VEHICLE_CAPACITY = 20
WORKING_DAYS = WEEKDAYS[:5]
VALIDATION_SHARE, TEST_SHARE = 1 / 12, 3 / 12

_SCENARIO_COMMENTS = {
    "capacity": "The station's docks.",
    "epoch_minutes": "The epoch's length; for recorded days, any multiple of that in the counts.",
    "initial_stock": "Bikes at midnight: a number, or random (uniform).",
    "visits": "When vehicles call, the bikes they hold, and the load they bring.",
    "stations": "Each station's docks and position. Routes name a station by its id or its name.",
    "vehicles": "Each van's places, its load at the start, and its stops or else its shift.",
    "days": "The days of an episode. Whole weeks run from Monday to Sunday.",
    "bike_minutes": "How much longer a stop takes for each bike that is moved.",
    "walk_metres": "How far a rider who finds no bike walks to another station.",
    "stop_minutes": "How long a stop takes, even if nothing is moved.",
    "travel_minutes": "The minutes of each drive, with a row for each starting point.",
    "routes_searched_until": "The route search saw the days up to this one, so test on later ones.",
    "demand": "Where each day's rentals and returns come from.",
    "  validation_from": "Earlier days train; days from test_from on are held out for the results.",
    "  estimated": "The demand includes an estimate of what empty and full stations hid.",
    "  forecast_days": "A day's forecast is the mean of this many earlier days of its type.",
}

_EXPERIMENT = """\
# Run with: bikeenv run THIS_FILE
version: 1
name: {name}

# Built-in names (see `bikeenv list`) or scenario files, relative to this file.
scenarios: [{scenario}]

# Built-in names, or package.module:Class for your own.
policies:
{policies}  - name: {learner}
    settings: {{}}  # for example {{learning_rate: 3e-4}}

# Each learner is trained once per seed. Use five or more for results that you publish.
seeds: [0]

# What learners see and do.
env:
  reward: {reward}
  foresight: forecast  # or perfect, or none

training:
  steps: {steps}
  validation_episodes: {episodes}
  evaluations: 10  # the model that does best on the validation episodes is kept

evaluation:
  episodes: {episodes}  # held out, and the same for every policy

# The price of a rental that finds no bike, of a return that finds no dock, and of a bike moved.
# costs: {{stockout: 1, surplus: 1, move: 0}}

# Try every combination of the values listed.
# sweep:
#   env.reward: [{rewards}]
#   policies.{learner}.settings.learning_rate: [3e-4, 1e-3]
"""


def experiment_text(name: str, source: str, scenario: AnyScenario) -> str:
    kind = kind_of(scenario)
    starter = kind.starter(scenario)
    policies = "".join(f"  - {policy}\n" for policy in (*kind.baselines, *starter.rivals))
    reward, others = kind.options["reward"], kind.engine.rewards
    return _EXPERIMENT.format(
        name=json.dumps(name, ensure_ascii=False),
        scenario=json.dumps(source, ensure_ascii=False),
        policies=policies,
        reward=f"{reward:<12} # or " + ", or ".join(other for other in others if other != reward),
        rewards=", ".join(others[:2]),
        learner=starter.learner,
        steps=starter.steps,
        episodes=starter.episodes,
    )


def benchmark_scenario(name: str, counts: Counts, capacity: int) -> tuple[Scenario, list[str]]:
    """A station under the benchmark's visits, vehicles and weekdays, and notes on departures."""
    demand, notes = benchmark_demand(counts)
    epochs = sorted({hour * 60 // counts.epoch_minutes for hour in VISIT_HOURS})
    vehicles, minutes = [VEHICLE_CAPACITY] * len(epochs), counts.epoch_minutes
    return Scenario(name, capacity, demand, epochs, vehicles, epoch_minutes=minutes), notes


def benchmark_demand(counts: Counts) -> tuple[RecordedDemand | PoissonDemand, list[str]]:
    working = counts.dates[counts.weekdays < len(WORKING_DAYS)]
    dates, weekdays = (working, WORKING_DAYS) if len(working) >= 3 else (counts.dates, WEEKDAYS)
    if len(dates) < 3:
        return PoissonDemand.fit(counts), [
            "Fewer than 3 days cannot be split, so the scenario samples days from a profile "
            "fitted to them. Import more days for results on real, held-out ones."
        ]
    notes = []
    if len(working) < 3:
        notes.append("There are fewer than 3 days from Monday to Friday, so weekends are kept.")
    if len(dates) < 40:
        notes.append(f"{len(dates)} days are few to learn from. Import several months if you can.")
    test = len(dates) - max(1, int(np.ceil(TEST_SHARE * len(dates))))
    validation = test - max(1, round(VALIDATION_SHARE * len(dates)))
    return RecordedDemand(counts, dates[validation], dates[test], weekdays), notes


def write_starter_folder(
    out: Path, scenario: AnyScenario, counts: Counts | None = None, hidden: Any = None
) -> None:
    """A scenario with comments, an experiment on it, and `counts` if the scenario holds none.
    `hidden` is that of an import with a status history."""
    if hidden is not None:
        if not (recorded := scenario.demand.recorded):
            raise InputError("--status-history: needs trips of at least 3 days. Import more.")
        scenario = replace(scenario, demand=recorded.changed(estimated=True))
    texts = scenario_texts(scenario, "scenario.yaml", "counts.csv")
    if counts is not None and "counts.csv" not in texts:
        texts["counts.csv"] = counts.to_csv()
    for key, comment in _SCENARIO_COMMENTS.items():
        indent = key.removesuffix(key.lstrip())
        commented = f"\n{indent}# {comment}\n{key}:"
        texts["scenario.yaml"] = texts["scenario.yaml"].replace(f"\n{key}:", commented, 1)
    texts["experiment.yaml"] = experiment_text(scenario.name, "scenario.yaml", scenario)
    with new_folder(out) as folder:
        for name, content in texts.items():
            (folder / name).write_bytes(content.encode())
        if hidden is not None:
            from bikeenv.episodes.figures import save_figure
            from bikeenv.network.plotting import hidden_demand_figure

            save_figure("plot", folder / "hidden_demand.png", hidden_demand_figure(hidden))
