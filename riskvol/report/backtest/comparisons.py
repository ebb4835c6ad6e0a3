"""Comparisons between models as tables."""

from collections.abc import Iterator

import pandas as pd

from riskvol.data.calendars.periods import Period
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.outcome import SIGNIFICANCE
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Columns, Marked, Tone, table, table_of

_PROXY_NOTE = "Of the losses of σ, only qlike and mse rank correctly against a noisy proxy."
_UNRELIABLE = ("median_ae", "median_ae_sign", "mgn")


def _loss_name(row: pd.Series, unit: Period) -> str:
    """A loss of σ has no level."""
    level = "" if pd.isna(row.level) else f" {cells.level(row.level)}"
    return f"{row.loss}{level}{cells.span(row.horizon, unit)}"


def pairwise_block(result: Backtest) -> Block:
    rows, columns = _pairs(result, ~result.comparisons["loss"].isin(_UNRELIABLE))
    better = rows["model_a"].where(rows["statistic"] < 0, rows["model_b"])
    undecided = rows["note"].replace("", "neither")
    columns[">p"] = map(cells.pvalue, rows["pvalue"])
    columns["better at 5%"] = better.where(rows["pvalue"] < SIGNIFICANCE, undecided)
    return table_of("Accuracy (Diebold–Mariano)", columns, f"Negative favours a. {_PROXY_NOTE}")


def reference_blocks(result: Backtest) -> Iterator[Block]:
    """Statistics that papers quote, and whose p-values cannot be trusted."""
    rows, columns = _pairs(result, result.comparisons["loss"].isin(_UNRELIABLE))
    if len(rows):
        note = "These tests are not valid when volatility clusters, so they name no better model."
        yield table_of("For comparison with published work only", columns, note)


def _pairs(result: Backtest, chosen: pd.Series) -> tuple[pd.DataFrame, Columns]:
    """Those comparisons pair by pair, and their first columns. Only a pair's first row names it."""
    unit = cells.period(result.forecasts)
    rows = result.comparisons[chosen]
    pair = rows.groupby(["model_a", "model_b"], sort=False).ngroup()
    rows = rows.iloc[pair.argsort(kind="stable")]
    repeated = rows.duplicated(["model_a", "model_b"])
    return rows, {
        "model a": rows["model_a"].mask(repeated, ""),
        "model b": rows["model_b"].mask(repeated, ""),
        "loss": [_loss_name(row, unit) for row in rows.itertuples()],
        ">statistic": cells.numbers(rows["statistic"], ".2f"),
    }


def rival_blocks(result: Backtest) -> Iterator[Block]:
    """A matrix of two models would hold one number."""
    pairs = result.comparisons.groupby(["model_a", "model_b"]).ngroups
    if pairs == 1:
        yield pairwise_block(result)
    elif pairs:
        yield from _matrices(result)


def _matrices(result: Backtest) -> Iterator[Block]:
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
    if statistic < 0:
        return Marked(f"better {shown}", Tone.GOOD)
    return Marked(f"worse {shown}", Tone.BAD)


def accuracy_blocks(result: Backtest, with_errors: bool = True) -> Iterator[Block]:
    unit = cells.period(result.forecasts)
    if len(result.confidence_set):
        yield _confidence_set_block(result.confidence_set, unit)
    if result.accuracy.empty:
        return
    proxy = "squared returns" if result.proxy is None else "realized variance"
    if with_errors:
        yield _errors_block(result.accuracy, proxy, unit)
    yield _regressions_block(result.regressions[result.regressions["rival"] == ""], proxy, unit)
    rivals = result.regressions[result.regressions["rival"] != ""]
    if len(rivals):
        yield _encompassing_block(rivals, unit)


def _models(rows: pd.DataFrame, unit: Period) -> list[str]:
    return [row.model + cells.span(row.horizon, unit) for row in rows.itertuples()]


def _errors_block(rows: pd.DataFrame, proxy: str, unit: Period) -> Block:
    columns = {
        "model": _models(rows, unit),
        ">ME": cells.numbers(rows["me"], ".2e"),
        ">RMSE": cells.numbers(rows["rmse"], ".2e"),
        ">MAE": cells.numbers(rows["mae"], ".2e"),
        ">median AE": cells.numbers(rows["median_ae"], ".2e"),
        ">MAPE": cells.numbers(rows["mape"], ".2f"),
        ">qlike": map("{:.4f}".format, rows["qlike"]),
        ">rank sum": map("{:g}".format, rows["rank_sum"]),
    }
    return table_of(f"Errors of σ² against {proxy}", columns, _PROXY_NOTE)


def _regressions_block(rows: pd.DataFrame, proxy: str, unit: Period) -> Block:
    columns = {
        "model": _models(rows, unit),
        "in": ["logs" if test == "log_mincer_zarnowitz" else "levels" for test in rows["test"]],
        ">intercept": cells.numbers(rows["intercept"], ".3g"),
        ">slope": cells.numbers(rows["slope"], ".3f"),
        ">R²": cells.numbers(rows["r_squared"], ".3f"),
        ">p": map(cells.pvalue, rows["pvalue"]),
    }
    note = "A small p says that σ² is biased: in levels it tests (0, 1), in logs a slope of 1."
    return table_of(f"Mincer–Zarnowitz regressions of {proxy} on σ²", columns, note)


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
