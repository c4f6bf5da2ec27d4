"""Running and training: what the commands do, as functions that return tables."""

import os
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import polars as pl

from bikeenv import InputError
from bikeenv_agents.random_state import kept_random_state
from bikeenv_experiments.analysis.results import Results, load_run
from bikeenv_experiments.config.settings import ConfigLike
from bikeenv_experiments.jobs.bundles import write_folder
from bikeenv_experiments.jobs.experiment import Experiment, load_experiment
from bikeenv_experiments.jobs.run_folder import MANIFEST, RunFolder, default_folder
from bikeenv_experiments.jobs.runner import OnProgress, play_live_jobs, run_jobs
from bikeenv_experiments.jobs.stages import best_row
from bikeenv_experiments.jobs.workers import open_workers

PathLike: TypeAlias = str | os.PathLike[str]


class JobsFailedError(RuntimeError):
    """Some jobs failed. The others are finished and kept, and the same call retries these.

    Attributes:
        results: of the others, if there are any.
    """

    def __init__(self, failures: list[str], results: Results | None = None) -> None:
        lines = [f"{len(failures)} job(s) failed. Run again to retry them.", *failures[:20]]
        super().__init__("\n  ".join(lines))
        self.results = results


def _silent(done: int, total: int, news: str) -> None:
    pass


def run_experiment(
    experiment: Experiment,
    place: Callable[[], PathLike | None],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: OnProgress = _silent,
    fresh: bool = False,
    report: bool = True,
) -> Results:
    """The one runner behind `run`, `evaluate` and `benchmark`.

    Args:
        place: gives the run folder, or None to keep nothing. It is asked once the experiment's
            identity is known.
    """
    played = play_live_jobs(experiment)
    out, results = place(), None
    with tempfile.TemporaryDirectory() as scratch, open_workers(jobs, scheduler) as workers:
        folder = RunFolder(Path(scratch if out is None else out))
        with folder.claimed(experiment, fresh):
            for job, result in played:
                folder.save_result(job, result)
            others = [job for job in experiment.jobs if not job.live]
            reused, failures = run_jobs(others, folder, workers, on_progress, held_out=True)
            if len(failures) < len(experiment.jobs):
                results = write_report(folder) if out and report else load_run(folder.path)
                results = replace(results, reused=reused, folder=folder.path if out else None)
    if failures or results is None:
        # Without a folder, no file holds the traceback.
        raise JobsFailedError([f if out else f.rpartition(" (see ")[0] for f in failures], results)
    return results


def _folder(config: ConfigLike, out: PathLike | None, experiment: Experiment) -> Path:
    if out is None and not isinstance(config, Mapping):
        for given in (Path(config), Path(config).parent):  # A run folder, or its config.yaml.
            is_run = all((given / name).exists() for name in (MANIFEST, "config.yaml", "scenarios"))
            if is_run and RunFolder(given).may_hold(experiment):
                return given
    return Path(out or default_folder(experiment))


@kept_random_state()
def run(
    config: ConfigLike,
    out: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: OnProgress = _silent,
    fresh: bool = False,
    audit: bool = False,
) -> Results:
    """Run an experiment, or continue it, and write its report.

    Args:
        config: a file, a run folder, a built-in name, or the settings themselves.
        out: the run folder; by default runs/NAME.
        overrides: values by dotted key, as with `--set`.
        jobs: local processes. Above 1, a script needs an `if __name__ == "__main__"` guard.
        scheduler: the address of a Dask cluster to use in their place.
        on_progress: takes the stages that are done, all the stages, and a line on the latest.
        fresh: reuse nothing. Results that the folder holds are moved into its earlier/N.
        audit: check each policy as the benchmark does. The results then have `caveats`.

    Examples:
        >>> config = {"scenarios": ["commuter"], "policies": ["oracle", "half-full"]}
        >>> run(config, "planners").episodes.height  # A row for each policy and episode.
        4000
    """
    experiment = load_experiment(config, overrides)
    if audit:
        experiment.audit()
    how: Any = {"jobs": jobs, "scheduler": scheduler, "on_progress": on_progress, "fresh": fresh}
    return run_experiment(experiment, lambda: _folder(config, out, experiment), **how)


@kept_random_state()
def train(
    config: ConfigLike,
    out: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    on_progress: OnProgress = _silent,
    fresh: bool = False,
) -> pl.DataFrame:
    """As `run`, but only train: no held-out episode is played. Returns a row for each model."""
    experiment = load_experiment(config, overrides)
    if not (learners := [job for job in experiment.jobs if job.training]):
        raise InputError("policies: none of them learns. Add a learner, such as ppo.")
    folder = RunFolder(_folder(config, out, experiment))
    with open_workers(jobs, scheduler) as workers, folder.claimed(experiment, fresh):
        if failures := run_jobs(learners, folder, workers, on_progress, held_out=False).failures:
            raise JobsFailedError(failures)
        rows = []
        for job in learners:
            best = best_row(folder.progress(job)["curve"])
            scenarios = ", ".join(episodes.scenario.name for episodes in job.episodes)
            names = {"scenario": scenarios, "policy": job.label, "seed": job.seed}
            figures = {key: best[key] for key in ("steps", job.score_name)}
            rows.append(names | figures | {"model": str(folder.model(job.key))})
    return pl.DataFrame(rows)


def rebuild_report(folder: PathLike) -> Results:
    """Write a run's tables, figures and report again, from the jobs that have finished."""
    run = RunFolder(Path(folder))
    run.manifest()
    with run.locked():
        return write_report(run)


def write_report(folder: RunFolder) -> Results:
    from bikeenv_experiments.report.page import report_files

    results = load_run(folder.path)
    write_folder(folder.path, report_files(results))
    return results
