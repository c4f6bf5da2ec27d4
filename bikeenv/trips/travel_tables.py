"""A file of travel times between stations, as a matrix or as a list of pairs."""

import csv
import io
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from bikeenv.errors import InputError
from bikeenv.inputs.files import spreadsheet_text
from bikeenv.trips.columns.columns import SIDES, list_columns
from bikeenv.trips.columns.drives import Minutes, minutes_in, names_distance
from bikeenv.trips.files.sources import single_source
from bikeenv.trips.files.tables import all_cells
from bikeenv.trips.stations.directory import Directory
from bikeenv.trips.text.names import tidy, whole_number_in
from bikeenv.trips.text.options import OnNote
from bikeenv.trips.text.time_formats import duration_unit
from bikeenv.trips.text.vocabulary import meanings

MAX_BYTES = 2**29
# It marks a scenario's own file, whose numbers are taken as they stand.
_CORNER = "minutes from row to column"
_TOP_ROWS, _LEFT_COLUMNS = 50, 12
_SHAPES = (
    "Give a matrix whose first row and first column name the stations, or a list with the "
    "columns from, to and minutes."
)


def travel_csv(minutes: Minutes, ids: Sequence[str]) -> str:
    labels, text = [spreadsheet_text(station) for station in ids], io.StringIO()
    rows = ([label, *row] for label, row in zip(labels, minutes.tolist(), strict=True))
    csv.writer(text, lineterminator="\n").writerows([[_CORNER, *labels], *rows])
    return text.getvalue()


def read_travel_minutes(
    path: Path, ids: Sequence[str], names: Sequence[str], expected: Minutes, on_note: OnNote
) -> Minutes:
    """[from, to] for these stations. The file may hold others too.

    Args:
        expected: the drives that the positions suggest, against which the unit is tested.
    """
    sheet = _Sheet(path, ids, names, on_note)
    drives, heading = sheet.as_list() or sheet.as_matrix()
    drives = drives.filter(pl.col("start") != pl.col("end"))
    pairs = drives["start"].to_numpy(), drives["end"].to_numpy()
    is_exact = _CORNER in heading
    minutes = np.full(expected.shape, np.nan)
    minutes[pairs] = found = minutes_in(
        drives, heading, None if is_exact else expected[pairs], str(path), on_note
    )
    if len(again := np.flatnonzero((minutes[pairs] != found) & ~np.isnan(found))):
        line, start, end, _ = drives.row(int(again[0]))
        raise InputError(
            f"{path}, line {line}: the drive from {ids[start]} to {ids[end]} is listed again with "
            "another time. Keep one."
        )
    if not is_exact:
        minutes = _completed(minutes, expected, lambda note: on_note(f"{path}: {note}"))
        _note_outliers(minutes, expected, ids, lambda note: on_note(f"{path}: {note}"))
    np.fill_diagonal(minutes, 0)
    for start, end in np.argwhere(np.isnan(minutes))[:1]:
        raise InputError(
            f"{path}: gives no time, or 0 minutes, between {ids[start]} and {ids[end]}. Add it."
        )
    return minutes


def _completed(minutes: Minutes, expected: Minutes, on_note: OnNote) -> Minutes:
    """Half a matrix has blanks or zeros in the other half. Only a short drive rounds to 0."""
    one_way = (minutes == 0) & (minutes.T > 0)
    is_half = 2 * one_way.sum() > (minutes > 0).sum()
    unstated = (one_way & is_half) | ((minutes == 0) & (expected > 3))
    minutes = np.where(unstated, np.nan, minutes)
    if mirrored := (np.isnan(minutes) & ~np.isnan(minutes.T)).sum():
        on_note(f"{mirrored:,} drive(s) have no time or 0 minutes, and take that of the way back.")
    return np.where(np.isnan(minutes), minutes.T, minutes)


def _note_outliers(
    minutes: Minutes, expected: Minutes, ids: Sequence[str], on_note: OnNote
) -> None:
    """A placeholder such as 9999, or one row in another unit, leaves the usual drive as it is."""
    if not (telling := (minutes > 0) & (expected > 0)).any():
        return
    usual = np.median(minutes[telling] / expected[telling])
    if len(slow := np.argwhere(telling & (minutes > 60 + 10 * usual * expected))):
        start, end = slow[0]
        on_note(
            f"{len(slow):,} drive(s) take over ten times as long as their distance suggests, such "
            f"as {minutes[start, end]:g} minutes from {ids[start]} to {ids[end]}. Check them."
        )


class _Sheet:
    """The file's cells. Both shapes give rows of `line`, `start`, `end` and `text`, and the words
    that stand over the times."""

    def __init__(
        self, path: Path, ids: Sequence[str], names: Sequence[str], on_note: OnNote
    ) -> None:
        self._path, self._ids = path, ids
        spellings = [(tidy(i), tidy(name)) for i, name in zip(ids, names, strict=True)]
        self._directory = Directory([spellings])
        self._numbers: dict[int | None, list[int]] = {}
        for station, spelling in enumerate(spellings):
            self._numbers.setdefault(self._directory.index(spelling), []).append(station)
        self._exact = {
            write(i): at for write in (spreadsheet_text, str) for at, i in enumerate(ids)
        }
        self._called = cache(self._look_up)
        cells = all_cells(single_source(path), self._coverage, MAX_BYTES, on_note)
        self._lines, self._cells = cells["line"], cells.drop("line")
        self._top = [list(map(tidy, row)) for row in self._cells.head(_TOP_ROWS).rows()]

    def _look_up(self, cell: str | None) -> list[int]:
        if cell in self._exact:
            return [self._exact[cell]]
        text = tidy(cell).removeprefix("'")
        found = self._directory.with_id(text) or self._directory.with_name(text)
        # R writes the id 21 as X21 over a column, and a spreadsheet may write it as 2.1E+01.
        if not found and (number := whole_number_in(text.removeprefix("X"))) is not None:
            found = self._directory.with_id(str(number))
        return [station for index in found for station in self._numbers[index]]

    def _coverage(self, cells: Iterable[str | None]) -> int:
        return len({station for cell in cells for station in self._called(cell)})

    def _stations(self, labels: pl.Series, what: str, once: bool = True) -> pl.Series:
        """The station of each label, or null. An id as it is written beats a looser match."""
        texts = labels.drop_nulls().unique(maintain_order=True).to_list()
        spelled = {self._exact[text] for text in texts if text in self._exact}
        numbers: dict[str, int] = {}
        for text in texts:
            found = [s for s in self._called(text) if text in self._exact or s not in spelled]
            found = found if once else self._called(text)
            if len(found) > 1:
                raise InputError(f"{self._path}: the {what} {text!r} is ambiguous. Use its id.")
            if found:
                numbers[text] = found[0]
        stations = labels.replace_strict(numbers, default=None, return_dtype=pl.Int64)
        if once and len(again := labels.filter(stations.is_duplicated() & stations.is_not_null())):
            raise InputError(
                f"{self._path}: the {what} {again[0]!r} is ambiguous. Use each id once."
            )
        if once and (missing := set(range(len(self._ids))) - set(numbers.values())):
            raise InputError(
                f"{self._path}: has no {what} for station {self._ids[min(missing)]}. {_SHAPES}"
            )
        return stations

    def _left_columns(self, first_row: int) -> dict[int, int]:
        """How many of the stations each of the first columns names."""
        columns = self._cells[first_row:, :_LEFT_COLUMNS]
        return {at: self._coverage(column.unique()) for at, column in enumerate(columns)}

    def as_matrix(self) -> tuple[pl.DataFrame, str]:
        # Whole minutes may look like ids, so a later row can name even more stations.
        counts = list(map(self._coverage, self._top))
        top = next((at for at, count in enumerate(counts) if 2 * count > max(counts)), 0)
        header, body = list(self._cells.row(top)), self._cells[top + 1 :]
        # R writes no cell over the rows' names.
        if header[0] and not header[-1] and header[0] in body[:, 0] and body[:, -1].count():
            header = [None, *header[:-1]]
        named = self._left_columns(top + 1)
        left = max(named, key=named.__getitem__)
        ends = self._stations(pl.Series(header[left + 1 :], dtype=pl.String), "column")
        starts = self._stations(body[:, left], "row")
        kept = starts.is_not_null()
        rows = pl.DataFrame({"line": self._lines[top + 1 :], "start": starts}).filter(kept)
        times = body[:, left + 1 :].filter(kept)
        drives = pl.concat(
            rows.with_columns(end=pl.lit(end, pl.Int64), text=column)
            for end, column in zip(ends, times, strict=True)
            if end is not None
        )
        above = [cell for row in self._top[:top] for cell in row]
        return drives, " ".join(filter(None, [*above, *header[: left + 1]]))

    def as_list(self) -> tuple[pl.DataFrame, str] | None:
        """A list names its columns from and to, or else repeats the stations in its first."""
        filled = [sum(map(bool, row)) for row in self._top]
        top = next(at for at, count in enumerate(filled) if count >= min(3, max(filled)))
        header, named = self._top[top], self._left_columns(top)
        sides = [[at for at in named if meanings(header[at]) & set(SIDES) == {s}] for s in SIDES]
        if all(sides) and not self._coverage(header):
            ends = [max(side, key=named.__getitem__) for side in sides]
        else:
            # In half a list, each column lacks one station.
            ends = [at for at in named if named[at] >= max(1, max(named.values()) - 1)]
            ends = [at for at in ends if header[at] or self._repeats(at)][:2]
            if len(ends) < 2 or not all(map(self._repeats, ends)) or max(filled) > _LEFT_COLUMNS:
                return None
        start, end = (self._stations(self._cells[:, at], "station", once=False) for at in ends)
        drives = pl.DataFrame({"line": self._lines, "start": start, "end": end})
        if self._coverage(header[at] for at in ends):
            header = [""] * len(header)
        time = self._time_column(header, {*ends, *sides[0], *sides[1]}, top)
        drives = drives.with_columns(text=self._cells[:, time]).drop_nulls(["start", "end"])
        return drives, header[time]

    def _repeats(self, at: int) -> bool:
        cells = self._cells[:, at].drop_nulls()
        return len(cells) - cells.n_unique() >= max(1, len(cells) / 4)

    def _time_column(self, header: list[str], taken: set[int], top: int) -> int:
        filled = [at for at in range(len(header)) if self._cells[top:, at].count()]
        rest = [at for at in filled if at not in taken and not names_distance(header[at])]
        stated = [at for at in rest if duration_unit(header[at])]
        for likely in (
            [at for at in stated if duration_unit(header[at]) == 60],
            stated,
            [at for at in rest if meanings(header[at]) & {"time", "duration"}],
            [at for at in rest if header[at]],
            rest,
        ):
            if len(likely) == 1:
                return likely[0]
            if likely:
                break
        raise InputError(
            f"{self._path}: no single one of {list_columns(header)} clearly holds the travel "
            "times. Name that column minutes or seconds, and no other."
        )
