"""Whatever a user gives as an agent, as a Policy."""

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from gymnasium import spaces

from bikeenv import InputError
from bikeenv.kinds import AnyScenario
from bikeenv.loading import AnyScenarioLike, load_scenario
from bikeenv_agents.env_options import checked_options, fitting_options
from bikeenv_agents.learner import Learner
from bikeenv_agents.policy import Policy, check_kind, rows_of
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.storage import is_sb3_model, load_policy
from bikeenv_agents.wrapping import Predictor, SingleEnvAgent, WrapperLike, Wrappers, only_action


class Model(Protocol):
    def predict(self, observations: Any, /) -> Any: ...


AgentLike: TypeAlias = Policy | Model | Callable[[Any], Any] | str | os.PathLike[str]


@kept_random_state()
def as_policy(
    agent: AgentLike,
    scenario: AnyScenarioLike,
    *,
    env: Mapping[str, Any] | None = None,
    vec_normalize: str | os.PathLike[str] | None = None,
    env_wrapper: WrapperLike | None = None,
    vec_env_wrapper: WrapperLike | None = None,
) -> Policy:
    """The policy that an `EpisodeSet` of this scenario plays. The arguments are `evaluate`'s."""
    loaded, is_zip = load_scenario(scenario), is_sb3_model(agent)
    beside = Path(str(agent)).parent if is_zip else Path()
    wrappers = Wrappers.named(env_wrapper, vec_env_wrapper, beside)
    if is_zip or _is_live_sb3_model(agent):
        from bikeenv_agents.learners.sb3_model import SB3Model

        return SB3Model(agent, loaded, env or {}, vec_normalize, wrappers).as_played()
    if vec_normalize:
        raise InputError("vec_normalize: is for a model of Stable-Baselines3. Leave it out.")
    if not isinstance(agent, Policy | str | os.PathLike):
        return _outsider(agent, loaded, env or {}, wrappers)
    if env:
        raise InputError("env: is for a model or a function. A policy has its own env_options.")
    policy = agent if isinstance(agent, Policy) else load_policy(agent)
    check_kind(policy, loaded, agent if isinstance(agent, str) else "")
    if wrappers and isinstance(policy, Learner):
        raise InputError("This agent was trained by bikeenv, without wrappers. Leave them out.")
    return _WrappedPolicy(policy, wrappers) if wrappers else policy


def _is_live_sb3_model(agent: object) -> bool:
    module = sys.modules.get("stable_baselines3.common.base_class")
    return module is not None and isinstance(agent, module.BaseAlgorithm)


def _outsider(
    agent: Any, scenario: AnyScenario, env: Mapping[str, Any], wrappers: Wrappers
) -> Policy:
    if isinstance(agent, type):
        raise InputError(f"agent: {agent.__name__} is a class. Give an object of it.")
    options = checked_options(scenario, env)
    if callable(getattr(agent, "predict", None)):
        declared = (getattr(agent, name, None) for name in ("observation_space", "action_space"))
        if all(isinstance(space, spaces.Space) for space in declared):
            options = fitting_options("the model", agent, scenario, env, wrappers)
        return SingleEnvAgent(Predictor(agent), options, wrappers)
    if not callable(agent):
        raise InputError(
            "agent: must be a name, a path, a Policy, a model with `predict` or a function of one "
            f"observation, not {type(agent).__name__}."
        )
    return SingleEnvAgent(lambda observation, *_: agent(observation), options, wrappers)


class _WrappedPolicy(SingleEnvAgent):
    def __init__(self, policy: Policy, wrappers: Wrappers) -> None:
        def choose(observation: Any, env: Any, _: bool) -> Any:
            return only_action(policy.act(rows_of(observation, None), env.unwrapped.batch), env)

        super().__init__(choose, policy.env_options, wrappers)
        kept = ("seed", "stochastic", "knows_the_day", "env_ids")
        vars(self).update({name: getattr(policy, name) for name in kept})
