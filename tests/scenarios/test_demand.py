import numpy as np
import pytest
from scipy import stats

from bikeenv import (
    Counts,
    GeneratedDemand,
    OneStationEnv,
    OneStationVectorEnv,
    PoissonDemand,
    RecordedDemand,
    Scenario,
    load_scenario,
)
from bikeenv.scenarios.poisson import net_flow_distribution
from stations import invented_counts, recorded, small


def draws(scenario, count, split="train"):
    env = OneStationVectorEnv(count, scenario, split=split)
    env.reset(seed=0)
    return [env.batch.problem(i) for i in range(count)]


def flows(demand, count):
    return np.array([p.net_flow for p in draws(Scenario("s", 9, demand, [], []), count)])


def fits(values, law):
    """A chi-squared test, with the tails pooled."""
    support = np.arange(-200, 200)
    edges = np.unique(support[np.searchsorted(law.cdf(support), np.linspace(0.001, 0.999, 40))])
    seen = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    expected = np.diff([0, *law.cdf(edges), 1]) * len(values)
    return stats.chisquare(seen, expected).pvalue > 0.001


def test_the_sampler_draws_differences_of_poisson_counts():
    rates = [(0.02, 0.3), (4.2, 0.6), (1, 1), (300, 280), (0, 2.5), (0, 0)]
    demand = PoissonDemand(*np.tile(np.array(rates).T, 50))
    drawn = flows(demand, 4000).reshape(-1, len(rates))
    for values, (rentals, returns) in zip(drawn.T[:4], rates, strict=False):
        assert fits(values, stats.skellam(returns, rentals))
        assert not fits(values, stats.skellam(1.05 * returns, rentals))
    assert fits(drawn[:, 4], stats.poisson(2.5))
    assert not drawn[:, 5].any()
    by_day = drawn[:, :5].reshape(4000, -1)
    assert np.abs(np.corrcoef(by_day.T) - np.eye(250)).max() < 0.09
    assert abs(np.corrcoef(by_day[1:].sum(axis=1), by_day[:-1].sum(axis=1))[0, 1]) < 0.06


def test_a_fit_recovers_how_whole_days_vary():
    returns = flows(PoissonDemand(np.zeros(24), np.full(24, 5.0), day_variation=0.3), 4000)
    dates = np.datetime64("2000-01-01") + np.arange(4000)
    fit = PoissonDemand.fit(Counts(dates, 0 * returns, returns))
    assert fit.returns == pytest.approx(5, abs=0.15)
    assert fit.day_variation == pytest.approx(0.3, abs=0.015)


def test_loads_and_first_stock_are_uniform_unless_fixed():
    problems = draws(small(vehicle_loads=[None, 1, None]), 6000)
    loads = np.array([problem.vehicle_loads for problem in problems])
    stocks = [problem.initial_stock for problem in problems]
    for values, choices in ((stocks, 6), (loads[:, 0], 4), (loads[:, 2], 5)):
        assert len(counts := np.bincount(values)) == choices
        assert stats.chisquare(counts).pvalue > 0.001
    assert set(loads[:, 1]) == {1}


def test_commuter_has_its_published_rates():
    t = np.arange(96) / 4
    day, out, back = (
        np.exp(-(((t - c) / w) ** 2) / 2) for c, w in ((14, 4.5), (8.2, 0.9), (18, 1.5))
    )
    scenario = load_scenario("commuter")
    assert scenario.demand.rentals == pytest.approx(0.4 * day + 4 * out + 0.6 * back, abs=1e-8)
    assert (scenario.capacity, scenario.visit_epochs) == (25, (24, 36, 48, 64, 76))


def test_each_split_plays_all_of_its_own_days_and_no_other():
    net_flow = invented_counts().net_flow
    for split, rows in (("train", (0, 42)), ("validation", (42, 56)), ("test", (56, 70))):
        played = {tuple(problem.net_flow) for problem in draws(recorded(), 1500, split)}
        assert played == set(map(tuple, net_flow[slice(*rows)]))


def test_the_forecast_is_the_mean_of_recent_days_of_the_same_type():
    rentals, days = invented_counts().rentals, recorded(forecast_days=3).demand.days("test")
    assert days.rentals[0] == pytest.approx(rentals[[51, 52, 53]].mean(axis=0))  # A Monday.
    assert days.rentals[6] == pytest.approx(rentals[[54, 55, 61]].mean(axis=0))  # A Sunday.
    assert not recorded().demand.days("train").rentals[0].any()
    assert set(recorded(weekdays=["sat"]).demand.days("train").weekday) == {6}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PoissonDemand([1, -1], [1, 1]), r"rentals\[1\]"),
        (lambda: PoissonDemand([1], [1, 1]), "returns: has 2"),
        (lambda: RecordedDemand(invented_counts(), "2023-03-01", "2023-02-01"), "test_from"),
        (
            lambda: RecordedDemand(invented_counts(), "2024-01-01", "2024-02-01").days("test"),
            "no day",
        ),
        (lambda: flows(GeneratedDemand(lambda rng: [1, 2], 3), 1), "2 epochs, not 3"),
        (lambda: flows(GeneratedDemand(lambda rng: [0.5], 1), 1), "whole number"),
    ],
)
def test_bad_demand_is_explained(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_built_in_profile_is_what_the_fit_gives():
    from bikeenv_experiments.profiles import fitted

    fresh, shipped = fitted(load_scenario("caltrain-2014")), load_scenario("caltrain")
    assert fresh.capacity == shipped.capacity == 23
    assert np.array_equal(fresh.demand.returns, shipped.demand.returns)


def test_generated_demand_of_millions_of_epochs_plays():
    demand = GeneratedDemand(lambda rng: np.ones(4_000_000, int), 4_000_000)
    env = OneStationEnv(Scenario("long", 5, demand, [0], [2], [0], initial_stock=0), action="move")
    env.reset(seed=0)
    assert env.step(2)[4]["episode_loss"] == 4_000_000 - 5


def test_the_forecast_of_activity_is_the_mean_size_of_the_net_flow():
    rentals, returns = np.array([0, 0, 0.3, 4, 900, 1e-9]), np.array([0, 2, 0, 3.5, 880, 1])
    lowest, probabilities = net_flow_distribution(rentals, returns)
    sizes = np.abs(lowest[:, None] + np.arange(probabilities.shape[1]))
    activity = PoissonDemand(rentals, returns).days("train").activity[0]
    assert activity == pytest.approx((sizes * probabilities).sum(axis=1), rel=1e-10, abs=1e-9)
