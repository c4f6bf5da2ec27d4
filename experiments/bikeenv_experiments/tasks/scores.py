"""The rows of a task's table, by the statistics of every other report."""

from typing import Any, cast

from bikeenv_experiments.analysis import bootstrap
from bikeenv_experiments.analysis.statistics import Group, Record, Row, columns
from bikeenv_experiments.jobs.measuring import Measured
from bikeenv_experiments.tasks.task import Columns, Task

AGENT = "agent"


def score_rows(task: Task, agent: Columns | None = None) -> dict[str, Row]:
    """By policy, the best first. An agent's row has the key AGENT."""
    shared, results = task.references()
    if agent is not None:
        results[AGENT] = {name: agent[name] for name in results[task.about["best_planner"]]}
    group = Group(
        task.name, {p: _records(task, p, shared, its_columns) for p, its_columns in results.items()}
    )
    clusters, idle = group.clusters, group.column("do_nothing_cost")

    def sums(values: Any) -> bootstrap.Floats:
        return bootstrap.cluster_sums(values, clusters)

    best = group.column("cost", task.about["best_planner"]).mean(axis=0)
    planner, rows = sums(best), {}
    for policy, scores in group.scores.items():
        its_columns = [
            name
            for name in ("cost", *group.first.extra_columns)
            if name in ("cost", *results[policy])
        ]
        figures = {name: group.column(name, policy) for name in its_columns} | {
            group.measure: scores
        }
        estimates = {name: bootstrap.mean(v, clusters).within(0) for name, v in figures.items()}
        cost = sums(figures["cost"])
        estimates["difference"] = group.difference(figures["cost"], best[None])
        estimates["score"] = bootstrap.ratio(100 * (sums(idle) - cost), sums(idle)[0] - planner)
        rows[policy] = {"seeds": len(scores), **columns(estimates)}
    return rows


def _records(task: Task, policy: str, shared: Columns, results: Columns) -> list[list[Record]]:
    """For each seed, one record of all the task's episodes."""
    days = {"day": shared["day"].astype(str).tolist() if "day" in shared else None}
    records = []
    for seed, values in enumerate(zip(*results.values(), strict=True)):
        episodes = shared | days | dict(zip(results, values, strict=True))
        # Only a bound has a cost and no loss.
        episodes.setdefault("loss", episodes.get("cost"))
        measured = {key: task.about[key] for key in ("env_id", "resample")} | {"episodes": episodes}
        records.append([Record(policy, policy, seed, cast(Measured, measured), [])])
    return records
