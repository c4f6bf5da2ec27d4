"""A network scenario in the form that the kernels read."""

from weakref import WeakKeyDictionary

import numpy as np

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.city_days import Source
from bikeenv.kernels.network import lay_out
from bikeenv.kernels.network_observing import store_bands
from bikeenv.kernels.network_state import NetworkForecasts, Reals, Routes
from bikeenv.kernels.sampling import MAX_TABLE_WIDTH, build_alias_tables
from bikeenv.model.costs import whole_prices
from bikeenv.network.scenario import NetworkScenario
from bikeenv.scenarios.demand import Days, Demand, PoissonDemand, flow_tables

_NO_ROWS = np.zeros((0, 0), np.int64)
_NOTHING = Source(np.zeros((0, 0, 0), np.int32), np.zeros((0, 0, 0), np.int64), _NO_ROWS, _NO_ROWS)
_SAMPLED: WeakKeyDictionary[Demand, Source] = WeakKeyDictionary()


def routes_of(scenario: NetworkScenario) -> Routes:
    """An episode needs a step, so without any visit, the spare vehicle calls in epoch 0."""
    capacities = np.array(scenario.capacities, np.int64)
    vehicles = np.array([*scenario.vehicle_capacities, 0], np.int64)
    listed = [scenario.visit_epochs, scenario.visit_stations, scenario.visit_vehicles]
    stops = np.array(listed if scenario.visit_epochs else [[0], [0], [len(vehicles) - 1]], np.int64)
    for_move = whole_prices(scenario.costs)[0][2]
    visits, first, links = lay_out(capacities, vehicles, scenario.demand.epochs, stops, for_move)
    visits["vehicle"][-1] = len(vehicles) - 1
    return Routes(visits, first, links, capacities, vehicles)


def source_of(demand: Demand, days: Days) -> Source:
    if days.net_flow is not None:
        return _NOTHING._replace(recorded=np.require(days.net_flow, np.int32, ["C", "W"]))
    if not demand.poisson:
        return _NOTHING
    if demand not in _SAMPLED:
        _SAMPLED[demand] = _sampled(demand.poisson)
    return _SAMPLED[demand]


def _sampled(demand: PoissonDemand) -> Source:
    """Independent Poisson counts are a Poisson total that is spread at random. Most of a city's
    counts are 0, so drawing its trips is less work than drawing its counts."""
    rates = np.stack([demand.rentals, demand.returns], axis=2).reshape(len(demand.rentals), -1)
    totals, width = rates.sum(axis=1), 1 << (rates.shape[1] - 1).bit_length()
    whole_number("demand: the epochs of a sampled network", demand.epochs, 1, MAX_TABLE_WIDTH // 2)
    shares = np.zeros((len(rates), width))
    np.divide(rates, totals[:, None], out=shares[:, : rates.shape[1]], where=totals[:, None] > 0)
    times = np.empty(shares.shape, np.int64)
    build_alias_tables(shares, times)
    try:
        trips = flow_tables(PoissonDemand(0 * totals, totals, demand.day_variation))
    except InputError:  # The stations are too many or too busy for that table.
        from bikeenv.scenarios.poisson import day_levels

        return _NOTHING._replace(
            times=times, means=np.outer(day_levels(demand.day_variation), totals)
        )
    return Source(_NOTHING.recorded, *trips, times)


def forecasts_of(routes: Routes, days: Days, foresight: str, envs: int) -> NetworkForecasts:
    rows, (stations, epochs) = envs if foresight == "perfect" else len(days), days.rentals.shape[1:]
    shapes = ((stations, epochs + 1, 2), (len(routes.visits), 4), (epochs + 1,))
    totals, bands, activity = (np.zeros((rows, *shape), np.float32) for shape in shapes)
    for day in range(len(days) if foresight == "forecast" else 0):
        rentals, returns = days.rentals[day], days.returns[day]
        totals[day, :, 1:] = np.stack([returns - rentals, returns + rentals], 2).cumsum(axis=1)
        activity[day, 1:] = days.activity[day].sum(axis=0).cumsum()
        store_bands(routes.visits, totals[day], bands[day])
    return NetworkForecasts(totals, bands, activity, calendar_of(days, foresight))


def calendar_of(days: Days, foresight: str) -> Reals:
    """[days, 2]: weekday and previous_day, as observations show them."""
    columns = [days.weekday / 7, days.previous_day * (foresight == "forecast")]
    return np.column_stack(columns).astype(np.float32)
