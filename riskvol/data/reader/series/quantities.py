"""What a column's numbers are: prices, returns in some unit, levels that cross zero, or money."""

import re

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.data.reader import vocabulary
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.series.choice import Choice, is_permno
from riskvol.data.reader.series.extraction import Extract
from riskvol.data.returns import LONGEST_WINNING_RUN, is_level, persistence
from riskvol.errors import Advice, DataError, Message, Option

# Standard deviations. Few assets exceed these as decimals, while a short bond fund reaches them in
# percent, so a larger figure leaves the unit in doubt.
_MOST_DECIMAL_WEEKDAYS = 0.04
_MOST_DECIMAL_EVERY_DAY = 0.05  # only crypto trades at weekends
_MOST_DECIMAL_UNDATED = 0.06  # they may be monthly
_MOST_DECIMAL_SLOWER = 0.1  # weekly or monthly
_SURELY_PERCENT = 0.3  # no asset swings so much as a decimal
_CLIP = 1e6  # keeps a misprint from overflowing the variance
_LONGEST_DAILY_STEP = 4  # days; a median step above it is weekly or slower
_EVERY_DAY_SHARE = 0.25  # of rows at weekends; a Sunday-to-Thursday market has 0.2

# Median sizes in percent, beyond which the figures are no returns.
_LARGEST_DAILY_PERCENT = 15
_LARGEST_PERCENT = 60  # for slower data, or where the user names the unit

_MOST_NEGATIVE_PRICES = 0.1  # a larger share is no run of misprints
_SURELY_LEVELS = 0.9  # an autocorrelation that even smoothed returns do not reach
_NEARBY_STEPS = 10  # either side of a change of sign
_ORDINARY_STEP = 5  # times their mean; a misprint jumps further
_SMOOTH_SIZES = 0.2  # prices change by less than this share of their size; returns by about all

_DIVISORS = {"decimal": 1, "percent": 100, "basis points": 10_000}
_MONEY_HEADER = re.compile(
    r"\bp ?[&/n]? ?l\b|\b(?:pnl|profit|gains?|loss|losses|amount|guv)\b|[$€£¥]", re.IGNORECASE
)
_CRSP_PRICES = {"prc", "altprc", "dlyprc", "mthprc"}

ADVICE_FOR_RETURNS = Advice(
    in_python='Use read_returns, or give input="returns" to inspect or track.',
    flag="Add --input returns.",
)
_ADVICE_FOR_PRICES = Advice(in_python='Give input="prices".', flag="Drop --input returns.")


def has_crsp_midpoints(choice: Choice, values: Floats) -> bool:
    """On a day without a trade, CRSP gives the midpoint of bid and ask with a minus sign."""
    if not (values < 0).any():
        return False
    named = vocabulary.names(choice.values.label, _CRSP_PRICES)
    has_permno = any(map(is_permno, choice.table.fields))
    is_price = vocabulary.meaning(choice.values.label).role >= vocabulary.Role.PRICE
    return (named or (has_permno and is_price)) and not _drifts_through_zero(values)


def require_prices(found: Extract, heading: str) -> None:
    """A few negative values are left to the price checks, unless the series really goes there."""
    values = found.values.to_numpy()
    negative = values < 0
    if not negative.any():
        return
    many = negative.mean() > _MOST_NEGATIVE_PRICES
    if many and not negative.all() and _only_signs_jump(values):
        raise DataError(
            f"{negative.mean():.0%} of the values are negative, but without their signs they move "
            "like prices. If the sign is a flag, as for CRSP's bid/ask midpoints, remove it or "
            "call the column PRC."
        )
    if is_level(values) and (many or _drifts_through_zero(values)):
        raise _levels_error(values)
    if not many:
        return
    if _are_amounts(found, heading, unit=None):
        raise _amounts_error(values)
    raise DataError(
        f"{negative.mean():.0%} of the values are negative, so they look like returns, not prices. ",
        ADVICE_FOR_RETURNS,
    )


def decimal_log_returns(
    found: Extract, heading: str, options: ReadOptions
) -> tuple[pd.Series, str]:
    """The returns, and how they were read."""
    values = found.values.to_numpy()
    if len(values) >= LONGEST_WINNING_RUN:
        if (values > 0).all():
            raise DataError(
                "Every value is positive, so they look like prices, not returns. ",
                _ADVICE_FOR_PRICES,
            )
        # A bill's returns are as smooth as its yield, but hardly go below zero.
        if (values < 0).any() and options.unit is None and persistence(values) > _SURELY_LEVELS:
            raise _levels_error(values)
    if _are_amounts(found, heading, options.unit):
        raise _amounts_error(values)

    unit = options.unit or _evident_unit(found, heading)
    decimal = found.values / _DIVISORS[unit]
    stated = options.return_type or _stated_type(heading)
    if stated is None:
        simple = Option("return_type", "simple")
        return decimal, Message(f"{unit}, log (assumed; ", simple, " changes that)")
    if stated == "log":
        return decimal, f"{unit}, log"
    if (decimal <= -1).any():
        both = Message(Option("unit"), " and ", Option("return_type"))
        raise DataError(f"A simple return of {decimal.min():.0%} is impossible. Check ", both, ".")
    return np.log1p(decimal), f"{unit}, simple"


def _stated_type(heading: str) -> str | None:
    if vocabulary.names(heading, {"simple", "change"}):
        return "simple"
    return "log" if vocabulary.names(heading, {"log"}) else None


def _says_percent(heading: str) -> bool:
    return "%" in heading or vocabulary.names(heading, {"pct", "percent"})


def _says_basis_points(heading: str) -> bool:
    return vocabulary.names(heading, {"bp", "bps"})


def _evident_unit(found: Extract, heading: str) -> str:
    if _says_basis_points(heading):
        return "basis points"
    values = found.values.to_numpy()
    spread = _spread(values)
    says_percent = _says_percent(heading)
    if found.percent_signs or spread > (_MOST_DECIMAL_SLOWER if says_percent else _SURELY_PERCENT):
        return "percent"
    # A % heading alone settles nothing, as spreadsheets keep decimals under it.
    small = spread < _most_decimal_spread(found.values.index)
    if small and not says_percent and not _in_hundredths(values):
        return "decimal"
    raise DataError(
        f"Returns with a standard deviation of {spread:.2g} could be in percent or decimal. ",
        Message("Add ", Option("unit", "percent"), " or ", Option("unit", "decimal"), "."),
    )


def _spread(values: Floats) -> float:
    return float(np.std(values.clip(-_CLIP, _CLIP)))


def _in_hundredths(values: Floats) -> bool:
    """Percent figures are often rounded to two places. Decimal returns never are."""
    varied = len(values) >= LONGEST_WINNING_RUN and _spread(values) > 0
    return varied and bool((values.clip(-_CLIP, _CLIP).round(2) == values).all())


def _is_daily(labels: pd.Index) -> bool:
    if not isinstance(labels, pd.DatetimeIndex) or len(labels) < 2:
        return False
    step: int = (labels[1:] - labels[:-1]).median().days
    return step <= _LONGEST_DAILY_STEP


def _most_decimal_spread(labels: pd.Index) -> float:
    if not isinstance(labels, pd.DatetimeIndex):
        return _MOST_DECIMAL_UNDATED
    if not _is_daily(labels):
        return _MOST_DECIMAL_SLOWER
    weekends = ~np.is_busday(labels.to_numpy().astype("datetime64[D]"))
    if weekends.mean() > _EVERY_DAY_SHARE:
        return _MOST_DECIMAL_EVERY_DAY
    return _MOST_DECIMAL_WEEKDAYS


def _typical_size(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0


def _are_amounts(found: Extract, heading: str, unit: str | None) -> bool:
    if found.percent_signs:
        return False
    if found.currency_signs:
        return True
    values = found.values.to_numpy()
    size = _typical_size(values)
    if unit is None and _says_basis_points(heading):
        return size / 100 > _LARGEST_PERCENT
    if unit is not None or _says_percent(heading):
        return size > _LARGEST_PERCENT
    # P&L in millions is as small as returns in percent, so only its header gives it away.
    says_returns = vocabulary.meaning(heading).role == vocabulary.Role.RETURN
    says_money = bool(_MONEY_HEADER.search(heading.replace("_", " "))) and not says_returns
    if says_money and _spread(values) > _MOST_DECIMAL_SLOWER:
        return True
    return size > (_LARGEST_DAILY_PERCENT if _is_daily(found.values.index) else _LARGEST_PERCENT)


def _drifts_through_zero(values: Floats) -> bool:
    """Whether the sign changes in steps like those nearby, as a yield's does."""
    values = values[values != 0].clip(-_CLIP, _CLIP)
    steps = np.abs(np.diff(values))
    crossing = np.diff(values < 0)
    if not crossing.any():
        return False
    others = pd.Series(np.where(crossing, np.nan, steps))
    nearby = others.rolling(2 * _NEARBY_STEPS + 1, center=True, min_periods=1).mean().to_numpy()
    ordinary = steps[crossing] <= _ORDINARY_STEP * nearby[crossing]
    return bool(ordinary.sum() > (~ordinary).sum())


def _only_signs_jump(values: Floats) -> bool:
    sizes = np.abs(values)
    smooth = np.median(np.abs(np.diff(sizes))) < _SMOOTH_SIZES * np.median(sizes)
    return bool(smooth) and is_level(sizes) and not _drifts_through_zero(values)


def _levels_error(values: Floats) -> DataError:
    where = "cross zero" if (values > 0).any() else "lie below zero"
    return DataError(
        f"These are levels that {where} ({values.min():g} to {values.max():g}), as a yield or a "
        "spread can. They are not returns, and have no log returns. Use the price of an "
        "instrument that follows them, such as a bond fund or a future."
    )


def _amounts_error(values: Floats) -> DataError:
    return DataError(
        f"These are amounts, not returns or prices: the typical size is {_typical_size(values):,.6g}. "
        "Divide each by the position's value to get returns, or test a P&L against its VaR with "
        "`riskvol evaluate`. If they are in percent or basis points, put % or bp in the header."
    )
