"""One index's page: tomorrow's figures and why they moved, and then whether to believe them."""

import datetime as dt
import math
from dataclasses import replace
from typing import Literal

import pandas as pd
from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import HTMLResponse

from riskvol.books.holdings import MAX_HOLDINGS
from riskvol.books.results import BookBacktest
from riskvol.evaluation.backtest import Backtest
from riskvol.report.backtest import charts as backtest_charts
from riskvol.report.backtest import tables as backtest_text
from riskvol.report.backtest.standing import winners
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Chart, Paragraph, table
from riskvol.report.render.page import Sections, figures_json
from riskvol.report.results.explanation import parts_block
from riskvol.report.results.forecast import forecast_charts, forecast_table_blocks, in_words
from riskvol.report.results.limits import limit_blocks
from riskvol.report.service.board import BoardRow
from riskvol.report.service.book import MOST_HOLDINGS, book_sections
from riskvol.service.stored.book import stored_book
from riskvol.service.stored.explanation import stored_explanation
from riskvol.store import public, tables
from riskvol.store.database import Transaction
from riskvol.web.context import CurrentSite, Site
from riskvol.web.refits import Pending

router = APIRouter(include_in_schema=False)

Span = Literal["1y", "4y", "all"]
_SPAN_DAYS = {"1y": 366, "4y": 1461}
_NO_RIVAL = "There is no other model to compare with."
_MOST_EVENTS = 30


@router.get("/indices/{name:path}")
def index_page(
    name: str,
    request: Request,
    site: CurrentSite,
    span: Span = "4y",
    holdings: Literal["largest", "all"] = "largest",
) -> HTMLResponse:
    name = name or request.query_params.get("name", "")
    rows = site.board(name)
    if not rows:
        raise HTTPException(404, "No index has that name.")
    [row] = rows
    with site.database.read() as transaction:
        events = _events_block(transaction, name)
        book = stored_book(transaction, name) if row.is_book else None
        uses = public.limits_used(transaction, name) if row.limit_state and not book else None
    most = MAX_HOLDINGS if holdings == "all" else MOST_HOLDINGS
    sections = book_sections(book, most) if book else {}
    if uses is not None:
        sections["Limits"] = list(limit_blocks(uses, row.currency, ""))
    sections |= {**_forecast_sections(site, row, span), "Data events": [events]}
    charts = [each for blocks in sections.values() for each in blocks if isinstance(each, Chart)]
    return site.page(
        request,
        "index.html",
        row=row,
        span=span,
        sections=sections,
        figures=figures_json(charts),
        is_abridged=book is not None and (book.parts["label"] == "asset").sum() > most,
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
    # A book's prices are not stored, so nothing of it is worked out here.
    pending = None if row.is_book else site.refits.start(site.database, row.index_name, version)
    # Retired models have a history, and no latest forecast.
    result = (BookBacktest if row.is_book else Backtest)(
        _first_model_first(history[history["model"].isin(latest["model"])], row.model)
    )
    chart = list(backtest_charts.breach_charts(result))[:1]
    outcomes: list[Block] = [*chart] or [Paragraph("No forecast has met its return yet.")]
    if pending is None:
        return {
            "Why it moved": _book_explanation(site, row),
            "Levels and horizons": list(forecast_table_blocks(latest, row.index_name, result.unit)),
            "Returns against VaR": outcomes,
            "Verdicts": [backtest_text.verdicts(result, "Backtest")],
        }
    return {
        "Forecast": [Paragraph(in_words(latest))],
        "Why it moved": _explanation_blocks(pending),
        "Returns against VaR": outcomes,
        "Term structure": [
            *_term_structure_blocks(pending, latest),
            *forecast_table_blocks(latest, row.index_name),
        ],
        "Verdicts": [backtest_text.verdicts(result, "Backtest")],
        "Models compared": [Paragraph("\n".join(winners(result)) or _NO_RIVAL)],
    }


def _first_model_first(rows: pd.DataFrame, model: str) -> pd.DataFrame:
    return rows.sort_values("model", key=lambda labels: labels != model, kind="stable")


def _term_structure_blocks(pending: Pending, latest: pd.DataFrame) -> list[Block]:
    apology = "Longer horizons cannot be worked out from the stored prices alone."
    found = pending.outcome(pending.term_structure, apology)
    if isinstance(found, str) and latest["horizon"].nunique() == 1:
        return [Paragraph(found)]
    note = (
        "The loss that could build up over that many days, if nothing is sold. "
        "Only the horizons in the table are stored and backtested."
    )
    rows = latest if isinstance(found, str) else found
    return [replace(chart, note=note) for chart in forecast_charts(rows)]


def _explanation_blocks(pending: Pending) -> list[Block]:
    apology = "The change cannot be split up here. `riskvol explain` with this name says why."
    found = pending.outcome(pending.explanation, apology)
    if isinstance(found, str):
        return [Paragraph(found)]
    return [Paragraph(found.sentence), parts_block(found)]


def _book_explanation(site: Site, row: BoardRow) -> list[Block]:
    if math.isnan(row.change):
        return [Paragraph("There is no earlier forecast.")]
    found = stored_explanation(row.index_name, level=row.level, db=site.database)
    return [Paragraph(found.sentence), parts_block(found)]


def _events_block(transaction: Transaction, name: str) -> Block:
    found = []
    for row in public.events(transaction, name, tables.held_closes, _MOST_EVENTS):
        found.append((row.day, f"close: {row.decision}", row.message))
    for row in public.events(transaction, name, tables.restatement_log, _MOST_EVENTS):
        found.append((row.day, row.kind, _restatement(row.kind, row.old_close, row.new_close)))
    for row in public.events(transaction, name, tables.alert_log, _MOST_EVENTS):
        if row.kind == "overdue":  # its message quotes the failure, and so perhaps the source
            found.append(
                (row.day, row.kind, "The forecast from this close was not issued in time.")
            )
        elif row.kind not in ("held", "doubt"):  # those are listed above
            found.append(
                (row.day, row.kind.replace("_", " "), row.message.removeprefix(f"{name}: "))
            )
    if not found:
        return Paragraph("No close was held back or corrected, and no alert was raised.")
    latest = sorted(found, key=lambda event: event[0], reverse=True)[:_MOST_EVENTS]
    rows = [(cells.day(day), kind, text) for day, kind, text in latest]
    return table("", ["day", "event", "what happened"], rows, "The latest first.")


def _restatement(kind: str, old: float | None, new: float | None) -> str:
    if kind == "bar":
        return "The day's high or low was corrected."
    if old is None:
        return f"A close of {new:g} was added."
    if new is None:
        return f"The close of {old:g} was removed."
    return f"The close went from {old:g} to {new:g}{', and all earlier ones with it' if kind == 'rescaled' else ''}."
