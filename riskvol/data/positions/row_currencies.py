"""The currency that each row of a positions table is quoted in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskvol.common.arrays import Bools, Floats
from riskvol.data.positions.columns import HUNDREDTH, Columns
from riskvol.data.positions.currencies import currency_in, main_unit


@dataclass(frozen=True)
class RowCurrencies:
    """An entry per row, which is empty where the file names none."""

    columns: Columns
    count: int

    @cached_property
    def cells(self) -> list[str]:
        field = self.columns.currency
        return field.texts if field else self.written if self.is_mixed else self._none

    @property
    def _none(self) -> list[str]:
        return [""] * self.count

    @cached_property
    def written(self) -> list[str]:
        """Those in the amounts' own cells. Beside other currencies, $ and ¥ are the best known."""
        texts = self.columns.amount.texts if self.columns.amount else self._none
        found = list(map(currency_in, texts))
        signs = ["USD" if "$" in each else "JPY" if "¥" in each else "" for each in texts]
        guessed = [code or sign for code, sign in zip(found, signs, strict=True)]
        return guessed if len(set(guessed) - {""}) > 1 else found

    @property
    def is_mixed(self) -> bool:
        return len(set(self.written) - {""}) > 1

    @cached_property
    def codes(self) -> list[str]:
        return [main_unit(each)[0] for each in self.cells]

    @cached_property
    def is_pence(self) -> Bools:
        in_header = self.columns.price is not None and self.columns.price.heading.scale == HUNDREDTH
        return np.array([in_header or main_unit(e)[1] == HUNDREDTH for e in self.cells])

    @property
    def price_units(self) -> Floats:
        return np.where(self.is_pence, HUNDREDTH, 1.0)
