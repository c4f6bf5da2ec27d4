"""Import time and memory, against polars reading the same four columns and parsing their times.

    python benchmarks/importing.py [--trips 10000000] [--rounds 3] [--folder DIR]

The trips are invented, in a 13-column layout like that of the large American systems. Each
measurement runs in a fresh process, and the two programs take turns. Needs Linux or macOS.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from bikeenv.trips import import_station

STATIONS = 2000
STATION = "5000.10"
ROWS_AT_ONCE = 500_000


def write_trips(path: Path, trips: int) -> None:
    rng = np.random.default_rng(0)
    numbers = range(STATIONS)
    stations = pl.DataFrame(
        {
            "station_name": [f"{n // 10} Avenue & West {n % 97} Street" for n in numbers],
            "station_id": [f"{5000 + n}.10" for n in numbers],
            "lat": (40.7 + rng.random(STATIONS) / 10).round(6),
            "lng": (-74 + rng.random(STATIONS) / 10).round(6),
        }
    )
    with path.open("wb") as file:
        for first in range(0, trips, ROWS_AT_ONCE):
            size = min(ROWS_AT_ONCE, trips - first)
            start = np.datetime64("2024-04-01", "s") + rng.integers(91 * 86_400, size=size)
            columns = {
                "ride_id": pl.Series(rng.integers(10**15, 10**16, size)),
                "rideable_type": "classic_bike",
                "started_at": start.astype("datetime64[ms]"),
                "ended_at": (start + rng.integers(60, 3600, size)).astype("datetime64[ms]"),
            }
            for side in ("start", "end"):
                visited = stations[rng.integers(STATIONS, size=size)]
                columns |= {f"{side}_{column.name}": column for column in visited}
            rows = pl.DataFrame(columns | {"member_casual": "member"})
            rows.write_csv(file, include_header=not first, datetime_format="%Y-%m-%d %H:%M:%S")


def with_polars(path: Path) -> tuple[float, int]:
    started = time.perf_counter()
    times, ids = ["started_at", "ended_at"], ["start_station_id", "end_station_id"]
    trips = pl.read_csv(path, columns=times + ids, infer_schema=False).with_columns(
        pl.col(times).str.to_datetime("%Y-%m-%d %H:%M:%S", cache=False)
    )
    return time.perf_counter() - started, int((trips["start_station_id"] == STATION).sum())


def with_bikeenv(path: Path) -> tuple[float, int]:
    started = time.perf_counter()
    counts = import_station(path, STATION).counts
    return time.perf_counter() - started, int(counts.rentals.sum())


def measure(program: Callable[[Path], tuple[float, int]], path: Path) -> tuple[float, int, float]:
    """Seconds, the station's rentals, and the process's peak memory in GB."""
    seconds, rentals = program(path)
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, rentals, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=10_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="keep the trip file here, and reuse it")
    arguments = parser.parse_args()
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh,
    ):
        path = (arguments.folder or Path(scratch)) / f"trips-{arguments.trips}.csv"
        if not path.exists():
            fresh.submit(write_trips, path, arguments.trips).result()
        print(f"{arguments.trips:,} trips, {path.stat().st_size / 1e9:.2f} GB of CSV")
        ratios, peaks = [], []
        for _ in range(arguments.rounds):
            peer, ours = (
                fresh.submit(measure, program, path).result()
                for program in (with_polars, with_bikeenv)
            )
            if peer[1] != ours[1]:
                sys.exit(f"The rentals differ: polars has {peer[1]}, bikeenv {ours[1]}.")
            print(
                f"polars {peer[0]:.2f} s, {peer[2]:.2f} GB; "
                f"bikeenv {ours[0]:.2f} s, {ours[2]:.2f} GB"
            )
            ratios.append(ours[0] / peer[0])
            peaks.append(ours[2])
    print(f"median ratio {statistics.median(ratios):.2f}, peak memory {max(peaks):.2f} GB")


if __name__ == "__main__":
    main()
