"""The user's modules that a module imports, found from their source without running any."""

import ast
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from bikeenv.inputs.opened_files import OWN_PACKAGES, file_digest, is_installed


class Source(NamedTuple):
    path: Path
    digest: str
    imports: frozenset[str]


def import_graph(root: str) -> dict[str, Source]:
    """`root`, the modules of its package that it needs, and all others that are not installed."""
    graph: dict[str, Source] = {}
    waiting, seen = list(_with_parents(root)), set[str]()
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in seen or top in OWN_PACKAGES:
            continue
        seen.add(name)
        path = source_file(name)
        if path is None or (is_installed(path) and top != root.partition(".")[0]):
            continue
        if digest := file_digest(path):
            package = name if path.stem == "__init__" else name.rpartition(".")[0]
            graph[name] = Source(path, digest, _imports(path, digest, package))
            waiting += graph[name].imports
    return graph


def source_file(name: str) -> Path | None:
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        spec = _spec(name)
        file = spec.origin if spec and spec.has_location else None
    return Path(file) if file else None


def _spec(name: str) -> ModuleSpec | None:
    """`find_spec` alone would run the packages above a module."""
    parent, _, last = name.rpartition(".")
    with suppress(ImportError, ValueError):
        if not parent:
            return find_spec(name)
        if (above := _spec(parent)) and above.submodule_search_locations:
            return PathFinder.find_spec(last, list(above.submodule_search_locations))
    return None


def _with_parents(name: str) -> Iterator[str]:
    while name:
        yield name
        name = name.rpartition(".")[0]


@lru_cache(maxsize=4096)
def _imports(path: Path, digest: str, package: str) -> frozenset[str]:
    """Every name that may be a module, also where it is imported inside a function."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # A compiled module, or one whose import will say more.
        return frozenset()
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = resolve_name("." * node.level + (node.module or ""), package)
                names += [f"{base}.{alias.name}" for alias in node.names]
    return frozenset(parent for name in names for parent in _with_parents(name))
