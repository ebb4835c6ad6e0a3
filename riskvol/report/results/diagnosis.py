"""Diagnostics of returns and residuals, in tables and charts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.evaluation.diagnostics import Diagnosis, autocorrelations
from riskvol.models.estimation.distributions import DISTRIBUTIONS, NORMAL, Distribution, Shape
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, table, table_of

_ACF_LAGS = 20
_QQ_POINTS = 300
_DENSITY_SPAN = (-6, 6)  # in standard deviations
_DENSITY_BINS = 48
_DENSITY_POINTS = 121
_NORMAL_95 = 1.96


def diagnosis_blocks(found: Diagnosis, subject: str) -> Iterator[Block]:
    fit = found.fit
    yield table(
        f"{subject}: {fit.nobs} returns, and the standardized residuals of {fit.model}",
        ["series", ">mean", ">std", ">skewness", ">excess kurtosis", ">min", ">max"],
        (
            (row[0], *(cells.number(each, ".4g") for each in row[1:]))
            for row in found.moments.itertuples(index=False)
        ),
        f"The fit is {fit.status}: {fit.reason}." if fit.reason else "",
    )
    titles = {
        "returns": "Before the fit: returns",
        "residuals": "After the fit: standardized residuals",
    }
    for series, rows in found.tests.groupby("series", sort=False):
        yield tests_block(titles[series], rows)
        if series == "returns":
            standardized = (found.returns - found.returns.mean()) / found.returns.std()
            yield from shape_charts("returns", standardized.to_numpy())
        else:
            yield from shape_charts(
                "residuals", fit.residuals.to_numpy(), DISTRIBUTIONS[fit.dist], fit.shape
            )
    impact = charts.line("σ the day after", fit.news_impact.index, fit.news_impact)
    yield Chart(
        "News impact curve",
        [impact],
        charts.layout("σ", ".2%", "tomorrow's shock, in σ"),
        half=True,
    )


def tests_block(title: str, rows: pd.DataFrame) -> Block:
    columns = {
        "test": rows["test"],
        ">statistic": cells.numbers(rows["statistic"], ".2f"),
        ">p": map(cells.pvalue, rows["pvalue"]),
        "meaning": rows["meaning"],
    }
    return table_of(title, columns)


def shape_charts(
    name: str, z: Floats, distribution: Distribution = NORMAL, shape: Shape | None = None
) -> Iterator[Chart]:
    """Autocorrelations, quantiles and density of values with a variance near 1."""
    if len(z) < 3 * _ACF_LAGS or np.ptp(z * z) == 0:
        return
    yield from _autocorrelation_charts(name, z)
    yield _quantile_chart(name, z, distribution, shape or {})
    yield _density_chart(name, z, distribution, shape or {})


def _autocorrelation_charts(name: str, z: Floats) -> Iterator[Chart]:
    lags = np.arange(1, _ACF_LAGS + 1)
    band = _NORMAL_95 / np.sqrt(len(z))
    for title, series in (name, z), (f"squared {name}", z * z):
        traces = [charts.bars("autocorrelation", lags, autocorrelations(series, _ACF_LAGS), 0)]
        look = charts.layout(
            "",
            x_title="lag",
            height=200,
            shapes=[charts.rule(band), charts.rule(-band)],
            showlegend=False,
        )
        yield Chart(
            f"Autocorrelation of {title}",
            traces,
            look,
            "Noise stays between the lines 95% of the time.",
            half=True,
        )


def _quantile_chart(name: str, z: Floats, distribution: Distribution, shape: Shape) -> Chart:
    # Every extreme value is shown, and ever fewer towards the centre.
    outer = np.unique(np.geomspace(1, len(z) / 2, _QQ_POINTS // 2).astype(int))
    ranks = np.union1d(outer, len(z) + 1 - outer)
    expected = distribution.quantile(ranks / (len(z) + 1), shape)
    traces = [
        charts.backdrop(distribution.name, expected, expected, 1.5),
        charts.points(name, expected, np.sort(z)[ranks - 1], colour=charts.INK, size=4),
    ]
    return Chart(
        f"Quantiles of {name}", traces, charts.layout("observed", x_title="expected"), half=True
    )


def _density_chart(name: str, z: Floats, distribution: Distribution, shape: Shape) -> Chart:
    counts, edges = np.histogram(z, _DENSITY_BINS, _DENSITY_SPAN)
    grid = np.linspace(*_DENSITY_SPAN, _DENSITY_POINTS)
    traces = [
        charts.bars(name, (edges[1:] + edges[:-1]) / 2, counts / len(z) / np.diff(edges)),
        charts.line(distribution.name, grid, np.exp(distribution.log_density(grid, shape))),
    ]
    return Chart(
        f"Density of {name}",
        traces,
        charts.layout("", x_title="standard deviations", bargap=0.05),
        half=True,
    )
