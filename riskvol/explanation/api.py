"""`riskvol.explain`."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from riskvol.common.arrays import Ints
from riskvol.common.money import Position
from riskvol.data.calendars.periods import period_of
from riskvol.data.returns import as_returns, describe_label
from riskvol.data.units import in_decimals
from riskvol.errors import DataError, Option, UsageError
from riskvol.evaluation.horizons import check_horizon
from riskvol.explanation.parts import Explanation, Stance, split_change
from riskvol.forecasting.api import companions_of
from riskvol.forecasting.batches import Builder
from riskvol.forecasting.request import given_calendar
from riskvol.forecasting.schedule import Schedule
from riskvol.forecasting.targets import check_calendar, returns_known
from riskvol.models.requirements import require_movement, require_regressors
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows
from riskvol.options.defaults import DEFAULT_MODEL, DEFAULT_PORTFOLIO, DEFAULT_WINDOW
from riskvol.options.inputs import Horizon, LabelLike, Level, SeriesLike, TableLike
from riskvol.options.keywords import pick, takes_options
from riskvol.options.levels import check_level
from riskvol.options.records import ExplainOptions, FixedHoldings
from riskvol.portfolio.api import asset_columns, portfolio_models
from riskvol.portfolio.contents import Contents
from riskvol.portfolio.lost_days import LostDays
from riskvol.portfolio.registry import build_portfolio


@takes_options()
def explain(
    returns: "SeriesLike | TableLike",
    model: str | None = None,
    level: Level = 0.99,
    *,
    since: "LabelLike | None" = None,
    horizon: Horizon = 1,
    previous_position: float | str | None = None,
    **options: Unpack[ExplainOptions],
) -> Explanation:
    """Split the change in VaR between two days into parts that sum to it.

    Parameters
    ----------
    returns : Series or DataFrame
        Decimal log returns; for a portfolio, a column per asset.
    model : str, optional
        A model spec; by default that of `forecast` or of `portfolio_forecast`.
    level : float
        The VaR's confidence.
    since : date or str, optional
        The close of the earlier forecast; by default the one before `as_of`.
    horizon : int
        The days that the VaR covers.
    previous_position : float or str, optional
        The amount held at `since`, if that was another.
    **options
        The fields of `ExplainOptions`, such as `as_of`, `position`, `positions` and `ranges`.

    Returns
    -------
    Explanation

    Examples
    --------
    >>> riskvol.explain(returns, as_of="2018-02-05", position=10e6)
    Since 2018-02-02, the 99% VaR has risen from ... mainly because the last day's trading (-4.18%) raised ...
    """
    level = check_level(level)
    if previous_position is not None and "position" not in options:
        raise UsageError("previous_position needs today's too. Give ", Option("position"), ".")
    window, ranges = options.get("window"), options.get("ranges")
    is_table = isinstance(returns, Mapping) or (
        isinstance(returns, pd.DataFrame) and returns.shape[1] > 1
    )
    is_portfolio = is_table or bool(pick(FixedHoldings, options))
    returns = in_decimals(returns, options, is_needed=is_portfolio or "position" in options)
    build: Builder
    if is_portfolio:
        book = Contents.of(returns, options)
        series, companions = asset_columns(book.returns, book.own_ranges(ranges))
        size = min(window or DEFAULT_WINDOW, len(series))
        spec = portfolio_models(model or DEFAULT_PORTFOLIO, book, size)[0].spec
        build = build_portfolio
        held = book.position
    else:
        series = as_returns(returns)
        build = build_model
        spec = build(model or DEFAULT_MODEL).spec
        companions = companions_of(series, [build(spec)], options.get("regressors"), ranges)
        held = Position.given(options)

    horizon = check_horizon(horizon, period_of(series.index))
    ends = two_ends(series.index, since, options.get("as_of"))
    schedule = Schedule(DEFAULT_WINDOW if window is None else window)
    # Without a window, each day has the one that `forecast` would have used.
    sizes = np.minimum(ends, schedule.window) if window is None else np.full(2, schedule.window)
    Schedule(int(sizes[0])).check([build(spec)], int(ends[0]))
    calendar = given_calendar(options)
    check_calendar(series.index, calendar)
    windows = Windows(series.to_numpy(copy=True), ends - sizes, ends, ends)
    windows = windows.beside(series.index, *companions).aimed(horizon, calendar)
    require_movement(windows, series.index)
    require_regressors(windows, series.index)

    currency = options.get("currency")
    earlier = held if previous_position is None else Position.of(previous_position, currency)
    before, parts, reasons = split_change(
        build, windows, Stance(spec, earlier), Stance(spec, held), level, horizon
    )
    one_move = build is build_model and ends[1] - ends[0] == 1
    found = Explanation(
        since=series.index[ends[0] - 1],
        as_of=series.index[ends[1] - 1],
        level=level,
        horizon=horizon,
        before=before,
        after=before + float(parts.sum()),
        parts=parts,
        in_money=held is not None,
        currency=held.currency if held else "",
        market_move=float(series.iloc[ends[0]]) if one_move else None,
        of_portfolio=build is build_portfolio,
    )
    doubts = LostDays.of(returns).doubts(is_short=window is None and sizes[1] < DEFAULT_WINDOW)
    return found.doubting([*reasons, *doubts(series.index[windows.start[0]], found.as_of)])


def two_ends(labels: pd.Index, since: "LabelLike | None", as_of: "LabelLike | None") -> Ints:
    """How many of the returns were known on the earlier day and on the later."""
    later = returns_known(labels, as_of)
    earlier = later - 1 if since is None else returns_known(labels, since, Option("since"))
    if earlier < 1:
        raise DataError("There is no earlier day to compare with. Give a longer series.")
    if earlier >= later:
        raise UsageError(Option("since"), f" must be before {describe_label(labels[later - 1])}.")
    return np.array([earlier, later], np.int64)
