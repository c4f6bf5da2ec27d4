"""A small city and its GBFS status feed."""

import json
from datetime import UTC, datetime

import numpy as np

from bikeenv import FixedDemand, NetworkScenario
from bikeenv.network.live_state import read_live_state

NOW = datetime(2024, 7, 1, 6, 30, tzinfo=UTC)
SECONDS = int(NOW.timestamp())


def city(capacities=(10, 14, 8, 20), **fields):
    count = range(len(capacities))
    fields = {
        "station_ids": [str(i + 1) for i in count],
        "positions": [(50 + i / 100, 8) for i in count],
    } | fields
    demand = FixedDemand(np.zeros((len(capacities), 2), int))
    return NetworkScenario("city", list(capacities), demand, **fields)


def report(station_id, bikes, docks, **fields):
    flags = dict.fromkeys(("is_installed", "is_renting", "is_returning"), True)
    counts = {"num_bikes_available": bikes, "num_docks_available": docks}
    return {"station_id": station_id, **counts, **flags, "last_reported": SECONDS} | fields


REPORTS = [report("4", 20, 0), report("3", 0, 8), report("2", 5, 6), report("1", 3, 7)]
BIKES, FREE = [3, 5, 0, 20], [7, 6, 8, 0]


def feed(stations=REPORTS, time=SECONDS):
    return json.dumps({"last_updated": time, "ttl": 0, "data": {"stations": stations}})


def with_first(**fields):
    return feed([*REPORTS[:3], REPORTS[3] | fields])


def state(folder, content, scenario=None, **options):
    path = folder / "station_status.json"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_live_state(scenario or city(), path, **options)
