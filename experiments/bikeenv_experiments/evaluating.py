"""One policy beside the baselines, without a config."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bikeenv import load_scenario
from bikeenv.kinds import kind_of
from bikeenv.loading import AnyScenarioLike
from bikeenv_agents.any_agent import Agent, AgentLike, describe_agent
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import best_planner
from bikeenv_agents.wrapping import WrapperLike
from bikeenv_experiments.analysis.results import Results
from bikeenv_experiments.config.settings import Arguments
from bikeenv_experiments.jobs.experiment import load_experiment
from bikeenv_experiments.jobs.own_scenarios import own_scenarios
from bikeenv_experiments.jobs.policy_entries import entry_of
from bikeenv_experiments.jobs.run_folder import MANIFEST, RunFolder
from bikeenv_experiments.jobs.stages import Job
from bikeenv_experiments.running import PathLike, run_experiment
from bikeenv_experiments.tasks.task import tasks_on

_NAME, _LABEL = "evaluation", "agent"


@kept_random_state()
def evaluate(
    agent: AgentLike,
    scenario: AnyScenarioLike | None = None,
    out: PathLike | None = None,
    *,
    episodes: int | None = None,
    seed: int | None = None,
    split: str | None = None,
    env: Mapping[str, Any] | None = None,
    vec_normalize: PathLike | None = None,
    env_wrapper: WrapperLike | None = None,
    vec_env_wrapper: WrapperLike | None = None,
    fresh: bool = False,
    audit: bool = False,
) -> Results:
    """Play an agent beside the oracle, the best planner and the simple baselines.

    Args:
        agent: a model with `predict`, a function from one observation to one action, a Policy, a
            Stable-Baselines3 model.zip (which is unpickled), a saved or pretrained agent, a
            policy's name, or the module:name of a policy's class, a function or a model.
        scenario: by default the held-out episodes of the agent's own run or training env.
        out: a folder for the report. Nothing is kept without it.
        episodes: by default 2,000, or 200 on a network.
        env: for a model or a function, the env options that cannot be worked out.
        vec_normalize: a model's VecNormalize file, unless it has that or the file is beside it.
        env_wrapper: wraps a Gymnasium env as in the agent's training; a callable or module:name.
        vec_env_wrapper: likewise for a VecEnv of Stable-Baselines3, which holds that env.
        fresh: reuse nothing that `out` holds. Its results are moved into its earlier/N.
        audit: check the agent as the benchmark does. The results then have `caveats`.

    Examples:
        >>> results = evaluate(lambda observation: 25, "commuter", episodes=100)
        >>> results.summary.filter(policy="oracle")["regret"].item()
        0.0
    """
    wrappers = {"env_wrapper": env_wrapper, "vec_env_wrapper": vec_env_wrapper}
    subject = describe_agent(agent, None, env=env, vec_normalize=vec_normalize, **wrappers)
    entries: list[Any]
    entries = own_scenarios(subject.playable()) if scenario is None else [{"source": scenario}]
    given = {"episodes": episodes, "seed": seed, "split": split}
    chosen = {key: value for key, value in given.items() if value is not None}
    planners = set()
    for source in entries:
        kind = kind_of(loaded := load_scenario(source["source"]))
        planners.add(best_planner(loaded))
        source["evaluation"] = {"episodes": kind.episodes} | source.get("evaluation", {}) | chosen
    names = _baselines_in(out) or [*kind.baselines, max(planners)]
    entry = entry_of(subject) | ({} if subject.by_name else {"label": _LABEL})
    policies = [entry, *(name for name in names if name != entry.get("name"))]
    experiment = load_experiment(Arguments(name=_NAME, scenarios=entries, policies=policies))
    experiment.subject = experiment.jobs[0].label
    experiment.description = _caption(experiment.jobs[0], subject)
    if audit:
        experiment.audit(experiment.subject)
    return run_experiment(experiment, lambda: out, fresh=fresh)


def _caption(job: Job, agent: Agent) -> str:
    named = {key: name for key, name in agent.wrappers.items() if isinstance(name, str)}
    sentences = []
    if options := ", ".join(f"{key}={value!r}" for key, value in (job.env | named).items()):
        sentences.append(f"The agent was played with {options}.")
    if tasks := tasks_on(job.episodes[0].scenario):
        sentences.append(
            "These are not the benchmark's baselines and intervals: the planner is not tuned, and "
            f"the episodes may differ. For those, use `bikeenv benchmark AGENT --task {tasks[0]}`."
        )
    return " ".join(sentences)


def _baselines_in(out: PathLike | None) -> list[str]:
    """A folder keeps the baselines that it was made with, whichever release chose them."""
    if out is None or not Path(out, MANIFEST).is_file():
        return []
    if (manifest := RunFolder(Path(out)).manifest())["name"] != _NAME:
        return []
    names = {job["policy"]: job["name"] for job in manifest["jobs"]}
    return list(filter(None, list(names.values())[1:]))
