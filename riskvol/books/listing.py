"""Positions as a user gives them, before any price is known."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from riskvol.common.money import as_amount
from riskvol.data.positions.kinds import kind_of_name
from riskvol.data.positions.reading import read_statement
from riskvol.errors import Option, UsageError
from riskvol.options.inputs import Amounts, PositionLayout, PositionSettings, Source
from riskvol.options.keywords import pick

Positions: TypeAlias = "Amounts | pd.DataFrame | Source | Listing"
"""Amounts by asset, a positions file, or a table with the column `amount` and any labels."""

_OTHER_NAMES = ("ticker", "symbol", "isin", "cusip", "sedol", "wkn", "ric", "code", "name")


@dataclass(frozen=True)
class Listing:
    """Its settings may name assets that it lacks, so that they serve from day to day."""

    rows: pd.DataFrame  # as `read_positions` has them, but an asset may have several
    priced_as: dict[str, str]
    leave_out: list[str]
    remarks: list[str]

    @classmethod
    def of(cls, positions: Positions, settings: PositionSettings) -> "Listing":
        if isinstance(positions, Listing):
            return positions
        layout = pick(PositionLayout, settings)
        remarks = []
        if isinstance(positions, str | os.PathLike):
            found = read_statement(positions, layout)
            positions, remarks = found.rows, [found.summary, *found.remarks]
        elif layout:
            raise UsageError(Option(next(iter(layout))), " is for a positions file. Leave it out.")
        mapped = settings.get("priced_as") or {}
        if not isinstance(mapped, Mapping):
            raise UsageError('Give priced_as by asset, such as {"US0378331005": "AAPL"}.')
        left_out = settings.get("leave_out") or ()
        return cls(
            as_rows(positions),
            {str(asset): str(name) for asset, name in mapped.items()},
            [left_out] if isinstance(left_out, str) else list(map(str, left_out)),
            remarks,
        )

    @cached_property
    def kinds(self) -> pd.Series:
        """A table that does not say, such as a dict of amounts, is judged by its names."""
        rows = self.rows
        return texts(rows, "kind") if "kind" in rows else rows["asset"].map(kind_of_name)

    @property
    def other_names(self) -> list[pd.Series]:
        return [texts(self.rows, each) for each in self.rows.columns.intersection(_OTHER_NAMES)]

    @property
    def names(self) -> list[str]:
        """That its holdings' series may have."""
        return [*self.rows["asset"], *self.priced_as.values()]


def texts(rows: pd.DataFrame, column: str) -> pd.Series:
    """Empty where the cell or the column is missing."""
    if column not in rows:
        return pd.Series("", rows.index, dtype=object)
    return rows[column].fillna("").astype(str).astype(object)


def as_rows(positions: "Amounts | pd.DataFrame") -> pd.DataFrame:
    """With the columns `asset` and `amount`, which is NaN only beside a quantity."""
    if isinstance(positions, pd.DataFrame) and {"amount", "quantity"} & {*positions}:
        table = positions if "asset" in positions else positions.rename_axis("asset").reset_index()
    elif isinstance(positions, Mapping | pd.Series):
        table = pd.DataFrame(list(positions.items()), columns=["asset", "amount"])
    else:
        raise UsageError(
            'Give positions as {"spx": 5e6, "dax": -2e6}, as a file, or as a table with the '
            "columns asset and amount."
        )
    table = table.reset_index(drop=True)
    names = [str(name) for name in table["asset"]]
    given = table.reindex(columns=["amount", "quantity"])
    is_counted = given["amount"].isna() & given["quantity"].notna()
    amounts = [
        amount if counts or amount == 0 else as_amount(amount, f"The position in {name!r}")
        for name, amount, counts in zip(names, given["amount"], is_counted, strict=True)
    ]
    return table.assign(
        asset=names, amount=pd.array(amounts, "Float64").to_numpy(float, na_value=np.nan)
    )
