"""A book's currency, and the exchange rate that each of its rows needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.books.listing import texts
from riskvol.data.positions.currencies import is_currency, main_unit
from riskvol.data.reader.sheet import listed
from riskvol.errors import Advice, DataError, Option, unknown
from riskvol.portfolio.contents import Rate


def currencies(rows: pd.DataFrame, column: str) -> pd.Series:
    return texts(rows, column).map(lambda each: main_unit(each)[0])


@dataclass(frozen=True)
class Conversion:
    rows: pd.DataFrame
    named: str  # the book's currency, if the user gave it
    given: Mapping[str, str]  # rates, by asset or by currency
    last_close: Callable[[str], float]

    def __post_init__(self) -> None:
        known = {*self.rows["asset"], *self.own, *self.written}
        for name in self.given:
            # One list of rates may serve a book whose currencies come and go.
            if name not in known and not is_currency(name):
                raise unknown("asset for an exchange rate", name, self.rows["asset"].unique())

    @cached_property
    def own(self) -> pd.Series:
        """The currency of each row's prices."""
        return currencies(self.rows, "currency")

    @cached_property
    def written(self) -> pd.Series:
        """That of each row's amount, or "" for the book's."""
        return currencies(self.rows, "amount_currency")

    @cached_property
    def _by_currency(self) -> dict[str, str]:
        return {main_unit(name)[0]: rate for name, rate in self.given.items()}

    @cached_property
    def rates(self) -> pd.Series:
        """By row, or "". One for the asset comes first, then its currency's, then the file's."""
        assets = self.rows["asset"]
        by_asset = assets.map(self.given).astype(object).where(~assets.isin(self.own))
        rates = by_asset.fillna(self.own.map(self._by_currency)).fillna(texts(self.rows, "fx"))
        return rates.where(rates != "").groupby(assets).transform("first").fillna("")

    @cached_property
    def _amount_rates(self) -> pd.Series:
        return self.rates.where(self.written == self.own, self.written.map(self._by_currency))

    @cached_property
    def home(self) -> str:
        """Unless it is named, the first currency that has no rate."""
        unconverted = self.written[self._amount_rates.fillna("") == ""], self.own[self.rates == ""]
        return self.named or next(filter(None, pd.concat(unconverted)), "")

    def _is_home(self, names: pd.Series) -> pd.Series:
        return (names == "") | (names.str.casefold() == main_unit(self.home)[0].casefold())

    def of_prices(self, chosen: pd.Series) -> pd.Series:
        """What a unit of each chosen row's own currency is worth; NaN without a rate."""
        factors = self._factors(self.rates[chosen])
        return factors.mask(self._is_home(self.own) & (self.rates == ""), 1.0)

    def of_amounts(self) -> pd.Series:
        is_foreign = ~self._is_home(self.written)
        return self._factors(self._amount_rates[is_foreign]).where(is_foreign, 1.0)

    def _factors(self, rates: pd.Series) -> pd.Series:
        factors = {}
        for text in filter(None, rates.dropna().unique()):
            rate = Rate.parse(text)
            factors[text] = self.last_close(rate.name) ** (-1 if rate.inverted else 1)
        return (
            rates.map(lambda each: factors.get(each, np.nan)).reindex(self.rows.index).astype(float)
        )

    def require_rates(self, held: pd.Series) -> None:
        of_prices = held & ~self._is_home(self.own) & (self.rates == "")
        of_amounts = held & ~self._is_home(self.written) & (self._amount_rates.fillna("") == "")
        lacking = pd.concat([self.own[of_prices], self.written[of_amounts]]).unique()
        if len(lacking):
            raise DataError(
                f"The book is in {self.home}, and has no exchange rate for {', '.join(lacking)} "
                f"({listed(self.rows['asset'][of_prices | of_amounts], 5)}). Give each with ",
                Advice(f'fx={{"{lacking[0]}": RATE}}', f"--fx {lacking[0]}=RATE"),
                ", or name the book's currency with ",
                Option("currency"),
                ".",
            )
