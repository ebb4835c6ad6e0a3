import numpy as np
import pandas as pd
import pytest

from riskvol import Book, DataError
from tests.books.markets import DAYS, stocks, var_of

FIGURES = ["sigma", "var_amount", "es_amount"]
AMOUNTS = {"s0": 4e6, "s1": -2e6, "s2": 2e6, "s3": 2e6}
OPTIONS = {"window": 300, "levels": 0.99, "model": ["fhs", "historical"], "horizon": [1, 3]}


def untidy():
    """s2 is suspended and resumes, and s3 is listed, all within the days that are forecast."""
    prices = stocks()[:760]
    prices.loc[DAYS[705] : DAYS[729], "s2"] = np.nan
    prices.loc[: DAYS[740], "s3"] = np.nan
    return prices


def test_a_backtests_rows_are_the_forecasts_of_their_days():
    prices = untidy()
    rows = Book(prices, AMOUNTS).backtest(start=DAYS[702], **OPTIONS).forecasts
    for day in DAYS[[703, 707, 716, 730, 741, 743]]:
        then = Book(prices[:day], AMOUNTS).forecast(**OPTIONS).forecasts
        own = rows[rows["as_of"] == day]
        np.testing.assert_allclose(own[FIGURES], then[FIGURES], rtol=1e-9)
        assert list(own["reason"]) == list(then["reason"])


@pytest.mark.parametrize("last", [708, 720, 735, 745])
def test_no_later_price_changes_an_earlier_forecast_between_refits(last):
    options = OPTIONS | {"start": DAYS[700], "refit_every": 50}
    whole = Book(untidy(), AMOUNTS).backtest(**options).forecasts
    cut = Book(untidy()[: DAYS[last]], AMOUNTS).backtest(**options).forecasts
    np.testing.assert_allclose(
        whole[whole["as_of"] <= DAYS[last]][FIGURES], cut[FIGURES], rtol=1e-9
    )


def test_what_was_earned_comes_from_real_closes_alone():
    prices = untidy()
    result = Book(prices, AMOUNTS).backtest(
        start=DAYS[700], model="historical", levels=0.99, window=300
    )
    earned = prices.ffill().pct_change().fillna(0) @ pd.Series(AMOUNTS)
    rows = result.forecasts[:-1]
    np.testing.assert_allclose(rows["realized"] * rows["position"], earned[700:], atol=1e-6)
    assert list(rows["hit"]) == list(earned[700:].to_numpy() < -rows["var_amount"])


@pytest.mark.parametrize("quantities", [False, True])
def test_each_day_is_judged_on_what_was_held_then(quantities):
    prices = stocks()
    held = pd.DataFrame(
        {"s0": [4e4, 1e4, 0, 0], "s1": [np.nan, -3e4, 0, 2e4]}, DAYS[[880, 885, 890, 894]]
    )
    book = Book(prices, held, fx={"s1": "s2"}, quantities=quantities)
    rows = book.backtest(window=300, levels=0.99).forecasts.set_index("as_of")
    assert list(rows.index) == [*DAYS[880:890], *DAYS[894:]]
    value = prices.assign(s1=prices["s1"] * prices["s2"])[["s0", "s1"]]
    for place in 882, 887, 896:
        day = DAYS[place]
        amounts = held[:day].iloc[-1].fillna(0) * (value.loc[day] if quantities else 1)
        then = Book(prices, amounts, fx={"s1": "s2"}).forecast(as_of=day, window=300, levels=0.99)
        assert rows.loc[day, "var_amount"] == pytest.approx(then.forecasts["var_amount"][0])
        assert var_of(book, as_of=day, window=300) == pytest.approx(rows.loc[day, "var_amount"])
        earned = amounts @ value.pct_change().iloc[place + 1]
        assert rows.loc[day, "realized"] * rows.loc[day, "position"] == pytest.approx(earned)
    with pytest.raises(DataError, match="Nothing was held"):
        book.forecast(as_of=DAYS[891])


def test_a_covariance_model_is_compared_on_the_same_days():
    result = Book(untidy(), AMOUNTS).backtest(start=DAYS[750], window=300, model=["fhs", "ewma"])
    fhs, ewma = (rows for _, rows in result.forecasts.groupby("model", sort=False))
    np.testing.assert_allclose(ewma["realized"], fhs["realized"], atol=1e-12)
    assert ewma["reason"].str.contains("filled in for s3").all()
    assert set(result.comparisons["model_b"]) == {"ewma"}
