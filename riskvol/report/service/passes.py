"""Passes and status in the terminal."""

from collections.abc import Iterator

import pandas as pd

from riskvol.data.checks.findings import PENDING, SUMMARIES
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Paragraph, coloured, table

_MOST_ADVICE = 3


def pass_blocks(results: pd.DataFrame) -> Iterator[Block]:
    yield table(
        "",
        ["index", "outcome", ">last close", ">new closes", ">new forecasts"],
        (
            (
                row.index_name,
                coloured(row.outcome),
                cells.day(row.last_close),
                row.new_closes,
                row.new_forecasts,
            )
            for row in results.itertuples()
        ),
    )
    yield from _messages(results[results["failure"] == ""], "message")


def status_blocks(status: pd.DataFrame) -> Iterator[Block]:
    yield table(
        "",
        ["index", "state", ">last close", ">last forecast", ">next run (UTC)", "250-day light"],
        (
            (
                row.index_name,
                coloured(_state(row)),
                cells.day(row.last_close),
                cells.day(row.last_forecast),
                f"{row.next_run:%Y-%m-%d %H:%M}",
                coloured(
                    f"{row.traffic_light} ({row.hits} in {row.days})" if row.days else cells.MISSING
                ),
            )
            for row in status.itertuples()
        ),
        "last forecast is the close that it was made from.",
    )
    yield from _messages(status, "last_error")
    yield from _messages(status, "doubts")
    advised = status[status["advice"] != ""]
    yield from _messages(advised[:_MOST_ADVICE], "advice")
    if len(advised) > _MOST_ADVICE:
        yield Paragraph(f"Likewise for {len(advised) - _MOST_ADVICE} more; --format csv lists all.")


def _state(row: pd.Series) -> str:
    if row.overdue:
        return "overdue"
    if row.last_error:
        return "failed"
    return "doubtful" if row.doubts else "ok"


def _decision(row: pd.Series) -> str:
    if row.decision != PENDING:
        return str(row.decision)
    if row.blocking:
        return "blocks later closes"
    return "doubtful, and used" if row.kind in SUMMARIES else PENDING


def _messages(rows: pd.DataFrame, column: str) -> Iterator[Block]:
    lines = [
        f"{name}: {line}"
        for name, text in zip(rows["index_name"], rows[column], strict=True)
        for line in text.splitlines()
    ]
    if lines:
        yield Paragraph("\n".join(lines))


def held_blocks(rows: pd.DataFrame) -> Iterator[Block]:
    if rows.empty:
        yield Paragraph("No close is held back or in doubt.")
        return
    yield table(
        "",
        ["index", ">day", "decision", "why"],
        (
            (
                row.index_name,
                cells.day(row.day),
                coloured(_decision(row)),
                row.message,
            )
            for row in rows.itertuples()
        ),
        "Decide with `riskvol accept NAME DAY [--split] [--ratio 3:2]` or `riskvol reject NAME DAY`.",
    )


def difference_blocks(differences: pd.DataFrame) -> Iterator[Block]:
    if differences.empty:
        yield Paragraph("Nothing to change.")
        return
    headers = ["index", "action", "key", "from", "to"]
    count = len(headers) if differences["key"].any() else 2
    yield table("", headers[:count], differences.iloc[:, :count].itertuples(index=False))
