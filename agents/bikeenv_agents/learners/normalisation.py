"""The observation statistics of a VecNormalize. Its file is read without running any code."""

import io
import pickle
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikeenv import InputError

_MAX_BYTES = 2**28
_ARRAY_PARTS = {"_reconstruct", "_frombuffer", "scalar", "ndarray", "dtype"}
_ARRAY_MODULES = re.compile(r"numpy(\._?core\.(multiarray|numeric))?")


def _parts(whole: Any) -> Mapping[Any, Any]:
    """Of a Dict by their keys, and anything else under None."""
    return whole if isinstance(whole, Mapping) else {None: whole}


class Normalisation(NamedTuple):
    """Means and deviations by the keys of `_parts`. A Dict may have parts that are not scaled."""

    means: dict[str | None, NDArray[np.float64]]
    deviations: dict[str | None, NDArray[np.float64]]
    limit: float

    @classmethod
    def of(cls, state: Mapping[str, Any]) -> "Normalisation | None":
        """From the attributes of a VecNormalize. None if it normalised only the rewards."""
        if not state["norm_obs"]:
            return None
        parts = _parts(state["obs_rms"]).items()
        means = {key: np.array(moment.mean, float) for key, moment in parts}
        deviations = {
            key: np.sqrt(np.array(moment.var, float) + state["epsilon"]) for key, moment in parts
        }
        return cls(means, deviations, state["clip_obs"])

    def fits(self, space: Any) -> bool:
        shapes = {key: part.shape for key, part in _parts(space).items()}
        return all(shapes.get(key) == mean.shape for key, mean in self.means.items())

    def __call__(self, observations: Any) -> Any:
        parts = dict(_parts(observations))
        for key, mean in self.means.items():
            scaled = (parts[key] - mean) / self.deviations[key]
            parts[key] = np.clip(scaled, -self.limit, self.limit).astype(np.float32)
        return parts.get(None, parts)


def was_normalised(model: Any) -> bool | None:
    """Whether a model's last observations show a VecNormalize; None if they cannot tell."""
    seen, given = (vars(model).get(name) for name in ("_last_obs", "_last_original_obs"))
    if given is None:
        return None if seen is None else False
    # Only VecNormalize makes an on-policy model keep the env's own observation too.
    on_policy = not hasattr(model, "buffer_size")
    if seen is None:  # It was loaded and saved again.
        return on_policy or None
    kept, spaces = [], _parts(model.observation_space)
    for key, part in _parts(seen).items():
        # The two may be of different steps, but some features never change.
        scaled, space = _parts(given).get(key, np.zeros(0)), spaces[key]
        kept.append(scaled.shape == part.shape and bool(((scaled == part) & (scaled != 0)).any()))
        if not kept[-1] and hasattr(space, "low") and (part < space.low).any():
            return True
    return False if all(kept) else (on_policy and not any(kept)) or None


class _Inert:
    """Stands in for every class and function that a pickle names, but for numpy's arrays."""

    def __init__(self, *args: Any, **keywords: Any) -> None:
        pass

    def __setitem__(self, key: Any, value: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):
            vars(self).update(state)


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
        return Normalisation.of(vars(_ArraysOnly(io.BytesIO(content)).load()))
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
