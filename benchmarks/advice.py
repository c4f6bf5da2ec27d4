"""Advice as it is used: weeks that it drives through a feed, and its time in a large city."""

import json
import tempfile
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

import bikeenv
from bikeenv_agents import advise_fleet, make_policy
from bikeenv_agents.evaluation import EpisodeSet


def write_feed(file: Path, city: Any, stocks: Any, when: datetime) -> Path:
    stations = [
        {"station_id": name, "num_bikes_available": bikes, "num_docks_available": docks - bikes}
        for name, docks, bikes in zip(
            city.station_ids, city.capacities, stocks.tolist(), strict=True
        )
    ]
    file.write_text(json.dumps({"last_updated": when.timestamp(), "data": {"stations": stations}}))
    return file


def loss_by_advice(city: Any, split: str, reset: dict[str, Any], file: Path) -> int:
    """At each stop a feed is written, and the van whose turn it is follows the answer."""
    env, ids = bikeenv.RidersEnv(city, split=split), city.station_ids
    env.reset(**reset)
    batch, dates = env.batch, env.batch.days.dates
    first = np.datetime64("2024-01-01") if dates is None else dates[batch.day[0]]
    midnight = datetime.fromisoformat(str(first)).replace(tzinfo=UTC)
    while not batch.finished[0]:
        write_feed(file, city, batch.stocks[0], midnight + timedelta(minutes=int(batch.minute[0])))
        booked = zip(
            batch.heading_to[0], batch.loads[0], batch.booked_minutes[0] % 1440, strict=True
        )
        vans = [
            (ids[at], load, f"{due // 60}:{due % 60:02}") for at, load, due in booked if at >= 0
        ]
        turn = (batch.heading_to[0, : batch.vehicle[0]] >= 0).sum()
        van = advise_fleet(city, file, vans, timezone="UTC").vehicles[turn]
        onward = ids.index(van.next_station or van.station)
        info = env.step(batch.action_for(van.intervention, onward)[0])[4]
    return int(info["episode_loss"])


def large_city() -> None:
    rng, sampled = np.random.default_rng(0), bikeenv.generate_city(0, 2000, 20)
    days, dates = (
        sampled.demand.days("train"),
        np.arange("2024-01", "2024-04", dtype="datetime64[D]"),
    )
    trips = (
        rng.poisson(rates[0], (len(dates), 2000, 96)) for rates in (days.rentals, days.returns)
    )
    history = bikeenv.RecordedDemand(bikeenv.Counts(dates, *trips), dates[-14], dates[-7])
    bikes = rng.integers(0, np.add(sampled.capacities, 1))
    vans = [(str(station), 5) for station in sampled.vehicle_starts]
    with tempfile.TemporaryDirectory() as folder:
        feed = write_feed(
            Path(folder, "feed.json"), sampled, bikes, datetime(2024, 4, 2, tzinfo=UTC)
        )
        for name, demand in (("sampled", sampled.demand), ("91 recorded", history)):
            advise_fleet(bikeenv.generate_city(0, 2000, 20), feed, vans[:1], at="19:00")
            city, start = replace(sampled, demand=demand), time.perf_counter()
            advise_fleet(city, feed, vans, at="08:00")
            seconds = time.perf_counter() - start
            print(f"advice for 2,000 stations and 20 vans, on {name} days: {seconds:.1f} s")


def weeks() -> None:
    episodes = EpisodeSet(bikeenv.load_scenario("san-francisco-2014-riders"), 10, "validation")
    with tempfile.TemporaryDirectory() as folder:
        played = (episodes.scenario, episodes.split)
        advised = [loss_by_advice(*played, r, Path(folder, "feed.json")) for r in episodes.resets()]
    direct = episodes.play(make_policy("beam")).loss
    print(f"riders lost in ten weeks, by advice: {sum(advised):,} {advised}")
    print(f"by beam in the env itself: {direct.sum():,} {direct.tolist()}")


if __name__ == "__main__":
    from timing import run

    run(large_city, weeks)
