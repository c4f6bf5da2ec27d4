"""Refusing settings for which Stable-Baselines3 would fill the memory."""

from collections.abc import Mapping
from typing import Any

from gymnasium import spaces

from bikeenv import InputError
from bikeenv.inputs.checks import whole_array, whole_number
from bikeenv_agents.learner import Task
from bikeenv_agents.learners.weights import check_weight_count

MAX_BUFFER_BYTES = 8 * 2**30
MAX_BATCH, MAX_CRITICS = 10**6, 100


def check_sizes(task: Task, settings: Mapping[str, Any]) -> None:
    features, actions = spaces.flatdim(task.observation_space), spaces.flatdim(task.action_space)
    network = {"net_arch": settings["net_arch"], **(settings.get("policy_kwargs") or {})}
    whole_number("settings.policy_kwargs.n_critics", network.get("n_critics", 1), 1, MAX_CRITICS)
    for layers in _hidden_layers(network["net_arch"]):
        hidden = whole_array("settings.net_arch", layers, 1).tolist()
        check_weight_count([features, *hidden, actions])
    if "buffer_size" in settings:
        whole_number("settings.batch_size", settings["batch_size"], 1, MAX_BATCH)
        field, steps = "buffer_size", settings["buffer_size"]
    else:
        field, steps = "n_steps", settings["n_envs"] * settings.get("n_steps", 1)
    # A step is stored as two observations and a few numbers, of four bytes each.
    if (needed := steps * (2 * features + 5) * 4) > MAX_BUFFER_BYTES:
        raise InputError(
            f"settings.{field}: {steps:,} stored steps need {needed >> 30:,} GiB, and the limit "
            f"is {MAX_BUFFER_BYTES >> 30}. Lower it."
        )


def _hidden_layers(architecture: Any) -> list[Any]:
    """Of each network: the actor and the critic may have their own."""
    if isinstance(architecture, list) and architecture and isinstance(architecture[0], dict):
        architecture = architecture[0]
    if isinstance(architecture, dict):
        return list(architecture.values())
    return [] if architecture is None else [architecture]
