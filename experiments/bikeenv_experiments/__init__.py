"""Reproducible experiments with bikeenv: the command line's work, as functions."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bikeenv_experiments.analysis.results import Results, compare, load_run
    from bikeenv_experiments.benchmarking.entrants import Benchmark, benchmark
    from bikeenv_experiments.benchmarking.trials import trial
    from bikeenv_experiments.evaluating import evaluate
    from bikeenv_experiments.running import JobsFailedError, rebuild_report, run, train
    from bikeenv_experiments.tasks.episodes import task_episodes
    from bikeenv_experiments.watching import watch

__all__ = [
    "Benchmark",
    "JobsFailedError",
    "Results",
    "benchmark",
    "compare",
    "evaluate",
    "load_run",
    "rebuild_report",
    "run",
    "task_episodes",
    "train",
    "trial",
    "watch",
]
_MODULES = (
    "analysis.statistics",
    "analysis.results",
    "running",
    "evaluating",
    "watching",
    "tasks.episodes",
    "benchmarking.entrants",
    "benchmarking.trials",
)
# A pickle of an earlier release looks for its results in these modules.
for _former in ("results", "statistics", "benchmarking.entering"):
    sys.modules[f"{__name__}.{_former}"] = sys.modules[__name__]


def __getattr__(name: str) -> Any:
    # On first use, since `bikeenv --help` imports this package too.
    for module in _MODULES if name in (*__all__, "Record", "Group") else ():
        if found := getattr(import_module(f"{__name__}.{module}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
