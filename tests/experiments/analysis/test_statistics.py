import numpy as np
import pytest
from scipy import stats

from bikeenv_experiments.analysis import bootstrap, statistics
from bikeenv_experiments.analysis.statistics import Group, Record


def group(days=None, idle=9, **losses):
    """Policies' losses [seeds, episodes], where the optimum is 0."""

    def record(policy, seed, loss):
        zeros = [0] * len(loss)
        table = dict.fromkeys(["optimal_loss", "systemic_loss", "bikes_moved"], zeros)
        table |= {"loss": list(loss), "do_nothing_loss": [idle] * len(loss), "day": days}
        return Record(policy, policy, seed, {"episodes": table}, [])

    return Group("s", {p: [[record(p, *pair)] for pair in enumerate(v)] for p, v in losses.items()})


def noise(rng, seeds, days, repeats, seed_spread, day_spread):
    by_day = np.repeat(rng.normal(0, day_spread, days), repeats)
    return rng.normal(0, seed_spread, (seeds, 1)) + by_day + rng.normal(0, 1, (seeds, len(by_day)))


@pytest.mark.parametrize(
    "design",
    [
        (1, 300, 1, 0, 0),
        (1, 22, 30, 0, 1),
        (5, 66, 10, 0.1, 1),
        (5, 66, 10, 1, 1),
        (10, 200, 1, 1, 0),
    ],
)
@pytest.mark.parametrize(
    "estimate",
    [bootstrap.mean, lambda v, c: bootstrap.mean_between(np.rint(4 * v), c, 0.25, 0.75)],
    ids=["mean", "iqm"],
)
def test_intervals_cover_the_truth_at_about_their_rate(design, estimate):
    rng, clusters = np.random.default_rng(0), np.repeat(np.arange(design[1]), design[2])
    found = [estimate(noise(rng, *design), clusters) for _ in range(600)]
    assert 0.92 <= np.mean([low <= 0 <= high for _, low, high in found]) <= 0.98


def test_paired_intervals_cover_a_known_difference():
    rng, covered = np.random.default_rng(1), []
    for _ in range(500):
        days = rng.exponential(20, 40)
        pair = {
            name: days + mean + noise(rng, 5, 40, 1, 0.5, 0.5)
            for name, mean in (("a", 0), ("b", 5))
        }
        (row,) = statistics.comparisons(group(**pair))
        assert row["difference_high"] - row["difference_low"] < 4  # Unpaired, it would be 17.
        covered.append(row["difference_low"] <= -5 <= row["difference_high"])
    assert 0.92 <= np.mean(covered) <= 0.98


def test_repeats_of_a_day_do_not_narrow_the_interval():
    losses, days = np.arange(20) % 7, [f"2024-01-{day + 1:02}" for day in range(20)]
    once = statistics.results(group(days, a=[losses]))[0]
    often = statistics.results(group(days * 50, a=[np.tile(losses, 50)]))[0]
    assert (often["regret_low"], often["days"]) == (pytest.approx(once["regret_low"]), 20)


def test_figures_by_hand():
    played = group(a=[[0, 0, 1, 2, 3] * 2, [0, 1, 1, 2, 10] * 2], b=[[0, 5, 5, 1, 4] * 2], idle=8)
    a, b = statistics.results(played)
    names = ("regret", "gap_closed", "regret_iqm", "worst_decile", "optimal_share")
    assert [a[name] for name in names] == pytest.approx([2, 0.75, 1.2, 10, 0.3])
    assert (a["policy"], a["seeds"], b["regret"]) == ("a", 2, 3)
    (pair,) = statistics.comparisons(played)
    assert (pair["difference"], pair["beats"]) == pytest.approx((-1, 0.6))


def test_the_interquartile_mean_of_many_values_is_scipys():
    values = np.random.default_rng(0).integers(10**6, size=(2, 2000))
    value, low, high = bootstrap.mean_between(values, np.arange(2000), 0.25, 0.75)
    assert low < value == pytest.approx(stats.trim_mean(values.ravel(), 0.25))
    assert value < high < 1.2 * value
