"""An agent on the benchmark's tasks, beside their reference policies."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from bikeenv import InputError
from bikeenv.inputs.files import spreadsheet_text, write_atomically
from bikeenv_agents.any_agent import Agent, AgentLike, describe_agent
from bikeenv_agents.evaluation import ON_PLAYED
from bikeenv_agents.learner import Learner
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.wrapping import WrapperLike
from bikeenv_experiments.analysis.benchmark_files import entry_files, records_text
from bikeenv_experiments.analysis.results import analysis_of, results_of
from bikeenv_experiments.analysis.statistics import Record
from bikeenv_experiments.benchmarking.ranking import benchmark_table
from bikeenv_experiments.benchmarking.seen_days import seen_test_days, training_scenarios
from bikeenv_experiments.config.overrides import overridden
from bikeenv_experiments.jobs.policy_entries import entry_of
from bikeenv_experiments.jobs.provenance import software
from bikeenv_experiments.jobs.runner import OnProgress
from bikeenv_experiments.report.tables import latex
from bikeenv_experiments.running import JobsFailedError, PathLike, run_experiment
from bikeenv_experiments.tasks.scores import AGENT, score_rows
from bikeenv_experiments.tasks.task import SEEDS, Task, columns_of, find_tasks, tuned_settings

RESULT_FORMAT = 1


@dataclass(frozen=True)
class Benchmark:
    """An agent's scores.

    Attributes:
        agent: its name, or None where only the references were asked for.
        tasks: by task, the agent's figures and `caveats`, and those of the `references`, whose
            names and settings are in `reference_methods`.
        skipped: the tasks that the agent does not fit, each with the reason.
        file: where this was written as JSON, if it was.
    """

    agent: str | None
    tasks: dict[str, dict[str, Any]]
    skipped: dict[str, str]
    file: Path | None = None
    _records: Sequence[Record] = field(default=(), repr=False, compare=False, kw_only=True)

    @property
    def episodes(self) -> pl.DataFrame:
        """The agent's result in each task, seed and episode, as in episodes.csv."""
        frames = []
        for task in self.tasks if self._records else ():
            records = [record for record in self._records if record.measured["task"] == task]
            frames.append(
                results_of(task, records).episodes.select(pl.lit(task).alias("task"), "*")
            )
        return pl.concat(frames, how="diagonal_relaxed") if frames else pl.DataFrame()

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
    agent: AgentLike | Sequence[AgentLike] | type[Learner] | None = None,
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
            name or class is first trained with five seeds. A list of trained agents counts as
            the seeds of one. None gives the references alone.
        tasks: names such as "network-2014" or "network-2014-v1". By default all that fit.
        out: a folder for benchmark.json and .tex, episodes.csv and a learner's runs, if any.
        overrides: keys of a policy's entry in a config, such as {"training.steps": 10**6}. Any
            agent takes {"label": "Ours"}, which names it in tables and files.
        jobs: local processes. Above 1, a script needs an `if __name__ == "__main__"` guard.
        fresh: reuse no training that `out` holds.

    Examples:
        >>> result = benchmark("half-full", "network-2014").tasks["network-2014"]
        >>> round(result["cost"]), round(result["difference"]), result["caveats"]
        (168, 96, [])
    """
    options = {"env_wrapper": env_wrapper, "vec_env_wrapper": vec_env_wrapper}
    how: Any = {"jobs": jobs, "on_progress": on_progress, "fresh": fresh}
    listed = list(agent) if isinstance(agent, list | tuple) else [agent] * (agent is not None)
    seeds = [
        describe_agent(a, None, env=env, vec_normalize=vec_normalize, **options) for a in listed
    ]
    if agent is not None:
        _check_seeds(seeds)
    overrides = overrides or {}
    scored, skipped, records = {}, {}, list[Record]()
    for task in find_tasks(tasks):
        try:
            scored[task.name], played = _result(seeds, task, overrides, out, **how)
            records += played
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
    name = str(overrides.get("label") or _name(seeds)) if seeds else None
    records = [replace(record, policy=str(name)) for record in records]
    result = Benchmark(name, scored, skipped, _records=records)
    return result if out is None else _written(result, Path(out))


def _check_seeds(seeds: list[Agent]) -> None:
    sources = {a.source.resolve() if isinstance(a.source, Path) else id(a.source) for a in seeds}
    if not seeds or (len(seeds) > 1 and any(agent.form == "learner" for agent in seeds)):
        raise InputError("agent: a list must hold trained agents, one for each seed.")
    if len(seeds) > 1 and any(agent.form == "policy" for agent in seeds):
        raise InputError(
            "agent: a list is the seeds of one agent. Enter other policies one by one."
        )
    if len(sources) < len(seeds):
        raise InputError("agent: the list has one agent twice, which is no second seed.")


def _name(seeds: list[Agent]) -> str:
    names = dict.fromkeys(agent.name for agent in seeds)
    return seeds[0].name + f" and {len(seeds) - 1} more" * (len(names) > 1)


def _references(task: Task, agent: Any) -> dict[str, Any]:
    """The task, the agent's row if its columns are given, and the references' rows."""
    rows, about = score_rows(task, agent), task.about
    return {
        "version": task.version,
        **{key: about[key] for key in ("env_id", "episodes", "resample", "best_planner")},
        **rows.pop(AGENT, {}),
        "references": {p: {"role": about["policies"][p]["role"]} | row for p, row in rows.items()},
        "reference_methods": {p: _method(its) for p, its in about["policies"].items()},
        "digests": about["digests"],
    }


def _method(reference: Mapping[str, Any]) -> dict[str, Any]:
    """Its entry in a config. What it chose for a task's one scenario is among its settings."""
    entry, tuned = dict(reference.get("entry", {})), reference.get("tuned", {})
    if len(tuned) == 1:
        return entry | {"settings": entry["settings"] | next(iter(tuned.values()))}
    return entry | ({"tuned": tuned} if tuned else {})


def _written(result: Benchmark, folder: Path) -> Benchmark:
    """An earlier result is never replaced."""
    scores, records = result.to_json(), list(result._records)  # noqa: SLF001
    entries = (entry_files(folder, number) for number in count(1))
    file, table, kept, paper = next(
        files
        for files in entries
        if not any(path.exists() for path in files)
        or (files[0].exists() and files[0].read_text("utf-8") == scores)
    )
    folder.mkdir(parents=True, exist_ok=True)
    if records:
        label = pl.lit(spreadsheet_text(records[0].policy)).alias("policy")
        write_atomically(table, result.episodes.with_columns(label).write_csv())
        write_atomically(kept, records_text(records))
    write_atomically(paper, latex(benchmark_table(result)))
    write_atomically(file, scores)
    return replace(result, file=file)


def entry_on(task: Task, agent: Agent, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """As a config's `policies` would list it."""
    entry = entry_of(agent)
    if agent.form == "learner":
        entry["pooled"] = len(task.scenarios) > 1 and agent.source.pools
    if overrides.keys() - {"label"} and agent.form == "object":
        raise InputError("overrides: are for a policy or a learner that is given by its name.")
    for key, value in overrides.items():
        entry = overridden({"entry": entry}, f"entry.{key}", value)["entry"]
    return entry


def _result(
    seeds: list[Agent], task: Task, *entering: Any, **how: Any
) -> tuple[dict[str, Any], list[Record]]:
    """The task's entry in benchmark.json, and the agent's records."""
    if not seeds:
        return _references(task, None), []
    caveats, records = list[str](), list[Record]()
    for seed, agent in enumerate(seeds):
        its_seeds = [seed] if len(seeds) > 1 else SEEDS
        played, found, method = _play(agent, its_seeds, task, *entering, **how)
        caveats += [caveat for caveat in found if caveat not in caveats]
        records += [
            replace(r, policy=_name(seeds), measured={**r.measured, "task": task.name})
            for r in played
        ]
    result = _references(task, columns_of(records, task.about["digests"]))
    return {"caveats": caveats, "method": method} | result, records


@contextmanager
def _telling(on_progress: OnProgress, task: Task) -> Iterator[OnProgress]:
    """Adds the task's name to the runner's news, and between them tells how far a job has got."""
    stages, last = (0, 1), time.monotonic()

    def of_stages(done: int, total: int, news: str) -> None:
        nonlocal stages, last
        stages, last = (done, total or 1), time.monotonic()
        on_progress(done, total, f"{task.name}: {news}")

    def of_episodes(share: float) -> None:
        if time.monotonic() - last > 1:
            of_stages(*stages, f"{share:.0%} of these episodes")

    token = ON_PLAYED.set(of_episodes)
    try:
        yield of_stages
    finally:
        ON_PLAYED.reset(token)


def _play(
    agent: Agent,
    seeds: Sequence[int],
    task: Task,
    overrides: Mapping[str, Any],
    out: PathLike | None,
    on_progress: OnProgress,
    **how: Any,
) -> tuple[list[Record], list[str], dict[str, Any]]:
    """Its records, its caveats and its method."""
    experiment = task.experiment(entry := entry_on(task, agent, overrides), seeds=seeds)
    experiment.audit()
    job = experiment.jobs[0]

    def place() -> Path | None:
        # Only training is worth keeping, and all else is played anew with the present code.
        kept = out is not None and job.training
        return Path(out or "", f"{task.folder.name}-{experiment.identity[:8]}") if kept else None

    with _telling(on_progress, task) as how["on_progress"]:
        results = run_experiment(experiment, place, report=False, **how)
    records, caveats = analysis_of(results).records, list(results.caveats[job.label])
    start = describe_agent(entry["start_from"]) if entry.get("start_from") else agent
    tested = [
        part.scenario for job in experiment.jobs if job.seed == seeds[0] for part in job.episodes
    ]
    if start.form != "learner" and (days := seen_test_days(training_scenarios(start), tested)):
        caveats.append(
            f"It was trained or chosen on {days} of the test days, so its score is no record."
        )
    method = {"settings": job.settings, "env": job.env}
    method |= {"training": job.training.model_dump()} if job.training else {}
    method |= {"tuned": tuned} if (tuned := tuned_settings(records)) else {}
    return records, caveats, method
