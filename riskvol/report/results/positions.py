"""How a positions file was read, for `riskvol inspect`."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from riskvol.common.money import money_text
from riskvol.data.positions.reading import Statement
from riskvol.errors import with_flags
from riskvol.report.render.blocks import Block, paragraph, table, table_of
from riskvol.report.results.inspection import dropped_block

_MOST_SHOWN = 20


def statement_table(found: Statement) -> pd.DataFrame:
    return found.rows.rename(columns={"line": "line label"}).rename_axis("line").reset_index()


def statement_document(found: Statement) -> dict[str, Any]:
    return {
        "source": found.source,
        **{name.replace(" ", "_"): fact for name, fact in found.facts.items()},
        "columns": found.columns,
        "positions": statement_table(found),
        "dropped": [
            {"row": each.line, "reason": each.reason, "text": each.text} for each in found.left_out
        ],
        "remarks": list(map(with_flags, found.remarks)),
    }


def statement_blocks(found: Statement) -> Iterator[Block]:
    rows = found.rows
    facts = {
        **found.facts,
        **{f"{purpose} column": title for purpose, title in found.columns.items()},
        "holdings": f"{rows['asset'].nunique():,} in {len(rows):,} rows",
    }
    yield table(f"{found.source}: positions", ["", "read as"], facts.items())
    shown = rows[:_MOST_SHOWN]
    units = shown.get("amount_currency", [""] * len(shown))
    columns = {">row": shown.index, "asset": shown["asset"]}
    columns[">amount"] = list(map(_amount, shown["amount"], units))
    if "quantity" in shown:
        columns[">quantity"] = ["" if pd.isna(e) else f"{e:,.10g}" for e in shown["quantity"]]
    columns |= {name: shown[name] for name in ("currency", "kind") if name in shown}
    hidden = len(rows) - len(shown)
    yield table_of("Holdings", columns, f"--format csv lists {hidden:,} more." if hidden else "")
    if found.left_out:
        yield dropped_block(pd.DataFrame(found.left_out, columns=["row", "kind", "detail"]))
    yield from paragraph(map(with_flags, found.remarks))


def _amount(amount: float, currency: str) -> str:
    return "at the last close" if pd.isna(amount) else money_text(amount, currency)
