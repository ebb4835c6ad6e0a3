"""`riskvol.evaluate`: the same tests, for a VaR that someone else produced."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from riskvol.data.returns import as_numbers, describe_label
from riskvol.errors import DataError, DataWarning, UsageError
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.levels import check_level

# VaR over the P&L's standard deviation. A poor VaR stays well inside; another unit does not.
_PLAUSIBLE_SIZE = (0.05, 40.0)


@dataclass(frozen=True)
class Conventions:
    var_sign: str = "positive"  # of a VaR or ES that stands for a loss
    missing: str = "skip"  # a day with a P&L and no VaR; Basel's rule is "breach"
    horizon: int = 1

    def __post_init__(self) -> None:
        for name, allowed in (
            ("var_sign", ("positive", "negative")),
            ("missing", ("skip", "breach")),
        ):
            if getattr(self, name) not in allowed:
                raise UsageError(f"--{name.replace('_', '-')} must be {' or '.join(allowed)}.")
        if self.horizon < 1:
            raise UsageError(f"horizon must be at least 1; got {self.horizon}.")


def evaluate(
    returns: Any, var: Any, level: float, es: Any = None, **conventions: Any
) -> pd.DataFrame:
    """The `tests` table. Each day's VaR is the one forecast for that same day's return or P&L.

    Series are matched by label and arrays by position. `conventions` are those of `Conventions`.
    """
    rows, remarks = outside_forecasts("var", returns, var, level, es, Conventions(**conventions))
    for remark in remarks:
        warnings.warn(remark, DataWarning, stacklevel=2)
    return Backtest(rows, remarks=tuple(remarks)).tests


def outside_forecasts(
    name: str, returns: Any, var: Any, level: float, es: Any, conventions: Conventions
) -> tuple[pd.DataFrame, list[str]]:
    """Rows for a `Backtest`, and remarks on the days that were not complete."""
    level, realized = check_level(level), as_numbers(returns, "returns")
    sign = 1 if conventions.var_sign == "positive" else -1
    days = pd.DataFrame(
        {"realized": realized, "var": sign * _matched(var, returns, realized, "VaR")}
    )
    days["es"] = np.nan if es is None else sign * _matched(es, returns, realized, "ES")
    if np.isinf(days).any(axis=None):
        raise DataError(
            f"{name} has an infinite value at {describe_label(np.isinf(days).any(axis=1).idxmax())}. Remove it."
        )
    if days["var"].median() > 0:
        days["var"] = days["var"].where(days["var"] != 0)  # a system's way to write "none"
        days["es"] = days["es"].where(days["es"] != 0)
    _check_conventions(name, days.dropna(subset=["realized", "var"]), conventions)

    remarks = []
    gaps = days["realized"].notna() & days["var"].isna()
    if gaps.any():
        fate = (
            "count as breaches"
            if conventions.missing == "breach"
            else "are left out (--missing breach counts them as breaches)"
        )
        remarks.append(
            f"{gaps.sum()} day(s) without {name}, the first at {describe_label(gaps.idxmax())}, {fate}"
        )
    idle = days["realized"].isna() & days["var"].notna()
    if idle[:-1].any():
        remarks.append(f"{idle.sum()} day(s) with {name} but no return are left out")
    days["hit"] = (days["realized"] < -days["var"]) | gaps
    if conventions.missing == "breach":
        days["var"] = days["var"].ffill().bfill()
    days = days.dropna(subset=["realized", "var"]).rename_axis("target_date").reset_index()
    fixed = {
        "model": name,
        "level": level,
        "horizon": conventions.horizon,
        "status": "ok",
        "reason": "",
    }
    return days.assign(as_of=days["target_date"], **fixed), remarks


def _matched(values: Any, returns: Any, realized: pd.Series, what: str) -> pd.Series:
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
            f"{name} is {other} on {wrong:.0%} of days: the opposite sign convention. "
            f"Add --var-sign {other} (in Python, var_sign={other!r}) if a loss is written that way."
        )
    if wrong > 0.02:
        raise DataError(
            f"{name} changes sign (at {describe_label(days['var'].idxmin())}). Write every loss with one sign."
        )
    if (days["es"] < days["var"] * (1 - 1e-6)).mean() > 0.02:
        raise DataError(
            f"The ES is often below {name}, which it cannot be. Check their columns, levels and signs."
        )
    size = days["var"].median() / np.sqrt((days["realized"] ** 2).mean() or np.nan)
    if len(days) >= 20 and (size < _PLAUSIBLE_SIZE[0] or size > _PLAUSIBLE_SIZE[1]):
        raise DataError(
            f"{name} is typically {size:.3g} times the size of the returns. Give both in one unit."
        )
