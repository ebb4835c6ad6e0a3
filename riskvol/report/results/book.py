"""A book's forecast: its risk, its largest parts, and what its history lacks."""

from collections.abc import Iterator, Sequence

import pandas as pd

from riskvol.books.results import BookForecast
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, Columns, Paragraph, paragraph, table_of
from riskvol.report.results.forecast import calendar_lines, doubt_lines, in_words, stale_blocks
from riskvol.report.tones import toned
from riskvol.stress.api import Stress

MOST_ROWS = 10
_PARTS_NOTE = "The parts sum to the whole, and a hedge's is negative."
_MARGINAL_NOTE = "Marginal is the VaR that one more unit of money in it adds."


def book_blocks(found: BookForecast, subject: str, labels: Sequence[str] = ()) -> Iterator[Block]:
    rows = found.forecasts
    yield from stale_blocks(rows)
    yield Paragraph(in_words(rows, "the book"))
    yield _figures(found, subject)
    yield from paragraph([*calendar_lines(rows), *doubt_lines(rows)])
    yield parts_block(found.contributions, "asset")
    for label in labels:
        yield parts_block(found.parts_by(label), label)
    yield parts_chart(found.contributions)
    yield from coverage_blocks(found.coverage)


def _figures(found: BookForecast, subject: str) -> Block:
    rows = found.forecasts
    first = rows.iloc[0]
    columns: Columns = {
        "model": rows["model"],
        ">level": cells.targets(rows),
        ">up to": map(cells.day, rows["target_date"]),
        ">VaR": map(cells.money, rows["var_amount"]),
        ">ES": map(cells.money, rows["es_amount"]),
        ">VaR of gross": map(cells.percent, rows["var"]),
    }
    if "var_of_nav" in rows:
        columns[">of net assets"] = map(cells.percent, rows["var_of_nav"])
    if rows["realized"].notna().any():
        columns[">P&L"] = map(cells.money, rows["realized"] * rows["position"])
    columns["status"] = map(toned, rows["status"])
    held = _headline(found.contributions)
    gross, net = (
        cells.money(each, first["currency"]) for each in (first["position"], held["amount"].sum())
    )
    note = f"{held['asset'].nunique():,} holding(s), {gross} gross and {net} net."
    return table_of(
        f"Book: {subject}, from the close of {cells.day(first['as_of'])}", columns, note
    )


def _headline(parts: pd.DataFrame) -> pd.DataFrame:
    """The first model's, at its shortest horizon and highest level; the largest first."""
    own = parts[parts["model"] == parts["model"].iloc[0]]
    own = own[(own["horizon"] == own["horizon"].min()) & (own["level"] == own["level"].max())]
    return own.sort_values("var_amount", key=abs, ascending=False, kind="stable")


def parts_block(parts: pd.DataFrame, label: str, most: int = MOST_ROWS, heading: str = "") -> Block:
    heading = heading or label
    rows = _headline(parts)
    shown = rows[:most]
    columns: Columns = {
        heading: shown[label].fillna("").replace("", "(none)"),
        ">amount": map(cells.money, shown["amount"]),
        ">VaR": map(cells.money, shown["var_amount"]),
        ">share": cells.numbers(shown["share"], ".1%"),
        ">ES": map(cells.money, shown["es_amount"]),
    }
    notes = [_PARTS_NOTE]
    if rows["currency_var_amount"].any():
        columns[">VaR from currency"] = map(cells.money, shown["currency_var_amount"])
    if "marginal_var" in rows:
        columns[">marginal"] = map(cells.percent, shown["marginal_var"])
        notes.append(_MARGINAL_NOTE)
    if len(rest := rows[most:]):
        notes.append(
            f"The other {len(rest):,} make {cells.money(rest['var_amount'].sum())} of VaR."
        )
    return table_of(
        f"Parts by {heading}, at {cells.target(rows.iloc[0])}", columns, " ".join(notes)
    )


def parts_chart(parts: pd.DataFrame) -> Chart:
    shown = _headline(parts)[: 2 * MOST_ROWS]
    return charts.named_bars("The largest parts of VaR", shown.set_index("asset")["var_amount"], "")


def stress_summary(found: Stress) -> Block:
    """`riskvol stress` has the rest."""
    replayed = found.scenarios.dropna(subset="pnl")
    year = f"{cells.day(found.start)} to {cells.day(found.end)}"
    at = f"{cells.level(found.level)} {found.horizon}d"
    columns: Columns = {
        "": [f"stressed VaR, {at}: {year}", *replayed["scenario"]],
        ">P&L": map(cells.money, [-found.var_amount, *replayed["pnl"]]),
        ">worst on the way": ["", *map(cells.money, replayed["worst_pnl"])],
        "status": map(
            toned, [found.status, *("degraded" if note else "ok" for note in replayed["note"])]
        ),
    }
    doubts = [found.reason] if found.reason else found.remarks
    return table_of("Stress", columns, " ".join(f"{each[0].upper()}{each[1:]}." for each in doubts))


def coverage_blocks(coverage: pd.DataFrame, most: int = MOST_ROWS) -> Iterator[Block]:
    rows = coverage[(coverage["days_filled"] > 0) | coverage["stale"]]
    if rows.empty:
        return
    shown = rows.nlargest(most, "risk_share")
    columns: Columns = {
        "asset": shown["asset"],
        ">first close": map(_close, shown["first_close"]),
        ">last close": map(_close, shown["last_close"]),
        ">days filled": shown["days_filled"],
        "from": shown["filled_from"],
        ">share of risk": cells.numbers(shown["risk_share"], ".1%"),
        "": ["stale" if each else "" for each in shown["stale"]],
    }
    note = f"The largest {most} of {len(rows):,} are shown." if len(rows) > most else ""
    yield table_of("Filled or stale in the window", columns, note)


def _close(day: object) -> str:
    return "none" if pd.isna(day) else cells.day(day)
