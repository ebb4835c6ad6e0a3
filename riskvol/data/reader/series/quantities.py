"""What a column's numbers are: prices, returns in some unit, levels that cross zero, or money."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Floats
from riskvol.data.calendars.days import days_of
from riskvol.data.calendars.trading_week import fall_on, weekdays_of
from riskvol.data.reader import vocabulary
from riskvol.data.reader.series.extraction import Extract
from riskvol.data.reader.sheet import quoted
from riskvol.data.reader.vocabulary import Role, meaning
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
_GROSS_RETURNS = (0.5, 1.5)  # 1 + r stays within these
# An export by calendar day has two weekend rows in seven, and nearly all repeat Friday's close.
_WEEKENDS = ((5, 6), (4, 5))  # Saturday and Sunday, or Friday and Saturday
_FEWEST_WEEKEND_ROWS = 4
_LEAST_WEEKEND_SHARE = 0.2
_LEAST_WEEKEND_REPEATS = 0.98
_MOST_WEEKDAY_REPEATS = 0.5  # or else the price is stale on any day

ADVICE_FOR_RETURNS = Advice(
    in_python='Use read_returns, or give input="returns" to inspect or track.',
    flag="Add --input returns.",
)
_ADVICE_FOR_PRICES = Advice(in_python='Give input="prices".', flag="Drop --input returns.")


def as_prices(found: Extract) -> Extract:
    """Raises if the values are evidently something else."""
    if _has_crsp_midpoints(found):
        note = (
            f"{(found.values < 0).sum()} negative prices, read without their sign as CRSP intends"
        )
        found = replace(
            found, values=found.values.abs(), facts=found.facts | {"bid/ask midpoints": note}
        )
    _require_prices(found)
    return found


def as_closes(prices: Extract) -> Extract:
    """Without the rows that only fill weekends, and with any doubt about what the rest are."""
    values = prices.values
    column = prices.choice.values
    if (filled := _filled_weekends(values)).any():
        doubt = f"{filled.sum()} weekend rows only repeat the close before, and were left out."
        return prices.without(filled, doubt)
    if meaning(column.label).role == Role.RETURN and values.between(*_GROSS_RETURNS).all():
        fix = Message(
            "If it holds gross returns, subtract 1 and add ", Option("input", "returns"), "."
        )
        doubt = f"{quoted(column.title)} was read as prices. " + fix
        return replace(prices, doubts=[*prices.doubts, doubt])
    return prices


def _filled_weekends(prices: pd.Series) -> Bools:
    """A calendar-day export's extra rows, whose zero returns would understate every σ."""
    repeats = np.diff(prices.to_numpy(), prepend=np.nan) == 0
    fewest = max(_FEWEST_WEEKEND_ROWS, _LEAST_WEEKEND_SHARE * len(prices))
    too_few = repeats.sum() <= _LEAST_WEEKEND_REPEATS * (fewest - 1)
    if too_few or not isinstance(prices.index, pd.DatetimeIndex):
        return np.zeros(len(prices), bool)
    weekdays = weekdays_of(days_of(prices.index))
    candidates = (fall_on(weekdays, days) for days in _WEEKENDS)
    weekend = max(candidates, key=lambda days: repeats[days].sum())
    filled = (
        weekend.sum() >= fewest
        and repeats[1:][weekend[1:]].mean() > _LEAST_WEEKEND_REPEATS
        and repeats[~weekend].mean() < _MOST_WEEKDAY_REPEATS
    )
    extra: Bools = weekend & repeats & filled
    return extra


def _has_crsp_midpoints(found: Extract) -> bool:
    """On a day without a trade, CRSP gives the midpoint of bid and ask with a minus sign."""
    values = found.values.to_numpy()
    if not (values < 0).any():
        return False
    label = found.choice.values.label
    crsp_price = found.choice.table.is_crsp and meaning(label).role >= Role.PRICE
    return (crsp_price or vocabulary.names(label, _CRSP_PRICES)) and not _drifts_through_zero(
        values
    )


def _require_prices(found: Extract) -> None:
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
    if _are_amounts(found, unit=None):
        raise _amounts_error(values)
    raise DataError(
        f"{negative.mean():.0%} of the values are negative, so they look like returns, not prices. ",
        ADVICE_FOR_RETURNS,
    )


def as_log_returns(found: Extract) -> Extract:
    """In decimals, with a fact that says how they were read."""
    options = found.choice.table.options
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
    if _are_amounts(found, options.unit):
        raise _amounts_error(values)

    unit = options.unit or _evident_unit(found)
    returns = found.values / _DIVISORS[unit]
    stated = options.return_type or _stated_type(found.heading)
    if stated == "simple":
        if (returns <= -1).any():
            both = Message(Option("unit"), " and ", Option("return_type"))
            raise DataError(
                f"A simple return of {returns.min():.0%} is impossible. Check ", both, "."
            )
        returns = np.log1p(returns)
    assumed = Message("log (assumed; ", Option("return_type", "simple"), " changes that)")
    fact = f"{unit}, " + (stated or assumed)
    return replace(found, values=returns, facts=found.facts | {"returns": fact})


def _stated_type(heading: str) -> str | None:
    if vocabulary.names(heading, {"simple", "change"}):
        return "simple"
    return "log" if vocabulary.names(heading, {"log"}) else None


def _says_percent(heading: str) -> bool:
    return "%" in heading or vocabulary.names(heading, {"pct", "percent"})


def _says_basis_points(heading: str) -> bool:
    return vocabulary.names(heading, {"bp", "bps"})


def _evident_unit(found: Extract) -> str:
    if _says_basis_points(found.heading):
        return "basis points"
    values = found.values.to_numpy()
    spread = _spread(values)
    says_percent = _says_percent(found.heading)
    if found.written.percent or spread > (
        _MOST_DECIMAL_SLOWER if says_percent else _SURELY_PERCENT
    ):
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
    weekends = ~np.is_busday(days_of(labels))
    if weekends.mean() > _EVERY_DAY_SHARE:
        return _MOST_DECIMAL_EVERY_DAY
    return _MOST_DECIMAL_WEEKDAYS


def _typical_size(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0


def _are_amounts(found: Extract, unit: str | None) -> bool:
    if found.written.percent:
        return False
    if found.written.currency:
        return True
    values = found.values.to_numpy()
    size = _typical_size(values)
    heading = found.heading
    if unit is None and _says_basis_points(heading):
        return size / 100 > _LARGEST_PERCENT
    if unit is not None or _says_percent(heading):
        return size > _LARGEST_PERCENT
    # P&L in millions is as small as returns in percent, so only its header gives it away.
    says_returns = meaning(heading).role == Role.RETURN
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
