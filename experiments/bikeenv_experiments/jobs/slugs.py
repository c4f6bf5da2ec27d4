"""File names for users' labels: harmless, and distinct on any file system."""

import re

_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


class Slugs:
    def __init__(self, *taken: str) -> None:
        self._taken = set(taken)

    def new(self, label: str) -> str:
        stem = slug = re.sub(r"[^a-z0-9]+", "-", label.lower()).strip("-")[:60] or "unnamed"
        number = 1
        while slug in self._taken or _RESERVED_ON_WINDOWS.fullmatch(slug):
            number += 1
            slug = f"{stem}-{number}"
        self._taken.add(slug)
        return slug
