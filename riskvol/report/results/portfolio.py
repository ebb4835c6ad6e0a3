"""What a portfolio holds, where its risk comes from, and how it did."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskvol.portfolio.results import CovarianceFit, PortfolioBacktest
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, Columns, table, table_of
from riskvol.report.results.forecast import shares

_MOST_ROWS = 25
_MOST_ASSETS = 10  # in a matrix


def contribution_blocks(result: PortfolioBacktest) -> Iterator[Block]:
    """At the highest level, for the shortest horizon and the longest."""
    found = result.contributions
    is_shown = found["horizon"].isin([found["horizon"].min(), found["horizon"].max()])
    found = found[is_shown & (found["level"] == found["level"].max())]
    for (model, _), rows in found.groupby(["model", "horizon"], sort=False):
        shown = rows.loc[rows["share"].abs().nlargest(_MOST_ROWS).index.sort_values()]
        columns = _amounts(shown) if cells.has_amounts(shown) else _shares(shown)
        note = (
            "Each asset's part of the portfolio's figures; the parts sum to them. Marginal is the VaR "
            "that one more unit of money in the asset adds, and alone its VaR without the others."
        )
        if len(rows) > _MOST_ROWS:
            note += f" The largest {_MOST_ROWS} of {len(rows)} are shown."
        title = f"Contributions: {model}, at {cells.target(rows.iloc[0])}"
        yield table_of(title, {"asset": shown["asset"], **columns}, note)


def _shares(rows: pd.DataFrame) -> Columns:
    return {
        ">weight": cells.numbers(rows["weight"], ".1%"),
        ">share of risk": cells.numbers(rows["share"], ".1%"),
        **shares(rows),
        ">marginal": map(cells.percent, rows["marginal_var"]),
        ">alone": map(cells.percent, rows["standalone_var"]),
    }


def _amounts(rows: pd.DataFrame) -> Columns:
    return {
        ">position": map(cells.money, rows["position"]),
        ">share of risk": cells.numbers(rows["share"], ".1%"),
        ">VaR": map(cells.money, rows["var_amount"]),
        ">ES": map(cells.money, rows["es_amount"]),
        ">marginal": map(cells.percent, rows["marginal_var"]),
        ">alone": map(cells.money, rows["standalone_var_amount"]),
    }


def performance_blocks(result: PortfolioBacktest) -> Iterator[Block]:
    note = "Annualised, with no costs and no risk-free rate. Turnover is purchases plus sales, in portfolios a year."
    if len(result.weights) > 1:
        note += (
            " Where models hold different portfolios, compare them here and not by their losses."
        )
    rows = result.performance
    columns = {
        "model": rows["model"],
        ">forecast volatility": map(cells.percent, rows["forecast_volatility"]),
        ">realized": map(cells.percent, rows["realized_volatility"]),
        ">mean return": map(cells.percent, rows["mean_return"]),
        ">Sharpe": cells.numbers(rows["sharpe"], ".2f"),
        ">turnover": cells.numbers(rows["turnover"], ".1f"),
    }
    yield table_of("Performance", columns, note)
    for model, held in result.holdings.items():
        traces = [
            charts.line(str(pair), values.index, values, style, 1)
            for style, (pair, values) in enumerate(held.correlations.items())
        ]
        yield Chart(
            f"Correlations over time: {model}", traces, charts.layout("correlation", height=280)
        )
    yield from contribution_blocks(result)


def covariance_blocks(fit: CovarianceFit) -> Iterator[Block]:
    names = list(fit.next_covariance)[:_MOST_ASSETS]
    matrix = fit.next_covariance.loc[names, names].to_numpy()
    sigma = np.sqrt(np.diag(matrix))
    correlations = matrix / np.outer(sigma, sigma)
    notes = [f"The fit is {fit.status}: {fit.reason}."] if fit.reason else []
    if len(names) < len(fit.next_covariance):
        notes.append(f"The first {len(names)} of {len(fit.next_covariance)} assets are shown.")
    headers = ["asset", ">σ", *(f">{name}" for name in names)]
    rows = (
        (name, cells.percent(own), *cells.numbers(row, ".2f"))
        for name, own, row in zip(names, sigma, correlations, strict=True)
    )
    title = f"The next period's σ and correlations, by {fit.model}"
    yield table(title, headers, rows, " ".join(notes))
    days = np.arange(len(fit.covariances))
    traces = [
        charts.line(name, days, np.sqrt(fit.covariances[:, column, column]), column)
        for column, name in enumerate(names)
    ]
    yield Chart("Each asset's σ", traces, charts.layout("σ", ".1%", "period"))
