"""What `bikeenv import` says about the trips, for a station and for a network alike."""

from bikeenv import Counts
from bikeenv.trips import NetworkImport, StationImport
from bikeenv.trips.text.options import describe


def reading_lines(found: StationImport | NetworkImport, notes: list[str]) -> list[str]:
    return [
        f"Read {found.rows:,} rows in {len(found.columns):,} file(s).",
        *describe(found.columns, found.left_out),
        *dict.fromkeys(found.notes + notes),
    ]


def totals(counts: Counts) -> str:
    return (
        f"{counts.rentals.sum():,} rentals and {counts.returns.sum():,} returns on "
        f"{len(counts.dates):,} day(s), {counts.dates[0]} to {counts.dates[-1]}"
    )
