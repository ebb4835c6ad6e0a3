import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox

import riskvol
from benchmarks import calibration
from riskvol.kernels.lanes import WIDTH
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from riskvol.models.families.log_garch.selection import Candidate, ljung_box, select
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows
from tests.support import FakeClock, assert_same_forecasts, cli


@pytest.mark.parametrize("delta", [1, 2])
@pytest.mark.parametrize(
    ("dist", "shape"), [("normal", {}), ("ged", {"nu": 1.2}), ("t", {"nu": 6.0})]
)
def test_simulation_recovers_the_parameters(dist, shape, delta):
    z = DISTRIBUTIONS[dist].sample(np.random.default_rng(0), shape, 100_000)
    fit = riskvol.fit(
        calibration.log_garch_path(z, -0.3, 0.1, 0.8, delta),
        f"log-garch(delta={delta}, dist={dist})",
    )
    assert list(fit.params[:3]) == pytest.approx([-0.3, 0.1, 0.8], abs=0.04)
    assert abs(fit.params["alpha[1]"] - 0.1) < 3 * fit.std_errors["alpha[1]"] < 0.01
    assert abs(fit.params["beta[1]"] - 0.8) < 3 * fit.std_errors["beta[1]"] < 0.02
    assert dict(fit.params[3:]) == pytest.approx(shape, rel=0.05)
    assert fit.residuals.std() == pytest.approx(1, abs=0.01)


@pytest.fixture
def outside(closes):
    """Known at each close: the last week's range."""
    return pd.DataFrame({"range": np.log(closes).rolling(5).apply(np.ptp).dropna() + 1e-3})


def test_without_betas_it_is_ordinary_least_squares(returns, outside):
    sample = returns["2003":"2008"]
    spec = "log-garch(p=2, q=0, asymmetry=on, averages=[10], weekdays=on, regressors=[log(range)])"
    fit = riskvol.fit(sample, spec, regressors=outside)
    e = sample / np.sqrt((sample**2).mean())
    assert (e == 0).any()
    y = np.log(e.abs().where(e != 0, e.abs()[e != 0].quantile(0.1)) ** 2)
    square, falls, extra = np.exp(y), y * (e < 0), np.log(outside["range"]).reindex(e.index)
    columns = [
        *(y.shift(lag, fill_value=y.mean()) for lag in (1, 2)),
        falls.shift(fill_value=falls.mean()),
        np.log(sum(square.shift(lag, fill_value=square.mean()) for lag in range(1, 11)) / 10),
        *(e.index.day_of_week == day for day in range(1, 5)),
        extra.shift(fill_value=extra.mean()),
    ]
    expected = sm.OLS(y.to_numpy(), sm.add_constant(np.column_stack(columns).astype(float))).fit()
    np.testing.assert_allclose(fit.params[1:], expected.params[1:], rtol=1e-7)
    np.testing.assert_allclose(fit.std_errors[1:], expected.bse[1:], rtol=1e-7)
    np.testing.assert_allclose(fit.robust_errors[1:], expected.HC0_se[1:], rtol=1e-7)
    variance = np.exp(expected.fittedvalues) * np.exp(expected.resid).mean() * (sample**2).mean()
    np.testing.assert_allclose(fit.sigma**2, variance, rtol=1e-7)


def test_a_jump_is_estimated_but_never_foreseen(returns):
    sample = returns["2010":"2013"].copy()
    calm = riskvol.fit(sample, "log-garch(q=0, averages=[20], jumps=3)")
    assert calm.params["jump"] > 2
    assert calm.residuals.min() < -4


def test_simulated_paths_are_what_the_filter_makes_of_their_returns(returns):
    model, days = (
        build_model("log-garch(p=2, q=2, delta=1.5, asymmetry=on, averages=[5], weekdays=on)"),
        pd.bdate_range("2001", periods=1008),
    )
    sample, z = (
        returns[:1000].to_numpy(copy=True),
        np.random.default_rng(0).standard_normal((1, 8, WIDTH)),
    )
    sigma = model.blend(Windows.whole(sample).beside(days[:1000], {})).simulate(0, z)[0, :, 3]
    extended = Windows(
        np.append(sample, sigma * z[0, :, 3]), np.array([0]), np.array([1000]), np.array([1008])
    )
    np.testing.assert_allclose(
        model.blend(extended.beside(days, {})).sigma[0, -9:-1], sigma, rtol=1e-8
    )


def test_the_search_follows_its_rules():
    def assess(names):
        pvalues = {"strong": 0.001, "needed": 0.9, "weak": 0.5, "weaker": 0.7}
        return Candidate(
            {name: pvalues[name] for name in names},
            {"check": 0.5 if "needed" in names else 0.01},
            len(names),
        )

    found = select(("strong", "needed", "weak", "weaker"), assess)
    assert [(path.dropped, path.protected) for path in found.paths] == [
        (("weaker", "weak"), ("needed",)),
        (("weak", "weaker"), ("needed",)),
        (("weaker", "weak"), ("needed",)),
    ]
    assert found.final.names == ("strong", "needed")


def test_ljung_box_is_statsmodels(returns):
    assert ljung_box(returns.to_numpy()[:300], 6) == pytest.approx(
        acorr_ljungbox(returns[:300], [6])["lb_pvalue"].item()
    )


@pytest.mark.slow
def test_the_search_finds_the_true_model():
    empty, relevant, irrelevant = calibration.search_rates(250).values()
    assert empty >= 0.90
    assert relevant >= 0.97
    assert irrelevant <= 0.06


def test_the_command_shows_the_search(returns, prices_file, tmp_path):
    (returns**2).rolling(3).mean().dropna().rename("rv").to_csv(tmp_path / "rv.csv")
    options = ["search", prices_file, "--proxy", tmp_path / "rv.csv"]
    text = cli(*options).stdout
    for heading in (
        "General variance",
        "Paths of the variance",
        "Final variance",
        "Density",
        "encompassing",
    ):
        assert heading in text
    assert "average[20]" in json.loads(cli(*options, "--format", "json").stdout)["kept"]


def test_a_regressor_counts_from_the_day_after_its_date(returns, outside):
    sample, changed = returns["2007":"2008"], outside.copy()
    changed.loc["2008-10-15":] *= 2
    before, after = (
        riskvol.backtest(sample, "log-garch", 400, levels=0.99, regressors=x).forecasts
        for x in (outside, changed)
    )
    assert list(before["sigma"] != after["sigma"]) == list(before["as_of"] >= "2008-10-15")
    assert (
        riskvol.forecast(sample, "log-garch", 400, 0.99, regressors=outside)["var"][0]
        == before["var"].iloc[-1]
    )
    with pytest.raises(
        riskvol.DataError, match="'range' has no value known by the close of 2008-12-31"
    ):
        riskvol.forecast(sample, "log-garch", regressors=outside[:"2008-12-30"])
    with pytest.raises(riskvol.UsageError, match="takes regressors"):
        riskvol.forecast(sample, "garch", regressors=outside)


def test_a_tracked_model_waits_for_its_regressor(db, prices_file, outside, tmp_path):
    path, models = tmp_path / "outside.csv", ["gets(regressors=[log(range)])", "ewma"]
    outside[:"2008-12-29"].to_csv(path)
    riskvol.track(
        "spx", prices_file, db=db, models=models, window=400, since="2008-12-15", regressors=path
    )
    assert riskvol.run(db=db, clock=FakeClock("2009-01-01 12:00"))["failure"][0] == "regressors"
    assert list(db.latest().groupby("model", sort=False)["as_of"].first().dt.day) == [29, 31]
    outside.assign(added_later=1.5).to_csv(path)
    riskvol.run(db=db)
    expected = riskvol.backtest(
        riskvol.read_returns(prices_file, input="prices"),
        models,
        400,
        start="2008-12-15",
        regressors=outside,
    )
    assert_same_forecasts(db.forecasts(), expected.forecasts)
