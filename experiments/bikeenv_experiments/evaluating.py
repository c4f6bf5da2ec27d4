"""One policy beside the baselines, without a config."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from bikeenv import InputError, load_scenario
from bikeenv.inputs.yaml_json import read_document
from bikeenv.kinds import kind_of
from bikeenv.loading import AnyScenarioLike
from bikeenv.scenarios.formats import builtin_file
from bikeenv_agents.learner import Learner
from bikeenv_agents.policy import Policy, derive_seed
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import best_planner
from bikeenv_agents.storage import (
    AGENT_FILE,
    PRETRAINED_FOLDER,
    agent_folder,
    is_sb3_model,
    names_a_policy,
)
from bikeenv_experiments.analysis.results import Results, load_run, with_records
from bikeenv_experiments.analysis.statistics import Record
from bikeenv_experiments.config.settings import Arguments
from bikeenv_experiments.jobs.bundles import inside
from bikeenv_experiments.jobs.dispatch import run_jobs
from bikeenv_experiments.jobs.experiment import Experiment, load_experiment
from bikeenv_experiments.jobs.measuring import measure
from bikeenv_experiments.jobs.run_folder import MANIFEST, RunFolder
from bikeenv_experiments.jobs.workers import open_workers
from bikeenv_experiments.running import JobsFailedError, PathLike, run

PolicyLike: TypeAlias = Policy | PathLike

_NAME = "evaluation"


@kept_random_state()
def evaluate(
    agent: PolicyLike,
    scenario: AnyScenarioLike | None = None,
    out: PathLike | None = None,
    *,
    episodes: int | None = None,
    seed: int | None = None,
    split: str | None = None,
    env: Mapping[str, Any] | None = None,
    vec_normalize: PathLike | None = None,
) -> Results:
    """Play a policy beside the oracle, the best planner and the simple baselines.

    Args:
        agent: a saved or pretrained agent, a Stable-Baselines3 model.zip (which is unpickled), a
            policy's name or import path, or a Policy.
        scenario: by default the held-out episodes of the agent's own run.
        out: a folder for the report. Nothing is kept without it.
        episodes: by default 2,000, or 200 on a network.
        env: for a model.zip, the env options that cannot be worked out, such as its foresight.
        vec_normalize: for a model.zip, its VecNormalize file, unless that is found beside it.
    """
    if not isinstance(agent, Policy | str | os.PathLike):
        agent_folder(agent)  # It says what to give.
    if isinstance(agent, Learner) and scenario is None:
        if not agent.task.scenarios:
            raise InputError("scenario: a loaded agent does not hold its own. Give one.")
        scenario = agent.task.scenarios[0]
    entries: list[Any] = own_scenarios(agent) if scenario is None else [{"source": scenario}]
    given = {"episodes": episodes, "seed": seed, "split": split}
    chosen = {key: value for key, value in given.items() if value is not None}
    planners = set()
    for entry in entries:
        kind = kind_of(loaded := load_scenario(entry["source"]))
        planners.add(best_planner(loaded))
        entry["evaluation"] = {"episodes": kind.episodes} | entry.get("evaluation", {}) | chosen
    names = _baselines_in(out) or [*kind.baselines, max(planners)]
    options = {"env": env and dict(env), "vec_normalize": vec_normalize and str(vec_normalize)}
    options = {key: value for key, value in options.items() if value}
    if options and not is_sb3_model(agent):
        raise InputError("Only a model.zip needs to be told its env options or its VecNormalize.")
    config = Arguments(name=_NAME, scenarios=entries, policies=names)
    if isinstance(agent, Policy):
        if out is not None:
            raise InputError("out: a run folder cannot hold an object. Save it, or give its name.")
        return _with_object(load_experiment(config), agent)
    if names_a_policy(agent):
        config["policies"] = list(dict.fromkeys([agent, *names]))
    else:
        config["policies"] = [{"agent": _as_text(agent), "label": "agent", **options}, *names]
    return _in_passing(load_experiment(config)) if out is None else run(config, out)


def _baselines_in(out: PathLike | None) -> list[str]:
    """A folder keeps the baselines that it was made with, whichever release chose them."""
    if out is None or not (config := Path(out, "config.yaml")).is_file():
        return []
    if not Path(out, MANIFEST).is_file() or RunFolder(Path(out)).manifest()["name"] != _NAME:
        return []
    return [
        entry["name"] for entry in read_document(config).data["policies"][1:] if "name" in entry
    ]


def _as_text(agent: PathLike) -> str:
    """A Path stays a path, whatever built-in name it may spell."""
    return agent if isinstance(agent, str) else str(Path(agent).absolute())


def _in_passing(experiment: Experiment) -> Results:
    with tempfile.TemporaryDirectory() as path, open_workers(1, None) as workers:
        with (folder := RunFolder(Path(path))).claimed(experiment):
            outcome = run_jobs(experiment.jobs, folder, workers, lambda *_: None, held_out=True)
        if outcome.failures:
            raise JobsFailedError([line.rpartition(" (see ")[0] for line in outcome.failures])
        return replace(load_run(folder.path), folder=None)


def _with_object(experiment: Experiment, policy: Policy) -> Results:
    policy.seed(derive_seed("act", 0))
    measured = measure(policy, experiment.jobs[0].episodes[0])
    return with_records(_in_passing(experiment), [Record("agent", "", 0, measured, [])])


def own_scenarios(agent: PolicyLike) -> list[dict[str, Any]]:
    """The entries of the scenarios that an agent was trained on. Other policies get caltrain."""
    if isinstance(agent, Policy) or names_a_policy(agent):
        return [{"source": "caltrain"}]
    if is_sb3_model(agent):
        raise InputError(
            f"{agent}: does not say what it was trained on. Give that with --scenario."
        )
    folder = agent_folder(agent).resolve()
    if len(folder.parents) > 3 and (folder.parents[3] / MANIFEST).is_file():
        run = RunFolder(folder.parents[3])
        jobs = run.manifest()["jobs"]
        names = list(dict.fromkeys(name for job in jobs for name in job["scenarios"]))
        entries = read_document(run.path / "config.yaml").data["scenarios"]
        for job in jobs:
            if run.model(job["key"]) == folder:
                own = [entries[names.index(name)] for name in job["scenarios"]]
                return [entry | {"source": inside(run.path, entry["source"])} for entry in own]
    names = read_document(folder / AGENT_FILE).data.get("scenarios", ())
    # Anyone else's scenario may have a built-in name, and yet differ.
    if folder.parent == PRETRAINED_FOLDER.resolve():
        files = [builtin_file(name, folder) for name in names]
        if all(files):
            return [{"source": file} for file in files]
    raise InputError(f"{agent}: its own scenario is not at hand. Give one with --scenario.")
