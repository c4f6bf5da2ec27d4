"""The built-in real days: 2014 at San Francisco's stations. Their README has the credit."""

import io
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bikeenv.errors import InputError
from bikeenv.inputs.builtin_names import means_builtin
from bikeenv.model.counts import Counts

NAME = "bay-area-2014"
FILE = Path(__file__).parent / "builtin" / f"{NAME}.npz"


def file_content(counts: Counts, docks: Mapping[str, int], first_days: Sequence[Any]) -> bytes:
    """`docks` is by id. A station alone has no days before its first, where a network has zeros."""
    trips = np.stack([counts.rentals, counts.returns])
    np.savez_compressed(
        buffer := io.BytesIO(),
        ids=list(docks),
        docks=list(docks.values()),
        first_days=first_days,
        dates=counts.dates,
        trips=trips.astype(np.min_scalar_type(trips.max())),
    )
    return buffer.getvalue()


@cache
def _arrays() -> dict[str, Any]:
    with np.load(FILE) as stored:
        return dict(stored)


def _column(station: str) -> int:
    ids: list[str] = _arrays()["ids"].tolist()
    if station not in ids:
        raise InputError(
            f"{NAME}: the built-in counts have no station {station!r}, but only {', '.join(ids)}."
        )
    return ids.index(station)


def station_docks(station: str) -> int:
    return int(_arrays()["docks"][_column(station)])


def counts_of(stations: str | Sequence[str], epoch_minutes: int | None = None) -> Counts:
    """Of the station with one id, or of the network with several."""
    dates, trips = _arrays()["dates"], _arrays()["trips"]
    if isinstance(stations, str):
        opened = dates >= _arrays()["first_days"][_column(stations)]
        dates, trips = dates[opened], trips[:, :, _column(stations)][:, opened]
    else:
        trips = trips[:, :, [_column(station) for station in stations]]
    joined, rest = divmod(epoch_minutes or 15, 15)
    if rest or trips.shape[-1] % joined:
        raise InputError(
            f"epoch_minutes: the built-in counts are by quarter hour, so {epoch_minutes} minutes "
            "must be a multiple of 15 that divides a day."
        )
    return Counts(dates, *trips.reshape(*trips.shape[:-1], -1, joined).sum(axis=-1, dtype=np.int32))


def named_counts(
    entry: str, folder: Path, ids: Sequence[str] | None, epoch_minutes: int | None
) -> Counts | None:
    """What `counts` in a scenario file means, if it names these days and no file in `folder`.

    A network, which has `ids`, writes NAME. One station writes NAME/ID.
    """
    name, _, station = entry.partition("/")
    if not means_builtin(name, [NAME], folder / entry) or "." in station:
        return None
    if (ids is None) != bool(station):
        raise InputError(f"counts: write {NAME} for a network, and {NAME}/ID for one station.")
    return counts_of(ids or station, epoch_minutes)
