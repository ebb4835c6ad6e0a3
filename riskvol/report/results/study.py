"""A simulation study in tables and a chart."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskvol.forecasting.study.result import Study
from riskvol.options.defaults import DEFAULT_WINDOW
from riskvol.report.render import charts
from riskvol.report.render.blocks import Block, Chart, Marked, Paragraph, Tone, table


def study_blocks(study: Study, subject: str) -> Iterator[Block]:
    curve = study.penalties
    close = curve.index[curve["excess"] <= 2 * curve["excess_error"]]
    finding = f"The best penalty for {subject}, in samples of {study.window} returns, is λ = {study.best_penalty:g}."
    if len(close) > 1:
        finding += (
            f" From {close.min():g} to {close.max():g}, all are within two standard errors of it."
        )
    if study.best_penalty == curve.index[-1]:
        finding += " It is at the end of the grid, so a larger one may do better still."
    yield Paragraph(
        f"{finding}\nThe set with that penalty is: {study.spec}\n"
        f"The study does not choose a window or a model. For daily risk, keep the default model "
        f"and its window of {DEFAULT_WINDOW:,} returns, which are more accurate."
    )
    low = curve["relative_loss"] - 2 * curve["error"]
    high = curve["relative_loss"] + 2 * curve["error"]
    traces = [
        charts.backdrop(
            "± 2 standard errors",
            np.r_[curve.index, np.nan, curve.index],
            np.r_[low, np.nan, high],
            1,
        ),
        charts.line("mean relative loss", curve.index, curve["relative_loss"], width=2),
        charts.points(
            "best", [study.best_penalty], [curve["relative_loss"].min()], "diamond", size=10
        ),
    ]
    yield Chart("Relative loss by penalty", traces, charts.layout("excess MSE", ".1%", "λ", 320))

    means = study.relative_loss["mean"]
    errors = study.relative_loss_error["mean"]
    yield table(
        f"Mean over {len(study.optimum)} processes, {study.replications:,} replications each",
        ["strategy", ">relative loss", ">± error", ">MSE of σ", ">± error"],
        (
            (
                Marked(name, Tone.GOOD if means[name] == means.min() else Tone.NONE),
                f"{means[name]:.1%}",
                f"{errors[name]:.1%}",
                f"{study.mse.loc[name].mean():.3e}",
                f"{np.linalg.norm(study.mse_error.loc[name]) / len(study.optimum):.1e}",
            )
            for name in means.sort_values().index
        ),
        "Relative loss is the excess MSE over the best fixed weights, which only a simulation can know. "
        f"gsic has the model's present penalty. {study.dropped:.2%} of fits failed or were guarded.",
    )


def process_blocks(study: Study) -> Iterator[Block]:
    """Too wide for a terminal."""
    unit = 10.0 ** np.floor(np.log10(study.optimum.median()))
    processes = list(study.optimum.index)
    title = f"MSE of σ by true process, in units of {unit:.0e}"
    yield _by_process(title, processes, study.mse / unit, study.mse_error / unit)
    title = "Relative loss by true process, in percent"
    yield _by_process(title, processes, 100 * study.relative_loss, 100 * study.relative_loss_error)


def _by_process(
    title: str, processes: list[str], values: pd.DataFrame, errors: pd.DataFrame
) -> Block:
    return table(
        title,
        ["strategy", *(f">{name.replace('(', ' (')}" for name in processes)],
        (
            (name, *(f"{row[each]:.3g} ±{errors.at[name, each]:.2f}" for each in processes))
            for name, row in values.iterrows()
        ),
    )
