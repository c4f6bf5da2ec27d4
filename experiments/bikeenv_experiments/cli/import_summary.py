"""Running `bikeenv import`, and what it says, for a station and for a network alike."""

import warnings
from pathlib import Path
from typing import Any

from bikeenv.kinds import AnyScenario
from bikeenv.network.travel import late_stops
from bikeenv.planning import best_routes
from bikeenv.trips import NetworkImport, StationImport, import_network
from bikeenv.trips.text.options import describe
from bikeenv_experiments.cli.terminal import progress, say, show_table
from bikeenv_experiments.config.imported import imported_city, usual_vans, with_shifts
from bikeenv_experiments.config.starter import write_starter_folder


def say_what_was_read(found: StationImport | NetworkImport, notes: list[str], subject: str) -> None:
    counts = found.counts
    say(f"Read {found.rows:,} rows in {len(found.columns):,} file(s).")
    for line in (*describe(found.columns, found.left_out), *dict.fromkeys(found.notes + notes)):
        say(line)
    say(
        f"{subject}: {counts.rentals.sum():,} rentals and {counts.returns.sum():,} returns on "
        f"{len(counts.dates):,} day(s), {counts.dates[0]} to {counts.dates[-1]}."
    )
    if found.hidden is not None:
        _say_what_was_hidden(found.hidden)


def _say_what_was_hidden(stations: Any) -> None:
    ranked = stations.sort(stations["added"] + stations["moved"], descending=True)
    rows = [
        [name, *(f"{share:.1%}" for share in (logged, empty, full)), *(f"{n:,}" for n in trips)]
        for name, logged, empty, full, *trips in ranked.rows()
    ]
    header = ["station", "logged", "empty", "full", "rentals", "added", "returns moved back"]
    show_table(header, rows)
    say(
        f"That includes an estimate: {stations['added'].sum():,} trips were added to "
        f"{stations['rentals'].sum():,} rentals, and {stations['moved'].sum():,} returns were "
        "moved back to full stations. It assumes that riders come to an empty station as often as "
        "to a stocked one."
    )


def import_city(
    files: list[Path], table: Path, out: Path, dispatch: bool, reading: Any, **routing: Any
) -> None:
    with progress("Reading trips") as show:
        found = import_network(files, table, on_progress=show, **reading)
    with progress("Finding routes") as show, warnings.catch_warnings(record=True) as doubts:

        def on_progress(round_: int, done: float) -> None:
            show(1 - 0.7 ** (round_ - 1 + done), f"round {round_}")

        warnings.simplefilter("always", UserWarning)
        drives = routing.pop("travel_times"), routing.pop("speed")
        idle, notes = imported_city(found, out.resolve().name or "network", *drives)
        if found.trips:  # Its days are split in another way.
            notes = []
        if (vans := routing.pop("vehicles")) is None:
            vans = usual_vans(idle)
        scenario: AnyScenario
        if dispatch:
            fleet = (vans, routing["vehicle_capacity"], routing["hours"])
            scenario = with_shifts(idle, *fleet, found.trips)
            work = [f"{vans} van(s) start at the busiest stations."]
        else:
            scenario = best_routes(idle, vans, on_progress=on_progress, **routing)
            work = [f"{vans} van(s) make {len(scenario.visit_epochs)} stops a day."]
            work += late_stops(scenario)
    write_starter_folder(out, scenario, hidden=found.hidden)

    if found.without_docks:
        names = ", ".join(found.without_docks)
        notes.append(f"Left out, as {table.name} gives no docks for them: {names}.")
    notes += [f"Warning: {doubt.message}" for doubt in doubts]
    say_what_was_read(found, notes, f"{len(found.ids):,} stations")
    for line in work:
        say(line)
    say(f"Wrote {', '.join(sorted(path.name for path in out.iterdir()))} in {out}.")
