"""The observation statistics in a VecNormalize file, read without running any of its code."""

import io
import pickle
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikeenv import InputError

_MAX_BYTES = 2**28
_ARRAY_PARTS = {"_reconstruct", "_frombuffer", "scalar", "ndarray", "dtype"}
_ARRAY_MODULES = re.compile(r"numpy(\._?core\.(multiarray|numeric))?")


class Normalisation(NamedTuple):
    mean: NDArray[np.float64]
    deviation: NDArray[np.float64]
    limit: float

    def __call__(self, observations: NDArray[np.float32]) -> NDArray[np.float32]:
        scaled = (observations - self.mean) / self.deviation
        return np.asarray(np.clip(scaled, -self.limit, self.limit), np.float32)


class _Inert:
    """Stands in for every class and function that a pickle names, but for numpy's arrays."""

    def __init__(self, *args: Any, **keywords: Any) -> None:
        self.state: Any = None

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _ArraysOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if _ARRAY_MODULES.fullmatch(module) and name in _ARRAY_PARTS:
            return super().find_class(module, name)
        return _Inert


def read_normalisation(path: Path) -> Normalisation | None:
    """None if it normalised only the rewards."""
    with path.open("rb") as stream:
        content = stream.read(_MAX_BYTES)
    try:
        state = _ArraysOnly(io.BytesIO(content)).load().state
        if not state["norm_obs"]:
            return None
        moments = state["obs_rms"].state
        deviation = np.sqrt(np.asarray(moments["var"], float) + state["epsilon"])
        return Normalisation(np.asarray(moments["mean"], float), deviation, state["clip_obs"])
    except Exception as error:  # A damaged pickle can raise anything.
        raise InputError(f"{path}: is not a file that VecNormalize.save wrote.") from error


def normalisation_files(model: Path) -> list[Path]:
    """The files that may be a model's: those named after it, or else those named after none.

    RL Zoo keeps its file in a folder beside the model, which is named after the env.
    """

    def owner(path: Path) -> str:
        return re.sub(r"vec[-_]?norm(ali[sz]e)?|stats|[\W_]", "", path.stem.lower())

    def is_one(path: Path) -> bool:
        with path.open("rb") as stream:
            return b"VecNormalize" in stream.read(200)

    beside = [p for p in sorted(model.parent.glob("*.pkl")) if p.is_file() and is_one(p)]
    below = sorted(model.parent.glob("bikeenv*/vecnormalize.pkl"))
    named = [path for path in beside if owner(path) == owner(model)]
    named += [path for path in below if path.parent.name == model.stem]
    others = {owner(path) for path in model.parent.glob("*.zip")}
    return named or [path for path in beside if owner(path) not in others] or below
