"""Finding trips that were given twice, without losing friends who rode together."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from bikeenv.trips.text.options import Report

ENDS = ("start_station", "end_station")
TRIP = ("start", "end", *ENDS)
# Fewer trips than this could all have been ridden in pairs.
_TRIPS_THAT_SHOW_A_COPY = 20
_REPEATED = "rows that repeat a trip of the same file"


def _maybe_repeated(trips: pl.DataFrame, columns: Sequence[pl.Expr]) -> pl.Series:
    """Marks every repeated row, and perhaps a few more. Far leaner than an exact grouping."""
    key = pl.lit(0, pl.UInt64)
    for seed, column in enumerate(columns):
        key ^= column.hash(seed)
    keys = trips.lazy().select(key).collect().to_series()
    ordered = np.sort(keys.to_numpy())
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return pl.repeat(False, len(keys), eager=True)
    return keys.is_in(pl.Series(repeated).implode())


def _occurrence(*group: str | pl.Expr) -> pl.Expr:
    return pl.int_range(pl.len()).over(*group)


def drop_copied_runs(trips: pl.DataFrame, name: str, report: Report) -> pl.DataFrame:
    """Many trips that come again in the same order were pasted in, whatever their ids say.

    Times are compared to the minute, since a spreadsheet drops the seconds.
    """
    trip = [pl.col("start") // 60, pl.col("end") // 60, *map(pl.col, ENDS)]
    if (suspect := _maybe_repeated(trips, trip)).sum() < 2 * _TRIPS_THAT_SHOW_A_COPY:
        return trips
    row, key, follows = pl.col("row").cast(pl.Int64), pl.col("key"), pl.col("follows")
    runs = (
        trips.with_row_index("row")
        .filter(suspect)
        .select("row", key=pl.struct(trip).hash())
        .with_columns(follows=~pl.struct(key, before=key.shift()).is_first_distinct())
        .filter(~key.is_first_distinct(), follows | follows.shift(-1, fill_value=False))
        .group_by(run=row - pl.int_range(pl.len()))
        .agg("row", trips=key.n_unique(), in_order=follows.mean())
        .filter(pl.col("trips") >= _TRIPS_THAT_SHOW_A_COPY, pl.col("in_order") > 0.8)
    )
    if runs.is_empty():
        return trips
    copied = runs["row"].explode()
    report.leave_out(_REPEATED, len(copied))
    report.note(
        f"{name}: holds a run of trips twice, again from line {trips['line'][copied].min()!s}."
    )
    return trips.filter(~pl.int_range(pl.len()).is_in(copied.implode()))


def drop_repeats_within(
    trips: pl.DataFrame,
    is_numbered: bool,
    hash_rows: Callable[[pl.Series], pl.Series],
    name: str,
    report: Report,
) -> pl.DataFrame:
    """In one file, rows that differ in any field are different trips, unless `is_numbered`.

    Args:
        is_numbered: whether `identity` comes from a true trip id.
        hash_rows: reads all fields of some lines. It is slow, and needed only for likely repeats.
    """
    row = ["start", "identity"] if is_numbered else [*TRIP, "identity"]
    suspect = _maybe_repeated(trips, [pl.col(column) for column in row])
    if not suspect.any():
        return trips
    suspects, is_marked = trips.filter(suspect), trips["identity"].count()
    may_be_copied = suspect.sum() > 0.9 * len(trips) and not is_marked
    if not is_numbered and (suspects["identity"].count() or may_be_copied):
        suspects = suspects.with_columns(fields=hash_rows(suspects["line"]))
        row.append("fields")
    if is_marked:
        kept = suspects.filter(pl.col("identity").is_null() | (_occurrence(*row) == 0))
    else:
        sizes = suspects.group_by(row).len()["len"].to_numpy()
        is_copied = may_be_copied and len(sizes) >= _TRIPS_THAT_SHOW_A_COPY
        # A copy may lack a few rows, or have a few more.
        usual = int(np.bincount(sizes).argmax())
        copies = usual if is_copied and np.mean(sizes % usual == 0) > 0.9 else 1
        kept = suspects.filter(_occurrence(*row) % copies == 0)
        if alike := len(kept) - len(sizes):
            report.note(
                f"{name}: {alike:,} row(s) equal another in times and stations. With no id to "
                "tell, they were counted as people riding together."
            )
    report.leave_out(_REPEATED, len(suspects) - len(kept))
    return pl.concat([trips.filter(~suspect), kept.select(trips.columns)])


def note_many_repeats(trips: pl.DataFrame, name: str, report: Report) -> None:
    """For a copy that is neither exact nor in order. Times to the minute or finer are needed."""
    alike = _maybe_repeated(trips, [pl.col(column) for column in TRIP]).sum()
    if alike > max(len(trips) / 2, 2 * _TRIPS_THAT_SHOW_A_COPY):
        report.note(
            f"Warning: {alike:,} of the {len(trips):,} trips in {name} equal another in times and "
            "stations. All were counted, but the file may hold its trips twice."
        )


def drop_repeats_between(trips: pl.DataFrame, resolution: int, report: Report) -> pl.DataFrame:
    """Of equal trips, keep as many as the one `numbering` of trips that holds most of them.

    Files with the same id columns share a numbering; a file without ids is one by itself.
    Times are compared to `resolution` seconds, since a spreadsheet drops the seconds.
    """
    trip = [pl.col("start") // resolution, pl.col("end") // resolution, *map(pl.col, ENDS)]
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
