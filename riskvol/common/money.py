"""Amounts of money: as people write them, and as log returns turn into them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.errors import Option, UsageError

Figure = TypeVar("Figure", float, Floats)

LONG = 1
SHORT = -1
MAX_AMOUNT = 1e18
MAX_CURRENCY_LENGTH = 12
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "mm": 1e6, "mn": 1e6, "b": 1e9, "bn": 1e9}
_AMOUNT = re.compile(
    r"(?P<number>[+-]?(?:\d{1,3}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[+-]?\d+)?)(?P<multiple>[a-z]*)"
)
_IGNORED = re.compile(r"[\s_$€£¥]")


@dataclass(frozen=True)
class Position:
    """A negative amount is a short position. The currency is only a label."""

    amount: float
    currency: str = ""

    @classmethod
    def of(cls, amount: float | str | None, currency: str | None = None) -> "Position | None":
        """From what a user gave, which may be nothing."""
        if amount is not None:
            return cls(as_amount(amount), check_currency(currency))
        if currency:
            raise UsageError(
                Option("currency"), " labels an amount. Give ", Option("position"), " too."
            )
        return None

    @classmethod
    def given(cls, options: Mapping[str, Any]) -> "Position | None":
        return cls.of(options.get("position"), options.get("currency"))

    @property
    def side(self) -> int:
        return LONG if self.amount > 0 else SHORT

    def loss(self, log_loss: Figure) -> Figure:
        """The money lost on an adverse log return of this size: a fall if long, and a rise if short."""
        lost: Figure = -self.amount * np.expm1(-self.side * log_loss)
        return lost


def side_of(position: Position | None) -> int:
    return LONG if position is None else position.side


def as_amount(given: object, what: str = "A position") -> float:
    """A number, or text such as 10m, -2.5k, 1bn or 1,250,000."""
    if isinstance(given, Real) and not isinstance(given, bool):
        amount = float(given)
    else:
        amount = parse_amount(given) if isinstance(given, str) else math.nan
    if not abs(amount) <= MAX_AMOUNT:
        raise UsageError(
            f"{what} must be a number such as 10m, -250k or 1250000.50; got {str(given)[:40]!r}."
        )
    if amount == 0:
        raise UsageError(f"{what} is zero, so it has no risk. Give an amount, negative if short.")
    return amount


def parse_amount(text: str) -> float:
    """NaN if it is no amount."""
    cleaned = _IGNORED.sub("", text).replace("−", "-").lower()
    if cleaned.startswith("(") and cleaned.endswith(")"):
        cleaned = f"-{cleaned[1:-1]}"
    found = _AMOUNT.fullmatch(cleaned)
    if found is None or found["multiple"] not in _MULTIPLES:
        return math.nan
    try:
        return float(found["number"].replace(",", "")) * _MULTIPLES[found["multiple"]]
    except ValueError:
        return math.nan


def check_currency(currency: str | None) -> str:
    label = "" if currency is None else str(currency).strip()
    if len(label) > MAX_CURRENCY_LENGTH or not label.isprintable():
        raise UsageError(
            f"A currency is a label such as EUR, of up to {MAX_CURRENCY_LENGTH} characters."
        )
    return label


def money_text(amount: float, currency: str = "") -> str:
    """To the unit, or to the cent for small amounts."""
    places = 2 if 0.005 <= abs(amount) < 100 else 0
    return f"{round(amount, places) + 0.0:,.{places}f} {currency}".strip()
