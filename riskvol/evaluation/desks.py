"""Tests of everything in a desk's file, and `riskvol.basel`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from riskvol.data.desk.headers import Pnl
from riskvol.data.desk.reading import DeskForecast
from riskvol.data.returns import as_numbers
from riskvol.errors import DataError, DataWarning, UsageError
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.basel import DESK_LIMITS, DeskAssessment, assess, basel_table
from riskvol.evaluation.external import Conventions, due_days, outside_forecasts, with_days_of
from riskvol.evaluation.zones import BASEL_DAYS
from riskvol.options.inputs import SeriesLike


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


@dataclass(frozen=True)
class BaselView:
    desks: list[DeskAssessment]
    backtest: Backtest  # of the same days


def basel_view(
    forecasts: Sequence[DeskForecast], conventions: Conventions, unnamed: str = "desk"
) -> BaselView:
    """Each desk's last 250 days at 99% and 97.5%. A file's only desk is called `unnamed`."""
    usable = [
        replace(each, pnl=each.pnl.tail(BASEL_DAYS))
        for each in forecasts
        if each.level in DESK_LIMITS and (each.horizon or conventions.horizon) == 1
    ]
    if not usable:
        raise DataError("The Basel tests need a one-day VaR at 99% or 97.5%, and there is none.")
    backtest = desk_backtest(usable, replace(conventions, missing="breach"))
    pnl_by_desk = {each.desk: each.pnl for each in usable}
    desks = []
    for desk, rows in backtest.forecasts.groupby("desk", sort=False):
        hits = {}
        for (level, kind), days in rows.groupby(["level", "pnl"]):
            if days["target_date"].duplicated().any():
                raise DataError(
                    f"Several VaRs are at the level {level:g}, and the Basel tests take one. "
                    "Choose with --var."
                )
            hits[level, Pnl(kind)] = days.set_index("target_date")["hit"]
        desks.append(assess(desk or unnamed, hits, pnl_by_desk[desk]))
    return BaselView(desks, backtest)


def with_due_days(forecast: DeskForecast, horizon: int) -> DeskForecast:
    """Without the rows that need no P&L, such as that of tomorrow's VaR."""
    has_pnl = forecast.pnl.notna().any(axis=1)
    due = due_days(has_pnl, forecast.var.notna(), forecast.horizon or horizon)
    return replace(forecast, pnl=forecast.pnl.loc[due])


def basel(
    var: Mapping[float, SeriesLike],
    actual: SeriesLike | None = None,
    hypothetical: SeriesLike | None = None,
    theoretical: SeriesLike | None = None,
) -> pd.Series:
    """Judge a desk's last 250 days by the Basel backtesting rules, as `evaluate --basel` does.

    A day that lacks its P&L or its VaR counts as an exception. This is an aid for analysts, and
    not a certified implementation.

    Parameters
    ----------
    var : dict
        The one-day VaR, as a positive loss, by level: 0.99, 0.975 or both.
    actual, hypothetical : Series or array, optional
        The two kinds of P&L. Give at least one.
    theoretical : Series or array, optional
        The risk-theoretical P&L, for the attribution test against the hypothetical one.

    Returns
    -------
    Series
        The exceptions by level and P&L, the `zone`, the capital multipliers, `within_limits`, and
        the attribution test's `spearman`, `ks` and `attribution_zone`.

    References
    ----------
    Basel Committee on Banking Supervision (2019), "Minimum capital requirements for market risk",
    MAR32.

    Examples
    --------
    >>> var = pd.Series(0.03, returns.index)
    >>> desk = riskvol.basel({0.99: var}, actual=returns)
    >>> print(desk["exceptions_99"], desk["zone"])
    5 amber
    """
    given = {Pnl.ACTUAL: actual, Pnl.HYPOTHETICAL: hypothetical, Pnl.THEORETICAL: theoretical}
    if actual is None and hypothetical is None:
        raise UsageError("Give the actual P&L, the hypothetical one, or both.")
    if theoretical is not None and hypothetical is None:
        raise UsageError(
            "The theoretical P&L is compared with the hypothetical one. Give that too."
        )
    if not isinstance(var, Mapping):
        raise UsageError("Give var by level, as {0.99: series, 0.975: series}.")
    limits = {level: as_numbers(each, "VaR figures") for level, each in var.items()}
    pnl = pd.DataFrame(
        {kind: as_numbers(each, "P&L figures") for kind, each in given.items() if each is not None}
    ).sort_index()
    for each in limits.values():
        pnl = pnl.reindex(with_days_of(each, pnl.iloc[:, 0]).index)
    forecasts = [
        with_due_days(DeskForecast("", f"VaR {level:g}", level, 1, pnl, each, None), 1)
        for level, each in limits.items()
    ]
    view = basel_view(forecasts, Conventions())
    for remark in view.backtest.remarks:
        warnings.warn(remark, DataWarning, stacklevel=2)
    return basel_table(view.desks).drop(columns="desk").iloc[0].rename("basel")
