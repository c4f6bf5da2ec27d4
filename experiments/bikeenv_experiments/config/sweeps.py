"""Writing a sweep out as plain lists of scenarios and policies."""

import json
import math
from dataclasses import dataclass
from itertools import product
from typing import Any

from bikeenv import InputError
from bikeenv.inputs.schema import validate
from bikeenv.inputs.yaml_json import Document, count_values, plain, spelling
from bikeenv_agents.registry import is_learner
from bikeenv_experiments.config.overrides import INHERITED, overridden
from bikeenv_experiments.config.settings import Config, ConfigFile

MAX_COMBINATIONS = 1000
MAX_SWEPT_VALUES = 2 * 10**6
_OF_THE_WHOLE_CONFIG = ("version", "name", "description", "data", "seeds", "folds", "sweep")


@dataclass(frozen=True)
class Variant:
    """An entry of `scenarios` or `policies` under one combination of the swept values.

    Attributes:
        position: in the config's list.
        entry: with the settings that it inherits filled in.
        swept: the keys that differ between its variants, each with its value as text.
    """

    position: int
    entry: Any
    swept: dict[str, str]

    def label(self, name: str) -> str:
        """`name`, with each swept value under the shortest key that tells it apart."""
        ends = [key.split(".")[-1] for key in self.swept]
        keys = ends if len(set(ends)) == len(ends) else list(self.swept)
        values = [f"{key}={value}" for key, value in zip(keys, self.swept.values(), strict=True)]
        return f"{name} ({', '.join(values)})" if values else name


def variants(file: ConfigFile, kind: str) -> list[Variant]:
    """The variants of "scenarios" or of "policies"."""
    sweep = _checked_sweep(file)
    grid = {
        point: _entries(_config_at(file, point), kind)
        for point in product(*(range(len(values)) for values in sweep.values()))
    }
    found = []
    for position in range(len(getattr(file.config, kind))):
        entries = {point: row[position] for point, row in grid.items()}
        matters = [
            any(entries[p] != entries[*p[:axis], 0, *p[axis + 1 :]] for p in grid)
            for axis in range(len(sweep))
        ]
        for point, entry in entries.items():
            if all(m or i == 0 for i, m in zip(point, matters, strict=True)):
                axes = zip(sweep.items(), point, matters, strict=True)
                swept = {key: _text(values[i]) for (key, values), i, m in axes if m}
                found.append(Variant(position, entry, swept))
    return found


def check_sweep_matters(file: ConfigFile, found: list[Variant]) -> None:
    for key, values in file.config.sweep.items():
        if len(values) > 1 and not any(key in variant.swept for variant in found):
            message = "changes nothing here. `env` and `training` apply to learners only."
            raise file.document.error(("sweep", key), message)


def _checked_sweep(file: ConfigFile) -> dict[str, list[Any]]:
    sweep = file.config.sweep
    for key in sweep:
        if key in ("seeds", "scenarios", "policies"):
            raise file.document.error(("sweep", key), f"list the values under `{key}` itself.")
        if key.split(".")[0] in _OF_THE_WHOLE_CONFIG:
            raise file.document.error(("sweep", key), "is not a scenario's or policy's setting.")
    if (combinations := math.prod(map(len, sweep.values()))) > MAX_COMBINATIONS:
        raise file.document.error(("sweep",), f"over {MAX_COMBINATIONS:,} combinations. Split it.")
    size = count_values(_unswept(file)) + sum(max(map(count_values, v)) for v in sweep.values())
    if combinations > 1 and combinations * size > MAX_SWEPT_VALUES:
        raise file.document.error(
            ("sweep",),
            f"{combinations:,} copies of a config of {size:,} values come to over "
            f"{MAX_SWEPT_VALUES:,}. Split the sweep, or move long lists into a scenario file.",
        )
    return sweep


def _unswept(file: ConfigFile) -> dict[str, Any]:
    return {key: value for key, value in file.document.data.items() if key != "sweep"}


def _config_at(file: ConfigFile, point: tuple[int, ...]) -> Config:
    data = _unswept(file)
    for (key, values), i in zip(file.config.sweep.items(), point, strict=True):
        try:
            data = overridden(data, key, values[i])
        except InputError as error:
            raise file.document.error(("sweep",), str(error)) from None
    return validate(Config, Document(None, f"{file.document.source}, under its sweep"), data)


def _entries(config: Config, kind: str) -> list[Any]:
    entries = []
    for entry in getattr(config, kind):
        # Only learners train, and only they act on what the env shows.
        if kind == "scenarios" or (entry.name and is_learner(entry.name)):
            for group in (group for group, owner in INHERITED.items() if owner == kind):
                own = getattr(entry, group).model_dump(exclude_unset=True)
                inherited = getattr(config, group).model_copy(update=own)
                entry = entry.model_copy(update={group: inherited})
        entries.append(entry)
    return entries


def _text(value: Any) -> str:
    return json.dumps(plain(value)) if isinstance(value, list | dict) else str(spelling(value))
