"""Rebuild the built-in scenarios: python -m bikeenv_experiments.profiles BAY_AREA_FOLDER"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from bikeenv import Counts, NetworkScenario, PoissonDemand, RecordedDemand, Scenario
from bikeenv.inputs.files import write_atomically
from bikeenv.kinds import AnyScenario
from bikeenv.loading import scenario_texts
from bikeenv.planning import best_routes
from bikeenv.scenarios.formats import builtin_files
from bikeenv.scenarios.recorded import on_weekdays
from bikeenv.trips import import_network, import_station, read_capacity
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
TRAINING_ENDS = np.datetime64("2014-09-01")


def peak(hour: float, width: float) -> np.ndarray:
    """For each quarter of an hour."""
    return np.asarray(np.exp(-(((np.arange(96) / 4 - hour) / width) ** 2) / 2))


def commuter() -> Scenario:
    rentals = 0.4 * peak(14, 4.5) + 4.0 * peak(8.2, 0.9) + 0.6 * peak(18, 1.5)
    returns = 0.4 * peak(14, 4.5) + 0.6 * peak(8.5, 1.0) + 3.2 * peak(18, 1.3)
    demand = PoissonDemand(rentals.round(9), returns.round(9))
    return Scenario("commuter", 25, demand, [24, 36, 48, 64, 76], [12] * 5, epoch_minutes=15)


def fitted(name: str, folder: Path) -> Scenario:
    """A Bay Area station's profile, from the working days of its training months."""
    counts = import_station([folder / "trips.csv.gz"], STATIONS[name]).counts
    capacity = read_capacity(folder / "stations.csv", STATIONS[name])
    return replace(benchmark_scenario(name, counts, capacity)[0], demand=_profile(counts))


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


def san_francisco(folder: Path) -> NetworkScenario:
    """Its routes come from the real training days, and its demand is fitted to the same days."""
    table = pl.read_csv(folder / "stations.csv").filter(landmark="San Francisco")
    ids = table["station_id"].unique().sort().to_list()
    city = import_network(folder / "trips.csv.gz", folder / "stations.csv", named=ids)
    idle = NetworkScenario(
        "san-francisco",
        city.capacities.tolist(),
        RecordedDemand(city.counts, TRAINING_ENDS, "2014-10-01", WORKING_DAYS),
        station_ids=city.ids,
        station_names=city.names,
        positions=city.positions,
    )
    return replace(best_routes(idle, 2), demand=_profile(city.counts), routes_searched_until=None)


def _write(scenario: AnyScenario, description: str) -> None:
    name = f"{scenario.name}.yaml"
    text = scenario_texts(scenario, name, "")[name]
    write_atomically(builtin_files()[scenario.name], f"# {description}\n{text}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    _write(commuter(), "Synthetic: a morning rush out and an evening rush back.")
    _write(town(), "Synthetic: eight stations between homes and jobs, and two vans.")
    _write(
        san_francisco(Path(sys.argv[1])),
        "Fitted to Bay Area Bike Share's San Francisco stations: weekdays, January to August 2014.",
    )
    for name, station in STATIONS.items():
        _write(
            fitted(name, Path(sys.argv[1])),
            f"Fitted to Bay Area Bike Share's station {station}: weekdays, January to August 2014.",
        )
