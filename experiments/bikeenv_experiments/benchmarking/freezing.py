"""Freeze a task: python -m bikeenv_experiments.benchmarking.freezing NAME CONFIG RUN_FOLDER..."""

import io
import json
import re
import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from bikeenv import InputError
from bikeenv.inputs.files import new_folder
from bikeenv.inputs.yaml_json import read_document
from bikeenv.network.bound import has_bound, least_costs
from bikeenv_agents import make_policy
from bikeenv_experiments.analysis.results import analysis_of, load_run
from bikeenv_experiments.analysis.statistics import Group, Record
from bikeenv_experiments.config.settings import builtin_configs
from bikeenv_experiments.jobs.measuring import measure
from bikeenv_experiments.jobs.provenance import software
from bikeenv_experiments.tasks import task as tasks
from bikeenv_experiments.tasks.scores import AGENT
from bikeenv_experiments.tasks.task import Columns, Task, columns_of, demand_digest, tuned_settings

BOUND = "least possible"
_SHARED = ("optimal_loss", "optimal_cost", "do_nothing_loss", "do_nothing_cost", "day")


def freeze(name: str, config: str, runs: Sequence[str | Path]) -> Task:
    """Write the next version of a task.

    Args:
        config: a built-in config or a file, whose scenarios are built in. It gives the protocol.
        runs: finished runs on that config's episodes. Their policies become the references.
            Those of the last version stay, if its episodes are the same.
    """
    if not re.fullmatch(r"[a-z0-9][a-z0-9-]*", name) or re.search(r"-v\d+$", name):
        raise InputError(f"{name}: name a task with a-z, 0-9 and hyphens, and with no version.")
    versions = [earlier for earlier in tasks.all_versions() if earlier.name == name]
    target = tasks.FOLDER / f"{name}-v{1 + versions[-1].version if versions else 1}"
    with new_folder(target) as folder:
        text = builtin_configs().get(config, Path(config)).read_bytes()
        (folder / tasks.CONFIG).write_bytes(text)
        about, arrays = _contents(Task(folder), runs, versions[-1:])
        np.savez_compressed(buffer := io.BytesIO(), **arrays)
        (folder / tasks.EPISODES).write_bytes(buffer.getvalue())
        (folder / tasks.DESCRIPTION).write_text(json.dumps(about, indent=1) + "\n", "utf-8")
    return Task(target)


def _contents(
    task: Task, runs: Sequence[str | Path], earlier: list[Task]
) -> tuple[dict[str, Any], dict[str, Any]]:
    jobs = task.experiment({"name": "do-nothing"}).jobs
    sets: list[Any] = [job.episodes[0] for job in jobs]
    idle = make_policy("do-nothing")
    resampled = {job.labels[0].get("resample") for job in jobs}
    if len(resampled) > 1 or len({episodes.scenario.env_id for episodes in sets}) > 1:
        raise InputError("A task's scenarios must be of one kind, and be resampled in one way.")
    digests = {episodes.scenario.name: measure(idle, episodes)["digest"] for episodes in sets}
    records, entries = _references(runs)
    first = next(iter(records.values()))
    kept = ("loss", "cost", *first[0].extra_columns)
    arrays = {k: v[0] for k, v in columns_of(first, digests).items() if k in _SHARED}
    policies: dict[str, Any] = {}
    for last in (last for last in earlier if last.about["digests"] == digests):
        policies |= last.about["policies"]
        for policy, found in last.references()[1].items():
            arrays |= {f"{policy}/{k}": v.T for k, v in found.items()}
    for policy, of_policy in records.items():
        found, alone = columns_of(of_policy, digests), Group("", {policy: [of_policy]})
        arrays |= {f"{policy}/{k}": v.T for k, v in found.items() if k in kept}
        role = "learner" if alone.learns(policy) else "planner"
        role = "clairvoyant" if alone.knows_the_day(policy) else role
        policies[policy] = {
            "role": role,
            "entry": entries[policy],
            "tuned": tuned_settings(of_policy),
        }
    costs = {
        policy: arrays.get(f"{policy}/cost", arrays[f"{policy}/loss"]).mean()
        for policy, about in policies.items()
        if about["role"] == "planner"
    }
    if (
        not costs
        or min(costs.values()) >= arrays.get("do_nothing_cost", arrays["do_nothing_loss"]).mean()
    ):
        raise InputError("A task needs a planner that beats doing nothing, to set its scale.")
    if BOUND not in policies and all(has_bound(episodes.scenario) for episodes in sets):
        each = [
            least_costs(episodes.scenario, episodes.problems(), episodes.seed) for episodes in sets
        ]
        arrays[f"{BOUND}/cost"] = np.concatenate(each).round(3)[:, None]
        policies[BOUND] = {"role": "bound"}
    about = {
        "version": tasks.TASK_FORMAT,
        "description": read_document(task.folder / tasks.CONFIG)
        .data.get("description", "")
        .partition(" Takes ")[0],
        "frozen": datetime.now(UTC).isoformat(timespec="seconds"),
        "env_id": sets[0].scenario.env_id,
        "episodes": sum(episodes.count for episodes in sets),
        "resample": resampled.pop(),
        "best_planner": min(costs, key=costs.__getitem__),
        "packages": software()["packages"],
        "digests": digests,
        "demands": list(map(demand_digest, task.scenarios)),
        "policies": policies,
    }
    return about, _compact(arrays)


def _references(runs: Sequence[str | Path]) -> tuple[dict[str, list[Record]], dict[str, Any]]:
    """By policy, its records and its entry in its run's config. The first run with it counts."""
    records: dict[str, list[Record]] = {}
    entries: dict[str, Any] = {}
    for folder in runs:
        if (results := load_run(folder)).unfinished:
            raise InputError(f"{folder}: some jobs have no result. Finish the run first.")
        for entry in read_document(Path(folder, "config.yaml")).data["policies"]:
            if (label := entry.pop("label")) in (AGENT, BOUND) or "/" in label:
                raise InputError(f"{folder}: a reference policy cannot be labelled {label!r}.")
            of_policy = [
                record for record in analysis_of(results).records if record.policy == label
            ]
            records.setdefault(label, of_policy)
            entries.setdefault(label, entry)
    return records, entries


def _compact(arrays: Columns) -> Columns:
    def smallest(values: Any) -> Any:
        if values.dtype.kind == "i":
            return np.result_type(*map(np.min_scalar_type, (values.min(), values.max())))
        return "datetime64[D]" if values.dtype.kind == "U" else values.dtype

    return {key: np.ascontiguousarray(array, smallest(array)) for key, array in arrays.items()}


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    try:
        print(f"Wrote {freeze(sys.argv[1], sys.argv[2], sys.argv[3:]).folder}.")
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
