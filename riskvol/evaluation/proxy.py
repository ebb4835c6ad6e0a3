"""A realized variance, to judge σ by in place of the squared return."""

import pandas as pd

from riskvol.data.returns import as_numbers, describe_label
from riskvol.errors import DataError
from riskvol.options.inputs import SeriesLike

# Open-to-close variance can be a third of the close-to-close one. A wrong unit is off by far more.
_PLAUSIBLE_RATIO = (0.15, 4.0)


def check_proxy(proxy: SeriesLike, returns: pd.Series) -> pd.Series:
    """Aligned with `returns`, NaN on the days that it lacks."""
    given = as_numbers(proxy, "proxy values")
    if not isinstance(proxy, pd.Series) and len(given) == len(returns):
        given.index = returns.index
    aligned = given.reindex(returns.index)
    if aligned.isna().all():
        raise DataError(
            "The proxy shares no day with the returns. Give a realized variance by date."
        )
    if (aligned < 0).any():
        raise DataError(
            f"The proxy is negative at {describe_label(aligned.idxmin())}, so it is no variance."
        )
    ratio = aligned.mean() / (returns[aligned.notna()] ** 2).mean()
    if not _PLAUSIBLE_RATIO[0] < ratio < _PLAUSIBLE_RATIO[1]:
        raise DataError(
            f"The proxy averages {ratio:.3g} times the squared returns. It must be a variance per "
            "period of decimal returns: not a volatility, not annualised and not in percent."
        )
    return aligned
