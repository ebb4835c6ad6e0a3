"""How far simulation noise moves the ten-day 99% VaR and ES, against a million plain random paths."""

import functools
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pandas as pd

import riskvol
from benchmarks import panel
from benchmarks.books import BOOKS
from benchmarks.common import markdown_table, replace_section
from riskvol.kernels.lanes import WIDTH
from riskvol.models.tails import horizons, path_tails
from riskvol.models.tails.draws import Draws

HORIZON = 10
WINDOW = 1000
DAYS = 30  # forecasts in a row, from each case's date
REFERENCE_PATHS = 1_000_000
SERIES = {
    "calm": [
        ("index_sp500", "2024-02-01"),
        ("index_dax", "2017-06-01"),
        ("commodity_gld", "2018-06-01"),
        ("fx_eurjpy", "2021-06-01"),
    ],
    "wild": [
        ("index_sp500", "2020-02-19"),
        ("index_ftse100", "2008-09-15"),
        ("stock_aapl", "2022-04-18"),
        ("crypto_bitcoin", "2021-05-10"),
    ],
}
PORTFOLIOS = {
    "calm": [("US sectors", "2017-06-01"), ("Nasdaq against S&P", "2019-10-01")],
    "wild": [("four asset classes", "2020-02-19"), ("three time zones", "2008-09-15")],
}
MODELS = ["egarch-set", "gjr(dist=t)", "har", "dcc"]
SETTINGS = {"window": WINDOW, "horizon": HORIZON, "levels": 0.99, "jobs": 1}


@functools.cache
def plain_draws(days: int, paths: int) -> Draws:
    size = (paths // WIDTH, days, WIDTH)
    shares = np.random.default_rng(0).integers(2**32, size=size, dtype=np.uint32)
    return Draws(shares, np.full(size, 1 / paths))


@contextmanager
def plain_paths(paths: int = REFERENCE_PATHS) -> Iterator[None]:
    """Independent draws of equal weight, and quantiles that are not smoothed."""
    with (
        mock.patch.object(horizons, "common_draws", functools.partial(plain_draws, paths=paths)),
        mock.patch.object(horizons, "_SAMPLES_AT_ONCE", 1),
        mock.patch.object(path_tails, "_ODDS_FACTORS", np.ones(1)),
    ):
        yield


def around(returns: pd.Series | pd.DataFrame, date: str) -> pd.Series | pd.DataFrame:
    first = returns.index.searchsorted(pd.Timestamp(date)) + 1
    return returns.iloc[first - WINDOW : first + DAYS + HORIZON - 1]


def series_backtest(model: str, name: str, date: str) -> riskvol.Backtest:
    returns, ranges = panel.returns_and_ranges(name)
    return riskvol.backtest(around(returns, date), model, ranges=ranges, **SETTINGS)


def book_backtest(book: str, date: str) -> riskvol.Backtest:
    assets = {name: panel.returns_and_ranges(name) for name in BOOKS[book]}
    closes = {name: np.exp(returns.cumsum()) for name, (returns, _) in assets.items()}
    return riskvol.portfolio_backtest(
        around(riskvol.align(closes), date),
        ranges={name: ranges for name, (_, ranges) in assets.items()},
        positions=BOOKS[book],
        **SETTINGS,
    )


def errors(backtest: Callable[[], riskvol.Backtest]) -> pd.DataFrame:
    """In percent, a row per day. NaN where the guard stepped in for only one of the two runs."""
    issued = backtest().forecasts[:DAYS]
    with plain_paths():
        reference = backtest().forecasts[:DAYS]
    error = 100 * np.log(issued[["var", "es"]] / reference[["var", "es"]])
    return error.where(issued["reason"] == reference["reason"], axis=0)


def summary(model: str, period: str) -> list[object]:
    if model == "dcc":
        runs = [functools.partial(book_backtest, *case) for case in PORTFOLIOS[period]]
    else:
        runs = [functools.partial(series_backtest, model, *case) for case in SERIES[period]]
    cases = [errors(run) for run in runs]
    days = pd.concat(cases)
    noise = pd.concat(each.diff() for each in cases).std()
    return [
        f"`{model}`",
        period,
        f"{noise['var']:.2f}",
        f"{max(each['var'].diff().std() for each in cases):.2f}",
        f"{days['var'].mean():+.2f}",
        f"{noise['es']:.2f}",
        f"{days['es'].mean():+.2f}",
        f"{days['var'].isna().sum()} of {len(days)}",
    ]


def main() -> None:
    warnings.simplefilter("ignore", riskvol.DataWarning)  # markets that trade on different days
    headers = ["model", "period", "VaR noise", "in the worst case", "VaR bias"]
    headers += ["ES noise", "ES bias", "days left out"]
    rows = (summary(model, period) for model in MODELS for period in SERIES)
    replace_section("accuracy.md", "steadiness", markdown_table(headers, rows))


if __name__ == "__main__":
    main()
