"""Commented files to start from: an experiment config, and an imported station's scenario."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from bikeenv import Counts, PoissonDemand, RecordedDemand, Scenario
from bikeenv.inputs.files import new_folder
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
    "demand": "Where each day's rentals and returns come from.",
    "  validation_from": "Earlier days train; days from test_from on are held out for the results.",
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
  - oracle
  - do-nothing
  - half-full
  - forecast
  - sdp
  - name: ppo
    settings: {{}}  # for example {{learning_rate: 3e-4}}

# Each learner is trained once per seed. Use five or more for results that you publish.
seeds: [0]

# What learners see and do.
env:
  reward: regret       # or loss
  foresight: forecast  # or perfect, or none

training:
  steps: 300000
  evaluations: 10  # the model that does best on the validation episodes is kept

evaluation:
  episodes: 2000  # held out, and the same for every policy

# Try every combination of the values listed.
# sweep:
#   env.reward: [regret, loss]
#   policies.ppo.settings.learning_rate: [3e-4, 1e-3]
"""


def experiment_text(name: str, scenario: str) -> str:
    quoted = [json.dumps(text, ensure_ascii=False) for text in (name, scenario)]
    return _EXPERIMENT.format(name=quoted[0], scenario=quoted[1])


def benchmark_scenario(
    name: str,
    counts: Counts,
    capacity: int,
    validation_from: str | None = None,
    test_from: str | None = None,
) -> tuple[Scenario, list[str]]:
    """A station under the benchmark's visits, vehicles and weekdays, and notes on departures."""
    notes = []
    working = counts.dates[counts.weekdays < len(WORKING_DAYS)]
    dates, weekdays = (working, WORKING_DAYS) if len(working) >= 3 else (counts.dates, WEEKDAYS)
    epochs = sorted({hour * 60 // counts.epoch_minutes for hour in VISIT_HOURS})
    scenario = Scenario(
        name,
        capacity,
        PoissonDemand.fit(counts) if len(dates) < 3 else _split(counts, dates, weekdays),
        epochs,
        [VEHICLE_CAPACITY] * len(epochs),
        epoch_minutes=counts.epoch_minutes,
    )
    if isinstance(scenario.demand, PoissonDemand):
        notes.append(
            "Fewer than 3 days cannot be split, so the scenario samples days from a profile "
            "fitted to them. Import more days for results on real, held-out ones."
        )
        return scenario, notes
    if len(working) < 3:
        notes.append("There are fewer than 3 days from Monday to Friday, so weekends are kept.")
    if len(dates) < 40:
        notes.append(f"{len(dates)} days are few to learn from. Import several months if you can.")
    if validation_from or test_from:
        default = _split(counts, dates, weekdays)
        demand = RecordedDemand(
            counts,
            validation_from or default.validation_from,
            test_from or default.test_from,
            weekdays,
        )
        scenario = replace(scenario, demand=demand)
    return scenario, notes


def _split(counts: Counts, dates: np.ndarray, weekdays: tuple[str, ...]) -> RecordedDemand:
    test = len(dates) - max(1, int(np.ceil(TEST_SHARE * len(dates))))
    validation = test - max(1, round(VALIDATION_SHARE * len(dates)))
    return RecordedDemand(counts, dates[validation], dates[test], weekdays)


def write_station_folder(out: Path, counts: Counts, capacity: int, station: str) -> list[str]:
    """Write counts.csv, scenario.yaml and experiment.yaml. Returns notes for the user."""
    scenario, notes = benchmark_scenario(f"station-{station}", counts, capacity)
    text = scenario_texts(scenario, "scenario.yaml", "counts.csv")["scenario.yaml"]
    for key, comment in _SCENARIO_COMMENTS.items():
        indent = key.removesuffix(key.lstrip())
        text = text.replace(f"\n{key}:", f"\n{indent}# {comment}\n{key}:", 1)
    with new_folder(out) as folder:
        for name, content in {
            "counts.csv": counts.to_csv(),
            "scenario.yaml": text,
            "experiment.yaml": experiment_text(scenario.name, "scenario.yaml"),
        }.items():
            (folder / name).write_bytes(content.encode())
    return notes
