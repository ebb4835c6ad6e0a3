"""Joins the blends of a batch whose windows had to be fitted in separate groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from riskvol.common.arrays import Floats, Ints
from riskvol.models.model import Blend, MemberForecasts

_Scalar = TypeVar("_Scalar", bound=np.generic)
_Record = TypeVar("_Record", Blend, MemberForecasts)


def interleave(blends: Sequence[Blend], groups: Sequence[Ints]) -> Blend:
    """Row i of blends[n] becomes row groups[n][i]. The blends have members of the same names.

    A row that is in several groups is taken from the last.
    """
    if len(blends) == 1:
        return blends[0]
    count = 1 + max(rows.max() for rows in groups)
    part_of = np.empty(count, np.int64)
    row_in_part = np.empty(count, np.int64)
    for number, rows in enumerate(groups):
        part_of[rows] = number
        row_in_part[rows] = np.arange(len(rows))
    picked = np.cumsum([0, *map(len, groups)])[part_of] + row_in_part

    def joined(parts: Sequence[NDArray[_Scalar]]) -> NDArray[_Scalar]:
        """Rows of days are aligned on their last column."""
        if parts[0].ndim == 2:
            width = max(part.shape[1] for part in parts)
            parts = [
                np.pad(part, ((0, 0), (width - part.shape[1], 0)), constant_values=np.nan)
                for part in parts
            ]
        in_order: NDArray[_Scalar] = np.concatenate(parts)[picked]
        return in_order

    def by_name(tables: Sequence[dict[str, Floats]]) -> dict[str, Floats]:
        """NaN where a group lacks a parameter."""
        names = dict.fromkeys(name for part in np.unique(part_of) for name in tables[part])
        pairs = list(zip(tables, groups, strict=True))
        return {
            name: joined([table.get(name, np.full(len(rows), np.nan)) for table, rows in pairs])
            for name in names
        }

    def joined_fields(first: _Record, records: Sequence[_Record]) -> _Record:
        """Every array and table of parameters is joined. The rest is that of `first`."""
        fields: dict[str, Any] = {}
        for name, value in vars(first).items():
            if isinstance(value, np.ndarray):
                fields[name] = joined([getattr(each, name) for each in records])
            elif isinstance(value, dict):
                fields[name] = by_name([getattr(each, name) for each in records])
        return replace(first, **fields)

    def member(parts: Sequence[MemberForecasts]) -> MemberForecasts:
        counts = [np.full(len(each.loglik), each.free_parameters) for each in parts]
        return replace(joined_fields(parts[0], parts), free_parameters=joined(counts))

    first: Blend = blends[part_of[0]]  # the details are those of the first window
    return replace(
        joined_fields(first, blends),
        members=[member(each) for each in zip(*(blend.members for blend in blends), strict=True)],
        paths=lambda row, shocks: blends[part_of.item(row)].paths(row_in_part.item(row), shocks),
    )
