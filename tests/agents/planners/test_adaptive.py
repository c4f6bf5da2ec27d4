from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bikeenv import Costs, OneStationEnv, PoissonDemand, generate_station
from bikeenv.scenarios.poisson import day_levels
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.planners.adaptive import _flow_laws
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
