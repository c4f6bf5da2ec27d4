"""Recovering hidden demand where the truth is known: python benchmarks/hidden_demand.py [PART...]

Real trips stand for the true demand, and `half-full` serves them in Riders-v0.
"""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import bikeenv
from bikeenv.trips import import_network
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet

CITIES = ("san-francisco-2014-riders", "bergen-2024-riders")


def serve(city: Any, folder: Path, polls: tuple[int, ...]) -> None:
    """Write the records of all weeks before the test weeks, in a folder for each poll interval."""
    policy = make_policy("half-full")
    for split in ("train", "validation"):
        env = bikeenv.RidersEnv(city, split=split)
        for week in range(len(city.days_of(split))):
            seen, ended = env.reset(seed=week, options={"day": week})[0], False
            while not ended:
                seen, _, ended, *_ = env.step(policy(seen, env))
            for minutes in polls:
                env.save_records(folder / str(minutes), minutes)


def imported(city: Any, folder: Path, with_log: bool) -> Any:
    files, log = (
        (folder / "trips", folder / "stations.csv"),
        folder / "status" if with_log else None,
    )
    return import_network(*files, named=city.station_ids, keep_trips=True, status_history=log).trips


def errors(truth: Any, found: Any) -> tuple[float, float, float]:
    """The root mean square error of the mean net flow by station and hour, and the shares by which
    the total rentals and returns are off."""
    true, counted = truth.on(found.dates).counts(60), found.counts(60)
    error = np.sqrt(np.mean((counted.net_flow - true.net_flow).mean(axis=0) ** 2))
    return (
        error,
        counted.rentals.sum() / true.rentals.sum() - 1,
        counted.returns.sum() / true.returns.sum() - 1,
    )


def beams_loss(city: Any, history: Any) -> float:
    """In a day of the true validation weeks, each planned from the earlier days of `history`."""
    losses = []
    for monday in city.days_of("validation").dates:
        past = history.on(history.dates[history.dates < monday])
        week = city.demand.log.of_days(monday, 7) + past.minute_of(monday) * np.array([1, 1, 0, 0])
        dates = np.append(past.dates, monday + np.arange(7))
        log = bikeenv.TripLog(dates, np.vstack([past.trips, week]), past.stations)
        spliced = replace(city, demand=bikeenv.RecordedTrips(log, monday, monday))
        losses += list(EpisodeSet(spliced, 6).play(make_policy("beam")).loss)
    return float(np.mean(losses)) / 7


def accuracy(planning: bool = False) -> None:
    for name in CITIES:
        city: Any = bikeenv.load_scenario(name)
        with tempfile.TemporaryDirectory() as folder:
            serve(city, Path(folder), (5, 20))
            logs = {"served trips": imported(city, Path(folder, "5"), False)}
            logs |= {
                f"log every {n} min": imported(city, Path(folder, str(n)), True) for n in (5, 20)
            }
        for label, log in (
            {"truth": city.demand.log.on(logs["served trips"].dates)} | logs
        ).items():
            error, rentals, returns = errors(city.demand.log, log)
            lost = f", beam loses {beams_loss(city, log):.1f}" if planning else ""
            totals = f"rentals {rentals:+.1%}, returns {returns:+.1%}"
            print(f"{name}, {label}: error {error:.4f}, {totals}{lost}")


def planning() -> None:
    accuracy(planning=True)


def write_year(folder: Path) -> None:
    city = bikeenv.RidersScenario.from_dispatch(bikeenv.generate_city(0, 500, 2), days=7)
    env, first = bikeenv.RidersEnv(city), np.datetime64("2024-01-01")
    for week in range(50):
        env.reset(seed=week)
        while not env.step(env.action_space.sample())[2]:
            pass
        env.save_records(folder, 5, str(first + 7 * week))


def size() -> None:
    """A year of 500 stations, logged every five minutes."""
    with tempfile.TemporaryDirectory() as name:
        with ProcessPoolExecutor(1, get_context("spawn")) as writer:  # Its memory must not count.
            writer.submit(write_year, folder := Path(name)).result()
        files, start = (folder / "trips", folder / "stations.csv"), time.perf_counter()
        found = import_network(*files, status_history=folder / "status")
        seconds = time.perf_counter() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        rows = pl.scan_csv(folder / "status").select(pl.len()).collect().item()
    print(f"{rows:,} reports and {found.rows:,} trips: {seconds:.0f} s, {peak:.1f} GiB")


if __name__ == "__main__":
    from timing import run

    run(size, accuracy, planning)
