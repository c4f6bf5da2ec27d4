"""One policy under one seed, done in stages. A stage needs only the job and its last checkpoint."""

import json
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import bikeenv
from bikeenv import InputError
from bikeenv.kinds import kind_of
from bikeenv_agents import Learner, Policy, load_agent, make_learner, save_agent
from bikeenv_agents.any_agent import Agent, describe_agent, named_agent
from bikeenv_agents.auditing import Audit
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.policy import derive_seed
from bikeenv_agents.random_state import kept_random_state, seed_globals
from bikeenv_agents.storage import AGENT_FILE
from bikeenv_experiments.config.settings import Training
from bikeenv_experiments.jobs.bundles import Files, read_folder, under, write_folder
from bikeenv_experiments.jobs.describing import describe_training
from bikeenv_experiments.jobs.fingerprints import Fingerprints, recording, refuse_changed
from bikeenv_experiments.jobs.generators import with_current_generator
from bikeenv_experiments.jobs.measuring import measure

SB3_MODEL, VEC_NORMALIZE = "model.zip", "vec_normalize.pkl"
FORESIGHT = "It sees the day's flow in advance, so its score is no record."
# Learners draw from their process's global random numbers, and a Dask worker may have threads.
ONE_AT_A_TIME = threading.Lock()


@dataclass
class Job:
    """Attributes:
    key: its path in the folders of a run.
    episodes: the held-out ones of its scenario, or of each scenario that it pools.
    training: None unless the policy is a learner.
    agent: the files of a saved agent, which stands in for `name`.
    start: the files of the agent from which a learner starts.
    candidates: settings, of which those that do best on validation days are added to `settings`.
    labels: for each of `episodes`, what the analysis needs to know beyond the results.
    options: its agent's, with wrappers as import paths.
    live: an agent that exists only in this process, which stands in for `name` and `options`.
    import_paths: of the user's own code that it runs: its policy or what a model.zip refers to,
        its wrappers, and any demand's function.
    code: the fingerprints of that code where the run was started.
    defining_module: the module that defines its policy's class.
    audited: the names of the scenarios on which its behaviour is audited.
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
    start: Files = field(default_factory=dict)
    candidates: list[dict[str, Any]] = field(default_factory=list)
    labels: list[dict[str, str]] = field(default_factory=list)
    tuning_episodes: int = 0
    options: dict[str, Any] = field(default_factory=dict)
    live: Agent | None = None
    import_paths: list[str] = field(default_factory=list)
    code: Fingerprints = field(default_factory=dict)
    defining_module: str = ""
    baseline_validation_episodes: int = 0
    audited: frozenset[str] = frozenset()
    bikeenv_version: str = bikeenv.__version__

    @property
    def score_name(self) -> str:
        return f"validation_{kind_of(self.episodes[0].scenario).measure}"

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
        """The stages done, a row of the curve for each stage that trained, and their inputs."""
        return dict(json.loads(self.files.get("progress.json", b'{"stages": 0, "curve": []}')))

    @property
    def best_agent(self) -> Files:
        return under("best/", self.files)


def validation_score(row: Mapping[str, Any]) -> tuple[str, float]:
    """The name and the value of what a row of a curve is judged by."""
    return next((name, value) for name, value in row.items() if name.startswith("validation_"))


def best_row(curve: list[dict[str, Any]]) -> dict[str, Any]:
    """The row whose model is kept: the best on validation days, and the later one of a tie."""
    return min(reversed(curve), key=lambda row: validation_score(row)[1])


def train_stage(job: Job, checkpoint: Checkpoint) -> Checkpoint:
    progress, started = checkpoint.progress, time.perf_counter()
    curve = progress["curve"]
    progress["stages"] += 1
    with _isolated(job, progress["stages"], progress.setdefault("inputs", {})) as (job, folder):
        assert job.training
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
            scores = _validation_scores(job, learner, job.training.validation_episodes)
            before = curve[-1]["seconds"] if curve else 0
            row = {
                "steps": learner.steps,
                job.score_name: float(np.mean(scores)),
                "seconds": round(before + time.perf_counter() - started, 3),
                "time": round(time.time(), 3),
                "by_scenario": scores,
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
    inputs = checkpoint.progress.get("inputs", {})
    with _isolated(job, 0, inputs) as (job, folder):
        agent, results = _agent(job, job.agent or checkpoint.best_agent, folder), []
        tuned = _tuned(job, agent)
        scenario, settings = job.episodes[0].scenario, job.settings | tuned
        spare, policy = agent.copied() if job.audited else agent, agent.policy(scenario, **settings)
        is_open = policy.knows_the_day or policy.env_options.get("foresight") == "perfect"
        for episodes, labels in zip(job.episodes, job.labels, strict=True):
            audit = None
            if episodes.scenario.name in job.audited and not is_open:
                audit = Audit(policy, lambda: spare.copied().policy(scenario, **settings), episodes)
            policy.seed(derive_seed("act", job.seed))
            results.append({**measure(policy, episodes), **labels, **_method(job, tuned)})
            if episodes.scenario.name in job.audited:
                results[-1]["caveats"] = audit.caveats() if audit else [FORESIGHT]
        if not job.training and (count := job.baseline_validation_episodes):
            for result, score in zip(results, _validation_scores(job, policy, count), strict=True):
                result[job.score_name] = score
    return {"inputs": inputs, "curve": checkpoint.progress["curve"], "scenarios": results}


def _agent(job: Job, files: Files, folder: Path) -> Agent:
    if not files:
        return job.live or named_agent(job.name).with_options(**job.options)
    write_folder(folder, files)
    if AGENT_FILE in files:
        return describe_agent(folder)
    statistics = folder / VEC_NORMALIZE if VEC_NORMALIZE in files else None
    return describe_agent(folder / SB3_MODEL, vec_normalize=statistics, **job.options)


def _tuned(job: Job, agent: Agent) -> dict[str, Any]:
    def score(candidate: dict[str, Any]) -> float:
        policy = agent.policy(job.episodes[0].scenario, **job.settings | candidate)
        return float(np.mean(_validation_scores(job, policy, job.tuning_episodes)))

    return min(job.candidates, key=score, default={})


def _method(job: Job, tuned: dict[str, Any]) -> dict[str, Any]:
    if job.training:
        env = {**kind_of(job.episodes[0].scenario).options, **job.env}
        how = (job.training.steps, env, len(job.episodes) > 1, bool(job.start))
        return {"method": describe_training(*how)}
    chosen = ", ".join(f"{key}={value}" for key, value in tuned.items())
    method = f"was tuned on validation days, which chose {chosen}"
    return {"method": method, "tuned": tuned} if tuned else {}


def _restored(job: Job, training: Training, checkpoint: Checkpoint, folder: Path) -> Learner:
    scenarios = [episodes.scenario for episodes in job.episodes]
    write_folder(start := folder.with_name("start"), job.start)
    options: dict[str, Any] = {"steps": training.steps, "env": job.env, "settings": job.settings}
    options["start_from"] = load_agent(start) if job.start else None
    learner = make_learner(job.name, scenarios, seed=job.seed, **options)
    if curve := checkpoint.progress["curve"]:
        write_folder(folder, under("learner/", checkpoint.files))
        learner.steps = curve[-1]["steps"]
        learner.load(folder, checkpoint=True)
    return learner


def _validation_scores(job: Job, policy: Policy, count: int) -> list[float]:
    scores = []
    for episodes in job.episodes:
        policy.seed(derive_seed("validate", job.seed))
        played = replace(episodes, count=count, split="validation").play(policy)
        scores.append(float(episodes.scores(played).mean()))
    return scores


@contextmanager
def _isolated(job: Job, stage: int, inputs: Fingerprints) -> Iterator[tuple[Job, Path]]:
    """The job with its current code, and a scratch folder. `inputs` are those of the earlier
    stages, which must still hold, and they gain this stage's."""
    if job.bikeenv_version != bikeenv.__version__:
        raise RuntimeError(
            f"A worker has bikeenv {bikeenv.__version__}, not {job.bikeenv_version}."
        )
    with (
        ONE_AT_A_TIME,
        kept_random_state(),
        tempfile.TemporaryDirectory(prefix="bikeenv-") as folder,
    ):
        try:
            refuse_changed(job.import_paths, job.code, "the run started, or differs on this worker")
            refuse_changed(job.import_paths, inputs, "the job's last stage")
        except InputError as error:
            raise InputError(f"{error}. Restore it, or start anew with --fresh.") from None
        job = replace(job, episodes=list(map(with_current_generator, job.episodes)))
        import_module(job.defining_module)  # Any torch has to be loaded before it can be seeded.
        with (
            _seeded(derive_seed("globals", job.seed, stage) % 2**32),
            recording(job.import_paths, job.settings, Path(folder), inputs),
        ):
            yield job, Path(folder)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seeded global generators, and one thread: sums depend on their order."""
    seed_globals(seed)
    if torch := sys.modules.get("torch"):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
    try:
        yield
    finally:
        if torch:
            torch.set_num_threads(threads)
