"""Plotly traces and layouts in the report's style. Series differ by dash or shape, not only by colour."""

import html
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskvol.report.render.blocks import Chart

INK = "#1b2a3a"
GREY = "#a9b2bc"
AMBER = "#b07800"
RED = "#b3261e"
_COLOURS = (
    "#14508c",
    "#c2570c",
    "#1e7b4d",
    "#6b3fa0",
    "#7a6a00",
    "#00798a",
    "#a3246b",
    "#555f6b",
    "#8a4b2a",
)
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_PATTERNS = ("", "/", "", ".", "", "\\", "", "x", "")

# Plotly's own JSON.
Trace = dict[str, Any]
Layout = dict[str, Any]


def values(series: ArrayLike) -> list[str | float | None]:
    """Dates as text and numbers to four digits, which is all that a chart can show."""
    if pd.api.types.is_datetime64_any_dtype(series):
        return list(pd.DatetimeIndex(series).strftime("%Y-%m-%d"))
    if pd.api.types.is_integer_dtype(series):
        return list(np.asarray(series).tolist())
    return [
        float(f"{each:.4g}") if np.isfinite(each) else None for each in np.asarray(series, float)
    ]


def _trace(name: str, x: ArrayLike, y: ArrayLike, **style: object) -> Trace:
    # Plotly reads tags in a name as markup, and decodes entities.
    return {"name": html.escape(name, quote=False), "x": values(x), "y": values(y), **style}


def line(
    name: str, x: ArrayLike, y: ArrayLike, style: int = 0, width: float = 1.2, shape: str = "linear"
) -> Trace:
    look = {"color": _COLOURS[style % len(_COLOURS)], "dash": _DASHES[style % len(_DASHES)]}
    return _trace(name, x, y, mode="lines", line={**look, "width": width, "shape": shape})


def backdrop(name: str, x: ArrayLike, y: ArrayLike, width: float = 0.7) -> Trace:
    return _trace(name, x, y, mode="lines", line={"color": GREY, "width": width})


def area(name: str, x: ArrayLike, y: ArrayLike) -> Trace:
    """A backdrop that lines of the same shape cannot hide."""
    return backdrop(name, x, y) | {"fill": "tozeroy", "fillcolor": "#d3d9e0"}


def points(
    name: str, x: ArrayLike, y: ArrayLike, symbol: str = "circle", colour: str = RED, size: int = 6
) -> Trace:
    marker = {"symbol": symbol, "color": colour, "size": size}
    return _trace(name, x, y, mode="markers", marker=marker, cliponaxis=False)


def bars(name: str, x: ArrayLike, y: ArrayLike, style: int | None = None) -> Trace:
    marker: Trace = {"color": GREY}
    if style is not None:
        marker = {"color": _COLOURS[style], "pattern": {"shape": _PATTERNS[style]}}
    return _trace(name, x, y, type="bar", marker=marker)


def named_bars(title: str, amounts: pd.Series, number_format: str) -> Chart:
    """A bar for each label. They lie flat, so that a phone has room for the labels."""
    labels = [html.escape(str(each), quote=False) for each in amounts.index]
    trace = bars(title, amounts, [], 0) | {"y": labels, "orientation": "h"}
    # A ticker may look like a number.
    names: Layout = {"type": "category", "autorange": "reversed", "dtick": 1, "ticksuffix": " "}
    height = 70 + 24 * len(labels)
    look = layout("", height=height, x={"tickformat": number_format}, y=names, showlegend=False)
    return Chart(title, [trace], look)


def layer(name: str, x: ArrayLike, y: ArrayLike, position: int, count: int) -> Trace:
    """One band of a stacked area chart, from dark to light. White lines part the bands."""
    lightness = 28 + 58 * position // max(count - 1, 1)
    fill = f"hsl(210, 45%, {lightness}%)"
    border = {"width": 0.8, "color": "white"}
    return _trace(name, x, y, mode="lines", stackgroup="all", fillcolor=fill, line=border)


def rule(y: float, name: str = "", colour: str = INK) -> Layout:
    """A horizontal line across the chart. It is named in the legend, where nothing collides."""
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": y,
        "y1": y,
        "name": name,
        "showlegend": bool(name),
        "line": {"color": colour, "width": 1.2, "dash": "dot"},
    }


def layout(
    y_title: str,
    y_format: str = "",
    x_title: str = "",
    height: int = 250,
    *,
    x: Layout | None = None,
    y: Layout | None = None,
    **more: object,
) -> Layout:
    """`x` and `y` add to the settings of the axes."""
    axis = {"gridcolor": "#e9edf1", "zerolinecolor": "#d3d9e0"}
    y_labels = {"title": {"text": y_title, "standoff": 10}, "tickformat": y_format}
    return {
        "height": height,
        "margin": {"l": 56, "r": 10, "t": 26, "b": 26},
        "font": {"family": "system-ui, Helvetica, Arial, sans-serif", "size": 11, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "showlegend": True,
        "hoverlabel": {"namelength": -1},
        # An axis that may also push the other's margins can set off endless redraws.
        "xaxis": {**axis, "automargin": "height", "title": {"text": x_title}, **(x or {})},
        "yaxis": {**axis, "automargin": "width", **y_labels, **(y or {})},
        **more,
    }
