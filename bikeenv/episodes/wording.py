"""Pieces of the sentences that describe a scenario."""

import re
from collections.abc import Sequence

# Control codes, marks that turn text around, and what XML forbids.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(name: str) -> str:
    """A name from a file, as one line that a terminal or a drawing takes for text."""
    return _UNSAFE.sub(" ", name)


def span(values: Sequence[int]) -> str:
    low, high = min(values, default=0), max(values, default=0)
    return str(low) if low == high else f"{low} to {high}"


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
