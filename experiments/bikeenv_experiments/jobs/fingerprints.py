"""Digests of the user's code and files that a job uses, taken in the process that uses them."""

import hashlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, TypeAlias

from bikeenv import InputError
from bikeenv.inputs.opened_files import Opened, file_digest, watching_files
from bikeenv.inputs.schema import import_named
from bikeenv.inputs.user_code import loaded
from bikeenv.inputs.yaml_json import texts_in

# Digests by "module:NAME", "definition:IMPORT_PATH", "file:PATH" or "beside MODULE:PATH".
Fingerprints: TypeAlias = dict[str, str]


def code_fingerprints(import_paths: Sequence[str]) -> Fingerprints:
    """Of the code that these import paths give in this process."""
    found: Fingerprints = {}
    for path in import_paths:
        target, module = import_named(path), path.partition(":")[0]
        if (record := loaded(module)) and record.sources:
            found |= {f"module:{name}": source.digest for name, source in record.sources.items()}
        else:  # Typed in a notebook or at a prompt, so it has no file.
            text = repr(_definition(target, module, set()))
            found[f"definition:{path}"] = hashlib.sha256(text.encode()).hexdigest()
    return found


@contextmanager
def recording(
    import_paths: Sequence[str], settings: dict[str, Any], scratch: Path, into: Fingerprints
) -> Iterator[None]:
    """Add to `into` the code, the files that `settings` name, and those that the block reads."""
    if not import_paths:
        yield
        return
    into |= code_fingerprints(import_paths)
    opened = Opened()
    for text in texts_in(settings):
        opened.note(Path(text))
    named = set(opened.read)
    modules = [path.partition(":")[0] for path in import_paths]
    records = [record for record in map(loaded, modules) if record]
    try:
        with watching_files(opened):
            yield
    finally:
        opened.read = {p: d for p, d in opened.read.items() if not p.is_relative_to(scratch)}
        for record in records:
            record.files.read |= opened.read
            record.files.written |= {p for p in opened.written if not p.is_relative_to(scratch)}
            record.named |= named
    # A module may have read a file once, for an earlier job, and kept what it held.
    used = opened.read.keys() | {p for r in records for p in r.files.read.keys() - r.named}
    inputs = {path: d for record in records for path, d in record.files.inputs().items()}
    inputs = inputs if records else opened.inputs()
    for path in used:
        if path in inputs:
            into[_file_key(path, modules)] = inputs[path]
        else:
            into.pop(_file_key(path, modules), None)


def refuse_changed(import_paths: Sequence[str], recorded: Fingerprints, since: str) -> None:
    """Raise an error that names the first input which is no longer as it was recorded."""
    code = code_fingerprints(import_paths)
    for key, digest in recorded.items():
        kind, _, name = key.partition(":")
        if kind in ("module", "definition"):
            what, now = f"the {kind} {name}", code.get(key)
        else:
            path = Path(name) if kind == "file" else _home(kind.removeprefix("beside ")) / name
            what, now = f"the file {path}", file_digest(path)
        if now != digest:
            raise InputError(f"{what} has {'changed' if now else 'gone'} since {since}")


def _home(module: str) -> Path:
    return Path(getattr(sys.modules[module], "__file__", None) or "_").absolute().parent


def _file_key(path: Path, modules: list[str]) -> str:
    """A file beside a module goes by that module, so that the two can be moved together."""
    for module in modules:
        if path.is_relative_to(home := _home(module)):
            return f"beside {module}:{path.relative_to(home).as_posix()}"
    return f"file:{path.as_posix()}"


def _definition(value: Any, module: str, seen: set[int]) -> Any:
    """The bytecode of a class or function, and the plain values and definitions that it names."""

    def each(values: Any) -> list[Any]:
        return [_definition(item, module, seen) for item in values]

    value = getattr(value, "fget", None) if isinstance(value, property) else value
    value = value.__func__ if isinstance(value, staticmethod | classmethod) else value
    if isinstance(value, CodeType):
        names = [vars(sys.modules[module]).get(name) for name in value.co_names]
        return value.co_code, value.co_names, each(value.co_consts), each(names)
    if isinstance(value, type | FunctionType):
        if value.__module__ != module or id(value) in seen:
            return value.__qualname__
        seen.add(id(value))
        if isinstance(value, FunctionType):
            defaults = (value.__defaults__, *(value.__kwdefaults__ or {}).items())
            return each([value.__code__, defaults])
        members = [item for item in vars(value).items() if item[0] != "__slotnames__"]
        return each([value.__bases__, *members])
    if isinstance(value, tuple):  # Lists and dicts are left out, as a policy may write to them.
        return each(value)
    if isinstance(value, frozenset):
        return sorted(map(repr, each(value)))
    return value if isinstance(value, str | bytes | int | float) else type(value).__name__
