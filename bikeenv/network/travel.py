"""How long vehicles take between stations, and which stops of a route they cannot reach in time."""

import csv
import io
import os
from itertools import dropwhile, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.files import read_text
from bikeenv.network.scenario import NetworkScenario

Minutes = NDArray[np.float64]

DEFAULT_SPEED = 20.0
# Streets are about this much longer than the straight line.
_DETOUR = 1.3
_EARTH_KM = 6371.0
_MAX_BYTES = 2**28


def travel_minutes(
    scenario: NetworkScenario,
    given: str | os.PathLike[str] | ArrayLike | None = None,
    speed: float = DEFAULT_SPEED,
) -> Minutes:
    """[from, to], from a matrix or its CSV file, or else from the positions at `speed` km/h.

    Without a matrix, a station that has no position is reached in no time.
    """
    if isinstance(given, str | os.PathLike):
        return _read_matrix(Path(given), scenario)
    if given is not None:
        minutes, stations = np.array(given, float), len(scenario.capacities)
        if minutes.shape != (stations, stations) or not (minutes >= 0).all():
            raise InputError(f"travel_times: give {stations} x {stations} minutes, none negative.")
        return minutes
    if not 0 < speed <= 1000:
        raise InputError(f"speed: must be above 0 and at most 1,000 km/h, not {speed}.")
    north, east = np.radians(scenario.positions.T)
    across = np.cos(north) * np.cos(north[:, None]) * np.sin((east - east[:, None]) / 2) ** 2
    haversine = np.clip(np.sin((north - north[:, None]) / 2) ** 2 + across, 0, 1)
    kilometres = 2 * _EARTH_KM * np.arcsin(np.sqrt(haversine))
    return np.asarray(np.nan_to_num(60 * _DETOUR * kilometres / speed))


def late_stops(scenario: NetworkScenario, minutes: Minutes) -> list[str]:
    """A sentence for each drive that takes longer than its route allows."""
    found = []
    for vehicle in range(len(scenario.vehicle_capacities) if scenario.epoch_minutes else 0):
        for visits in pairwise(scenario.route(vehicle)):
            stations = tuple(scenario.visit_stations[visit] for visit in visits)
            allowed = scenario.visit_minute(visits[1]) - scenario.visit_minute(visits[0])
            if stations[0] != stations[1] and minutes[stations] > allowed:
                start, end = map(scenario.station_label, stations)
                found.append(
                    f"Van {vehicle + 1} cannot reach {end} by {scenario.visit_label(visits[1])}: "
                    f"the drive from {start} takes {np.ceil(minutes[stations]):.0f} minutes, and "
                    f"it has {allowed}."
                )
    return found


def _read_matrix(path: Path, scenario: NetworkScenario) -> Minutes:
    """The first row and column name the stations. Others than the scenario's are passed over."""
    text = read_text(path, _MAX_BYTES).removeprefix("sep=;\n").removeprefix("sep=,\n")
    last = text.rstrip("\n").rpartition("\n")[2]
    try:
        tables = (csv.reader([last], delimiter=mark) for mark in ",;\t")
        mark = max(tables, key=lambda reader: len(next(reader, []))).dialect.delimiter
        reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
        rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
        # A title may stand above the table.
        rows = list(dropwhile(lambda own: not any(map(scenario.stations_called, own[1][1:])), rows))
    except csv.Error as error:
        raise InputError(f"{path}: is not a CSV file ({error}).") from None
    columns = _places(path, "column", rows[0][1][1:] if rows else [], scenario)
    origins = _places(path, "row", [row[0] for _, row in rows[1:]], scenario)
    minutes = np.zeros((len(columns), len(columns)))
    for start, origin in enumerate(origins):
        line, row = rows[1 + origin]
        if any(cell.strip() for cell in row[len(rows[0][1]) :]):
            raise InputError(f"{path}, line {line}: has more cells than the first row.")
        for end, column in enumerate(columns):
            if start != end:
                minutes[start, end] = _number("".join(row[1 + column : 2 + column]), path, line)
    return minutes


def _places(path: Path, what: str, names: list[str], scenario: NetworkScenario) -> list[int]:
    """For each station, its place among `names`."""
    places: dict[int, int] = {}
    for place, name in enumerate(names):
        for station in (found := scenario.stations_called(name.removeprefix("'"))):
            if len(found) > 1 or places.setdefault(station, place) != place:
                raise InputError(f"{path}: the {what} {name!r} is ambiguous. Use each id once.")
    for station in sorted(set(range(len(scenario.capacities))) - set(places)):
        raise InputError(
            f"{path}: has no {what} for station {scenario.station_label(station)}. The first row "
            "and the first column name the stations, and the other cells hold minutes."
        )
    return [places[station] for station in sorted(places)]


def _number(cell: str, path: Path, line: int) -> float:
    try:
        if (minutes := float(cell.replace(",", "."))) >= 0:
            return minutes
    except ValueError:
        pass
    raise InputError(f"{path}, line {line}: {cell[:40]!r} is not a number of minutes.")
