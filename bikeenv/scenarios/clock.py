"""Clock times, as people write them. Epoch 0 starts at midnight."""

import re

from bikeenv.errors import InputError


def clock_label(minutes: int) -> str:
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def clock_minutes(field: str, text: str) -> int:
    if not (clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)(:00)?", str(text).strip())):
        raise InputError(f"{field}: write a 24-hour time as 17:00, not {text!r}.")
    return 60 * int(clock[1]) + int(clock[2])


def working_epochs(hours: str | None, epoch_minutes: int | None, epochs: int) -> list[int]:
    """The epochs that start within hours such as "06:00-20:00", or all epochs without any.

    The end is not included. Hours such as "22:00-06:00" run through midnight.
    """
    if hours is None:
        return list(range(epochs))
    if epoch_minutes is None:
        raise InputError("hours: this source has no clock. Give it epoch_minutes.")
    ends = [end.strip() for end in re.split(r"[-\u2013]", str(hours))]
    if len(ends) != 2:
        raise InputError(f"hours: write them as 06:00-20:00, not {hours!r}.")
    first, last = (clock_minutes("hours", f"{e}:00" if e.isdecimal() else e) for e in ends)
    day = 24 * 60
    if max(first, last) > day or first == last:
        raise InputError(f"hours: give two different times from 00:00 to 24:00, not {hours!r}.")
    length = (last - first) % day or day
    found = [e for e in range(epochs) if (e * epoch_minutes - first) % day < length]
    if not found:
        raise InputError(f"hours: no epoch of this source starts within {hours}.")
    return found
