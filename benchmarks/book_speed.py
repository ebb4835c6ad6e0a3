"""A large book's VaR, ES and parts, beside `arch` fitting one model to each holding."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import riskvol
from benchmarks.common import markdown_table, measured, replace_section, seconds
from benchmarks.peers import with_arch

DAYS = 1300
FITTED_BY_ARCH = 100  # of the holdings; its time for all follows from these
GJR = {"mean": "Zero", "o": 1, "dist": "t"}


def simulated(count: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """Stocks of one market, with GJR variances. A tenth are young, and a third are short."""
    rng = np.random.default_rng(0)
    variance = np.ones(count)
    returns = np.empty((DAYS, count))
    for today in returns:
        z = (0.6 * rng.standard_t(8) + 0.8 * rng.standard_t(6, count)) / 1.2
        today[:] = 0.015 * np.sqrt(variance) * z
        variance = 0.02 + (0.9 + (0.03 + 0.1 * (z < 0)) * z**2) * variance
    closes = np.exp(returns.cumsum(axis=0))
    for column in range(0, count, 10):
        closes[: rng.integers(DAYS - 50), column] = np.nan
    names = [f"stock{number}" for number in range(count)]
    amounts = {name: -1e5 if number % 3 == 0 else 1e5 for number, name in enumerate(names)}
    return pd.DataFrame(closes, pd.bdate_range("2020", periods=DAYS), names), amounts


def forecast(prices: pd.DataFrame, amounts: dict[str, float], horizon: int) -> None:
    found = riskvol.Book(prices, amounts).forecast(horizon=horizon, jobs=1)
    assert len(found.contributions) == 3 * len(amounts)


def arch_seconds(prices: pd.DataFrame) -> float:
    """For each holding."""
    returns = 100 * np.log(prices.dropna(axis=1)).diff()[-1000:].to_numpy().T
    return (
        seconds(lambda: [with_arch(GJR, each) for each in returns[:FITTED_BY_ARCH]], 2)
        / FITTED_BY_ARCH
    )


def rows() -> Iterator[list[str]]:
    first = None
    for count, horizon in (1000, 1), (1000, 10), (5000, 1), (5000, 10):
        prices, amounts = simulated(count)
        own = seconds(lambda: forecast(prices, amounts, horizon), 2)  # noqa: B023
        first = first or own
        code = f"from benchmarks.book_speed import *; forecast(*simulated({count}), {horizon})"
        ratios = count * arch_seconds(prices) / own, own / first
        yield [
            f"{count:,}",
            str(horizon),
            f"{own:.2f}",
            *(f"{each:.1f}" for each in ratios),
            f"{measured(code)[1]:.0f}",
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    headers = ["holdings", "days", "seconds", "× `arch`", "over the first row's time", "peak MB"]
    replace_section("performance.md", "book-speed", markdown_table(headers, rows()))
