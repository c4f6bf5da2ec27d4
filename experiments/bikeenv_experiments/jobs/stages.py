"""One policy under one seed, done in stages. A stage needs only the job and its last checkpoint."""

import json
import random
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import bikeenv
from bikeenv_agents import Learner, Policy, load_agent, make_learner, make_policy, save_agent
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.policy import derive_seed
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import policy_class
from bikeenv_experiments.config.settings import Training
from bikeenv_experiments.jobs.bundles import Files, read_folder, under, write_folder
from bikeenv_experiments.jobs.measuring import measure

# Learners draw from their process's global random numbers, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass
class Job:
    """Attributes:
    key: its path in the folders of a run.
    episodes: the held-out ones of its scenario, or of each scenario that it pools.
    training: None unless the policy is a learner.
    agent: the files of a saved agent, which stands in for `name`.
    code: a hash of the module of a user's own policy.
    """

    key: str
    label: str
    name: str
    seed: int
    episodes: list[EpisodeSet]
    settings: dict[str, Any]
    env: dict[str, Any] = field(default_factory=dict)
    training: Training | None = None
    agent: Files = field(default_factory=dict)
    code: str | None = None
    baseline_validation_episodes: int = 0
    bikeenv_version: str = bikeenv.__version__

    @property
    def stages(self) -> int:
        """Of training. One more, on the held-out episodes, ends the job."""
        return self.training.evaluations if self.training else 0


@dataclass(frozen=True)
class Checkpoint:
    """Attributes:
    files: progress.json, the learner's state under learner/, and its best agent under best/.
    """

    files: Files = field(default_factory=dict)

    @property
    def progress(self) -> dict[str, Any]:
        """The stages done, and a row of the curve for each stage that trained."""
        return dict(json.loads(self.files.get("progress.json", b'{"stages": 0, "curve": []}')))

    @property
    def best_agent(self) -> Files:
        return under("best/", self.files)


def best_row(curve: list[dict[str, Any]]) -> dict[str, Any]:
    """The row whose model is kept: the least validation regret, and the later one of a tie."""
    return min(reversed(curve), key=lambda row: row["validation_regret"])


def train_stage(job: Job, checkpoint: Checkpoint) -> Checkpoint:
    assert job.training
    progress, started = checkpoint.progress, time.perf_counter()
    curve = progress["curve"]
    progress["stages"] += 1
    with _isolated(job, progress["stages"]) as folder:
        learner = _restored(job, job.training, checkpoint, folder / "before")
        until = -(-learner.task.steps * progress["stages"] // job.stages)
        files = dict(checkpoint.files)
        # A long rollout may have passed this stage's end already.
        if until > learner.steps:
            figures = dict(learner.learn(until) or {})
            if learner.steps < until:
                raise RuntimeError(f"{job.name}.train must raise `steps` to at least `until`.")
            (folder / "after/learner").mkdir(parents=True)
            learner.save(folder / "after/learner", checkpoint=True)
            regrets = _validation_regrets(job, learner, job.training.validation_episodes)
            before = curve[-1]["seconds"] if curve else 0
            row = {
                "steps": learner.steps,
                "validation_regret": float(np.mean(regrets)),
                "seconds": round(before + time.perf_counter() - started, 3),
                "time": round(time.time(), 3),
                "by_scenario": regrets,
                "figures": {name: float(value) for name, value in figures.items()},
            }
            curve.append(row)
            if best_row(curve) is row:
                save_agent(learner, folder / "after/best")
            else:
                write_folder(folder / "after/best", checkpoint.best_agent)
            files = read_folder(folder / "after")
    return Checkpoint(files | {"progress.json": json.dumps(progress).encode()})


def final_stage(job: Job, checkpoint: Checkpoint) -> dict[str, Any]:
    """The job's result. A learner's is that of its best agent, loaded as a user would load it."""
    with _isolated(job, 0) as folder:
        if agent := job.agent or checkpoint.best_agent:
            write_folder(folder, agent)
        policy = load_agent(folder) if agent else make_policy(job.name, **job.settings)
        results = []
        for episodes in job.episodes:
            policy.seed(derive_seed("act", job.seed))
            results.append(measure(policy, episodes))
        if not job.training and (count := job.baseline_validation_episodes):
            for result, regret in zip(
                results, _validation_regrets(job, policy, count), strict=True
            ):
                result["validation_regret"] = regret
    return {"code": job.code, "curve": checkpoint.progress["curve"], "scenarios": results}


def _restored(job: Job, training: Training, checkpoint: Checkpoint, folder: Path) -> Learner:
    scenarios = [episodes.scenario for episodes in job.episodes]
    learner = make_learner(
        job.name, scenarios, seed=job.seed, steps=training.steps, env=job.env, settings=job.settings
    )
    if curve := checkpoint.progress["curve"]:
        write_folder(folder, under("learner/", checkpoint.files))
        learner.steps = curve[-1]["steps"]
        learner.load(folder, checkpoint=True)
    return learner


def _validation_regrets(job: Job, policy: Policy, count: int) -> list[float]:
    regrets = []
    for episodes in job.episodes:
        policy.seed(derive_seed("validate", job.seed))
        played = replace(episodes, count=count, split="validation").play(policy)
        regrets.append(float(np.mean(played.loss - played.optimal_loss)))
    return regrets


@contextmanager
def _isolated(job: Job, stage: int) -> Iterator[Path]:
    """A scratch folder, seeded global generators, and one thread: sums depend on their order."""
    if job.bikeenv_version != bikeenv.__version__:
        raise RuntimeError(
            f"A worker has bikeenv {bikeenv.__version__}, not {job.bikeenv_version}."
        )
    with (
        _ONE_AT_A_TIME,
        kept_random_state(),
        tempfile.TemporaryDirectory(prefix="bikeenv-") as folder,
    ):
        policy_class(job.name or json.loads(job.agent["agent.json"])["learner"])
        seed, torch = derive_seed("globals", job.seed, stage) % 2**32, sys.modules.get("torch")
        random.seed(seed)
        np.random.seed(seed)
        if torch:
            threads = torch.get_num_threads()
            torch.manual_seed(seed)
            torch.set_num_threads(1)
        try:
            yield Path(folder)
        finally:
            if torch:
                torch.set_num_threads(threads)
