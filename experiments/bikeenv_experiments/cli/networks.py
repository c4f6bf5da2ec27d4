"""`bikeenv import --network`."""

import warnings
from pathlib import Path
from typing import Any

from bikeenv.kinds import AnyScenario
from bikeenv.network.travel import late_stops
from bikeenv.planning import best_routes
from bikeenv.trips import import_network
from bikeenv_experiments.cli.import_summary import reading_lines, totals
from bikeenv_experiments.cli.terminal import progress, say
from bikeenv_experiments.config.imported import imported_city, usual_vans, with_shifts
from bikeenv_experiments.config.starter import write_starter_folder


def import_city(
    files: list[Path],
    table: Path,
    out: Path,
    reading: dict[str, Any],
    routing: dict[str, Any],
    dispatch: bool,
) -> None:
    with progress("Reading trips") as show:
        found = import_network(files, table, on_progress=show, **reading)
    with progress("Finding routes") as show, warnings.catch_warnings(record=True) as doubts:

        def on_progress(round_: int, done: float) -> None:
            show(1 - 0.7 ** (round_ - 1 + done), f"round {round_}")

        warnings.simplefilter("always", UserWarning)
        drives = routing.pop("travel_times"), routing.pop("speed")
        idle, notes = imported_city(found, out.resolve().name or "network", *drives)
        if routing["vehicles"] is None:
            routing["vehicles"] = usual_vans(idle)
        scenario: AnyScenario
        if dispatch:
            scenario = with_shifts(idle, **routing)
            work = [f"{routing['vehicles']} van(s) start at the busiest stations."]
        else:
            scenario = best_routes(idle, on_progress=on_progress, **routing)
            stops = f"{routing['vehicles']} van(s) make {len(scenario.visit_epochs)} stops a day."
            work = [stops, *late_stops(scenario)]
    write_starter_folder(out, scenario)

    if found.without_docks:
        names = ", ".join(found.without_docks)
        notes.append(f"Left out, as {table.name} gives no docks for them: {names}.")
    for line in (
        *reading_lines(found, notes + [f"Warning: {doubt.message}" for doubt in doubts]),
        f"{len(found.ids):,} stations: {totals(found.counts)}.",
        *work,
        f"Wrote {', '.join(sorted(path.name for path in out.iterdir()))} in {out}.",
    ):
        say(line)
