"""Importing the user's modules as they are on disk now, even in a process that has run before."""

import sys
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module, invalidate_caches
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType

from bikeenv.inputs.import_graph import Source, import_graph
from bikeenv.inputs.opened_files import Opened, file_digest, is_installed, watching_files

_STARTED = time.time()


@dataclass
class Loaded:
    """What this process has in memory for a module that an import path names.

    Attributes:
        sources: the module itself, and the user's modules that it imports.
        files: those that it has read so far, since it may have kept what they held.
        named: those of the files that a policy's settings named.
    """

    spec: object
    sources: dict[str, Source]
    files: Opened = field(default_factory=Opened)
    named: set[Path] = field(default_factory=set)


_roots: dict[str, Loaded] = {}
# The digest that each module had when it was imported. A reload by the user gives it a new spec.
_imported: dict[str, tuple[object, str]] = {}


def import_current(name: str) -> ModuleType:
    """As `import_module`, but anew if the module, or something that it has read, has changed."""
    with watching_files(None):
        if name == "__main__":  # A running script cannot be imported again.
            if name not in _roots:
                _roots[name] = Loaded(None, import_graph(name))
            return sys.modules[name]
        if not (graph := import_graph(name)):
            _roots.pop(name, None)  # A module of this name may once have had a file.
            return import_module(name)
        known = _roots.get(name)
        if known and known.spec is not _spec_in_memory(name):
            known = None
        if _forget_changed(name, graph, known):
            known = None
        files = known.files if known else Opened()
        for source in (graph[other] for other in graph if other not in sys.modules):
            if _compiled_before_edit(source.path) and not is_installed(source.path):
                # Python would trust it after an edit of the same length in the same second.
                with suppress(OSError):
                    Path(cache_from_source(str(source.path))).unlink()
        with watching_files(files):
            module = import_module(name)
        _roots[name] = Loaded(module.__spec__, graph, files, known.named if known else set())
        _imported.update({n: (_spec_in_memory(n), source.digest) for n, source in graph.items()})
        return module


def loaded(name: str) -> Loaded | None:
    """What `import_current` last gave for a module; None if it is not the user's."""
    return _roots.get(name)


def _spec_in_memory(name: str) -> object:
    return getattr(sys.modules.get(name), "__spec__", None)


def _forget_changed(root: str, graph: dict[str, Source], known: Loaded | None) -> bool:
    """Drop the modules that are out of date, and those that import them."""
    before = known.sources if known else {}
    stale = {
        name
        for name, source in graph.items()
        if _is_outdated(name, source) or before.get(name, source).digest != source.digest
    }
    causes = [graph[name].path for name in sorted(stale)]
    read = known.files.inputs() if known else {}
    if changed := [path for path, digest in read.items() if file_digest(path) != digest]:
        stale, causes = set(graph), causes + changed
    if not stale:
        return False
    while more := {name for name in graph.keys() - stale if graph[name].imports & stale}:
        stale |= more
    stale |= {name for name in graph for top in stale if name.startswith(f"{top}.")}
    warnings.warn(f"{causes[0]} has changed, so {root} is imported anew.", stacklevel=1)
    for name in stale - {"__main__"}:
        parent, _, last = name.rpartition(".")
        if sys.modules.pop(name, None) and parent in sys.modules and parent not in stale:
            vars(sys.modules[parent]).pop(last, None)  # `from parent import last` would find it.
    invalidate_caches()
    return True


def _is_outdated(name: str, source: Source) -> bool:
    if name not in sys.modules or name == "__main__":
        return False
    spec, digest = _imported.get(name, (None, None))
    if spec is not None and spec is _spec_in_memory(name):
        return digest != source.digest
    # Someone else imported it, and only the time of its compiled file tells when.
    return source.path.stat().st_mtime > _STARTED and _compiled_before_edit(source.path)


def _compiled_before_edit(path: Path) -> bool:
    """True also where there is no compiled file to show otherwise."""
    compiled = Path(cache_from_source(str(path)))
    return not compiled.exists() or compiled.stat().st_mtime_ns < path.stat().st_mtime_ns
