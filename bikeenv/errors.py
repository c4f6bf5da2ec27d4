"""The errors that bad input raises, and help with wording them."""

from collections.abc import Iterable
from difflib import get_close_matches

from gymnasium.error import ResetNeeded


class InputError(ValueError):
    """Bad input. The message is for the user: it names the place, the cause and the fix."""


class ResetNeededError(ResetNeeded, RuntimeError):
    """An env was used before its first reset, or stepped after the end of its episode."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or else lists them."""
    options = list(known)
    if close := get_close_matches(word.lower(), options, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(options)}."


def check_choice(field: str, value: object, known: Iterable[str]) -> None:
    options = list(known)
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{field}: {value!r} is not known. {suggest(str(value), options)}")
