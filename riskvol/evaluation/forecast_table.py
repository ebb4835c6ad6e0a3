"""Forecast rows: a DataFrame that shows its main figures first."""

import html
import os
from typing import Any

import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.common.money import Position, money_text
from riskvol.common.results import display
from riskvol.evaluation.age import old_forecast_note
from riskvol.models.estimation.distributions import SHAPE_NAMES

FORECAST_COLUMNS = [
    *("model", "as_of", "target_date", "horizon", "level", "sigma", "var", "es"),
    *("realized", "hit", "status", "reason", "mean", "dist", *SHAPE_NAMES, "u", "ranges"),
]
CALENDAR_COLUMNS = ["calendar_factor", "closed_days"]  # they follow any amounts
_SHOWN = ("series", "model", "target_date", "horizon", "level", "sigma", "var", "es", "status")
_TEXT_STAYS_TEXT = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
_MOST_ROWS = 30


def amount_columns(position: Position | None, var: Floats, es: Floats) -> dict[str, object]:
    """What rows gain when there is a position."""
    if position is None:
        return {}
    return {
        "position": position.amount,
        "currency": position.currency,
        "var_amount": position.loss(var),
        "es_amount": position.loss(es),
    }


class _Plot(pd.plotting.PlotAccessor):  # type: ignore[misc]
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if args or kwargs or not self._parent.is_whole:
            return super().__call__(*args, **kwargs)
        return display().figure(self._parent)


class ForecastTable(pd.DataFrame):  # type: ignore[misc]
    """A pandas DataFrame with a row per model, day, horizon and level.

    It prints only its main columns, so that σ, VaR and ES fit a terminal. `plot()` without
    arguments draws VaR and ES. `to_excel` never turns text into a formula, and with a path alone
    it writes the command's workbook. In all else it is an ordinary DataFrame.

    Attributes
    ----------
    columns : pandas.Index
        `model`, `as_of`, `target_date`, `horizon`, `level`, `sigma`, `var`, `es`, `realized`, `hit`,
        `status`, `reason`, `mean`, `dist`, `nu`, `skew`, `u` and `ranges`. With a position, also
        `position`, `currency`, `var_amount` and `es_amount`. Last come `calendar_factor`, by
        which weekdays and holidays multiplied σ, and `closed_days`, the holidays allowed for.

    Examples
    --------
    >>> table = riskvol.forecast(returns, "ewma", levels=0.99)
    >>> isinstance(table, pd.DataFrame), round(float(table["sigma"].iloc[0]), 4)
    (True, 0.0176)
    """

    @property
    def _constructor(self) -> type["ForecastTable"]:
        return ForecastTable

    @property
    def is_whole(self) -> bool:
        """Whether it still has rows and all its columns, unlike a selection from it."""
        return len(self) > 0 and set(FORECAST_COLUMNS) <= set(self.columns)

    @property
    def plot(self) -> _Plot:
        return _Plot(self)

    def to_excel(self, excel_writer: Any, **options: Any) -> None:
        is_path = isinstance(excel_writer, str | os.PathLike)
        is_workbook = is_path and os.fspath(excel_writer).endswith(".xlsx")
        if is_workbook and self.is_whole and not options:
            display().to_excel(self, excel_writer)
            return
        if is_workbook and "engine" not in options:
            options = {"engine": "xlsxwriter", "engine_kwargs": _TEXT_STAYS_TEXT, **options}
        super().to_excel(excel_writer, **options)

    def __repr__(self) -> str:
        if not self.is_whole:
            return str(super().__repr__())
        shown = self._main_columns()
        return f"{shown.to_string(max_rows=_MOST_ROWS)}\n{self._footnote(shown)}"

    def _repr_html_(self) -> str | None:
        if not self.is_whole:
            return super()._repr_html_()  # type: ignore[no-any-return]
        shown = self._main_columns()
        return f"{shown.to_html(max_rows=_MOST_ROWS)}<p><small>{html.escape(self._footnote(shown))}</small></p>"

    def _main_columns(self) -> pd.DataFrame:
        shown = pd.DataFrame(self[[name for name in _SHOWN if name in self]])
        if (shown["horizon"] == 1).all():
            shown = shown.drop(columns="horizon")
        if "var_amount" in self:
            amounts = {name: self[name].map(money_text) for name in ("var_amount", "es_amount")}
            shown = shown.drop(columns=["sigma", "es", "status"]).assign(
                **amounts, status=self["status"]
            )
        if "var_low" in self:
            shown = shown.drop(columns="sigma", errors="ignore").assign(
                **self[["var_low", "var_high"]]
            )
        return shown.round(dict.fromkeys(("sigma", "var", "es", "var_low", "var_high"), 5))

    def _footnote(self, shown: pd.DataFrame) -> str:
        hidden = len(self.columns) - len(shown.columns)
        size = f"[{len(self)} rows; `.columns` lists {hidden} more columns]"
        return f"{size}\n{old_forecast_note(self)}".strip()
