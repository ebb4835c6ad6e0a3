"""Passes and status in the terminal."""

from collections.abc import Iterator

import pandas as pd

from riskvol.data.checks.findings import PENDING, SUMMARIES
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Marked, Paragraph, Tone, paragraph, table, table_of
from riskvol.report.tones import toned

_MOST_ADVICE = 3


def pass_blocks(results: pd.DataFrame) -> Iterator[Block]:
    columns = {
        "index": results["index_name"],
        "outcome": map(toned, results["outcome"]),
        ">last close": map(cells.day, results["last_close"]),
        ">new closes": results["new_closes"],
        ">new forecasts": results["new_forecasts"],
    }
    yield table_of("", columns)
    yield from _messages(results[results["failure"] == ""], "message")


def status_blocks(status: pd.DataFrame) -> Iterator[Block]:
    columns = {
        "index": status["index_name"],
        "state": map(_state, status.itertuples()),
        ">last close": map(cells.day, status["last_close"]),
        ">last forecast": map(cells.day, status["last_forecast"]),
        ">next run (UTC)": map("{:%Y-%m-%d %H:%M}".format, status["next_run"]),
        "250-day light": map(_light, status.itertuples()),
    }
    yield table_of("", columns, "last forecast is the close that it was made from.")
    if undelivered := status["undelivered"].sum():
        yield Paragraph(
            f"The webhook has failed to take {undelivered:,} alert(s). The daemon's log has the "
            "cause, and the view alert_log has the alerts."
        )
    yield from _messages(status, "last_error")
    waiting = status[status["waits_for"] != ""]
    yield from paragraph(
        f"{row.index_name}: It waits for {row.waits_for}." for row in waiting.itertuples()
    )
    yield from _messages(status, "doubts")
    advised = status[status["advice"] != ""]
    yield from _messages(advised[:_MOST_ADVICE], "advice")
    if len(advised) > _MOST_ADVICE:
        yield Paragraph(f"Likewise for {len(advised) - _MOST_ADVICE} more; --format csv lists all.")


def _light(row: pd.Series) -> Marked:
    if not row.days:
        return Marked(cells.MISSING)
    return toned(row.traffic_light, f"{row.traffic_light} ({row.hits} in {row.days})")


def _state(row: pd.Series) -> Marked:
    if row.overdue:
        return Marked("overdue", Tone.BAD)
    if row.last_error:
        return Marked("failed", Tone.BAD)
    return Marked("doubtful", Tone.WARN) if row.doubts else Marked("ok")


def _decision(row: pd.Series) -> Marked:
    if row.decision != PENDING:
        return Marked(str(row.decision))
    if row.blocking:
        return Marked("blocks later closes", Tone.BAD)
    return Marked("doubtful, and used" if row.kind in SUMMARIES else PENDING)


def _messages(rows: pd.DataFrame, column: str) -> Iterator[Block]:
    return paragraph(
        f"{name}: {line}"
        for name, text in zip(rows["index_name"], rows[column], strict=True)
        for line in text.splitlines()
    )


def held_blocks(rows: pd.DataFrame) -> Iterator[Block]:
    if rows.empty:
        yield Paragraph("No close is held back or in doubt.")
        return
    columns = {
        "index": rows["index_name"],
        ">day": map(cells.day, rows["day"]),
        "decision": map(_decision, rows.itertuples()),
        "why": rows["message"],
    }
    note = "Decide with `riskvol accept NAME DAY [--split] [--ratio 3:2]` or `riskvol reject NAME DAY`."
    yield table_of("", columns, note)


def difference_blocks(differences: pd.DataFrame) -> Iterator[Block]:
    if differences.empty:
        yield Paragraph("Nothing to change.")
        return
    headers = ["index", "action", "key", "from", "to"]
    count = len(headers) if differences["key"].any() else 2
    yield table("", headers[:count], differences.iloc[:, :count].itertuples(index=False))
