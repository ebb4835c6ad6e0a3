"""A backtest over time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskvol.data.calendars.periods import periods_per_year
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.zones import BASEL_DAYS, Zone, zone
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Chart

_REALIZED_DAYS = 21
_WEIGHT_POINTS = 50
_MOST_BANDS = 12
_NOTABLE_SHIFT = 0.05  # in a weight; with less, the chart is flat


def headline_days(result: Backtest) -> dict[str, pd.DataFrame]:
    """Each model's rows at its shortest horizon and highest level."""
    return {key.model: result.days[key] for key in result.headline if len(result.days[key])}


def breach_charts(result: Backtest) -> Iterator[Chart]:
    unit = cells.period(result.forecasts)
    for model, days in headline_days(result).items():
        when = days["target_date"]
        hit = days["hit"].to_numpy(bool)
        name = cells.target(days.iloc[0], unit)
        traces = [
            charts.backdrop("return", when, days["realized"]),
            charts.line(f"−VaR {name}", when, -days["var"]),
        ]
        kinds = {"breach": (hit, "x")}
        if "origin" in days:
            live = (days["origin"] == "live").to_numpy()
            kinds = {
                "breach, backfilled": (hit & ~live, "circle-open"),
                "breach, live": (hit & live, "x"),
            }
            if live.any():
                issued = -days["var"].where(live)
                traces.append(charts.line("−VaR, issued live", when, issued, width=2.8))
        for label, (rows, symbol) in kinds.items():
            traces.append(charts.points(label, when[rows], days["realized"][rows], symbol))
        y_axis = ("return", ".0%") if "sigma" in days else ("P&amp;L", "")
        yield Chart(
            f"Returns against VaR: {model}",
            traces,
            charts.layout(*y_axis, x={"range": charts.values(when.iloc[[0, -1]])}),
            "Grey is what happened, and the blue line the loss that was forecast as rare. A mark is a "
            "breach. Drag to zoom, and double-click to go back.",
        )


def sigma_chart(result: Backtest) -> Iterator[Chart]:
    found = {model: days for model, days in headline_days(result).items() if "sigma" in days}
    if not found:
        return
    first = next(iter(found.values()))
    annual = np.sqrt(periods_per_year(first.index) / first["horizon"].iloc[0])
    realized = np.sqrt(first["proxy"].rolling(_REALIZED_DAYS, center=True, min_periods=5).mean())
    traces = [charts.area("realized", first["target_date"], annual * realized)]
    traces += [
        charts.line(model, days["target_date"], annual * days["sigma"], style, 0.7)
        for style, (model, days) in enumerate(found.items())
    ]
    proxy = "squared returns" if result.proxy is None else "realized variance"
    note = (
        "σ is the forecast size of a typical move, and should follow the top of the grey area, which is how much "
        f"prices really moved: the root of a centred {_REALIZED_DAYS}-period mean of {proxy}."
    )
    look = charts.layout("a year, log scale", ".0%", height=320, y={"type": "log", "dtick": "D2"})
    yield Chart("σ against realized volatility", traces, look, note)


def light_chart(result: Backtest) -> Iterator[Chart]:
    found = {
        model: days for model, days in headline_days(result).items() if days["horizon"].iloc[0] == 1
    }
    if not found:
        return
    level = max(days["level"].iloc[0] for days in found.values())
    traces = []
    for style, (model, days) in enumerate(found.items()):
        if days["level"].iloc[0] == level:
            breaches = days["hit"].astype(float).rolling(BASEL_DAYS, 1).sum()
            traces.append(charts.line(model, days["target_date"], breaches, style, shape="hv"))
    zones = [zone(count, BASEL_DAYS, level) for count in range(BASEL_DAYS + 1)]
    rules = [
        charts.rule(zones.index(name) - 0.5, f"{name} from {zones.index(name)}", colour)
        for name, colour in ((Zone.AMBER, charts.AMBER), (Zone.RED, charts.RED))
        if name in zones
    ]
    highest = max([*(max(each["y"]) for each in traces), *(each["y0"] for each in rules)])
    yield Chart(
        f"Rolling traffic light: breaches of the {cells.level(level)} VaR in {BASEL_DAYS} days",
        traces,
        charts.layout("breaches", height=280, shapes=rules, y={"range": [0, 1.15 * highest + 1]}),
        f"A correct VaR has about {(1 - level) * BASEL_DAYS:.3g} breaches a year. Amber happens by chance "
        "now and then, and red almost never.",
    )


def weight_charts(result: Backtest) -> Iterator[Chart]:
    for model, weights in result.weights.items():
        weights = weights.loc[:, weights.any()]
        step = max(1, len(weights) // _WEIGHT_POINTS)
        smooth = weights.rolling(2 * step - 1, 1, center=True).mean().iloc[::step]
        if not (smooth.max() - smooth.min()).max() >= _NOTABLE_SHIFT:
            continue
        notes = ["How much each part counts."]
        if step > 1:
            notes.append(f"Each point is a mean of {2 * step - 1} days.")
        if (weights >= -1e-9).all(axis=None) and weights.shape[1] <= _MOST_BANDS:
            notes.append("The first one named is the lowest and darkest band.")
            traces = [
                charts.layer(member, smooth.index, smooth[member], position, smooth.shape[1])
                for position, member in enumerate(smooth)
            ]
        else:
            if weights.shape[1] > _MOST_BANDS:
                notes.append(f"The largest {_MOST_BANDS} are shown.")
            largest = smooth.abs().mean().nlargest(_MOST_BANDS).index
            traces = [
                charts.line(member, smooth.index, smooth[member], style)
                for style, member in enumerate(largest)
            ]
        look = charts.layout("weight", ".0%", height=280)
        yield Chart(f"Weights over time: {model}", traces, look, " ".join(notes))
