"""An invented town of four stations, in the files of cities and routing tools.

Each case has the keys of a `case.json` in the data folder's network-faults, and its `files`.
"""

import json
from collections import Counter
from datetime import datetime, timedelta
from itertools import permutations

from invented_trips import as_csv

STATIONS = [
    ("21", "Gasworks", 11, 45.512, -122.681),
    ("22", "Ropewalk", 14, 45.523, -122.672),
    ("23", "Tannery", 9, 45.506, -122.664),
    ("24", "Weir", 17, 45.527, -122.693),
]
IDS = [station[0] for station in STATIONS]
PLACES = {i: (north, east) for i, _, _, north, east in STATIONS}
NAMES = {i: name for i, name, *_ in STATIONS}
MINUTES = [[0, 5, 6, 8], [4, 0, 9, 7], [6, 10, 0, 13], [8, 7, 12, 0]]
SYMMETRIC = [[MINUTES[min(a, b)][max(a, b)] for b in range(4)] for a in range(4)]


def rides(days=3):
    """Each day has a ride between all pairs, and a rush from the first station to the last."""
    pairs = [*permutations(IDS, 2), *[("21", "24")] * 14]
    first = datetime(2022, 8, 1, 7)
    return [
        (
            start := first + timedelta(day, 1300 * at + 7 * day),
            start + timedelta(0, 700 + at),
            *ends,
        )
        for day in range(days)
        for at, ends in enumerate(pairs)
    ]


RIDES = rides()


def trips(rows=RIDES, columns="station_id", cells=lambda station: [station]):
    sides = [f"{side}_{column}" for side in ("start", "end") for column in columns.split()]
    rows = [(start, end, *cells(a), *cells(b)) for start, end, a, b in rows]
    return as_csv(",".join(["started_at", "ended_at", *sides]), rows)


def table(header="id,name,docks,lat,lon", row=lambda *cells: cells, more=()):
    return as_csv(header, [*(row(*station) for station in STATIONS), *more])


def records(record, around=lambda stations: stations):
    return json.dumps(around([record(*station) for station in STATIONS]))


def gbfs(docks):
    return records(
        lambda i, name, n, y, x: {"station_id": i, "name": name, "lat": y, "lon": x} | docks(n),
        lambda stations: {"data": {"stations": stations}},
    )


def matrix(cell=lambda a, b: MINUTES[a][b], corner=","):
    rows = [[IDS[a], *(cell(a, b) for b in range(4))] for a in range(4)]
    return as_csv(corner + ",".join(IDS), rows)


def case(stations=None, trip_file=None, drives=None, *, true=RIDES, label=str, at=None, **keys):
    """`true` are the rides that count, and `at` the positions that are not the usual ones."""
    files = {"trips.csv": trip_file or trips(true), "stations": stations or table()}
    command = "import trips.csv --network --stations stations --vehicles 1 --hours 08:00-12:00"
    if drives:
        files["drives.csv"] = drives
        command += " --travel-times drives.csv"
        keys.setdefault("minutes", MINUTES)
    out, back = (Counter(ride[side] for ride in true) for side in (2, 3))
    places = PLACES | (at or {})
    right = {
        label(i): {"rentals": out[i], "returns": back[i], "docks": docks, "position": places[i]}
        for i, _, docks, *_ in STATIONS
    }
    return {"files": files, "command": command.split(), "right": right, **keys}


def last_station_at(*position):
    return table(row=lambda *cells: (*cells[:3], *position) if cells[0] == "24" else cells)


CASES = {
    "pair in a cell": case(table("id,name,docks,where", lambda *c: (*c[:3], str(c[3:])))),
    "WKT": case(table("id,name,docks,geom", lambda *c: (*c[:3], f"POINT({c[4]} {c[3]})"))),
    "JSON pair": case(records(lambda i, _, n, *at: {"code": i, "capacity": n, "geo": at})),
    "map server": case(
        records(
            lambda i, _, n, y, x: {
                "attributes": {"ID": i, "RACKS": n},
                "geometry": {"x": x, "y": y},
            },
            lambda features: {"features": features},
        )
    ),
    "positions in the trips": case(
        table("id,docks", lambda i, _, docks, *at: (i, docks)),
        trips(columns="station_id lat lng", cells=lambda i: (i, *PLACES[i])),
    ),
    "swapped columns": case(table("id,name,docks,lon,lat"), warning="swapped"),
    "placeholder": case(last_station_at(1, 1), at={"24": None}, warning="no position: 24"),
    "namesake": case(
        table("name,docks,lat,lon", lambda _, *cells: cells, [("Weir", 30, 47.61, -122.33)]),
        trips(columns="station_name", cells=lambda i: [NAMES[i]]),
        label=NAMES.get,
        warning="fits their trips: Weir",
    ),
    "docks by type": case(gbfs(lambda n: {"vehicle_type_capacity": {"plain": n - 3, "cargo": 3}})),
    "virtual stations": case(gbfs(lambda n: {"vehicle_capacity": {"plain": n}})),
    "status feed": case(
        records(lambda i, *_: {"station_id": i, "num_vehicles_available": 2}), excuse="_information"
    ),
    "bikes and empty docks": case(
        table("id,bikes,empty_slots,lat,lon", lambda i, _, n, *at: (i, 4, n - 4, *at)),
        warning="added up",
    ),
    "listed twice": case(
        table(
            "id,name,docks,lat,lon,since",
            lambda *cells: (*cells, "2021-03-01"),
            [("22", "Ropewalk", 6, *PLACES["22"], "2017-09-01")],
        ),
        warning="6 and 14",
    ),
    "vendor's nesting": case(
        records(
            lambda i, _, docks, *at: {"number": i, "racks": docks},
            lambda places: {"countries": [{"cities": [{"places": places}]}]},
        ),
        excuse="GBFS",
    ),
    "vendor's keys and values": case(
        records(lambda i, _, docks, *at: {"id": i, "extra": [{"key": "Docks", "value": docks}]}),
        excuse="GBFS",
    ),
    "list of drives": case(
        drives=as_csv(
            "origin,destination,minutes",
            [(IDS[a], IDS[b], MINUTES[a][b]) for a, b in permutations(range(4), 2)],
        )
    ),
    "clock times": case(drives=matrix(lambda a, b: timedelta(minutes=MINUTES[a][b]))),
    "seconds": case(drives=matrix(lambda a, b: 60.0 * MINUTES[a][b]), warning="as seconds"),
    "no corner": case(drives=matrix(corner="")),
    "half a matrix": case(
        drives=matrix(lambda a, b: MINUTES[a][b] * (a < b)), minutes=SYMMETRIC, warning="0 minutes"
    ),
    "padded ids": case(None, trips(cells=lambda i: [f"0{i}"]), matrix(), label="0{}".format),
    "fast road": case(
        last_station_at(45.62, -122.693),
        drives=matrix(),
        at={"24": (45.62, -122.693)},
        then=["solve"],
        then_must_not_say="cannot reach",
    ),
    "closed station": case(
        true=[ride for ride in rides(26) if ride[0].day < 17 or "21" not in ride],
        not_visited=["21"],
    ),
    "inexact copy": case(None, trips(RIDES + RIDES[1:]), warning="twice"),
}
