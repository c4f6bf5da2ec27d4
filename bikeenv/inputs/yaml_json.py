"""Reading YAML and JSON files as plain data. Nothing in them is ever evaluated.

Plain scalars follow YAML 1.2, not PyYAML's 1.1: `17:00` and `no` are text, `1e-3` is a number,
and `030` is thirty but remembers its spelling for the fields that are text.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from bikeenv.errors import InputError
from bikeenv.inputs.files import read_text

MAX_BYTES = 64 * 2**20
MAX_DEPTH = 32
MAX_ALIASED_VALUES = 10**6
# A long text counts as one value for each so many of its characters.
_CHARACTERS_PER_VALUE = 16

_TOO_DEEP = f"is nested more than {MAX_DEPTH} deep."

Key = tuple[str | int, ...]

_WHOLE = re.compile(r"[-+]?[0-9]{1,400}(_[0-9]{3})*")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
# Text pasted from a page has no-break spaces where YAML needs plain ones.
_SEPARATING_SPACES = re.compile(r"(?:^|(?<=[:-]))[ \xa0]+", re.MULTILINE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


class _SpelledInt(int):
    spelling: str


class _SpelledFloat(float):
    spelling: str


def spelling(value: Any) -> Any:
    """A number as it was typed; anything else as it is."""
    if isinstance(value, bool):
        return str(value).lower()
    return getattr(value, "spelling", str(value)) if isinstance(value, int | float) else value


def plain(value: Any) -> Any:
    """`value` with built-in numbers, which remember no spelling."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, _SpelledInt | _SpelledFloat):
        return int(value) if isinstance(value, int) else float(value)
    return value


def _levels(value: Any) -> Iterator[list[Any]]:
    """All that `value` holds, keys included, one depth after another."""
    level = [value]
    while level:
        yield level
        nested = [item for item in level if isinstance(item, dict | list)]
        level = [item for node in nested for item in node]
        level += [item for node in nested if isinstance(node, dict) for item in node.values()]


def _depth(value: Any) -> int:
    return sum(1 for _ in _levels(value)) - 1


def count_values(value: Any) -> int:
    """The size of `value` with its aliases written out."""
    return sum(
        1 + len(item) // _CHARACTERS_PER_VALUE if isinstance(item, str) else 1
        for level in _levels(value)
        for item in level
    )


def texts_in(value: Any) -> list[str]:
    """Every text among the values of nested settings."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return [text for item in items for text in texts_in(item)]
    return [value] if isinstance(value, str) else []


@dataclass
class Document:
    """Data, with where it came from, for error messages."""

    data: Any
    source: str
    lines: dict[Key, int] = field(default_factory=dict)

    def error(self, key: Key, message: str) -> InputError:
        known = [key[:n] for n in range(len(key), 0, -1) if key[:n] in self.lines]
        line = f", line {self.lines[known[0]]}" if known else ""
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)
        return InputError(f"{self.source}{line}: {path.lstrip('.') + ': ' if key else ''}{message}")


def read_document(path: Path) -> Document:
    """A file of `key: value` settings."""
    text = read_text(path, MAX_BYTES)
    document = _parse_json(text, str(path)) if path.suffix.lower() == ".json" else None
    document = document or parse_yaml(text, str(path))
    if not isinstance(document.data, dict):
        found = "is empty" if document.data is None else "holds no `key: value` settings"
        raise InputError(f"{path}: {found}. Check that it is the right file.")
    return document


def _parse_json(text: str, source: str) -> Document | None:
    """None where the text is not strict JSON: the YAML parser may read it, or else say why not."""

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError
        return dict(pairs)

    try:
        data = json.loads(text, object_pairs_hook=mapping)
    except (ValueError, RecursionError):
        return None
    if _depth(data) > MAX_DEPTH:
        raise InputError(f"{source}: {_TOO_DEEP}")
    return Document(data, source)


def parse_yaml(text: str, source: str) -> Document:
    document = Document(None, source)
    if "\xa0" in text:
        text = _SEPARATING_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        builder = _Builder(document, events)
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                value = builder.build(event, ())
                if value is not None and document.data is not None:
                    raise document.error((), "holds more than one document. Remove the `---`.")
                document.data = document.data if value is None else value
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        shown = "".join(text.split("\n", line)[line - 1 : line])[:40]
        raise InputError(
            f"{source}, line {line}: {error.problem}{f', at {shown!r}' * bool(shown)}. "
            "Check the brackets, colons and quotes, and indent with spaces."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{source}: not a text file. Check that it is the right file.") from None
    return document


def _scalar(event: yaml.ScalarEvent) -> Any:
    text = event.value
    if event.style or event.tag:
        return text
    text = text.strip()  # No-break spaces too.
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if len(text) > 2 and text[0] in "\u201c\u2018" and text[-1] in "\u201d\u2019":
        return text[1:-1]
    number: _SpelledInt | _SpelledFloat
    if _WHOLE.fullmatch(text):
        if str(int(text)) == text:
            return int(text)
        number = _SpelledInt(text)
    elif _REAL.fullmatch(text):
        number = _SpelledFloat(text)
    else:
        return text
    number.spelling = text
    return number


class _Builder:
    """Builds values from parser events, so that depth and aliases are limited as they come."""

    def __init__(self, document: Document, events: Iterator[Any]) -> None:
        self.document, self.events = document, events
        self.anchors: dict[str, Any] = {}
        self.aliased = 0

    def build(self, event: Any, key: Key) -> Any:
        if len(key) > MAX_DEPTH:
            raise self.document.error(key[:1], _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), key)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self.document.error(key, f"the tag {event.tag} is not allowed. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.build(item, (*key, i)) for i, item in enumerate(self._items())]
        else:
            if key and event.start_mark:  # An entry of a list has no key to give it a line.
                self.document.lines.setdefault(key, event.start_mark.line + 1)
            value = self._mapping(key)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, anchor: str, key: Key) -> Any:
        if anchor not in self.anchors:
            raise self.document.error(key, f"*{anchor} has no anchor. Quote it if it is text.")
        value = self.anchors[anchor]
        self.aliased += count_values(value)
        if self.aliased > MAX_ALIASED_VALUES:
            limit = f"{MAX_ALIASED_VALUES:,} values, or as much text"
            raise self.document.error(key, f"aliases repeat over {limit}. Use fewer.")
        if len(key) + _depth(value) > MAX_DEPTH:
            raise self.document.error(key[:1], _TOO_DEEP)
        return value

    def _mapping(self, key: Key) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._items():
            if not isinstance(event, yaml.ScalarEvent):
                raise self.document.error(key, "a key must be a word.")
            name = event.value.strip()
            self.document.lines[*key, name] = event.start_mark.line + 1 if event.start_mark else 1
            if name in mapping:
                raise self.document.error((*key, name), "is given twice. Keep one.")
            mapping[name] = self.build(next(self.events), (*key, name))
        return {**mapping.pop("<<"), **mapping} if isinstance(mapping.get("<<"), dict) else mapping


def dump_yaml(data: Any) -> str:
    return yaml.safe_dump(
        plain(data), sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )
