"""How a source was read, for `riskvol inspect`."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from riskvol.data.calendars.periods import frequency
from riskvol.data.checks.findings import Action
from riskvol.data.prices import Inspection
from riskvol.errors import with_flags
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Marked, Paragraph, Tone, table, table_of

_EXAMPLES = 5
_EXAMPLE_WIDTH = 40
_HARMLESS_SHOWN = 10  # of each kind
_TONES = {
    Action.USED: Tone.NONE,
    Action.TRIMMED: Tone.BAD,
    Action.DROPPED: Tone.BAD,
    Action.BLOCKS: Tone.BAD,
}


def inspection_document(found: Inspection) -> dict[str, Any]:
    values = found.values
    quantity = "return" if found.reading.of_returns else "close"
    first = values.iloc[:1]
    last = values.iloc[-1:]
    return {
        "source": found.reading.source,
        **{key.replace(" ", "_"): with_flags(value) for key, value in found.reading.facts.items()},
        "frequency": frequency(values.index),
        "rows": len(values),
        "usable_ranges": _usable_ranges(found),
        "first_date": next(iter(first.index), None),
        "last_date": next(iter(last.index), None),
        f"first_{quantity}": next(iter(first), None),
        f"last_{quantity}": next(iter(last), None),
        "dropped": [
            {"row": each.row, "reason": str(each.reason), "text": each.text}
            for each in found.reading.dropped
        ],
        "findings": [
            {**each._asdict(), "kind": str(each.kind), "action": str(each.action)}
            for each in found.findings
        ],
    }


def _usable_ranges(found: Inspection) -> int:
    ranges = found.ranges()
    return 0 if ranges is None else int(ranges.notna().sum())


def remarks_table(found: Inspection) -> pd.DataFrame:
    rows: list[tuple[object, ...]] = [
        (each.row, None, str(each.reason), "dropped", each.text) for each in found.reading.dropped
    ]
    rows += [
        (None, each.day, str(each.kind), str(each.action), each.message) for each in found.findings
    ]
    return pd.DataFrame(rows, columns=["row", "day", "kind", "action", "detail"]).astype(
        {"row": "Int64"}
    )


def inspection_blocks(found: Inspection, wording: Callable[[str], str] = str) -> Iterator[Block]:
    """The command line gives `with_flags` as the `wording`."""
    values = found.values
    facts = {
        **{name: wording(fact) for name, fact in found.reading.facts.items()},
        "frequency": frequency(values.index),
        "rows kept": str(len(values)),
    }
    if found.reading.bars is not None:
        facts["usable ranges"] = f"{_usable_ranges(found)} of {len(values) - 1}"
    for end, row in ("first", values.iloc[:1]), ("last", values.iloc[-1:]):
        facts[end] = "".join(f"{value:.10g} on {cells.day(day)}" for day, value in row.items())
    yield table(found.reading.source, ["", "read as"], facts.items())

    remarks = remarks_table(found)
    dropped = remarks[remarks["row"].notna()]
    findings = remarks[remarks["row"].isna()]
    if len(dropped):
        yield dropped_block(dropped)
    if len(findings):
        yield _findings_block(findings)
    elif found.reading.of_returns:
        yield Paragraph("The price checks do not apply to returns.")
    else:
        yield Paragraph("The price checks found nothing.")


def dropped_block(dropped: pd.DataFrame) -> Block:
    lines = []
    for reason, rows in dropped.groupby("kind", sort=False):
        numbers = ", ".join(map(str, rows["row"][:_EXAMPLES]))
        if len(rows) > _EXAMPLES:
            numbers += ", ..."
        lines.append((reason, len(rows), numbers, rows["detail"].iloc[0][:_EXAMPLE_WIDTH]))
    return table("Rows dropped", ["reason", ">count", "rows", "first of them"], lines)


def _findings_block(findings: pd.DataFrame) -> Block:
    # Harmless findings can run to hundreds, so of those only the latest of each kind are shown.
    harmless = findings["action"] == Action.USED.value
    latest = findings.groupby("kind").cumcount(ascending=False) < _HARMLESS_SHOWN
    shown = findings[~harmless | latest]
    hidden = len(findings) - len(shown)
    columns = {
        "check": shown["kind"].str.replace("_", " "),
        "action": [Marked(each, _TONES[Action(each)]) for each in shown["action"]],
        "finding": shown["detail"],
    }
    return table_of("Price checks", columns, f"--format csv lists {hidden} more." if hidden else "")
