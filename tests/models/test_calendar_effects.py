import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskvol
from riskvol import UsageError
from riskvol.data.calendars.exchanges import get_calendar
from riskvol.models.specs.registry import MODEL_NAMES, build_model
from riskvol.portfolio.registry import build_portfolio
from tests.support import PUBLISHED, cli, reference_path, reference_returns

EWMA = "ewma(calendar_effects=on)"
FIGURES = ["sigma", "var", "es"]


def market(days, by_weekday=(1,) * 7, per_closed_day=0.0, seed=0, shut=0.04):
    """Normal returns on `days` less some holidays, with known calendar effects."""
    rng = np.random.default_rng(seed)
    kept = np.flatnonzero(rng.random(len(days)) > shut)
    closed = np.diff(kept, prepend=kept[0] - 1) - 1
    variance = np.array(by_weekday)[days[kept].day_of_week] * (1 + per_closed_day * closed)
    return pd.Series(0.01 * np.sqrt(variance) * rng.standard_normal(len(kept)), days[kept])


def naive_factors(returns, target):
    """The variance factor of each day of a Monday-to-Friday series, and of `target`."""
    days = returns.index.append(pd.DatetimeIndex([target]))
    dates = days.to_numpy().astype("datetime64[D]")
    every_closed = np.append(0, np.busday_count(dates[:-1], dates[1:]) - 1)
    closed = every_closed[:-1]
    weekday = days.day_of_week[:-1]
    squares = returns.to_numpy() ** 2
    variance = pd.Series([squares[:20].mean(), *squares[:-1]]).ewm(halflife=11, adjust=False).mean()
    surprise = np.minimum(squares / variance.to_numpy(), 12)
    ordinary = closed == 0
    surprise /= surprise[ordinary].mean()

    groups = pd.Series(surprise[ordinary]).groupby(weekday[ordinary])
    logs = np.log(groups.mean())
    noise = surprise[ordinary].var() / groups.size()
    spread = max(0.01, ((logs**2 - noise).sum() + 0.04) / (len(logs) + 4))
    effect = np.exp(logs * spread / (spread + noise))
    effect = (effect / np.average(effect, weights=groups.size())).to_numpy()

    k = closed[~ordinary]
    weights = (1.45 * k / (1 + 0.45 * k)) ** 2
    excess = (surprise / effect[weekday])[~ordinary] - 1
    slope = max(0, (weights @ (excess / k) + 45) / (weights.sum() + 100))
    factors = effect[days.day_of_week] * (1 + slope * every_closed)
    return factors / factors[:-1].mean()


@given(st.integers(0, 10**6), st.integers(120, 600), st.sampled_from(["ewma", "gjr"]))
def test_a_forecast_is_that_of_evened_returns_times_the_next_days_factor(seed, size, name):
    days = pd.bdate_range("2015", periods=size)
    returns = market(days, (2, 1, 1, 0.7, 1, 1, 1), 0.8, seed, shut=0.03)
    row = riskvol.forecast(returns, f"{name}(calendar_effects=on)", levels=0.99).iloc[0]
    scales = np.sqrt(naive_factors(returns, row["target_date"]))
    plain = riskvol.forecast(returns / scales[:-1], name, levels=0.99).iloc[0]
    assert row["calendar_factor"] == pytest.approx(scales[-1], rel=1e-9)
    assert list(row[FIGURES]) == pytest.approx(list(plain[FIGURES] * scales[-1]), rel=1e-5)


@pytest.mark.parametrize(
    ("days", "by_weekday"),
    [
        (pd.bdate_range("1990", periods=9000), (2, 1, 1, 1, 1, 1, 1)),
        (pd.date_range("1990", periods=9000), (1, 1, 1, 1, 1, 0.3, 0.3)),
        (
            pd.bdate_range("1990", periods=9000, freq="C", weekmask="Sun Mon Tue Wed Thu"),
            (1, 1, 1, 1, 1, 1, 2),
        ),
    ],
)
def test_known_effects_are_recovered(days, by_weekday):
    returns = market(days, by_weekday, per_closed_day=0.8, shut=0.06)
    rows = riskvol.backtest(returns, EWMA, 4000, levels=0.95, refit_every=500).forecasts[:-1]
    weekday = rows["target_date"].dt.day_of_week
    truth = np.array(by_weekday)[weekday] * (1 + 0.8 * rows["closed_days"])
    ratio = rows["calendar_factor"] / np.sqrt(truth / truth.mean())
    assert ratio.groupby(weekday).mean().between(0.92, 1.08).all()
    assert ratio[rows["closed_days"] > 0].mean() == pytest.approx(1, abs=0.08)


def test_a_market_that_changes_its_week_has_no_holiday_every_week():
    before = pd.bdate_range("2019", "2021-12-30", freq="C", weekmask="Sun Mon Tue Wed Thu")
    returns = market(before.append(pd.bdate_range("2022", "2022-12-30")), shut=0)
    rows = riskvol.backtest(returns, EWMA, 500, levels=0.99, start="2022-02-15").forecasts
    assert not rows["closed_days"].any()


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_model_allows_for_a_holiday(name, returns):
    spec = f"{name}(calendar_effects=on)"
    options = {"window": 300, "levels": 0.99, "horizon": [1, 3]}
    known = returns[:"2018-08-31"]  # the Friday before Labor Day
    shut = riskvol.forecast(known, spec, calendar="XNYS", **options)
    usual = riskvol.forecast(known, spec, **options)
    assert list(shut["target_date"].dt.day) == [4, 6]
    assert list(usual["target_date"].dt.day) == [3, 5]
    assert list(shut["closed_days"]) == [1, 1]
    rise = shut["calendar_factor"] / usual["calendar_factor"]
    assert rise[0] > 1.05
    assert shut["var"][0] / usual["var"][0] == pytest.approx(rise[0])
    assert shut["sigma"][1] / usual["sigma"][1] == pytest.approx(rise[1], rel=0.04)


def test_it_is_on_for_the_recommended_models_alone():
    assert {name for name in MODEL_NAMES if build_model(name).calendar_effects} == {
        "egarch-set",
        "har",
        "ensemble",
        "component-egarch",
    }
    assert not build_model(PUBLISHED).calendar_effects
    assert build_portfolio("dcc(model=egarch-set)").calendar_effects
    assert not build_portfolio("dcc").calendar_effects


@pytest.mark.parametrize("name", MODEL_NAMES)
@pytest.mark.parametrize("switch", ["on", "off"])
def test_a_full_spec_keeps_its_choice(name, switch):
    spec = build_model(f"{name}(calendar_effects={switch})").spec
    assert build_model(spec).calendar_effects == (switch == "on")
    assert build_model(spec).spec == spec


def test_the_models_of_an_ensemble_cannot_have_calendars_of_their_own():
    with pytest.raises(UsageError, match="Move it outside the list"):
        build_model("ensemble(models=[har, gjr(calendar_effects=on)])")


@pytest.mark.parametrize("form", ["undated", "weekly", "monthly", "hourly"])
def test_only_daily_returns_have_calendar_effects(form, returns):
    other = {
        "undated": returns.to_numpy(),
        "weekly": returns.resample("W-FRI").sum(),
        "monthly": returns.resample("ME").sum(),
        "hourly": returns.set_axis(pd.date_range("2020", periods=len(returns), freq="h")),
    }[form]
    pd.testing.assert_frame_equal(
        riskvol.forecast(other, EWMA)[FIGURES], riskvol.forecast(other, "ewma")[FIGURES]
    )
    with pytest.raises(UsageError, match="needs daily returns"):
        riskvol.forecast(other, calendar="XNYS")


@pytest.mark.parametrize("calendar", [None, "XNYS"])
def test_no_later_price_changes_an_earlier_forecast(calendar, returns, ranges):
    options = {"window": 300, "start": "2012-10-15", "refit_every": 7, "horizon": [1, 5]}
    options |= {"calendar": calendar, "ranges": ranges}
    whole = returns[:"2012-11-30"]
    changed = whole.where(whole.index <= "2012-11-06", 0.0)
    first, second = (riskvol.backtest(each, **options).forecasts for each in (whole, changed))
    earlier = first["as_of"] <= "2012-11-06"
    columns = [*FIGURES, "status", "calendar_factor"]
    pd.testing.assert_frame_equal(first[earlier][columns], second[earlier][columns], rtol=0)


def test_a_forecast_with_a_calendar_needs_no_later_date(returns):
    options = {"calendar": "XNYS", "window": 300, "horizon": [1, 10]}
    later = riskvol.forecast(returns, as_of="2018-06-29", **options)
    then = riskvol.forecast(returns[:"2018-06-29"], **options)
    assert list(then["closed_days"].unique()) == [0, 1]
    pd.testing.assert_frame_equal(later[FIGURES], then[FIGURES], rtol=0)


def test_a_fit_has_the_forecasts_sigma_and_the_likelihood_of_the_real_returns(returns):
    sample = returns[-600:]
    fitted = riskvol.fit(sample, "garch(calendar_effects=on)")
    ahead = riskvol.forecast(sample, "garch(calendar_effects=on)")
    assert fitted.next_sigma == pytest.approx(ahead["sigma"][0], rel=1e-12)
    densities = -0.5 * (np.log(2 * np.pi * fitted.sigma**2) + (sample / fitted.sigma) ** 2)
    assert fitted.loglik == pytest.approx(densities.sum(), abs=1e-4)


def test_a_portfolio_and_its_parts_allow_for_a_holiday(returns):
    assets = pd.DataFrame({"a": returns, "b": returns.shift(3) + returns / 2}).dropna()
    known = assets[:"2018-08-31"][-400:]
    shut = riskvol.portfolio_forecast(known, levels=0.99, calendar="XNYS")
    usual = riskvol.portfolio_forecast(known, levels=0.99)
    rise = shut.forecasts["calendar_factor"][0] / usual.forecasts["calendar_factor"][0]
    assert rise > 1.05
    np.testing.assert_allclose(shut.contributions["var"], rise * usual.contributions["var"])
    assert (shut.contributions["standalone_var"] > usual.contributions["standalone_var"]).all()

    weights = np.array([0.5, 0.5])
    matrix = riskvol.covariance(known, "dcc(model=egarch-set)").next_covariance
    assert np.sqrt(weights @ matrix @ weights) == pytest.approx(usual.forecasts["sigma"][0])


def test_explain_has_the_holiday_as_a_part(returns):
    options = {"as_of": "2018-08-31", "calendar": "XNYS"}
    found = riskvol.explain(returns, **options)
    assert found.after == pytest.approx(riskvol.forecast(returns, **options)["var"][0])
    assert found.parts.idxmax() == "weekday and holidays"
    assert "weekdays and holidays make the time ahead riskier" in found.sentence
    assert "weekday and holidays" not in riskvol.explain(returns, "gjr", **options).parts


def test_the_command_says_what_it_applied_and_what_it_assumed(closes, tmp_path):
    path = tmp_path / "prices.csv"
    closes[:"2018-08-31"][-400:].to_csv(path)
    told = " ".join(cli("forecast", path, "--calendar", "XNYS").stdout.split())
    assert "The market is shut for 1 trading day before 2018-09-04, so egarch-set's σ is 1." in told
    assert "--calendar" not in told
    assert "--calendar" in cli("forecast", path).stdout
    assert "--calendar" not in cli("forecast", path, "--model", "gjr").stdout


def test_days_are_still_called_days_across_a_long_holiday(tmp_path):
    tokyo = get_calendar("XTKS")
    days = pd.bdate_range("2018", "2019-04-26")
    days = days[[tokyo.is_session(day.date()) for day in days]]
    path = tmp_path / "prices.csv"
    (100 * np.exp(market(days, shut=0).cumsum())).rename("close").rename_axis("date").to_csv(path)
    shown = cli("forecast", path, "--calendar", "XTKS", "--horizon", 1, "--horizon", 2).stdout
    assert "99% 2d" in shown
    assert "shut for 6 trading days" in shown


@pytest.mark.slow
def test_the_day_after_a_holiday_is_calibrated_in_asia():
    hits = []
    for name in "nikkei225", "hangseng", "taiwan", "sensex":
        bars = riskvol.read_bars(reference_path("panel", f"index_{name}.csv"))
        options = {"ranges": riskvol.true_range(bars), "refit_every": 100, "levels": 0.95}
        rows = riskvol.backtest(riskvol.log_returns(bars["close"]), **options).forecasts
        hits += list(rows["hit"][rows["closed_days"] > 0].dropna())
    assert np.mean(hits) == pytest.approx(0.05, abs=2 * np.sqrt(0.05 * 0.95 / len(hits)))


def test_golden_week_doubles_tokyos_sigma():
    returns = reference_returns("nikkei225", end="2019-04-26")
    row = riskvol.forecast(returns, calendar="XTKS").iloc[0]
    assert (row["closed_days"], row["target_date"]) == (6, pd.Timestamp("2019-05-07"))
    assert 1.7 < row["calendar_factor"] < 2.5
