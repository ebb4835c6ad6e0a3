"""One index's page: tomorrow's figures and why they moved, and then whether to believe them."""

import datetime as dt
from collections.abc import Iterator
from typing import Literal

import pandas as pd
from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import HTMLResponse

from riskvol.evaluation.backtest import Backtest
from riskvol.report.backtest import charts as backtest_charts
from riskvol.report.backtest import tables as backtest_text
from riskvol.report.render.blocks import Block, Chart, Paragraph
from riskvol.report.render.page import figures_json
from riskvol.report.results.explanation import parts_block
from riskvol.report.results.forecast import forecast_table_blocks, in_words
from riskvol.report.service import index as index_text
from riskvol.report.service.board import BoardRow
from riskvol.report.service.index import Event
from riskvol.store import public, tables
from riskvol.store.database import Transaction
from riskvol.web.context import CurrentSite, Site
from riskvol.web.refits import Pending

router = APIRouter(include_in_schema=False)

Span = Literal["1y", "4y", "all"]
_SPAN_DAYS = {"1y": 366, "4y": 1461}
_MOST_EVENTS = 30
Sections = dict[str, list[Block]]


@router.get("/indices/{name:path}")
def index_page(name: str, request: Request, site: CurrentSite, span: Span = "4y") -> HTMLResponse:
    name = name or request.query_params.get("name", "")
    rows = site.board(name)
    if not rows:
        raise HTTPException(404, "No index has that name.")
    [row] = rows
    with site.database.read() as transaction:
        events = list(index_text.event_blocks(_events(transaction, name)))
    sections = {**_forecast_sections(site, row, span), "Data events": events}
    charts = [each for blocks in sections.values() for each in blocks if isinstance(each, Chart)]
    return site.page(
        "index.html", row=row, span=span, sections=sections, figures=figures_json(charts)
    )


def _forecast_sections(site: Site, row: BoardRow, span: Span) -> Sections:
    if row.as_of is None:
        return {}
    first = row.as_of - dt.timedelta(days=_SPAN_DAYS[span]) if span in _SPAN_DAYS else None
    with site.database.read() as transaction:
        latest = _first_model_first(public.latest_rows(transaction, row.index_name), row.model)
        history = public.one_day_rows(transaction, row.index_name, row.level, first)
    if latest.empty:
        return {}
    version = (row.model, row.as_of, latest["revision"].iloc[0])
    pending = site.refits.start(site.database, row.index_name, version)
    # Retired models have a history, and no latest forecast.
    result = Backtest(
        _first_model_first(history[history["model"].isin(latest["model"])], row.model)
    )
    chart = list(backtest_charts.breach_charts(result))[:1]
    verdicts: list[Block] = [
        backtest_text.verdicts(result, f"Backtest{backtest_text.period(result)}")
    ]
    comparison = list(index_text.comparison_blocks(result))
    return {
        "Forecast": [Paragraph(in_words(latest))],
        "Why it moved": list(_explanation_blocks(pending)),
        "Returns against VaR": [*chart] or [Paragraph("No forecast has met its return yet.")],
        "Term structure": [
            *_term_structure_blocks(pending, latest),
            *forecast_table_blocks(latest, row.index_name),
        ],
        "Verdicts": verdicts,
        "Models compared": comparison,
    }


def _first_model_first(rows: pd.DataFrame, model: str) -> pd.DataFrame:
    return rows.sort_values("model", key=lambda labels: labels != model, kind="stable")


def _term_structure_blocks(pending: Pending, latest: pd.DataFrame) -> Iterator[Block]:
    apology = "Longer horizons cannot be worked out from the stored prices alone."
    found = pending.outcome(pending.term_structure, apology)
    if not isinstance(found, str):
        yield from index_text.term_structure_blocks(found)
    elif latest["horizon"].nunique() > 1:
        yield from index_text.term_structure_blocks(latest)
    else:
        yield Paragraph(found)


def _explanation_blocks(pending: Pending) -> Iterator[Block]:
    apology = "The change cannot be split up here. `riskvol explain` with this name says why."
    found = pending.outcome(pending.explanation, apology)
    if isinstance(found, str):
        yield Paragraph(found)
    else:
        yield Paragraph(found.sentence)
        yield parts_block(found)


def _events(transaction: Transaction, name: str) -> list[Event]:
    found = []
    for row in public.events(transaction, name, tables.held_closes, _MOST_EVENTS):
        found.append(Event(row.day, f"close: {row.decision}", row.message))
    for row in public.events(transaction, name, tables.restatement_log, _MOST_EVENTS):
        found.append(Event(row.day, row.kind, _restatement(row.kind, row.old_close, row.new_close)))
    for row in public.events(transaction, name, tables.alert_log, _MOST_EVENTS):
        if row.kind == "overdue":  # its message quotes the failure, and so perhaps the source
            found.append(
                Event(row.day, row.kind, "The forecast from this close was not issued in time.")
            )
        elif row.kind not in ("held", "doubt"):  # those are listed above
            found.append(
                Event(row.day, row.kind.replace("_", " "), row.message.removeprefix(f"{name}: "))
            )
    return sorted(found, key=lambda event: event.day, reverse=True)[:_MOST_EVENTS]


def _restatement(kind: str, old: float | None, new: float | None) -> str:
    if kind == "bar":
        return "The day's high or low was corrected."
    if old is None:
        return f"A close of {new:g} was added."
    if new is None:
        return f"The close of {old:g} was removed."
    return f"The close went from {old:g} to {new:g}{', and all earlier ones with it' if kind == 'rescaled' else ''}."
