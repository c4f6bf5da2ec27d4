"""Rebuild the built-in scenarios: python -m bikeenv_experiments.profiles BAY_AREA [BERGEN]"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from bikeenv import (
    Counts,
    NetworkScenario,
    PoissonDemand,
    RecordedDemand,
    RecordedTrips,
    Scenario,
    TripLog,
)
from bikeenv.inputs.files import write_atomically
from bikeenv.kinds import AnyScenario
from bikeenv.loading import scenario_texts
from bikeenv.planning import best_routes
from bikeenv.scenarios import bay_area, builtin_trips
from bikeenv.scenarios.formats import builtin_files
from bikeenv.scenarios.recorded import on_weekdays
from bikeenv.trips import import_network, import_station
from bikeenv_experiments.config.imported import imported_city, with_shifts
from bikeenv_experiments.config.starter import WORKING_DAYS, benchmark_scenario

STATIONS = {
    "caltrain": "69",
    "caltrain-townsend": "70",
    "ferry-building": "50",
    "embarcadero": "60",
    "market-sansome": "77",
    "second-townsend": "61",
    "transbay": "55",
    "steuart-market": "74",
}
# Name, place, docks, and the rentals and returns of a quarter hour at the height of the morning.
TOWN = (
    ("Hillside", (20, 2), 12, 2.0, 0.1),
    ("Orchard", (22, 14), 10, 1.4, 0.2),
    ("Riverbank", (2, 0), 10, 1.2, 0.2),
    ("Station", (11, 7), 16, 2.2, 1.0),
    ("Market", (12, 16), 12, 0.4, 1.6),
    ("College", (19, 25), 12, 0.2, 1.5),
    ("Harbour", (1, 13), 10, 0.1, 1.1),
    ("Works", (6, 24), 12, 0.1, 1.9),
)
TRAINING_ENDS, TEST_STARTS = np.datetime64("2014-09-01"), np.datetime64("2014-10-01")


def peak(hour: float, width: float) -> np.ndarray:
    """For each quarter of an hour."""
    return np.asarray(np.exp(-(((np.arange(96) / 4 - hour) / width) ** 2) / 2))


def commuter() -> Scenario:
    rentals = 0.4 * peak(14, 4.5) + 4.0 * peak(8.2, 0.9) + 0.6 * peak(18, 1.5)
    returns = 0.4 * peak(14, 4.5) + 0.6 * peak(8.5, 1.0) + 3.2 * peak(18, 1.3)
    demand = PoissonDemand(rentals.round(9), returns.round(9))
    return Scenario("commuter", 25, demand, [24, 36, 48, 64, 76], [12] * 5, epoch_minutes=15)


def _recorded(counts: Counts) -> RecordedDemand:
    return RecordedDemand(counts, TRAINING_ENDS, TEST_STARTS, WORKING_DAYS)


def real_station(name: str) -> Scenario:
    counts, docks = bay_area.counts_of(STATIONS[name]), bay_area.station_docks(STATIONS[name])
    return replace(benchmark_scenario(f"{name}-2014", counts, docks)[0], demand=_recorded(counts))


def fitted(real: Any) -> Any:
    """A real scenario's profile, from the working days of its training months."""
    return replace(real, name=real.name.removesuffix("-2014"), demand=_profile(real.demand.counts))


def _profile(counts: Counts) -> PoissonDemand:
    fit = PoissonDemand.fit(on_weekdays(counts.select(counts.dates < TRAINING_ENDS), WORKING_DAYS))
    return PoissonDemand(fit.rentals.round(4), fit.returns.round(4), round(fit.day_variation, 4))


def town() -> NetworkScenario:
    names, places, docks, homes, jobs = zip(*TOWN, strict=True)
    morning, evening, all_day = peak(8, 1.0), peak(17.5, 1.3), 0.15 * peak(14, 4)
    rentals = np.outer(homes, morning) + 0.8 * np.outer(jobs, evening) + all_day
    returns = np.outer(jobs, morning) + 0.8 * np.outer(homes, evening) + all_day
    idle = NetworkScenario(
        "town",
        docks,
        PoissonDemand(rentals.round(4), returns.round(4), 0.2),
        epoch_minutes=15,
        station_ids=names,
        positions=np.array(places) / 1000,
    )
    return best_routes(idle, 2, min_gap=60, vehicle_capacity=10)


def imported(folder: Path) -> Any:
    table = pl.read_csv(folder / "stations.csv").filter(landmark="San Francisco")
    ids = table["station_id"].unique().sort().to_list()
    return import_network(
        folder / "trips.csv.gz", folder / "stations.csv", named=ids, keep_trips=True
    )


def san_francisco(city: Any) -> NetworkScenario:
    """Its routes come from the days before the test days."""
    idle = NetworkScenario(
        "san-francisco-2014",
        city.capacities.tolist(),
        _recorded(city.counts),
        station_ids=city.ids,
        station_names=city.names,
        positions=city.positions,
    )
    return best_routes(idle, 2)


def _write(scenario: AnyScenario, description: str, counts: str = "") -> None:
    name = f"{scenario.name}.yaml"
    path = builtin_files()[scenario.name]
    write_atomically(path, f"# {description}\n{scenario_texts(scenario, name, counts)[name]}")


def rebuild(folder: Path) -> None:
    city = imported(folder)
    firsts = [import_station(folder / "trips.csv.gz", i).counts.dates[0] for i in city.ids]
    docks = dict(zip(city.ids, city.capacities.tolist(), strict=True))
    write_atomically(bay_area.FILE, bay_area.file_content(city.counts, docks, firsts))
    _write(commuter(), "Synthetic: a morning rush out and an evening rush back.")
    _write(town(), "Synthetic: eight stations between homes and jobs, and two vans.")
    real = "The real weekdays of 2014 at Bay Area Bike Share's {}."
    profile = "Fitted to Bay Area Bike Share's {}: weekdays, January to August 2014."
    network, place = san_francisco(city), "San Francisco stations"
    _write(network, real.format(place), bay_area.NAME)
    _write(replace(fitted(network), routes_searched_until=None), profile.format(place))
    for name, station in STATIONS.items():
        _write(real_station(name), real.format(f"station {station}"), f"{bay_area.NAME}/{station}")
        _write(fitted(real_station(name)), profile.format(f"station {station}"))


def town_trips() -> TripLog:
    """Four invented weeks. A rider goes where `town` has returns then, and weekends are calm."""
    city, rng, trips = town(), np.random.default_rng(0), []
    rentals, returns = (vars(city.demand)[side] for side in ("rentals", "returns"))
    dates = np.datetime64("2024-01-01") + np.arange(28)
    for day, working in enumerate(np.is_busday(dates)):
        rates = rentals if working else np.outer(np.ones(len(TOWN)), 0.45 * peak(14, 3.5))
        counts = rng.poisson(rates.T * rng.gamma(25, 1 / 25))
        for epoch, station in np.argwhere(counts).repeat(counts[counts > 0], axis=0):
            wanted = (returns if working else rates)[:, epoch] * (np.arange(len(TOWN)) != station)
            to, start = (
                rng.choice(len(TOWN), p=wanted / wanted.sum()),
                1440 * day + 15 * epoch + rng.integers(15),
            )
            trips.append(
                [start, start + 2 + int(1.5 * city.travel_minutes[station, to]), station, to]
            )
    return TripLog(dates, np.array(sorted(trips)), len(TOWN))


def rebuild_trips(bay_area_folder: Path, bergen_folder: Path) -> None:
    bay = imported(bay_area_folder)
    files = (bergen_folder / "trips.parquet", bergen_folder / "stations.csv")
    bergen = import_network(*files, timezone="Europe/Oslo", keep_trips=True)
    assert bergen.trips
    until_winter = bergen.trips.on(
        bergen.trips.dates[bergen.trips.dates <= np.datetime64("2024-10-27")]
    )
    logs = [
        (bay.trips, bay.ids),
        (until_winter, bergen.ids),
        (town_trips(), [row[0] for row in TOWN]),
    ]
    for name, (log, ids) in zip(builtin_trips.NAMES, logs, strict=True):
        write_atomically(
            builtin_trips.FOLDER / f"{name}.trips.npz", builtin_trips.file_content(log, ids)
        )
    idle = imported_city(bergen, "bergen-2024-riders", None, None)[0]
    log = builtin_trips.builtin_log("bergen-2024", tuple(bergen.ids))
    demand = RecordedTrips(log, "2024-06-10", "2024-08-19")
    city = replace(with_shifts(idle, 1, 20, None, log), demand=demand)
    _write(city, "Bergen Bysykkel's real weeks of 2024 at 96 stations, and one van.")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    rebuild(Path(sys.argv[1]))
    if len(sys.argv) == 3:
        rebuild_trips(*map(Path, sys.argv[1:]))
