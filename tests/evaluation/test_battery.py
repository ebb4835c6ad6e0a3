"""Each statistic against its textbook form, then size and power, then the awkward cases."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.stats.diagnostic import het_arch

import riskvol
from benchmarks import calibration
from riskvol import evaluation
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.diagnostics import advice_for

RANDOM = np.random.default_rng(4)
U = RANDOM.random(400) ** 1.3
U[[0, 2, 3, 399]] = 0.01
HITS, VAR = U < 0.05, RANDOM.gamma(9, size=400)


@pytest.mark.parametrize("var", [VAR, np.ones(400)])
def test_dq_is_the_regression(var):
    h = HITS - 0.05
    x = np.column_stack([np.ones(396), *(h[4 - lag : -lag] for lag in range(1, 5)), var[4:]])
    statistic = h[4:] @ x @ np.linalg.pinv(x.T @ x) @ x.T @ h[4:] / (0.05 * 0.95)
    outcome = evaluation.dq(HITS, var, 0.95)
    assert outcome.statistic == pytest.approx(statistic)
    assert outcome.pvalue == pytest.approx(stats.chi2.sf(statistic, np.linalg.matrix_rank(x)))


@pytest.mark.parametrize("hits", [HITS, HITS[4:-1]])
def test_duration_is_a_censored_weibull_fit(hits):
    days = np.flatnonzero(hits)
    censored = [
        spell for spell in ((days[0] + 1) * (days[0] > 0), len(hits) - 1 - days[-1]) if spell
    ]

    def cost(shape, scale):
        law = stats.weibull_min(shape, scale=scale)
        return -law.logpdf(np.diff(days)).sum() - law.logsf(censored).sum()

    free = optimize.minimize(
        lambda x: cost(*np.exp(x)), [0, 2], method="Nelder-Mead", tol=1e-10
    ).fun
    memoryless = optimize.minimize_scalar(lambda x: cost(1, np.exp(x)), (1, 4)).fun
    assert evaluation.duration(hits).statistic == pytest.approx(2 * (memoryless - free), abs=1e-6)


def test_waiting_times_and_the_exact_binomial():
    hits = HITS[4:]
    waits = np.diff(np.flatnonzero(hits), prepend=-1)
    ratios = 2 * (stats.geom.logpmf(waits, 1 / waits) - stats.geom.logpmf(waits, 0.05))
    assert evaluation.tuff(hits, 0.95).statistic == pytest.approx(ratios[0])
    total = ratios.sum() + evaluation.kupiec(hits, 0.95).statistic
    assert evaluation.tbf(hits, 0.95).pvalue == pytest.approx(stats.chi2.sf(total, len(waits) + 1))
    assert evaluation.binomial(hits, 0.95).pvalue == pytest.approx(
        stats.binomtest(hits.sum(), 396, 0.05).pvalue
    )


def test_berkowitz_and_du_escanciano():
    x = stats.norm.ppf(U)
    ratio = 2 * (sm.OLS(x[1:], sm.add_constant(x[:-1])).fit().llf - stats.norm.logpdf(x[1:]).sum())
    assert evaluation.berkowitz(U).statistic == pytest.approx(ratio)
    h = np.where(U <= 0.05, (0.05 - U) / 0.05, 0) - 0.025
    correlations = [np.mean(h[lag:] * h[:-lag]) / np.mean(h**2) for lag in range(1, 6)]
    overall, conditional = evaluation.du_escanciano(U, 0.95)
    assert overall.statistic == pytest.approx(20 * h.mean() / np.sqrt(0.05 * (1 / 3 - 0.05 / 4)))
    assert conditional.statistic == pytest.approx(400 * np.sum(np.square(correlations)))


def test_shortfall_statistics():
    r, var, es = VAR * stats.t.ppf(U, 4), 2.1 * VAR, 3 * VAR
    hit = r < -var
    z1, z2 = evaluation.acerbi_szekely(r, var, es, 0.95)
    assert (z1.statistic, z2.statistic) == pytest.approx(
        (1 + (r / es)[hit].mean(), 1 + (r / es)[hit].sum() / 20)
    )
    expected = stats.ttest_1samp(((r + es) / VAR)[hit], 0).statistic
    assert evaluation.mcneil_frey(r, var, es, VAR).statistic == pytest.approx(expected)


def test_comparison_statistics():
    a, b = RANDOM.normal(size=(2, 200)) * [[1.2], [1]]
    assert evaluation.morgan_granger_newbold(a, b).pvalue == pytest.approx(
        sm.OLS(a + b, a - b).fit().pvalues[0]
    )
    assert evaluation.sign_test(a, b).pvalue == pytest.approx(
        stats.binomtest((a > b).sum(), 200).pvalue
    )
    newey_west = sm.OLS(a - b, np.ones(200)).fit(cov_type="HAC", cov_kwds={"maxlags": 6}).tvalues[0]
    assert evaluation.diebold_mariano(a, b, bandwidth=6).statistic == pytest.approx(
        newey_west * np.sqrt(0.995)
    )
    proxy = 1e-4 * VAR * RANDOM.gamma(2, 0.5, 400)
    wald = (
        sm.OLS(proxy, sm.add_constant(1e-4 * VAR))
        .fit(cov_type="HC0")
        .wald_test((np.eye(2), [0, 1]), scalar=True)
    )
    assert evaluation.mincer_zarnowitz(proxy, 1e-4 * VAR).outcome.statistic == pytest.approx(
        wald.statistic
    )


def test_diagnostics_find_what_a_model_then_removes(returns):
    found = riskvol.diagnose(returns["2010":"2014"], "egarch(p=2, dist=t)")
    tests = found.tests.set_index(["series", "test"])
    sample = found.returns.to_numpy()
    assert tests["statistic"]["returns", "arch_lm"] == pytest.approx(
        het_arch(sample - sample.mean(), 10)[0]
    )
    assert found.moments["excess_kurtosis"][0] == pytest.approx(stats.kurtosis(sample))
    assert "Volatility clusters" in tests["meaning"]["returns", "ljung_box_squares"]
    assert "No sign" in tests["meaning"]["residuals", "ljung_box_squares"]


@pytest.mark.slow
def test_size_and_power_of_the_backtests():
    # With 200 runs a true 5% lands between 1% and 10% all but 0.3% of the time.
    size = calibration.rates(calibration.backtest_outcomes(200, 500, 0.95, ["correct"]))["correct"]
    assert size[~size.between(0.01, 0.10)].to_dict() == {}
    power = calibration.rates(
        calibration.backtest_outcomes(30, 2000, 0.95, calibration.SCENARIOS[1:])
    ).max(axis=1)
    assert power.drop("tuff")[lambda each: each < 0.6].to_dict() == {}
    # One waiting time says little, so this test needs a grossly wrong model.
    assert (
        np.mean([evaluation.tuff(RANDOM.random(100) < 0.5, 0.99).rejects for _ in range(100)]) > 0.6
    )


@pytest.mark.slow
def test_size_and_power_of_the_comparisons_and_diagnostics():
    found = calibration.rates(calibration.comparison_outcomes(100, 1000))
    # These two are not valid under their null when volatility clusters; the docs say so.
    size = found["correct"].drop(["mgn", "median_ae"])
    assert size[size > 0.13].to_dict() == {}
    power = calibration.rates(calibration.comparison_outcomes(20, 5000))["wrong"]
    assert power.drop("median_ae")[lambda each: each < 0.6].to_dict() == {}


@pytest.mark.parametrize(
    ("days", "hits"),
    [
        (500, []),
        (500, range(500)),
        (500, [7]),
        (500, [499]),
        (500, [0, 1]),
        (1, [0]),
        (2, []),
        (100_000, range(0, 100_000, 97)),
    ],
)
def test_awkward_samples_get_an_answer_or_a_reason(days, hits):
    realized = np.where(np.isin(np.arange(days), hits), -3.0, 0.5)
    rows = pd.DataFrame(
        {
            "as_of": np.arange(days),
            "target_date": np.arange(days),
            "realized": realized,
            "hit": realized < -2,
            "u": stats.norm.cdf(realized),
        }
    ).assign(
        level=0.99, horizon=1, sigma=1.0, var=2.0, es=2.5, mean=0.0, dist="normal", status="ok"
    )
    result = Backtest(pd.concat([rows.assign(model="a"), rows.assign(model="b")]))
    assert result.tests["test"].nunique() == 16
    for table, columns in (
        (result.tests, ["statistic", "pvalue", "finite_pvalue"]),
        (result.regressions, ["pvalue"]),
        (result.comparisons, ["pvalue"]),
    ):
        assert list(np.isfinite(table[columns]).all(axis=1)) == list(
            ~table["note"].str.startswith("undefined")
        )
    assert (
        set(result.comparisons["pvalue"].dropna())
        == set(result.confidence_set["pvalue"]) | {1}
        == {1}
    )


def test_a_proxy_replaces_the_squared_return_on_the_days_that_it_has(returns):
    proxy = (returns**2).rolling(5, center=True).mean()["2017":"2017"]
    result = riskvol.backtest(returns, ["ewma", "constant"], start="2016", proxy=proxy)
    sigma = result.forecasts.query("model == 'ewma' and level == 0.99").set_index("target_date")[
        "sigma"
    ]
    assert result.accuracy["rmse"][0] == pytest.approx(np.sqrt(((proxy - sigma**2) ** 2).mean()))
    assert list(result.confidence_set.query("loss == 'qlike'")["included"]) == [True, False]
    with pytest.raises(riskvol.DataError, match="not a volatility"):
        riskvol.backtest(returns, "ewma", proxy=np.sqrt(proxy))


def test_sign_bias_regresses_on_raw_residuals(returns):
    found = riskvol.diagnose(returns, "gjr")
    shock = found.returns.to_numpy()[:-1]
    fell = shock < 0
    design = sm.add_constant(np.column_stack([fell, fell * shock, ~fell * shock]))
    regression = sm.OLS(found.fit.residuals.to_numpy()[1:] ** 2, design).fit()
    statistic = found.tests.set_index(["series", "test"])["statistic"]["residuals", "sign_bias"]
    assert statistic == pytest.approx(regression.nobs * regression.rsquared)


@pytest.mark.parametrize(
    ("model", "test", "advised", "not_advised"),
    [
        ("egarch-set", "leverage", "backtest", "egarch"),
        ("egarch-set", "jarque_bera", "allow for it", "try"),
        ("egarch-set", "arch_lm", "Highs and lows", "higher"),
        ("garch", "sign_bias", "egarch-set", "higher"),
        ("gjr(tail=parametric)", "jarque_bera", "tail=evt", "usual"),
        ("gjr(mean=ar)", "ljung_box", "more lags", "mean=ar"),
        ("ewma", "arch_lm", "egarch-set", "higher"),
    ],
)
def test_advice_fits_the_model(model, test, advised, not_advised, returns):
    advice = advice_for(riskvol.fit(returns[-500:], model))[test]
    assert advised in advice
    assert not_advised not in advice


def test_evaluate_names_its_conventions_as_keywords(returns):
    with pytest.raises(riskvol.DataError, match='Add var_sign="negative" if'):
        riskvol.evaluate(returns, -0.02, 0.99)
    with pytest.raises(TypeError, match=r"evaluate\(\).*'sign'"):
        riskvol.evaluate(returns, 0.02, 0.99, sign="negative")


def test_results_print_within_80_columns(returns):
    diagnosis = riskvol.diagnose(returns, f"{'long ' * 30}: ewma")
    for result in diagnosis, diagnosis.fit, riskvol.search(returns):
        assert max(map(len, repr(result).splitlines())) <= 80
