"""How each kind of result shows itself in a notebook, plots itself, and is saved."""

import html
import os
from dataclasses import dataclass, replace
from functools import singledispatch
from pathlib import Path

import pandas as pd
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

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
from riskvol.report.backtest.page import backtest_page, subjects_of
from riskvol.report.render import charts
from riskvol.report.render.blocks import Block, Chart
from riskvol.report.render.files import write_bytes, write_text
from riskvol.report.render.page import Part, render_page, templates
from riskvol.report.render.workbook import to_xlsx
from riskvol.report.results.diagnosis import diagnosis_blocks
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
from riskvol.report.results.study import study_blocks
from riskvol.stress.api import Stress

_MOST_CHARTS = 8
_CHART_HEIGHT = 300


@dataclass(frozen=True)
class View:
    title: str
    blocks: list[Block]


def notebook_html(result: object) -> str:
    return templates().get_template("notebook.html").render(blocks=view_of(result).blocks)


def figure(result: object) -> Figure:
    """The result's charts, one above the other."""
    drawn = [each for each in view_of(result).blocks if isinstance(each, Chart)][:_MOST_CHARTS]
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
    if isinstance(result, Backtest) and _has_outcomes(result):
        page = backtest_page(*subjects_of(result, "returns", {}))
    else:
        view = view_of(result)
        page = render_page(view.title, [Part("", {"Result": view.blocks})])
    if path is not None:
        write_text(Path(path), page)
    return page


def to_excel(result: object, path: str | os.PathLike[str]) -> None:
    write_bytes(Path(path), to_xlsx(sheets_of(result)))


def _has_outcomes(result: Backtest) -> bool:
    return bool(result.forecasts["realized"].notna().any())


@singledispatch
def view_of(result: object) -> View:
    raise TypeError(f"A {type(result).__name__} is no result.")


@singledispatch
def sheets_of(result: object) -> dict[str, pd.DataFrame]:
    raise TypeError(f"A {type(result).__name__} is no result.")


@view_of.register
def _forecast_view(rows: ForecastTable) -> View:
    return View("Forecast", list(forecast_charts(rows)))


@view_of.register
def _backtest_view(result: Backtest) -> View:
    blocks: list[Block]
    if result.by_series:
        blocks = [backtest_text.overview(result.by_series)]
        for name, own in result.by_series.items():
            drawn = backtest_charts.breach_charts(own)
            blocks += [replace(each, title=f"{name}. {each.title}") for each in drawn]
    elif _has_outcomes(result):
        blocks = [
            backtest_text.verdicts(result, f"Verdict{backtest_text.period(result)}"),
            *backtest_text.cautions(result),
            *backtest_charts.breach_charts(result),
            *backtest_charts.sigma_chart(result),
        ]
    else:
        blocks = [
            *next_forecast_blocks(result.latest, ""),
            *forecast_charts(result.latest),
        ]
    if isinstance(result, PortfolioBacktest):
        blocks += (
            performance_blocks(result) if _has_outcomes(result) else contribution_blocks(result)
        )
    return View("Backtest", blocks)


@sheets_of.register
def _backtest_sheets(result: Backtest) -> dict[str, pd.DataFrame]:
    tables = result.tables() | {"forecasts": result.forecasts}
    return {name: table for name, table in tables.items() if len(table)}


@view_of.register
def _fit_view(fit: Fit) -> View:
    return View(f"Fit: {fit.model}", [*fit_blocks(fit, "the returns"), *fit_charts(fit)])


@sheets_of.register
def _fit_sheets(fit: Fit) -> dict[str, pd.DataFrame]:
    days = pd.concat([fit.sigma, fit.residuals], axis=1).reset_index()
    return {"estimates": fit.estimates(), "members": fit.members, "days": days}


@view_of.register
def _diagnosis_view(found: Diagnosis) -> View:
    return View("Diagnostics", list(diagnosis_blocks(found, "Diagnostics")))


@sheets_of.register
def _diagnosis_sheets(found: Diagnosis) -> dict[str, pd.DataFrame]:
    return {"tests": found.tests, "moments": found.moments}


@view_of.register
def _study_view(study: Study) -> View:
    return View("Simulation study", list(study_blocks(study, "these returns")))


@sheets_of.register
def _study_sheets(study: Study) -> dict[str, pd.DataFrame]:
    names = ("relative_loss", "relative_loss_error", "mse", "mse_error", "penalties")
    return {name: getattr(study, name).reset_index() for name in names}


@view_of.register
def _search_view(found: Search) -> View:
    chart = _series_chart("σ of the final model", "σ", found.sigma, ".1%")
    return View("Search", [*search_blocks(found, "the returns"), chart])


@sheets_of.register
def _search_sheets(found: Search) -> dict[str, pd.DataFrame]:
    return {"terms": found.terms, "days": found.sigma.reset_index()}


@view_of.register
def _inspection_view(found: Inspection) -> View:
    name = "return" if found.reading.of_returns else "close"
    chart = _series_chart("The values that were read", name, found.values)
    return View("Inspection", [*inspection_blocks(found), chart])


@sheets_of.register
def _inspection_sheets(found: Inspection) -> dict[str, pd.DataFrame]:
    return {"values": found.values.reset_index(), "remarks": remarks_table(found)}


@view_of.register
def _covariance_view(fit: CovarianceFit) -> View:
    return View(f"Covariance: {fit.model}", list(covariance_blocks(fit)))


@sheets_of.register
def _covariance_sheets(fit: CovarianceFit) -> dict[str, pd.DataFrame]:
    return {
        "next_covariance": fit.next_covariance.reset_index(names="asset", allow_duplicates=True),
        "params": fit.params.rename_axis("parameter").reset_index(name="estimate"),
    }


@view_of.register
def _stress_view(found: Stress) -> View:
    return View("Stress test", list(stress_blocks(found, "these holdings")))


@sheets_of.register
def _stress_sheets(found: Stress) -> dict[str, pd.DataFrame]:
    return {"worst_year": found.figures(), "scenarios": found.scenarios}


@view_of.register
def _explanation_view(found: Explanation) -> View:
    return View("Why VaR moved", list(explanation_blocks(found)))


@sheets_of.register
def _explanation_sheets(found: Explanation) -> dict[str, pd.DataFrame]:
    return {"parts": parts_table(found)}


def _series_chart(title: str, name: str, values: pd.Series, y_format: str = "") -> Chart:
    return Chart(title, [charts.line(name, values.index, values)], charts.layout(name, y_format))
