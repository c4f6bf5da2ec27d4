"""`bikeenv import --network`."""

from pathlib import Path
from typing import Any

import numpy as np

from bikeenv import NetworkScenario
from bikeenv.network.travel import late_stops, travel_minutes
from bikeenv.planning import best_routes
from bikeenv.trips import import_network
from bikeenv_experiments.cli.import_summary import reading_lines, totals
from bikeenv_experiments.cli.terminal import progress, say
from bikeenv_experiments.config.starter import benchmark_demand, write_starter_folder

_USUAL_VANS = 2


def import_city(
    files: list[Path], table: Path, out: Path, reading: dict[str, Any], routing: dict[str, Any]
) -> None:
    with progress("Reading trips") as show:
        found = import_network(files, table, on_progress=show, **reading)
    counts, (demand, notes) = found.counts, benchmark_demand(found.counts)
    idle = NetworkScenario(
        out.resolve().name or "network",
        found.capacities.tolist(),
        demand,
        epoch_minutes=counts.epoch_minutes,
        station_ids=found.ids,
        station_names=found.names,
        positions=found.positions,
    )
    if routing["vehicles"] is None:
        routing["vehicles"] = min(_USUAL_VANS, len(found.ids))
    with progress("Finding routes") as show:

        def on_progress(round_: int, done: float) -> None:
            show(1 - 0.7 ** (round_ - 1 + done), f"round {round_}")

        scenario = best_routes(idle, on_progress=on_progress, **routing)
    write_starter_folder(out, scenario)

    if found.without_docks:
        names = ", ".join(found.without_docks)
        notes.append(f"Left out, as {table.name} gives no docks for them: {names}.")
    if not routing["travel_times"] and (unplaced := np.isnan(found.positions).any(axis=1).sum()):
        notes.append(
            f"{unplaced} station(s) have no position, so the routes allow no time for reaching "
            "them. Give --travel-times to mend that."
        )
    for line in (
        *reading_lines(found, notes),
        *late_stops(scenario, travel_minutes(scenario, routing["travel_times"], routing["speed"])),
        f"{len(found.ids):,} stations: {totals(counts)}.",
        f"{routing['vehicles']} van(s) make {len(scenario.visit_epochs)} stops a day.",
        f"Wrote {', '.join(sorted(path.name for path in out.iterdir()))} in {out}.",
    ):
        say(line)
