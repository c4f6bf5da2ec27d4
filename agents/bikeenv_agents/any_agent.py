"""The one description of whatever a user gives as an agent, and the policy that it plays."""

import os
import re
import sys
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Protocol, TypeAlias

from gymnasium import spaces

from bikeenv import InputError
from bikeenv.errors import suggest
from bikeenv.inputs.builtin_names import means_builtin
from bikeenv.inputs.schema import import_named
from bikeenv.kinds import AnyScenario
from bikeenv_agents.env_options import checked_options, fitting_options
from bikeenv_agents.learner import Learner
from bikeenv_agents.policy import Policy, check_kind, rows_of
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import LEARNERS, POLICIES, make_policy, policy_class
from bikeenv_agents.storage import AGENT_FILE, agent_folder, is_zip, load_agent, pretrained_agents
from bikeenv_agents.wrapping import Predictor, SingleEnvAgent, Wrappers, only_action


class Model(Protocol):
    def predict(self, observations: Any, /) -> Any: ...


AgentLike: TypeAlias = Policy | Model | Callable[[Any], Any] | str | os.PathLike[str]
WRAPPERS = ("env_wrapper", "vec_env_wrapper")


@dataclass(frozen=True, eq=False)
class Agent:
    """An agent, whichever way it was given. `describe_agent` makes it.

    Attributes:
        form: a "policy" or a "learner" is a class, a "folder" holds a saved agent, a "zip" is a
            file of Stable-Baselines3, and an "object" is a Policy, a model or a function.
        source: that class, path or object.
        name: for tables and messages.
        by_name: whether `named_agent` finds it by that name, as another process must.
        options: those of `env`, `vec_normalize`, `env_wrapper` and `vec_env_wrapper` that it has.
        beside: a folder in which its wrappers' modules may lie.
    """

    form: Literal["policy", "learner", "folder", "zip", "object"]
    source: Any
    name: str
    by_name: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    beside: Path = Path()

    @property
    def wrappers(self) -> dict[str, Any]:
        return {key: self.options[key] for key in WRAPPERS if key in self.options}

    @property
    def is_live(self) -> bool:
        """Whether some of it exists only in this process."""
        unnamed = self.form == "object" and not self.by_name
        return unnamed or not all(isinstance(wrapper, str) for wrapper in self.wrappers.values())

    @property
    def is_sb3_model(self) -> bool:
        module = sys.modules.get("stable_baselines3.common.base_class")
        return self.form == "zip" or bool(module and isinstance(self.source, module.BaseAlgorithm))

    def with_options(self, **options: Any) -> "Agent":
        given = {**self.options, **{key: value for key, value in options.items() if value}}
        if "vec_normalize" in given and not self.is_sb3_model:
            raise InputError("vec_normalize: is for a model of Stable-Baselines3. Leave it out.")
        if "env" in given and (
            self.form in ("policy", "folder") or isinstance(self.source, Policy)
        ):
            raise InputError("env: is for a model or a function. A policy has its own env_options.")
        is_trained = self.form == "folder" or isinstance(self.source, Learner)
        if is_trained and given.keys() & set(WRAPPERS):
            raise InputError("This agent was trained by bikeenv, without wrappers. Leave them out.")
        return replace(self, options=given)

    def playable(self) -> "Agent":
        if self.form == "learner":
            raise InputError(f"{self.name} has to be trained first. Then give its model's folder.")
        return self

    @kept_random_state()
    def loaded(self, scenario: AnyScenario, **settings: Any) -> Any:
        """Before it is put behind its wrappers. `settings` are for a policy's class."""
        if self.playable().is_sb3_model:
            from bikeenv_agents.learners.sb3_model import SB3Model

            env, statistics = self.options.get("env", {}), self.options.get("vec_normalize")
            return SB3Model(self.source, scenario, env, statistics, self._wrappers())
        if self.form == "policy":
            return make_policy(self.name, **settings)
        return load_agent(self.source) if self.form == "folder" else self.source

    def policy(self, scenario: AnyScenario, **settings: Any) -> Policy:
        """The one that plays this scenario."""
        loaded, wrappers = self.loaded(scenario, **settings), self._wrappers()
        if self.is_sb3_model:
            played: Policy = loaded.as_played()
            return played
        if not isinstance(loaded, Policy):
            return _outsider(loaded, scenario, self.options.get("env", {}), wrappers)
        check_kind(loaded, scenario, self.name)
        return _WrappedPolicy(loaded, wrappers) if wrappers else loaded

    def copied(self) -> "Agent":
        """One whose policies share no state with this one's, if it is an object of Policy."""
        if not isinstance(self.source, Policy):
            return self
        try:
            return replace(self, source=deepcopy(self.source))
        except Exception:  # The user's object may hold anything, such as a lock.
            return self

    def _wrappers(self) -> Wrappers:
        return Wrappers.named(**self.wrappers, beside=self.beside)


def describe_agent(given: Any, path: Path | None = None, **options: Any) -> Agent:
    """The one place that looks at what a user gave as an agent.

    Args:
        path: where `given` leads as a path, if that does not start from here.
        options: `env`, `vec_normalize`, `env_wrapper` and `vec_env_wrapper`, as in `evaluate`.
    """
    if isinstance(given, type) and issubclass(given, Learner):
        given = named_agent(f"{given.__module__}:{given.__qualname__}")
    elif isinstance(given, str | os.PathLike):
        given = _name_or_path(given, path or Path(given))
    elif not isinstance(given, Agent):
        given = Agent("object", _checked(given), getattr(given, "__name__", type(given).__name__))
    agent: Agent = given.with_options(**options)
    return agent


def named_agent(name: str, beside: Path = Path()) -> Agent:
    """Of a built-in policy's or learner's name, or of an import path."""
    found = import_named(name, beside) if ":" in name else policy_class(name)
    # A config must not be able to call just any function.
    if isinstance(found, type) or re.split("[.:]", name)[0] in sys.stdlib_module_names:
        form: Any = "learner" if issubclass(found := policy_class(name), Learner) else "policy"
        return Agent(form, found, name, by_name=True, beside=beside)
    return Agent("object", _checked(found), name, by_name=True, beside=beside)


def _name_or_path(given: str | os.PathLike[str], path: Path) -> Agent:
    """A file whose name has a colon is still a file, and a user's agent hides a built-in name."""
    if is_zip(path):
        return Agent("zip", path, str(given), beside=path.parent)
    if isinstance(given, str):
        is_builtin = means_builtin(given, POLICIES | LEARNERS, path / AGENT_FILE)
        if is_builtin or (":" in given and not path.exists()):
            return named_agent(given)
        if not path.exists() and given not in pretrained_agents():
            advice = suggest(given, [*POLICIES, *pretrained_agents()])
            advice = f"Did you mean {given}.zip?" if Path(f"{path}.zip").is_file() else advice
            raise InputError(
                f"{given}: not a policy, a pretrained agent, nor a folder with {AGENT_FILE}. "
                + advice
            )
    return Agent("folder", agent_folder(given, path), str(given))


def _checked(agent: Any) -> Any:
    if isinstance(agent, type):
        raise InputError(f"agent: {agent.__name__} is a class. Give an object of it.")
    if not callable(agent) and not callable(getattr(agent, "predict", None)):
        raise InputError(
            "agent: must be a name, a path, a Policy, a model with `predict` or a function of one "
            f"observation, not {type(agent).__name__}."
        )
    return agent


def _outsider(
    agent: Any, scenario: AnyScenario, env: Mapping[str, Any], wrappers: Wrappers
) -> Policy:
    options = checked_options(scenario, env)
    if not callable(getattr(agent, "predict", None)):
        return SingleEnvAgent(lambda observation, *_: agent(observation), options, wrappers)
    declared = (getattr(agent, name, None) for name in ("observation_space", "action_space"))
    if all(isinstance(space, spaces.Space) for space in declared):
        options = fitting_options("the model", agent, scenario, env, wrappers)
    return SingleEnvAgent(Predictor(agent), options, wrappers)


class _WrappedPolicy(SingleEnvAgent):
    def __init__(self, policy: Policy, wrappers: Wrappers) -> None:
        def choose(observation: Any, env: Any, _: bool) -> Any:
            return only_action(policy.act(rows_of(observation, None), env.unwrapped.batch), env)

        super().__init__(choose, policy.env_options, wrappers)
        kept = ("seed", "stochastic", "knows_the_day", "env_ids")
        vars(self).update({name: getattr(policy, name) for name in kept})
