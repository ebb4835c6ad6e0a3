"""Made-up prices with a known structure."""

import functools

import numpy as np
import pandas as pd

from tests.support import reference_path

DAYS = pd.bdate_range("2012-01-02", periods=900, name="date")


def as_closes(returns, days=DAYS):
    return pd.DataFrame({name: 50 * np.exp(np.cumsum(own)) for name, own in returns.items()}, days)


@functools.cache
def _stocks(count, seed):
    rng = np.random.default_rng(seed)
    level = np.exp(np.convolve(rng.normal(0, 0.08, len(DAYS)), 0.97 ** np.arange(200))[: len(DAYS)])
    market = 0.01 * level * rng.standard_t(7, len(DAYS))
    own = 0.012 * level**0.7 * rng.standard_t(6, (count, len(DAYS)))
    returns = rng.uniform(0.7, 1.3, (count, 1)) * market + own
    return as_closes({f"s{number}": each for number, each in enumerate(returns)})


def stocks(count=4, seed=0):
    """Of one market, whose volatility comes in spells."""
    return _stocks(count, seed).copy()


def two_zones(seed=0):
    """East answers West's move a day late, by 0.6 of it. Both have a σ of 1%."""
    rng = np.random.default_rng(seed)
    west, own = 0.01 * rng.standard_normal((2, len(DAYS)))
    return as_closes({"west": west, "east": 0.6 * np.append(0, west[:-1]) + 0.8 * own})


@functools.cache
def _us_stocks():
    return pd.read_csv(reference_path("us_stocks.csv"), index_col=0, parse_dates=True)


def us_stocks():
    return _us_stocks().copy()


def var_of(book, **options):
    return book.forecast(levels=0.99, **options).forecasts["var_amount"].iloc[0]
