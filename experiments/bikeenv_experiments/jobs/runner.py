"""Handing out the stages of an experiment's jobs, and saving each one's outcome as it comes."""

import hashlib
import json
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any, NamedTuple, TypeAlias

from bikeenv_experiments.jobs.experiment import Experiment
from bikeenv_experiments.jobs.run_folder import RunFolder
from bikeenv_experiments.jobs.stages import (
    Checkpoint,
    Job,
    final_stage,
    train_stage,
    validation_score,
)
from bikeenv_experiments.jobs.staleness import refuse_stale
from bikeenv_experiments.jobs.workers import Workers

# Takes the stages that are done, all the stages, and a line about the latest.
OnProgress: TypeAlias = Callable[[int, int, str], None]

_RECOUNT_SECONDS = 5  # A cluster may gain workers while nothing finishes.


class Outcome(NamedTuple):
    """Attributes:
    reused: how many jobs had been finished before.
    failures: a line for each job that failed.
    """

    reused: int
    failures: list[str]


def play_live_jobs(experiment: Experiment) -> list[tuple[Job, dict[str, Any]]]:
    """No folder can hold a live agent, so the digests of its results join the experiment's files,
    and tell one such run from another."""
    played = [(job, final_stage(job, Checkpoint())) for job in experiment.jobs if job.live]
    for job, result in played:
        name = f"agents/{job.key.split('/')[1]}/result.sha256"
        figures = [
            {k: v for k, v in part.items() if k != "caveats"} for part in result["scenarios"]
        ]
        text = json.dumps(result | {"scenarios": figures})
        digest = hashlib.sha256(experiment.files.get(name, b"") + text.encode())
        experiment.files[name] = digest.hexdigest().encode()
    return played


def run_jobs(
    jobs: list[Job], folder: RunFolder, workers: Workers, on_progress: OnProgress, held_out: bool
) -> Outcome:
    """Do what is left of each job, or only of its training."""
    refuse_stale(jobs, folder, workers, replay=True)
    total = sum(job.stages + held_out for job in jobs)
    waiting: deque[Job] = deque()
    done, failures = total, []
    for job in jobs:
        if folder.job_file(job.key, ".json").exists():
            folder.tidy(job)
            if held_out and folder.lacks_audit(job):
                waiting.append(job)
                done -= 1
        elif left := job.stages + held_out - folder.checkpoint(job).progress["stages"]:
            waiting.append(job)
            done -= left
    reused = len(jobs) - len(waiting)
    news = f"Reusing {reused:,} of {len(jobs):,} results, and any checkpoints, from {folder.path}."
    on_progress(done, total, news if done else "starting")

    running: dict[Future[Any], Job] = {}
    while waiting or running:
        for _ in range(min(len(waiting), workers.slots() - len(running))):
            job = waiting.popleft()
            checkpoint = folder.checkpoint(job)
            stage = train_stage if checkpoint.progress["stages"] < job.stages else final_stage
            running[workers.submit(stage, job, checkpoint)] = job
        for future in wait(running, _RECOUNT_SECONDS, FIRST_COMPLETED).done:
            job = running.pop(future)
            error = CancelledError() if future.cancelled() else future.exception()
            if error:
                cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
                failures.append(f"{job.key}: {cause} (see {folder.save_failure(job, error)})")
                continue
            outcome, done = future.result(), done + 1
            if isinstance(outcome, Checkpoint):
                folder.save_checkpoint(job, outcome)
                progress = outcome.progress
                if progress["stages"] < job.stages + held_out:
                    waiting.appendleft(job)
                row = progress["curve"][-1]
                name, score = validation_score(row)
                news = f"{row['steps']:,} steps, {name.replace('_', ' ')} {score:.2f}"
            else:
                folder.save_result(job, outcome)
                news = "done"
            on_progress(done, total, f"{job.key}: {news}")
    for job in jobs:
        folder.finish_logs(job)
    if reused < len(jobs):  # A file may have changed between two jobs that both read it.
        refuse_stale(jobs, folder, workers, replay=False)
    return Outcome(reused, failures)
