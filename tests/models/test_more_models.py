"""ARMA means, regressors, σ in the mean, long memory, components and `sstd`, as a user meets them."""

import copy

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import GARCH, ARCHInMean
from scipy import integrate, stats

import riskvol
from riskvol.errors import DataError, UsageError
from riskvol.kernels.lanes import WIDTH
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from riskvol.models.estimation.means import ahead
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows
from riskvol.service.demo import sample_closes
from tests import naive_terms
from tests.support import assert_same_forecasts

GARCH_TERMS = {"omega": 0.05, "alpha[1]": 0.1, "beta[1]": 0.8}
EGARCH_TERMS = {"omega": -0.1, "alpha[1]": 0.15, "gamma[1]": -0.1, "beta[1]": 0.9}
TRUTHS = {
    "garch(mean=arma)": {"mu": 0.05, "phi[1]": 0.6, "theta[1]": -0.3, **GARCH_TERMS},
    "garch(mean=constant, in_mean=sigma, regressors=all)": {
        **{"mu": -0.1, "premium[sigma]": 0.4, "regressor[x]": 0.08, **GARCH_TERMS}
    },
    "egarch(mean=arma, in_mean=variance, regressors=all, mean_regressors=all)": {
        **{
            "mu": 0.1,
            "phi[1]": 0.5,
            "theta[1]": -0.2,
            "mean_regressor[x]": -0.2,
            "premium[variance]": 0.2,
        },
        **{"regressor[x]": 0.1, **EGARCH_TERMS},
    },
    "figarch": {"omega": 0.05, "phi": 0.2, "d": 0.45, "beta": 0.5},
    "component-garch": {"omega": 0.005, "rho": 0.995, "phi": 0.03, "alpha": 0.12, "beta": 0.6},
    "component-egarch(dist=normal)": {
        **{"level": 0.3, "alpha[slow]": 0.07, "gamma[slow]": -0.04, "beta[slow]": 0.985},
        **{"alpha[fast]": 0.09, "gamma[fast]": -0.16, "beta[fast]": 0.8},
    },
}
SPECS = [
    *TRUTHS,
    "egarch-set(regressors=[log(x)], max_p=2, max_q=2)",
    "set(models=[egarch(range=auto), gjr], regressors=all, mean=arma, dist=sstd)",
]


@pytest.fixture(scope="module")
def outside(returns):
    """A stand-in for an implied volatility."""
    return pd.DataFrame({"x": 100 * returns.abs().ewm(span=10).mean()})


def given(spec, regressors):
    return {"regressors": regressors} if "regressors" in spec else {}


@pytest.mark.parametrize("spec", TRUTHS)
def test_simulated_parameters_are_recovered(spec):
    random = np.random.default_rng(3)
    columns = {"x": random.exponential(size=8000)}
    truth = TRUTHS[spec]
    sample = naive_terms.simulated(spec.split("(")[0], truth, random.normal(size=8000), columns)
    fit = riskvol.fit(sample, spec, **given(spec, pd.DataFrame(columns)))
    assert set(fit.params.index) == set(truth)
    limit = stats.norm.isf(0.01 / 2 / sum(map(len, TRUTHS.values())))  # 1% for all cases together
    assert ((fit.params - pd.Series(truth)).abs() / fit.std_errors < limit).all()
    assert fit.std_errors.max() < 0.15


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("risk", [None, "sigma", "variance"])
def test_figarch_and_in_mean_agree_with_arch(risk):
    sample = 100 * riskvol.log_returns(sample_closes("nasdaq"))[-2000:]
    if risk:
        ours = riskvol.fit(sample, f"garch(mean=constant, in_mean={risk})")
        model = ARCHInMean(sample, volatility=GARCH(), form="vol" if risk == "sigma" else "var")
    else:
        ours = riskvol.fit(sample, "figarch")
        model = arch_model(sample, mean="Zero", vol="FIGARCH")
    theirs = model.fit(disp="off", cov_type="classic")
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=0.5 if risk else 0.001)
    assert (abs(ours.params.to_numpy() - theirs.params) < 0.1 * theirs.std_err).all()


@pytest.mark.parametrize("spec", TRUTHS)
def test_paths_and_their_sums_follow_the_naive_model(spec, returns, outside):
    """Beyond tomorrow, a regressor keeps its last value."""
    sample = 100 * returns[1500:2500].to_numpy()
    x = outside["x"][1500:2500].to_numpy()
    blend = build_model(spec).blend(Windows.whole(sample).beside(pd.RangeIndex(1000), {"x": x}))
    params = {name: values[0] for name, values in blend.members[0].params.items()}
    past = naive_terms.filtered(spec.split("(")[0], params, sample, {"x": x})
    past.columns = {"x": np.append(x, np.full(12, x[-1]))}
    z = np.random.default_rng(0).standard_normal((1, 12, WIDTH))
    for shock in z[0, :, 3]:
        past.add(z=shock)
    sigma = blend.simulate(0, z)[0, :, 3]
    np.testing.assert_allclose(sigma, past.sigma[-12:], rtol=1e-8)
    outlook = {name: values[0] for name, values in blend.mean_params.items()}
    expected, of_shock, of_premium = ahead(outlook, sample, 12)
    premium = (
        params.get("premium[sigma]", 0) * sigma + params.get("premium[variance]", 0) * sigma**2
    )
    pushed = np.convolve(sigma * z[0, :, 3], of_shock) + np.convolve(premium, of_premium)
    np.testing.assert_allclose(expected + pushed[:12], past.returns[-12:], atol=1e-8)


def test_a_premium_adds_to_the_mean_and_the_spread_of_a_sum():
    random = np.random.default_rng(5)
    truth = {"mu": 0.0, "premium[variance]": 0.5, **EGARCH_TERMS, "gamma[1]": -0.25}
    sample = naive_terms.simulated("egarch", truth, random.normal(size=1000))
    spec = "egarch(mean=constant, in_mean=variance, tail=parametric, guard=off)"
    past = naive_terms.filtered("egarch", riskvol.fit(sample, spec).params.to_dict(), sample)
    sums = []
    for z in random.normal(size=(4000, 5)):
        path = copy.copy(past)
        path.next_variance = path.egarch
        path.returns, path.e, path.sigma = past.returns[-1:], past.e[-1:], past.sigma[-1:]
        for shock in z:
            path.add(z=shock)
        sums.append(sum(path.returns[1:]))
    [row] = riskvol.forecast(sample, spec, levels=0.95, horizon=5).itertuples()
    assert row.mean == pytest.approx(np.mean(sums), abs=3 * stats.sem(sums))
    assert row.sigma == pytest.approx(np.std(sums), rel=0.04)
    simulated = riskvol.fit(sample, spec).simulate(5, 4000, seed=0).sum(axis=1)
    assert stats.ks_2samp(simulated, sums).pvalue > 0.01


@pytest.mark.parametrize("spec", SPECS)
def test_a_backtest_is_its_forecasts_in_any_unit(spec, returns, ranges, outside):
    sample = returns[2000:2420]
    options = {"window": 400, "horizon": [1, 3], "levels": 0.99}
    rows = riskvol.backtest(
        sample, spec, ranges=ranges, **options, **given(spec, outside)
    ).forecasts
    batched = rows[rows["as_of"] == sample.index[409]]
    alone = riskvol.forecast(
        100 * sample[:410], spec, ranges=100 * ranges, **options, **given(spec, 7 * outside)
    )
    columns = ["mean", "sigma", "var", "es"]
    np.testing.assert_allclose(alone[columns], 100 * batched[columns], rtol=1e-6)
    assert (rows["status"] != "fallback").all()


def test_a_regressor_enters_the_next_day_and_no_sooner(returns, outside):
    def sigmas(regressors):
        spec = "egarch-set(regressors=all)"
        result = riskvol.backtest(returns[:520], spec, 500, refit_every=20, regressors=regressors)
        return result.forecasts.groupby("as_of")["sigma"].first()

    changed = outside.copy()
    changed.iloc[510] *= 2
    differs = sigmas(outside) != sigmas(changed)
    assert differs.idxmax() == returns.index[510]


def test_unused_options_stay_out_of_the_full_spec():
    spelled = "egarch-set(ma=0, in_mean=off, regressors=none, mean_regressors=none)"
    assert build_model(spelled).spec == build_model("egarch-set").spec
    for spec in SPECS:
        full = build_model(spec).spec
        assert build_model(full).spec == full


@pytest.mark.parametrize(
    ("spec", "error", "message"),
    [
        ("garch(ma=1)", UsageError, "order of mean=arma"),
        ("garch(mean=arma, ma=0)", UsageError, "at least 1"),
        ("garch(in_mean=sigma)", UsageError, "needs an intercept"),
        ("garch(mean_regressors=all)", UsageError, "needs an intercept"),
        ("figarch(regressors=all)", UsageError, "figarch option"),
        ("set(models=[gjr, figarch], regressors=all)", UsageError, "figarch takes no regressors"),
        ("set(models=[gjr(regressors=all)])", UsageError, "share regressors"),
        ("garch(regressors=[y])", UsageError, "regressor 'y'"),
        ("garch(regressors=[log(x)])", DataError, "sometimes negative"),
        ("egarch-set", UsageError, r"egarch-set\(regressors=all\)"),
    ],
)
def test_what_cannot_be_fitted_is_refused(spec, error, message, returns, outside):
    with pytest.raises(error, match=message):
        riskvol.fit(returns[-500:], spec, regressors=outside)


@pytest.mark.parametrize("spec", ["set(models=[gjr, figarch])", "gjr-set(regressors=all)"])
def test_a_study_refuses_what_it_cannot_simulate(spec, returns):
    with pytest.raises(UsageError, match="cannot simulate"):
        riskvol.study(returns, model=spec)


def test_the_daemon_stores_what_a_backtest_with_regressors_gives(
    db, prices_file, outside, tmp_path
):
    outside.to_csv(path := tmp_path / "x.csv")
    options = {"models": SPECS, "window": 250, "levels": 0.99, "horizon": [1, 3]}
    riskvol.track("spx", prices_file, db=db, since="2008-12-29", regressors=path, **options)
    riskvol.run(db=db)
    returns = riskvol.read_returns(prices_file, input="prices")
    regressors = riskvol.read_regressors(path)
    expected = riskvol.backtest(returns, start="2008-12-29", regressors=regressors, **options)
    assert_same_forecasts(db.forecasts(), expected.forecasts)


@pytest.mark.parametrize("family", ["garch", "egarch"])
def test_a_constant_regressor_changes_nothing(family, returns, outside):
    fit = riskvol.fit(returns[-500:], f"{family}(regressors=all)", regressors=0 * outside + 0.1)
    assert fit.params["regressor[x]"] == 0
    assert fit.loglik == pytest.approx(riskvol.fit(returns[-500:], family).loglik, abs=1e-5)


@pytest.mark.parametrize("skew", [0.7, 1.6])
def test_sstd_is_fernandez_and_steels_density(skew):
    def density(x):
        return 2 / (skew + 1 / skew) * stats.t.pdf(x * skew ** -np.sign(x), 6)

    mean, square = (
        integrate.quad(lambda x, k=k: x**k * density(x), -np.inf, np.inf)[0] for k in (1, 2)
    )
    spread = np.sqrt(square - mean**2)
    z = np.linspace(-5, 5, 21)
    ours = DISTRIBUTIONS["sstd"].log_density(z, {"nu": 6.0, "skew": skew})
    np.testing.assert_allclose(np.exp(ours), spread * density(mean + spread * z), rtol=1e-6)


@pytest.mark.parametrize("position", [1e6, -1e6])
def test_sstd_forecasts_as_hansens_does_on_either_side(position, returns):
    ours, hansen = (
        riskvol.forecast(returns, f"gjr(dist={dist}, tail=parametric)", position=position)
        for dist in ("sstd", "skewt")
    )
    np.testing.assert_allclose(ours[["var", "es"]], hansen[["var", "es"]], rtol=1e-9)
    np.testing.assert_allclose(ours["skew"] ** 2, (1 + hansen["skew"]) / (1 - hansen["skew"]))
