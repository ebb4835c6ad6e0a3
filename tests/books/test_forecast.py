import numpy as np
import pandas as pd
import pytest
import scipy.stats

import riskvol
from riskvol import Book, DataError, UsageError
from riskvol.books.paths import draws_of
from riskvol.books.tail import pareto_tail
from tests.books.markets import DAYS, as_closes, stocks, two_zones, us_stocks, var_of
from tests.support import reference_path

FIGURES = ["sigma", "var_amount", "es_amount"]


@pytest.mark.parametrize("shape", [-0.1, 0.001, 0.1, 0.3])
def test_the_tail_of_a_large_pareto_sample_is_its_own(shape):
    losses = scipy.stats.genpareto(shape)
    levels = np.array([0.999, 0.99, 0.95, 0.7])
    var, es = pareto_tail(-losses.ppf((np.arange(10**6) + 0.5) / 10**6), levels)
    np.testing.assert_allclose(var, losses.ppf(levels), rtol=0.01)
    np.testing.assert_allclose(es, (losses.ppf(levels) + 1) / (1 - shape), rtol=0.01)


@pytest.mark.parametrize("horizon", [1, 10])
def test_normal_returns_give_the_textbook_figures(horizon):
    amounts = np.array([3e6, -2e6, 1e6])
    covariance = 1e-5 * np.array([[10, 6, 2], [6, 14, 3], [2, 3, 8]])
    true = np.sqrt(horizon * amounts @ covariance @ amounts) * np.array([1, 2.326, 2.665])
    found = []
    for seed in range(12):
        returns = np.random.default_rng(seed).multivariate_normal([0] * 3, covariance, len(DAYS))
        book = Book(
            as_closes(dict(zip("abc", returns.T, strict=True))),
            dict(zip("abc", amounts, strict=True)),
        )
        row = book.forecast(levels=0.99, horizon=horizon).forecasts.iloc[0]
        found.append([row["sigma"] * row["position"], row["var_amount"], row["es_amount"]])
    np.testing.assert_allclose(np.mean(found, axis=0), true, rtol=0.08)


@pytest.mark.parametrize("horizon", [1, 10])
def test_historical_simulation_is_the_naive_one(horizon):
    prices = stocks()
    amounts = pd.Series({"s0": 3e6, "s1": -2e6, "s2": 1e6})
    book = Book(prices, amounts, fx={"s2": "1/s3"})
    [row] = book.forecast(
        model="historical", window=500, levels=0.975, horizon=horizon
    ).forecasts.itertuples()
    converted = prices.assign(s2=prices["s2"] / prices["s3"])[amounts.index][-501:]
    gains = (converted.pct_change(horizon).dropna() @ amounts).sort_values()
    assert row.var_amount == pytest.approx(-np.quantile(gains, 0.025, method="weibull"))
    assert row.es_amount == pytest.approx(-gains[: int(0.025 * (len(gains) + 1))].mean())


def test_a_market_that_closes_early_catches_up():
    prices = two_zones()
    prices.loc[DAYS[-1], "west"] = prices.loc[DAYS[-2], "west"] * np.exp(-0.025)
    rows = Book(prices, {"west": 1e6, "east": 1e6}).forecast(levels=0.99, horizon=[1, 10]).forecasts
    assert rows["mean"][0] * 2e6 == pytest.approx(-0.6 * 0.025 * 1e6, rel=0.35)
    # Over ten days the answers add up: the variance is 10 × 2 + 2 × 9 × 0.6, against 1 + 0.64.
    assert rows["sigma"][1] / rows["sigma"][0] == pytest.approx(np.sqrt(30.8 / 1.64), rel=0.12)


def zones_of_the_panel():
    names = "sp500", "nikkei225", "dax"
    return {
        name: riskvol.read_bars(reference_path("panel", f"index_{name}.csv"))[:"2024-06"]
        for name in names
    }


@pytest.mark.parametrize(
    ("prices", "amounts", "more"),
    [
        (stocks, {"s0": 6e6, "s1": 3e6, "s2": 1e6}, {}),
        (stocks, {"s0": 5e6, "s1": -5e6}, {}),
        (stocks, {"s0": 5e6, "s1": -3e6}, {"fx": {"s1": "1/s2"}}),
        (lambda: stocks(20), {f"s{n}": 1e6 * (-1) ** n for n in range(20)}, {}),
        (two_zones, {"west": 5e6, "east": -5e6}, {}),
        (two_zones, {"west": 3e6, "east": 7e6}, {}),
        (zones_of_the_panel, {"sp500": 10e6, "nikkei225": -3e6}, {}),
        (zones_of_the_panel, {"sp500": 1e6, "nikkei225": 1e6, "dax": 1e6}, {}),
    ],
)
def test_parts_sum_to_the_whole_and_marginals_match_a_rerun(prices, amounts, more):
    book = Book(prices(), amounts, **more)
    options = {"levels": 0.99, "horizon": [1, 10]}
    found = book.forecast(**options)
    money = ["var_amount", "es_amount"]
    by_horizon = found.contributions.groupby("horizon")
    np.testing.assert_allclose(by_horizon[money].sum(), found.forecasts[money], rtol=1e-6)
    marginals = ["marginal_var", "marginal_es"]
    largest = found.contributions[marginals].abs().groupby(found.contributions["horizon"]).max()
    for name, amount in list(amounts.items())[:3]:
        trade = 0.02 * amount
        rerun = book.what_if({name: trade}).forecast(**options).forecasts
        slopes = (rerun[money] - found.forecasts[money]).to_numpy() / trade
        own = found.contributions[found.contributions["asset"] == name][marginals]
        assert (np.abs(slopes - own.to_numpy()) < 0.1 * largest.to_numpy()).all()


def test_a_hedge_across_zones_hedges_over_ten_days_and_not_over_one():
    book = Book(zones_of_the_panel(), {"sp500": 10e6, "nikkei225": -3e6})
    parts = book.forecast(as_of="2024-06-28", levels=0.99, horizon=[1, 10]).contributions
    one_day, ten_days = parts[parts["asset"] == "nikkei225"]["var_amount"]
    assert one_day > 0
    assert -130_000 < ten_days < -45_000


def test_parts_go_by_any_label_with_currency_apart():
    prices = stocks().join(two_zones())
    rows = [("s0", 2e6, "banks", "USD"), ("s1", 1e6, "oil", "EUR"), ("s0", 1e6, "oil", "USD")]
    held = pd.DataFrame(rows, columns=["asset", "amount", "sector", "currency"])
    found = Book(prices, held, "USD", fx={"EUR": "west"}).forecast(levels=0.99)
    var = found.contributions["var_amount"]
    assert var[0] == pytest.approx(2 * var[2])
    assert found.parts_by("sector")["var_amount"].tolist() == pytest.approx(
        [var[0], var[1] + var[2]]
    )
    dollars, euros = found.parts_by("currency")["currency_var_amount"]
    # The rate's part is what a holding of the rate would have, but for their product.
    apart = Book(prices, {"s0": 3e6, "s1": 1e6, "west": 1e6}).forecast(levels=0.99).contributions
    assert (dollars, euros) == (0, pytest.approx(apart["var_amount"][2], abs=0.005 * var.sum()))
    with pytest.raises(UsageError, match="Did you mean 'sector'"):
        found.parts_by("sectors")


def test_a_short_can_lose_more_than_the_gross_amount():
    prices = stocks()
    prices.loc[DAYS[700] :, "s1"] *= 6
    book = Book(prices, {"s0": 1e6, "s1": -1e6})
    assert var_of(book, model="historical", horizon=10) > 4e6
    rows = book.backtest(window=500, start=DAYS[699], end=DAYS[701], levels=0.99).forecasts
    assert rows["realized"][1] < -2
    assert rows["hit"][1]


def test_a_long_book_cannot_lose_more_than_it_holds():
    prices = stocks()
    prices.iloc[-6:, 0] *= [2, 0.8, 3, 1, 4, 1.5]
    found = Book(prices, {"s0": 1e6}).forecast(levels=[0.999, 0.95], horizon=[1, 10])
    assert found.forecasts["es_amount"].max() == pytest.approx(1e6)
    assert found.forecasts["var_amount"].between(1e5, 1e6).all()
    np.testing.assert_allclose(found.contributions["es_amount"], found.forecasts["es_amount"])


def test_short_leveraged_twins_have_the_risk_of_their_compounding():
    """Each pair loses 9 (R² − Σr²) of its amount, for the index's return R and daily returns r."""
    prices = us_stocks()
    book = Book(prices, {"TQQQ": -1e6, "SQQQ": -1e6})
    span = {"start": "2023-09", "end": "2024-01", "refit_every": 250, "levels": 0.99, "horizon": 10}
    rows = book.backtest(**span).forecasts
    assert not rows["hit"].any()
    sigma = riskvol.backtest(riskvol.log_returns(prices["QQQ"]), **span).forecasts["sigma"]
    if_normal = 9e6 * (scipy.stats.chi2.ppf(0.99, 1) - 1) * sigma**2
    assert 1 < (rows["var_amount"] / if_normal).median() < 2


def test_paths_keep_their_days_as_the_window_moves_on():
    days = DAYS.delete([300, 301, 650]).to_numpy("datetime64[D]")
    drawn = [
        window[(draws_of(window, 3).shares / 2**32 * 500).astype(int)]
        for window in (days[140:640], days[141:641], days[160:660])
    ]
    assert (drawn[0] == drawn[1]).mean() > 0.99
    assert (drawn[0] == drawn[2]).mean() > 0.9
    assert scipy.stats.chisquare(np.unique(drawn[0], return_counts=True)[1]).pvalue > 0.001


def test_a_covariance_model_gives_the_portfolios_figures():
    prices = stocks().assign(cash=1.0)
    amounts = {"s0": 3e6, "s1": -1e6}
    found = Book(prices, amounts | {"cash": 4e6}).forecast(model="dcc", levels=0.99)
    expected = riskvol.portfolio_forecast(riskvol.align(prices), positions=amounts, levels=0.99)
    [row] = found.forecasts.itertuples()
    assert row.var_amount == pytest.approx(expected.forecasts["var_amount"][0], rel=1e-5)
    assert row.var == pytest.approx(row.var_amount / 8e6)
    assert found.contributions["var_amount"].tolist() == pytest.approx(
        [*expected.contributions["var_amount"], 0], rel=1e-5
    )


def test_explain_names_the_holdings_and_says_only_what_happened():
    prices = stocks()
    prices.iloc[-1] = prices.iloc[-2] * [0.95, 0.95, 0.88, 1]
    book = Book(prices, {"s0": 5e6, "s1": -5e6, "s2": 6e6})
    found = book.explain()
    assert found.before == pytest.approx(var_of(book, as_of=DAYS[-2]))
    assert found.before + found.parts.sum() == pytest.approx(var_of(book))
    assert found.parts.index[0] == "s2"
    assert f"The part of s2 rose by {found.parts['s2']:,.0f} (its price moved -12.00%" in repr(
        found
    )
    assert "calm" not in found.sentence


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda p: Book(p, {"S0": 1}), UsageError, "'S0': 100.0%; did you mean 's0'"),
        (lambda p: Book(p, {"x": 1, "y": 2}), riskvol.RiskvolError, "'y': 66.7%\n  'x': 33.3%"),
        (lambda p: Book(p, {"s0": 0}), UsageError, "holds nothing"),
        (lambda p: Book(p, {"s0": "lots"}), UsageError, "must be a number"),
        (lambda p: Book(p, [1, 2]), UsageError, "Give positions as"),
        (lambda p: Book(p.to_numpy(), {"s0": 1}), UsageError, "Give prices as"),
        (lambda p: Book(p.pct_change(), {"s0": 1}), DataError, "positive prices, not returns"),
        (
            lambda p: Book(p.reset_index(drop=True), {"s0": 1}),
            DataError,
            "Index the prices by date",
        ),
        (lambda p: Book(pd.concat([p, p[-1:]]), {"s0": 1}), DataError, "several rows for"),
        (lambda p: Book(p.assign(s0="n/a"), {"s0": 1}), DataError, "s0: some closes are not"),
        (lambda p: Book(p.assign(s0=np.nan), {"s0": 1}), DataError, "no returns"),
        (lambda p: Book(p[-60:], {"s0": 1}).forecast(), DataError, "Too few returns"),
        (lambda p: Book(p, {"s0": 1}).forecast(model="fhz"), UsageError, "Did you mean 'fhs'"),
        (lambda p: Book(p, {"s0": 1}, proxies={"s9": "s1"}), UsageError, "asset for a proxy"),
        (lambda p: Book(p.resample("W").last(), {"s0": 1}), DataError, "daily"),
        (lambda p: Book(p, {f"s{n}": 1 for n in range(5001)}), UsageError, "up to 5,000"),
    ],
)
def test_bad_input_is_named(make, error, words):
    with pytest.raises(error, match=words):
        make(stocks())
