"""No holding, however odd, takes a day or a year from the others."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskvol
from riskvol import Book
from tests.books.markets import DAYS, stocks, two_zones, us_stocks, var_of
from tests.support import reference_path

FIGURES = ["sigma", "var_amount", "es_amount"]
ODDITIES = [
    "young",
    "newborn",
    "delisted",
    "suspended",
    "flat for a while",
    "constant",
    "weekly",
    "every day",
    "older",
    "a day ahead",
    "other holidays",
]


def odd_history(kind, place, seed):
    """`place`, from 0 to 1, says where in the history the oddity lies."""
    rng = np.random.default_rng(seed)
    days = {
        "every day": pd.date_range(DAYS[0], DAYS[-1]),
        "older": pd.bdate_range("2005", DAYS[-1]),
        "a day ahead": pd.bdate_range(DAYS[0], periods=len(DAYS) + 1 + int(30 * place)),
    }.get(kind, DAYS)
    closes = pd.Series(20 * np.exp(np.cumsum(0.015 * rng.standard_t(5, len(days)))), days)
    at = 2 + int(place * (len(days) - 4))
    gap = (np.arange(len(days)) >= at) & (np.arange(len(days)) < at + rng.integers(1, 120))
    return {
        "young": closes[at:],
        "newborn": closes[-1 - int(3 * place) :],
        "delisted": closes[:at],
        "suspended": closes[~gap],
        "flat for a while": closes.mask(gap).ffill(),
        "constant": 0 * closes + 1,
        "weekly": closes[::5],
        "other holidays": closes[rng.random(len(days)) > 0.15],
    }.get(kind, closes)


def uneven_zones():
    prices = two_zones()
    shut = np.random.default_rng(1).random(prices.shape) < 0.04
    return prices.mask(shut)


BOOKS = {
    "long": (stocks, {"s0": 6e6, "s1": 4e6}),
    "hedged": (stocks, {"s0": 5e6, "s1": -3e6, "s2": -2e6}),
    "two zones": (uneven_zones, {"west": 5e6, "east": 5e6}),
    "east alone": (uneven_zones, {"east": 10e6}),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ODDITIES)
@pytest.mark.parametrize("name", BOOKS)
def test_a_thousandth_of_the_book_moves_nothing_by_a_hundredth(name, kind):
    make, amounts = BOOKS[name]
    prices = dict(make().items())
    options = {"window": 500, "levels": 0.99, "horizon": [1, 10]}
    alone = Book(prices, amounts)
    before = alone.forecast(**options).forecasts
    stress = alone.stress()

    @settings(max_examples=4)
    @given(st.floats(0, 1), st.integers(0, 1000), st.sampled_from([1e4, -1e4]))
    def check(place, seed, amount):
        book = Book(prices | {"odd": odd_history(kind, place, seed)}, amounts | {"odd": amount})
        after = book.forecast(**options).forecasts
        np.testing.assert_array_equal(book.history.days, alone.history.days)
        np.testing.assert_allclose(after[FIGURES], before[FIGURES], rtol=0.01)
        labels = ["as_of", "target_date", "status"]
        pd.testing.assert_frame_equal(after[labels], before[labels])
        stressed = book.stress()
        for figure in "var_amount", "es_amount", "liquidity_es_amount":
            assert getattr(stressed, figure) == pytest.approx(getattr(stress, figure), rel=0.01)
        assert (stressed.start, stressed.status) == (stress.start, stress.status)

    check()


@pytest.mark.slow
@given(st.permutations(range(4)), st.floats(0.1, 0.9), st.booleans())
def test_order_and_splitting_change_nothing(order, share, under_two_names):
    prices = stocks()
    prices.loc[: DAYS[600], "s3"] = np.nan
    prices["twin"] = prices["s0"]
    amounts = np.array([4e6, -2e6, 3e6, 1e6])
    options = {"window": 500, "horizon": [1, 5], "model": ["fhs", "historical"]}
    whole = Book(prices, dict(zip(prices.columns[:4], amounts, strict=True))).forecast(**options)
    rows = [(f"s{n}", amounts[n] * (share if n == 0 else 1)) for n in order]
    rows.append(("twin" if under_two_names else "s0", amounts[0] * (1 - share)))
    split = Book(prices, pd.DataFrame(rows, columns=["asset", "amount"])).forecast(**options)
    np.testing.assert_allclose(split.forecasts[FIGURES], whole.forecasts[FIGURES], rtol=1e-6)


def test_other_markets_holidays_cost_no_days():
    prices = stocks(11)
    prices = prices.mask(np.random.default_rng(0).random(prices.shape) < 0.03)
    assert len(prices.dropna()) < 0.75 * len(DAYS)
    book = Book(prices, dict.fromkeys(prices, 1e6))
    assert list(book.history.days) == list(DAYS[1:].date)
    # A move that falls on a holiday arrives when the market reopens.
    whole = np.log(prices.ffill().iloc[-1] / prices.bfill().iloc[0])
    np.testing.assert_allclose(np.nansum(book.history.returns, 1), whole[book.holdings.series])


def test_eleven_real_markets_keep_their_days():
    files = sorted(reference_path("panel").glob("index_*.csv"))[:11]
    prices = {each.stem: riskvol.read_prices(each)["2010":"2019"] for each in files}
    assert len(Book(prices, dict.fromkeys(prices, 1e6)).history.days) > 0.97 * 2608


def test_a_suspension_is_filled_so_that_it_ends_at_the_real_close():
    prices = stocks()
    gap = slice(DAYS[700], DAYS[739])
    true = np.log(prices["s3"]).diff()[DAYS[700] : DAYS[740]]
    prices.loc[gap, "s3"] = np.nan
    book = Book(prices, dict.fromkeys(prices, 1e6))
    span = book.history.span()
    filled = span.returns[3, span.is_filled[3]]
    assert filled.sum() == pytest.approx(true.sum())
    assert filled.std() == pytest.approx(true.std(), rel=0.4)
    assert book.coverage["days_filled"].tolist() == [0, 0, 0, 41]


def test_a_crash_on_resuming_stays_a_crash():
    prices = stocks()
    prices.loc[DAYS[700] : DAYS[719], "s3"] = np.nan
    prices.loc[DAYS[720] :, "s3"] *= 0.3
    assert Book(prices, dict.fromkeys(prices, 1e6)).history.span().returns[3].min() < np.log(0.45)


@pytest.mark.parametrize("seed", range(3))
def test_a_filled_history_moves_as_the_true_one_did(seed):
    prices = stocks(10, seed)
    true = np.log(prices["s0"]).diff()[1:600]
    prices.loc[: DAYS[599], "s0"] = np.nan
    filled = Book(prices, dict.fromkeys(prices, 1e6)).history.span().returns[0, :599]
    market = np.log(prices.drop(columns="s0")).diff().mean(axis=1)[1:600]
    assert filled.std() == pytest.approx(true.std(), rel=0.2)
    assert np.corrcoef(filled, market)[0, 1] == pytest.approx(true.corr(market), abs=0.12)


def test_the_users_proxy_wins_even_for_an_inverse_fund():
    prices = stocks().join(two_zones())
    prices["inverse"] = (1 / prices["west"] ** 2).where(prices.index >= DAYS[800])
    book = Book(prices, {"s0": 1e6, "inverse": 1e6}, proxies={"inverse": "west"})
    filled = book.history.span().returns[book.holdings.series.index("inverse"), :790]
    np.testing.assert_allclose(filled, -2 * np.log(prices["west"]).diff()[1:791], atol=2e-3)
    assert book.coverage.set_index("asset").loc["inverse", "filled_from"] == "west"


@pytest.mark.parametrize(("amount", "status"), [(1e4, "ok"), (5e6, "degraded")])
@pytest.mark.parametrize("fault", ["filled in for s1", "stale for s1"])
def test_what_is_filled_or_stale_is_named_and_degrades_if_material(fault, amount, status):
    prices = stocks()
    prices.loc[DAYS[:-100] if "filled" in fault else DAYS[-4:], "s1"] = np.nan
    found = Book(prices, {"s0": 10e6, "s1": amount}).forecast(levels=0.99)
    [row] = found.forecasts.itertuples()
    assert (row.status, fault in row.reason) == (status, status == "degraded")
    assert fault in found.remarks[0]
    assert row.as_of == DAYS[-1]


def test_a_suspended_majority_does_not_stop_the_book():
    prices = stocks()
    prices.loc[DAYS[-40] :, "s0"] = np.nan
    [row] = Book(prices, {"s0": 8e6, "s1": 2e6}).forecast(levels=0.99).forecasts.itertuples()
    assert (row.as_of, row.status) == (DAYS[-1], "degraded")


def test_cash_has_no_risk_and_foreign_cash_has_its_rates():
    prices = stocks().assign(cash=1.0)
    alone = var_of(Book(prices, {"s0": 1e6}))
    assert var_of(Book(prices, {"s0": 1e6, "cash": 9e6})) == pytest.approx(alone)
    assert var_of(Book(prices, {"cash": 1e6}, fx={"cash": "s0"})) == pytest.approx(alone)
    [row] = Book(prices, {"cash": 1e6}).forecast(levels=0.99).forecasts.itertuples()
    assert (round(row.var_amount, 2), row.status) == (0, "degraded")


def test_a_stock_that_is_suspended_in_a_crash_does_not_hide_it():
    prices = us_stocks()
    prices.loc["2020-02-21":"2020-04-15", "A"] = np.nan
    held = {"SPY": 6e6, "QQQ": 4e6}
    alone = var_of(Book(prices, held), as_of="2020-03-16")
    assert alone > 1.5e6
    assert var_of(Book(prices, held | {"A": 1e4}), as_of="2020-03-16") == pytest.approx(alone, 0.01)


def test_a_new_listing_neither_cuts_the_window_nor_stops_a_book_of_100():
    prices = us_stocks()
    found = Book(prices, dict.fromkeys(prices, 1e5)).forecast()
    assert found.coverage.set_index("asset").loc["MDLN", "days_filled"] == 1000 - 155
