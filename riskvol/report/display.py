"""How each kind of result shows itself in a notebook, plots itself, and is saved."""

import html
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from riskvol.books.explanation import BookExplanation
from riskvol.books.results import BookForecast
from riskvol.common.files import write_bytes
from riskvol.data.prices import Inspection
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.diagnostics import Diagnosis
from riskvol.evaluation.forecast_table import ForecastTable
from riskvol.explanation.parts import Explanation
from riskvol.forecasting.search import Search
from riskvol.forecasting.study.result import Study
from riskvol.models.fit import Fit
from riskvol.portfolio.results import CovarianceFit, PortfolioBacktest
from riskvol.report.backtest import charts as backtest_charts
from riskvol.report.backtest import tables as backtest_text
from riskvol.report.backtest.page import BacktestPage, subjects_of
from riskvol.report.render import charts
from riskvol.report.render.blocks import Block, Chart
from riskvol.report.render.page import render_page, templates
from riskvol.report.render.workbook import to_xlsx
from riskvol.report.results.book import book_blocks
from riskvol.report.results.diagnosis import diagnosis_blocks, diagnosis_page
from riskvol.report.results.explanation import explanation_blocks, parts_table
from riskvol.report.results.fit import fit_blocks, fit_charts
from riskvol.report.results.forecast import forecast_charts, next_forecast_blocks
from riskvol.report.results.inspection import inspection_blocks, remarks_table
from riskvol.report.results.portfolio import (
    contribution_blocks,
    covariance_blocks,
    performance_blocks,
)
from riskvol.report.results.search import search_blocks
from riskvol.report.results.stress import stress_blocks
from riskvol.report.results.study import study_blocks, study_page
from riskvol.stress.api import Stress

_MOST_CHARTS = 8
_CHART_HEIGHT = 300


def notebook_html(result: object) -> str:
    _, blocks = view_of(result)
    return templates().get_template("notebook.html").render(blocks=list(blocks))


def figure(result: object) -> Figure:
    """The result's charts, one above the other."""
    _, blocks = view_of(result)
    drawn = [each for each in blocks if isinstance(each, Chart)][:_MOST_CHARTS]
    titles = [html.escape(each.title, quote=False) for each in drawn]
    found = make_subplots(rows=max(len(drawn), 1), subplot_titles=titles)
    for row, chart in enumerate(drawn, 1):
        legend = "legend" if row == 1 else f"legend{row}"
        for trace in chart.traces:
            found.add_trace({"type": "scatter", **trace, "legend": legend}, row=row, col=1)
        found.update_xaxes(chart.layout["xaxis"], row=row)
        found.update_yaxes(chart.layout["yaxis"], row=row)
        for rule in chart.layout.get("shapes", ()):
            found.add_hline(rule["y0"], line=rule["line"], row=row, col=1)
        top = found.get_subplot(row, 1).yaxis.domain[1]
        found.update_layout({legend: {"y": top, "yanchor": "top"}})
    found.update_annotations(font_size=13)
    margin = {"l": 60, "r": 20, "t": 40, "b": 40}
    return found.update_layout(
        height=_CHART_HEIGHT * max(len(drawn), 1) + 60, template="plotly_white", margin=margin
    )


def to_html(result: object, path: str | os.PathLike[str] | None = None) -> str:
    page = _page(result)
    if path is not None:
        write_bytes(Path(path), page.encode())
    return page


def _page(result: object) -> str:
    match result:
        case Backtest() if _has_outcomes(result):
            return BacktestPage(subjects_of(result, "returns", {})).render()
        case Diagnosis():
            return render_page("Diagnostics", diagnosis_page(result, "The sample"))
        case Study():
            return render_page("Simulation study", study_page(result, "these returns"))
    title, blocks = view_of(result)
    return render_page(title, list(blocks))


def to_excel(result: object, path: str | os.PathLike[str]) -> None:
    write_bytes(Path(path), to_xlsx(sheets_of(result)))


def _has_outcomes(result: Backtest) -> bool:
    return bool(result.forecasts["realized"].notna().any())


def view_of(result: object) -> tuple[str, Iterable[Block]]:
    """A result's title, and its tables and charts."""
    match result:
        case ForecastTable():
            return "Forecast", forecast_charts(result)
        case Backtest():
            return "Backtest", _backtest_blocks(result)
        case Fit():
            return f"Fit: {result.model}", [*fit_blocks(result, "the returns"), *fit_charts(result)]
        case Diagnosis():
            return "Diagnostics", diagnosis_blocks(result, "Diagnostics")
        case Study():
            return "Simulation study", study_blocks(result, "these returns")
        case Search():
            chart = _series_chart("σ of the final model", "σ", result.sigma, ".1%")
            return "Search", [*search_blocks(result, "the returns"), chart]
        case Inspection():
            name = "return" if result.reading.of_returns else "close"
            chart = _series_chart("The values that were read", name, result.values)
            return "Inspection", [*inspection_blocks(result), chart]
        case CovarianceFit():
            return f"Covariance: {result.model}", covariance_blocks(result)
        case BookForecast():
            return "Book", book_blocks(result, "these holdings", result.labels)
        case Stress():
            return "Stress test", stress_blocks(result, "these holdings")
        case Explanation():
            return "Why VaR moved", explanation_blocks(result)
    raise TypeError(f"A {type(result).__name__} is no result.")


def sheets_of(result: object) -> dict[str, pd.DataFrame]:
    """A result's workbook."""
    match result:
        case ForecastTable():
            return {"forecasts": result}
        case Backtest():
            return result.tables() | {"forecasts": result.forecasts}
        case Fit():
            days = pd.concat([result.sigma, result.residuals], axis=1).reset_index()
            return {"estimates": result.estimates(), "members": result.members, "days": days}
        case Diagnosis():
            return {"tests": result.tests, "moments": result.moments}
        case Study():
            names = ("relative_loss", "relative_loss_error", "mse", "mse_error", "penalties")
            return {name: getattr(result, name).reset_index() for name in names}
        case Search():
            return {"terms": result.terms, "days": result.sigma.reset_index()}
        case Inspection():
            return {"values": result.values.reset_index(), "remarks": remarks_table(result)}
        case CovarianceFit():
            matrix = result.next_covariance.reset_index(names="asset", allow_duplicates=True)
            params = result.params.rename_axis("parameter").reset_index(name="estimate")
            return {"next_covariance": matrix, "params": params}
        case BookForecast():
            by_label = {f"parts_by_{label}": result.parts_by(label) for label in result.labels}
            return result.tables() | by_label
        case Stress():
            return {"worst_year": result.figures(), "scenarios": result.scenarios}
        case BookExplanation():
            return {"parts": parts_table(result), "changes": result.by_asset}
        case Explanation():
            return {"parts": parts_table(result)}
    raise TypeError(f"A {type(result).__name__} is no result.")


def _backtest_blocks(result: Backtest) -> Iterator[Block]:
    if result.by_series:
        yield backtest_text.overview(result.by_series)
        for name, own in result.by_series.items():
            for chart in backtest_charts.breach_charts(own):
                yield replace(chart, title=f"{name}. {chart.title}")
    elif _has_outcomes(result):
        yield backtest_text.verdicts(result, "Verdict")
        yield from backtest_text.cautions(result)
        yield from backtest_charts.breach_charts(result)
        yield from backtest_charts.sigma_chart(result)
    else:
        yield from next_forecast_blocks(result.latest, "")
        yield from forecast_charts(result.latest)
    if isinstance(result, PortfolioBacktest):
        yield from (performance_blocks if _has_outcomes(result) else contribution_blocks)(result)


def _series_chart(title: str, name: str, values: pd.Series, y_format: str = "") -> Chart:
    return Chart(title, [charts.line(name, values.index, values)], charts.layout(name, y_format))
