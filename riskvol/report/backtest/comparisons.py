"""Comparisons between models as tables."""

from collections.abc import Iterator
from typing import Protocol

import pandas as pd

from riskvol.data.calendars.periods import Period
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.outcome import SIGNIFICANCE
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Marked, Tone, table

_PROXY_NOTE = "Of the losses of σ, only qlike and mse rank correctly against a noisy proxy."
_UNRELIABLE = ("median_ae", "median_ae_sign", "mgn")


class _LossRow(Protocol):
    loss: str
    level: float  # NaN for a loss of σ
    horizon: int


class _PairRow(_LossRow, Protocol):
    """A row of `Backtest.comparisons`."""

    model_a: str
    model_b: str
    statistic: float
    pvalue: float
    note: str


def _loss_name(row: _LossRow, unit: Period) -> str:
    level = "" if pd.isna(row.level) else f" {cells.level(row.level)}"
    return f"{row.loss}{level}{cells.span(row.horizon, unit)}"


def pairwise_block(result: Backtest) -> Block:
    def conclusion(row: _PairRow) -> str:
        if not row.pvalue < SIGNIFICANCE:
            return row.note or "neither"
        return row.model_a if row.statistic < 0 else row.model_b

    chosen = result.comparisons[~result.comparisons["loss"].isin(_UNRELIABLE)]
    return table(
        "Accuracy (Diebold–Mariano)",
        ["model a", "model b", "loss", ">statistic", ">p", "better at 5%"],
        (
            (*shown, conclusion(row))
            for row, shown in _pair_rows(chosen, cells.period(result.forecasts))
        ),
        f"Negative favours a. {_PROXY_NOTE}",
    )


def reference_blocks(result: Backtest) -> Iterator[Block]:
    """Statistics that papers quote, and whose p-values cannot be trusted."""
    chosen = result.comparisons[result.comparisons["loss"].isin(_UNRELIABLE)]
    if len(chosen):
        yield table(
            "For comparison with published work only",
            ["model a", "model b", "loss", ">statistic"],
            (shown[:-1] for _, shown in _pair_rows(chosen, cells.period(result.forecasts))),
            "These tests are not valid when volatility clusters, so they name no better model.",
        )


def _pair_rows(
    comparisons: pd.DataFrame, unit: Period
) -> Iterator[tuple[_PairRow, tuple[str, ...]]]:
    """Each row with its cells. A pair is named on its first row alone."""
    for names, pair in comparisons.groupby(["model_a", "model_b"], sort=False):
        for position, row in enumerate(pair.itertuples()):
            shown_names = ("", "") if position else names
            statistic = cells.number(row.statistic, ".2f")
            yield row, (*shown_names, _loss_name(row, unit), statistic, cells.pvalue(row.pvalue))


def matrix_blocks(result: Backtest) -> Iterator[Block]:
    """Every model against every other, for qlike and for the tick loss at the highest level."""
    unit = cells.period(result.forecasts)
    found = result.comparisons
    top = (found["loss"] == "tick") & (found["level"] == found["level"].max())
    for _, rows in found[(found["loss"] == "qlike") | top].groupby(["horizon", "loss"], sort=False):
        entries = {}
        for row in rows.itertuples():
            entries[row.model_a, row.model_b] = _matrix_cell(row.statistic, row.pvalue)
            entries[row.model_b, row.model_a] = _matrix_cell(-row.statistic, row.pvalue)
        models = list(dict.fromkeys(a for a, _ in entries))
        yield table(
            f"Diebold–Mariano matrix: {_loss_name(next(rows.itertuples()), unit)}",
            ["", *(f">{model}" for model in models)],
            ((a, *(entries.get((a, b), "") for b in models)) for a in models),
            "The row's model against the column's. Better or worse means significant at 5%.",
        )


def _matrix_cell(statistic: float, pvalue: float) -> Marked:
    shown = cells.number(statistic + 0.0, "+.2f")  # adding zero turns -0.0 into 0.0
    if not pvalue < SIGNIFICANCE:
        return Marked(shown)
    return (
        Marked(f"better {shown}", Tone.GOOD)
        if statistic < 0
        else Marked(f"worse {shown}", Tone.BAD)
    )


def accuracy_blocks(result: Backtest) -> Iterator[Block]:
    unit = cells.period(result.forecasts)
    if len(result.confidence_set):
        yield _confidence_set_block(result.confidence_set, unit)
    if result.accuracy.empty:
        return
    proxy = "squared returns" if result.proxy is None else "realized variance"
    yield table(
        f"Errors of σ² against {proxy}",
        ["model", ">ME", ">RMSE", ">MAE", ">median AE", ">MAPE", ">qlike", ">rank sum"],
        (
            (
                row.model + cells.span(row.horizon, unit),
                *(cells.number(each, ".2e") for each in (row.me, row.rmse, row.mae, row.median_ae)),
                cells.number(row.mape, ".2f"),
                f"{row.qlike:.4f}",
                f"{row.rank_sum:g}",
            )
            for row in result.accuracy.itertuples()
        ),
        _PROXY_NOTE,
    )
    own = result.regressions[result.regressions["rival"] == ""]
    yield table(
        f"Mincer–Zarnowitz regressions of {proxy} on σ²",
        ["model", "in", ">intercept", ">slope", ">R²", ">p"],
        (
            (
                row.model + cells.span(row.horizon, unit),
                "logs" if row.test == "log_mincer_zarnowitz" else "levels",
                cells.number(row.intercept, ".3g"),
                cells.number(row.slope, ".3f"),
                cells.number(row.r_squared, ".3f"),
                cells.pvalue(row.pvalue),
            )
            for row in own.itertuples()
        ),
        "A small p says that σ² is biased: in levels it tests (0, 1), in logs a slope of 1.",
    )
    rivals = result.regressions[result.regressions["rival"] != ""]
    if len(rivals):
        yield _encompassing_block(rivals, unit)


def _confidence_set_block(confidence_set: pd.DataFrame, unit: Period) -> Block:
    lines = []
    for _, rows in confidence_set.groupby(["horizon", "loss", "level"], sort=False, dropna=False):
        included = [f"{row.model} ({row.pvalue:.2f})" for row in rows.itertuples() if row.included]
        lines.append((_loss_name(next(rows.itertuples()), unit), ", ".join(included)))
    headers = ["loss", "models that cannot be ruled out as the best (p)"]
    return table("Model confidence set (90%)", headers, lines)


def _encompassing_block(regressions: pd.DataFrame, unit: Period) -> Block:
    lines = []
    for (model, horizon), rows in regressions.groupby(["model", "horizon"], sort=False):
        improves = (rows["pvalue"] < SIGNIFICANCE) & (rows["rival_slope"] > 0)
        rivals = ", ".join(rows["rival"][improves])
        lines.append((model + cells.span(horizon, unit), rivals or "none"))
    return table("Encompassing, in logs", ["model", "is improved by adding (at 5%)"], lines)
