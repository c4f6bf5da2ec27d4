"""A config resolved into jobs, and into the files from which it can be run again."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bikeenv import InputError
from bikeenv.inputs.yaml_json import dump_yaml, parse_yaml
from bikeenv.kinds import AnyScenario
from bikeenv.loading import scenario_texts
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_experiments.config.folds import folds_of, warn_of_seen_test_days
from bikeenv_experiments.config.scenario_entries import build_scenario
from bikeenv_experiments.config.settings import (
    CONFIG_VERSION,
    ConfigFile,
    ConfigLike,
    Evaluation,
    load_config,
)
from bikeenv_experiments.config.sweeps import Variant, check_sweep_matters, variants
from bikeenv_experiments.jobs.generators import check_generator, with_current_generator
from bikeenv_experiments.jobs.policy_entries import HeldOut, Policies, check_keys
from bikeenv_experiments.jobs.slugs import Slugs
from bikeenv_experiments.jobs.stages import Job

MAX_JOBS = 100_000


@dataclass
class Experiment:
    """Attributes:
    files: config.yaml and all that it refers to, by their paths in a run folder.
    sources: the user's files from which those were made.
    subject: the label of the policy that the report is about, if it is about one.
    """

    name: str
    description: str
    jobs: list[Job] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    sources: list[Path] = field(default_factory=list)
    subject: str | None = None

    def audit(self, label: str | None = None) -> None:
        """Audit one policy, or each: under its first seed, on the first and the last scenario."""
        names = [episodes.scenario.name for job in self.jobs for episodes in job.episodes]
        for job in self.jobs:
            if job.seed == self.jobs[0].seed and label in (None, job.label):
                own = {episodes.scenario.name for episodes in job.episodes}
                job.audited = frozenset(own & {names[0], names[-1]})

    @property
    def identity(self) -> str:
        """A hash of all that decides the results."""
        config = parse_yaml(self.files["config.yaml"].decode(), "").data
        settings = dump_yaml(config | {"name": None, "description": None}).encode()
        files = self.files | {"config.yaml": settings}
        return hashlib.sha256(b"".join(n.encode() + files[n] for n in sorted(files))).hexdigest()


def load_experiment(source: ConfigLike, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """Read a config, and check all that can be checked before any training."""
    file = load_config(source, overrides)
    config = file.config
    for position, entry in enumerate(config.policies):
        with _blaming(file, "policies", position):
            check_keys(entry, file)
    scenario_variants, policy_variants = variants(file, "scenarios"), variants(file, "policies")
    check_sweep_matters(file, scenario_variants + policy_variants)
    if len(scenario_variants) * len(policy_variants) * len(config.seeds) > MAX_JOBS:
        raise file.document.error((), f"comes to over {MAX_JOBS:,} jobs. Split it.")
    experiment = Experiment(config.name, config.description)
    scenarios = _add_scenarios(file, scenario_variants, experiment)
    policies, entries = Policies(file, scenarios), []
    for variant in policy_variants:
        with _blaming(file, "policies", variant.position):
            entries.append(policies.add(variant))
    resolved = {
        "version": CONFIG_VERSION,
        "name": config.name,
        "description": config.description,
        "seeds": config.seeds,
        "scenarios": [scenario.entry for scenario in scenarios],
        "policies": list(filter(None, entries)),
    }
    experiment.jobs = policies.jobs
    experiment.files |= policies.files | {"config.yaml": dump_yaml(resolved).encode()}
    # A learner's curve is drawn against the baselines' results on its validation episodes.
    counts = [job.training.validation_episodes for job in experiment.jobs if job.training]
    for job in experiment.jobs:
        job.baseline_validation_episodes = max(counts, default=0)
    return experiment


@contextmanager
def _blaming(file: ConfigFile, kind: str, position: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise file.document.error((kind, position), str(error)) from None


def _add_scenarios(file: ConfigFile, listed: list[Variant], into: Experiment) -> list[HeldOut]:
    built = []
    for variant in listed:
        with _blaming(file, "scenarios", variant.position):
            scenario, read = build_scenario(variant.entry, file)
        built.append(replace(scenario, name=variant.label(variant.entry.name or scenario.name)))
        into.sources += [path for path in read if path not in into.sources]
    folds, slugs, found = folds_of(file, built), Slugs("pooled"), dict[str, HeldOut]()
    if len(built) * len(folds) * len(file.config.policies) * len(file.config.seeds) > MAX_JOBS:
        raise file.document.error(("folds",), f"come to over {MAX_JOBS:,} jobs. Use fewer.")
    for variant, whole in zip(listed, built, strict=True):
        with _blaming(file, "scenarios", variant.position):
            entry = variant.entry
            if folds and {"validation_from", "test_from"} & set(entry.demand or ()):
                raise InputError("demand: `folds` sets the dates of the splits. Remove them here.")
            parts = [(fold.of(whole), str(fold.test_from)) for fold in folds]
            for scenario, fold in parts or [(whole, entry.fold)]:
                if scenario.name in found:
                    raise InputError(
                        f"{scenario.name!r} is listed twice. Give each its own `name`."
                    )
                held_out = _held_out(scenario, entry.evaluation, slugs.new(scenario.name), fold)
                names = (f"{held_out.slug}.yaml", f"{held_out.slug}.counts.csv")
                texts = scenario_texts(scenario, *names).items()
                into.files |= {f"scenarios/{name}": text.encode() for name, text in texts}
                found[scenario.name] = held_out
    return list(found.values())


def _held_out(
    scenario: AnyScenario, evaluation: Evaluation, slug: str, fold: str | None
) -> HeldOut:
    scenario.days_of(evaluation.split)
    warn_of_seen_test_days(scenario)
    episodes = EpisodeSet(scenario, evaluation.episodes, evaluation.split, evaluation.seed)
    check_generator(episodes := with_current_generator(episodes))
    entry = {
        "source": f"scenarios/{slug}.yaml",
        "evaluation": evaluation.model_dump(exclude_none=True),
    }
    labels = {"fold": fold, "resample": evaluation.resample or (fold and "week")}
    given = {key: value for key, value in labels.items() if value}
    return HeldOut(slug, episodes, entry | ({"fold": fold} if fold else {}), given)
