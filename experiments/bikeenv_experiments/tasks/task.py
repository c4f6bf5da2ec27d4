"""A frozen task, which is a folder NAME-vN of three files.

config.yaml gives its scenarios, splits, episodes and way of resampling. task.json has the digests
of those episodes and describes the reference policies, and episodes.npz holds their results.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv import InputError
from bikeenv.errors import check_choice
from bikeenv.kinds import KINDS, AnyScenario
from bikeenv_experiments.analysis.statistics import Record
from bikeenv_experiments.config.scenario_entries import build_scenario
from bikeenv_experiments.config.settings import Arguments, ConfigFile, load_config
from bikeenv_experiments.jobs.experiment import Experiment, load_experiment

TASK_FORMAT = 1
FOLDER = Path(__file__).parent / "frozen"
CONFIG, DESCRIPTION, EPISODES = "config.yaml", "task.json", "episodes.npz"
SEEDS = (0, 1, 2, 3, 4)

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Task:
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name.rpartition("-v")[0]

    @property
    def version(self) -> int:
        return int(self.folder.name.rpartition("-v")[2])

    @cached_property
    def about(self) -> dict[str, Any]:
        """Its task.json."""
        return dict(json.loads((self.folder / DESCRIPTION).read_text("utf-8")))

    @cached_property
    def _file(self) -> ConfigFile:
        return load_config(self.folder / CONFIG)

    @cached_property
    def scenarios(self) -> list[AnyScenario]:
        """Before any folds are cut. They are built in its folder, where no user's file lies."""
        return [build_scenario(entry, self._file)[0] for entry in self._file.config.scenarios]

    def experiment(
        self, *policies: Mapping[str, Any], seeds: Sequence[int] = SEEDS, split: str = "test"
    ) -> Experiment:
        """Entries of `policies` under the task's protocol. A learner keeps its own budget."""
        check_choice("split", split, ("test", "validation"))
        config = self._file.config
        given: Any = {"exclude_unset": True, "exclude_none": True}
        shared = config.model_dump(include={"folds", "evaluation", "costs", "training"}, **given)
        shared.get("training", {}).pop("steps", None)
        entries = [
            entry.model_dump(include={"name", "evaluation", "costs"}, **given)
            | {"source": scenario}
            for entry, scenario in zip(config.scenarios, self.scenarios, strict=True)
        ]
        if split != "test":
            kind = KINDS[self.scenarios[0].env_id]
            few = min(config.training.validation_episodes, kind.episodes // len(entries))
            shared["evaluation"] = shared.get("evaluation", {}) | {"split": split, "episodes": few}
            entries = [{k: v for k, v in entry.items() if k != "evaluation"} for entry in entries]
        lists = {"scenarios": entries, "policies": list(map(dict, policies)), "seeds": list(seeds)}
        return load_experiment(Arguments(name=self.folder.name, **shared, **lists))

    def references(self) -> tuple[Columns, dict[str, Columns]]:
        """The columns [episodes] that all policies share, and each one's own [seeds, episodes]."""
        shared: Columns = {}
        by_policy: dict[str, Columns] = {policy: {} for policy in self.about["policies"]}
        with np.load(self.folder / EPISODES) as stored:
            for key, values in stored.items():
                policy, _, column = key.rpartition("/")
                wide = values.astype(np.int64) if values.dtype.kind in "iu" else values
                (by_policy[policy] if policy else shared)[column] = wide.T
        return shared, by_policy


def columns_of(records: Sequence[Record], digests: Mapping[str, str]) -> Columns:
    """One policy's results as [seeds, episodes], with the scenarios in the order of `digests`."""
    by_seed: dict[int, dict[str, Record]] = {}
    for record in records:
        by_seed.setdefault(record.seed, {})[record.measured["scenario"]] = record
    for found in by_seed.values():
        for name, digest in digests.items():
            if name not in found or found[name].measured["digest"] != digest:
                raise InputError(
                    f"{records[0].policy} did not play the task's own episodes of {name}, so it "
                    "cannot be compared on that task."
                )
    grid = [[found[name].measured["episodes"] for name in digests] for found in by_seed.values()]
    return {
        column: np.array([np.concatenate([table[column] for table in row]) for row in grid])
        for column, values in grid[0][0].items()
        if values is not None
    }


def tuned_settings(records: Sequence[Record]) -> dict[str, Any]:
    """By scenario, what one policy chose on validation days."""
    return {r.measured["scenario"]: r.measured["tuned"] for r in records if "tuned" in r.measured}


def all_versions() -> list[Task]:
    tasks = [Task(path.parent) for path in FOLDER.glob(f"*/{DESCRIPTION}")]
    ladder = list(KINDS)
    return sorted(tasks, key=lambda t: (ladder.index(t.about["env_id"]), t.name, t.version))


def find_tasks(names: Iterable[str] | str | None = None) -> list[Task]:
    """By NAME, which is its latest version, or by NAME-vN. Without names, all the latest."""
    versions = all_versions()
    latest = {task.name: task for task in versions}
    known = latest | {task.folder.name: task for task in versions}
    chosen: dict[str, Task] = {}
    for name in [names] if isinstance(names, str) else names or latest:
        check_choice("task", name, known)
        if chosen.setdefault(known[name].name, known[name]) != known[name]:
            raise InputError(f"task: two versions of {known[name].name} are named. Keep one.")
    return list(chosen.values())


def demand_digest(scenario: AnyScenario) -> str | None:
    """Tells a task's recorded days or rates, whatever their scenario is called or split."""
    demand = scenario.demand
    if not (trips := demand.recorded.counts if demand.recorded else demand.poisson):
        return None
    return hashlib.sha256(np.asarray(trips.rentals, "<f8").tobytes()).hexdigest()


def tasks_on(scenario: AnyScenario) -> list[str]:
    """The names of the tasks that play this scenario's days, in its kind of env."""
    digest = demand_digest(scenario)
    return [
        task.name
        for task in find_tasks()
        if task.about["env_id"] == scenario.env_id and digest and digest in task.about["demands"]
    ]
