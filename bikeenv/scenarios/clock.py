"""Clock times, as people write them. Epoch 0 starts at midnight."""

import re

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number


def clock_label(minutes: int) -> str:
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def clock_minutes(field: str, text: str) -> int:
    if not (clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)(:00)?", str(text).strip())):
        raise InputError(f"{field}: write a 24-hour time as 17:00, not {text!r}.")
    return 60 * int(clock[1]) + int(clock[2])


def clock_span(field: str, text: str) -> tuple[int, int]:
    """The minutes of both ends of hours such as "06:00-20:00" or "6-20"."""
    ends = [end.strip() for end in re.split(r"[-\u2013]", str(text))]
    if len(ends) != 2:
        raise InputError(f"{field}: write the hours as 06:00-20:00, not {text!r}.")
    first, last = (clock_minutes(field, f"{e}:00" if e.isdecimal() else e) for e in ends)
    return first, last


def working_epochs(hours: str | None, epoch_minutes: int | None, epochs: int) -> list[int]:
    """The epochs that start within hours such as "06:00-20:00", or all epochs without any.

    The end is not included. Hours such as "22:00-06:00" run through midnight.
    """
    if hours is None:
        return list(range(epochs))
    if epoch_minutes is None:
        raise InputError("hours: this source has no clock. Give it epoch_minutes.")
    first, last = clock_span("hours", hours)
    day = 24 * 60
    if max(first, last) > day or first == last:
        raise InputError(f"hours: give two different times from 00:00 to 24:00, not {hours!r}.")
    length = (last - first) % day or day
    found = [e for e in range(epochs) if (e * epoch_minutes - first) % day < length]
    if not found:
        raise InputError(f"hours: no epoch of this source starts within {hours}.")
    return found


def gap_in_epochs(min_gap: int | None, epoch_minutes: int | None) -> int:
    """How many epochs apart two visits must be, if `min_gap` minutes lie between them."""
    if min_gap is None:
        return 1
    if epoch_minutes is None:
        raise InputError("min_gap: this source has no clock. Give it epoch_minutes.")
    return max(1, -(-whole_number("min_gap", min_gap, 0, 24 * 60) // epoch_minutes))


def spread_out(epochs: list[int], gap: int, visits: int | None = None) -> list[int]:
    """So many of these epochs, at least `gap` apart and evenly spread; by default all that fit."""
    fitting: list[int] = []
    for epoch in epochs:
        if not fitting or epoch >= fitting[-1] + gap:
            fitting.append(epoch)
    count = len(fitting) if visits is None else whole_number("visits", visits, 0)
    if count > len(fitting):
        raise InputError(
            f"visits: only {len(fitting)} fit into these hours with this gap, not {count}."
        )
    return [fitting[i * len(fitting) // count] for i in range(count)]
