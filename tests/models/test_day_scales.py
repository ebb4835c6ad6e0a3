"""Days ahead that are longer or shorter than the evened days of a window."""

import numpy as np
import pytest
import scipy.signal

import riskvol
from riskvol.forecasting.batches import Batch, run_batch
from riskvol.models.specs.registry import build_model
from riskvol.models.tails.var_es import horizon_forecasts
from riskvol.models.windows import Windows
from riskvol.portfolio.registry import build_portfolio, with_weights

SCALES = np.array([[1.8, 0.9, 1.0, 0.5, 1.4, 3.0], [0.6, 0.6, 2.5, 1.0, 1.1, 3.0]])
ENDS = np.array([1000, 1200])
SPECS = ["egarch-set", "gjr(mean=ar, dist=t, tail=parametric)", "har", "historical"]


def forecasts(spec, returns, scales):
    """One day and five days ahead of two windows, at 97.5%."""
    windows = Windows(np.array(returns), ENDS - 1000, ENDS, ENDS, day_scales=scales)
    batch = Batch(build_model, spec, windows, np.array([0.975]), (1, 5))
    return run_batch(batch).horizon_forecasts


def next_variance(spec, params, variance, z):
    omega, alpha, gamma, beta = params[["omega", "alpha[1]", "gamma[1]", "beta[1]"]]
    if spec.startswith("gjr"):
        return omega + ((alpha + gamma * (z < 0)) * z**2 + beta) * variance
    return np.exp(omega + alpha * (abs(z) - np.sqrt(2 / np.pi)) + gamma * z) * variance**beta


@pytest.mark.parametrize("spec", ["gjr(mean=constant)", "egarch(mean=constant)"])
def test_scaled_days_agree_with_a_plain_bootstrap(spec, returns):
    _, found = forecasts(spec, returns, SCALES)
    for row, end in enumerate(ENDS):
        fit = riskvol.fit(returns[end - 1000 : end], spec)
        draws = np.random.default_rng(0).choice(fit.residuals - fit.residuals.mean(), (5, 200_000))
        variance = fit.next_sigma**2
        total = 0
        expected_variance = 0
        for scale, z in zip(SCALES[row], draws, strict=False):
            total += scale * (fit.params["mu"] + np.sqrt(variance) * z)
            expected_variance += scale**2 * np.mean(variance)
            variance = next_variance(spec, fit.params, variance, z)
        quantile = np.quantile(total, 0.025)
        assert found.mean[row] == pytest.approx(SCALES[row, :5].sum() * fit.params["mu"])
        assert found.sigma[row] == pytest.approx(np.sqrt(expected_variance), rel=0.005)
        assert found.var[row, 0] == pytest.approx(-quantile, rel=0.04)
        assert found.es[row, 0] == pytest.approx(-total[total < quantile].mean(), rel=0.04)


@pytest.mark.parametrize("spec", SPECS)
def test_no_scales_are_scales_of_one(spec, returns):
    pairs = zip(*(forecasts(spec, returns, each) for each in (None, np.ones((2, 5)))), strict=True)
    for plain, scaled in pairs:
        for name in "mean", "sigma", "var", "es", "profile":
            np.testing.assert_array_equal(getattr(scaled, name), getattr(plain, name))


@pytest.mark.parametrize("spec", SPECS)
def test_a_common_scale_stretches_every_figure_and_alarms_no_guard(spec, returns):
    scale = np.array([[30.0], [0.02]])
    pairs = zip(
        forecasts(spec, returns, None), forecasts(spec, returns, np.tile(scale, 5)), strict=True
    )
    for plain, scaled in pairs:
        np.testing.assert_allclose(scaled.mean, scale[:, 0] * plain.mean)
        np.testing.assert_allclose(scaled.sigma, scale[:, 0] * plain.sigma)
        np.testing.assert_allclose(scaled.es, scale * plain.es)
        np.testing.assert_array_equal(scaled.reason, plain.reason)


def test_the_backstop_adds_up_the_days_variances(returns):
    windows = Windows(returns.to_numpy(copy=True), ENDS - 1000, ENDS, ENDS, day_scales=SCALES)
    model = build_model("gjr")
    blend = model.blend(windows)
    blend.sigma[1, -1] *= 1000
    day, week = horizon_forecasts(model, blend, windows, np.array([0.99]), (1, 5))
    assert list(week.status[:, 0]) == ["ok", "fallback"]
    assert week.var[1] / day.var[1] == pytest.approx(np.linalg.norm(SCALES[1, :5]) / SCALES[1, 0])


def test_an_autoregressive_mean_carries_a_shock_into_later_days_at_their_scales():
    shocks = np.random.default_rng(0).normal(0, 0.01, 1200)
    returns = scipy.signal.lfilter([1], [1, -0.6], shocks)
    spec = "constant(mean=ar, tail=parametric)"
    _, found = forecasts(spec, returns, SCALES)
    for row, end in enumerate(ENDS):
        fit = riskvol.fit(returns[end - 1000 : end], spec)
        draws = np.random.default_rng(1).normal(0, fit.next_sigma, (5, 400_000))
        latest = returns[end - 1]
        total = 0
        for scale, shock in zip(SCALES[row], draws, strict=False):
            latest = fit.params["mu"] + fit.params["phi[1]"] * latest + shock
            total += scale * latest
        assert found.mean[row] == pytest.approx(total.mean(), abs=3e-4)
        assert found.sigma[row] == pytest.approx(total.std(), rel=0.005)


def test_windows_keep_their_own_scales_and_days_ahead(returns):
    windows = Windows(returns.to_numpy(), ENDS - 1000, ENDS, ENDS, day_scales=SCALES)
    np.testing.assert_array_equal(windows.take(np.array([1, 0])).day_scales, SCALES[::-1])
    aimed = windows.beside(returns.index, {}).aimed(3)
    swapped = Windows.of_several([aimed.take(slice(1, 2)), aimed.take(np.array([0]))])
    np.testing.assert_array_equal(swapped.ahead, aimed.ahead[::-1])


def test_a_portfolio_adds_up_scaled_days_of_markets_that_follow_each_other():
    news = np.random.default_rng(0).normal(0, 0.001, (2, 1201))
    columns = {"early": news[0, 1:], "late": 0.8 * news[0, :-1] + 0.6 * news[1, 1:]}
    earned = (columns["early"] + columns["late"]) / 2
    windows = Windows(earned, ENDS - 1000, ENDS, ENDS, columns=columns, day_scales=SCALES)
    spec = with_weights("ccc(model=constant)", [0.5, 0.5])
    day, week = run_batch(
        Batch(build_portfolio, spec, windows, np.array([0.975]), (1, 5))
    ).horizon_forecasts
    for row, end in enumerate(ENDS):
        past = earned[end - 1000 : end]
        assert day.sigma[row] == pytest.approx(SCALES[row, 0] * past.std(), rel=0.02)
        sums = np.correlate(past, SCALES[row, :5])
        assert week.sigma[row] == pytest.approx(sums.std(), rel=0.03)
