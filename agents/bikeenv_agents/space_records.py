"""The spaces of a saved agent, as the entries of its agent.json."""

from typing import Any

import numpy as np
from gymnasium import spaces

from bikeenv import InputError

_CONTINUOUS = spaces.Box(-1, 1, (1,), np.float32)


def entries_of(observations: spaces.Space[Any], actions: spaces.Space[Any]) -> dict[str, Any]:
    """Versions 1 and 2 can say only a flat Box and one number. Other spaces need version 3."""
    flat = isinstance(observations, spaces.Box) and len(observations.shape) == 1
    count = int(actions.n) if isinstance(actions, spaces.Discrete) and not actions.start else None
    if not flat or not (count or actions == _CONTINUOUS):
        return {"version": 3, "observations": _record(observations), "actions": _record(actions)}
    bounds = {f"observation_{end}": getattr(observations, end).tolist() for end in ("low", "high")}
    return bounds | {"discrete_actions": count}


def spaces_in(entries: dict[str, Any]) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
    if "observations" in entries:
        return _space(entries["observations"]), _space(entries["actions"])
    low, high = np.array([entries["observation_low"], entries["observation_high"]], np.float32)
    count = entries["discrete_actions"]
    return spaces.Box(low, high), spaces.Discrete(count) if count else spaces.Box(-1, 1, (1,))


def _record(space: spaces.Space[Any]) -> dict[str, Any]:
    match space:
        case spaces.Box():
            bounds = {"low": _without_repeats(space.low), "high": _without_repeats(space.high)}
            return {"type": "Box", "shape": space.shape, "dtype": str(space.dtype), **bounds}
        case spaces.Discrete():
            return {"type": "Discrete", "n": int(space.n), "start": int(space.start)}
        case spaces.MultiDiscrete():
            nvec, start = space.nvec.tolist(), space.start.tolist()
            return {"type": "MultiDiscrete", "nvec": nvec, "start": start}
        case spaces.Dict():
            return {"type": "Dict", "spaces": {key: _record(part) for key, part in space.items()}}
    raise InputError(f"An agent with the space {space} cannot be saved.")


def _without_repeats(bounds: Any) -> Any:
    while bounds.ndim and (bounds == bounds[0]).all():
        bounds = bounds[0]
    return bounds.tolist()


def _space(record: dict[str, Any]) -> spaces.Space[Any]:
    match record["type"]:
        case "Box":
            low = np.full(record["shape"], record["low"], record["dtype"])
            high = np.full(record["shape"], record["high"], record["dtype"])
            return spaces.Box(low, high, dtype=low.dtype.type)
        case "Discrete":
            return spaces.Discrete(record["n"], start=record["start"])
        case "MultiDiscrete":
            return spaces.MultiDiscrete(record["nvec"], start=record["start"])
        case "Dict":
            return spaces.Dict({key: _space(part) for key, part in record["spaces"].items()})
    raise ValueError(f"the space {record['type']!r} is not known")
