"""What must hold of a file's trips if its columns were guessed rightly."""

from collections.abc import Mapping

import polars as pl

from bikeenv.trips.columns.columns import ROWS_THAT_SHOW_A_PATTERN, SIDES, TRIP_COLUMNS
from bikeenv.trips.columns.layouts import ID_WORDS, Layout
from bikeenv.trips.columns.times import SECONDS_PER_DAY, MisreadError
from bikeenv.trips.files.tables import Table
from bikeenv.trips.stations.identity import Spelling
from bikeenv.trips.text.names import unpadded_key
from bikeenv.trips.text.options import Options

_Spellings = Mapping[str, list[Spelling]]
_SAMPLE_ROWS = 10_000
# Fewer trips than this may each be at another station of a large system.
_ROWS_THAT_REPEAT_STATIONS = 5_000
_LONG_TRIP = 6 * 3600
_STATION_ROLES = ("start_station", "start_name", "end_station", "end_name")


def proven_ids(cells: pl.DataFrame, trips: pl.DataFrame) -> list[str]:
    """The id roles that the first rows bear out. A row id counts only without a trip id."""
    trips = trips.head(_SAMPLE_ROWS)
    length = trips["end"].cast(pl.Float64) - trips["start"]

    def is_true(role: str) -> bool:
        ids = cells[role].head(_SAMPLE_ROWS).cast(pl.String)
        rows = pl.DataFrame({"id": ids, "start": trips["start"], "length": length}).drop_nulls("id")
        if role == "bike_id":
            is_flag = rows["id"].is_in(["0", "1"]).all()
            too_few = min(2, len(rows) // ROWS_THAT_SHOW_A_PATTERN)
            return not is_flag and rows["id"].n_unique() > too_few
        number = pl.col("id").cast(pl.Float64, strict=False)
        is_measure = (pl.corr(number, "length").fill_nan(0) > 0.9) & (pl.len() > 5)
        is_measure |= (number % 1 != 0).any()
        # Counted once for each start time, so that rows given twice do not speak against the id.
        is_unique = rows["id"].n_unique() > 0.9 * rows.select("id", "start").n_unique()
        return is_unique and not rows.select(is_measure).item()

    proven = [role for role in ID_WORDS if role in cells and is_true(role)]
    return [role for role in proven if role != "row_id" or "trip_id" not in proven]


def check_trips(
    trips: pl.DataFrame, spellings: _Spellings, table: Table, layout: Layout, options: Options
) -> None:
    """Refuses a reading that the trips contradict, unless the user chose its columns."""
    sample = trips.gather_every(len(trips) // _SAMPLE_ROWS + 1).drop_nulls("start")
    if len(sample) < ROWS_THAT_SHOW_A_PATTERN:
        return
    faults = {
        ("start_time", "end_time", "duration"): _time_fault(sample),
        _STATION_ROLES: _station_fault(
            sample, len(trips), spellings, tuple(table.header) == TRIP_COLUMNS
        ),
    }
    for roles, fault in faults.items():
        if fault and sum(role in options.columns for role in roles) < 2:
            used = " and ".join(repr(table.header[layout[r]]) for r in roles if r in layout)
            part = roles[0].removeprefix("start_")
            raise MisreadError(
                f"{table.source.name}: when {used} are read as the {part}s, {fault}. Name the "
                f"columns with --column start_{part}=NAME --column end_{part}=NAME, which "
                "also overrules this check.",
                roles,
            )


def _time_fault(sample: pl.DataFrame) -> str | None:
    start, end = (pl.col(side).cast(pl.Int64) for side in SIDES)
    at_midnight = [(time % SECONDS_PER_DAY == 0).all() for time in (start, end)]
    faults = {
        "the end has no time of day": at_midnight[1] & ~at_midnight[0],
        "most trips have no end": end.is_null().mean() > 0.5,
        "most trips end before they start": (end < start).mean() > 0.5,
        "most trips last over six hours": (end - start > _LONG_TRIP).mean() > 0.5,
    }
    return next((fault for fault, holds in faults.items() if sample.select(holds).item()), None)


def _station_fault(
    sample: pl.DataFrame, rows: int, spellings: _Spellings, is_own_format: bool
) -> str | None:
    """In bikeenv's own files, a blank station is one outside the network."""
    sizes = [len(spellings[side]) for side in SIDES]
    # In a short file both sides may have few repeats, but not just one of them.
    lopsided = max(sizes) > 0.95 * rows and min(sizes) < 0.4 * rows
    if lopsided or (2 * max(sizes) > rows > _ROWS_THAT_REPEAT_STATIONS):
        return "most rows have a station of their own"
    blank = [
        sample[f"{side}_station"].is_in([i for i, s in enumerate(spellings[side]) if not any(s)])
        for side in SIDES
    ]
    if not is_own_format and 2 * (blank[0] != blank[1]).sum() > len(sample):
        return "most trips have a station at one end only"
    starts, ends = ({text for s in spellings[side] for text in s if text} for side in SIDES)
    is_telling = min(sizes) > 1 and 2 < max(sizes) < rows / 2
    if is_telling and len(starts & ends) < 0.3 * min(sizes):
        starts, ends = ({unpadded_key(text) for text in texts} for texts in (starts, ends))
        if len(starts & ends) < 0.3 * min(sizes):
            return "trips start at other stations than they end at"
    return None
