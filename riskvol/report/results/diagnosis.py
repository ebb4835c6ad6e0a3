"""Diagnostics of returns and residuals, in tables and charts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.evaluation.diagnostics import Diagnosis, autocorrelations
from riskvol.models.estimation.distributions import DISTRIBUTIONS, NORMAL, Distribution, Shape
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, Fold, table_of
from riskvol.report.results.fit import fit_blocks

_ACF_LAGS = 20
_QQ_POINTS = 300
_DENSITY_SPAN = (-6, 6)  # in standard deviations
_DENSITY_BINS = 48
_DENSITY_POINTS = 121
_NORMAL_95 = 1.96


def diagnosis_blocks(found: Diagnosis, subject: str) -> Iterator[Block]:
    fit = found.fit
    moments = found.moments.set_index("series")
    columns = {"series": moments.index}
    for name, values in moments.items():
        columns[f">{name.replace('_', ' ')}"] = cells.numbers(values, ".4g")
    title = f"{subject}: {fit.nobs} returns, and the standardized residuals of {fit.model}"
    yield table_of(title, columns, f"The fit is {fit.status}: {fit.reason}." if fit.reason else "")
    tests = found.tests.groupby("series")
    standardized = (found.returns - found.returns.mean()) / found.returns.std()
    yield _tests_block("Before the fit: returns", tests.get_group("returns"))
    yield from shape_charts("returns", standardized.to_numpy())
    yield _tests_block("After the fit: standardized residuals", tests.get_group("residuals"))
    yield from shape_charts(
        "residuals", fit.residuals.to_numpy(), DISTRIBUTIONS[fit.dist], fit.shape
    )
    impact = charts.line("σ the day after", fit.news_impact.index, fit.news_impact)
    look = charts.layout("σ", ".2%", "tomorrow's shock, in σ")
    yield Chart("News impact curve", [impact], look, half=True)


def diagnosis_page(found: Diagnosis, subject: str) -> list[Block | Fold]:
    blocks = list(diagnosis_blocks(found, subject))
    return [
        *(each for each in blocks if not isinstance(each, Chart)),
        Fold("Charts", [each for each in blocks if isinstance(each, Chart)]),
        Fold("The fit", list(fit_blocks(found.fit, subject))),
    ]


def _tests_block(title: str, rows: pd.DataFrame) -> Block:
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
    rules = [charts.rule(band), charts.rule(-band)]
    look = charts.layout("", x_title="lag", height=200, shapes=rules, showlegend=False)
    note = "Noise stays between the lines 95% of the time."
    for title, series in (name, z), (f"squared {name}", z * z):
        bars = charts.bars("autocorrelation", lags, autocorrelations(series, _ACF_LAGS), 0)
        yield Chart(f"Autocorrelation of {title}", [bars], look, note, half=True)


def _quantile_chart(name: str, z: Floats, distribution: Distribution, shape: Shape) -> Chart:
    # Every extreme value is shown, and ever fewer towards the centre.
    outer = np.unique(np.geomspace(1, len(z) / 2, _QQ_POINTS // 2).astype(int))
    ranks = np.union1d(outer, len(z) + 1 - outer)
    expected = distribution.quantile(ranks / (len(z) + 1), shape)
    traces = [
        charts.backdrop(distribution.name, expected, expected, 1.5),
        charts.points(name, expected, np.sort(z)[ranks - 1], colour=charts.INK, size=4),
    ]
    look = charts.layout("observed", x_title="expected")
    return Chart(f"Quantiles of {name}", traces, look, half=True)


def _density_chart(name: str, z: Floats, distribution: Distribution, shape: Shape) -> Chart:
    counts, edges = np.histogram(z, _DENSITY_BINS, _DENSITY_SPAN)
    grid = np.linspace(*_DENSITY_SPAN, _DENSITY_POINTS)
    traces = [
        charts.bars(name, (edges[1:] + edges[:-1]) / 2, counts / len(z) / np.diff(edges)),
        charts.line(distribution.name, grid, np.exp(distribution.log_density(grid, shape))),
    ]
    look = charts.layout("", x_title="standard deviations", bargap=0.05)
    return Chart(f"Density of {name}", traces, look, half=True)
