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
from bikeenv_agents import load_agent, make_learner
from bikeenv_agents.any_agent import WRAPPERS, Agent, describe_agent, named_agent
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.policy import Policy, check_kind
from bikeenv_agents.storage import AGENT_FILE, agent_folder
from bikeenv_agents.wrapping import Wrappers
from bikeenv_experiments.config.settings import ConfigFile, PolicyEntry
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


def _agent_in(entry: PolicyEntry, file: ConfigFile) -> Agent:
    """Without its options. Its wrappers' modules may lie beside the config, or beside its model."""
    for wrapper in (getattr(entry, key) for key in WRAPPERS):
        with suppress(InputError):
            Wrappers.named(wrapper, beside=file.folder)
    if entry.name is not None:
        return named_agent(entry.name, file.folder)
    return describe_agent(
        entry.agent, file.locate(entry.agent) if type(entry.agent) is str else None
    )


def entry_of(agent: Agent) -> dict[str, Any]:
    """In a config's `policies`."""
    return ({"name": agent.name} if agent.by_name else {"agent": agent}) | dict(agent.options)


def check_keys(entry: PolicyEntry, file: ConfigFile) -> None:
    owners = dict.fromkeys(("env", "pooled", "settings", "start_from", "training"), _TRAINED)
    owners |= {"tune": f"{_PLANNERS}; sweep a learner's settings", "vec_normalize": "a model.zip"}
    owners |= dict.fromkeys(WRAPPERS, f"a model.zip, and for {_PLANNERS}")
    allowed = {
        "learner": [key for key, owner in owners.items() if owner == _TRAINED],
        "policy": ["settings", "tune", *WRAPPERS] + ["pooled", "training"] * bool(entry.tune),
        "folder": [],
    }.get(_agent_in(entry, file).form, ["env", "vec_normalize", *WRAPPERS])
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

    def add(self, variant: Variant) -> dict[str, Any] | None:
        """Add an entry's jobs, and give the entry as the run's config holds it, if it can."""
        entry: PolicyEntry = variant.entry
        agent = self._with_options(_agent_in(entry, self._file), entry)
        usual = agent.name if agent.by_name else Path(agent.name).name
        label = variant.label(entry.label or usual or "agent")
        if label in self._labels:
            raise InputError(f"{label!r} is listed twice. Give each its own `label`.")
        self._labels.add(label)
        slug, groups, seeds = self._slugs.new(label), self._groups(entry), self._file.config.seeds
        name = agent.name if agent.by_name else ""
        job = Job(
            "", label, name, seeds[0], [], entry.settings, live=agent if agent.is_live else None
        )
        job.options = {} if agent.is_live else dict(agent.options)
        if agent.form == "learner":
            resolved = self._learner(job, entry, list(groups.values()), f"agents/{slug}")
        elif agent.form in ("folder", "zip") and not agent.is_live:
            resolved, seeds = self._saved(job, agent, f"agents/{slug}"), seeds[:1]
        else:
            resolved, stochastic = self._untrained(job, entry, agent)
            seeds = seeds if stochastic else seeds[:1]
        for folder, group in groups.items():
            episodes, labels = [part.episodes for part in group], [part.labels for part in group]
            ready = _with_code(replace(job, episodes=episodes, labels=labels))
            self.jobs += [replace(ready, key=f"{folder}/{slug}/seed-{s}", seed=s) for s in seeds]
        return None if agent.is_live else {"label": label, **resolved, **agent.wrappers}

    def _with_options(self, agent: Agent, entry: PolicyEntry) -> Agent:
        statistics = entry.vec_normalize and self._file.locate(str(entry.vec_normalize))
        env = entry.env.model_dump(exclude_unset=True, exclude_none=True)
        wrappers = {key: getattr(entry, key) for key in WRAPPERS}
        return agent.with_options(env=env, vec_normalize=statistics, **wrappers)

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

    def _validation_episodes(self, entry: PolicyEntry) -> int:
        for training in (entry.training, self._file.config.training):
            if "validation_episodes" in training.model_fields_set:
                return training.validation_episodes
        scenarios = (scenario.episodes.scenario for scenario in self._scenarios)
        return min(kind_of(scenario).validation_episodes(scenario) for scenario in scenarios)

    def _untrained(self, job: Job, entry: PolicyEntry, agent: Agent) -> tuple[dict[str, Any], bool]:
        if math.prod(map(len, entry.tune.values())) > MAX_COMBINATIONS:
            raise InputError(f"tune: has over {MAX_COMBINATIONS:,} combinations. Use fewer.")
        for key in sorted(entry.tune.keys() & entry.settings.keys()):
            raise InputError(f"tune: {key} is in `settings` too, or is swept. Keep one.")
        grid = [
            dict(zip(entry.tune, held_out, strict=True))
            for held_out in product(*entry.tune.values())
        ]
        scenarios = [held_out.episodes.scenario for held_out in self._scenarios]
        for candidate in grid:
            policy = agent.policy(scenarios[0], **entry.settings | candidate)
        for scenario in scenarios:
            check_kind(policy, scenario, job.name)
        resolved: dict[str, Any] = {"name": job.name, "settings": entry.settings}
        if agent.form != "policy":
            job.env = dict(policy.env_options)
            resolved = {"name": job.name, "env": agent.options.get("env", {})}
        if entry.tune:
            for scenario in scenarios:
                scenario.days_of("validation")
            count = self._validation_episodes(entry)
            job.candidates, job.tuning_episodes = grid, count
            resolved |= {"tune": entry.tune, "pooled": entry.pooled}
            resolved["training"] = {"validation_episodes": count}
        return resolved, policy.stochastic

    def _saved(self, job: Job, agent: Agent, kept: str) -> dict[str, Any]:
        loaded = agent.loaded(self._scenarios[0].episodes.scenario)
        for batch in self._batches(loaded):
            loaded.check_fit(batch)
        if agent.form == "folder":
            job.agent = self._keep(read_folder(agent.source), kept)
            return {"agent": kept}
        paths = {SB3_MODEL: agent.source, VEC_NORMALIZE: loaded.vec_normalize}
        job.agent = self._keep({name: at.read_bytes() for name, at in paths.items() if at}, kept)
        job.env, job.import_paths = dict(sorted(loaded.env_options.items())), loaded.import_paths
        job.options = {"env": job.env, **agent.wrappers}
        statistics = {"vec_normalize": f"{kept}/{VEC_NORMALIZE}"} if loaded.vec_normalize else {}
        return {"agent": f"{kept}/{SB3_MODEL}", "env": job.env, **statistics}

    def _learner(
        self, job: Job, entry: PolicyEntry, groups: list[list[HeldOut]], kept: str
    ) -> dict[str, Any]:
        env = entry.env.model_dump(exclude_none=True)
        options: dict[str, Any] = {"steps": entry.training.steps, "settings": entry.settings}
        if entry.start_from:
            folder = agent_folder(entry.start_from, self._file.locate(entry.start_from))
            options["start_from"] = load_agent(folder)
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
    saved = json.loads(job.agent.get(AGENT_FILE, '{"learner": "ppo"}'))["learner"]
    name = job.name or (saved if job.agent else "do-nothing")
    module = getattr(named_agent(name).source, "__module__", name.partition(":")[0])
    is_users = ":" in name and name.partition(".")[0] not in OWN_PACKAGES
    wrappers = [job.options[key] for key in WRAPPERS if key in job.options]
    paths = [name] * is_users + [*job.import_paths, *wrappers]
    paths += sorted(set(filter(None, map(generator_path, job.episodes))))
    return replace(job, import_paths=paths, code=code_fingerprints(paths), defining_module=module)
