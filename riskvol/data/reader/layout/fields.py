"""A column with its header, and how the user may call it."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from riskvol.common.arrays import Ints
from riskvol.data.reader.arrow import factorized
from riskvol.data.reader.sheet import Column, give_one_of, quoted
from riskvol.errors import DataError

Kind = Literal["date", "number", "text", "empty"]

_TICKER = re.compile(r"[A-Z]{1,5}")
_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "t": "time"}
_ABBREVIATED = re.compile(r"(?P<prefix>.*[._ ])?(?P<letter>[ohlcvt])", re.IGNORECASE)
_MOST_LETTERED_COLUMNS = 20  # O, H, L and C are tickers too, and a table of all stocks has them


@dataclass(frozen=True, eq=False)
class Header:
    """What the header rows say of one column."""

    label: str = ""  # from the main row
    groups: tuple[str, ...] = ()  # from other rows that tell columns apart: a ticker, say
    code: str = ""  # the group that is the vendor's code for this column alone
    unit: str = ""
    aliases: tuple[str, ...] = ()  # anything else that the user may call it


@dataclass(frozen=True, eq=False, kw_only=True)
class Field(Header):
    """A column below its header."""

    position: int
    cells: Column = field(repr=False)
    kind: Kind
    abbreviation: str = ""  # the header as written, if `label` spells it out

    @cached_property
    def factorized(self) -> tuple[Ints, Column]:
        """A code for each cell, and the distinct cells."""
        return factorized(self.cells)

    @property
    def distinct(self) -> int:
        return len(self.factorized[1])

    @property
    def title(self) -> str:
        groups = self.groups if self.kind == "number" else ()
        words = " ".join([*groups, self.abbreviation or self.label])
        return words.strip() or f"{self.position + 1}"

    @property
    def names(self) -> tuple[str, ...]:
        return (self.title, self.label, *self.groups)

    @property
    def is_permno(self) -> bool:
        """CRSP's number for a security."""
        return self.label.casefold() == "permno"

    def answers_to(self, name: str) -> bool:
        return _among(name, self.names)

    def has_alias(self, name: str) -> bool:
        return _among(name, self.aliases)


def _among(name: str, names: Iterable[str]) -> bool:
    wanted = " ".join(name.split()).casefold()
    return any(wanted == each.casefold() for each in names)


def spelled_out(fields: list[Field]) -> list[Field]:
    """With the labels open, high, low and close for o, h, l and c, if all four are there."""
    if len(fields) > _MOST_LETTERED_COLUMNS:
        return fields
    matches = {each: match for each in fields if (match := _ABBREVIATED.fullmatch(each.label))}
    if not {match["letter"].lower() for match in matches.values()} >= set("ohlc"):
        return fields

    def spelled(column: Field) -> Field:
        match = matches[column]
        label = (match["prefix"] or "") + _LETTERS[match["letter"].lower()]
        return replace(column, label=label, abbreviation=column.label)

    return [spelled(each) if each in matches else each for each in fields]


def is_ticker(name: str) -> bool:
    return bool(_TICKER.fullmatch(name))


def completions(prefix: str, names: Iterable[str]) -> list[str]:
    """The names that begin so. A number is a position, and AA is another company than AAPL."""
    start = " ".join(prefix.removesuffix("...").split()).casefold()
    if not start or start.isdecimal():
        return []
    found = (name for name in names if name.casefold().startswith(start) and not is_ticker(name))
    return list(dict.fromkeys(found))


def unique_titles(fields: list[Field]) -> list[str]:
    """A name that chooses each column: its title, or its position where titles repeat."""
    titles = [each.title for each in fields]
    repeated = {title for title, count in Counter(titles).items() if count > 1}
    return [str(each.position + 1) if each.title in repeated else each.title for each in fields]


def find_field(fields: list[Field], name: str, option: str) -> Field:
    """The one column that the user means by giving `name` for the option."""
    found = (
        [each for each in fields if each.title == name]
        or [each for each in fields if each.answers_to(name)]
        or [each for each in fields if str(each.position + 1) == name]
        or [each for each in fields if each.has_alias(name)]
        or [each for each in fields if completions(name, each.names)]
    )
    if len(found) != 1:
        problem = "Several columns are" if found else "No column is"
        raise DataError(
            f"{problem} called {quoted(name)}. ", give_one_of(option, unique_titles(fields))
        )
    return found[0]
