"""Coordinates in a table's cells: in two columns, or as a pair or a point in one."""

import re
import struct
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bikeenv.trips.columns.columns import Column
from bikeenv.trips.text.names import name_key, plain_letters
from bikeenv.trips.text.vocabulary import meanings

Positions = NDArray[np.float64]
"""Latitude and longitude on the last axis; NaN where there are none."""

_NOWHERE = (np.nan, np.nan)
_DEGREES = re.compile(
    r"([nsew]?) ?([+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?) ?"
    r"(?:[°o] ?(?:(\d+(?:[.,]\d+)?) ?['\u2032] ?(?:(\d+(?:[.,]\d+)?) ?[\"'\u2032]+)?)?)? ?([nsew]?)"
)
_ANGLE = (
    r"([nsew] ?\d+[.,]\d+|[+-]?\d+[.,]\d+(?: ?°? ?[nsew]\b)?"
    r"|\d+ ?° ?\d[\d.,'\"\u2032 ]+[nsew]\b)°?"
)
# An address may stand before the pair, and a height after it.
_PAIR = re.compile(rf"(?:^|[(\[:]) ?{_ANGLE}[,;/| ]+{_ANGLE}(?:[, ]+[\d.-]+)? ?(?:$|[)\]])")
_POINT = re.compile(r"(?:point ?z?m?|coordinates\W+|^c) ?[(\[]+ ?([\d.+-]+)[, ]+([\d.+-]+)")
_KEYED = [
    re.compile(rf"\b(?:{key})['\"]?[:=][ '\"]*(-?[\d.]+)") for key in ("lat\\w*|y", "lo?ng?\\w*|x")
]
# A point as PostGIS exports it: little-endian WKB in hexadecimal, with or without its SRID.
_WKB = re.compile(r"01010000(?:00|20[0-9a-f]{8})([0-9a-f]{32})")
# These words mean an axis only if the other axis has a column too.
_AXES = (
    ("latitude", {"y", "n", "north", "northing", "nord", "latdd"}),
    ("longitude", {"x", "e", "east", "easting", "ost", "lange", "laenge", "londd", "longdd"}),
)


def is_on_earth(positions: Positions) -> NDArray[np.bool_]:
    """Tables write 0, 0 for no position, and x and y may be metres on a national grid."""
    return np.asarray((np.abs(positions) <= (90, 180)).all(axis=-1) & positions.any(axis=-1))


def position_columns(columns: Sequence[Column]) -> list[Column]:
    """The two columns, or else the one, that give the most rows a position."""
    axes = [[c for c in columns if _axis_of(c.name) == axis] for axis in range(2)]
    whole = [[c] for c in columns if any(np.isfinite(_pair(v)[0]) for v in c.values[:20])]

    def merit(reading: list[Column]) -> tuple[int, bool]:
        found = positions_in(reading)
        # Flags and counts are whole numbers.
        placed = (is_on_earth(found) | is_on_earth(found[:, ::-1])) & (found % 1 != 0).any(axis=1)
        return placed.sum(), all(c.words & {"latitude", "longitude"} for c in reading)

    return max([*map(list, product(*(axis[:5] for axis in axes))), *whole], key=merit, default=[])


def positions_in(columns: Sequence[Column]) -> Positions:
    """[rows, 2] from `position_columns`, as they are written, be they swapped or off the earth."""
    if len(columns) == 2:
        return np.array([list(map(_degrees, c.cells)) for c in columns], float).T
    east_first = re.search(r"(?i)(lon|lng).*lat|(?<![a-z])x.?y", columns[0].name)
    pairs = [_pair(cell, bool(east_first)) for cell in columns[0].cells]
    return np.array(pairs, float).reshape(-1, 2)


def _axis_of(name: str) -> int | None:
    words = plain_letters(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    letters = re.findall(r"[a-z]+", re.sub("coord[a-wz]*|pos|point|geo|gps|wgs", " ", words))
    found = [at for at, (word, _) in enumerate(_AXES) if word in meanings(name)]
    found = found or [at for at, (_, others) in enumerate(_AXES) if others & set(letters)]
    return found[0] if len(found) == 1 else None


def _plain(cell: str) -> str:
    return name_key(cell).replace("\u2212", "-").removeprefix("'")


def _degrees(cell: str) -> float:
    # Accountants write a negative number in brackets, or with its sign last.
    text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", _plain(cell))
    if not (parts := _DEGREES.fullmatch(text)):
        return np.nan
    whole, minutes, seconds = (float((n or "0").replace(",", ".")) for n in parts.group(2, 3, 4))
    sign = -1 if parts[2][0] == "-" or parts[1] + parts[5] in ("s", "w") else 1
    return sign * (abs(whole) + minutes / 60 + seconds / 3600)


def _pair(cell: str, east_first: bool = False) -> tuple[float, float]:
    """WKT and GeoJSON put the longitude first. People, and most portals, put it second."""
    text = _plain(cell[-300:])
    if point := _POINT.search(text):
        return _degrees(point[2]), _degrees(point[1])
    if packed := _WKB.fullmatch(text):
        return struct.unpack("<dd", bytes.fromhex(packed[1]))[::-1]
    north, east = (key.search(text) for key in _KEYED)
    if north and east:
        return _degrees(north[1]), _degrees(east[1])
    if not (pair := _PAIR.search(text)):
        return _NOWHERE
    first, second = map(_degrees, pair.groups())
    return (second, first) if east_first or set(pair[1]) & set("ew") else (first, second)
