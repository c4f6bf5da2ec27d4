"""Noticing which of the user's files a piece of code reads, and what they hold."""

import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

OWN_PACKAGES = ("bikeenv", "bikeenv_agents", "bikeenv_experiments")
_SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}
# Modules are followed by their names, and the others are compiled from them.
_CODE_SUFFIXES = (".py", ".pyc", ".nbi", ".nbc")


@dataclass
class Opened:
    """Attributes:
    read: the digest of each file when it was first read, by its path as the code gave it.
    written: the absolute paths of the files that were opened for writing.
    """

    read: dict[Path, str] = field(default_factory=dict)
    written: set[Path] = field(default_factory=set)

    def note(self, path: Path) -> None:
        wanted = path not in self.read and path.suffix not in _CODE_SUFFIXES
        if wanted and not is_installed(path) and (digest := file_digest(path)):
            self.read[path] = digest

    def inputs(self) -> dict[Path, str]:
        """A file that the code also writes, such as its log, is not an input."""
        return {path: d for path, d in self.read.items() if path.absolute() not in self.written}


_watching: ContextVar[Opened | None] = ContextVar("watching", default=None)


@contextmanager
def watching_files(opened: Opened | None) -> Iterator[None]:
    """Record in `opened` what this thread opens through Python. None pauses the recording."""
    if opened:
        _listen()
    token = _watching.set(opened)
    try:
        yield
    finally:
        _watching.reset(token)


@cache
def _listen() -> None:
    # Python cannot remove an audit hook, so this one does nothing outside `watching_files`.
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "os.rename") or not (opened := _watching.get()):
        return
    name = arguments[event == "os.rename"]
    if isinstance(name, str | bytes | os.PathLike):
        path = Path(os.fsdecode(name))
        if event == "os.rename" or arguments[2] & (os.O_WRONLY | os.O_RDWR):
            opened.written.add(path.absolute())
        else:
            with watching_files(None):
                opened.note(path)


def is_installed(path: Path) -> bool:
    """Whether a file belongs to the system, to Python, to a library or to bikeenv itself."""
    path = path.absolute()
    packages = [
        folder for n in OWN_PACKAGES for folder in getattr(sys.modules.get(n), "__path__", ())
    ]
    folders = (*_SYSTEM_FOLDERS, sysconfig.get_path("stdlib"), *packages)
    return bool(_LIBRARY_FOLDERS & set(path.parts)) or any(map(path.is_relative_to, folders))


def file_digest(path: Path) -> str | None:
    """Its SHA-256, or None if it is not a file that can be read."""
    try:
        if not path.is_file():
            return None
        stat = path.stat()
        return _digest(path.absolute(), (stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    except (OSError, ValueError):
        return None


@lru_cache(maxsize=4096)
def _digest(path: Path, version: tuple[int, ...]) -> str:
    with watching_files(None), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
