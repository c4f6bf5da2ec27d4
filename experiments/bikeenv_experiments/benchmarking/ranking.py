"""The benchmark's table, for a terminal and for a paper."""

from itertools import pairwise
from typing import TYPE_CHECKING

from bikeenv_experiments.report.tables import Table, figure
from bikeenv_experiments.tasks.scores import AGENT

if TYPE_CHECKING:
    from bikeenv_experiments.benchmarking.entrants import Benchmark

_FIGURES = ("cost", "regret", "loading_regret", "lost_per_day")
_ROLES = {"bound": " (bound)", "clairvoyant": " (knows the day)"}


def benchmark_table(result: "Benchmark", pointer: str = "") -> Table:
    """The agent among the references, with `pointer` before its name."""
    summary, cells = result.summary, []
    names = [name for name in _FIGURES if name in summary.columns]
    for row in summary.to_dicts():
        task, policy = result.tasks[row["task"]], row["policy"]
        style = ".3f" if task["episodes"] >= 10_000 else ".2f"
        if policy == AGENT:
            policy = f"{pointer}{result.agent}" + " (!)" * bool(task["caveats"])
        elif policy == task["best_planner"]:
            policy += " (best planner)"
        else:
            policy += _ROLES.get(task["references"][policy]["role"], "")
        ranked_by = "cost" if row.get("regret") is None else "regret"
        figures = [figure(row, name, style, name == ranked_by) for name in names]
        figures += [figure(row, "difference", f"+{style}"), figure(row, "score", ".1f", False)]
        cells.append([f"{row['task']}-v{task['version']}", policy, str(row["seeds"]), *figures])
    for earlier, later in reversed(list(pairwise(cells))):
        later[0] *= later[0] != earlier[0]
    headings = [name.replace("_", " ") for name in names]
    header = ["task", "policy", "seeds", *headings, "minus best planner", "score"]
    return Table("Means for an episode, with 95% intervals", header, cells, labels=2)
