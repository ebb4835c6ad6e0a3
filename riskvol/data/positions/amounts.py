"""Each row's amount, checked against its quantity, price, notional value and weight."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskvol.common.arrays import Bools, Floats
from riskvol.common.money import MAX_AMOUNT
from riskvol.data.positions.columns import HUNDREDTH, Columns, is_near
from riskvol.data.positions.currencies import main_unit
from riskvol.data.positions.fields import Field
from riskvol.data.positions.headings import Holds
from riskvol.data.positions.identities import Identities
from riskvol.data.positions.kinds import Kind
from riskvol.data.positions.row_currencies import RowCurrencies
from riskvol.data.reader.cells.numbers import is_missing
from riskvol.data.reader.sheet import listed, offered, quoted
from riskvol.errors import DataError, Message, Option
from riskvol.options.inputs import PositionLayout

_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_MARGIN = 0.1  # of a notional; a market value below it is only a future's unsettled gain
_WEIGHT_ROUNDING = 0.06  # of a weight in percent, with one decimal


@dataclass(frozen=True)
class Amounts:
    """Arrays and lists have an entry per row."""

    lines: list[int]
    columns: Columns
    layout: PositionLayout

    @cached_property
    def currencies(self) -> RowCurrencies:
        return RowCurrencies(self.columns, len(self.lines))

    @cached_property
    def identities(self) -> Identities:
        return Identities(self.lines, self.columns, self._in_hundredths & ~self.currencies.is_pence)

    @property
    def quantities(self) -> Floats:
        return self._signed(self._of(self.columns.quantity))

    @property
    def multipliers(self) -> Floats:
        """They also turn a price in pence into pounds."""
        given = np.nan_to_num(self._of(self.columns.multiplier), nan=1.0)
        return given * self.currencies.price_units

    def remarks(self) -> Iterator[str]:
        amount, notional = self.columns.amount, self.columns.notional
        if notional and self._takes_notional.any():
            names = self.identities.named(self._takes_notional)
            yield f"{names}: taken for futures, whose amount is in {offered(notional.name)}."
        unsure = self.identities.are(Kind.FUTURE) & np.isnan(self._worth) & ~self._takes_notional
        if amount and amount.heading.holds is Holds.VALUE and not notional and unsure.any():
            yield f"{self.identities.named(unsure)}: check that a future's amount is its notional value."
        if self._disagrees.any():
            yield f"{self._disagreement()} The file's value is used."
        if len(set(self.currencies.codes) - {""}) > 1 and self.are_local is None:
            yield Message(
                "The amounts are taken to be in the book's currency. If each is in its row's, add ",
                Option("amounts_in", "own"),
                ".",
            )

    @property
    def checked(self) -> str:
        """What quantity × price confirms, in words."""
        known = np.isfinite(self._worth * self._written)
        return f"in {(known & ~self._disagrees).sum()} of {known.sum()} rows" if known.any() else ""

    @cached_property
    def values(self) -> Floats:
        """NaN where a quantity is still to be valued."""
        columns = self.columns
        found = np.where(self._takes_notional, self._of(columns.notional), self._written)
        self._require_numbers(found)
        # A future is settled to zero each day, and a broker may lack a price.
        is_held = (np.abs(self._of(columns.quantity)) > 0) & (self._of(columns.price) != 0)
        found[(found == 0) & is_held] = np.nan
        lacks_size = (
            np.isnan(found)
            & self.identities.are(Kind.FUTURE)
            & np.isnan(self._of(columns.multiplier))
        )
        if lacks_size.any():
            raise DataError(
                f"{self.identities.named(lacks_size)}: a future needs its notional value or its multiplier. "
                "Add a column for one."
            )
        known = np.isfinite(self._worth * self._written).sum()
        is_gain = (self._disagrees & self.identities.are(Kind.FUTURE)).any()
        if (is_gain or 2 * self._disagrees.sum() > known) and "amount_column" not in self.layout:
            raise DataError(
                f"{self._disagreement()} Say which holds, with ",
                Option("amount_column"),
                " or ",
                Option("quantity_column"),
                ".",
            )
        found = np.where(self._of(columns.quantity) < 0, -np.abs(found), found)
        return self._signed(found * [unit for _, unit in self._amount_units])

    @property
    def stated_in(self) -> list[str]:
        return [currency for currency, _ in self._amount_units]

    def _of(self, field: Field | None) -> Floats:
        return field.figures if field else np.full(len(self.lines), np.nan)

    @cached_property
    def _worth(self) -> Floats:
        return self.columns.worth

    @cached_property
    def _written(self) -> Floats:
        return self._of(self.columns.amount)

    @cached_property
    def _in_hundredths(self) -> Bools:
        return is_near(self._written, self._worth * HUNDREDTH) & ~self._is_as_priced

    @cached_property
    def _is_as_priced(self) -> Bools:
        return is_near(self._written, self._worth)

    @cached_property
    def _takes_notional(self) -> Bools:
        amount, notional = self.columns.amount, self.columns.notional
        if amount is None or notional is None:
            return np.zeros(len(self.lines), bool)
        exposures = np.nan_to_num(notional.figures)
        differs = (exposures != 0) & ~is_near(self._written, exposures)
        differs &= ~self.identities.are(Kind.OPTION, Kind.BOND, Kind.CASH)
        is_margin = np.abs(np.nan_to_num(self._written)) < _MARGIN * np.abs(exposures)
        is_future: Bools = self.identities.are(Kind.FUTURE) | (is_margin & ~self._is_as_priced)
        if (unclear := differs & ~is_future).any():
            raise DataError(
                f"The columns {listed([amount.name, notional.name])} differ for "
                f"{self.identities.named(unclear)}. Choose one with ",
                Option("amount_column"),
                ".",
            )
        return np.asarray(differs & is_future)

    @cached_property
    def _disagrees(self) -> Bools:
        """A foreign row may differ by a rate, which is the same for all rows of its currency."""
        fits = self._is_as_priced | self._in_hundredths | self._takes_notional
        known = np.abs(self._worth * self._written) > 0
        odd: Bools = known & ~fits & self.identities.are(Kind.PLAIN, Kind.FUTURE)
        amount = self.columns.amount
        says_base = amount is not None and bool(amount.heading.currency or amount.heading.is_base)
        cells = np.array(self.currencies.cells)
        for currency in set(cells[odd]):
            own = known & (cells == currency)
            if not currency:
                odd &= ~(own & says_base)
            elif says_base or len(set(cells) - {""}) > 1 or self.columns.amount_currency:
                rate = np.median(np.abs(self._written[own] / self._worth[own]))
                odd &= ~(own & is_near(self._written, self._worth * rate))
        return odd

    def _disagreement(self) -> str:
        row = int(self._disagrees.argmax())
        assert self.columns.amount is not None
        return (
            f"Quantity × price is not {offered(self.columns.amount.name)} for "
            f"{self.identities.named(self._disagrees)}: row {self.lines[row]} has {self._worth[row]:,.2f} "
            f"against {self._written[row]:,.2f}."
        )

    @cached_property
    def are_local(self) -> bool | None:
        """Whether each amount is in its row's currency; None if nothing says."""
        amount, currency = self.columns.amount, self.columns.currency
        if said := self.layout.get("amounts_in"):
            if said not in ("book", "own"):
                raise DataError(Option("amounts_in"), f" must be 'book' or 'own'; got {said!r}.")
            return said == "own"
        if amount is None or amount.heading.is_local or self.currencies.is_mixed:
            return amount is not None
        stated = amount.heading.currency or any(self.currencies.written)
        if stated or amount.heading.is_base or self.columns.amount_currency:
            return False
        known = np.isfinite(self._worth * self._written) & self.identities.are(
            Kind.PLAIN, Kind.FUTURE
        )
        if currency is None or not known.any():
            return None
        as_priced = (self._is_as_priced | self._in_hundredths)[known]
        if not (as_priced | self._disagrees[known]).all() or self._follows_weights():
            return False
        # Fund providers convert prices too, and then call the column "Market Currency".
        return None if currency.title.casefold().startswith(("market", "markt")) else True

    def _follows_weights(self) -> bool:
        """Amounts in several currencies are not in proportion to the weights."""
        weights = self._of(self.columns.first(Holds.WEIGHT))
        known = np.isfinite(weights * self._written) & self.identities.are(Kind.PLAIN)
        if len({self.currencies.codes[each] for each in np.flatnonzero(known)}) < 2:
            return False
        shares, amounts = np.abs(weights[known]), np.abs(self._written[known])
        expected = amounts * shares.sum() / (amounts.sum() or 1.0)
        return bool(np.allclose(shares, expected, 0.005, _WEIGHT_ROUNDING * shares.sum() / 100))

    @cached_property
    def _amount_units(self) -> list[tuple[str, float]]:
        """Each amount's currency, or "" for the book's, and its unit in that."""
        amount, stated = self.columns.amount, self.columns.amount_currency
        if amount is None or self.layout.get("amounts_in") == "book":
            return [("", 1.0)] * len(self.lines)
        if not self.are_local:
            cells = stated.texts if stated else self.currencies.written
            whole = main_unit(amount.heading.currency)[0]
            return [(whole, 1.0) if whole else main_unit(each) for each in cells]
        if not any(self.currencies.codes):
            raise DataError(
                f"The amounts in {offered(amount.name)} are in each row's own currency, but no "
                "column names it. Choose one with ",
                Option("currency_column"),
                ".",
            )
        # Beside a price in pence, a value is in pounds unless it is just quantity × price.
        is_scaled = self.columns.price is not None and self.columns.price.heading.scale != 1
        units = np.where(self._is_as_priced & (not is_scaled), self.currencies.price_units, 1.0)
        written = [main_unit(each)[0] for each in self.currencies.written]
        named = [cell or own for cell, own in zip(written, self.currencies.codes, strict=True)]
        return list(zip(named, units.tolist(), strict=True))

    def _require_numbers(self, amounts: Floats) -> None:
        columns = self.columns
        field = columns.amount or columns.quantity
        assert field is not None
        for each in columns.fields:
            is_named = each.heading.holds is Holds.CURRENCY and not each.heading.is_loose
            if is_named and (digits := [*map(str.isdigit, each.texts)]).count(True):
                raise DataError(
                    f"The currency in row {self.lines[digits.index(True)]} is a number. Put "
                    "amounts with commas in quotes."
                )
        if any("%" in each for each in field.texts):
            raise DataError("Its amounts are percentages. Give them in money, or use weights.")
        has_quantity = np.abs(self._of(columns.quantity)) <= MAX_AMOUNT
        for row in np.flatnonzero(~(np.abs(amounts) <= MAX_AMOUNT)):
            if not has_quantity[row] or (columns.amount and not is_missing(field.cells[row])):
                raise DataError(
                    f"The {'amount' if columns.amount else 'quantity'} in row {self.lines[row]} "
                    "must be a number such as 10m, -250k or 1250000.50; got "
                    f"{quoted(field.cells[row])}. Correct it, or remove the row."
                )

    def _signed(self, sizes: Floats) -> Floats:
        field = self.columns.side
        signed = sizes.copy()
        for row, side in enumerate(field.texts if field else ()):
            line, sign = self.lines[row], _SIDES.get(side.casefold())
            if side and sign is None:
                raise DataError(f"The side in row {line} is {quoted(side)}. Write long or short.")
            if sign == 1 and sizes[row] < 0:
                raise DataError(
                    f"Row {line} is long, but its amount is negative. Correct one of them."
                )
            if sign == -1:
                signed[row] = -abs(sizes[row])
        return signed
