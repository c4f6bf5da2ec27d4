"""The trips of all files together, and the rentals and returns that they come to."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.trips.directory import Directory
from bikeenv.trips.layouts import SIDES
from bikeenv.trips.options import OnProgress, Options, Report
from bikeenv.trips.recognition import Recognised
from bikeenv.trips.repeats import drop_repeats_between
from bikeenv.trips.times import SECONDS_PER_DAY, UnknownDateOrderError
from bikeenv.trips.trip_files import TripFile, read_trip_file

# When clocks go back, a trip can end up to an hour before it starts.
_CLOCK_CHANGE = 3600
_THIN_DAY_SHARE = 0.02


class System:
    """A bike-sharing system's record.

    Attributes:
        days: the recorded days, counted from 1970: those with a rental at any station.
    """

    def __init__(
        self, tables: Recognised, options: Options, report: Report, on_progress: OnProgress | None
    ) -> None:
        self._report = report
        self._files = _read_files(tables, options, report, on_progress)
        self.directory = Directory(f.spellings[side] for f in self._files for side in SIDES)
        day = (pl.col("start").drop_nulls() // SECONDS_PER_DAY).alias("day")
        by_file = [file.trips.lazy().select(day).group_by("day").len() for file in self._files]
        daily = pl.concat(by_file).group_by("day").sum().sort("day").collect()
        self.days: NDArray[np.int64] = daily["day"].to_numpy().astype(np.int64)
        self._note_calendar(daily["len"].to_numpy())

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return self.days.astype("datetime64[D]")

    def _note_calendar(self, rentals: NDArray[np.int64]) -> None:
        dates = self.dates
        if len(gaps := np.flatnonzero(np.diff(self.days) > 1)):
            widest = gaps[np.diff(self.days)[gaps].argmax()]
            self._report.note(
                f"{self.days[-1] - self.days[0] + 1 - len(dates):,} day(s) have no rental at any "
                f"station, and are gaps. The longest gap is between {dates[widest]} and "
                f"{dates[widest + 1]}."
            )
        if len(thin := dates[rentals < _THIN_DAY_SHARE * np.median(rentals)]):
            self._report.note(
                f"{len(thin)} day(s) have under {_THIN_DAY_SHARE:.0%} of the system's usual "
                f"rentals, and may be only partly recorded: {', '.join(map(str, thin[:5]))}"
                f"{', ...' if len(thin) > 5 else '.'}"
            )

    def check_resolution(self, epoch_minutes: int) -> None:
        for file in self._files:
            if file.resolution == SECONDS_PER_DAY and epoch_minutes * 60 < SECONDS_PER_DAY:
                raise InputError(
                    f"{file.name}: its trips have dates but no time of day. Use a file that has "
                    "both, or name the columns with --column start_date=NAME and start_time=NAME."
                )
            if file.resolution > 60 * epoch_minutes:
                minutes = file.resolution // 60
                self._report.note(
                    f"Warning: the times in {file.name} are multiples of {minutes} minutes, "
                    "coarser than an epoch, so demand looks bunched. "
                    f"Give --epoch-minutes {minutes}."
                )

    def events(self, epoch_minutes: int, only: int | None = None) -> list[pl.DataFrame]:
        """The rentals and the returns of all stations or `only` one.

        Each has a `station` and a `slot`: the epoch, counted through the recorded days.
        """
        trips = self._trips(only)
        start, end = pl.col("start").cast(pl.Int64), pl.col("end").cast(pl.Int64)
        days = pl.Series(self.days)
        events = []
        for side, what in zip(SIDES, ("rentals", "returns"), strict=True):
            time, station = pl.col(side).cast(pl.Int64), pl.col(f"{side}_station")
            day = time // SECONDS_PER_DAY
            faults = {
                f"{what} with a blank station": station.is_null(),
                f"{what} with no readable time": time.is_null(),
                f"{what} on a day without rentals": ~day.is_in(days.implode()),
            }
            if side == "end":
                faults["returns over an hour before their rental"] = end < start - _CLOCK_CHANGE
            rest = trips if only is None else trips.filter(station.is_null() | (station == only))
            for reason, fault in faults.items():
                faulty = rest.select(fault.fill_null(False)).to_series()
                self._report.leave_out(reason, faulty.sum())
                rest = rest.filter(~faulty)
            position = day.replace_strict(days, pl.int_range(len(days), eager=True))
            slot = (position * SECONDS_PER_DAY + time % SECONDS_PER_DAY) // (60 * epoch_minutes)
            events.append(rest.lazy().select(station=station, slot=slot.cast(pl.UInt32)).collect())
        return events

    def _trips(self, only: int | None) -> pl.DataFrame:
        numberings = [file.numbering or index for index, file in enumerate(self._files)]
        parts = []
        for index, file in enumerate(self._files):
            part = file.trips.lazy().with_columns(
                file=pl.lit(index, pl.UInt16),
                numbering=pl.lit(numberings.index(numberings[index]), pl.UInt16),
            )
            for side in SIDES:
                stations = pl.Series(
                    map(self.directory.index, file.spellings[side]), dtype=pl.UInt32
                )
                column = f"{side}_station"
                part = part.with_columns(pl.lit(stations).gather(pl.col(column)).alias(column))
            if only is not None:
                part = part.filter(
                    pl.any_horizontal(pl.col("start_station", "end_station") == only)
                )
            parts.append(part.collect())
        if len(parts) == 1:
            return parts[0]
        resolution = min(60, max(file.resolution for file in self._files))
        return drop_repeats_between(pl.concat(parts), resolution, self._report)


def _read_files(
    tables: Recognised, options: Options, report: Report, on_progress: OnProgress | None
) -> list[TripFile]:
    total = sum(table.source.size for table, _ in tables)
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
