"""An agent on the benchmark's tasks, beside their reference policies."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from bikeenv import InputError
from bikeenv.inputs.files import write_atomically
from bikeenv_agents.any_agent import Agent, AgentLike, describe_agent
from bikeenv_agents.learner import Learner
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.wrapping import WrapperLike
from bikeenv_experiments.analysis.results import analysis_of
from bikeenv_experiments.benchmarking.seen_days import seen_test_days, training_scenarios
from bikeenv_experiments.config.overrides import overridden
from bikeenv_experiments.jobs.policy_entries import entry_of
from bikeenv_experiments.jobs.provenance import software
from bikeenv_experiments.jobs.runner import OnProgress
from bikeenv_experiments.running import JobsFailedError, PathLike, run_experiment
from bikeenv_experiments.tasks.scores import AGENT, score_rows
from bikeenv_experiments.tasks.task import Task, columns_of, find_tasks, tuned_settings

RESULT_FORMAT = 1


@dataclass(frozen=True)
class Benchmark:
    """An agent's scores.

    Attributes:
        agent: its name, or None where only the references were asked for.
        tasks: by task, the agent's figures and `caveats`, and those of the `references`.
        skipped: the tasks that the agent does not fit, each with the reason.
        file: where this was written as JSON, if it was.
    """

    agent: str | None
    tasks: dict[str, dict[str, Any]]
    skipped: dict[str, str]
    file: Path | None = None

    @property
    def summary(self) -> pl.DataFrame:
        """A row for each task and policy, the best first, with intervals in NAME_low and _high."""
        rows = []
        for task, task_result in self.tasks.items():
            policies = task_result["references"] | ({AGENT: task_result} if self.agent else {})
            columns = [key for key in policies[task_result["best_planner"]] if key != "role"]
            for policy, row in sorted(policies.items(), key=lambda item: item[1]["cost"]):
                rows.append({"task": task, "policy": policy} | {key: row[key] for key in columns})
        return pl.DataFrame(rows, infer_schema_length=None)

    def to_json(self) -> str:
        data = {"version": RESULT_FORMAT, "agent": self.agent, "tasks": self.tasks}
        return json.dumps(data | {"skipped": self.skipped, "software": software()}, indent=1) + "\n"


@kept_random_state()
def benchmark(
    agent: AgentLike | type[Learner] | None = None,
    tasks: Iterable[str] | str | None = None,
    out: PathLike | None = None,
    *,
    env: Mapping[str, Any] | None = None,
    vec_normalize: PathLike | None = None,
    env_wrapper: WrapperLike | None = None,
    vec_env_wrapper: WrapperLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int = 1,
    on_progress: OnProgress = lambda *_: None,
    fresh: bool = False,
) -> Benchmark:
    """Score an agent on frozen tasks, beside the reference policies' results on the same episodes.

    Args:
        agent: whatever `evaluate` takes, with its `env`, `vec_normalize` and wrappers. A learner's
            name or class is first trained with five seeds. None gives the references alone.
        tasks: names such as "network-2014" or "network-2014-v1". By default all that fit.
        out: a folder for benchmark.json and a learner's runs. Nothing is kept without it.
        overrides: keys of a policy's entry in a config, such as {"training.steps": 10**6}.
        jobs: local processes. Above 1, a script needs an `if __name__ == "__main__"` guard.
        fresh: reuse no training that `out` holds.
    """
    options = {"env_wrapper": env_wrapper, "vec_env_wrapper": vec_env_wrapper}
    how: Any = {"jobs": jobs, "on_progress": on_progress, "fresh": fresh}
    entrant = None
    if agent is not None:
        entrant = describe_agent(agent, None, env=env, vec_normalize=vec_normalize, **options)
    scored, skipped = {}, {}
    for task in find_tasks(tasks):
        try:
            scored[task.name] = (
                _result(entrant, task, overrides or {}, out, **how)
                if entrant
                else _references(task, None)
            )
        except (InputError, JobsFailedError) as error:
            if tasks:
                raise
            skipped[task.name] = " ".join(str(error).split())
    if not scored:
        lines = [f"On {task}: {reason}" for task, reason in skipped.items()]
        reasons = set(skipped.values())
        raise InputError(
            reasons.pop() if len(reasons) == 1 else "\n  ".join(["No task fits.", *lines])
        )
    result = Benchmark(entrant.name if entrant else None, scored, skipped)
    return result if out is None else _written(result, Path(out))


def _references(task: Task, agent: Any) -> dict[str, Any]:
    """The task, the agent's row if its columns are given, and the references' rows."""
    rows, about = score_rows(task, agent), task.about
    return {
        "version": task.version,
        **{key: about[key] for key in ("env_id", "episodes", "resample", "best_planner")},
        **rows.pop(AGENT, {}),
        "references": {p: {"role": about["policies"][p]["role"]} | row for p, row in rows.items()},
        "digests": about["digests"],
    }


def _written(result: Benchmark, folder: Path) -> Benchmark:
    """An earlier result is never replaced."""
    text = result.to_json()
    files = (folder / f"benchmark{f'-{i}' * (i > 1)}.json" for i in count(1))
    file = next(path for path in files if not path.exists() or path.read_text("utf-8") == text)
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(file, text)
    return replace(result, file=file)


def _result(
    agent: Agent,
    task: Task,
    overrides: Mapping[str, Any],
    out: PathLike | None,
    on_progress: OnProgress,
    **how: Any,
) -> dict[str, Any]:
    entry = entry_of(agent)
    if agent.form == "learner":
        entry["pooled"] = len(task.scenarios) > 1 and agent.source.pools
    if overrides and agent.form == "object":
        raise InputError("overrides: are for a policy or a learner that is given by its name.")
    for key, value in overrides.items():
        entry = overridden({"entry": entry}, f"entry.{key}", value)["entry"]
    experiment = task.experiment(entry)
    experiment.audit()
    job = experiment.jobs[0]

    def place() -> Path | None:
        # Only training is worth keeping, and all else is played anew with the present code.
        kept = out is not None and job.training
        return Path(out or "", f"{task.folder.name}-{experiment.identity[:8]}") if kept else None

    how["on_progress"] = lambda done, total, news: on_progress(done, total, f"{task.name}: {news}")
    results = run_experiment(experiment, place, report=False, **how)
    records, caveats = analysis_of(results).records, list(results.caveats[job.label])
    start = describe_agent(entry["start_from"]) if entry.get("start_from") else agent
    tested = [part.scenario for job in experiment.jobs if job.seed == 0 for part in job.episodes]
    if start.form != "learner" and (days := seen_test_days(training_scenarios(start), tested)):
        caveats.append(
            f"It was trained or chosen on {days} of the test days, so its score is no record."
        )
    method = {"settings": job.settings, "env": job.env}
    method |= {"training": job.training.model_dump()} if job.training else {}
    method |= {"tuned": tuned} if (tuned := tuned_settings(records)) else {}
    result = _references(task, columns_of(records, task.about["digests"]))
    return {"caveats": caveats, "method": method} | result
