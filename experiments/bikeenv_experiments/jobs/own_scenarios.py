"""The scenarios that an agent was trained on, as far as it or its run folder tells."""

from typing import Any

from bikeenv import InputError
from bikeenv.inputs.yaml_json import read_document
from bikeenv.scenarios.formats import builtin_file
from bikeenv_agents import Learner, Policy
from bikeenv_agents.any_agent import Agent
from bikeenv_agents.storage import AGENT_FILE, PRETRAINED_FOLDER
from bikeenv_agents.wrapping import training_batch
from bikeenv_experiments.jobs.bundles import inside
from bikeenv_experiments.jobs.run_folder import MANIFEST, RunFolder


def own_scenarios(agent: Agent) -> list[dict[str, Any]]:
    """As a config's entries. A policy that was not trained gets caltrain."""
    source = agent.source
    if agent.form == "zip":
        raise InputError(
            f"{agent.name}: does not say what it was trained on. Give that with --scenario."
        )
    if agent.form == "folder":
        return _of_folder(agent)
    if isinstance(source, Learner):
        if not source.task.scenarios:
            raise InputError("scenario: a loaded agent does not hold its own. Give one.")
        return [{"source": source.task.scenarios[0]}]
    if hasattr(source, "predict") and not isinstance(source, Policy | type):
        if (batch := training_batch(source)) is None:
            raise InputError("scenario: this model does not hold its own. Give one.")
        return [{"source": batch.scenario}]
    return [{"source": "caltrain"}]


def _of_folder(agent: Agent) -> list[dict[str, Any]]:
    folder = agent.source.resolve()
    if len(folder.parents) > 3 and (folder.parents[3] / MANIFEST).is_file():
        run = RunFolder(folder.parents[3])
        jobs = run.manifest()["jobs"]
        names = list(dict.fromkeys(name for job in jobs for name in job["scenarios"]))
        entries = read_document(run.path / "config.yaml").data["scenarios"]
        for job in jobs:
            if run.model(job["key"]) == folder:
                used = [entries[names.index(name)] for name in job["scenarios"]]
                return [entry | {"source": inside(run.path, entry["source"])} for entry in used]
    names = read_document(folder / AGENT_FILE).data.get("scenarios", ())
    # Anyone else's scenario may have a built-in name, and yet differ.
    if folder.parent == PRETRAINED_FOLDER.resolve():
        files = [builtin_file(name, folder) for name in names]
        if all(files):
            return [{"source": file} for file in files]
    raise InputError(f"{agent.name}: its own scenario is not at hand. Give one with --scenario.")
