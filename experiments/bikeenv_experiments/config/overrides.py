"""Changing one setting of a config by its dotted key, as `--set` and sweeps do."""

from pathlib import Path
from typing import Any

from bikeenv import InputError
from bikeenv.errors import suggest
from bikeenv.inputs.yaml_json import MAX_DEPTH, parse_yaml, spelling

# In these lists a bare word stands for an entry with this one key.
SHORTHANDS = {"scenarios": "source", "policies": "name"}
# Groups of settings that the entries of a list may give for themselves.
INHERITED = {
    "env": "policies",
    "training": "policies",
    "evaluation": "scenarios",
    "costs": "scenarios",
}


def parse_assignment(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write KEY=VALUE, as in training.steps=100000.")
    return key.strip(), parse_yaml(value, f"--set {key}").data


def expanded(data: dict[str, Any]) -> dict[str, Any]:
    """A copy of a config, with its shorthands written out."""
    data = _copy(data)
    for key, field in SHORTHANDS.items():
        if data.get(key) is not None:
            entries = data[key] if isinstance(data[key], list) else [data[key]]
            data[key] = [e if isinstance(e, dict) else {field: e} for e in entries]
    return data


def _copy(value: Any) -> Any:
    # Not deepcopy, which would keep YAML aliases tied together and copy whole scenarios.
    if isinstance(value, dict):
        return {key: _copy(item) for key, item in value.items()}
    return [_copy(item) for item in value] if isinstance(value, list | tuple | range) else value


def overridden(data: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy of `data` with `key` set. A list's entries go by label, name, position or `*`."""
    data, parts = expanded(data), key.split(".", 1 if key.startswith("sweep.") else -1)
    if len(parts) > MAX_DEPTH:
        raise InputError(f"{key:.60}...: a key can have at most {MAX_DEPTH} parts.")
    if isinstance(data.get("sweep"), dict):
        data["sweep"].pop(key, None)
    _assign(data, parts, value, key)
    if parts[0] in INHERITED:
        names = parts[1:2] or (list(value) if isinstance(value, dict) else [])
        for entry in data.get(INHERITED[parts[0]]) or ():
            for name in names:
                if isinstance(entry.get(parts[0]), dict):
                    entry[parts[0]].pop(name, None)
    return expanded(data)


def _assign(node: Any, parts: list[str], value: Any, key: str) -> None:
    part, *rest = parts
    if not isinstance(node, dict | list):
        raise InputError(f"{key}: {node!r} is a single value, and has no {part!r}.")
    places: list[Any] = [part] if isinstance(node, dict) else _positions(node, part, key)
    for place in places:
        if not rest:
            node[place] = _copy(value)
            continue
        if isinstance(node, dict) and node.get(place) is None:
            node[place] = {}
        _assign(node[place], rest, value, key)


def _names(entry: dict[str, Any]) -> list[str]:
    names = [str(spelling(entry[field])) for field in ("label", "name") if field in entry]
    files = [entry[field] for field in ("source", "agent") if isinstance(entry.get(field), str)]
    return names + [Path(file).stem for file in files]


def _positions(entries: list[Any], part: str, key: str) -> list[int]:
    if part == "*":
        return list(range(len(entries)))
    names = [_names(entry) if isinstance(entry, dict) else [] for entry in entries]
    if found := [i for i, aliases in enumerate(names) if part in aliases]:
        return found
    if part.isdecimal() and int(part) < len(entries):
        return [int(part)]
    known = [
        aliases[0] if aliases and "." not in aliases[0] else str(i)
        for i, aliases in enumerate(names)
    ]
    raise InputError(f"{key}: the list has no {part!r}. {suggest(part, [*known, '*'])}")
