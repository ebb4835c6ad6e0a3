"""Charts of the results whose tables have none of their own."""

from collections.abc import Iterator

import pandas as pd

from riskvol.models.fit import Fit
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Chart


def series_chart(title: str, name: str, values: pd.Series, y_format: str = "") -> Chart:
    return Chart(title, [charts.line(name, values.index, values)], charts.layout(name, y_format))


def fit_charts(fit: Fit) -> Iterator[Chart]:
    days = fit.sigma.index
    traces = [
        charts.backdrop("return", days, fit.residuals * fit.sigma),
        charts.line("2σ", days, 2 * fit.sigma),
        charts.line("−2σ", days, -2 * fit.sigma),
    ]
    yield Chart(
        f"Returns less their mean, and the σ of {fit.model}", traces, charts.layout("return", ".0%")
    )


def forecast_charts(rows: pd.DataFrame) -> Iterator[Chart]:
    """VaR and ES against whichever varies: the day, the horizon, or else the level."""
    keys = [name for name in ("series", "model") if name in rows]
    if rows.groupby(keys)["as_of"].nunique().max() > 1:
        rows = rows[rows["horizon"] == rows["horizon"].min()]
        axis = "target_date"
    else:
        axis = "horizon" if rows["horizon"].nunique() > 1 else "level"
    title = "VaR and ES"
    if axis != "level":
        rows = rows[rows["level"] == rows["level"].max()]
        title += f" at {cells.level(rows['level'].iloc[0])}"
    traces = []
    for position, (names, own) in enumerate(rows.sort_values(axis).groupby(keys, sort=False)):
        for style, (label, column) in enumerate([("VaR", "var"), ("ES", "es")], 2 * position):
            trace = charts.line(f"{label}, {', '.join(names)}", own[axis], own[column], style, 1.6)
            traces.append(trace if axis == "target_date" else trace | {"mode": "lines+markers"})
    yield Chart(title, traces, charts.layout("loss", ".1%", axis.replace("_", " ")))
