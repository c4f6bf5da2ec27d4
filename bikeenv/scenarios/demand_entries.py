"""The `demand` entry of a scenario file, which is the same for one station and for a network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, WrapValidator

from bikeenv.errors import InputError, suggest
from bikeenv.inputs.schema import Number, Settings, Text, Whole, import_named, validate
from bikeenv.inputs.yaml_json import Document
from bikeenv.model.counts import Counts, dimensions
from bikeenv.scenarios.bay_area import named_counts
from bikeenv.scenarios.demand import Demand, FixedDemand, GeneratedDemand, PoissonDemand
from bikeenv.scenarios.recorded import FORECAST_DAYS, WEEKDAYS, RecordedDemand


def _or_by_station(row: Any) -> WrapValidator:
    rows = TypeAdapter(list[row])
    return WrapValidator(lambda v, one: rows.validate_python(v) if dimensions(v) > 1 else one(v))


_Means = Annotated[list[Number], _or_by_station(list[Number])]


class _Rates(Settings):
    rentals: _Means
    returns: _Means
    day_variation: Number = 0.0


class Splits(Settings):
    validation_from: Text
    test_from: Text
    weekdays: list[Text] = Field(default_factory=lambda: list(WEEKDAYS))
    forecast_days: Whole = FORECAST_DAYS
    estimated: bool = False


class _Recorded(Splits):
    counts: Text


class _Generated(Settings):
    function: Text
    epochs: Whole
    forecast: _Rates | None = None


class _Fixed(Settings):
    net_flow: Annotated[list[Whole], _or_by_station(list[Whole])]


_DEMANDS: dict[str, type[Settings]] = {
    "poisson": _Rates,
    "recorded": _Recorded,
    "generated": _Generated,
    "fixed": _Fixed,
}


def demand_settings(document: Document, entry: dict[str, Any]) -> Settings:
    kind = str(entry.pop("kind", ""))
    if kind not in _DEMANDS:
        raise document.error(("demand", "kind"), f"{kind!r} is unknown. {suggest(kind, _DEMANDS)}")
    return validate(_DEMANDS[kind], document, entry, ("demand",))


def _counts(entry: str, folder: Path, minutes: int | None, ids: Sequence[str] | None) -> Counts:
    if counts := named_counts(entry, folder, ids, minutes):
        return counts
    from bikeenv.trips import read_counts
    from bikeenv.trips.network_counts import read_network_counts

    path = folder / entry
    return read_counts(path, minutes) if ids is None else read_network_counts(path, ids, minutes)


def demand_of(
    settings: Settings, folder: Path, epoch_minutes: int | None, ids: Sequence[str] | None = None
) -> Demand:
    """`ids` are a network's stations."""
    fields = dict(settings)
    match settings:
        case _Recorded():
            return RecordedDemand(
                _counts(fields.pop("counts"), folder, epoch_minutes, ids), **fields
            )
        case _Generated():
            forecast = PoissonDemand(**dict(settings.forecast)) if settings.forecast else None
            function = import_named(settings.function, folder)
            return GeneratedDemand(function, settings.epochs, forecast)
        case _Fixed():
            return FixedDemand(**fields)
    return PoissonDemand(**fields)


def demand_entry(demand: Demand, counts_name: str) -> tuple[dict[str, Any], Counts | None]:
    """The entry, and the counts that it expects in the file `counts_name`."""

    def rates(poisson: PoissonDemand) -> dict[str, Any]:
        return {
            "day_variation": poisson.day_variation,
            "rentals": poisson.rentals.tolist(),
            "returns": poisson.returns.tolist(),
        }

    match demand:
        case PoissonDemand():
            return {"kind": "poisson", **rates(demand)}, None
        case FixedDemand():
            return {"kind": "fixed", "net_flow": demand.net_flow.tolist()}, None
        case RecordedDemand():
            return {
                "kind": "recorded",
                "counts": counts_name,
                "weekdays": list(demand.weekdays),
                "validation_from": str(demand.validation_from),
                "test_from": str(demand.test_from),
                "forecast_days": demand.forecast_days,
                **({"estimated": True} if demand.estimated else {}),
            }, demand.counts
        case GeneratedDemand():
            function = demand.generate
            name = getattr(function, "__qualname__", "")
            if not name.isidentifier() or function.__module__ == "__main__":
                raise InputError("generate: to be saved, it must be a module's top-level function.")
            return {
                "kind": "generated",
                "function": f"{function.__module__}:{name}",
                "epochs": demand.epochs,
                "forecast": rates(demand.forecast),
            }, None
    raise InputError(f"demand: a {type(demand).__name__} cannot be saved.")
