"""Rebuild the built-in scenarios: python -m bikeenv_experiments.profiles BAY_AREA_FOLDER"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from bikeenv import PoissonDemand, Scenario
from bikeenv.inputs.files import write_atomically
from bikeenv.scenarios.formats import BUILTIN_FOLDER, scenario_texts
from bikeenv.scenarios.recorded import on_weekdays
from bikeenv.trips import import_station, read_capacity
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
TRAINING_ENDS = np.datetime64("2014-09-01")


def commuter() -> Scenario:
    def peak(centre: float, width: float) -> np.ndarray:
        return np.asarray(np.exp(-(((np.arange(96) / 4 - centre) / width) ** 2) / 2))

    rentals = 0.4 * peak(14, 4.5) + 4.0 * peak(8.2, 0.9) + 0.6 * peak(18, 1.5)
    returns = 0.4 * peak(14, 4.5) + 0.6 * peak(8.5, 1.0) + 3.2 * peak(18, 1.3)
    demand = PoissonDemand(rentals.round(9), returns.round(9))
    return Scenario("commuter", 25, demand, [24, 36, 48, 64, 76], [12] * 5, epoch_minutes=15)


def fitted(name: str, folder: Path) -> Scenario:
    """A Bay Area station's profile, from the working days of its training months."""
    counts = import_station([folder / "trips.csv.gz"], STATIONS[name]).counts
    capacity = read_capacity(folder / "stations.csv", STATIONS[name])
    fit = PoissonDemand.fit(on_weekdays(counts.select(counts.dates < TRAINING_ENDS), WORKING_DAYS))
    demand = PoissonDemand(fit.rentals.round(4), fit.returns.round(4), round(fit.day_variation, 4))
    return replace(benchmark_scenario(name, counts, capacity)[0], demand=demand)


def _write(scenario: Scenario, description: str) -> None:
    name = f"{scenario.name}.yaml"
    text = scenario_texts(scenario, name, "")[name]
    write_atomically(BUILTIN_FOLDER / name, f"# {description}\n{text}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    _write(commuter(), "Synthetic: a morning rush out and an evening rush back.")
    for name, station in STATIONS.items():
        _write(
            fitted(name, Path(sys.argv[1])),
            f"Fitted to Bay Area Bike Share's station {station}: weekdays, January to August 2014.",
        )
