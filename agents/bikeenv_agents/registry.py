"""Policies and learners by name."""

import inspect
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from bikeenv import InputError, load_scenario
from bikeenv.errors import check_choice
from bikeenv.inputs.builtin_names import means_builtin
from bikeenv.inputs.checks import whole_number
from bikeenv.inputs.schema import import_named
from bikeenv.kinds import AnyBatch, AnyScenario, kind_of, new_batch
from bikeenv.loading import AnyScenarioLike
from bikeenv_agents.learner import Learner, Task, check_foresight, largest_vehicle, share_spaces
from bikeenv_agents.policy import Policy, check_kind

# Import paths, so that torch loads only when a learner is used.
POLICIES = {
    "oracle": ("planners.baselines:Oracle", "the exact solver, which knows the day's flow"),
    "do-nothing": ("planners.baselines:DoNothing", "moves no bike"),
    "random": ("planners.baselines:Random", "any feasible intervention"),
    "half-full": ("planners.baselines:HalfFull", "fills to half the docks"),
    "forecast": ("planners.example_days:Forecast", "solves the mean forecast"),
    "sampling": ("planners.example_days:Sampling", "solves recent training days in hindsight"),
    "one-station": (
        "planners.example_days:OneStation",
        "gives each station its own best level; networks only",
    ),
    "adaptive": (
        "planners.adaptive:Adaptive",
        "the dynamic programme, adapting to the day so far; one station only",
    ),
    "sdp": (
        "planners.sdp:SDP",
        "the exact stochastic dynamic programme on the forecast; one station only",
    ),
    "greedy": (
        "planners.beam:Greedy",
        "the best pair of this move and the next stop; dispatch and riders",
    ),
    "beam": ("planners.beam:Beam", "searches several stops ahead; dispatch and riders"),
    "clairvoyant": (
        "planners.clairvoyant:Clairvoyant",
        "a search for the best routes of the known day; dispatch and riders",
    ),
}
LEARNERS = {
    "ppo": ("learners.sb3:PPO", "Stable-Baselines3's PPO"),
    "maskable-ppo": ("learners.sb3:MaskablePPO", "PPO over the feasible actions only"),
    "a2c": ("learners.sb3:A2C", "Stable-Baselines3's A2C"),
    "dqn": ("learners.sb3:DQN", "Stable-Baselines3's DQN"),
    "sac": ("learners.sb3:SAC", "Stable-Baselines3's SAC, on continuous actions"),
    "pointer": (
        "learners.pointer:Pointer",
        "PPO with one network for all stations; dispatch and riders",
    ),
    "learned-beam": (
        "learners.learned_beam:LearnedBeam",
        "learns the values of stocks for the search of beam; riders only",
    ),
    "hindsight": ("learners.hindsight:Hindsight", "learns from the exact cost of every action"),
}
MAX_STEPS = 10**12


def policy_class(name: str) -> type[Policy]:
    """The class of a built-in name or of an import path, `package.module:Class`."""
    if ":" not in name:
        check_choice("policy", name, POLICIES | LEARNERS)
        name = f"bikeenv_agents.{(POLICIES | LEARNERS)[name][0]}"
    found = import_named(name)
    # Checked before it is called, so that a config cannot call just any function.
    if not (isinstance(found, type) and issubclass(found, Policy)):
        raise InputError(f"{name} must be a subclass of bikeenv_agents.Policy or Learner.")
    if missing := sorted(found.__abstractmethods__):
        raise InputError(f"{name} lacks the methods {', '.join(missing)}. Write them.")
    return found


def names_a_class(
    field: str, text: str, classes: Collection[str], others: Collection[str], *users_files: Path
) -> bool:
    """Whether an argument is one of `classes` or an import path, and not a file or one of
    `others`. A file whose name has a colon is still a file, and `users_files` come first."""
    if text in classes or Path(text).exists():
        return means_builtin(text, classes, *users_files)
    if ":" not in text:
        check_choice(field, text, [*classes, *others])
    return ":" in text


def is_learner(name: str) -> bool:
    found = import_named(name) if ":" in name else None
    return name in LEARNERS or (isinstance(found, type) and issubclass(found, Learner))


def build(name: str, *args: Any, **settings: Any) -> Any:
    found = policy_class(name)
    try:
        inspect.signature(found).bind(*args, **settings)
    except TypeError as error:
        raise InputError(
            f"settings: {name} {error}. It takes {inspect.signature(found)}."
        ) from None
    return found(*args, **settings)


def make_policy(name: str, /, **settings: Any) -> Policy:
    """A policy that needs no training.

    Examples:
        >>> env, planner = gymnasium.make("bikeenv/Dispatch-v0"), make_policy("beam", depth=4)
        >>> planner(env.reset(seed=0)[0], env).shape  # A move and the next station.
        (2,)
    """
    if is_learner(name):
        raise InputError(f"{name} has to be trained. Use make_learner, or load_agent.")
    policy: Policy = build(name, **settings)
    return policy


def best_planner(scenario: AnyScenario) -> str:
    """The name of the strongest built-in policy that needs no training and no foresight."""
    planners = kind_of(scenario).planners
    return next(name for name in planners if policy_class(name).is_within_reach(scenario))


def make_learner(
    name: str,
    scenario: AnyScenarioLike | Sequence[AnyScenarioLike] = "caltrain",
    *,
    seed: int = 0,
    steps: int | None = None,
    env: dict[str, Any] | None = None,
    settings: dict[str, Any] | None = None,
    start_from: Learner | None = None,
) -> Learner:
    """An untrained learner; `learn()` trains it.

    Args:
        scenario: one, or a list for a learner that pools them.
        steps: its budget; by default the learner's own.
        env: reward, action, foresight and lookahead.
        settings: the learner's own.
        start_from: an agent of the same learner, such as `load_agent` gives, to train further.
            Its env options, and the settings that shape its network, are the defaults.

    Examples:
        >>> learner = make_learner("hindsight", "commuter", steps=5000)
        >>> _ = learner.learn()
        >>> learner.steps >= 5000
        True
    """
    found = policy_class(name)
    if not issubclass(found, Learner):
        raise InputError(f"{name} does not learn. Use make_policy.")
    scenarios = _training_scenarios(name, found, scenario)
    first, env, settings = scenarios[0], env or {}, settings or {}
    if start_from is not None:
        if type(start_from) is not found or not share_spaces(start_from.task.env_id, first.env_id):
            raise InputError(f"start_from: needs an agent of {name}, from {first.env_id}.")
        shaping = start_from.settings.keys() & set(found.architecture_settings)
        settings = {k: v for k, v in start_from.settings.items() if k in shaping} | settings
        env = {**start_from.env_options, **env}
    options = _env_options(name, found, first, env)
    batch = new_batch(first, **options)
    task = Task(
        scenarios,
        options,
        whole_number("seed", seed, 0, 2**63),
        whole_number(
            "steps", found.default_budget(first) if steps is None else steps, 1, MAX_STEPS
        ),
        batch.observation_space,
        batch.action_space,
        largest_vehicle(first),
        first.env_id,
        first.costs,
    )
    learner: Learner = build(name, task, **settings)
    learner.settings = settings | learner.settings
    if start_from is not None:
        _take_over(learner, start_from, batch)
    return learner


def _training_scenarios(name: str, learner: type[Learner], given: Any) -> list[AnyScenario]:
    scenarios = list(map(load_scenario, given if isinstance(given, list | tuple) else [given]))
    if not scenarios or (len(scenarios) > 1 and not learner.pools):
        raise InputError(f"{name} trains on one scenario, not on {len(scenarios)}.")
    for scenario in scenarios:
        check_kind(learner, scenario, name)
    if len(kinds := sorted({kind_of(scenario).name for scenario in scenarios})) > 1:
        raise InputError(f"scenarios: {' and '.join(kinds)} cannot be pooled.")
    return scenarios


def _env_options(
    name: str, learner: type[Learner], scenario: AnyScenario, given: dict[str, Any]
) -> dict[str, Any]:
    kind = kind_of(scenario)
    defaults = {**kind.options, **({"action": learner.actions[0]} if kind.actions else {})}
    for key in given:
        check_choice("env", key, defaults)
    options = defaults | given
    if (action := options.get("action")) in set(kind.actions) - set(learner.actions):
        raise InputError(
            f"action: {name} cannot use {action!r}. Use {' or '.join(learner.actions)}."
        )
    return options


def _take_over(learner: Learner, agent: Learner, batch: AnyBatch) -> None:
    try:
        check_foresight(agent.env_options, batch)
        learner.start_from(agent)
    except InputError as error:
        raise InputError(f"start_from: this agent does not fit: {error}") from None
    except RuntimeError:  # torch finds weights of another shape.
        raise InputError(
            "start_from: this agent does not fit, as it has another lookahead, number of "
            "visits or shape of network. Keep those as it has them."
        ) from None
