"""How a workbook shows a column, judged by its name and by the size of its numbers."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

_SHARES = re.compile(
    r"(next_|standalone_|marginal_|liquidity_)?(sigma|var|es)(_low|_high|_of_nav)?"
    r"|realized|(worst_)?gain|(\w+_)?share|weight|\w+_volatility|mean_return|used"
)
_MONEY = re.compile(r"(\w+_)?(amount|pnl)|position")
_LARGEST_SHARE = 0.5  # a typical figure above it is money or percent already, as a desk's VaR is
_ALWAYS_SHARES = ("share", "risk_share", "weight", "used")


class Shown(NamedTuple):
    pattern: str  # Excel's
    width: int  # in characters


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
    if (sizes == sizes.round()).all() or typical >= (100 if _MONEY.fullmatch(name) else 10_000):
        return Shown("#,##0", digits)
    if typical >= 10 or _MONEY.fullmatch(name):
        return Shown("#,##0.00", digits + 3)
    if np.quantile(sizes, 0.1) < 0.0005:  # four places would show these as nothing
        return Shown("0.000E+00", 10)
    return Shown("0.0000", digits + 5)


def _of_others(known: pd.Series) -> Shown:
    first = known.iloc[0]
    if isinstance(first, dt.date) and not getattr(first, "tzinfo", None):
        return Shown("yyyy-mm-dd", 11)
    return Shown("General", int(known.astype(str).str.len().max()) + 1)
