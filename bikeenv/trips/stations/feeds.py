"""Stations in JSON as flat rows of text: GBFS, GeoJSON, and the exports of map servers."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from bikeenv.errors import InputError
from bikeenv.inputs.checks import check_timezone
from bikeenv.trips.files.sources import Source, single_source
from bikeenv.trips.text.names import tidy, whole_number_in

# Docks by vehicle type in GBFS 3 and 2, and then the parking places of a virtual station.
_BY_TYPE = ("vehicle_docks_capacity", "vehicle_type_capacity")
_BY_TYPE_IF_VIRTUAL = ("vehicle_types_capacity", "vehicle_capacity")
_SYSTEM_FILE = "system_information.json"


def parse_json(name: str, text: str) -> Any:
    try:
        # Numbers stay text, so that an id written 5379.10 keeps its last digit.
        return json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            raise InputError(f"{name}: is JSON lines. Convert it to CSV.") from None
        raise InputError(
            f"{name}, line {error.lineno}: not valid JSON ({error.msg}). Download the feed again."
        ) from None
    except RecursionError:
        return None


def station_rows(name: str, text: str) -> list[dict[str, str]]:
    if not (stations := max(_lists(parse_json(name, text)), key=len, default=[])):
        raise InputError(f"{name}: has no list of stations. Give GBFS station_information.")
    stocks = {"num_bikes_available", "num_vehicles_available"}
    if any(stocks & set(s) and not {"capacity", "name", "lat"} & set(s) for s in stations):
        raise InputError(f"{name}: is a feed of bikes available. Give GBFS station_information.")
    return list(map(flat_row, stations))


def flat_row(station: dict[str, Any]) -> dict[str, str]:
    return dict(_fields(_with_capacity(station) if "station_id" in station else station))


def timezone_in(system_information: Any) -> str | None:
    match system_information:
        case {"data": {"timezone": str(zone)}}:
            with suppress(InputError):
                check_timezone("timezone", zone)
                return zone
    return None


def timezone_beside(feed: str, sources: list[Source]) -> str | None:
    """That of the system_information in the folder of a feed, on disk or in an archive."""
    path = Path(feed).with_name(_SYSTEM_FILE)
    with suppress(InputError):
        source = next((s for s in sources if Path(s.name) == path), None) or single_source(path)
        text = source.head(2**20).decode("utf-8-sig", "replace")
        return timezone_in(parse_json(source.name, text))
    return None


def _lists(value: Any, depth: int = 4) -> Iterator[list[dict[str, Any]]]:
    """GBFS has its stations at data.stations, but other feeds have them elsewhere."""
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        yield value
    elif isinstance(value, dict) and depth:
        named = [value[key] for key in ("stations", "features") if key in value]
        for inner in named or value.values():
            yield from _lists(inner, depth - 1)


def _with_capacity(station: dict[str, Any]) -> dict[str, Any]:
    """GBFS lets a station give its capacity only by vehicle type, or not at all."""
    capacity = station.get("capacity")
    for key in (*_BY_TYPE, *_BY_TYPE_IF_VIRTUAL):
        match station.get(key):
            case dict(by_type):
                counts = list(by_type.values())
            case list(groups):
                counts = [group.get("count") for group in groups if isinstance(group, dict)]
            case _:
                continue
        if capacity in (None, "0") and (total := sum(whole_number_in(str(n)) or 0 for n in counts)):
            capacity = str(total)
    rest = {k: v for k, v in station.items() if k not in (*_BY_TYPE, *_BY_TYPE_IF_VIRTUAL)}
    return rest | {"capacity": capacity}


def _fields(station: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """A list, such as GBFS 3's translations or a pair of coordinates, has an item on each line."""
    match station:
        # What a map's feature says of itself, such as its id, gives way to what it holds.
        case {"properties": dict(held)} | {"attributes": dict(held)} | {"fields": dict(held)}:
            if not prefix and not {"station_id", "name"} & set(station):
                station = {"geometry": station.get("geometry")} | held
    for key, value in station.items():
        match value:
            case {"coordinates": [str(east), str(north), *_] | [[str(east), str(north), *_]]}:
                yield prefix + key, f"POINT ({east} {north})"
            case dict() if prefix.count(".") < 2:
                yield from _fields(value, f"{prefix}{key}.")
            case _:
                values = value if isinstance(value, list) else [value]
                texts = (item.get("text") if isinstance(item, dict) else item for item in values)
                lines = (tidy(text) for text in texts if isinstance(text, str))
                yield prefix + key, "\n".join(lines).strip()
