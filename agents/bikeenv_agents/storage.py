"""Saved agents: a folder with agent.json and the learner's own files."""

import json
import os
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from gymnasium import spaces

from bikeenv import InputError
from bikeenv.errors import suggest
from bikeenv.inputs.files import new_folder
from bikeenv.inputs.schema import check_version
from bikeenv.inputs.yaml_json import read_document
from bikeenv_agents.learner import Learner, Task
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import LEARNERS, build

AGENT_VERSION = 1
AGENT_FILE = "agent.json"
PRETRAINED_FOLDER = Path(__file__).parent / "pretrained"


def pretrained_agents() -> list[str]:
    return sorted(path.parent.name for path in PRETRAINED_FOLDER.glob(f"*/{AGENT_FILE}"))


def _learner_name(learner: Learner) -> str:
    path = f"{type(learner).__module__}:{type(learner).__qualname__}"
    names = {f"bikeenv_agents.{target}": name for name, (target, _) in LEARNERS.items()}
    return names.get(path, path)


def save_agent(learner: Learner, path: str | os.PathLike[str]) -> None:
    """Write an agent into a new folder."""
    task = learner.task
    observations: Any = task.observation_space
    actions = task.action_space
    record = {
        "version": AGENT_VERSION,
        "env_id": "bikeenv/OneStation-v0",
        "learner": _learner_name(learner),
        "settings": learner.settings,
        "env": dict(task.env_options),
        "scenarios": [scenario.name for scenario in task.scenarios],
        "seed": task.seed,
        "budget": task.steps,
        "steps": learner.steps,
        "observation_low": observations.low.tolist(),
        "observation_high": observations.high.tolist(),
        "discrete_actions": int(actions.n) if isinstance(actions, spaces.Discrete) else None,
        "vehicle_capacity": task.vehicle_capacity,
    }
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    with new_folder(Path(path)) as folder:
        (folder / AGENT_FILE).write_text("{\n" + ",\n".join(lines) + "\n}\n")
        learner.save(folder, checkpoint=False)


def agent_folder(source: str | os.PathLike[str]) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError("agent: must be a name or a folder. Write one with save_agent.")
    folder = PRETRAINED_FOLDER / source if source in pretrained_agents() else Path(source)
    if not (folder / AGENT_FILE).is_file():
        models = sorted(folder.glob(f"models/*/*/*/{AGENT_FILE}"))
        advice = f"Try {models[0].parent}." if models else suggest(str(source), pretrained_agents())
        raise InputError(
            f"{source}: not a pretrained agent, nor a folder with {AGENT_FILE}. {advice}"
        )
    return folder


@kept_random_state()
def load_agent(source: str | os.PathLike[str]) -> Learner:
    """A pretrained agent by name, or a saved one. The built-in learners unpickle nothing."""
    folder = agent_folder(source)
    document = read_document(folder / AGENT_FILE)
    check_version(document, AGENT_VERSION)
    record = document.data
    try:
        bounds = np.array([record["observation_low"], record["observation_high"]], np.float32)
        count = record["discrete_actions"]
        task = Task(
            (),
            record["env"],
            record["seed"],
            record["budget"],
            spaces.Box(bounds[0], bounds[1]),
            spaces.Discrete(count) if count else spaces.Box(-1, 1, (1,), np.float32),
            record["vehicle_capacity"],
        )
        learner: Learner = build(record["learner"], task, **record["settings"])
        learner.steps = record["steps"]
        learner.load(folder, checkpoint=False)
    except (KeyError, TypeError, ValueError, RuntimeError, OSError, EOFError, BadZipFile) as error:
        raise InputError(f"{folder}: this agent does not load: {error}") from error
    return learner
