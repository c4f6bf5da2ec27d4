from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bikeenv import Costs, Counts, OneStationEnv, PoissonDemand, RecordedDemand, generate_station
from bikeenv.scenarios.poisson import day_levels
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.planners.adaptive import _flow_laws
from bikeenv_agents.planners.recent_days import Memory, day_forecasts, trusted_shares
from stations import small


def mean_regret(name, stations, count):
    played = [EpisodeSet(station, count).play(make_policy(name)) for station in stations]
    return np.mean([own.regret for own in played])


@pytest.mark.parametrize("costs", [Costs(), Costs(2, 1, 0.25)], ids=str)
def test_where_days_do_not_vary_it_is_the_sdp(costs):
    episodes = EpisodeSet(small(costs=costs), 500)
    own, theirs = (episodes.play(make_policy(name)).interventions for name in ("adaptive", "sdp"))
    assert np.array_equal(own, theirs)


def test_its_costs_are_the_sdps_mixed_by_bayes_rule():
    rates = np.array([small().demand.rentals, small().demand.returns]) + 0.1
    env = OneStationEnv(small(demand=PoissonDemand(*rates, 0.6)))
    env.reset(seed=3)
    env.step(5)
    flow, weights, costs = env.problem.net_flow, [], []
    for level in day_levels(0.6):
        known = OneStationEnv(small(demand=PoissonDemand(*rates * level)))
        known.reset(options={"problem": env.problem})
        known.step(5)
        costs.append(make_policy("sdp").expected_costs(known.batch)[0])
        weights.append(stats.skellam.pmf(flow, *level * rates[::-1])[:3].prod())
    mixed = make_policy("adaptive").expected_costs(env.batch)[0]
    assert mixed == pytest.approx(np.average(costs, axis=0, weights=weights), rel=2e-3)


@pytest.mark.parametrize("dispersion", [1.0, 1.5, 6.0])
def test_its_flows_have_the_stated_mean_and_variance(dispersion):
    rentals, returns = np.array([0, 0.1, 3, 900]), np.array([0, 2, 0, 700.0])
    lowest, laws = _flow_laws(rentals, returns, dispersion)
    flows = lowest[:, None] + np.arange(laws.shape[1]) - (returns - rentals)[:, None]
    assert (laws * flows).sum(axis=1) == pytest.approx(0, abs=0.02)
    assert (laws * flows**2).sum(axis=1) == pytest.approx(
        dispersion * (rentals + returns), rel=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize("costs", [Costs(), Costs(2, 1, 0.25)], ids=str)
def test_it_beats_the_sdp_on_days_that_drift(costs):
    stations = [replace(generate_station(seed), costs=costs) for seed in range(10)]
    assert mean_regret("adaptive", stations, 120) < mean_regret("sdp", stations, 120)


def shares_where_bikes_come_back(epoch, busy=1):
    """A random number leave before the only visit, in epoch 2, and as many return in `epoch`."""
    rng, (rentals, returns) = np.random.default_rng(0), np.zeros((2, 120, 8), int)
    rentals[:, 1] = returns[:, epoch] = rng.integers(0, 16, 120)
    rentals[:, 0] = returns[:, 0] = 100  # So that those few say little of how busy the day is.
    rentals[:, 3:6] = 7
    rentals[100:] *= busy
    dates = np.datetime64("2024-01-01") + np.arange(120)
    demand = RecordedDemand(Counts(dates, rentals, returns), dates[-2], dates[-1])
    forecasts = day_forecasts(demand, Memory(smoothing=0))._replace(reversions=np.full(120, 3.0))
    return trusted_shares(demand, forecasts, np.array([2, 8]), 18, 0.3)


def test_the_pull_is_acted_on_only_where_it_comes_in_time_to_matter():
    at_once, too_late = shares_where_bikes_come_back(2), shares_where_bikes_come_back(7)
    assert at_once[0] == too_late[0] and at_once[-1] > 0.8 and too_late[-1] < 0.1


def test_the_trust_in_the_pull_comes_from_earlier_days_alone():
    shares, changed = shares_where_bikes_come_back(2), shares_where_bikes_come_back(2, busy=3)
    assert np.array_equal(shares[:101], changed[:101]) and shares[101] != changed[101]
