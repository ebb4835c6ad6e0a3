"""Highs and lows in the store, through everything that a vendor does to a history."""

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol.service.demo import sample_bars
from tests.support import assert_same_forecasts, cli, sql, write_prices

MODELS = ["egarch-set", "ensemble", "ewma"]


@pytest.fixture
def sample(bars):
    return bars["2007":"2008"].round(2)


@pytest.fixture
def path(sample, tmp_path):
    write_prices(tmp_path / "bars.csv", sample)
    return tmp_path / "bars.csv"


@pytest.fixture
def tracked(db, path):
    riskvol.track("spx", path, db=db, models=["egarch-set", "ewma"], window=250, since="2008-12-15")
    riskvol.run(db=db, through="2008-12-19")
    return db


def stored_bars(db):
    rows = sql(db, "SELECT high, low, close, true_range FROM price_history ORDER BY day")
    return pd.DataFrame(rows, columns=["high", "low", "close", "true_range"], dtype=float)


def assert_stored(db, bars, rtol=1e-12):
    found = stored_bars(db)
    np.testing.assert_allclose(found[["high", "low", "close"]], bars, rtol=rtol)
    np.testing.assert_allclose(found["true_range"][1:], riskvol.true_range(bars), atol=3 * rtol)


@pytest.mark.parametrize("schedule", [{}, {"refit_every": 4}])
def test_the_daemon_equals_the_backtest(schedule, db, path, sample):
    sample.loc["2008-12-10":"2008-12-18":3, ["high", "low"]] = np.nan
    write_prices(path, sample)
    options = {"window": 250, "horizon": [1, 5], "calendar": "XNYS", **schedule}
    riskvol.track("spx", path, db=db, models=MODELS, since="2008-12-15", **options)
    for day in pd.bdate_range("2008-12-11", "2008-12-31", freq="3B").append(sample.index[-1:]):
        riskvol.run(db=db, through=day)
    returns, ranges = riskvol.log_returns(sample["close"]), riskvol.true_range(sample)
    expected = riskvol.backtest(returns, MODELS, start="2008-12-15", ranges=ranges, **options)
    assert_same_forecasts(db.forecasts(), expected.forecasts)
    assert list(db.latest().groupby("model", sort=False)["ranges"].first()) == [
        "used",
        "used",
        "off",
    ]
    assert_stored(db, sample)


@pytest.mark.parametrize("first_day", ["2007-01-01", "2008-12-01"])
def test_a_rescaled_history_rescales_the_bars_and_changes_no_window(
    first_day, tracked, path, sample
):
    write_prices(path, (sample * 0.37).round(2)[first_day:])
    result = riskvol.run(db=tracked, through="2008-12-19", restate=True)
    assert result["new_forecasts"][0] == 0
    assert sql(tracked, "SELECT kind FROM restatements") == [("rescaled",)]
    riskvol.run(db=tracked)
    assert_stored(tracked, sample * 0.37, rtol=4e-5)
    assert len(sql(tracked, "SELECT kind FROM restatements")) == 1


@pytest.mark.parametrize("first_day", ["2007-01-01", "2008-12-19"])
def test_an_accepted_split_rescales_the_bars(first_day, tracked, path, sample):
    split = sample.copy()
    split.loc["2008-12-22":] /= 4
    write_prices(path, split[first_day:])
    assert riskvol.run(db=tracked)["outcome"][0] == "held"
    riskvol.accept("spx", "2008-12-22", split=True, db=tracked)
    for _ in range(2):
        riskvol.run(db=tracked)
        assert_stored(tracked, sample / 4)
    assert not sql(tracked, "SELECT * FROM restatements WHERE kind = 'bar'")


def test_a_corrected_high_is_a_restatement_for_the_models_that_read_it(tracked, path, sample):
    before, high = tracked.forecasts(), sample.at["2008-12-17", "high"]
    sample.loc["2008-12-17", "high"] = 950.0
    write_prices(path, sample)
    result = riskvol.run(db=tracked, through="2008-12-19").iloc[0]
    assert (result["restated_closes"], result["new_forecasts"]) == (0, 0)
    assert "the high or low of 1 past day(s) changed" in result["message"]
    assert sql(tracked, "SELECT kind, old_high, new_high FROM restatements") == [("bar", high, 950)]
    pd.testing.assert_frame_equal(tracked.forecasts(), before)

    riskvol.run(db=tracked, through="2008-12-19", restate=True)
    revised = tracked.forecasts().query("revision == 2")
    assert set(revised["model"]) == {"egarch-set"}
    assert set(revised["as_of"]) == set(sample["2008-12-17":"2008-12-19"].index)


def test_a_corrected_close_changes_the_next_days_range(tracked, path, sample):
    sample.loc["2008-12-16", ["high", "close"]] = 935.0
    write_prices(path, sample)
    riskvol.run(db=tracked)
    assert_stored(tracked, sample)


def test_stored_bars_stay_when_the_source_drops_them_or_spoils_their_close(tracked, path, sample):
    write_prices(path, sample["close"][:"2008-12-19"])
    riskvol.run(db=tracked)
    assert_stored(tracked, sample[:"2008-12-19"])
    spoiled = sample.copy()
    spoiled.loc["2008-12-10"] *= 100
    write_prices(path, spoiled)
    riskvol.run(db=tracked)
    assert_stored(tracked, sample)


def test_a_portfolios_assets_use_their_ranges(db, sample, tmp_path):
    other = sample_bars("nasdaq")["2007":"2008"].drop(
        pd.DatetimeIndex(["2008-07-07", "2008-11-11"])
    )
    assets, model = {"spx": sample, "comp": other}, "dcc(model=egarch-set(max_p=1))"
    for name, bars in assets.items():
        write_prices(tmp_path / f"{name}.csv", bars)
        riskvol.track(
            name, tmp_path / f"{name}.csv", db=db, models="ewma", window=250, since="2009-01-01"
        )
    riskvol.track_portfolio(
        "book", list(assets), db=db, models=model, window=250, since="2008-12-29"
    )
    riskvol.run(db=db)

    returns = riskvol.align({name: bars["close"] for name, bars in assets.items()})
    ranges = {name: riskvol.true_range(bars) for name, bars in assets.items()}
    expected = riskvol.portfolio_backtest(returns, model, 250, start="2008-12-29", ranges=ranges)
    assert set(expected.forecasts["ranges"]) == {"used"}
    assert_same_forecasts(db.forecasts("book"), expected.forecasts)
    latest = riskvol.portfolio_forecast(returns, model, 250, ranges=ranges).forecasts
    assert list(latest["var"]) == list(expected.latest["var"])
    assert latest["var"][0] != riskvol.portfolio_forecast(returns, model, 250).forecasts["var"][0]
    paths = (tmp_path / f"{name}.csv" for name in assets)
    assert (
        f"{latest['var'][0]:.2%}" in cli("portfolio", *paths, "-m", model, "--window", 250).stdout
    )
