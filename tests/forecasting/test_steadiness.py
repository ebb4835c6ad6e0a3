"""Simulated figures are close to the truth, and like windows give like figures."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import riskvol
from benchmarks.steadiness import plain_paths
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from riskvol.models.tails.draws import common_draws
from riskvol.models.tails.path_tails import path_tails
from riskvol.models.tails.quantiles import equally_likely
from tests.support import reference_path

FIGURES = ["sigma", "var", "es"]
LEVELS = np.array([0.95, 0.99, 0.999])


@pytest.mark.parametrize("position", [1, -1])
@pytest.mark.parametrize("horizon", [2, 10, 60, 260])
def test_sums_of_normal_days_are_normal(horizon, position, returns):
    spec = "constant(tail=parametric)"
    rows = riskvol.forecast(returns, spec, levels=LEVELS, horizon=horizon, position=position)
    sigma = np.sqrt(horizon) * riskvol.forecast(returns, spec)["sigma"][0]
    score = stats.norm.ppf(rows["level"])
    np.testing.assert_allclose(rows["sigma"], sigma, rtol=1e-9)
    np.testing.assert_allclose(rows["var"], sigma * score, rtol=0.015)
    es = sigma * stats.norm.pdf(score) / (1 - rows["level"])
    np.testing.assert_allclose(rows["es"], es, rtol=0.015)


def test_sums_of_resampled_days_are_their_convolution(returns):
    tick = 1e-4
    ticks = (returns[:"2008-12-31"][-1000:] / tick).round().astype(int)
    day = np.bincount(ticks - ticks.min()) / len(ticks)
    chances = np.ones(1)
    for _ in range(10):
        chances = signal.fftconvolve(chances, day)
    sums = tick * (np.arange(len(chances)) + 10 * (ticks.min() - ticks.mean()))
    rows = riskvol.forecast(tick * ticks, "historical", levels=LEVELS, horizon=10)
    for row in rows.itertuples():
        tail = chances.cumsum() <= 1 - row.level
        assert row.var == pytest.approx(-sums[tail][-1], rel=0.015)
        assert row.es == pytest.approx(-np.average(sums[tail], weights=chances[tail]), rel=0.015)


@pytest.fixture(scope="module")
def assets(returns):
    """Three series that move together, each with its own spells of turmoil."""
    first, second, third = (returns.to_numpy()[start : start + 520] for start in (0, 2000, 4000))
    columns = {"a": first, "b": 0.6 * first + second, "c": third - 0.3 * first}
    return pd.DataFrame(columns, returns.index[:520])


@pytest.mark.parametrize("model", ["egarch-set", "gjr(dist=t)", "har", "portfolio"])
def test_noise_hardly_moves_var_from_one_day_to_the_next(model, returns, ranges, assets):
    def var():
        settings = {"window": 500, "horizon": 10, "levels": 0.99}
        if model == "portfolio":
            return riskvol.portfolio_backtest(assets, **settings).forecasts["var"]
        return riskvol.backtest(returns[-520:], model, ranges=ranges, **settings).forecasts["var"]

    with plain_paths(200_000):
        reference = var()
    error = np.log(var() / reference)
    assert 0 < error.diff().std() < 0.01
    assert abs(error.mean()) < 0.015


@pytest.mark.parametrize("model", ["dcc(model=egarch-set, tail=evt)", "dcc", "ewma"])
def test_the_order_of_assets_changes_nothing(model, assets):
    settings = {"window": 500, "horizon": [5, 10], "positions": {"a": 3, "b": -1, "c": 2}}
    one, other = (
        riskvol.portfolio_backtest(assets[order], model, **settings).forecasts[FIGURES]
        for order in (["a", "b", "c"], ["c", "a", "b"])
    )
    np.testing.assert_allclose(one, other, rtol=1e-6)


def test_ten_day_var_fell_on_the_day_after_the_rally_of_february_2024():
    bars = riskvol.read_bars(reference_path("panel", "index_sp500.csv"))[:"2024-02-23"]
    returns = riskvol.log_returns(bars["close"])
    settings = {"ranges": riskvol.true_range(bars), "levels": 0.99, "horizon": 10}

    def change():
        before, after = (riskvol.forecast(each, **settings) for each in (returns[:-1], returns))
        return after["var"][0] / before["var"][0] - 1

    with plain_paths():
        reference = change()
    assert change() < 0
    assert change() == pytest.approx(reference, abs=0.005)


def test_a_longer_horizon_keeps_the_draws_of_a_shorter():
    for short, long in zip(common_draws(3), common_draws(20), strict=True):
        np.testing.assert_array_equal(short, long[:, :3])


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("normal", {}),
        ("t", {"nu": 5.0}),
        ("skewt", {"nu": 6.0, "skew": -0.3}),
        ("ged", {"nu": 1.2}),
    ],
)
def test_equally_likely_values_stand_for_their_distribution(name, shape):
    law = DISTRIBUTIONS[name]
    values = equally_likely(law, shape)
    assert (np.diff(values) > 0).all()
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=0.003)
    assert values[:100].mean() == pytest.approx(law.tail_mean(np.array(0.01), shape), rel=0.002)


@given(st.floats(-1.5, 0.5), st.floats(0.3, 3))
def test_weights_undo_a_shifted_sample(shift, scale):
    scores = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000) * 1.5 + shift
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores, shift, 1.5)
    tail, _ = path_tails(scale * scores[None], weights / weights.sum(), LEVELS, np.ones((1, 1)))
    quantile = stats.norm.ppf(1 - LEVELS)
    mean = -stats.norm.pdf(quantile) / (1 - LEVELS)
    np.testing.assert_allclose(tail.quantile[0], scale * quantile, rtol=0.004)
    np.testing.assert_allclose(tail.mean[0], scale * mean, rtol=0.001)
