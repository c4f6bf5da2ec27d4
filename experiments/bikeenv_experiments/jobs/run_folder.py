"""The folder of a run. Every file appears whole or not at all, and a job's result comes last."""

import hashlib
import json
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from bikeenv import InputError
from bikeenv.inputs.files import PARTIAL_SUFFIX, is_litter, write_atomically
from bikeenv.inputs.schema import check_version
from bikeenv.inputs.yaml_json import read_document
from bikeenv_experiments.jobs.bundles import inside, read_folder, unzipped, write_folder, zipped
from bikeenv_experiments.jobs.experiment import Experiment
from bikeenv_experiments.jobs.provenance import file_hashes, software
from bikeenv_experiments.jobs.slugs import Slugs
from bikeenv_experiments.jobs.stages import Checkpoint, Job
from bikeenv_experiments.jobs.training_logs import write_logs

RUN_VERSION = 1
MANIFEST = "manifest.json"
_LOCK = ".lock"
# The jobs come last, so that an interrupted move leaves no model that a new job would replace.
_OUTPUTS = (
    "report.html",
    "episodes.csv",
    "summary.json",
    "table.md",
    "table.tex",
    "figures",
    "logs",
    "models",
    "jobs",
)


def runs_folder() -> Path:
    return Path("experiments/runs" if Path("experiments/bikeenv_experiments").is_dir() else "runs")


def default_folder(experiment: Experiment) -> Path:
    """The same for the same experiment, so that a repeated command continues it."""
    folder = runs_folder() / Slugs().new(experiment.name)
    other = folder.with_name(f"{folder.name}-{experiment.identity[:8]}")
    return other if other.exists() or not RunFolder(folder).may_hold(experiment) else folder


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def manifest(self) -> dict[str, Any]:
        if not (self.path / MANIFEST).is_file():
            raise InputError(f"{self.path}: not a run folder, as it has no {MANIFEST}.")
        document = read_document(self.path / MANIFEST)
        check_version(document, RUN_VERSION)
        if not {"identity", "name", "description", "software", "jobs"} <= document.data.keys():
            raise InputError(f"{self.path}: not a run folder; its {MANIFEST} is not bikeenv's.")
        return dict(document.data)

    def may_hold(self, experiment: Experiment) -> bool:
        if (self.path / MANIFEST).is_file():
            return bool(self.manifest()["identity"] == experiment.identity)
        if not self.path.is_dir():
            return not self.path.exists()
        held = [path for path in self.path.iterdir() if not is_litter(path)]
        return all(path.name == _LOCK or path.suffix == PARTIAL_SUFFIX for path in held)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system frees the lock when its holder dies, however that happens."""
        try:
            held = FileLock(self.path / _LOCK).acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{self.path}: another run is using it. Wait for that, or choose another --out."
            ) from None
        with held:
            yield

    @contextmanager
    def claimed(self, experiment: Experiment, fresh: bool = False) -> Iterator[None]:
        """Lock the folder, and make it this experiment's if it is new or to be started anew."""
        self._refuse_other(experiment)  # Before the lock, which would be left in a stranger's.
        self.path.mkdir(parents=True, exist_ok=True)
        with self.locked():
            self._refuse_other(experiment)
            if fresh and (self.path / "jobs").exists():
                self._set_aside(experiment)
            for partial in self.path.rglob(f".*{PARTIAL_SUFFIX}"):
                partial.unlink()
            new = fresh or not (self.path / MANIFEST).exists()
            manifest = _manifest(experiment) if new else self.manifest()
            if (now := software()) not in manifest["software"]:
                manifest["software"].append(now)
                write_atomically(self.path / MANIFEST, json.dumps(manifest, indent=1) + "\n")
            files = experiment.files.items()
            write_folder(self.path, {n: data for n, data in files if not (self.path / n).exists()})
            yield

    def _refuse_other(self, experiment: Experiment) -> None:
        if not self.may_hold(experiment):
            what = "a different experiment" if (self.path / MANIFEST).exists() else "other files"
            raise InputError(f"{self.path}: holds {what}. Choose another --out, or remove it.")

    def _set_aside(self, experiment: Experiment) -> None:
        """Move the results into earlier/N, which is then a run folder of its own."""
        folders = (self.path / "earlier" / str(number) for number in count(1))
        earlier = next(folder for folder in folders if not folder.exists())
        write_folder(earlier, experiment.files | {MANIFEST: (self.path / MANIFEST).read_bytes()})
        for name in _OUTPUTS:
            if (self.path / name).exists():
                (self.path / name).rename(earlier / name)

    def job_file(self, key: str, suffix: str) -> Path:
        return inside(self.path / "jobs", key + suffix)

    def model(self, key: str) -> Path:
        return inside(self.path / "models", key)

    def result(self, key: str) -> dict[str, Any] | None:
        path = self.job_file(key, ".json")
        try:
            return dict(json.loads(path.read_bytes())) if path.exists() else None
        except (ValueError, RecursionError):
            raise InputError(f"{path}: is damaged. Remove it, and run the config again.") from None

    def checkpoint(self, job: Job) -> Checkpoint:
        path = self.job_file(job.key, ".checkpoint")
        if job.training and job.audited and (result := self.result(job.key)):
            progress = {
                "stages": job.stages,
                "curve": result["curve"],
                "inputs": result.get("inputs", {}),
            }
            best = {f"best/{n}": data for n, data in read_folder(self.model(job.key)).items()}
            return Checkpoint(best | {"progress.json": json.dumps(progress).encode()})
        return Checkpoint(unzipped(path)) if path.exists() else Checkpoint()

    def save_checkpoint(self, job: Job, checkpoint: Checkpoint) -> None:
        progress = checkpoint.progress
        if progress["stages"] == job.stages:
            write_folder(self.model(job.key), checkpoint.best_agent)
        write_atomically(self.job_file(job.key, ".checkpoint"), zipped(checkpoint.files))
        with suppress(PermissionError):  # Someone is looking at it; `finish_logs` tries again.
            write_logs(inside(self.path / "logs", job.key), progress["curve"])

    def progress(self, job: Job) -> dict[str, Any]:
        """The job's result, or else what its checkpoint says. Both have the `curve`."""
        return self.result(job.key) or self.checkpoint(job).progress

    def finish_logs(self, job: Job) -> None:
        try:
            if job.training and (curve := self.progress(job)["curve"]):
                write_logs(inside(self.path / "logs", job.key), curve)
        except PermissionError as error:
            warnings.warn(f"{error}. The same command then brings it up to date.", stacklevel=1)

    def lacks_audit(self, job: Job) -> bool:
        result = self.result(job.key) if job.audited else None
        return bool(result and not any("caveats" in part for part in result["scenarios"]))

    def save_result(self, job: Job, result: dict[str, Any]) -> None:
        if job.audited and (kept := self.result(job.key)):  # It was played again for its audit.
            for old, new in zip(kept["scenarios"], result["scenarios"], strict=True):
                old |= {"caveats": new["caveats"]} if "caveats" in new else {}
            result = kept
        write_atomically(self.job_file(job.key, ".json"), json.dumps(result, separators=(",", ":")))
        self.tidy(job)

    def tidy(self, job: Job) -> None:
        """Remove what a finished job no longer needs."""
        for suffix in (".checkpoint", ".error.txt"):
            self.job_file(job.key, suffix).unlink(missing_ok=True)

    def save_failure(self, job: Job, error: BaseException) -> Path:
        path = self.job_file(job.key, ".error.txt")
        write_atomically(path, "".join(traceback.format_exception(error)))
        return path


def _manifest(experiment: Experiment) -> dict[str, Any]:
    return {
        "version": RUN_VERSION,
        "name": experiment.name,
        "description": experiment.description,
        **({"subject": experiment.subject} if experiment.subject else {}),
        "identity": experiment.identity,
        "software": [],
        "sources": file_hashes(experiment.sources),
        "files": {n: hashlib.sha256(data).hexdigest() for n, data in experiment.files.items()},
        "jobs": [
            {
                "key": job.key,
                "policy": job.label,
                "name": job.name,
                "seed": job.seed,
                "scenarios": [episodes.scenario.name for episodes in job.episodes],
            }
            for job in experiment.jobs
        ],
    }
