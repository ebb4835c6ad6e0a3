"""Days on which nothing traded are days without a close, and not calm days."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskvol
from riskvol.evaluation.losses import qlike
from tests.support import cli, reference_returns, write_prices

FIGURES = ["sigma", "var", "es"]


def halted(bars, days):
    """With flat bars at the last close on the next weekdays."""
    dates = pd.bdate_range(bars.index[-1], periods=days + 1)[1:]
    return pd.concat([bars, pd.DataFrame(bars["close"].iloc[-1], dates, bars.columns)])


def forecast(bars, model="egarch-set", with_ranges=True, **options):
    ranges = riskvol.true_range(bars) if with_ranges else None
    returns = riskvol.log_returns(bars["close"])
    return riskvol.forecast(returns, model, ranges=ranges, levels=0.99, **options).iloc[0]


def test_eight_flat_days_raise_the_risk_and_are_named(bars, tmp_path):
    clean = bars[:"2018-06-29"][-400:]
    write_prices(tmp_path / "halted.csv", halted(clean, 8))
    shown = cli("forecast", tmp_path / "halted.csv").stdout
    assert "egarch-set is degraded: nothing has traded for 8 days" in shown
    assert forecast(halted(clean, 8))["var"] > 1.5 * forecast(clean)["var"]


@given(
    st.integers(500, 5000),
    st.integers(3, 40),
    st.sampled_from(["egarch-set", "har", "ensemble", "gjr(calendar_effects=on)"]),
    st.booleans(),
)
def test_a_halt_never_lowers_risk(bars, end, days, model, with_ranges):
    clean = bars[end - 400 : end]
    during = forecast(halted(clean, days), model, with_ranges)
    assert during["var"] >= forecast(clean, model, with_ranges)["var"]
    assert during["status"] == "degraded"
    assert f"nothing has traded for {days} days" in during["reason"]


def test_one_flat_bar_is_a_halt_but_one_unchanged_close_is_not(bars):
    flat = halted(bars[:"2018-06-28"][-400:], 1)
    assert forecast(flat)["reason"] == "nothing has traded for a day"
    assert forecast(flat, with_ranges=False)["status"] == "ok"
    flat.loc[flat.index[-1], "high"] *= 1.01
    assert forecast(flat)["status"] == "ok"


@pytest.fixture
def resumed(bars):
    """The same bars with a halt of eight days, and without those rows."""
    sample = bars[:"2018-08-20"][-400:].copy()
    days = sample["2018-08-01":"2018-08-10"].index
    sample.loc[days] = sample.loc["2018-07-31", "close"]
    return sample, sample.drop(days)


def test_flat_rows_give_what_missing_rows_give(resumed):
    with_rows, without = resumed
    assert list(forecast(with_rows)[FIGURES]) == list(forecast(without)[FIGURES])


@pytest.mark.parametrize("refit_every", [1, 50])
def test_the_first_forecast_after_a_halt_is_degraded(resumed, refit_every):
    bars, _ = resumed
    options = {"ranges": riskvol.true_range(bars), "levels": 0.99, "refit_every": refit_every}
    result = riskvol.backtest(riskvol.log_returns(bars["close"]), window=350, **options)
    rows = result.forecasts.set_index("as_of")
    assert rows.loc["2018-08-13", "reason"] == "trading has resumed after 8 days without any"
    assert set(rows["status"][:"2018-07-31"]) == set(rows["status"]["2018-08-14":]) == {"ok"}
    assert (rows["var"]["2018-08-01":"2018-08-10"] > rows["var"]["2018-07-31"]).all()


def test_a_model_without_calendar_effects_says_that_it_was_misled(resumed):
    row = forecast(resumed[0], "gjr")
    assert row["status"] == "degraded"
    assert row["reason"].endswith("which this model takes for calm")


def test_a_limit_day_is_no_halt(bars):
    locked = halted(bars[:"2018-06-28"][-400:], 1)
    locked.iloc[-1] *= 0.95
    row = forecast(locked)
    assert (row["status"], row["closed_days"]) == ("ok", 0)
    assert row["var"] > 1.5 * forecast(locked[:-1])["var"]


def test_a_price_that_often_rests_has_no_halts(returns):
    thin = returns[-1500:].where(np.random.default_rng(1).random(1500) > 0.4, 0.0)
    rows = riskvol.backtest(thin, "ewma(calendar_effects=on)", 500).forecasts
    assert not rows["reason"].str.contains("trad").any()


@pytest.mark.filterwarnings("ignore::riskvol.DataWarning")
def test_thin_stocks_are_forecast_as_well_as_without_calendar_effects():
    """Pooled, since the difference on one of them has a standard error of 0.02."""
    thin = {name: reference_returns(f"thin_{name}") for name in ("eu", "inlx", "mako", "mgyr")}
    models = ["on: egarch-set", "off: egarch-set(calendar_effects=off)"]
    result = riskvol.backtest(thin, models, 500, refit_every=20, levels=0.95)
    rows = result.forecasts.dropna(subset="realized")
    loss = qlike(rows.assign(proxy=rows["realized"] ** 2)).groupby(rows["model"]).mean()
    assert loss["on"] < loss["off"] + 0.005
    assert not rows["reason"].str.contains("trad").any()
