"""Loading the zip of any algorithm of Stable-Baselines3 or sb3-contrib."""

import base64
import io
import json
import pickle
import sys
import zipfile
from pathlib import Path
from typing import Any

from sb3_contrib import ARS, QRDQN, TQC, TRPO, CrossQ, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3

from bikeenv import InputError
from bikeenv.inputs.import_graph import source_file
from bikeenv.inputs.opened_files import OWN_PACKAGES, is_installed
from bikeenv.inputs.schema import import_named

# A zip does not name its algorithm. Its policy's class tells, or else a setting that only one has.
# DDPG is a TD3 with other settings.
_ALGORITHMS: dict[Any, str | None] = {
    **dict.fromkeys([MaskablePPO, RecurrentPPO, ARS, QRDQN, TQC, CrossQ, SAC, TD3, DQN]),
    TRPO: "cg_damping",
    PPO: "clip_range",
    A2C: None,
}
# Playing needs none of these, and a schedule that another Python pickled may not load.
_UNUSED: dict[str, Any] = {
    **dict.fromkeys(["learning_rate", "clip_range", "delta_std"], 0.0),
    **dict.fromkeys(["lr_schedule", "exploration_schedule", "delta_std_schedule"], lambda _: 0.0),
    **dict.fromkeys(["clip_range_vf", "action_noise", "replay_buffer_class"]),
    "replay_buffer_kwargs": {},
    "buffer_size": 1,
}


class _WithUserCode(pickle.Unpickler):
    """Imports the user's modules as a config's are imported, and notes their import paths."""

    def __init__(self, text: str, beside: Path, import_paths: set[str]) -> None:
        super().__init__(io.BytesIO(base64.b64decode(text)))
        self._beside, self._import_paths = beside, import_paths

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("cloudpickle") and name == "subimport":
            return self._module  # A function from a script refers to a whole module like this.
        self._module(module)
        return super().find_class(module, name)

    def _module(self, name: str) -> Any:
        top = name.partition(".")[0]
        if top not in (*sys.stdlib_module_names, *OWN_PACKAGES, "__main__"):
            file = source_file(name)
            if file is None or not is_installed(file):
                import_named(path := f"{name}:__name__", self._beside)
                self._import_paths.add(path)
        __import__(name)
        return sys.modules[name]


def load_zip(path: Path) -> tuple[Any, list[str]]:
    """The model, and the import paths of the user's modules that it needs."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        data["policy_class"][":serialized:"]
    except FileNotFoundError:
        raise InputError(f"{path}: does not exist.") from None
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError):
        raise InputError(f"{path}: is not a model that Stable-Baselines3 saved.") from None
    import_paths: set[str] = set()
    try:
        objects = {
            key: _WithUserCode(data[key][":serialized:"], path.parent, import_paths).load()
            for key in ("policy_class", "policy_kwargs", "observation_space", "action_space")
            if ":serialized:" in data.get(key, ())
        }
        algorithm = _algorithm(objects["policy_class"], data)
        model = algorithm.load(path, device="cpu", custom_objects=_UNUSED | objects)
    except Exception as error:  # Unpickling can raise anything.
        raise InputError(f"{path}: does not load: {error}") from error
    return model, sorted(import_paths)


def _algorithm(policy: type, data: dict[str, Any]) -> Any:
    for algorithm, setting in _ALGORITHMS.items():
        usual = tuple(algorithm.policy_aliases.values())
        if issubclass(policy, usual) and (setting is None or setting in data):
            return algorithm
    raise InputError(
        f"its {policy.__name__} is of no algorithm of Stable-Baselines3 or sb3-contrib. Load it "
        "yourself, and give the model to bikeenv_experiments.evaluate."
    )
