"""A row of the board, and its cells. The terminal and the web show the same ones."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum

from riskvol.books.limits import State
from riskvol.evaluation.zones import Zone
from riskvol.models.model import Status
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Marked, Paragraph, Tone, table_of
from riskvol.report.results.limits import use_cell
from riskvol.report.tones import toned

_BARS = "▁▂▃▄▅▆▇█"
_BARS_SHOWN = 8


class Mark(StrEnum):
    OVERDUE = "overdue"
    HELD = "held"
    FAILED = "failed"
    DOUBTFUL = "doubtful"
    UNTRACKED = "untracked"

    @property
    def tone(self) -> Tone:
        return {Mark.DOUBTFUL: Tone.WARN, Mark.UNTRACKED: Tone.NONE}.get(self, Tone.BAD)


# The worst first: a figure that is missing, then one that is wrong, then one that is in doubt.
_WORRIES = (
    Mark.OVERDUE,
    Mark.HELD,
    Mark.FAILED,
    State.BREACHED,
    Status.FALLBACK,
    Zone.RED,
    "breach",
    State.NEAR,
    State.UNKNOWN,
    Mark.DOUBTFUL,
    Zone.AMBER,
    Status.DEGRADED,
)


@dataclass(frozen=True)
class BoardRow:
    """An index's first model, for one day at its highest level. Figures that it lacks are NaN."""

    index_name: str
    model: str
    as_of: dt.date | None
    target_date: dt.date | None
    level: float
    var: float
    es: float
    position: float
    currency: str
    var_amount: float
    es_amount: float
    change: float  # of VaR since the forecast before
    last_return: float  # on which that one was judged
    breached: bool
    traffic_light: Zone  # the worst of its models'
    hits: int
    days: int
    status: str
    marks: tuple[Mark, ...]
    failure: str
    doubts: str
    is_book: bool = False
    change_amount: float = math.nan  # of VaR in money
    limit_used: float = math.nan  # of the limit that is in the worst state
    limit_state: str = ""  # empty if it has none

    @property
    def worries(self) -> tuple[bool, ...]:
        present = {*self.marks, self.status, self.traffic_light, "breach" if self.breached else ""}
        present.add(self.limit_state)
        return tuple(each in present for each in _WORRIES)

    @property
    def concern(self) -> tuple[bool, tuple[bool, ...], float]:
        """To sort by: books first, then by worries, and then the VaR that has grown most."""
        growth = self.change / self.var if self.var else math.nan
        return self.is_book, self.worries, -math.inf if math.isnan(growth) else growth

    @property
    def in_money(self) -> bool:
        return not math.isnan(self.var_amount)

    @property
    def is_stale(self) -> bool:
        return Mark.OVERDUE in self.marks or Mark.UNTRACKED in self.marks

    def date_cell(self) -> Marked:
        return Marked(cells.day(self.target_date), Tone.BAD if self.is_stale else Tone.NONE)

    def change_cell(self) -> str:
        """In percentage points."""
        return cells.number(100 * self.change, "+.2f")

    def change_amount_cell(self) -> str:
        text = cells.money(self.change_amount)
        return f"+{text}" if self.change_amount > 0 else text

    def limit_cell(self) -> Marked:
        return use_cell(self.limit_used, self.limit_state) if self.limit_state else Marked("")

    def last_day_cell(self) -> Marked:
        move = cells.number(self.last_return, "+.2%")
        return Marked(f"breach {move}", Tone.BAD) if self.breached else Marked(move)

    def light_cell(self) -> Marked:
        if not self.days:
            return Marked(cells.MISSING)
        return toned(self.traffic_light, f"{self.traffic_light} {self.hits}/{self.days}")

    def status_cell(self) -> Marked:
        words = [
            f"failed ({self.failure})" if each is Mark.FAILED else each.value for each in self.marks
        ]
        if self.status != Status.OK:
            words.append(self.status or "no forecast yet")
        text = ", ".join(words) or "ok"
        return Marked(text, self.marks[0].tone) if self.marks else toned(self.status, text)


def board_blocks(rows: list[BoardRow], history: Mapping[str, list[float]]) -> Iterator[Block]:
    if not rows:
        yield Paragraph("Nothing is tracked. Add an index with `riskvol track` or `riskvol apply`.")
        return
    one_level = len({row.level for row in rows}) == 1
    columns: dict[str, list[object]] = {
        "index": [row.index_name + "\nshort" * (row.position < 0) for row in rows],
        ">for": [_with_position(row) for row in rows],
        ">level": [cells.level(row.level) for row in rows],
        ">VaR": [_with_amount(row.var, row.var_amount, row.currency) for row in rows],
        ">ES": [_with_amount(row.es, row.es_amount, "") for row in rows],
        ">change": [_change(row) for row in rows],
        ">limit": [_in_lines(row.limit_cell()) for row in rows],
        ">trend": [_bars(history.get(row.index_name, [])) for row in rows],
        ">last day": [row.last_day_cell() for row in rows],
        "light": [row.light_cell() for row in rows],
        "status": [row.status_cell() for row in rows],
    }
    if one_level:
        del columns[">level"]
    if not any(row.limit_state for row in rows):
        del columns[">limit"]
    yield table_of(
        f"One-day {cells.level(rows[0].level)} VaR and ES" if one_level else "One-day VaR and ES",
        columns,
        "Books first, and then the most worrying. A position is under its date. The change is since the "
        "forecast before, and the trend is of three months. The light counts the worst model's breaches. "
        "`riskvol status` explains a status, and `riskvol explain NAME` a change.",
    )


def _with_position(row: BoardRow) -> Marked:
    day = row.date_cell()
    return Marked(f"{day}\n{cells.money(row.position)}", day.tone) if row.in_money else day


def _in_lines(cell: Marked) -> Marked:
    return Marked(cell.text.replace(" ", "\n"), cell.tone)


def _change(row: BoardRow) -> str:
    return f"{row.change_cell()}\n{row.change_amount_cell()}" if row.in_money else row.change_cell()


def _with_amount(share: float, amount: float, currency: str) -> str:
    if math.isnan(amount):
        return cells.percent(share)
    return f"{cells.percent(share)}\n{cells.money(amount, currency)}"


def _bars(values: list[float]) -> str:
    if not values:
        return ""
    step = max(1, len(values) // _BARS_SHOWN)
    shown = values[::-step][:_BARS_SHOWN][::-1]
    lowest = min(shown)
    span = (max(shown) - lowest) or 1.0
    return "".join(_BARS[round((each - lowest) / span * (len(_BARS) - 1))] for each in shown)
