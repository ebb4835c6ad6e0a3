"""From a table's chosen columns to a row for each holding, checked against its other figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Floats
from riskvol.common.money import MAX_AMOUNT
from riskvol.data.positions.columns import HUNDREDTH, Columns, is_near
from riskvol.data.positions.currencies import currency_in, main_unit
from riskvol.data.positions.fields import Field
from riskvol.data.positions.headings import Holds
from riskvol.data.positions.kinds import Kind, kind_of_class, kind_of_name
from riskvol.data.reader.cells.numbers import is_missing
from riskvol.data.reader.sheet import listed, offered, quoted
from riskvol.errors import DataError, Message, Option
from riskvol.options.inputs import PositionLayout

OWN_COLUMNS = (
    *("asset", "amount", "currency", "fx", "liquidity"),
    *("amount_currency", "quantity", "price", "multiplier", "kind"),
)
_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_MARGIN = 0.1  # of a notional; a market value below it is only a future's unsettled gain
_WEIGHT_ROUNDING = 0.06  # of a weight in percent, with one decimal


@dataclass(frozen=True)
class Figures:
    """Arrays and lists have an entry per row."""

    lines: list[int]
    columns: Columns
    layout: PositionLayout

    def table(self) -> pd.DataFrame:
        """A column that the file gives no reason for is absent."""
        columns = self.columns
        self._require_one_day()
        found: dict[str, object] = {"asset": self.assets, "amount": self.amounts}
        if any(self.currencies):
            found["currency"] = self.currencies
        fx = columns.first(Holds.FX)
        if fx and not fx.is_numeric:  # a number is one day's rate, and risk needs a series
            found["fx"] = fx.texts
        if liquidity := columns.first(Holds.LIQUIDITY):
            found["liquidity"] = liquidity.texts
        if any(self.amount_currencies):
            found["amount_currency"] = self.amount_currencies
        can_check = columns.quantity and any(self.currencies) and self._is_local is None
        if np.isnan(self.amounts).any() or can_check:
            found["quantity"] = self._signed(self._of(columns.quantity))
            found["price"] = columns.price.numbers if columns.price else np.nan
            multipliers = np.nan_to_num(self._of(columns.multiplier), nan=1.0)
            found["multiplier"] = multipliers * self._price_units
        if any(self.kinds):
            found["kind"] = [each.value for each in self.kinds]
        return pd.DataFrame(found | dict(self._labels()), self.lines)

    def remarks(self) -> Iterator[str]:
        amount, notional = self.columns.amount, self.columns.notional
        if notional and self._takes_notional.any():
            names = self._named(self._takes_notional)
            yield f"{names}: taken for futures, whose amount is in {offered(notional.name)}."
        unsure = self._is(Kind.FUTURE) & np.isnan(self._worth) & ~self._takes_notional
        if amount and amount.heading.holds is Holds.VALUE and not notional and unsure.any():
            yield f"{self._named(unsure)}: check that a future's amount is its notional value."
        if self._disagrees.any():
            yield f"{self._disagreement()} The file's value is used."
        if len(set(self.currencies) - {""}) > 1 and self._is_local is None:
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
            or (Kind.BOND in by_class and self._in_hundredths[row] and not self._is_pence[row])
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

    def _is(self, *kinds: Kind) -> Bools:
        return np.array([each in kinds for each in self.kinds])

    def _named(self, rows: Bools) -> str:
        return listed(self.names[each] for each in np.flatnonzero(rows))

    def _of(self, field: Field | None) -> Floats:
        return field.figures if field else np.full(len(self.lines), np.nan)

    @cached_property
    def _currency_cells(self) -> list[str]:
        field = self.columns.currency
        return field.texts if field else self._written_currencies if self._is_mixed else self._none

    @property
    def _none(self) -> list[str]:
        return [""] * len(self.lines)

    @cached_property
    def _written_currencies(self) -> list[str]:
        """Those in the amounts' own cells. Beside other currencies, $ and ¥ are the best known."""
        texts = self.columns.amount.texts if self.columns.amount else self._none
        found = list(map(currency_in, texts))
        signs = ["USD" if "$" in each else "JPY" if "¥" in each else "" for each in texts]
        guessed = [code or sign for code, sign in zip(found, signs, strict=True)]
        return guessed if len(set(guessed) - {""}) > 1 else found

    @property
    def _is_mixed(self) -> bool:
        return len(set(self._written_currencies) - {""}) > 1

    @cached_property
    def currencies(self) -> list[str]:
        return [main_unit(each)[0] for each in self._currency_cells]

    @cached_property
    def _is_pence(self) -> Bools:
        in_header = self.columns.price is not None and self.columns.price.heading.scale == HUNDREDTH
        return np.array([in_header or main_unit(e)[1] == HUNDREDTH for e in self._currency_cells])

    @property
    def _price_units(self) -> Floats:
        return np.where(self._is_pence, HUNDREDTH, 1.0)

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
        differs &= ~self._is(Kind.OPTION, Kind.BOND, Kind.CASH)
        is_margin = np.abs(np.nan_to_num(self._written)) < _MARGIN * np.abs(exposures)
        is_future: Bools = self._is(Kind.FUTURE) | (is_margin & ~self._is_as_priced)
        if (unclear := differs & ~is_future).any():
            raise DataError(
                f"The columns {listed([amount.name, notional.name])} differ for "
                f"{self._named(unclear)}. Choose one with ",
                Option("amount_column"),
                ".",
            )
        return np.asarray(differs & is_future)

    @cached_property
    def _disagrees(self) -> Bools:
        """A foreign row may differ by a rate, which is the same for all rows of its currency."""
        fits = self._is_as_priced | self._in_hundredths | self._takes_notional
        known = np.abs(self._worth * self._written) > 0
        odd: Bools = known & ~fits & self._is(Kind.PLAIN, Kind.FUTURE)
        amount = self.columns.amount
        says_base = amount is not None and bool(amount.heading.currency or amount.heading.is_base)
        cells = np.array(self._currency_cells)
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
            f"{self._named(self._disagrees)}: row {self.lines[row]} has {self._worth[row]:,.2f} "
            f"against {self._written[row]:,.2f}."
        )

    @cached_property
    def _is_local(self) -> bool | None:
        """Whether each amount is in its row's currency; None if nothing says."""
        amount, currency = self.columns.amount, self.columns.currency
        if said := self.layout.get("amounts_in"):
            if said not in ("book", "own"):
                raise DataError(Option("amounts_in"), f" must be 'book' or 'own'; got {said!r}.")
            return said == "own"
        if amount is None or amount.heading.is_local or self._is_mixed:
            return amount is not None
        stated = amount.heading.currency or any(self._written_currencies)
        if stated or amount.heading.is_base or self.columns.amount_currency:
            return False
        known = np.isfinite(self._worth * self._written) & self._is(Kind.PLAIN, Kind.FUTURE)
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
        known = np.isfinite(weights * self._written) & self._is(Kind.PLAIN)
        if len({self.currencies[each] for each in np.flatnonzero(known)}) < 2:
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
        if not self._is_local:
            cells = stated.texts if stated else self._written_currencies
            whole = main_unit(amount.heading.currency)[0]
            return [(whole, 1.0) if whole else main_unit(each) for each in cells]
        if not any(self.currencies):
            raise DataError(
                f"The amounts in {offered(amount.name)} are in each row's own currency, but no "
                "column names it. Choose one with ",
                Option("currency_column"),
                ".",
            )
        # Beside a price in pence, a value is in pounds unless it is just quantity × price.
        is_scaled = self.columns.price is not None and self.columns.price.heading.scale != 1
        units = np.where(self._is_as_priced & (not is_scaled), self._price_units, 1.0)
        written = [main_unit(each)[0] for each in self._written_currencies]
        named = [cell or own for cell, own in zip(written, self.currencies, strict=True)]
        return list(zip(named, units.tolist(), strict=True))

    @property
    def amount_currencies(self) -> list[str]:
        return [currency for currency, _ in self._amount_units]

    @cached_property
    def amounts(self) -> Floats:
        """NaN where a quantity is still to be valued."""
        columns = self.columns
        found = np.where(self._takes_notional, self._of(columns.notional), self._written)
        self._require_numbers(found)
        # A future is settled to zero each day, and a broker may lack a price.
        is_held = (np.abs(self._of(columns.quantity)) > 0) & (self._of(columns.price) != 0)
        found[(found == 0) & is_held] = np.nan
        lacks_size = (
            np.isnan(found) & self._is(Kind.FUTURE) & np.isnan(self._of(columns.multiplier))
        )
        if lacks_size.any():
            raise DataError(
                f"{self._named(lacks_size)}: a future needs its notional value or its multiplier. "
                "Add a column for one."
            )
        known = np.isfinite(self._worth * self._written).sum()
        is_gain = (self._disagrees & self._is(Kind.FUTURE)).any()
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

    def _require_one_day(self) -> None:
        """Or else several days' holdings, or purchases and sales, would be added up."""
        day, side = self.columns.first(Holds.DATE), self.columns.side
        if day and len(set(zip(self.names, day.texts, strict=True))) > len(set(self.names)):
            raise DataError(
                f"It lists an asset on several days, in {offered(day.name)}. Keep one day's "
                "holdings. If the rows are lots, rename that column to Acquired."
            )
        for field in self.columns.fields:
            is_trades = field.heading.holds in (Holds.TRADE, Holds.CLASS) and field is not side
            if is_trades and {"buy", "sell"} & {each.casefold() for each in field.texts}:
                raise DataError(
                    f"It lists trades, in {offered(field.name)}. Export the positions instead."
                )

    def _labels(self) -> Iterator[tuple[str, list[str]]]:
        """The other columns of text, under their headers in lower case."""
        columns = self.columns
        used = [columns.names[0], columns.amount, columns.currency, columns.amount_currency]
        used += [columns.side, columns.first(Holds.FX), columns.first(Holds.LIQUIDITY)]
        for field in columns.fields:
            name = field.title.lower()
            is_text = (
                not field.is_numeric or field in columns.names or "account" in name.split()[:1]
            )
            if name and is_text and any(field.texts) and field not in used:
                yield f"{name} label" if name in OWN_COLUMNS else name, field.texts
