"""Refusing stored results and checkpoints whose inputs have changed since they were made."""

from typing import Any, NamedTuple

from bikeenv import InputError
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_experiments.jobs.fingerprints import Fingerprints, refuse_changed
from bikeenv_experiments.jobs.generators import generator_path, with_current_generator
from bikeenv_experiments.jobs.measuring import measure
from bikeenv_experiments.jobs.run_folder import RunFolder
from bikeenv_experiments.jobs.stages import ONE_AT_A_TIME, Job
from bikeenv_experiments.jobs.workers import Workers, result_of


class _Stored(NamedTuple):
    key: str
    import_paths: list[str]
    inputs: Fingerprints


def refuse_stale(jobs: list[Job], folder: RunFolder, workers: Workers, replay: bool) -> None:
    """A worker checks, since on a cluster it has its own copies of the user's files.

    With `replay`, it also draws generated episodes again and compares their digests. That finds
    changes which no fingerprint shows, such as that of an environment variable.
    """
    stored, played = [], {}
    for job in (job for job in jobs if job.import_paths):
        progress = folder.progress(job)
        if inputs := _recorded_inputs(job, progress):
            stored.append(_Stored(job.key, job.import_paths, inputs))
        for episodes, measured in zip(job.episodes, progress.get("scenarios", ()), strict=False):
            if replay and generator_path(episodes):
                played[episodes.scenario.name, measured["digest"]] = (episodes, measured["digest"])
    if not stored and not played:
        return
    if found := result_of(workers, _first_change, stored, list(played.values())):
        change, key = found
        redo = f", or remove {folder.job_file(key, '').parent} to redo only that" if key else ""
        raise InputError(
            f"{folder.path}: {change}. "
            f"Add --fresh to start anew, which keeps the old results{redo}."
        )


def _recorded_inputs(job: Job, progress: dict[str, Any]) -> Fingerprints:
    if "inputs" in progress:
        return dict(progress["inputs"])
    # The first release kept only the digest of the module that defines the policy's class.
    key = f"module:{job.defining_module}"
    return {key: progress["code"]} if progress.get("code") and key in job.code else {}


def _first_change(
    stored: list[_Stored], played: list[tuple[EpisodeSet, str]]
) -> tuple[str, str | None] | None:
    with ONE_AT_A_TIME:
        for key, import_paths, inputs in stored:
            try:
                refuse_changed(import_paths, inputs, f"{key} ran")
            except InputError as error:
                return str(error), key
        for episodes, digest in played:
            now = measure(make_policy("do-nothing"), with_current_generator(episodes))
            if now["digest"] != digest:
                name = episodes.scenario.name
                return (
                    f"the episodes that {generator_path(episodes)} gives {name} have changed",
                    None,
                )
    return None
