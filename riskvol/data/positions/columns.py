"""Which column is the asset, which the amount, and what the others can confirm of it."""

import re
from dataclasses import dataclass

import numpy as np

from riskvol.common.arrays import Bools, Floats
from riskvol.data.positions.currencies import currency_in, is_currency
from riskvol.data.positions.fields import Field
from riskvol.data.positions.headings import Holds
from riskvol.data.reader.sheet import give_one_of, listed, offered, quoted
from riskvol.errors import DataError, Option
from riskvol.options.inputs import PositionLayout

TOLERANCE = 0.02  # prices are rounded, and may be a little older than the values
HUNDREDTH = 0.01  # of a price in pence, or in percent of a bond's face value
_WRITTEN_AS_MONEY = re.compile(r"[$€£¥₹₩]|\d ?(?:k|m|mm|mn|bn?)\)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    fields: list[Field]
    names: list[Field]  # the asset's, and then those that stand in where it is empty
    amount: Field | None
    notional: Field | None  # beside an amount
    quantity: Field | None
    price: Field | None
    multiplier: Field | None
    currency: Field | None  # of the asset's prices
    amount_currency: Field | None  # where the file has both

    def first(self, holds: Holds) -> Field | None:
        return next(iter(_holding(self.fields, holds)), None)

    @property
    def side(self) -> Field | None:
        """Long and short stand under many headers, such as Position or Type."""
        saying = (each for each in self.fields if _says_side(each) and each not in self.names[:1])
        return self.first(Holds.SIDE) or next(saying, None)

    @property
    def worth(self) -> Floats:
        return _worth(len(self.names[0].cells), self.quantity, self.price, self.multiplier)


def is_near(found: Floats, expected: Floats) -> Bools:
    """Whatever their signs. Values may be rounded to the unit."""
    near: Bools = np.abs(np.abs(found) - np.abs(expected)) <= TOLERANCE * np.abs(expected) + 0.5
    return near


def choose_columns(fields: list[Field], layout: PositionLayout) -> Columns:
    asset, amount, quantity, currency = (
        _named(fields, option, layout.get(option))
        for option in ("asset_column", "amount_column", "quantity_column", "currency_column")
    )
    free = [each for each in fields if each not in (asset, amount, quantity, currency)]
    numeric = [each for each in free if each.is_numeric]
    price = next(iter(_holding(numeric, Holds.PRICE)), None)
    multiplier = next(iter(_holding(numeric, Holds.MULTIPLIER)), None)
    values = _holding(numeric, Holds.VALUE, Holds.SIZE, Holds.NOTIONAL)
    notional = None
    if quantity is None:
        quantity = _quantity(numeric, [amount] if amount else values, price, multiplier)
    if amount is None and "quantity_column" not in layout:
        values = [each for each in values if each is not quantity]
        worth = _worth(len(fields[0].cells), quantity, price, multiplier)
        amount, notional = _amount(values, quantity, price, worth)
    if amount is None and quantity is None:
        amount = _unreadable_amount(free)
    rest = [each for each in free if each not in (amount, quantity)]
    names = _names(rest, asset)
    currencies = [currency] if currency else _currencies([e for e in rest if e not in names])
    own, of_amounts = [*currencies, None, None][:2]
    return Columns(fields, names, amount, notional, quantity, price, multiplier, own, of_amounts)


def _says_side(field: Field) -> bool:
    words = {each.casefold() for each in field.texts if each}
    return bool(words) and words <= {"long", "short"}


def _holding(fields: list[Field], *kinds: Holds) -> list[Field]:
    found = [each for each in fields if each.heading.holds in kinds]
    return sorted(found, key=lambda each: each.heading.order)


def _named(fields: list[Field], option: str, given: object) -> Field | None:
    if given is None:
        return None
    name = " ".join(str(given).casefold().split())
    found = [each for each in fields if each.title.casefold() == name]
    found = found or [each for each in fields if str(each.place + 1) == name]
    if len(found) > 1:
        places = " or ".join(str(each.place + 1) for each in found)
        raise DataError(
            f"Several columns are called {quoted(name)}. Give ", Option(option), f" {places}."
        )
    if not found:
        names = (each.name for each in fields)
        raise DataError(f"No column is called {quoted(str(given))}. ", give_one_of(option, names))
    return found[0]


def _worth(rows: int, quantity: Field | None, price: Field | None, times: Field | None) -> Floats:
    """Quantity × price × multiplier, or NaN."""
    if quantity is None or price is None:
        return np.full(rows, np.nan)
    multiplier = np.nan_to_num(times.numbers, nan=1.0) if times else 1.0
    return quantity.figures * price.figures * multiplier


def _is_confirmed(value: Field, worth: Floats) -> bool:
    """In most rows that can tell."""
    known = np.isfinite(worth * value.figures) & (worth != 0)
    agrees = is_near(value.figures, worth) | is_near(value.figures, worth * HUNDREDTH)
    return bool(2 * agrees[known].sum() >= known.sum() > 0)


def _quantity(
    numeric: list[Field], values: list[Field], price: Field | None, multiplier: Field | None
) -> Field | None:
    """A column such as "Amount" counts shares if that, times the price, gives another column."""
    counts = _holding(numeric, Holds.QUANTITY)
    sizes = [each for each in _holding(numeric, Holds.SIZE) if not _shows_money(each)]
    for count in *counts, *sizes:
        worth = _worth(len(count.cells), count, price, multiplier)
        if any(_is_confirmed(each, worth) for each in values if each is not count):
            return count
    if counts:
        return counts[0]
    # Beside a market value, a position is a count. An amount could be either.
    has_value = any(e.heading.holds is Holds.VALUE and not e.heading.is_loose for e in values)
    counted = (each for each in sizes if has_value and (price or each.heading.rank > 0))
    return next(counted, None)


def _shows_money(field: Field) -> bool:
    says = field.heading.currency or field.heading.scale != 1 or "$" in field.title
    return bool(says) or any(_WRITTEN_AS_MONEY.search(e) or currency_in(e) for e in field.texts)


def _amount(
    values: list[Field], quantity: Field | None, price: Field | None, worth: Floats
) -> tuple[Field | None, Field | None]:
    """The amount, and a notional column beside it. Each test narrows the choice, if any pass it."""
    notionals = [e for e in _holding(values, Holds.NOTIONAL) if not e.heading.is_loose]
    for test in (
        lambda each: not each.heading.is_loose or _is_confirmed(each, worth),
        lambda each: each not in notionals,
        lambda each: not each.heading.is_local,
        lambda each: each.heading.is_base or each.heading.currency,
        lambda each: _is_confirmed(each, worth),
    ):
        values = list(filter(test, values)) or values
    if not values:
        return None, None
    amount = values[0]
    rivals = [e for e in values[1:] if not np.allclose(e.figures, amount.figures, equal_nan=True)]
    if rivals:
        raise DataError(
            f"The columns {listed(each.name for each in [amount, *rivals])} could each be the "
            "amount held, and they differ. Choose one with ",
            Option("amount_column"),
            ".",
        )
    may_count = amount.heading.holds is Holds.SIZE and price and not _shows_money(amount)
    if may_count and quantity is None:
        raise DataError(
            f"The column {offered(amount.name)} could be money or a count of shares. Name it with ",
            Option("amount_column"),
            " or ",
            Option("quantity_column"),
            ".",
        )
    if amount.heading.is_loose and quantity and not _is_confirmed(amount, worth):
        raise DataError(
            f"Nothing shows that {offered(amount.name)} is what the holdings are worth. Name it with ",
            Option("amount_column"),
            ", or value the quantities with ",
            Option("quantity_column", offered(quantity.name)),
            ".",
        )
    alike = (e for e in notionals if e.heading.is_local == amount.heading.is_local)
    return amount, next((each for each in alike if each is not amount), None)


def _unreadable_amount(fields: list[Field]) -> Field:
    """It is mostly text, and the first such cell will be named."""
    if found := _holding(fields, Holds.VALUE, Holds.NOTIONAL, Holds.SIZE, Holds.QUANTITY):
        return found[0]
    names = (each.name for each in fields)
    raise DataError("No column holds amounts or quantities. ", give_one_of("amount_column", names))


def _names(fields: list[Field], chosen: Field | None) -> list[Field]:
    named = [each for each in _holding(fields, Holds.ASSET) if any(each.texts)]
    plain = [each for each in named if not each.heading.is_loose]
    # "Account Name" and "Sector Code" name no asset.
    loose = [e for e in named if e not in plain and not re.search("(?i)account|sector", e.title)]
    held = [
        each for each in _holding(fields, Holds.SIZE) if not (each.is_numeric or _says_side(each))
    ]
    first = [each for each in fields[:1] if each.place == 0]
    found = [*filter(None, [chosen]), *plain, *held, *loose] or first
    if not found:
        names = (each.name for each in fields)
        raise DataError("No column names the assets. ", give_one_of("asset_column", names))
    return found


def _currencies(fields: list[Field]) -> list[Field]:
    """That of the prices comes first. Some brokers put the codes under another column's header."""
    filled = [each for each in fields if any(each.texts)]
    named = [each for each in _holding(filled, Holds.CURRENCY) if not each.is_numeric]
    named = [each for each in named if not each.heading.is_loose] or named[:1]
    coded = [each for each in filled if all(map(is_currency, filter(None, each.texts)))]
    found = sorted(named, key=lambda each: (each.heading.is_base, not each.heading.is_local))
    return found or coded[:1]
