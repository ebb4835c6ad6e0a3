"""Out-of-sample results of `riskvol.Book` beside the portfolios' default, for docs/accuracy.md."""

import functools
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from multiprocessing import get_context

import numpy as np
import pandas as pd

import riskvol
from benchmarks.books import BOOKS, DAYS, REFIT_EVERY
from benchmarks.common import markdown_table, reference_folder, replace_section
from riskvol.evaluation.losses import fz0

FULL_HISTORIES = 70  # the first columns of us_stocks.csv
STOCK_DAYS = 2500
STOCK_BOOKS = [
    f"{size} stocks, {kind}" for size in (20, 30, 40, 60) for kind in ("long", "long/short")
]
GROUPS = {"12 of the panel": list(BOOKS), "8 of stocks": STOCK_BOOKS}
LEVELS = (0.99, 0.975, 0.95)
LAST_DAYS = {1: 3500, 10: 1000}  # at most, by horizon; paths take long
WINDOW = 1000


@functools.cache
def stocks() -> pd.DataFrame:
    table = pd.read_csv(reference_folder() / "us_stocks.csv", index_col=0, parse_dates=True)
    return table.iloc[:, :FULL_HISTORIES]


def random_amounts(size: int, is_long: bool, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    signs = np.ones(size) if is_long else rng.permutation(np.resize([1, -1], size))
    names = rng.choice(stocks().columns, size, replace=False)
    return dict(zip(map(str, names), 1e6 * signs * rng.lognormal(0, 0.5, size), strict=True))


def contents(book: str) -> tuple[dict[str, pd.DataFrame], dict[str, float], int]:
    """Its bars, its amounts, and the days to forecast."""
    if book in BOOKS:
        folder = reference_folder() / "panel"
        bars = {name: riskvol.read_bars(folder / f"{name}.csv") for name in BOOKS[book]}
        return bars, {name: 1e6 * amount for name, amount in BOOKS[book].items()}, DAYS
    amounts = random_amounts(int(book.split()[0]), book.endswith("long"), STOCK_BOOKS.index(book))
    return {name: stocks()[name].to_frame("close") for name in amounts}, amounts, STOCK_DAYS


def of_dcc(book: str, horizon: int) -> pd.DataFrame:
    """With its figures as shares of the gross amount, as a book's are."""
    bars, amounts, days = contents(book)
    returns = riskvol.align({name: each["close"] for name, each in bars.items()})
    rows = riskvol.portfolio_backtest(
        returns[-min(days, LAST_DAYS[horizon]) - WINDOW :],
        refit_every=REFIT_EVERY,
        horizon=horizon,
        ranges={name: riskvol.true_range(each) for name, each in bars.items()},
        positions=amounts,
        jobs=1,
    ).forecasts.dropna(subset="realized")  # a book would go on after one asset's prices end
    losses = {name: -np.expm1(-rows[name]) for name in ("var", "es")}
    return rows.assign(**losses, realized=np.expm1(rows["realized"]))


def scores(book: str, horizon: int) -> Iterator[dict[str, object]]:
    """FZ0 is over the forecasts that both made, of the same days."""
    bars, amounts, _ = contents(book)
    dcc = of_dcc(book, horizon)
    span = {"start": dcc["target_date"].min(), "end": dcc["target_date"].max()}
    own = riskvol.Book(bars, amounts).backtest(refit_every=REFIT_EVERY, horizon=horizon, **span)
    keys = ["as_of", "target_date"]
    shared = pd.MultiIndex.from_frame(dcc[keys].merge(own.forecasts[keys]).drop_duplicates())
    for model, result in ("fhs", own), ("dcc", riskvol.Backtest(dcc)):
        for key, days in result.days.items():
            in_both = pd.MultiIndex.from_frame(days.reset_index()[keys]).isin(shared)
            yield {
                "book": book,
                "model": model,
                "level": key.level,
                "hits": days["hit"].mean(),
                "fz0": fz0(days[in_both]).mean(),
                "es_ratio": (days["hit"] * -days["realized"] / days["es"]).mean() / (1 - key.level),
                "passes": not result.judgements[key].tests["joint"].rejects,
            }


def score_table(book: str, horizon: int) -> pd.DataFrame:
    warnings.simplefilter("ignore", riskvol.DataWarning)
    return pd.DataFrame(scores(book, horizon))


def summary_rows(table: pd.DataFrame) -> Iterator[list[str]]:
    loss = table[table["level"] == 0.975].pivot(index="book", columns="model", values="fz0")
    gain = loss["fhs"] - loss["dcc"]
    print(gain.round(3).to_string(), flush=True)
    for model, rows in table.groupby("model", sort=False):
        means = rows.groupby("level")[["hits", "es_ratio"]].mean()
        yield [
            f"`{model}`",
            f"{gain.mean():+.3f}, lower on {(gain < 0).sum()}" if model == "fhs" else "",
            *(f"{means.loc[level, 'hits']:.2%}" for level in LEVELS),
            f"{means.loc[0.975, 'es_ratio']:.2f}",
            f"{rows['passes'].sum()} of {len(rows)}",
        ]


def filling_rows() -> Iterator[list[str]]:
    """Five of twenty holdings are cut to their last days, in each of 40 books."""
    for kept in 150, 40:
        ratios = []
        for seed in range(40):
            amounts = random_amounts(20, True, seed)
            cut = stocks().copy()
            cut.loc[: cut.index[-kept - 1], list(amounts)[:5]] = np.nan
            books = [riskvol.Book(prices, amounts) for prices in (cut, stocks())]
            stressed = [each.stress().var_amount for each in books]
            daily = [each.forecast(levels=0.99).forecasts["var_amount"][0] for each in books]
            ratios.append([stressed[0] / stressed[1], daily[0] / daily[1]])
        low, middle, high = np.quantile(ratios, [0.05, 0.5, 0.95], axis=0)
        cells = (f"{middle[n]:.2f} ({low[n]:.2f} to {high[n]:.2f})" for n in (0, 1))
        yield [str(kept), *cells]


if __name__ == "__main__":
    warnings.simplefilter("ignore", riskvol.DataWarning)
    headers = ["closes kept", "stressed VaR", "tomorrow's VaR"]
    replace_section("accuracy.md", "filling", markdown_table(headers, filling_rows()))
    headers = [
        "books",
        "days",
        "model",
        "FZ0 less `dcc`'s",
        "hits at 99%",
        "97.5%",
        "95%",
        "ES ratio",
        "joint tests passed",
    ]
    rows = []
    for horizon in LAST_DAYS:
        for group, books in GROUPS.items():
            with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
                table = pd.concat(pool.map(score_table, books, repeat(horizon)))
            rows += [[group, str(horizon), *cells] for cells in summary_rows(table)]
    replace_section("accuracy.md", "fhs", markdown_table(headers, rows))
