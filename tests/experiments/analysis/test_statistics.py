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
        table |= {"loss": list(loss), "do_nothing_loss": idle + np.array(zeros), "day": days}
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
@pytest.mark.slow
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


def skewed(rng, days, repeats, level, seeds=3):
    """Regrets of a learner, of a planner and of doing nothing, on days as uneven as real ones."""
    busy = level * np.repeat(rng.lognormal(0, 0.6, days), repeats)
    own = rng.poisson(busy * rng.lognormal(0, 0.05, (seeds, 1)))
    return own, rng.poisson(1.1 * busy), rng.poisson(5 * busy + 5)


@pytest.mark.slow
@pytest.mark.parametrize(("days", "repeats", "level"), [(15, 5, 1), (60, 3, 25), (1000, 1, 25)])
def test_every_interval_that_is_given_holds_on_skewed_days(days, repeats, level):
    rng = np.random.default_rng(2)
    own, other, idle = skewed(rng, 20_000, 1, level, seeds=100)
    ordered = np.sort(own, axis=None)
    truth = {
        "regret": own.mean(),
        "gap_closed": 1 - own.mean() / idle.mean(),
        "regret_iqm": stats.trim_mean(ordered, 0.25),
        "worst_decile": ordered[-len(ordered) // 10 :].mean(),
        "optimal_share": np.mean(own == 0),
        "difference": own.mean() - other.mean(),
        "beats": np.mean(own < other) + np.mean(own == other) / 2,
    }
    dates, rows = (np.datetime64("2020-01-01") + np.arange(days)).repeat(repeats).astype(str), []
    for _ in range(100):
        own, other, idle = skewed(rng, days, repeats, level)
        played = group(list(dates), idle, a=own, b=[other])
        vars(played)["scores"] = {"a": own, "b": other[None]}  # So that a always comes first.
        rows.append(statistics.results(played)[0] | statistics.comparisons(played)[0])
    if days < 1000:
        assert {row["worst_decile_low"] for row in rows} == {None}
        del truth["worst_decile"]
    for name, value in truth.items():
        covered = [row[f"{name}_low"] <= value <= row[f"{name}_high"] for row in rows]
        assert np.mean(covered) >= 0.88, name


def test_an_event_that_never_occurred_gets_wilsons_interval():
    wilson = stats.binomtest(0, 20).proportion_ci(method="wilson")
    assert bootstrap.share(np.zeros((1, 20)), np.ones(20)) == pytest.approx((0, *wilson))


@pytest.mark.slow
@pytest.mark.parametrize(("weeks", "correlation"), [(10, 0.7), (14, 0.7), (35, 0.7), (14, 0)])
def test_paired_intervals_hold_where_neighbouring_weeks_are_alike(weeks, correlation):
    rng, covered, week_of_day = np.random.default_rng(weeks), 0, np.arange(5 * weeks) // 5
    lags = np.abs(np.subtract.outer(np.arange(weeks), np.arange(weeks)))
    for level in rng.multivariate_normal(np.zeros(weeks), correlation**lags, 3000):
        days = level[week_of_day] + rng.normal(0, 0.5, 5 * weeks)
        _, low, high = bootstrap.difference(days[None], np.ones(5 * weeks), week_of_day)
        covered += low <= 0 <= high
    assert 0.9 <= covered / 3000 < 1
