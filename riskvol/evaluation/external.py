"""The same tests, for a VaR that someone else produced: `riskvol.evaluate`, and a desk's file."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from riskvol.data.desk.columns import Pnl
from riskvol.data.desk.reading import DeskForecast
from riskvol.data.returns import as_numbers, describe_label
from riskvol.errors import DataError, DataWarning, Message, Option, UsageError
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.horizons import check_horizon
from riskvol.options.inputs import Horizon, Level, MissingRule, SeriesLike, VarSign
from riskvol.options.levels import check_level

# VaR over the P&L's standard deviation. A poor VaR stays well inside; another unit does not.
_PLAUSIBLE_SIZE = (0.05, 40.0)
_FEWEST_TO_JUDGE_SIZE = 20
_MOST_ODD_DAYS = 0.02  # the share with the wrong sign, or with an ES below the VaR


@dataclass(frozen=True)
class Conventions:
    var_sign: str = "positive"  # of a VaR or ES that stands for a loss
    missing: str = "skip"  # a day that lacks its P&L or its VaR; Basel's rule is "breach"
    horizon: int = 1

    def __post_init__(self) -> None:
        if self.var_sign not in get_args(VarSign):
            raise UsageError(Option("var_sign"), " must be positive or negative.")
        if self.missing not in get_args(MissingRule):
            raise UsageError(Option("missing"), " must be skip or breach.")


def evaluate(
    returns: SeriesLike,
    var: SeriesLike | float,
    level: Level,
    es: SeriesLike | float | None = None,
    *,
    var_sign: VarSign = "positive",
    missing: MissingRule = "skip",
    horizon: Horizon = 1,
) -> pd.DataFrame:
    """Backtest a VaR, and its ES, that another system produced.

    Series are matched by label, and arrays by position.

    Parameters
    ----------
    returns : Series or array
        Each day's return or P&L.
    var : Series, array or float
        The VaR that was forecast for that same day, in the same unit.
    level : float
        The VaR's confidence level, such as 0.99.
    es : Series, array or float, optional
        The expected shortfall at that level.
    var_sign : {"positive", "negative"}, default "positive"
        The sign of a VaR or ES that stands for a loss.
    missing : {"skip", "breach"}, default "skip"
        What becomes of a day that lacks its P&L or its VaR. Basel's rule is "breach".
    horizon : int, default 1
        The days that each return and VaR cover. Above 1, each row overlaps the next.

    Returns
    -------
    DataFrame
        A row per test, as in `Backtest.tests`.

    Examples
    --------
    >>> tests = riskvol.evaluate(returns, var=0.025, level=0.99).set_index("test")
    >>> tests.loc["kupiec", "note"]
    '... hits in 1257 days; 12.6 expected; ratio ...'
    """
    rules = Conventions(var_sign, missing, check_horizon(horizon))
    realized = as_numbers(returns, "returns")
    if isinstance(returns, pd.Series) and isinstance(var, pd.Series):
        realized = with_days_of(as_numbers(var, "VaR figures"), realized)
    limits = _matched(var, returns, realized, "VaR")
    shortfalls = None if es is None else _matched(es, returns, realized, "ES")
    due = due_days(realized.notna(), limits.notna(), rules.horizon)
    rows, remarks = outside_forecasts("var", realized.loc[due], limits, level, shortfalls, rules)
    for remark in remarks:
        warnings.warn(remark, DataWarning, stacklevel=2)
    return Backtest(rows, remarks=tuple(remarks)).tests


def desk_backtest(forecasts: Sequence[DeskForecast], conventions: Conventions) -> Backtest:
    """A model for each VaR and P&L. The rows' `series` says which P&L it is."""
    parts = []
    remarks: list[str] = []
    for forecast in forecasts:
        own = replace(conventions, horizon=forecast.horizon or conventions.horizon)
        tested = [kind for kind in Pnl if kind in forecast.pnl and kind is not Pnl.THEORETICAL]
        for kind in tested:
            series = f"{forecast.desk} {kind if len(tested) > 1 else ''}".strip()
            name = f"{series}: {forecast.name}" if series else forecast.name
            rows, notes = outside_forecasts(
                name, forecast.pnl[kind], forecast.var, forecast.level, forecast.es, own
            )
            parts.append(rows.assign(series=series, desk=forecast.desk, pnl=kind.value))
            remarks += notes
    return Backtest(pd.concat(parts, ignore_index=True), remarks=tuple(dict.fromkeys(remarks)))


def with_due_days(forecast: DeskForecast, horizon: int) -> DeskForecast:
    """Without the rows that need no P&L, such as that of tomorrow's VaR."""
    has_pnl = forecast.pnl.notna().any(axis=1)
    due = due_days(has_pnl, forecast.var.notna(), forecast.horizon or horizon)
    return replace(forecast, pnl=forecast.pnl.loc[due])


def outside_forecasts(
    name: str,
    pnl: pd.Series,
    var: pd.Series,
    level: Level,
    es: pd.Series | None,
    conventions: Conventions,
) -> tuple[pd.DataFrame, list[str]]:
    """Rows for a `Backtest`, and remarks on the days that were not complete."""
    level = check_level(level)
    sign = 1 if conventions.var_sign == "positive" else -1
    days = pd.DataFrame({"realized": pnl})
    days["var"] = sign * var
    days["es"] = np.nan if es is None else sign * es
    infinite = np.isinf(days).any(axis=1)
    if infinite.any():
        raise DataError(
            f"{name} has an infinite value at {describe_label(infinite.idxmax())}. Remove it."
        )
    if days["var"].median() > 0:
        days["var"] = days["var"].where(days["var"] != 0)  # a system's way to write "none"
        days["es"] = days["es"].where(days["es"] != 0)
    _check_conventions(name, days.dropna(subset=["realized", "var"]), conventions)

    no_pnl = days["realized"].isna()
    no_var = days["var"].isna() & ~no_pnl
    if conventions.missing == "breach":
        fate = Message("count as breaches")
        days = days.assign(var=days["var"].ffill().bfill())
    else:
        fate = Message("are left out (", Option("missing", "breach"), " counts them as breaches)")
        days = days.dropna(subset=["realized", "var"])
    remarks: list[str] = [
        f"{gaps.sum()} day(s) without {what}, the first at {describe_label(gaps.idxmax())}, " + fate
        for what, gaps in ((name, no_var), (f"a P&L for {name}", no_pnl))
        if gaps.any()
    ]
    incomplete = (no_var | no_pnl).reindex(days.index)
    days = days.assign(hit=(days["realized"] < -days["var"]) | incomplete)
    days = days.rename_axis("target_date").reset_index()
    fixed = {
        "model": name,
        "level": level,
        "horizon": conventions.horizon,
        "status": "ok",
        "reason": "",
    }
    return days.assign(as_of=days["target_date"], **fixed), remarks


def due_days(has_pnl: pd.Series, has_var: pd.Series, horizon: int) -> pd.Index:
    """The days that should have both. Empty rows at either end, and the newest forecasts, need not."""
    used = has_pnl | has_var.reindex(has_pnl.index, fill_value=False)
    begun = used.cummax()
    unfinished = used[::-1].cummax()[::-1]
    span = has_pnl[begun & unfinished]
    is_newest = np.arange(len(span)) >= len(span) - horizon
    pnl_follows = span[::-1].cummax()[::-1]
    is_pending = is_newest & ~pnl_follows
    return span.index[~is_pending]


def with_days_of(var: pd.Series, realized: pd.Series) -> pd.Series:
    """`realized`, with NaN on the days inside its span that only `var` has."""
    if realized.empty or var.index.dtype.kind != realized.index.dtype.kind:
        return realized
    inside = var.loc[realized.index[0] : realized.index[-1]].dropna()
    return realized.reindex(realized.index.union(inside.index))


def _matched(
    values: SeriesLike | float, returns: SeriesLike, realized: pd.Series, what: str
) -> pd.Series:
    if np.isscalar(values):
        values = np.full(len(realized), values)
    series = as_numbers(values, f"{what} figures")
    if isinstance(values, pd.Series) and isinstance(returns, pd.Series):
        return series.reindex(realized.index)
    if len(series) != len(realized):
        raise DataError(
            f"There are {len(realized)} returns and {len(series)} {what} figures. Give one for each."
        )
    return series.set_axis(realized.index)


def _check_conventions(name: str, days: pd.DataFrame, conventions: Conventions) -> None:
    if days.empty:
        raise DataError(f"No day has both a return and {name}. Check that their dates match.")
    other = "negative" if conventions.var_sign == "positive" else "positive"
    wrong = (days["var"] < 0).mean()
    if wrong > 0.5:
        raise DataError(
            f"{name} is {other} on {wrong:.0%} of days: the opposite sign convention. ",
            Message("Add ", Option("var_sign", other), " if a loss is written that way."),
        )
    if wrong > _MOST_ODD_DAYS:
        raise DataError(
            f"{name} changes sign (at {describe_label(days['var'].idxmin())}). Write every loss with one sign."
        )
    if (days["es"] < days["var"] * (1 - 1e-6)).mean() > _MOST_ODD_DAYS:
        raise DataError(
            f"The ES is often below {name}, which it cannot be. Check their columns, levels and signs."
        )
    size = days["var"].median() / np.sqrt((days["realized"] ** 2).mean() or np.nan)
    if len(days) >= _FEWEST_TO_JUDGE_SIZE and (
        size < _PLAUSIBLE_SIZE[0] or size > _PLAUSIBLE_SIZE[1]
    ):
        raise DataError(
            f"{name} is typically {size:.3g} times the size of the returns. Give both in one unit."
        )
