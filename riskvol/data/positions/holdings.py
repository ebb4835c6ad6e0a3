"""From a table's chosen columns to a row for each holding."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskvol.data.positions.amounts import Amounts
from riskvol.data.positions.columns import Columns
from riskvol.data.positions.headings import Holds
from riskvol.data.positions.identities import Identities
from riskvol.data.reader.sheet import offered
from riskvol.errors import DataError

OWN_COLUMNS = (
    *("asset", "amount", "currency", "fx", "liquidity"),
    *("amount_currency", "quantity", "price", "multiplier", "kind"),
)


def holdings_table(amounts: Amounts) -> pd.DataFrame:
    """A column that the file gives no reason for is absent."""
    columns, identities, currencies = amounts.columns, amounts.identities, amounts.currencies.codes
    _require_one_day(columns, identities)
    found: dict[str, object] = {"asset": identities.assets, "amount": amounts.values}
    if any(currencies):
        found["currency"] = currencies
    fx = columns.first(Holds.FX)
    if fx and not fx.is_numeric:  # a number is one day's rate, and risk needs a series
        found["fx"] = fx.texts
    if liquidity := columns.first(Holds.LIQUIDITY):
        found["liquidity"] = liquidity.texts
    if any(amounts.stated_in):
        found["amount_currency"] = amounts.stated_in
    can_check = columns.quantity and any(currencies) and amounts.are_local is None
    if np.isnan(amounts.values).any() or can_check:
        found["quantity"] = amounts.quantities
        found["price"] = columns.price.numbers if columns.price else np.nan
        found["multiplier"] = amounts.multipliers
    if any(identities.kinds):
        found["kind"] = [each.value for each in identities.kinds]
    return pd.DataFrame(found | dict(_labels(columns)), amounts.lines)


def _require_one_day(columns: Columns, identities: Identities) -> None:
    """Or else several days' holdings, or purchases and sales, would be added up."""
    day, side = columns.first(Holds.DATE), columns.side
    if day and len(set(zip(identities.names, day.texts, strict=True))) > len(set(identities.names)):
        raise DataError(
            f"It lists an asset on several days, in {offered(day.name)}. Keep one day's "
            "holdings. If the rows are lots, rename that column to Acquired."
        )
    for field in columns.fields:
        is_trades = field.heading.holds in (Holds.TRADE, Holds.CLASS) and field is not side
        if is_trades and {"buy", "sell"} & {each.casefold() for each in field.texts}:
            raise DataError(
                f"It lists trades, in {offered(field.name)}. Export the positions instead."
            )


def _labels(columns: Columns) -> Iterator[tuple[str, list[str]]]:
    """The other columns of text, under their headers in lower case."""
    used = [columns.names[0], columns.amount, columns.currency, columns.amount_currency]
    used += [columns.side, columns.first(Holds.FX), columns.first(Holds.LIQUIDITY)]
    for field in columns.fields:
        name = field.title.lower()
        is_text = not field.is_numeric or field in columns.names or "account" in name.split()[:1]
        if name and is_text and any(field.texts) and field not in used:
            yield f"{name} label" if name in OWN_COLUMNS else name, field.texts
