import itertools
import json

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol.portfolio.allocation import Allocation
from riskvol.service.demo import sample_closes
from tests.service.test_daemon import running, settle
from tests.support import FakeClock, assert_same_forecasts, cli, moment, sql, wait_for, write_prices

pytestmark = pytest.mark.filterwarnings("ignore::riskvol.DataWarning")


@pytest.fixture(scope="module")
def prices(closes):
    """The third market is another stretch of history, and has holidays of its own."""
    days = closes["2007-08":"2008"].index
    third = pd.Series(closes.to_numpy()[500 : 500 + len(days)], days).drop(days[7::25])
    return {"spx": closes[days], "ndx": sample_closes("nasdaq")[days], "far": third}


@pytest.fixture(scope="module")
def assets(prices):
    return riskvol.align(prices)


def test_alignment_loses_no_return_and_warns(prices):
    with pytest.warns(riskvol.DataWarning, match="understate their correlation"):
        aligned = riskvol.align(prices)
    expected = np.log(pd.DataFrame(prices).dropna()).diff().dropna()
    pd.testing.assert_frame_equal(
        aligned, expected, check_freq=False, check_names=False, atol=1e-14
    )
    with pytest.raises(riskvol.DataError, match="Too little overlap"):
        riskvol.align({"early": prices["spx"][:100], "late": prices["ndx"][95:]})


@pytest.mark.parametrize("rule", ["min-variance", "max-sharpe"])
@pytest.mark.parametrize(("lower", "upper"), [(-1.2, 1.2), (0, 1), (0.2, 0.45)])
@pytest.mark.parametrize("expected", [[1, 2, 0.5], [-1, -0.2, -2]])
def test_allocation_beats_a_grid_search(rule, lower, upper, expected):
    h, mean = np.array([[1, 1.1, 0.1], [1.1, 1.6, 0.2], [0.1, 0.2, 2]]), np.array(expected) / 20
    grid = np.array(
        [(a, b, 1 - a - b) for a, b in itertools.product(np.linspace(lower, upper, 81), repeat=2)]
    )
    weights, solved = Allocation(rule, (), lower, upper).choose(h, mean)
    points = np.vstack([weights, grid[(grid[:, 2] >= lower) & (grid[:, 2] <= upper)]])
    sigma = np.sqrt(((points @ h) * points).sum(axis=1))
    cost = sigma if rule == "min-variance" else -points @ mean / sigma
    assert solved
    assert weights.sum() == pytest.approx(1)
    assert lower <= weights.min() <= weights.max() <= upper
    assert cost[0] <= cost.min() + 1e-7


def test_the_forecast_and_its_parts(assets):
    weights = pd.Series({"far": 0.5, "spx": 0.8, "ndx": -0.3})
    found, fit = (
        riskvol.portfolio_forecast(assets, "dcc", weights=weights, levels=0.95),
        riskvol.covariance(assets),
    )
    w, row = weights[assets.columns].to_numpy(), found.forecasts.iloc[0]
    assert row["sigma"] == pytest.approx(np.sqrt(w @ fit.next_covariance @ w))
    z = np.log1p(np.expm1(assets) @ w) / np.sqrt(w @ fit.covariances @ w)
    assert row["var"] == pytest.approx(-row["sigma"] * np.quantile(z, 0.05, method="weibull"))
    np.testing.assert_allclose(
        found.contributions["sigma"], w * (fit.next_covariance @ w) / row["sigma"]
    )
    assert list(found.contributions[["var", "es"]].sum()) == pytest.approx([row["var"], row["es"]])


def test_returns_and_turnover_follow_the_holdings(assets):
    result = riskvol.portfolio_backtest(
        assets, "ewma", 250, levels=0.99, allocation="min-variance", long_only=True
    )
    value, traded, holdings = [1.0], [], None
    for day, weights in result.weights["ewma"][assets.columns][:-1].iterrows():
        traded += (
            [] if holdings is None else [abs(weights * value[-1] - holdings).sum() / value[-1]]
        )
        holdings = weights * value[-1] * np.exp(assets[assets.index > day].iloc[0])
        value.append(holdings.sum())
    traded.append(abs(result.weights["ewma"][assets.columns].iloc[-1] - holdings / value[-1]).sum())
    np.testing.assert_allclose(
        result.forecasts["realized"][:-1], np.diff(np.log(value)), atol=1e-12
    )
    simple = pd.Series(value).pct_change()
    assert list(result.performance.loc[0, ["sharpe", "turnover"]]) == pytest.approx(
        [252**0.5 * simple.mean() / simple.std(), 252 * np.mean(traded)]
    )


@pytest.mark.parametrize(
    "schedule",
    [{}, {"refit_every": 7}, {"scheme": "expanding", "refit_every": 7}, {"scheme": "fixed"}],
)
def test_later_prices_change_no_earlier_forecast_or_holding(schedule, assets):
    sample, models = assets[-270:], ["dcc", "bekk(allocation=max-sharpe)"]
    altered = sample.copy()
    altered.iloc[260:] *= [-1, 2, 0.5]
    before, after = (
        riskvol.portfolio_backtest(r, models, 250, allocation="min-variance", **schedule)
        for r in (sample, altered)
    )
    earlier = before.forecasts["as_of"] < sample.index[260]
    columns = ["sigma", "var", "es"]
    pd.testing.assert_frame_equal(
        before.forecasts[earlier][columns], after.forecasts[earlier][columns], check_exact=True
    )
    assert (before.forecasts["sigma"] != after.forecasts["sigma"])[~earlier].all()
    for model in models:
        pd.testing.assert_frame_equal(
            before.weights[model][:11], after.weights[model][:11], check_exact=True
        )


@pytest.mark.slow
def test_the_daemon_equals_the_backtest(db, prices, assets, tmp_path):
    options = {
        "models": ["dcc", "fixed: ewma(weights=[0.2, 0.3, 0.5])"],
        "allocation": "min-variance",
        "window": 250,
        "refit_every": 3,
    }
    for name, closes in prices.items():
        write_prices(tmp_path / f"{name}.csv", closes)
        riskvol.track(
            name, tmp_path / f"{name}.csv", db=db, models="ewma", window=250, calendar="XNYS"
        )
    riskvol.track_portfolio("book", list(prices), db=db, since="2008-12-01", **options)
    clock = FakeClock("2008-12-10 23:00")
    with running(db, clock):
        for day in pd.bdate_range("2008-12-11", "2008-12-31"):
            clock.now = moment(f"{day:%F} 23:00")
            settle(db, clock)
        wait_for(
            lambda: sql(
                db,
                "SELECT 1 FROM latest_forecasts WHERE index_name = 'book' AND as_of = '2008-12-31'",
            )
        )
    riskvol.run(db=db, clock=clock)
    stored, expected = (
        riskvol.stored_backtest("book", db=db),
        riskvol.portfolio_backtest(assets, start="2008-12-01", **options),
    )
    assert_same_forecasts(stored.forecasts, expected.forecasts)
    pd.testing.assert_frame_equal(stored.performance, expected.performance)
    assert set(stored.forecasts["origin"]) == {"live", "backfill"}
    assert not riskvol.status(db=db, clock=clock)["overdue"].any()

    corrected = prices | {"spx": prices["spx"].mask(prices["spx"].index == "2008-12-16", 900)}
    write_prices(tmp_path / "spx.csv", corrected["spx"])
    riskvol.run(db=db)
    assert list(db.forecasts("book")["var"]) == list(stored.forecasts["var"])
    assert (db.forecasts("book")["realized"] - stored.forecasts["realized"]).abs().max() > 1e-3
    riskvol.run(db=db, restate=True)
    assert_same_forecasts(
        db.forecasts("book"),
        riskvol.portfolio_backtest(
            riskvol.align(corrected), start="2008-12-01", **options
        ).forecasts,
    )


def test_several_files_and_one_wide_file_agree(prices, tmp_path):
    files = [tmp_path / f"{name}.csv" for name in prices]
    for path, closes in zip(files, prices.values(), strict=True):
        write_prices(path, closes)
    pd.DataFrame(prices).assign(unused=1.5).to_csv(tmp_path / "wide.csv")
    apart = cli("portfolio", *files, "--weights", "0.5,0.2,0.3", "--format", "json")
    chosen = [part for name in prices for part in ("--asset", name)]
    together = cli(
        "portfolio",
        tmp_path / "wide.csv",
        *chosen,
        "--weights",
        "far=0.3,spx=0.5,ndx=0.2",
        "--format",
        "json",
    )
    assert json.loads(apart.stdout) == json.loads(together.stdout)
    assert "understate" in apart.stderr
    text = cli(
        "portfolio",
        *files,
        "--allocation",
        "max-sharpe",
        "--bounds",
        "0,0.6",
        "--window",
        300,
        "--backtest",
    ).stdout
    assert text.startswith("Verdict")
    assert "turnover" in text

    for flags, message in [
        (["--weights", "0.5,0.5"], "2 weights for 3 assets"),
        (["--weights", "50,20,30"], "sum to 100"),
        (["--weights", "spx=0.5,dax=0.5"], "the assets are spx, ndx, far"),
        (["--allocation", "min-variance", "--bounds", "0,0.3"], "cannot sum to 1"),
        (["--long-only"], "apply to allocation"),
        ([files[0]], "given twice"),
    ]:
        assert message in cli("portfolio", *files, *flags, code=2).stderr
