"""What a sample of the trips says about the stations, and about the files."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from bikeenv.trips.counting.repeats import ENDS
from bikeenv.trips.stations.rides import Rides
from bikeenv.trips.text.options import OnNote

SAMPLED_TRIPS = 1_000_000


def rides_of(trips: pl.DataFrame) -> Rides:
    seconds = pl.col("end").cast(pl.Int64) - pl.col("start")
    ways = [
        trips.lazy().select(one=one, other=other, minutes=seconds / 60)
        for one, other in (ENDS, ENDS[::-1])
    ]
    pairs = (
        pl.concat(ways)
        .filter(pl.col("one") != pl.col("other"), pl.col("minutes") > 0)
        .group_by("one", "other")
        .agg(pl.col("minutes").median(), pl.len())
        .sort("one", "other")
    )
    return Rides(*(column.to_numpy() for column in pairs.collect()))


def note_reversed_files(trips: pl.DataFrame, names: Sequence[str], on_note: OnNote) -> None:
    """At each time of day a station gains or loses bikes, in much the same way in every month."""
    cell = {"part": pl.col("start") % 86_400 // (4 * 3600)}
    flows = (
        pl.concat(
            trips.select("file", station=end, flow=pl.lit(sign, pl.Float64), **cell)
            for end, sign in zip(ENDS, (-1, 1), strict=True)
        )
        .drop_nulls()
        .group_by("file", "station", "part")
        .agg(pl.col("flow").sum())
        .with_columns(others=pl.col("flow").sum().over("station", "part") - pl.col("flow"))
    )
    agreement = pl.col("flow") * pl.col("others")
    scores = flows.group_by("file").agg(agreement.sum() / np.sqrt(1 + (agreement**2).sum()))
    for file, score in scores.sort("file").rows():
        if score < -3:
            on_note(
                f"Warning: the trips of {names[file]} run against those of the other files. If its "
                "start and end stations are swapped, give it a header that says so."
            )
