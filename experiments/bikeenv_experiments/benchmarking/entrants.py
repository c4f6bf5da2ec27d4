"""An agent on the benchmark's tasks, beside their reference policies."""

import json
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from bikeenv import InputError
from bikeenv.inputs.files import write_atomically
from bikeenv_agents.any_agent import AgentLike, as_policy
from bikeenv_agents.learner import Learner
from bikeenv_agents.policy import derive_seed
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import LEARNERS, is_learner, policy_class
from bikeenv_agents.storage import AGENT_FILE
from bikeenv_agents.wrapping import WrapperLike
from bikeenv_experiments.analysis.results import analysis_of, load_run
from bikeenv_experiments.analysis.statistics import Record
from bikeenv_experiments.benchmarking.seen_days import seen_test_days, training_scenarios
from bikeenv_experiments.config.overrides import overridden
from bikeenv_experiments.evaluating import agent_entry, given_options
from bikeenv_experiments.jobs.experiment import Experiment
from bikeenv_experiments.jobs.measuring import measure
from bikeenv_experiments.jobs.provenance import software
from bikeenv_experiments.jobs.run_folder import RunFolder
from bikeenv_experiments.jobs.runner import OnProgress, run_jobs
from bikeenv_experiments.jobs.workers import open_workers
from bikeenv_experiments.running import JobsFailedError, PathLike
from bikeenv_experiments.tasks.scores import AGENT, score_rows
from bikeenv_experiments.tasks.task import SEEDS, Task, columns_of, find_tasks, tuned_settings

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
    if isinstance(agent, type) and issubclass(agent, Learner):
        agent = f"{agent.__module__}:{agent.__qualname__}"
    options = given_options(env, vec_normalize, env_wrapper, vec_env_wrapper)
    entrant = _Entrant(agent, options, overrides or {}, out, jobs, on_progress, fresh)
    scored, skipped = {}, {}
    for task in find_tasks(tasks):
        try:
            scored[task.name] = _references(task, None) if agent is None else entrant.result(task)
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
    result = Benchmark(None if agent is None else _name(agent), scored, skipped)
    return result if out is None else _written(result, Path(out))


def _name(agent: Any) -> str:
    return str(
        agent if isinstance(agent, str | Path) else getattr(agent, "__name__", type(agent).__name__)
    )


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


@dataclass(frozen=True)
class _Entrant:
    agent: Any
    options: dict[str, Any]
    overrides: Mapping[str, Any]
    out: PathLike | None
    jobs: int
    on_progress: OnProgress
    fresh: bool

    def result(self, task: Task) -> dict[str, Any]:
        entry = self._entry(task)
        if entry is None and self.overrides:
            raise InputError("overrides: are for a policy or a learner that is given by its name.")
        experiment = task.experiment(entry or {"name": "do-nothing"})
        records = self._run(task, experiment) if entry else self._play(experiment)
        job, caveats = experiment.jobs[0], []
        if any(
            r.measured["knows_the_day"] or r.measured.get("foresight") == "perfect" for r in records
        ):
            caveats.append("It sees the day's flow in advance, so its score is no record.")
        start = (entry or {}).get("start_from") or (None if job.training else self.agent)
        tested = [
            episodes.scenario
            for job in experiment.jobs
            for episodes in job.episodes
            if job.seed == 0
        ]
        if start and (days := seen_test_days(training_scenarios(start), tested)):
            caveats.append(
                f"It was trained or chosen on {days} of the test days, so its score is no record."
            )
        method = {"settings": job.settings, "env": job.env} if entry else {}
        method |= {"training": job.training.model_dump()} if job.training else {}
        tuned = tuned_settings(records)
        result = _references(task, columns_of(records, task.about["digests"]))
        return {"caveats": caveats, "method": method | ({"tuned": tuned} if tuned else {})} | result

    def _entry(self, task: Task) -> dict[str, Any] | None:
        """In a config's `policies`. There is none for what is played as an object."""
        if _names_a_learner(self.agent):
            pooled = len(task.scenarios) > 1 and policy_class(self.agent).pools  # type: ignore[attr-defined]
            entry = {"name": self.agent, "pooled": pooled, **self.options}
        elif not (entry := agent_entry(self.agent, task.scenarios[0], self.options)):
            return None
        for key, value in self.overrides.items():
            entry = overridden({"entry": entry}, f"entry.{key}", value)["entry"]
        return entry

    def _run(self, task: Task, experiment: Experiment) -> list[Record]:
        def on_progress(done: int, total: int, news: str) -> None:
            self.on_progress(done, total, f"{task.name}: {news}")

        with tempfile.TemporaryDirectory() as scratch, open_workers(self.jobs, None) as workers:
            # Only training is worth keeping, and all else is played anew with the present code.
            kept = self.out is not None and experiment.jobs[0].training
            name = f"{task.folder.name}-{experiment.identity[:8]}"
            folder = RunFolder(Path(self.out or "", name) if kept else Path(scratch))
            with folder.claimed(experiment, self.fresh):
                outcome = run_jobs(experiment.jobs, folder, workers, on_progress, held_out=True)
            if failures := outcome.failures:
                raise JobsFailedError(failures if kept else [failures[0].rpartition(" (see ")[0]])
            return analysis_of(load_run(folder.path)).records

    def _play(self, experiment: Experiment) -> list[Record]:
        records = []
        for (episodes,) in (job.episodes for job in experiment.jobs):
            policy = as_policy(self.agent, episodes.scenario, **self.options)
            for seed in SEEDS if policy.stochastic else SEEDS[:1]:
                policy.seed(derive_seed("act", seed))
                records.append(Record(AGENT, "", seed, measure(policy, episodes), []))
        return records


def _names_a_learner(agent: Any) -> bool:
    if not isinstance(agent, str) or Path(agent, AGENT_FILE).exists() or Path(agent).is_file():
        return False
    return (agent in LEARNERS or ":" in agent) and is_learner(agent)
