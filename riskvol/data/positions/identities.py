"""What each row of a positions table holds: its name, and its kind of asset."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskvol.common.arrays import Bools
from riskvol.data.positions.columns import Columns
from riskvol.data.positions.fields import Field
from riskvol.data.positions.headings import Holds
from riskvol.data.positions.kinds import Kind, kind_of_class, kind_of_name
from riskvol.data.reader.sheet import listed
from riskvol.errors import DataError


@dataclass(frozen=True)
class Identities:
    """An entry per row."""

    lines: list[int]
    columns: Columns
    priced_in_percent: Bools

    @cached_property
    def names(self) -> list[str]:
        by_row = zip(*(each.texts for each in self.columns.names), strict=True)
        found = [next(filter(None, own), "") for own in by_row]
        if "" in found:
            line = self.lines[found.index("")]
            raise DataError(f"Row {line} names no asset. Name it, or remove the row.")
        return found

    @property
    def assets(self) -> list[str]:
        """An option or a bond that is listed under its issuer's ticker must not get those prices."""
        return [
            f"{name} ({kind})"
            if kind in (Kind.OPTION, Kind.BOND) and kind is not kind_of_name(name)
            else name
            for name, kind in zip(self.names, self.kinds, strict=True)
        ]

    @cached_property
    def kinds(self) -> list[Kind]:
        return [self._kind(row) for row in range(len(self.lines))]

    def _kind(self, row: int) -> Kind:
        columns = self.columns
        by_name = [kind_of_name(each.texts[row]) for each in columns.names]
        by_class = {kind_of_class(each.texts[row]) for each in self._classes}
        terms = {each.heading.holds for each in self._terms if each.texts[row].strip("0.,%")}
        if Kind.OPTION in (*by_name, *by_class) or Holds.STRIKE in terms:
            return Kind.OPTION
        # A fund of bonds has the same class, but no coupon and no price in percent.
        if (
            Kind.BOND in by_name
            or Holds.COUPON in terms
            or (Kind.BOND in by_class and self.priced_in_percent[row])
        ):
            return Kind.BOND
        # "Cash" is also a ticker, and a type of account; cash has no price but 1 or a rate.
        price = columns.price.numbers[row] if columns.price else np.nan
        has_price = np.isfinite(price) and price != 1
        says = [each for each in self._classes if kind_of_class(each.texts[row]) is Kind.CASH]
        is_account = all(each.title.casefold() == "type" for each in says)
        is_named = kind_of_name(self.names[row]) is Kind.CASH
        if (says and (not is_account or is_named)) or (is_named and not has_price):
            return Kind.CASH
        if says and columns.price and not has_price:
            return Kind.CASH
        return Kind.FUTURE if Kind.FUTURE in by_class else Kind.PLAIN

    @cached_property
    def _classes(self) -> list[Field]:
        return [each for each in self.columns.fields if each.heading.holds is Holds.CLASS]

    @cached_property
    def _terms(self) -> list[Field]:
        kinds = Holds.STRIKE, Holds.COUPON
        return [each for each in self.columns.fields if each.heading.holds in kinds]

    def are(self, *kinds: Kind) -> Bools:
        return np.array([each in kinds for each in self.kinds])

    def named(self, rows: Bools) -> str:
        return listed(self.names[each] for each in np.flatnonzero(rows))
