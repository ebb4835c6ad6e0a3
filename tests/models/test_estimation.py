import itertools

import numpy as np
import pytest
from arch import arch_model

import riskvol
from riskvol.models.estimation.maximum_likelihood import estimate
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows
from riskvol.service.demo import sample_closes
from tests import naive
from tests.support import PUBLISHED


def random_windows(size, count):
    series = [riskvol.log_returns(sample_closes(name)).to_numpy() for name in ("sp500", "nasdaq")]
    random = np.random.default_rng(7)
    start = random.integers(0, len(series[0]) - size, count) + np.arange(count) % 2 * len(series[0])
    return Windows(100 * np.concatenate(series), start, start + size, start + size)


def arch_fit(sample, **model):
    return arch_model(sample, rescale=False, **model).fit(disp="off", show_warning=False)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_likelihood_is_at_least_archs_where_the_constraint_is_slack():
    """`benchmarks.accuracy` does this on 200 windows of six indices."""
    windows, gaps = random_windows(1000, 60), []
    for fit in estimate(list(build_model(PUBLISHED).members), windows):
        p, o, q = fit.member.order
        for row in np.flatnonzero(fit.constraint < -0.01):
            sample = windows.returns[windows.start[row] : windows.end[row]]
            theirs = arch_fit(sample, mean="Zero", vol="EGARCH", p=p, o=o, q=q, dist="t")
            gaps.append(fit.loglik[row] - theirs.loglikelihood)
    assert len(gaps) > 360
    assert np.mean(np.array(gaps) >= -0.01) >= 0.98


@pytest.mark.parametrize("size", [250, 1000])
@pytest.mark.parametrize(
    "spec",
    [
        PUBLISHED,
        "egarch-set(dist=normal, mean=constant, prior=off)",
        "gjr-set",
        "aparch-set(max_p=2, max_q=2)",
        "igarch-set(dist=ged)",
    ],
)
def test_no_order_has_a_lower_likelihood_than_one_nested_in_it(spec, size):
    fits = estimate(list(build_model(spec).members), random_windows(size, 200))
    for small, large in itertools.permutations(fits, 2):
        if all(a <= b for a, b in zip(small.member.order, large.member.order, strict=True)):
            assert (large.loglik >= small.loglik).all()


def test_fits_are_stationary_and_invertible():
    windows, binding = random_windows(250, 40), 0
    for fit in estimate(list(build_model(PUBLISHED).members), windows):
        z = windows.recent() / fit.sigma(windows)[:, :-1]
        for row in np.flatnonzero(~fit.unconverged):
            params = {name: values[row] for name, values in fit.params().items()}
            assert np.abs(np.roots([1, *-np.array(naive.lags(params, "beta"))])).max() < 1
            growth = naive.nudge_growth(z[row], params)
            assert growth <= -0.02 + 1e-6
            binding += growth > -0.0201
    assert binding > 50


def test_margin_off_finds_a_higher_likelihood_only_where_the_constraint_bound():
    windows = random_windows(250, 60)
    kept, free = (
        estimate(list(build_model(s).members), windows)[0] for s in ("egarch", "egarch(margin=off)")
    )
    bound = kept.constraint > -0.01
    assert (free.loglik > kept.loglik + 0.01)[bound].mean() > 0.8
    assert np.isclose(free.loglik, kept.loglik, atol=1e-5, rtol=0)[~bound].mean() > 0.95


@pytest.mark.parametrize(
    ("spec", "theirs"),
    [
        ("garch", {"mean": "Zero"}),
        ("garch(p=2, dist=t)", {"mean": "Zero", "p": 2, "dist": "t"}),
        ("gjr(dist=t, mean=constant)", {"o": 1, "dist": "t"}),
        ("arch(p=3, dist=ged)", {"mean": "Zero", "p": 3, "q": 0, "dist": "ged"}),
        ("gjr(dist=skewt)", {"mean": "Zero", "o": 1, "dist": "skewt"}),
        ("egarch(p=1, o=2, q=1)", {"mean": "Zero", "vol": "EGARCH", "o": 2}),
    ],
)
def test_estimates_and_errors_agree_with_arch(spec, theirs):
    sample = 100 * riskvol.log_returns(sample_closes("nasdaq"))
    ours = riskvol.fit(sample, spec)
    # arch would take the presample variance around the sample mean instead of around mu.
    backcast = naive.backcast(sample.to_numpy() - ours.params.get("mu", 0))
    expected = arch_model(sample, **theirs).fit(
        disp="off", cov_type="classic", backcast=backcast if "mu" in ours.params else None
    )
    assert ours.loglik == pytest.approx(expected.loglikelihood, abs=0.01)
    assert (ours.aic, ours.bic) == pytest.approx((expected.aic, expected.bic), abs=0.02)
    np.testing.assert_allclose(ours.params, expected.params, rtol=5e-3, atol=2e-4)
    np.testing.assert_allclose(ours.std_errors, expected.std_err, rtol=0.02)
    np.testing.assert_allclose(ours.sigma, expected.conditional_volatility, rtol=5e-3)


def test_a_parameter_on_its_bound_has_no_standard_error(returns):
    fit = riskvol.fit(returns, "gjr(dist=t)")
    assert fit.params["alpha[1]"] == 0
    assert list(fit.std_errors.index[fit.std_errors.isna()]) == ["alpha[1]"]


def test_a_set_member_equals_the_single_model(returns):
    members = riskvol.fit(returns[-1000:], PUBLISHED).members.set_index(["p", "o", "q"])
    single = riskvol.fit(returns[-1000:], "egarch(p=3, q=2, dist=t)")
    assert (single.loglik, single.next_sigma) == tuple(
        members.loc[(3, 3, 2), ["loglik", "next_sigma"]]
    )


def test_tarch_has_archs_likelihood_and_a_wider_stationary_region():
    sample = 100 * riskvol.log_returns(sample_closes("nasdaq"))
    ours, theirs = (
        riskvol.fit(sample, "tarch(dist=t)"),
        arch_model(sample, mean="Zero", o=1, power=1.0, dist="t"),
    )
    assert ours.loglik == pytest.approx(theirs.fix(ours.params).loglikelihood, abs=1e-4)
    # arch bounds alpha + gamma / 2 + beta by 1, as if the mean of |z| were 1.
    assert ours.loglik > theirs.fit(disp="off").loglikelihood
    assert ours.persistence < 1


def test_an_ar_mean_and_robust_errors_agree_with_arch():
    sample = 100 * riskvol.log_returns(sample_closes("nasdaq")).to_numpy()
    ours = riskvol.fit(sample, "gjr(mean=ar, lags=2)")
    # Two zeros in front give arch the same days, and the same presample returns, as ours.
    theirs = arch_model(np.concatenate([[0, 0], sample]), mean="AR", lags=2, o=1)
    expected = theirs.fit(disp="off", backcast=naive.backcast(naive.shocks(sample, ours.params)))
    assert ours.loglik == pytest.approx(expected.loglikelihood, abs=0.01)
    np.testing.assert_allclose(ours.params, expected.params, atol=5e-4)
    np.testing.assert_allclose(ours.robust_errors, expected.std_err, rtol=0.02)
    forecast = riskvol.forecast(sample, "gjr(mean=ar, lags=2)", window=len(sample))
    assert forecast["mean"][0] == pytest.approx(expected.forecast().mean.iloc[-1, 0], abs=1e-3)


def test_persistence_half_life_and_news_impact(returns):
    fit = riskvol.fit(returns, "gjr")
    omega, alpha, gamma, beta = fit.params
    assert fit.persistence == pytest.approx(alpha + gamma / 2 + beta)
    assert fit.persistence**fit.half_life == pytest.approx(0.5)
    z = fit.news_impact.index.to_numpy()
    np.testing.assert_allclose(
        fit.news_impact**2, omega + ((alpha + gamma * (z < 0)) * z**2 + beta) * fit.next_sigma**2
    )

    integrated = riskvol.fit(returns, "igarch(p=2)")
    assert integrated.params.drop("omega").sum() == pytest.approx(1, abs=1e-9)
    assert integrated.half_life == np.inf
    assert integrated.aic == pytest.approx(2 * 3 - 2 * integrated.loglik)


def test_excluded_days_are_left_out_of_a_fit(returns):
    without = riskvol.fit(returns.drop(["2008-10-13", "2008-10-15"]), "garch")
    assert (
        riskvol.fit(returns, "garch", exclude=["2008-10-13", "2008-10-15"]).loglik == without.loglik
    )
    with pytest.raises(riskvol.UsageError, match="no return on 2008-10-12"):
        riskvol.fit(returns, "garch", exclude="2008-10-12")
