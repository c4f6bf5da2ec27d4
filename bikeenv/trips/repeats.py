"""Finding trips that were given twice, without losing friends who rode together."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from bikeenv.trips.options import Report

TRIP = ("start", "end", "start_station", "end_station")
# Fewer trips than this could all have been ridden in pairs.
_TRIPS_THAT_SHOW_A_COPY = 20


def _maybe_repeated(trips: pl.DataFrame, columns: Sequence[pl.Expr]) -> pl.Series:
    """Marks every repeated row, and perhaps a few more. Far leaner than an exact grouping."""
    key = pl.lit(0, pl.UInt64)
    for seed, column in enumerate(columns):
        key ^= column.hash(seed)
    keys = trips.lazy().select(key).collect().to_series()
    ordered = keys.sort()
    return keys.is_in(ordered[1:].filter(ordered[1:] == ordered[:-1]).implode())


def _occurrence(*group: str | pl.Expr) -> pl.Expr:
    return pl.int_range(pl.len()).over(*group)


def drop_repeats_within(trips: pl.DataFrame, name: str, report: Report) -> pl.DataFrame:
    """In one file, equal times and stations are one trip only if its ids are equal too."""
    if trips["identity"].min() == trips["identity"].max() and len(trips) > 2:
        trips = trips.with_columns(identity=pl.lit(None, pl.UInt32))  # A placeholder, not an id.
    row = [*TRIP, "identity"]
    suspect = _maybe_repeated(trips, [pl.col(column) for column in row])
    if not suspect.any():
        return trips
    suspects = trips.filter(suspect)
    if trips["identity"].count():
        kept = suspects.filter(pl.col("identity").is_null() | (_occurrence(*row) == 0))
    else:
        sizes = suspects.group_by(TRIP).len()["len"].to_numpy()
        is_copied = suspect.all() and len(sizes) >= _TRIPS_THAT_SHOW_A_COPY
        copies = int(np.gcd.reduce(sizes)) if is_copied else 1
        kept = suspects.filter(_occurrence(*TRIP) % copies == 0)
        if alike := len(kept) - len(sizes):
            report.note(
                f"{name}: {alike:,} row(s) equal another in times and stations. With no id to "
                "tell, they were counted as people riding together."
            )
    report.leave_out("rows that repeat a trip of the same file", len(suspects) - len(kept))
    return pl.concat([trips.filter(~suspect), kept])


def drop_repeats_between(trips: pl.DataFrame, resolution: int, report: Report) -> pl.DataFrame:
    """Of equal trips, keep as many as the one `numbering` of trips that holds most of them.

    Files with the same id columns share a numbering; a file without ids is one by itself.
    Times are compared to `resolution` seconds, since a spreadsheet drops the seconds.
    """
    trip = [pl.col("start") // resolution, pl.col("end") // resolution, *map(pl.col, TRIP[2:])]
    suspect = _maybe_repeated(trips, trip)
    kept = (
        trips.filter(suspect)
        .with_columns(trip=pl.struct(trip))
        .filter(pl.col("file") == pl.col("file").min().over("trip", "numbering", "identity"))
        .with_columns(rider=_occurrence("trip", "numbering"))
        .unique(["trip", "rider"], keep="first", maintain_order=True)
        .select(trips.columns)
    )
    report.leave_out("rows that repeat a trip of another file", suspect.sum() - len(kept))
    return pl.concat([trips.filter(~suspect), kept])
