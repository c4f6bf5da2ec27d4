"""The trips of all files together, and the rentals and returns that they come to."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from bikeenv.errors import InputError
from bikeenv.kernels.riding import OUTSIDE
from bikeenv.model.counts import MINUTES_PER_DAY, epochs_per_day
from bikeenv.model.trip_log import TripLog
from bikeenv.trips.columns.columns import SIDES
from bikeenv.trips.columns.times import SECONDS_PER_DAY, UnknownDateOrderError
from bikeenv.trips.counting.periods import THIN_DAY_SHARE, recorded
from bikeenv.trips.counting.recognition import TripTables, recognise
from bikeenv.trips.counting.repeats import ENDS, drop_repeats_between
from bikeenv.trips.counting.ride_samples import SAMPLED_TRIPS, note_reversed_files, rides_of
from bikeenv.trips.counting.trip_files import TripFile, read_trip_file
from bikeenv.trips.files.sources import Paths, open_sources
from bikeenv.trips.stations.capacity import Docks
from bikeenv.trips.stations.directory import Directory
from bikeenv.trips.stations.identity import Spelling, Uses
from bikeenv.trips.stations.placing import Placing
from bikeenv.trips.stations.station_tables import Listing
from bikeenv.trips.text.options import Options, Report

# When clocks go back, a trip can end up to an hour before it starts.
_CLOCK_CHANGE = 3600


class System:
    """A bike-sharing system's record.

    Attributes:
        days: the recorded days, counted from 1970: those with a rental at any station, but for
            strays outside the bulk of the trips.
        rentals: the whole system's on each of them.
    """

    def __init__(self, tables: TripTables, options: Options, report: Report) -> None:
        self._report = report
        self._files = _read_files(tables, options, report)
        columns = (file.spellings[side] for file in self._files for side in SIDES)
        self.directory = Directory(columns, self._uses)
        day, last = (pl.col(side) // SECONDS_PER_DAY for side in SIDES)
        by_file = [
            file.trips.lazy().group_by(day=day).agg(pl.len(), overnight=(last > day).sum())
            for file in self._files
        ]
        daily = pl.concat(by_file).drop_nulls().group_by("day").sum().sort("day").collect()
        days, rentals, overnight = (column.to_numpy().astype(np.int64) for column in daily)
        kept = recorded(days, rentals, overnight)
        self.days: NDArray[np.int64] = days[kept]
        self.rentals: NDArray[np.int64] = rentals[kept]
        if not kept.all():
            report.note(
                f"The recorded days run from {self.dates[0]} to {self.dates[-1]}. "
                f"{(~kept).sum():,} other day(s) have only {rentals[~kept].sum():,} stray "
                "rental(s) in all, and were left out."
            )
        self._note_calendar()
        if len(self._files) > 1:
            note_reversed_files(self._sample(), [file.name for file in self._files], report.note)

    def match(self, listing: Listing) -> tuple[Docks, Placing]:
        """What a station table says of the stations, as far as the trips bear it out."""
        in_trips = np.full((len(self.directory.stations), 2), np.nan)
        for spelling, position in (item for f in self._files for item in f.positions.items()):
            if (index := self.directory.index(spelling)) is not None:
                in_trips[index] = position
        docks = Docks(listing, self.directory.stations, self._report.note)
        return docks, docks.place(rides_of(self._sample()), in_trips)

    def _sample(self) -> pl.DataFrame:
        step = sum(len(file.trips) for file in self._files) // SAMPLED_TRIPS + 1
        return pl.concat(part.gather_every(step).collect() for part in self._numbered())

    def _uses(self, wanted: Collection[Spelling]) -> Uses:
        uses: dict[Spelling, dict[int, NDArray[np.int64]]] = defaultdict(dict)
        for at, (file, side) in enumerate((f, side) for f in self._files for side in SIDES):
            spellings, code = file.spellings[side], pl.col(f"{side}_station")
            codes = [index for index, spelling in enumerate(spellings) if spelling in wanted]
            rows = file.trips.lazy().filter(code.is_in(codes), pl.col("start").is_not_null())
            for index, times in zip(*rows.group_by(code).agg("start").collect(), strict=True):
                use = uses[spellings[index]]
                use[at] = np.concatenate([use.get(at, np.empty(0, np.int64)), times.to_numpy()])
        return uses

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return self.days.astype("datetime64[D]")

    def _note_calendar(self) -> None:
        dates = self.dates
        if len(gaps := np.flatnonzero(np.diff(self.days) > 1)):
            widest = gaps[np.diff(self.days)[gaps].argmax()]
            self._report.note(
                f"{self.days[-1] - self.days[0] + 1 - len(dates):,} day(s) have no rental at any "
                f"station, and are gaps. The longest gap is between {dates[widest]} and "
                f"{dates[widest + 1]}."
            )
        if len(thin := dates[self.rentals < THIN_DAY_SHARE * np.median(self.rentals)]):
            self._report.note(
                f"{len(thin)} day(s) have under {THIN_DAY_SHARE:.0%} of the system's usual "
                f"rentals, and may be only partly recorded: {', '.join(map(str, thin[:5]))}"
                f"{', ...' if len(thin) > 5 else '.'}"
            )

    def check_resolution(self, epoch_minutes: int) -> None:
        for file in self._files:
            if file.resolution == SECONDS_PER_DAY and epoch_minutes * 60 < SECONDS_PER_DAY:
                raise InputError(
                    f"{file.name}: its trips have dates but no time of day. Use a file that has "
                    "both, or name the columns with --column start_date=NAME --column "
                    "start_time=NAME, and likewise for the end."
                )
            if file.resolution > 60 * epoch_minutes:
                minutes = file.resolution // 60
                self._report.note(
                    f"Warning: the times in {file.name} are multiples of {minutes} minutes, "
                    "coarser than an epoch, so demand looks bunched. "
                    f"Give --epoch-minutes {minutes}."
                )

    def events(
        self, epoch_minutes: int, only: int | None = None, trips: pl.DataFrame | None = None
    ) -> list[pl.DataFrame]:
        """The rentals and the returns of all stations or `only` one, in these `trips` or in all.

        Each has a `station` and a `slot`: the epoch, counted through the recorded days.
        """
        trips = self.trips(only) if trips is None else trips
        start, end = pl.col("start").cast(pl.Int64), pl.col("end").cast(pl.Int64)
        days = pl.Series(self.days)
        events = []
        for side, what in zip(SIDES, ("rentals", "returns"), strict=True):
            time, station = pl.col(side).cast(pl.Int64), pl.col(f"{side}_station")
            day = time // SECONDS_PER_DAY
            outside = "returns on a day without rentals" if side == "end" else "stray rentals"
            faults = {
                f"{what} with a blank station": station.is_null(),
                f"{what} with no readable time": time.is_null(),
                outside: ~day.is_in(days.implode()),
            }
            if side == "end":
                faults["returns over an hour before their rental"] = end < start - _CLOCK_CHANGE
            rest = trips if only is None else trips.filter(station.is_null() | (station == only))
            for reason, fault in faults.items():
                faulty = rest.select(fault.fill_null(False)).to_series()
                self._report.leave_out(reason, faulty.sum())
                rest = rest.filter(~faulty) if faulty.any() else rest
            position = day.replace_strict(days, pl.int_range(len(days), eager=True))
            slot = (position * SECONDS_PER_DAY + time % SECONDS_PER_DAY) // (60 * epoch_minutes)
            events.append(rest.lazy().select(station=station, slot=slot.cast(pl.UInt32)).collect())
        return events

    def slots_by_station(
        self, epoch_minutes: int, trips: pl.DataFrame | None = None
    ) -> list[dict[int, NDArray[np.int64]]]:
        """The slots of each station's rentals, and of its returns."""
        grouped = (
            events.group_by("station").agg("slot")
            for events in self.events(epoch_minutes, None, trips)
        )
        return [{s: slots.to_numpy() for s, slots in zip(*g, strict=True)} for g in grouped]

    def log(self, trips: pl.DataFrame, kept: list[int]) -> TripLog:
        """The trips of some stations. An end that `events` leaves out lies outside the network."""
        start, end = (pl.col(side).cast(pl.Int64) for side in SIDES)
        recorded = (start // SECONDS_PER_DAY).is_in(self.days).fill_null(False)
        ends = (end >= start - _CLOCK_CHANGE).fill_null(end.is_not_null())
        stations = [
            pl.when(holds)
            .then(pl.col(name).replace_strict(kept, range(len(kept)), default=OUTSIDE))
            .fill_null(OUTSIDE)
            for name, holds in zip(ENDS, (recorded, ends), strict=True)
        ]
        first = pl.when(recorded).then(start // 60).otherwise(end // 60 - 1).alias("start")
        last = pl.max_horizontal(pl.when(ends).then(end // 60), first + 1).alias("end")
        inside = pl.max_horizontal(ENDS) != OUTSIDE
        midnight = self.days[0] * MINUTES_PER_DAY
        columns = [c.cast(pl.Int32) for c in (first - midnight, last - midnight, *stations)]
        days = (self.dates - self.dates[0]).astype(int)
        rows = (
            trips.lazy()
            .select(columns)
            .filter(inside, (pl.col("start") // MINUTES_PER_DAY).is_in(days))
        )
        table = rows.collect(engine="streaming").sort("start", maintain_order=True)
        return TripLog(self.dates, table.to_numpy(), len(kept))

    def tally(self, slots: ArrayLike, epoch_minutes: int) -> NDArray[np.int64]:
        """How many of `slots` fall in each epoch of each day."""
        epochs = epochs_per_day(epoch_minutes)
        counts = np.bincount(np.asarray(slots, np.int64), minlength=len(self.days) * epochs)
        return counts.reshape(-1, epochs)

    def find(self, query: str) -> int:
        """The station that has this id or name."""
        where = self._files[0].name + " (with the other files)" * (len(self._files) > 1)
        try:
            return self.directory.find(query, where)
        except InputError as error:
            raise self._report.with_encoding_hint(str(error)) from None

    def _numbered(self) -> Iterator[pl.LazyFrame]:
        """Each file's trips, with the directory's numbers for their stations."""
        numberings = [file.numbering or index for index, file in enumerate(self._files)]
        for index, file in enumerate(self._files):
            part = file.trips.lazy().with_columns(
                file=pl.lit(index, pl.UInt16),
                numbering=pl.lit(numberings.index(numberings[index]), pl.UInt16),
            )
            for side in SIDES:
                numbers = map(self.directory.index, file.spellings[side])
                stations, column = pl.Series(numbers, dtype=pl.UInt32), f"{side}_station"
                part = part.with_columns(pl.lit(stations).gather(pl.col(column)).alias(column))
            yield part

    def trips(self, only: int | None = None) -> pl.DataFrame:
        wanted = True if only is None else pl.any_horizontal(pl.col(ENDS) == only)
        parts = [part.filter(wanted).collect() for part in self._numbered()]
        if len(parts) == 1:
            return parts[0]
        resolution = min(60, max(file.resolution for file in self._files))
        return drop_repeats_between(pl.concat(parts), resolution, self._report)


def read_system(files: Paths, epoch_minutes: int, options: Options, report: Report) -> System:
    """For work on all stations, which tables of counts cannot serve."""
    with open_sources(files, report.note) as sources:
        trips, counts = recognise(sources, options, report)
        for table, _ in counts:
            raise InputError(f"{table.source.name}: is a table of counts. Give trip files.")
        system = System(trips, options, report)
    system.check_resolution(epoch_minutes)
    return system


def _read_files(tables: TripTables, options: Options, report: Report) -> list[TripFile]:
    total, on_progress = sum(table.source.size for table, _ in tables), options.on_progress
    files: dict[int, TripFile] = {}
    undecided: dict[int, InputError] = {}

    def read(index: int, day_first: bool | None) -> None:
        done = sum(tables[i][0].source.size for i in files)
        files[index] = read_trip_file(
            *tables[index],
            replace(options, day_first=day_first),
            report,
            lambda position: on_progress((done + position) / total) if on_progress else None,
        )

    for index in range(len(tables)):
        try:
            read(index, options.day_first)
        except UnknownDateOrderError as error:
            undecided[index] = error
    # A week's file may show no order, but its operator's other files do.
    for index, refusal in undecided.items():
        table = tables[index][0]
        orders = {f.day_first for i, f in files.items() if tables[i][0].header == table.header}
        if len(orders := orders - {None}) != 1:
            raise refusal
        read(index, orders.pop())
        report.note(f"{table.source.name}: takes its date order from files with the same columns.")
    return [files[index] for index in sorted(files)]
