"""A quick look at an agent on a task's validation episodes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bikeenv_agents.any_agent import AgentLike, describe_agent
from bikeenv_agents.learner import Learner
from bikeenv_agents.random_state import kept_random_state
from bikeenv_experiments.analysis.results import Results
from bikeenv_experiments.benchmarking.entrants import entry_on
from bikeenv_experiments.running import run_experiment
from bikeenv_experiments.tasks.scores import AGENT
from bikeenv_experiments.tasks.task import find_tasks


@kept_random_state()
def trial(
    agent: AgentLike | type[Learner],
    task: str = "commuter",
    *,
    overrides: Mapping[str, Any] | None = None,
    **options: Any,
) -> Results:
    """Play and audit an agent on a task's validation episodes, beside its best planner.

    Iterate on this, and keep `benchmark` for the end. It is no score, and nothing is written.

    Args:
        agent: as for `benchmark`, with its `overrides`, but no list. A learner gets one seed.
        options: `env`, `vec_normalize`, `env_wrapper` and `vec_env_wrapper`, as in `evaluate`.

    Examples:
        >>> results = trial("half-full", "network")
        >>> results.summary["policy"].to_list(), results.caveats
        (['sampling', 'agent'], {'agent': []})
    """
    (found,) = find_tasks(task)
    planner = found.about["best_planner"]
    about = found.about["policies"][planner]
    entry = entry_on(found, describe_agent(agent, None, **options), overrides or {})
    rival = {"label": planner} | {k: about["entry"][k] for k in ("name", "settings")}
    experiment = found.experiment(entry | {"label": AGENT}, rival, seeds=[0], split="validation")
    for job in experiment.jobs:
        name = job.episodes[0].scenario.name
        job.settings = job.settings | (about["tuned"].get(name, {}) if job.label == planner else {})
        job.labels = [labels | {"task": found.name} for labels in job.labels]
    experiment.subject = AGENT
    experiment.audit(AGENT)
    note = f"This is a trial on the validation episodes of {found.name}, and no result to report."
    return replace(run_experiment(experiment, lambda: None), description=note)
