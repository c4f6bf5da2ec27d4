"""Turning users' values into checked ones."""

from difflib import get_close_matches
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError

# With at most MAX_EPOCHS epochs, no sum of such values overflows 64 bits.
MAX_VALUE = 10**9
MAX_EPOCHS = 10**8


def whole_number(field: str, value: Any, low: int = 0, high: int = MAX_VALUE) -> int:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | Real) or value != value:
        raise InputError(f"{field}: must be a whole number, not {value!r}.")
    number: Any = value
    if not low <= number <= high:
        raise InputError(f"{field}: must be from {low:,} to {high:,}, not {value}.")
    if number != int(number):
        raise InputError(f"{field}: must be a whole number, not {value}.")
    return int(number)


def real_number(field: str, value: Any, low: float, high: float) -> float:
    """A whole one comes back as an int, so that it is written without a point."""
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= number <= high:
        raise InputError(f"{field}: must be from {low:,.0f} to {high:,.0f}, not {value!r}.")
    return int(number) if float(number).is_integer() else float(number)


def holds_bool(values: Any) -> bool:
    """At any depth. numpy would quietly turn the True in [True, 2] into 1."""
    if isinstance(values, np.ndarray):
        return holds_bool(values.tolist()) if values.dtype == object else values.dtype == bool
    if isinstance(values, list | tuple):
        return not set(map(type, values)) <= {int, float} and any(map(holds_bool, values))
    return isinstance(values, bool | np.bool_)


def whole_array(
    field: str, values: Any, low: int = -MAX_VALUE, high: int = MAX_VALUE, ndim: int = 1
) -> NDArray[np.int64]:
    """A read-only copy of `values`. An error names the first entry that is not allowed."""
    expected = "a list" if ndim == 1 else "equally long lists"
    try:
        array = np.asarray(values)
    except ValueError:
        array = None
    if array is None or array.ndim != ndim:
        raise InputError(f"{field}: must be {expected} of whole numbers.")
    if array.size and (holds_bool(values) or not _all_whole(array, low, high)):
        for index, value in np.ndenumerate(np.asarray(values, dtype=object)):
            whole_number(f"{field}{list(index)}", value, low, high)
    checked = array.astype(np.int64, order="C")
    checked.flags.writeable = False
    return checked


def check_timezone(field: str, zone: str | None) -> None:
    try:
        if zone is not None:
            ZoneInfo(zone)
    except (LookupError, OSError, TypeError, ValueError):
        zones = sorted(available_timezones())
        close = [known for known in zones if str(zone).lower() in known.lower()]
        close = close or get_close_matches(str(zone), zones, n=1)
        fix = f"Did you mean {close[0]!r}?" if close else "Give one such as Europe/Oslo."
        raise InputError(f"{field}: {zone!r} is not a time zone. {fix}") from None


def _all_whole(array: NDArray[Any], low: int, high: int) -> bool:
    kind = array.dtype.kind
    if kind not in "iuf" or not low <= array.min().item() <= array.max().item() <= high:
        return False
    return kind != "f" or bool((array == np.rint(array)).all())
