"""Limits and their use."""

from collections.abc import Iterator

import pandas as pd

from riskvol.books.limits import NEAR, State, Unit
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Marked, Tone, paragraph, table_of

_TONES = {State.BREACHED: Tone.BAD, State.NEAR: Tone.WARN, State.UNKNOWN: Tone.WARN}


def limit_blocks(uses: pd.DataFrame, currency: str, title: str = "Limits") -> Iterator[Block]:
    """`uses` has the fields of `Use`."""
    if uses.empty:
        return
    rows = list(uses.itertuples())
    columns = {
        "limit": uses["rule"],
        ">used": [use_cell(row.used, row.state) for row in rows],
        ">now": [figure(row.measured, row.unit, currency) for row in rows],
        ">allowed": [figure(row.allowed, row.unit, currency) for row in rows],
    }
    note = f"A limit is near once {NEAR:.0%} of it is used. VaR in percent is of the net assets."
    yield table_of(title, columns, note)
    yield from paragraph(f"{row.rule} is unknown: {row.note}." for row in rows if row.note)


def use_cell(used: float, state: str) -> Marked:
    if state == State.UNKNOWN:
        return Marked(state, Tone.WARN)
    text = cells.number(used, ".0%")
    return Marked(f"{state} {text}", _TONES[State(state)]) if state in _TONES else Marked(text)


def figure(value: float, unit: str, currency: str) -> str:
    if unit == Unit.MONEY:
        return cells.money(value, currency)
    return cells.percent(value) if unit == Unit.SHARE else cells.number(value, ".0f")


def limit_failures(uses: pd.DataFrame) -> list[str]:
    """A limit that cannot be measured is not known to hold. `uses` has `index_name` too."""
    return [
        f"{row.index_name}: the limit of {row.rule} is {use_cell(row.used, row.state)}"
        f"{f' ({row.note})' if row.note else ''}."
        for row in uses.itertuples()
        if row.state in (State.BREACHED, State.UNKNOWN)
    ]
