"""Recorded rentals and returns, by day and epoch: of one station, or of a network."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_array, whole_number

MINUTES_PER_DAY = 24 * 60
# Days x stations x epochs. A year of 1,000 stations in quarter hours has 35 million.
MAX_COUNTS = 3 * 10**8


def check_counts_size(cells: int) -> None:
    if cells > MAX_COUNTS:
        raise InputError(
            f"counts: days x stations x epochs is {cells:,}, and the limit is {MAX_COUNTS:,}. "
            "Use fewer days or stations, or longer epochs."
        )


def dimensions(values: Any) -> int:
    """How deep the first entry of an array or of nested lists lies."""
    if isinstance(values, list | tuple):
        return 1 + (dimensions(values[0]) if values else 0)
    return int(np.ndim(values))


def epochs_per_day(epoch_minutes: int) -> int:
    minutes = whole_number("epoch_minutes", epoch_minutes, 1, MINUTES_PER_DAY)
    if MINUTES_PER_DAY % minutes:
        raise InputError(
            f"epoch_minutes: {minutes} does not divide a day. Use 5, 10, 15, 30 or 60, for example."
        )
    return MINUTES_PER_DAY // minutes


@dataclass(frozen=True, eq=False)
class Counts:
    """Counts on the local wall clock. A date that is absent is a gap, not a day without demand.

    Args:
        dates: [days], increasing.
        rentals: [days, epochs], where the epochs divide a day evenly. For a network, it is
            [days, stations, epochs].
        returns: of the same shape.
    """

    dates: NDArray[np.datetime64]
    rentals: NDArray[np.int64]
    returns: NDArray[np.int64]

    def __post_init__(self) -> None:
        dates = np.array(self.dates, dtype="datetime64[D]")
        if dates.ndim != 1 or not dates.size or np.isnat(dates).any():
            raise InputError("dates: give a list of at least one date.")
        if (dates[1:] <= dates[:-1]).any():
            raise InputError("dates: must increase, with no date repeated.")
        object.__setattr__(self, "dates", dates)
        ndim = 3 if dimensions(self.rentals) == 3 else 2
        check_counts_size(getattr(self.rentals, "size", 0))
        for field in ("rentals", "returns"):
            counts = whole_array(field, getattr(self, field), 0, ndim=ndim)
            if ndim == 3:  # A city's history is large.
                counts = counts.astype(np.int32)
                counts.flags.writeable = False
            object.__setattr__(self, field, counts)
        epochs = self.rentals.shape[-1]
        if self.returns.shape != self.rentals.shape or len(self.rentals) != len(dates):
            raise InputError("rentals, returns: both need one row per date, of the same length.")
        if not epochs or MINUTES_PER_DAY % epochs:
            raise InputError(f"rentals: {epochs} epochs do not divide a day into whole minutes.")

    @property
    def epoch_minutes(self) -> int:
        return MINUTES_PER_DAY // self.rentals.shape[-1]

    @property
    def net_flow(self) -> NDArray[np.int64]:
        return self.returns - self.rentals

    @property
    def weekdays(self) -> NDArray[np.int64]:
        """Each date's day of the week; Monday is 0."""
        return (self.dates.astype(np.int64) + 3) % 7

    def select(self, days: NDArray[Any]) -> "Counts":
        """The days that a mask or a list of indices picks."""
        return Counts(self.dates[days], self.rentals[days], self.returns[days])

    def to_csv(self) -> str:
        """The text of counts.csv: every epoch of every recorded day."""
        if self.rentals.ndim == 3:
            raise InputError("A network's counts need its stations' ids. Use save_scenario.")
        offsets = np.arange(0, MINUTES_PER_DAY, self.epoch_minutes).astype("timedelta64[m]")
        starts = np.datetime_as_string(self.dates[:, None] + offsets, unit="s")
        rows = zip(starts.flat, self.rentals.flat, self.returns.flat, strict=True)
        return "start,rentals,returns\n" + "".join(f"{s},{out},{back}\n" for s, out, back in rows)
