"""A simulation study in tables and a chart."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskvol.forecasting.study.result import Study
from riskvol.options.defaults import DEFAULT_WINDOW
from riskvol.report.render import charts
from riskvol.report.render.blocks import (
    Block,
    Chart,
    Fold,
    Marked,
    Paragraph,
    Tone,
    table,
    table_of,
)


def study_blocks(study: Study, subject: str) -> Iterator[Block]:
    yield _finding(study, subject)
    yield _penalty_chart(study)
    yield _strategies(study)


def study_page(study: Study, subject: str) -> list[Block | Fold]:
    return [*study_blocks(study, subject), Fold("By process", list(_process_blocks(study)))]


def _finding(study: Study, subject: str) -> Block:
    curve = study.penalties
    close = curve.index[curve["excess"] <= 2 * curve["excess_error"]]
    finding = f"The best penalty for {subject}, in samples of {study.window} returns, is λ = {study.best_penalty:g}."
    if len(close) > 1:
        finding += (
            f" From {close.min():g} to {close.max():g}, all are within two standard errors of it."
        )
    if study.best_penalty == curve.index[-1]:
        finding += " It is at the end of the grid, so a larger one may do better still."
    return Paragraph(
        f"{finding}\nThe set with that penalty is: {study.spec}\n"
        f"The study does not choose a window or a model. For daily risk, keep the default model "
        f"and its window of {DEFAULT_WINDOW:,} returns, which are more accurate."
    )


def _penalty_chart(study: Study) -> Chart:
    loss = study.penalties["relative_loss"]
    margin = 2 * study.penalties["error"]
    band = np.r_[loss - margin, np.nan, loss + margin]
    traces = [
        charts.backdrop("± 2 standard errors", np.r_[loss.index, np.nan, loss.index], band, 1),
        charts.line("mean relative loss", loss.index, loss, width=2),
        charts.points("best", [study.best_penalty], [loss.min()], "diamond", size=10),
    ]
    return Chart("Relative loss by penalty", traces, charts.layout("excess MSE", ".1%", "λ", 320))


def _strategies(study: Study) -> Block:
    means = study.relative_loss["mean"]
    processes = len(study.optimum)
    rows = (
        (
            Marked(name, Tone.GOOD if mean == means.min() else Tone.NONE),
            f"{mean:.1%}",
            f"{study.relative_loss_error.at[name, 'mean']:.1%}",
            f"{study.mse.loc[name].mean():.3e}",
            f"{np.linalg.norm(study.mse_error.loc[name]) / processes:.1e}",
        )
        for name, mean in means.sort_values().items()
    )
    return table(
        f"Mean over {processes} processes, {study.replications:,} replications each",
        ["strategy", ">relative loss", ">± error", ">MSE of σ", ">± error"],
        rows,
        "Relative loss is the excess MSE over the best fixed weights, which only a simulation can know. "
        f"gsic has the model's present penalty. {study.dropped:.2%} of fits failed or were guarded.",
    )


def _process_blocks(study: Study) -> Iterator[Block]:
    """Too wide for a terminal."""
    unit = 10.0 ** np.floor(np.log10(study.optimum.median()))
    title = f"MSE of σ by true process, in units of {unit:.0e}"
    yield _by_process(title, study.mse / unit, study.mse_error / unit)
    relative = 100 * study.relative_loss[study.optimum.index]
    title = "Relative loss by true process, in percent"
    yield _by_process(title, relative, 100 * study.relative_loss_error)


def _by_process(title: str, values: pd.DataFrame, errors: pd.DataFrame) -> Block:
    columns = {"strategy": values.index}
    for name, own in values.items():
        columns[f">{name.replace('(', ' (')}"] = map("{:.3g} ±{:.2f}".format, own, errors[name])
    return table_of(title, columns)
