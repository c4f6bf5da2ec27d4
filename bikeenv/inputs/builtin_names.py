"""Arguments that may be a built-in name or a path."""

import warnings
from collections.abc import Collection
from pathlib import Path


def means_builtin(argument: object, builtins: Collection[str], *users_files: Path) -> bool:
    """Whether an argument means the built-in thing of that name. It does not if any of
    `users_files` exists, so that no name which a release adds can hide what a user has."""
    if not isinstance(argument, str) or argument not in builtins:
        return False
    for path in filter(Path.is_file, users_files):
        warnings.warn(
            f"{argument}: is also a built-in name, but your own {path} is taken. Rename it to use "
            "the built-in one.",
            stacklevel=1,
        )
        return False
    return True
