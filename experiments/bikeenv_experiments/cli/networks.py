"""`bikeenv import --network`."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bikeenv import DispatchScenario, NetworkScenario
from bikeenv.dispatch.scenario import check_size
from bikeenv.kinds import AnyScenario
from bikeenv.network.travel import late_stops, warn_of_guessed_drives, with_travel_times
from bikeenv.planning import best_routes
from bikeenv.planning.route_search import open_stations
from bikeenv.planning.routes import DEFAULT_CAPACITY, DEFAULT_HOURS
from bikeenv.trips import NetworkImport, import_network
from bikeenv_experiments.cli.import_summary import reading_lines, totals
from bikeenv_experiments.cli.terminal import progress, say
from bikeenv_experiments.config.starter import benchmark_demand, write_starter_folder

_USUAL_VANS = 2


def imported_city(
    found: NetworkImport, name: str, travel_times: Path | None, speed: float | None
) -> tuple[NetworkScenario, list[str]]:
    """The stations and their demand, without vans, and notes for the user."""
    demand, notes = benchmark_demand(found.counts)
    idle = NetworkScenario(
        name,
        found.capacities.tolist(),
        demand,
        epoch_minutes=found.counts.epoch_minutes,
        station_ids=found.ids,
        station_names=found.names,
        positions=found.positions,
        feed_ids=found.feed_ids,
        timezone=found.timezone,
    )
    return with_travel_times(idle, travel_times, speed), notes


def _with_shifts(
    idle: NetworkScenario, vehicles: int, vehicle_capacity: int | None, hours: str | None, **_: Any
) -> DispatchScenario:
    check_size(len(idle.capacities), vehicles)
    warn_of_guessed_drives(idle)
    days = idle.demand.days("train")
    busy = (days.rentals[-1] + days.returns[-1]).sum(axis=1)
    starts = np.argsort(-busy, kind="stable")
    return DispatchScenario(
        vehicle_capacities=[DEFAULT_CAPACITY if vehicle_capacity is None else vehicle_capacity]
        * vehicles,
        vehicle_starts=np.resize(starts[open_stations(idle)[starts]], vehicles).tolist(),
        vehicle_shifts=[hours or DEFAULT_HOURS] * vehicles,
        **idle.city_fields(),
    )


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
            routing["vehicles"] = min(_USUAL_VANS, int(open_stations(idle).sum()))
        scenario: AnyScenario
        if dispatch:
            scenario = _with_shifts(idle, **routing)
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
