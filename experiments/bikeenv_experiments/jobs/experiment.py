"""A config resolved into jobs, and into the files from which it can be run again."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bikeenv import Batch, InputError
from bikeenv.inputs.reading import OWN_PACKAGES
from bikeenv.inputs.yaml_json import dump_yaml, parse_yaml
from bikeenv.loading import scenario_texts
from bikeenv_agents import load_agent, make_learner, make_policy, pretrained_agents
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.registry import is_learner, policy_class
from bikeenv_agents.storage import AGENT_FILE, agent_folder
from bikeenv_experiments.config.scenario_entries import build_scenario
from bikeenv_experiments.config.settings import (
    CONFIG_VERSION,
    ConfigFile,
    ConfigLike,
    PolicyEntry,
    load_config,
)
from bikeenv_experiments.config.sweeps import Variant, check_sweep_matters, variants
from bikeenv_experiments.jobs.bundles import read_folder
from bikeenv_experiments.jobs.fingerprints import code_fingerprints
from bikeenv_experiments.jobs.generators import (
    check_generator,
    generator_path,
    with_current_generator,
)
from bikeenv_experiments.jobs.stages import Job

MAX_JOBS = 100_000


@dataclass
class Experiment:
    """Attributes:
    files: config.yaml and all that it refers to, by their paths in a run folder.
    sources: the user's files from which those were made.
    """

    name: str
    description: str
    jobs: list[Job] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    sources: list[Path] = field(default_factory=list)

    @property
    def identity(self) -> str:
        """A hash of all that decides the results."""
        config = parse_yaml(self.files["config.yaml"].decode(), "").data
        settings = dump_yaml(config | {"name": None, "description": None}).encode()
        files = self.files | {"config.yaml": settings}
        return hashlib.sha256(b"".join(n.encode() + files[n] for n in sorted(files))).hexdigest()


class Slugs:
    """File names for users' labels: harmless, and distinct on any file system."""

    def __init__(self, *taken: str) -> None:
        self._taken = set(taken)

    def new(self, label: str) -> str:
        stem = slug = re.sub(r"[^a-z0-9]+", "-", label.lower()).strip("-")[:60] or "unnamed"
        number = 1
        while slug in self._taken:
            number += 1
            slug = f"{stem}-{number}"
        self._taken.add(slug)
        return slug


def load_experiment(source: ConfigLike, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """Read a config, and check all that can be checked before any training."""
    file = load_config(source, overrides)
    config = file.config
    _check_policy_names(file)
    scenario_variants, policy_variants = variants(file, "scenarios"), variants(file, "policies")
    check_sweep_matters(file, scenario_variants + policy_variants)
    if len(scenario_variants) * len(policy_variants) * len(config.seeds) > MAX_JOBS:
        raise file.document.error((), f"comes to over {MAX_JOBS:,} jobs. Split it.")
    resolver = _Resolver(file, Experiment(config.name, config.description))
    resolved: dict[str, Any] = {
        "version": CONFIG_VERSION,
        "name": config.name,
        "description": config.description,
        "seeds": config.seeds,
        "scenarios": [],
        "policies": [],
    }
    for kind, add, listed in (
        ("scenarios", resolver.add_scenario, scenario_variants),
        ("policies", resolver.add_policy, policy_variants),
    ):
        for variant in listed:
            with _blaming(file, kind, variant.position):
                resolved[kind].append(add(variant))
    resolver.experiment.files["config.yaml"] = dump_yaml(resolved).encode()
    # A learner's curve is drawn against the baselines' results on its validation episodes.
    counts = [job.training.validation_episodes for job in resolver.experiment.jobs if job.training]
    for job in resolver.experiment.jobs:
        job.baseline_validation_episodes = max(counts, default=0)
    return resolver.experiment


@contextmanager
def _blaming(file: ConfigFile, kind: str, position: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise file.document.error((kind, position), str(error)) from None


def _check_policy_names(file: ConfigFile) -> None:
    for position, entry in enumerate(file.config.policies):
        with _blaming(file, "policies", position):
            if entry.name and ":" in entry.name:
                policy_class(entry.name, file.folder)
            learns = entry.name is not None and is_learner(entry.name)
            unused = {"env", "training", "pooled"} | ({"settings"} if entry.agent else set())
            if not learns and (given := sorted(unused & entry.model_fields_set)):
                raise InputError(f"`{given[0]}` is for policies that are trained here. Remove it.")


def _with_code(job: Job) -> Job:
    """The job, with the user's code that it runs as that code is now."""
    name = job.name or json.loads(job.agent[AGENT_FILE])["learner"]
    module = policy_class(name).__module__
    own = ":" in name and name.partition(".")[0] not in OWN_PACKAGES
    paths = [name] * own + sorted(set(filter(None, map(generator_path, job.episodes))))
    return replace(job, import_paths=paths, code=code_fingerprints(paths), defining_module=module)


class _Resolver:
    def __init__(self, file: ConfigFile, experiment: Experiment) -> None:
        self.file, self.experiment = file, experiment
        self.episodes: dict[str, EpisodeSet] = {}
        self.labels: set[str] = set()
        self.scenario_slugs, self.policy_slugs = Slugs("pooled"), Slugs()

    def add_scenario(self, variant: Variant) -> dict[str, Any]:
        entry = variant.entry
        scenario, read = build_scenario(entry, self.file)
        scenario = replace(scenario, name=variant.label(entry.name or scenario.name))
        if any(scenario.name == other.scenario.name for other in self.episodes.values()):
            raise InputError(f"{scenario.name!r} is listed twice. Give each its own `name`.")
        slug, evaluation = self.scenario_slugs.new(scenario.name), entry.evaluation
        scenario.demand.days(evaluation.split)
        for name, text in scenario_texts(scenario, f"{slug}.yaml", f"{slug}.counts.csv").items():
            self.experiment.files[f"scenarios/{name}"] = text.encode()
        episodes = EpisodeSet(scenario, evaluation.episodes, evaluation.split, evaluation.seed)
        self.episodes[slug] = with_current_generator(episodes)
        check_generator(self.episodes[slug])
        self.experiment.sources += [path for path in read if path not in self.experiment.sources]
        return {"source": f"scenarios/{slug}.yaml", "evaluation": evaluation.model_dump()}

    def add_policy(self, variant: Variant) -> dict[str, Any]:
        entry: PolicyEntry = variant.entry
        label = variant.label(entry.label or entry.name or Path(entry.agent or "").name or "agent")
        if label in self.labels:
            raise InputError(f"{label!r} is listed twice. Give each its own `label`.")
        self.labels.add(label)
        slug = self.policy_slugs.new(label)
        groups = {name: [episodes] for name, episodes in self.episodes.items()}
        if entry.pooled:
            groups = {"pooled": list(self.episodes.values())}
        seeds = self.file.config.seeds
        template = Job("", label, entry.name or "", seeds[0], [], entry.settings)
        if entry.name is None:
            resolved, seeds = self._saved_agent(template, entry.agent or "", slug), seeds[:1]
        elif is_learner(entry.name):
            resolved = self._learner(template, entry, list(groups.values()))
        else:
            stochastic = make_policy(entry.name, **entry.settings).stochastic
            seeds = seeds if stochastic else seeds[:1]
            resolved = {"name": entry.name, "settings": entry.settings}
        for group, episodes in groups.items():
            job = _with_code(replace(template, episodes=episodes))
            self.experiment.jobs += [
                replace(job, key=f"{group}/{slug}/seed-{seed}", seed=seed) for seed in seeds
            ]
        return {"label": label, **resolved}

    def _saved_agent(self, job: Job, source: str, slug: str) -> dict[str, Any]:
        folder = agent_folder(source if source in pretrained_agents() else self.file.locate(source))
        agent = load_agent(folder)
        for episodes in self.episodes.values():
            agent.check_fit(Batch(1, episodes.scenario, split=episodes.split, **agent.env_options))
        job.agent = read_folder(folder)
        self.experiment.files |= {f"agents/{slug}/{n}": data for n, data in job.agent.items()}
        return {"agent": f"agents/{slug}"}

    def _learner(
        self, job: Job, entry: PolicyEntry, groups: list[list[EpisodeSet]]
    ) -> dict[str, Any]:
        env = entry.env.model_dump(exclude_none=True)
        for group in groups:
            scenarios = [episodes.scenario for episodes in group]
            learner = make_learner(
                job.name, scenarios, steps=entry.training.steps, env=env, settings=entry.settings
            )
            for scenario in scenarios:
                learner.check_fit(Batch(1, scenario, split="validation", **learner.env_options))
        job.env, job.settings = dict(learner.env_options), learner.settings
        job.training = entry.training.model_copy(update={"steps": learner.task.steps})
        return {
            "name": job.name,
            "pooled": entry.pooled,
            "env": job.env,
            "training": job.training.model_dump(),
            "settings": job.settings,
        }
