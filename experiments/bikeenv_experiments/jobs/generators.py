"""Scenarios whose days come from a function of the user's."""

import warnings
from copy import copy
from dataclasses import replace

import numpy as np

from bikeenv import InputError
from bikeenv.inputs.schema import import_named
from bikeenv_agents.evaluation import EpisodeSet

_TRIALS = 5


def generator_path(episodes: EpisodeSet) -> str | None:
    """The import path of the function that makes the days, if one does."""
    function = episodes.scenario.demand.generate
    return f"{function.__module__}:{function.__qualname__}" if function else None


def with_current_generator(episodes: EpisodeSet) -> EpisodeSet:
    """A scenario holds its function as it was when it was made, perhaps before an edit."""
    demand, path = copy(episodes.scenario.demand), generator_path(episodes)
    if path is None:
        return episodes
    demand.generate = import_named(path)
    return replace(episodes, scenario=replace(episodes.scenario, demand=demand))


def check_generator(episodes: EpisodeSet) -> None:
    """Policies play the same episodes only if a day depends on its seed, and on nothing else."""
    demand, path = episodes.scenario.demand, generator_path(episodes)
    if not demand.generate:
        return
    days = [demand.draw(seed).copy() for seed in range(_TRIALS)]
    if not all(np.array_equal(day, demand.draw(seed)) for seed, day in enumerate(days)):
        raise InputError(
            f"{path} gave two different days for the same `rng`, so policies would not play the "
            "same episodes. Draw every random number from the `rng` that it is given."
        )
    rng = np.random.default_rng(0)
    demand.generate(rng)
    unused = rng.random() == np.random.default_rng(0).random()
    if unused and all(np.array_equal(day, days[0]) for day in days):
        warnings.warn(f"{path} ignores its `rng`, so every day is the same.", stacklevel=1)
