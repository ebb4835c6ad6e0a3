import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import riskvol
from riskvol.kernels.lanes import WIDTH
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows


@pytest.mark.parametrize(
    "spec",
    [
        "egarch(p=2, o=3, q=2)",
        "gjr(p=2, q=3)",
        "tarch(q=2)",
        "aparch(p=2)",
        "ewma",
        "moving-average(days=5)",
        "constant",
    ],
)
def test_a_simulated_path_is_what_the_filter_makes_of_its_returns(spec, returns):
    sample, model = returns[:1000].to_numpy(), build_model(spec)
    z = np.random.default_rng(0).standard_normal((1, 12, WIDTH))
    sigma = model.blend(Windows.whole(sample.copy())).simulate(0, z)[0, :, 3]
    extended = Windows(
        np.append(sample, sigma * z[0, :, 3]), np.array([0]), np.array([1000]), np.array([1012])
    )
    np.testing.assert_allclose(model.blend(extended).sigma[0, -13:-1], sigma, rtol=1e-9)


def test_the_term_structure_and_var_agree_with_arch(returns):
    sample = 100 * returns[:"2008-10-31"].to_numpy()
    ours = riskvol.forecast(
        sample, "gjr(mean=ar, tail=parametric)", len(sample), 0.975, horizon=[1, 10, 20]
    )
    fit = arch_model(np.append(0, sample), mean="AR", lags=1, o=1).fit(disp="off")
    draws = np.random.default_rng(0).standard_normal
    sums = (
        fit.forecast(horizon=20, method="simulation", simulations=100_000, rng=draws)
        .simulations.values[-1]
        .cumsum(axis=1)
    )
    for row in ours.itertuples():
        total = sums[:, row.horizon - 1]
        quantile = np.quantile(total, 0.025)
        assert row.sigma == pytest.approx(total.std(), rel=0.02)
        assert (row.var, row.es) == pytest.approx(
            (-quantile, -total[total < quantile].mean()), rel=0.05
        )


def test_long_forecasts_are_functions_of_their_window(returns):
    sample = returns[:300]
    rows = riskvol.backtest(sample, window=250, horizon=[5, 10]).forecasts
    batched = rows[(rows["as_of"] == sample.index[279]) & (rows["horizon"] == 5)]
    alone = riskvol.forecast(100 * sample[:280], window=250, horizon=5)
    np.testing.assert_allclose(
        alone[["sigma", "var", "es"]], 100 * batched[["sigma", "var", "es"]], rtol=1e-9
    )


def test_overlap_is_allowed_for(returns):
    result = riskvol.backtest(
        returns, ["ewma", "constant"], start="2017", end="2018-06-29", levels=0.95, horizon=10
    )
    rows = result.forecasts.query("model == 'ewma'")
    np.testing.assert_allclose(
        rows["realized"], returns.rolling(10).sum()[rows["target_date"]], atol=1e-15
    )
    assert rows["target_date"].iloc[-1] == pd.Timestamp("2018-06-29")
    assert list(result.summary.loc[0, ["days", "hits"]]) == [len(rows), rows["hit"].sum()]
    losses = [
        (each["realized"] ** 2 - each["sigma"] ** 2) ** 2
        for each in (rows, result.forecasts.query("model != 'ewma'"))
    ]
    expected = riskvol.evaluation.diebold_mariano(*losses, horizon=10, bandwidth="auto").statistic
    assert result.comparisons.set_index("loss")["statistic"]["mse"] == pytest.approx(expected)


def test_u_is_the_forecasts_cdf_at_the_return(returns):
    rows = riskvol.backtest(
        returns, ["gjr(dist=t, tail=parametric)", "historical"], start="2018"
    ).forecasts.dropna(subset="u")
    assert list(rows["u"] < 1 - rows["level"]) == list(rows["hit"])
    parametric, historical = (each for _, each in rows.query("level == 0.99").groupby("model"))
    scale = parametric["sigma"] * np.sqrt(1 - 2 / parametric["nu"])
    np.testing.assert_allclose(
        parametric["u"], stats.t.cdf(parametric["realized"] / scale, parametric["nu"])
    )
    ranks = [
        (returns[: row.as_of][-1000:] < row.realized).mean() for row in historical.itertuples()
    ]
    np.testing.assert_allclose(historical["u"], ranks, atol=0.025)


@pytest.mark.parametrize(
    ("spec", "tolerance"),
    [
        ("egarch(p=2, o=3, q=2, mean=constant)", 1e-6),
        ("egarch(p=3, prior=on, range=on, tail=evt)", 1e-6),
        ("egarch-set", 0.005),
    ],
)
def test_one_egarch_in_the_kernel_stands_for_the_members_paths(
    spec, tolerance, returns, ranges, monkeypatch
):
    options = {"start": "2008-09-25", "end": "2008-11-14", "horizon": [2, 10, 30], "ranges": ranges}
    quick = riskvol.backtest(returns, spec, **options).forecasts
    monkeypatch.setattr("riskvol.models.averaging.averaged._as_one_egarch", lambda *_: {})
    plain = riskvol.backtest(returns, spec, **options).forecasts
    numbers = ["mean", "sigma", "var", "es"]
    assert not quick[numbers].equals(plain[numbers])
    np.testing.assert_allclose(quick[numbers], plain[numbers], rtol=tolerance)


def test_the_kernel_holds_paths_back_on_the_same_days_and_as_far(returns, monkeypatch):
    monkeypatch.setattr("riskvol.models.tails.var_es.PATH_CEILING", 0.3)
    options = {"start": "2008-09-01", "end": "2008-12-31", "horizon": [2, 10], "levels": 0.99}
    quick = riskvol.backtest(returns, "egarch", **options).forecasts
    monkeypatch.setattr("riskvol.models.averaging.averaged._as_one_egarch", lambda *_: {})
    plain = riskvol.backtest(returns, "egarch", **options).forecasts
    assert 0 < quick["reason"].str.contains("held back").mean() < 1
    assert list(quick["reason"]) == list(plain["reason"])
    np.testing.assert_allclose(quick[["sigma", "es"]], plain[["sigma", "es"]], rtol=1e-6)


def test_resampled_paths_agree_with_a_plain_bootstrap(returns):
    sample = returns[:"2008-10-31"][-1000:]
    fit, row = (
        riskvol.fit(sample, "gjr"),
        riskvol.forecast(sample, "gjr", levels=0.975, horizon=10).iloc[0],
    )
    omega, alpha, gamma, beta = fit.params
    z = np.random.default_rng(0).choice(fit.residuals - fit.residuals.mean(), (10, 400_000))
    variance, total = fit.next_sigma**2, 0
    for shocks in z:
        e = np.sqrt(variance) * shocks
        variance, total = omega + (alpha + gamma * (e < 0)) * e**2 + beta * variance, total + e
    quantile = np.quantile(total, 0.025)
    assert (row["var"], row["es"]) == pytest.approx(
        (-quantile, -total[total < quantile].mean()), rel=0.04
    )
