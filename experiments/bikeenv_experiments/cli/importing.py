"""`bikeenv import` and `bikeenv stations`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from bikeenv_experiments.cli.planning import Hours, MinGap, VehicleCapacity
from bikeenv_experiments.cli.solving import Speed, TravelTimes
from bikeenv_experiments.cli.terminal import progress, say, show_table

# Typer would list this argument with its Python type, so each command's text describes it.
Files = Annotated[list[Path], typer.Argument(metavar="FILE", hidden=True)]
StationsFile = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Read the docks from this station table or GBFS station_information file, which may "
        "be inside a .zip.",
    ),
]
EpochMinutes = Annotated[int, Option(metavar="N", help="Count in epochs of this many minutes.")]
Timezone = Annotated[
    str | None,
    Option(metavar="ZONE", help="Convert UTC times to this local zone, such as Europe/Oslo."),
]
DayFirst = Annotated[bool, Option("--day-first", help="Read 01/02/2024 as 1 February.")]
MonthFirst = Annotated[bool, Option("--month-first", help="Read 01/02/2024 as 2 January.")]
Columns = Annotated[
    list[str] | None,
    Option(
        metavar="ROLE=NAME",
        help="Say which column plays a role, and repeat the option for more. Trips have the roles "
        "start_time, start_date, start_station and start_name, the same four for end, and "
        "duration. A table of counts has rentals, returns, net_flow and minute. A station table "
        "has station_id, station_name and capacity.",
    ),
]
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="Read text in this encoding, such as cp1250, if names look wrong."),
]


def import_trips(
    files: Files,
    out: Annotated[Path, Option(metavar="DIR", help="Write the results to this new folder.")],
    station: Annotated[
        list[str] | None,
        Option(
            metavar="ID", help="Import the station of this id or name. Repeat it for a network."
        ),
    ] = None,
    capacity: Annotated[
        int | None, Option(metavar="N", help="Give the station this many docks.")
    ] = None,
    stations: StationsFile = None,
    epoch_minutes: EpochMinutes = 15,
    timezone: Timezone = None,
    day_first: DayFirst = False,
    month_first: MonthFirst = False,
    column: Columns = None,
    encoding: Encoding = None,
    network: Annotated[
        bool, Option("--network", help="Import many stations, and find routes between them.")
    ] = False,
    dispatch: Annotated[
        bool, Option("--dispatch", help="Give a network's vans shifts, and leave the routes free.")
    ] = False,
    riders: Annotated[
        bool, Option("--riders", help="As --dispatch, but keep every trip, for Riders-v0.")
    ] = False,
    top: Annotated[
        int | None, Option(metavar="N", help="Take a network's N busiest stations.")
    ] = None,
    vehicles: Annotated[
        int | None, Option(metavar="K", help="Route this many vans in a network, and not two.")
    ] = None,
    vehicle_capacity: VehicleCapacity = None,
    hours: Hours = None,
    min_gap: MinGap = None,
    travel_times: TravelTimes = None,
    speed: Speed = None,
    status_history: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE_OR_FOLDER",
            help="Estimate the riders whom empty and full stations hid, from this log of stocks.",
        ),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Draw those riders from this seed.")] = 0,
) -> None:
    """Turn trip files or counts into a scenario and an experiment.

    Each FILE is a CSV, .gz, .zip or Parquet file, or a folder of them.
    """
    from bikeenv.errors import InputError
    from bikeenv.inputs.checks import whole_number
    from bikeenv.inputs.files import refuse_existing
    from bikeenv.trips import import_station
    from bikeenv_experiments.cli.import_summary import import_city, say_what_was_read
    from bikeenv_experiments.config.starter import benchmark_scenario, write_starter_folder

    options = _reading_options(epoch_minutes, timezone, day_first, month_first, column, encoding)
    refuse_existing(out)
    options |= {"status_history": status_history or None, "seed": seed}
    routing: dict[str, Any] = {"vehicles": vehicles, "vehicle_capacity": vehicle_capacity}
    routing |= {"hours": hours, "min_gap": min_gap, "travel_times": travel_times}
    if dispatch and riders:
        raise InputError("Give either --dispatch or --riders, not both.")
    dispatch |= riders
    if dispatch and min_gap is not None:
        raise InputError("--min-gap is for fixed routes. Set stop_minutes in scenario.yaml.")
    if network or dispatch:
        if stations is None or capacity is not None:
            raise InputError(
                "--network takes its docks from a station table. Give --stations FILE."
            )
        options |= {"top": top, "named": station, "keep_trips": riders}
        return import_city(files, stations, out, dispatch, options, speed=speed, **routing)
    for name in (name for name, value in {"top": top, **routing}.items() if value is not None):
        raise InputError(f"--{name.replace('_', '-')} is for a network. Add --network.")
    if not station:
        raise InputError("Give one station with --station ID, or import several with --network.")
    if (capacity is None) == (stations is None):
        raise InputError("Give the station's docks with either --capacity N or --stations FILE.")
    docks = 0 if stations else whole_number("--capacity", capacity, 1)
    with progress("Reading trips") as on_progress:
        found = import_station(
            files, station[-1], on_progress=on_progress, stations=stations, **options
        )
    docks = found.capacity or docks
    scenario, notes = benchmark_scenario(f"station-{found.station}", found.counts, docks)
    write_starter_folder(out, scenario, found.counts, found.hidden)
    if len(set(station)) > 1:
        notes.append(
            f"Warning: only the last --station, {station[-1]}, was imported. "
            "Add --network to import them all."
        )

    name = f" ({found.name})" if found.name not in ("", found.station) else ""
    say_what_was_read(found, notes, f"Station {found.station}{name}, {docks} docks")
    plot = "hidden_demand.png, " * bool(status_history)
    say(f"Wrote counts.csv, {plot}scenario.yaml and experiment.yaml in {out}.")


def stations(
    files: Files,
    stations: StationsFile = None,
    top: Annotated[
        int, Option(metavar="N", min=0, help="Show this many stations, or all with 0.")
    ] = 20,
    csv: Annotated[bool, Option("--csv", help="Print every station, as CSV.")] = False,
    epoch_minutes: EpochMinutes = 15,
    timezone: Timezone = None,
    day_first: DayFirst = False,
    month_first: MonthFirst = False,
    column: Columns = None,
    encoding: Encoding = None,
) -> None:
    """Rank stations by how much they need repositioning.

    Each FILE holds trips. It is a CSV, .gz, .zip or Parquet file, or a folder of them.
    """
    import polars as pl

    from bikeenv.inputs.files import spreadsheet_text
    from bikeenv.trips import rank_stations

    options = _reading_options(epoch_minutes, timezone, day_first, month_first, column, encoding)
    notes: list[str] = []
    with progress("Reading trips") as on_progress:
        ranking = rank_stations(
            files, stations, on_progress=on_progress, on_note=notes.append, **options
        )
    for note in notes:
        say(note, err=True)
    if csv:
        inert = pl.col(pl.String).map_elements(spreadsheet_text, pl.String)
        typer.echo(ranking.with_columns(inert).write_csv(float_precision=3).encode(), nl=False)
        return
    shown = ranking.head(top or len(ranking))
    header = [name.replace("_", " ") for name in ranking.columns]
    show_table(header, [list(map(_cell, row)) for row in shown.iter_rows()], labels=2)
    say(f"{len(shown):,} of {len(ranking):,} stations.")
    say("Daily swing: the docks that a day needs to lose nothing without a vehicle, on average.")
    if stations:
        say("Daily loss: the requests lost without a vehicle, even from the best opening stock.")


def _cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:,.1f}" if isinstance(value, float) else f"{value:,}"


def _reading_options(
    epoch_minutes: int,
    timezone: str | None,
    day_first: bool,
    month_first: bool,
    column: list[str] | None,
    encoding: str | None,
) -> dict[str, Any]:
    from bikeenv.errors import InputError

    if day_first and month_first:
        raise InputError("Give either --day-first or --month-first, not both.")
    columns = {}
    for pair in column or ():
        role, _, name = pair.partition("=")
        if not name:
            raise InputError(f"--column: {pair!r} is not ROLE=NAME, as in start_time=Departure.")
        columns[role.strip().replace("-", "_")] = name
    return {
        "epoch_minutes": epoch_minutes,
        "timezone": timezone,
        "day_first": day_first if day_first or month_first else None,
        "columns": columns,
        "encoding": encoding,
    }
