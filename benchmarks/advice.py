"""Advice as it is used: weeks that it drives through a feed, and its time in a large city."""

import json
import sys
import tempfile
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from bikeenv import RidersEnv, generate_city, load_scenario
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
    env, ids = RidersEnv(city, split=split), city.station_ids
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


def main(file: Path, weeks: int) -> None:
    city = replace(generate_city(0, 2000, 20), timezone="UTC")
    write_feed(file, city, np.array(city.capacities) // 3, datetime(2024, 1, 1, 8, tzinfo=UTC))
    for _ in range(2):  # The first call may compile.
        started = time.perf_counter()
        advise_fleet(replace(city), file, [(str(i), 5) for i in range(20)])
    print(f"2,000 stations and 20 vans: {time.perf_counter() - started:.1f} s")
    episodes = EpisodeSet(load_scenario("san-francisco-2014-riders"), weeks, "validation")
    advised = [
        loss_by_advice(episodes.scenario, episodes.split, r, file) for r in episodes.resets()
    ]
    print(f"Riders lost in {weeks} weeks by advice: {sum(advised):,} {advised}")
    direct = episodes.play(make_policy("beam")).loss
    print(f"By beam in the env itself: {direct.sum():,} {direct.tolist()}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "status.json"), int(sys.argv[1]) if sys.argv[1:] else 10)
