"""How a workbook shows a column, judged by its name and by the size of its numbers."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

_SHARES = re.compile(
    r"(next_|standalone_|marginal_|liquidity_)?(sigma|var|es)(_low|_high|_of_nav|_before)?"
    r"|realized|(worst_)?gain|(\w+_)?share|weight|\w+_volatility|\w+_return|move|change"
)
_MONEY = re.compile(r"(\w+_)?(amount|pnl)(_before)?|position|change")
_LARGEST_SHARE = 0.5  # a typical figure above it is money or percent already, as a desk's VaR is
_ALWAYS_SHARES = ("share", "risk_share", "weight", "used", "limit_used")
_TWO_PLACES = re.compile(r"expected|sharpe|(\w+_)?(ratio|multiplier)")
_FOUR_PLACES = "0.0000"


class Shown(NamedTuple):
    pattern: str  # Excel's
    width: int  # in characters

    def pattern_for(self, value: object) -> str:
        """A column of estimates holds sizes that four places would show as nothing."""
        is_tiny = isinstance(value, float) and 0 < abs(value) < 0.001
        return "0.000E+00" if is_tiny and self.pattern == _FOUR_PLACES else self.pattern


def number_format(name: str, values: pd.Series) -> Shown:
    known = values.dropna()
    if known.empty:
        return Shown("General", 0)
    if pd.api.types.is_bool_dtype(known) or not pd.api.types.is_numeric_dtype(known):
        return _of_others(known)
    sizes = np.abs(known.to_numpy(float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    typical, largest = (np.median(sizes), sizes.max()) if len(sizes) else (0, 0)
    digits = len(f"-{largest:,.0f}")
    if name == "level":
        return Shown("0.0#%", 7)
    if name in _ALWAYS_SHARES or (_SHARES.fullmatch(name) and typical < _LARGEST_SHARE):
        return Shown("0.00%", digits + 6)
    if name.endswith("pvalue"):
        return Shown("0.000", 6)
    if _TWO_PLACES.fullmatch(name):
        return Shown("0.00", digits + 3)
    if (sizes == sizes.round()).all() or typical >= (100 if _MONEY.fullmatch(name) else 10_000):
        return Shown("#,##0", digits)
    if typical >= 10 or _MONEY.fullmatch(name):
        return Shown("#,##0.00", digits + 3)
    return Shown(_FOUR_PLACES, max(digits + 5, 10))


def _of_others(known: pd.Series) -> Shown:
    first = known.iloc[0]
    if isinstance(first, dt.date) and not getattr(first, "tzinfo", None):
        return Shown("yyyy-mm-dd", 11)
    return Shown("General", int(known.astype(str).str.len().max()) + 1)
