"""Where an episode's net flow and its forecast come from: a fixed day, or a way to draw days."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import holds_bool, whole_array, whole_number
from bikeenv.inputs.pickles import WithoutCaches
from bikeenv.kernels.sampling import build_alias_tables
from bikeenv.model.counts import Counts, dimensions

if TYPE_CHECKING:
    from bikeenv.scenarios.recorded import RecordedDemand

SPLITS = ("train", "validation", "test")
MAX_RATE = 10_000
MAX_EPISODE_EPOCHS = 10**7


@dataclass(frozen=True, eq=False)
class Days(WithoutCaches):
    """The days of one split, a row each. Drawn days share one row, and have no `net_flow`.

    In a network, each [days, epochs] below is [days, stations, epochs].

    Attributes:
        rentals: [days, epochs], the forecast rate.
        returns: [days, epochs], the forecast rate.
        activity: [days, epochs], the forecast of the absolute net flow.
        net_flow: [days, epochs], what happened.
        dates: [days].
        weekday: [days], from 1 (Monday) to 7, or 0 without a date.
        previous_day: [days], the previous day's activity against its forecast, from -1 to 1.
    """

    rentals: NDArray[np.float64]
    returns: NDArray[np.float64]
    activity: NDArray[np.float64]
    weekday: NDArray[np.int64]
    previous_day: NDArray[np.float64]
    net_flow: NDArray[np.int64] | None = None
    dates: NDArray[np.datetime64] | None = None

    def __len__(self) -> int:
        return len(self.rentals)

    @cached_property
    def evidence(self) -> dict[int, Any]:
        """By row, what the last fork worked out of how busy its day is."""
        return {}


class Demand(WithoutCaches, ABC):
    """What the demand classes have in common. For a source of your own, see GeneratedDemand.

    Attributes:
        stations: how many a network's demand has; None for the demand of one station.
        is_fixed: whether every episode has the same flow.
        generate: the user's function that makes its days, if one does.
        estimated: whether it includes an estimate of hidden demand.
    """

    epochs: int
    stations: int | None = None
    is_fixed: ClassVar[bool] = False
    estimated = False
    generate: Callable[[np.random.Generator], ArrayLike] | None = None

    @property
    def recorded(self) -> "RecordedDemand | None":
        """Itself, if it replays dated days."""
        return None

    @property
    def poisson(self) -> "PoissonDemand | None":
        """Itself, if its days are drawn from Poisson rates."""
        return None

    @property
    def has_forecast(self) -> bool:
        return not self.is_fixed

    def variation_near(self, split: str, row: int) -> float:
        """How much whole days vary, as far as is known before this row of `days`."""
        return 0.0

    def draw(self, seed: int) -> NDArray[np.int64]:
        """A day's net flow, where it is fixed or comes from a function."""
        raise NotImplementedError

    def describe(self) -> str:
        return "Every day has the same flow." if self.is_fixed else "Its days are drawn at random."

    def _set_shape(self, shape: tuple[int, ...]) -> None:
        self.epochs = shape[-1]
        if len(shape) > 1:
            self.stations = shape[0]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a day's net flow."""
        return (self.epochs,) if self.stations is None else (self.stations, self.epochs)

    @abstractmethod
    def days(self, split: str) -> Days:
        """The days of a split. Only recorded demand differs between splits."""


def _undated(
    rentals: NDArray[np.float64],
    returns: NDArray[np.float64],
    activity: NDArray[np.float64],
    net_flow: NDArray[np.int64] | None = None,
) -> Days:
    rows = (rentals[None], returns[None], activity[None])
    return Days(*rows, np.zeros(1, np.int64), np.zeros(1), net_flow)


def _size(shape: tuple[int, ...]) -> str:
    return " stations x ".join(map(str, shape)) + " epochs"


def _rates(field: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        rates = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        rates = np.empty(0)
    if rates.ndim not in (1, 2) or not 0 < rates.size <= MAX_EPISODE_EPOCHS:
        raise InputError(
            f"{field}: must be a list of 1 to {MAX_EPISODE_EPOCHS:,} rates, or for a network, an "
            "equally long list for each station."
        )
    if holds_bool(values):
        raise InputError(f"{field}: a rate must be a number, not true or false.")
    if (bad := ~((rates >= 0) & (rates <= MAX_RATE))).any():
        i = tuple(np.argwhere(bad)[0].tolist())
        raise InputError(
            f"{field}{list(i)}: a rate must be from 0 to {MAX_RATE:,}, not {rates[i]}."
        )
    rates.flags.writeable = False
    return rates


class FixedDemand(Demand):
    """The same net flow every episode. It has no forecast, since that would be the flow itself."""

    is_fixed = True

    def __init__(self, net_flow: ArrayLike) -> None:
        self.net_flow = whole_array("net_flow", net_flow, ndim=1 + (dimensions(net_flow) == 2))
        whole_number("net_flow: the number of epochs", self.net_flow.size, 1, MAX_EPISODE_EPOCHS)
        self._set_shape(self.net_flow.shape)

    def days(self, split: str) -> Days:
        nothing = np.zeros(self.shape)
        return _undated(nothing, nothing, nothing, self.net_flow[None])

    def draw(self, seed: int) -> NDArray[np.int64]:
        return self.net_flow


class PoissonDemand(Demand):
    """Independent Poisson counts in each epoch. The rates are also the forecast.

    Args:
        rentals: [epochs], the mean count; for a network, [stations, epochs].
        returns: likewise.
        day_variation: how much whole days vary. All of a day's rates are multiplied by one
            factor, from a gamma law in 16 steps with mean 1 and this standard deviation. A
            network's stations share that factor.
    """

    def __init__(self, rentals: ArrayLike, returns: ArrayLike, day_variation: float = 0.0) -> None:
        self.rentals, self.returns = _rates("rentals", rentals), _rates("returns", returns)
        self._set_shape(self.rentals.shape)
        if self.returns.shape != self.shape:
            raise InputError(
                f"returns: has {_size(self.returns.shape)}, but rentals has {_size(self.shape)}."
            )
        is_number = isinstance(day_variation, Real) and not holds_bool(day_variation)
        if not is_number or not 0 <= float(day_variation) <= 2:
            raise InputError(f"day_variation: must be from 0 to 2, not {day_variation!r}.")
        self.day_variation: float = float(day_variation)

    @classmethod
    def fit(cls, counts: Counts) -> "PoissonDemand":
        """Each epoch's mean, and the variation of daily totals beyond Poisson noise."""
        variation = day_variation_of(counts.rentals + counts.returns)
        return cls(counts.rentals.mean(axis=0), counts.returns.mean(axis=0), variation)

    @property
    def poisson(self) -> "PoissonDemand":
        return self

    def variation_near(self, split: str, row: int) -> float:
        return self.day_variation

    def days(self, split: str) -> Days:
        return _undated(self.rentals, self.returns, self._activity)

    @cached_property
    def _activity(self) -> NDArray[np.float64]:
        from bikeenv.scenarios.poisson import day_levels, mean_absolute_flow

        rates, levels = (self.rentals.ravel(), self.returns.ravel()), day_levels(self.day_variation)
        return mean_absolute_flow(*rates, levels).reshape(self.shape)

    @cached_property
    def _tables(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        from bikeenv.scenarios.poisson import day_levels, net_flow_distribution

        levels = day_levels(self.day_variation)[:, None]
        lowest, probabilities = net_flow_distribution(
            (levels * self.rentals).ravel(), (levels * self.returns).ravel()
        )
        table = np.empty(probabilities.shape, np.int64)
        build_alias_tables(probabilities, table)
        shape = (len(levels), self.epochs)
        return table.reshape(*shape, -1), lowest.reshape(shape)


def day_variation_of(trips: NDArray[np.int64]) -> float:
    """How much the totals of some days [days, ...] vary beyond Poisson noise, for their mean."""
    totals = trips.sum(axis=tuple(range(1, trips.ndim)))
    excess = totals.var(ddof=1) - totals.mean() if len(totals) > 1 else 0
    return float(min(2.0, excess**0.5 / totals.mean())) if excess > 0 else 0.0


def flow_tables(demand: PoissonDemand) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The alias table [levels, epochs, width] that days are drawn from, and its lowest flows."""
    return demand._tables  # noqa: SLF001


class GeneratedDemand(Demand):
    """Days from your own function, which is called once per episode.

    Args:
        generate: takes a seeded numpy Generator, and returns the net flow of each epoch.
        epochs: the length of what it returns.
        forecast: the rates that agents are told to expect. Without it they get no forecast. For a
            network it is needed, and the function returns [stations, epochs] as well.
    """

    def __init__(
        self,
        generate: Callable[[np.random.Generator], ArrayLike],
        epochs: int,
        forecast: PoissonDemand | None = None,
    ) -> None:
        if not callable(generate):
            raise InputError(f"generate: must be a function, not {generate!r}.")
        self.generate: Callable[[np.random.Generator], ArrayLike] = generate
        self.epochs = whole_number("epochs", epochs, 1, MAX_EPISODE_EPOCHS)
        if forecast is None:
            forecast = PoissonDemand(np.zeros(self.epochs), np.zeros(self.epochs))
        if not isinstance(forecast, PoissonDemand) or forecast.epochs != self.epochs:
            raise InputError(f"forecast: must be a PoissonDemand of {self.epochs} epochs.")
        self.forecast = forecast
        self._set_shape(forecast.shape)

    @property
    def has_forecast(self) -> bool:
        return bool(self.forecast.rentals.any() or self.forecast.returns.any())

    def variation_near(self, split: str, row: int) -> float:
        return self.forecast.day_variation

    def days(self, split: str) -> Days:
        return self.forecast.days(split)

    def draw(self, seed: int) -> NDArray[np.int64]:
        name, drawn = "the generated net_flow", self.generate(np.random.default_rng(seed))
        flow = whole_array(name, drawn, ndim=len(self.shape))
        if flow.shape != self.shape:
            expected = " x ".join(map(str, self.shape))
            raise InputError(f"{name} has {_size(flow.shape)}, not {expected}.")
        return flow
