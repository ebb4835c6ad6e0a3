"""The fits with a prior: `egarch-set`, `har` and `ensemble`."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import riskvol
from riskvol import UsageError
from riskvol.kernels.lanes import WIDTH
from riskvol.models.families.simulation import Shocks
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows
from tests import naive
from tests.support import PUBLISHED, reference_prices, reference_returns


@pytest.mark.parametrize("ranged", [False, True])
@pytest.mark.parametrize("spec", ["egarch(p=2, q=2, dist=t, prior=on, range=auto)", "har"])
def test_scipy_finds_no_higher_posterior(spec, ranged, returns, ranges):
    sample = returns[:"2008"][-300:].to_numpy()
    scale = np.sqrt(np.mean(sample**2))
    x, raw = sample / scale, ranges[:"2008"][-300:].to_numpy() / scale if ranged else None
    spans = naive.scaled_ranges(x, raw)[0] if ranged else None
    fit = riskvol.fit(x, spec, ranges=raw)

    def sigma_and_prior(values):
        params = dict(zip(fit.params.index, values, strict=True))
        if spec == "har":
            return params, naive.har_sigma(x, params, raw), naive.har_log_prior(params, ranged)
        return params, naive.egarch_sigma(x, params, ranges=spans), naive.egarch_log_prior(params)

    def cost(values):
        params, sigma, log_prior = sigma_and_prior(values)
        return -naive.loglik(x, sigma[:-1], "t", params) - log_prior

    bounds = [
        (3, 25) if name == "nu" else (at - 0.02, at + 0.02) for name, at in fit.params.items()
    ]
    best = optimize.minimize(cost, fit.params, bounds=bounds, options={"maxiter": 15})
    assert best.fun > cost(fit.params) - 2e-3
    assert fit.next_sigma == pytest.approx(sigma_and_prior(best.x)[1][-1], rel=3e-3)
    # The likelihood that is reported, and that the weights use, is without the prior.
    assert fit.loglik == pytest.approx(-cost(fit.params) - sigma_and_prior(fit.params)[2], abs=1e-4)


def test_each_member_of_the_default_is_the_single_model(returns, ranges):
    sample = returns[-1000:]
    for row in riskvol.fit(sample, ranges=ranges).members.itertuples():
        spec = f"egarch(p={row.p}, q={row.q}, dist=t, prior=on, range=auto, calendar_effects=on)"
        alone = riskvol.fit(sample, spec, ranges=ranges)
        assert (row.loglik, row.next_sigma) == (alone.loglik, alone.next_sigma)


@pytest.mark.parametrize(("nu", "expected"), [(2.1, 3), (1000, 25)])
def test_a_prior_keeps_nu_within_bounds(nu, expected):
    sample = np.random.default_rng(0).standard_t(nu, 2000)
    for spec in "egarch-set", "har":
        assert riskvol.fit(sample, spec).shape["nu"] == pytest.approx(expected)


def test_only_the_egarch_set_has_the_new_defaults():
    assert "prior=on, range=auto" in build_model("egarch-set").spec
    assert build_model("egarch-set").tail == "evt"
    for spec in "egarch", "set", "gjr-set", "dummy: " + PUBLISHED:
        model = build_model(spec)
        assert (model.tail, model.takes_ranges) == ("filtered", False)
        assert not any(member.has_prior for member in model.members)


def test_a_spec_that_was_stored_without_the_newer_options_keeps_its_meaning():
    stored = (
        "egarch-set(max_p=3, max_q=3, dist=t, mean=zero, margin=0.02, lags=0, init=backcast, "
        "tail=filtered, guard=on, residuals=weighted, weights=gsic, penalty=0.8)"
    )
    assert build_model(stored).spec == build_model(PUBLISHED).spec


def test_a_mixed_set_tells_its_members_apart(returns, ranges):
    spec = "set(models=[egarch, egarch(prior=on, range=auto), gjr])"
    fit = riskvol.fit(returns[-500:], spec, ranges=ranges)
    names = ["egarch(1,1,1)", "egarch(1,1,1,prior=on,range=auto)", "gjr(1,1,1)"]
    assert list(fit.members["member"]) == names
    assert fit.members["next_sigma"][0] == riskvol.fit(returns[-500:], "egarch(dist=t)").next_sigma


@pytest.mark.parametrize("spec", ["egarch(p=3, q=2, prior=on, range=on)", "har", "har(range=off)"])
def test_a_path_with_ranges_is_what_the_filter_makes_of_it(spec, returns, ranges):
    sample, raw = returns[:1000].to_numpy(), ranges[:1000].to_numpy()
    model, random = build_model(spec), np.random.default_rng(0)
    z = random.standard_normal((1, 12, WIDTH))
    ratios = np.abs(z) * 0.8 + random.uniform(0.1, 0.7, z.shape)
    windows = Windows.whole(sample.copy()).beside(returns.index[:1000], {}, raw.copy())
    sigma = model.blend(windows).paths(0, Shocks(z, ratios))[0, :, 3]
    later_ranges = sigma * ratios[0, :, 3] / naive.scaled_ranges(sample, raw)[1]
    bounds = (np.array([each]) for each in (0, 1000, 1012))
    extended = Windows(
        np.append(sample, sigma * z[0, :, 3]), *bounds, ranges=np.append(raw, later_ranges)
    )
    np.testing.assert_allclose(model.blend(extended).sigma[0, -13:-1], sigma, rtol=1e-9)


def test_har_finds_a_regressor_that_knows_tomorrows_sigma():
    random = np.random.default_rng(0)
    days = pd.bdate_range("2010-01-01", periods=1501)
    sigma = 0.01 * np.exp(np.convolve(random.normal(0, 0.25, 1501), 0.7 ** np.arange(30))[:1501])
    returns = pd.Series(sigma * random.standard_normal(1501), days)[:-1]
    implied = pd.DataFrame({"implied": sigma[1:]}, days[:-1])
    har = "har(calendar_effects=off)"  # these returns have none
    blind, informed = (riskvol.fit(returns, har, regressors=each) for each in (None, implied))
    errors = [np.log(fit.sigma / sigma[:-1]).std() for fit in (blind, informed)]
    assert errors[1] < errors[0] / 3
    # A variance in percent says the same as a volatility.
    as_variance = riskvol.fit(returns, har, regressors=(100 * implied) ** 2)
    assert as_variance.next_sigma == pytest.approx(informed.next_sigma, rel=1e-6)

    later = implied.mul(np.where(implied.index > days[1400], 3, 1), axis=0)
    span = {"start": days[1395], "end": days[1402], "levels": 0.99}
    before, after = (
        riskvol.backtest(returns, "ensemble", regressors=each, **span).forecasts["sigma"]
        for each in (implied, later)
    )
    assert list(before == after) == [True] * 7 + [False]


def test_vix_improves_har_on_the_sp500():
    returns, vix = reference_returns("sp500", "1998-01-05", "2019"), reference_prices("vix")
    plain, informed = (
        riskvol.backtest(returns, "har", refit_every=250, regressors=each).losses
        for each in (None, vix.to_frame("vix"))
    )
    assert (
        informed.query("loss == 'qlike'")["mean"].item()
        < plain.query("loss == 'qlike'")["mean"].item() - 0.01
    )


def test_the_ensemble_averages_sigma_by_its_shares(returns, ranges):
    parts = [
        riskvol.fit(returns[-1000:], each, ranges=ranges)
        for each in ("har", "egarch-set", "gjr(dist=t, calendar_effects=on)")
    ]
    fit = riskvol.fit(returns[-1000:], "ensemble", ranges=ranges)
    np.testing.assert_allclose(
        fit.sigma, 0.5 * parts[0].sigma + 0.25 * (parts[1].sigma + parts[2].sigma)
    )
    assert list(fit.members["weight"]) == [0, 0.5, 0.25, 0.25]
    closes_only = riskvol.fit(returns[-1000:], "ensemble(range=off)", ranges=ranges)
    assert closes_only.next_sigma == riskvol.fit(returns[-1000:], "ensemble").next_sigma
    assert (fit.ranges, closes_only.ranges) == ("used", "off")


def test_a_model_without_a_usable_fit_loses_its_share(returns):
    sample = np.append(returns["2010":"2013"], -0.4)
    row = riskvol.backtest(sample, "ensemble(models=[egarch, gjr])", refit_every=50).forecasts.iloc[
        -1
    ]
    alone = riskvol.backtest(sample, "gjr", refit_every=50).forecasts.iloc[-1]
    assert (row["status"], row["reason"]) == ("degraded", "egarch has no usable fit")
    assert row["sigma"] == alone["sigma"]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ensemble(shares=[1, 2])", "3 models and 2 shares"),
        ("ensemble(models=[ensemble])", "none of them an ensemble"),
        ("ensemble(shares=[1, -1, 1])", "must be a number"),
        ("gjr(prior=on)", "Unknown gjr option"),
        ("set(models=[har])", "Unknown member"),
    ],
)
def test_a_bad_spec_is_explained(spec, message):
    with pytest.raises(UsageError, match=message):
        build_model(spec)
