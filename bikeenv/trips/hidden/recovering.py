"""A system's trips with the demand that was hidden, and an account of what changed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.riding import END, FROM, OUTSIDE, START
from bikeenv.model.counts import Counts
from bikeenv.model.distances import kilometres
from bikeenv.model.trip_log import TripLog
from bikeenv.trips.files.sources import Paths
from bikeenv.trips.hidden.availability import PARTS, SPELLS, availability
from bikeenv.trips.hidden.estimating import estimate
from bikeenv.trips.hidden.status_logs import StatusLog, read_status_log
from bikeenv.trips.stations.directory import Directory
from bikeenv.trips.text.names import tidy
from bikeenv.trips.text.options import Options, Report

# A ride of a minute is taken for so many km, where a station has no position.
_KM_A_MINUTE = 0.15


@dataclass(frozen=True)
class Recovered:
    """Of some stations.

    Attributes:
        stations: a row for each: the share of the time that it was `logged`, the shares of that in
            which it was `empty` and `full`, its recorded `rentals`, and those `added` and the
            returns `moved` back to it.
    """

    recorded: TripLog
    trips: TripLog
    stations: pl.DataFrame

    def added_to(self, counts: Counts) -> Counts:
        """The counts of these stations, or of the only one, with the same changes."""
        changes = self.trips.tally(counts.epoch_minutes)
        changes -= self.recorded.tally(counts.epoch_minutes)
        changes = changes[:, np.searchsorted(self.trips.dates, counts.dates)]
        sides = changes.reshape(2, *counts.rentals.shape)
        for side, recorded in zip(sides, (counts.rentals, counts.returns), strict=True):
            side += recorded
        return Counts(counts.dates, *sides.clip(0, out=sides))


def recover(
    trips: TripLog,
    kept: list[int],
    directory: Directory,
    described: tuple[Floats, Sequence[str]] | None,
    history: tuple[Paths, int],
    options: Options,
    report: Report,
    timed: bool = True,
) -> Recovered:
    """
    Args:
        trips: of all the directory's stations, since a neighbour need not be `kept`.
        described: their positions and their ids in the feed, if a station table gave those.
        history: the log's files, and the seed.
        timed: whether the trips' minutes are their own, and not drawn from counts.
    """
    positions, feed_ids = described or (np.full((trips.stations, 2), np.nan), ())
    seed = whole_number("seed", history[1], 0, 2**63)
    log = read_status_log(history[0], options, report)
    known = availability(log, _joined(log, directory, feed_ids, report), trips, timed, report.note)
    del log
    found = estimate(trips, known, _distances(trips, known.stations, positions), seed)
    labels = np.array([directory.stations[index].label for index in kept])
    if len(doubtful := labels[found.doubtful[kept]]):
        report.note(
            f"Warning: {len(doubtful):,} station(s) were empty for nearly all of some hour of the "
            "day, so their demand then is borrowed from their other hours and from the city's: "
            f"{', '.join(doubtful)}."
        )
    time = np.zeros((3, trips.stations))
    time[:, known.stations] = known.parts.sum(axis=(0, 3), dtype=float) / PARTS
    (logged, empty, full), recorded = time[:, kept], trips.among(kept)
    starts = recorded.trips[:, FROM]
    columns = {
        "station": labels,
        "logged": logged / (len(trips.dates) * SPELLS),
        "empty": empty / np.maximum(logged, 1e-9),
        "full": full / np.maximum(logged, 1e-9),
        "rentals": np.bincount(starts[starts != OUTSIDE], minlength=len(kept)),
        "added": found.added[kept],
        "moved": found.moved[kept],
    }
    return Recovered(recorded, found.trips.among(kept), pl.DataFrame(columns))


def _joined(
    log: StatusLog, directory: Directory, feed_ids: Sequence[str], report: Report
) -> dict[int, int]:
    """By the feed's ids, or else by the trips' ids and names, whichever fits more stations."""
    of_feed = {feed_id: [index] for index, feed_id in enumerate(feed_ids) if feed_id}
    names = list(map(tidy, log.names))
    ways = (
        [of_feed.get(name, []) for name in names],
        [directory.with_id(name) or directory.with_name(name) for name in names],
    )
    joins = [{i: found[0] for i, found in enumerate(way) if len(found) == 1} for way in ways]
    if not (joined := max(joins, key=len)):
        raise InputError(
            f"--status-history: none of its stations, such as {names[0]!r}, is in the trips. If it "
            "has the feed's own ids, give the feed's station_information as --stations."
        )
    if others := [name for i, name in enumerate(names) if i not in joined]:
        report.note(
            f"{len(others):,} station(s) of the log are not in the trips, such as {others[0]}."
        )
    return joined


def _distances(trips: TripLog, stations: Ints, positions: Floats) -> Floats:
    """[stations, all stations], in km. Without a position, the quick rides stand in."""
    distances = kilometres(positions[stations, None], positions)
    if np.isnan(distances).any():
        rides = trips.trips[trips.trips[:, FROM:].min(axis=1) != OUTSIDE]
        ends = {"one": rides[:, FROM:].min(axis=1), "other": rides[:, FROM:].max(axis=1)}
        table = pl.DataFrame(ends | {"minutes": rides[:, END] - rides[:, START]})
        one, other, minutes = table.group_by(*ends).agg(pl.col("minutes").quantile(0.25, "linear"))
        ridden = np.full((trips.stations, trips.stations), np.inf, np.float32)
        ridden[one, other] = ridden[other, one] = minutes * _KM_A_MINUTE
        distances = np.where(np.isnan(distances), ridden[stations], distances)
    return distances


def trips_of_counts(counts: Counts) -> TripLog:
    """One station's rentals and returns, as trips from and to outside at random minutes."""
    parts, rng = [], np.random.default_rng(0)
    for is_return, side in enumerate((counts.rentals, counts.returns)):
        days, epochs = np.divmod(np.repeat(np.arange(side.size), side.ravel()), side.shape[1])
        within = (
            epochs * counts.epoch_minutes
            + rng.integers(counts.epoch_minutes, size=len(days))
            - is_return
        ).clip(0)
        starts = (counts.dates - counts.dates[0]).astype(int)[days] * 1440 + within
        parts.append(
            np.column_stack([starts, starts + 1, 0 * days - is_return, 0 * days + is_return - 1])
        )
    return TripLog(counts.dates, np.vstack(parts), 1)
