"""Finding the env options under which a scenario has exactly a model's spaces."""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from bikeenv import InputError
from bikeenv.env import make_env
from bikeenv.episodes.visits import MAX_LOOKAHEAD
from bikeenv.errors import check_choice
from bikeenv.kinds import AnyScenario, kind_of, new_batch
from bikeenv_agents.wrapping import Wrappers

GIVE_WRAPPERS = (
    "give its wrappers with --env-wrapper and --vec-env-wrapper, or with env_wrapper and "
    "vec_env_wrapper in a config or in Python"
)


def checked_options(scenario: AnyScenario, given: Mapping[str, Any]) -> dict[str, Any]:
    kind = kind_of(scenario)
    for key in given:
        check_choice("env", key, [*kind.options, *["action"] * bool(kind.actions)])
    new_batch(scenario, **given)
    return dict(given)


def fitting_options(
    name: str, model: Any, scenario: AnyScenario, given: Mapping[str, Any], wrappers: Wrappers
) -> dict[str, Any]:
    """The given options, with the action mode and the lookahead that give a model's spaces."""
    kind = kind_of(scenario)
    usual = {key: value for key, value in kind.options.items() if key != "reward"}
    usual |= checked_options(scenario, given)
    modes = [] if "action" in given else [usual | {"action": mode} for mode in kind.actions]
    envs, failures = [], []
    for options in modes or [usual]:
        try:
            envs.append((options, wrappers.around(make_env(scenario, **options))))
        except InputError as error:  # A wrapper may take only one kind of action.
            failures.append(error)
    if not envs:
        raise failures[0]
    options, env = next((e for e in envs if e[1].action_space == model.action_space), envs[0])
    trained = model.observation_space
    if "lookahead" in usual.keys() - given.keys() and env.observation_space != trained:

        def space(lookahead: int) -> Any:
            made = make_env(scenario, **options | {"lookahead": lookahead})
            return wrappers.around(made).observation_space

        if _has_a_pattern(trained):
            lookaheads, size = range(MAX_LOOKAHEAD), spaces.flatdim(trained)
            least = bisect_left(lookaheads, size, 1, key=lambda n: spaces.flatdim(space(n)))
            options |= {"lookahead": least} if space(least) == trained else {}
    check_spaces(name, model, wrappers.around(make_env(scenario, **options)), scenario, options)
    return options


def _has_a_pattern(space: spaces.Space[Any]) -> bool:
    """Only bounds that differ between entries can prove a guess. A size may fit by chance."""
    if isinstance(space, spaces.Dict):
        return space.is_np_flattenable and any(map(_has_a_pattern, space.values()))
    return isinstance(space, spaces.Box) and len(np.unique(space.low)) > 1


def check_spaces(
    name: str, model: Any, env: Any, scenario: AnyScenario, options: Mapping[str, Any]
) -> None:
    trained, here = model.observation_space, env.observation_space
    if trained != here:
        raise InputError(
            f"{name}: observes {_in_words(trained)}, but {scenario.name}, which is "
            f"{kind_of(scenario).name}, gives {_in_words(here)}. {_likely_cause(trained, here)}Use "
            f"the scenario and the env options that it was trained with, and {GIVE_WRAPPERS}."
        )
    if model.action_space != env.action_space:
        mode = f" in the mode {options['action']!r}" if "action" in options else ""
        raise InputError(
            f"{name}: has the actions {model.action_space}, but {scenario.name} has "
            f"{env.action_space}{mode}. Use a scenario with the docks and vehicles that it was "
            f"trained on. If its actions were wrapped, {GIVE_WRAPPERS}."
        )


def _in_words(space: spaces.Space[Any]) -> str:
    if isinstance(space, spaces.Dict):
        parts = (f"{key!r}, {_in_words(part)}" for key, part in space.items())
        return f"a Dict ({'; '.join(parts)})"
    if isinstance(space, spaces.Box):
        ends = f"from {space.low.min():g} to {space.high.max():g}"
        return f"an array of {space.dtype} of shape {space.shape} {ends}"
    return str(space)


def _likely_cause(trained: spaces.Space[Any], here: spaces.Space[Any]) -> str:
    if not isinstance(trained, spaces.Box) or not isinstance(here, spaces.Box):
        return ""
    if trained.shape == here.shape:
        return "A wrapper that scales observations, as NormalizeObservation does, changes bounds. "
    frames, rest = divmod(trained.low.size, here.low.size)
    return f"It may have seen {frames} stacked observations. " if frames > 1 and not rest else ""
