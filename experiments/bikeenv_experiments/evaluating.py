"""One policy beside the baselines, without a config."""

import hashlib
import json
import os
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bikeenv import InputError, load_scenario
from bikeenv.inputs.yaml_json import read_document
from bikeenv.kinds import AnyScenario, kind_of
from bikeenv.loading import AnyScenarioLike
from bikeenv.scenarios.formats import builtin_file
from bikeenv_agents.any_agent import AgentLike, as_policy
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
from bikeenv_agents.wrapping import WrapperLike, training_batch
from bikeenv_experiments.analysis.results import Results, load_run
from bikeenv_experiments.config.settings import WRAPPERS, Arguments
from bikeenv_experiments.jobs.bundles import inside
from bikeenv_experiments.jobs.experiment import Experiment, load_experiment
from bikeenv_experiments.jobs.measuring import measure
from bikeenv_experiments.jobs.run_folder import MANIFEST, RunFolder
from bikeenv_experiments.jobs.runner import run_jobs
from bikeenv_experiments.jobs.stages import Job
from bikeenv_experiments.jobs.workers import open_workers
from bikeenv_experiments.running import JobsFailedError, PathLike, write_report
from bikeenv_experiments.tasks.task import tasks_on

_NAME, _LABEL = "evaluation", "agent"


@kept_random_state()
def evaluate(
    agent: AgentLike,
    scenario: AnyScenarioLike | None = None,
    out: PathLike | None = None,
    *,
    episodes: int | None = None,
    seed: int | None = None,
    split: str | None = None,
    env: Mapping[str, Any] | None = None,
    vec_normalize: PathLike | None = None,
    env_wrapper: WrapperLike | None = None,
    vec_env_wrapper: WrapperLike | None = None,
    fresh: bool = False,
) -> Results:
    """Play an agent beside the oracle, the best planner and the simple baselines.

    Args:
        agent: a model with `predict`, a function from one observation to one action, a Policy, a
            Stable-Baselines3 model.zip (which is unpickled), a saved or pretrained agent, or a
            policy's name or import path.
        scenario: by default the held-out episodes of the agent's own run or training env.
        out: a folder for the report. Nothing is kept without it.
        episodes: by default 2,000, or 200 on a network.
        env: for a model or a function, the env options that cannot be worked out.
        vec_normalize: a model's VecNormalize file, unless it has that or the file is beside it.
        env_wrapper: wraps a Gymnasium env as in the agent's training; a callable or module:name.
        vec_env_wrapper: likewise for a VecEnv of Stable-Baselines3, which holds that env.
        fresh: reuse nothing that `out` holds. Its results are moved into its earlier/N.
    """
    if isinstance(agent, Learner) and scenario is None:
        if not agent.task.scenarios:
            raise InputError("scenario: a loaded agent does not hold its own. Give one.")
        scenario = agent.task.scenarios[0]
    entries: list[Any] = own_scenarios(agent) if scenario is None else [{"source": scenario}]
    given = {"episodes": episodes, "seed": seed, "split": split}
    chosen = {key: value for key, value in given.items() if value is not None}
    planners = set()
    for source in entries:
        kind = kind_of(loaded := load_scenario(source["source"]))
        planners.add(best_planner(loaded))
        source["evaluation"] = {"episodes": kind.episodes} | source.get("evaluation", {}) | chosen
    names = _baselines_in(out) or [*kind.baselines, max(planners)]
    config = Arguments(name=_NAME, scenarios=entries, policies=names)
    options, played = given_options(env, vec_normalize, env_wrapper, vec_env_wrapper), None
    if entry := agent_entry(agent, loaded, options):
        config["policies"] = [entry, *(name for name in names if name != entry.get("name"))]
        experiment = load_experiment(config)
    else:
        policy, experiment = as_policy(agent, loaded, **options), load_experiment(config)
        played = _add_played(experiment, policy)
    experiment.subject, experiment.description = experiment.jobs[0].label, _caption(experiment)
    return _results(experiment, played, out, fresh)


def given_options(
    env: Mapping[str, Any] | None,
    vec_normalize: PathLike | None,
    env_wrapper: WrapperLike | None,
    vec_env_wrapper: WrapperLike | None,
) -> dict[str, Any]:
    options: dict[str, Any] = {"env": dict(env or {}), "vec_normalize": str(vec_normalize or "")}
    options |= {"env_wrapper": env_wrapper, "vec_env_wrapper": vec_env_wrapper}
    return {key: value for key, value in options.items() if value}


def agent_entry(agent: AgentLike, scenario: AnyScenario, options: dict[str, Any]) -> dict[str, Any]:
    """Its entry in a config's `policies`. It is empty for what only exists as an object."""
    live = [key for key in WRAPPERS if not isinstance(options.get(key, ""), str)]
    if live or not isinstance(agent, str | os.PathLike):
        return {}
    if options and not is_sb3_model(agent):
        as_policy(agent, scenario, **options)  # It refuses in the words of these arguments.
    if names_a_policy(agent):
        return {"name": agent, **options}
    return {"agent": _as_text(agent), "label": _LABEL, **options}


def _caption(experiment: Experiment) -> str:
    job, sentences = experiment.jobs[0], []
    if options := ", ".join(f"{key}={value!r}" for key, value in (job.env | job.wrappers).items()):
        sentences.append(f"The agent was played with {options}.")
    if tasks := tasks_on(job.episodes[0].scenario):
        sentences.append(
            "These are not the benchmark's baselines and intervals: the planner is not tuned, and "
            f"the episodes may differ. For those, use `bikeenv benchmark AGENT --task {tasks[0]}`."
        )
    return " ".join(sentences)


def _baselines_in(out: PathLike | None) -> list[str]:
    """A folder keeps the baselines that it was made with, whichever release chose them."""
    if out is None or not Path(out, MANIFEST).is_file():
        return []
    if (manifest := RunFolder(Path(out)).manifest())["name"] != _NAME:
        return []
    names = {job["policy"]: job["name"] for job in manifest["jobs"]}
    return list(filter(None, list(names.values())[1:]))


def _add_played(experiment: Experiment, policy: Policy) -> dict[str, Any]:
    """Play an object here, put its job first, and give that job's result.

    No folder can hold the object, so a digest of its result tells one such run from another.
    """
    like = experiment.jobs[0]
    policy.seed(derive_seed("act", 0))
    result = {"inputs": {}, "curve": [], "scenarios": [measure(policy, like.episodes[0])]}
    key = f"{like.key.partition('/')[0]}/{_LABEL}/seed-0"
    experiment.jobs.insert(0, Job(key, _LABEL, "", 0, like.episodes, {}, dict(policy.env_options)))
    digest = hashlib.sha256(json.dumps(result).encode()).hexdigest()
    experiment.files[f"agents/{_LABEL}/result.sha256"] = digest.encode()
    return result


def _results(
    experiment: Experiment, played: dict[str, Any] | None, out: PathLike | None, fresh: bool
) -> Results:
    agent_job, *baselines = experiment.jobs
    with tempfile.TemporaryDirectory() as scratch, open_workers(1, None) as workers:
        folder = RunFolder(Path(scratch if out is None else out))
        with folder.claimed(experiment, fresh):
            if played:
                folder.save_result(agent_job, played)
            jobs = baselines if played else experiment.jobs
            reused, failures = run_jobs(jobs, folder, workers, lambda *_: None, held_out=True)
            results = None
            if out is not None and len(failures) < len(experiment.jobs):
                results = replace(write_report(folder), reused=reused)
        if failures:
            lines = [line.rpartition(" (see ")[0] for line in failures] if out is None else failures
            raise JobsFailedError(lines, results)
        return results or replace(load_run(folder.path), folder=None)


def _as_text(agent: PathLike) -> str:
    """A Path stays a path, whatever built-in name it may spell."""
    return agent if isinstance(agent, str) else str(Path(agent).absolute())


def own_scenarios(agent: AgentLike) -> list[dict[str, Any]]:
    """The entries of the scenarios that an agent was trained on. Other policies get caltrain."""
    if hasattr(agent, "predict") and not isinstance(agent, Policy):
        if (batch := training_batch(agent)) is None:
            raise InputError("scenario: this model does not hold its own. Give one.")
        return [{"source": batch.scenario}]
    if not isinstance(agent, str | os.PathLike) or names_a_policy(agent):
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
                used = [entries[names.index(name)] for name in job["scenarios"]]
                return [entry | {"source": inside(run.path, entry["source"])} for entry in used]
    names = read_document(folder / AGENT_FILE).data.get("scenarios", ())
    # Anyone else's scenario may have a built-in name, and yet differ.
    if folder.parent == PRETRAINED_FOLDER.resolve():
        files = [builtin_file(name, folder) for name in names]
        if all(files):
            return [{"source": file} for file in files]
    raise InputError(f"{agent}: its own scenario is not at hand. Give one with --scenario.")
