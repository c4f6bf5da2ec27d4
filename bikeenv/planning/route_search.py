"""A local search for the stations at which vehicles should stop, at given times."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.routing import Trials, score_routes
from bikeenv.model.costs import whole_prices
from bikeenv.network.scenario import NetworkScenario
from bikeenv.network.solver import simulate_network
from bikeenv.planning.network_samples import NetworkSample

MAX_ROUNDS = 12
# The search ends after this many rounds that did not help on the validation days.
_PATIENCE = 2
# Each stop is tried with this many other stations, and exchanged with this many later stops.
_STATIONS_TRIED, _STOPS_TRIED = 40, 10


def open_stations(scenario: NetworkScenario) -> NDArray[np.bool_]:
    """All but those whose recorded trips show that they had closed by the last day."""
    if not (demand := scenario.demand.recorded):
        return np.ones(len(scenario.capacities), bool)
    from bikeenv.trips.counting.periods import open_days

    counts = demand.counts
    rentals, returns = counts.rentals.sum(axis=2), counts.returns.sum(axis=2)
    days, usual = counts.dates.astype(np.int64), np.maximum(rentals.sum(axis=1), 1)
    spans = (open_days(days, usual, visits) for visits in (rentals + returns).T)
    return np.array([span.stop == len(days) for span in spans])


class _Scorer:
    """The cost of routes on the days of a sample. Routes are the station of each visit."""

    def __init__(self, scenario: NetworkScenario, sample: NetworkSample) -> None:
        visits = (scenario.visit_epochs, scenario.visit_stations, scenario.visit_vehicles)
        self._listed, self._prices = np.array(visits, np.int64), whole_prices(scenario.costs)[0]
        days, rows = len(sample.flows), len(visits[0]) + len(scenario.capacities)
        self._trials = Trials(
            np.array(scenario.capacities, np.int64),
            np.array(scenario.vehicle_capacities, np.int64),
            sample.flows,
            sample.stocks,
            sample.loads,
            spans=np.full((rows, 3), -1),
            legs=np.zeros((days, rows, 5), np.int64),
            costs=np.zeros(days, np.int64),
        )

    def change(self, stations: Ints, first_day: int) -> int:
        self._listed[1] = stations
        return score_routes(self._trials, self._listed, self._prices, first_day, False)

    def adopt(self, stations: Ints) -> int:
        """Make these the routes that `change` compares with, and give their cost."""
        self._listed[1] = stations
        score_routes(self._trials, self._listed, self._prices, 0, True)
        return int(self._trials.costs.sum())


class RouteSearch:
    """Changes stops while that lowers the oracle's cost on training days. Of the routes after
    each round, it keeps those that do best on validation days."""

    def __init__(self, scenario: NetworkScenario, seed: int) -> None:
        self._scenario, self._rng = scenario, np.random.default_rng(seed)
        self._minutes = scenario.travel_minutes
        self._training = NetworkSample(scenario, "train")
        self._epochs = np.array(scenario.visit_epochs, np.int64)
        self._routes = [scenario.route(v) for v in range(len(scenario.vehicle_capacities))]
        self._tails = np.array([i for route in self._routes for i in route[:-1]], np.int64)
        self._heads = np.array([i for route in self._routes for i in route[1:]], np.int64)
        times = np.array([scenario.visit_minute(i) for i in range(len(self._epochs))], np.int64)
        clocked = scenario.epoch_minutes is not None
        self._allowed = np.where(clocked, times[self._heads] - times[self._tails], np.inf)
        self._need, self._open = self._losses_to_come(), open_stations(scenario)
        if np.bincount(self._epochs).max() > self._open.sum():
            raise InputError(
                f"vehicles: only {self._open.sum()} station(s) are still open on the last recorded "
                "day, and each takes one stop in an epoch. Use fewer vehicles."
            )

    def _losses_to_come(self) -> np.ndarray:
        """[stations, epochs]: what doing nothing loses from each epoch on. It is never quite 0."""
        days = [simulate_network(problem) for problem in self._training.problems(32)]
        lost = np.mean([day.surplus + day.stockout for day in days], axis=0)
        return np.asarray(lost[:, ::-1].cumsum(axis=1)[:, ::-1] + 0.1)

    def _possible(self, candidates: Ints) -> np.ndarray:
        """[candidates]: whether drives fit, and no station is closed or has two stops at once."""
        tails, heads = candidates[:, self._tails], candidates[:, self._heads]
        in_time = self._minutes[tails, heads] <= self._allowed
        usable = in_time.all(axis=1) & self._open[candidates].all(axis=1)
        cells = np.sort(candidates + len(self._minutes) * self._epochs, axis=1)
        return np.asarray(usable & (np.diff(cells, axis=1) > 0).all(axis=1))

    def _greedy(self, kept: Ints) -> Ints:
        """Each stop that is not kept goes to the neediest station that it can reach."""
        stations, calls = kept.copy(), np.zeros(len(self._minutes))
        before = dict(zip(self._heads, zip(self._tails, self._allowed, strict=True), strict=True))
        np.add.at(calls, kept[kept >= 0], 1)
        for visit in np.flatnonzero(kept < 0):
            worth = self._need[:, self._epochs[visit]] / (1 + calls)
            if visit in before:
                tail, allowed = before[visit]
                worth[self._minutes[stations[tail]] > allowed] = 0
            taken = stations[self._epochs == self._epochs[visit]]
            worth[taken[taken >= 0]] = worth[~self._open] = -1
            stations[visit] = worth.argmax()
            calls[stations[visit]] += 1
        return stations

    def _neighbours(self, stations: Ints, visit: int) -> Iterator[Ints]:
        need = self._need[:, self._epochs[visit]] ** 0.5
        count = min(len(need), _STATIONS_TRIED)
        for station in self._rng.choice(len(need), count, replace=False, p=need / need.sum()):
            yield np.where(np.arange(len(stations)) == visit, station, stations)
        route = self._routes[self._scenario.visit_vehicles[visit]]
        later = route[route.index(visit) :]
        # An exchange with a later stop of any vehicle, and a stop that moves within its route.
        moves = [([visit, other], 1) for other in range(visit + 1, len(stations))[:_STOPS_TRIED]]
        moves += [(later[:n], way) for n in range(3, min(len(later), 6) + 1) for way in (1, -1)]
        for stops, way in moves:
            changed = stations.copy()
            changed[stops] = np.roll(stations[stops], way)
            yield changed

    def run(self, kept_vehicles: int, on_progress: Callable[[int, float], None]) -> Ints:
        """The station of each visit. The first vehicles start from their present routes, if those
        can be driven. `on_progress` is given the round, and the share of it that is done."""
        network = self._scenario
        kept = np.where(np.less(network.visit_vehicles, kept_vehicles), network.visit_stations, -1)
        stations = self._greedy(kept)
        if not self._possible(stations[None])[0]:
            stations = self._greedy(np.full_like(kept, -1))
        training = _Scorer(network, self._training)
        validation = _Scorer(network, NetworkSample.for_validation(network))
        training.adopt(stations)
        best, least, failures = stations, validation.adopt(stations), 0
        for round_ in range(MAX_ROUNDS):
            before = stations
            for visit in range(len(stations)):
                on_progress(round_ + 1, visit / len(stations))
                stations = self._improved(stations, visit, training)
            failures += 1
            if (cost := validation.adopt(stations)) < least:
                best, least, failures = stations, cost, 0
            if failures == _PATIENCE or stations is before:
                break
        return best

    def _improved(self, stations: Ints, visit: int, training: _Scorer) -> Ints:
        candidates = np.array(list(self._neighbours(stations, visit)))
        first_day = int(self._rng.integers(len(self._training.flows)))
        for candidate in candidates[self._possible(candidates)]:
            if (candidate != stations).any() and training.change(candidate, first_day) < 0:
                training.adopt(stations := candidate)
        return stations
