"""The jobs that a config's policies ask for, checked before anything is trained."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from bikeenv import InputError
from bikeenv.inputs.opened_files import OWN_PACKAGES
from bikeenv.kinds import AnyBatch, kind_of, new_batch
from bikeenv_agents import load_agent, make_learner, make_policy
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.policy import Policy, check_kind
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import is_learner, policy_class
from bikeenv_agents.storage import AGENT_FILE, agent_folder, is_sb3_model
from bikeenv_agents.wrapping import Wrappers
from bikeenv_experiments.config.settings import WRAPPERS, ConfigFile, PolicyEntry
from bikeenv_experiments.config.sweeps import MAX_COMBINATIONS, Variant
from bikeenv_experiments.jobs.bundles import Files, read_folder
from bikeenv_experiments.jobs.fingerprints import code_fingerprints
from bikeenv_experiments.jobs.generators import generator_path
from bikeenv_experiments.jobs.slugs import Slugs
from bikeenv_experiments.jobs.stages import SB3_MODEL, VEC_NORMALIZE, Job

_TRAINED, _PLANNERS = "policies that are trained here", "policies that need no training"


class HeldOut(NamedTuple):
    """A scenario's episodes, with its entry in the run's config, and a job's `labels` for it."""

    slug: str
    episodes: EpisodeSet
    entry: dict[str, Any]
    labels: dict[str, str]


def check_keys(entry: PolicyEntry) -> None:
    owners = dict.fromkeys(("env", "pooled", "settings", "start_from", "training"), _TRAINED)
    owners |= {"tune": f"{_PLANNERS}; sweep a learner's settings", "vec_normalize": "a model.zip"}
    owners |= dict.fromkeys(WRAPPERS, f"a model.zip, and for {_PLANNERS}")
    if entry.name is None:
        allowed = ["env", "vec_normalize", *WRAPPERS] * is_sb3_model(entry.agent)
    elif is_learner(entry.name):
        allowed = [key for key, owner in owners.items() if owner == _TRAINED]
    else:
        allowed = ["settings", "tune", *WRAPPERS] + ["pooled", "training"] * bool(entry.tune)
    for key in sorted((entry.model_fields_set & owners.keys()) - set(allowed)):
        raise InputError(f"`{key}` is for {owners[key]}. Remove it.")


class Policies:
    """Attributes:
    files: the saved agents that the jobs use, by their paths in a run folder.
    """

    def __init__(self, file: ConfigFile, scenarios: list[HeldOut]) -> None:
        self._file, self._scenarios = file, scenarios
        self._labels, self._slugs = set[str](), Slugs()
        self.jobs: list[Job] = []
        self.files: Files = {}

    def add(self, variant: Variant) -> dict[str, Any]:
        """Add an entry's jobs, and give the entry as the run's config holds it."""
        entry: PolicyEntry = variant.entry
        label = variant.label(entry.label or entry.name or Path(entry.agent or "").name or "agent")
        if label in self._labels:
            raise InputError(f"{label!r} is listed twice. Give each its own `label`.")
        self._labels.add(label)
        slug, groups, seeds = self._slugs.new(label), self._groups(entry), self._file.config.seeds
        template = Job(
            "", label, entry.name or "", seeds[0], [], entry.settings, wrappers=entry.wrappers
        )
        if entry.name is None:
            add = self._sb3_model if is_sb3_model(entry.agent) else self._saved_agent
            resolved, seeds = add(template, entry, f"agents/{slug}"), seeds[:1]
        elif is_learner(entry.name):
            resolved = self._learner(template, entry, list(groups.values()), f"agents/{slug}")
        else:
            resolved, stochastic = self._planner(template, entry)
            seeds = seeds if stochastic else seeds[:1]
        for name, group in groups.items():
            episodes, labels = (
                [held_out.episodes for held_out in group],
                [held_out.labels for held_out in group],
            )
            job = _with_code(replace(template, episodes=episodes, labels=labels))
            self.jobs += [replace(job, key=f"{name}/{slug}/seed-{s}", seed=s) for s in seeds]
        return {"label": label, **resolved, **entry.wrappers}

    def _groups(self, entry: PolicyEntry) -> dict[str, list[HeldOut]]:
        """The scenarios of each job. Folds are never pooled: one's test days train the next."""
        if not entry.pooled:
            return {held_out.slug: [held_out] for held_out in self._scenarios}
        folds: dict[str, list[HeldOut]] = {}
        for held_out in self._scenarios:
            folds.setdefault(held_out.labels.get("fold", ""), []).append(held_out)
        slugs = Slugs(*(held_out.slug for held_out in self._scenarios))
        return {slugs.new(f"pooled {fold}"): group for fold, group in folds.items()}

    def _batches(self, policy: Policy) -> list[AnyBatch]:
        sets = [held_out.episodes for held_out in self._scenarios]
        return [
            new_batch(held_out.scenario, split=held_out.split, **policy.env_options)
            for held_out in sets
        ]

    def _keep(self, files: Files, folder: str) -> Files:
        self.files |= {f"{folder}/{name}": data for name, data in files.items()}
        return files

    def _folder(self, source: str) -> Path:
        return agent_folder(source, self._file.locate(source))

    def _validation_episodes(self, entry: PolicyEntry) -> int:
        for training in (entry.training, self._file.config.training):
            if "validation_episodes" in training.model_fields_set:
                return training.validation_episodes
        scenarios = (scenario.episodes.scenario for scenario in self._scenarios)
        return min(kind_of(scenario).validation_episodes(scenario) for scenario in scenarios)

    def _wrappers(self, entry: PolicyEntry) -> Wrappers:
        """Their modules may lie beside the config, or beside its model."""
        with suppress(InputError):
            return Wrappers.named(**entry.wrappers, beside=self._file.folder)
        return Wrappers.named(**entry.wrappers, beside=self._file.locate(entry.agent or "_").parent)

    def _planner(self, job: Job, entry: PolicyEntry) -> tuple[dict[str, Any], bool]:
        if math.prod(map(len, entry.tune.values())) > MAX_COMBINATIONS:
            raise InputError(f"tune: has over {MAX_COMBINATIONS:,} combinations. Use fewer.")
        for key in sorted(entry.tune.keys() & entry.settings.keys()):
            raise InputError(f"tune: {key} is in `settings` too, or is swept. Keep one.")
        grid = [
            dict(zip(entry.tune, held_out, strict=True))
            for held_out in product(*entry.tune.values())
        ]
        for candidate in grid:
            policy = make_policy(job.name, **entry.settings | candidate)
        for held_out in self._scenarios:
            check_kind(policy, held_out.episodes.scenario, job.name)
        self._wrappers(entry)
        resolved: dict[str, Any] = {"name": job.name, "settings": entry.settings}
        if entry.tune:
            for held_out in self._scenarios:
                held_out.episodes.scenario.demand.days("validation")
            count = self._validation_episodes(entry)
            job.candidates, job.tuning_episodes = grid, count
            resolved |= {"tune": entry.tune, "pooled": entry.pooled}
            resolved["training"] = {"validation_episodes": count}
        return resolved, policy.stochastic

    def _saved_agent(self, job: Job, entry: PolicyEntry, kept: str) -> dict[str, Any]:
        agent = load_agent(folder := self._folder(entry.agent or ""))
        for batch in self._batches(agent):
            agent.check_fit(batch)
        job.agent = self._keep(read_folder(folder), kept)
        return {"agent": kept}

    def _sb3_model(self, job: Job, entry: PolicyEntry, kept: str) -> dict[str, Any]:
        from bikeenv_agents.learners.sb3_model import SB3Model

        path, scenario = self._file.locate(entry.agent or ""), self._scenarios[0].episodes.scenario
        statistics = entry.vec_normalize and self._file.locate(entry.vec_normalize)
        env = entry.env.model_dump(exclude_unset=True, exclude_none=True)
        with kept_random_state():
            model = SB3Model(path, scenario, env, statistics, self._wrappers(entry))
        for batch in self._batches(model):
            model.check_fit(batch)
        paths = {SB3_MODEL: path, VEC_NORMALIZE: model.vec_normalize}
        job.agent = self._keep(
            {name: file.read_bytes() for name, file in paths.items() if file}, kept
        )
        job.env, job.import_paths = dict(sorted(model.env_options.items())), model.import_paths
        resolved = {"agent": f"{kept}/{SB3_MODEL}", "env": job.env}
        return resolved | (
            {"vec_normalize": f"{kept}/{VEC_NORMALIZE}"} if model.vec_normalize else {}
        )

    def _learner(
        self, job: Job, entry: PolicyEntry, groups: list[list[HeldOut]], kept: str
    ) -> dict[str, Any]:
        env = entry.env.model_dump(exclude_none=True)
        options: dict[str, Any] = {"steps": entry.training.steps, "settings": entry.settings}
        if entry.start_from:
            options["start_from"] = load_agent(folder := self._folder(entry.start_from))
            job.start = self._keep(read_folder(folder), kept)
        each = []
        for group in groups:
            scenarios = [held_out.episodes.scenario for held_out in group]
            learner = make_learner(
                job.name, scenarios, env={**kind_of(scenarios[0]).options, **env}, **options
            )
            for scenario in scenarios:
                learner.check_fit(new_batch(scenario, split="validation", **learner.env_options))
            each.append(learner)
        job.env = _shared([learner.env_options for learner in each])
        job.settings = _shared([learner.settings for learner in each])
        used = {
            "steps": learner.task.steps,
            "validation_episodes": self._validation_episodes(entry),
        }
        job.training = entry.training.model_copy(update=used)
        return {
            "name": job.name,
            "pooled": entry.pooled,
            **({"start_from": kept} if job.start else {}),
            "env": job.env,
            "training": job.training.model_dump(),
            "settings": job.settings,
        }


def _shared(each: list[Mapping[str, Any]]) -> dict[str, Any]:
    """What follows from the scenario is left to be worked out for each job."""
    return {k: v for k, v in each[0].items() if all(k in other and other[k] == v for other in each)}


def _with_code(job: Job) -> Job:
    """The job, with the user's code that it runs as that code is now."""
    # A model.zip needs the same libraries as the built-in ppo.
    name = job.name or json.loads(job.agent.get(AGENT_FILE, '{"learner": "ppo"}'))["learner"]
    module = policy_class(name).__module__
    is_users = ":" in name and name.partition(".")[0] not in OWN_PACKAGES
    paths = [name] * is_users + [*job.import_paths, *job.wrappers.values()]
    paths += sorted(set(filter(None, map(generator_path, job.episodes))))
    return replace(job, import_paths=paths, code=code_fingerprints(paths), defining_module=module)
