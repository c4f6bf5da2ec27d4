"""A network's counts file: a row for each station and epoch that has a rental or a return."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from bikeenv.errors import InputError
from bikeenv.inputs.files import spreadsheet_text
from bikeenv.model.counts import Counts, check_counts_size, epochs_per_day
from bikeenv.trips.columns.times import SECONDS_PER_DAY
from bikeenv.trips.counting.count_tables import rows_of_all_stations
from bikeenv.trips.text.names import tidy


def network_counts_csv(counts: Counts, ids: Sequence[str]) -> str:
    listed = (counts.rentals > 0) | (counts.returns > 0)
    # These rows show the length of an epoch, which days were recorded, and which stations.
    listed[0, 0, :] = listed[:, 0, 0] = listed[0, :, 0] = True
    day, station, epoch = np.nonzero(listed)
    starts = counts.dates[day] + (epoch * counts.epoch_minutes).astype("timedelta64[m]")
    columns = {
        "station": pl.Series([spreadsheet_text(station_id) for station_id in ids]).gather(station),
        "start": starts.astype("datetime64[ms]"),
        "rentals": counts.rentals[listed],
        "returns": counts.returns[listed],
    }
    return pl.DataFrame(columns).write_csv(datetime_format="%Y-%m-%dT%H:%M:%S")


def read_network_counts(path: Path, ids: Sequence[str], epoch_minutes: int | None) -> Counts:
    """The counts of these stations, in this order. The file may hold others too."""
    rows, minutes = rows_of_all_stations(path, epoch_minutes)
    day, second = np.divmod(rows["local"].to_numpy(), SECONDS_PER_DAY)
    days, position = np.unique(day, return_inverse=True)
    cells = rows["station"].cast(pl.String).fill_null("")
    numbers = _numbers(cells.unique().to_list(), ids, path)
    station = cells.replace_strict(numbers, default=-1, return_dtype=pl.Int64)
    rows = rows.with_columns(station=station).filter(pl.col("station") >= 0)
    if len(again := rows.filter(~pl.struct("station", "instant").is_first_distinct())):
        raise InputError(
            f"{path}, line {again['line'][0]}: station {ids[again['station'][0]]} is listed twice "
            f"at {np.datetime64(again['local'][0], 's')}. Keep one row, or their sum."
        )
    shape, kept = (len(days), len(ids), epochs_per_day(minutes)), station.to_numpy() >= 0
    check_counts_size(int(np.prod(shape)))
    totals = np.zeros((2, *shape), np.int32)
    place = (position[kept], rows["station"].to_numpy(), second[kept] // (60 * minutes))
    for total, role in zip(totals, ("rentals", "returns"), strict=True):
        np.add.at(total, place, rows[role].to_numpy().astype(np.int32))
    return Counts(days.astype("datetime64[D]"), totals[0], totals[1])


def station_numbers(cells: list[str], ids: Sequence[str]) -> dict[str, int]:
    """The station of each cell that has one. A spreadsheet may have turned the id 030 into 30."""

    def loosely(text: str) -> str:
        plain = tidy(text).removeprefix("'").casefold()
        return (plain.rstrip("0").rstrip(".") if "." in plain else plain).lstrip("0")

    written = {spreadsheet_text(spelled): i for i, spelled in enumerate(ids)}
    typed = {spelled.casefold(): i for spelled, i in written.items()}
    typed = typed if len(typed) == len(written) else {}
    matches = {cell: written.get(cell, typed.get(tidy(cell).casefold())) for cell in cells}
    numbers = {cell: i for cell, i in matches.items() if i is not None}
    spare: dict[str, list[str]] = {}
    for cell in set(cells) - set(numbers):
        spare.setdefault(loosely(cell), []).append(cell)
    for i in sorted(set(range(len(ids))) - set(numbers.values())):
        if len(found := spare.pop(loosely(ids[i]), [])) == 1:
            numbers[found[0]] = i
    return numbers


def _numbers(cells: list[str], ids: Sequence[str], path: Path) -> dict[str, int]:
    numbers = station_numbers(cells, ids)
    for i in sorted(set(range(len(ids))) - set(numbers.values())):
        raise InputError(
            f"{path}: has no rows for station {ids[i]!r}. Spell its id as the counts do, or "
            "remove the station from the scenario."
        )
    if others := sorted(set(cells) - set(numbers)):
        warnings.warn(
            f"{path}: the rows of {len(others)} station(s) that the scenario does not have are "
            f"left out, such as {others[0]!r}.",
            stacklevel=1,
        )
    return numbers
