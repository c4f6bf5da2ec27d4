"""Saved agents: a folder with agent.json and the learner's own files."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile

from bikeenv import InputError, Scenario
from bikeenv.errors import suggest
from bikeenv.inputs.builtin_names import means_builtin
from bikeenv.inputs.files import new_folder
from bikeenv.inputs.schema import check_version
from bikeenv.inputs.yaml_json import read_document
from bikeenv.kinds import kind_of
from bikeenv.loading import AnyScenarioLike, load_scenario
from bikeenv.model.costs import as_costs, costs_entry
from bikeenv_agents.learner import Learner, Task
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import LEARNERS, build
from bikeenv_agents.space_records import entries_of, spaces_in

if TYPE_CHECKING:
    from bikeenv_agents.learners.sb3_model import SB3Model

# Version 2 adds networks and prices, and 3 other spaces.
# An agent is written in the lowest version that can hold it.
AGENT_VERSION = 3
AGENT_FILE = "agent.json"
PRETRAINED_FOLDER = Path(__file__).parent / "pretrained"


def pretrained_agents() -> list[str]:
    return sorted(path.parent.name for path in PRETRAINED_FOLDER.glob(f"*/{AGENT_FILE}"))


def _learner_name(learner: Learner) -> str:
    path = f"{type(learner).__module__}:{type(learner).__qualname__}"
    names = {f"bikeenv_agents.{target}": name for name, (target, _) in LEARNERS.items()}
    return names.get(path, path)


def save_agent(learner: Learner, path: str | os.PathLike[str]) -> None:
    """Write an agent into a new folder.

    Examples:
        >>> _ = save_agent(load_agent("commuter-hindsight"), "my-agent")
        >>> load_agent("my-agent").env_options["foresight"]
        'forecast'
    """
    task = learner.task
    record = {
        "version": 2 if costs_entry(task.costs) or task.env_id != Scenario.env_id else 1,
        "env_id": task.env_id,
        **costs_entry(task.costs),
        "learner": _learner_name(learner),
        "settings": learner.settings,
        "env": dict(task.env_options),
        "scenarios": [scenario.name for scenario in task.scenarios],
        "seed": task.seed,
        "budget": task.steps,
        "steps": learner.steps,
        **entries_of(task.observation_space, task.action_space),
        "vehicle_capacity": task.vehicle_capacity,
    }
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    with new_folder(Path(path)) as folder:
        (folder / AGENT_FILE).write_text("{\n" + ",\n".join(lines) + "\n}\n")
        learner.save(folder, checkpoint=False)


def is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and not path.is_dir()


def agent_folder(source: str | os.PathLike[str], path: Path | None = None) -> Path:
    """`path` is where `source` leads as a path, if that does not start from here."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"agent: must be a name or a path, not {type(source).__name__}. Write a learner with "
            "save_agent, or a model of Stable-Baselines3 with model.save."
        )
    folder = path or Path(source)
    if means_builtin(source, pretrained_agents(), folder / AGENT_FILE):
        return PRETRAINED_FOLDER / source
    if not (folder / AGENT_FILE).is_file():
        models = sorted(folder.glob(f"models/*/*/*/{AGENT_FILE}"))
        advice = f"Try {models[0].parent}." if models else suggest(str(source), pretrained_agents())
        if is_zip(folder):
            advice = "A model.zip can be played, as with load_sb3_model, but not trained further."
        raise InputError(
            f"{folder}: not a pretrained agent, nor a folder with {AGENT_FILE}. {advice}"
        )
    return folder


@kept_random_state()
def load_agent(source: str | os.PathLike[str]) -> Learner:
    """A pretrained agent by name, or a saved one. The built-in learners unpickle nothing.

    Examples:
        >>> agent = load_agent("general")
        >>> env = gymnasium.make("bikeenv/OneStation-v0", **agent.env_options)
        >>> env.action_space.contains(agent(env.reset(seed=0)[0], env))
        True
    """
    folder = agent_folder(source)
    document = read_document(folder / AGENT_FILE)
    check_version(document, AGENT_VERSION)
    record = document.data
    try:
        task = Task(
            (),
            record["env"],
            record["seed"],
            record["budget"],
            *spaces_in(record),
            record["vehicle_capacity"],
            kind_of(record["env_id"]).env_id,
            as_costs(record.get("costs")),
        )
        learner: Learner = build(record["learner"], task, **record["settings"])
        learner.steps = record["steps"]
        learner.load(folder, checkpoint=False)
    except (KeyError, TypeError, ValueError, RuntimeError, OSError, EOFError, BadZipFile) as error:
        raise InputError(f"{folder}: this agent does not load: {error}") from error
    return learner


@kept_random_state()
def load_sb3_model(
    path: str | os.PathLike[str],
    scenario: AnyScenarioLike,
    *,
    env: Mapping[str, Any] | None = None,
    vec_normalize: str | os.PathLike[str] | None = None,
) -> "SB3Model":
    """The policy of a model of Stable-Baselines3 or sb3-contrib that `model.save` wrote.

    Stable-Baselines3 unpickles the file, which can run code. Name only files that you trust.

    Args:
        scenario: one that it was trained on. The action mode and lookahead follow from the two.
        env: the env options that it was trained with, where they cannot be worked out.
        vec_normalize: the file that `VecNormalize.save` wrote. It is looked for beside the
            model. Only its numbers are read, and none of its code runs.
    """
    from bikeenv_agents.learners.sb3_model import SB3Model

    return SB3Model(Path(path), load_scenario(scenario), env or {}, vec_normalize)
