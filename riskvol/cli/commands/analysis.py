"""Commands that look closer at a source and at a model's fit to it."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import check_destination, emit, save_report
from riskvol.cli.reading import (
    load_ranges,
    load_regressors,
    load_sample,
)
from riskvol.cli.source_flags import SourceFlags, checking_flags
from riskvol.common.redaction import source_name
from riskvol.errors import with_flags
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.inputs import CheckSettings

if TYPE_CHECKING:
    import pandas as pd


def checked_models(models: list[str] | None) -> list[str]:
    """So that a wrong call is reported before a slow or missing source."""
    from riskvol.models.specs.registry import build_models

    build_models(models or [DEFAULT_MODEL])
    return models or [DEFAULT_MODEL]


def with_regressors(
    models: list[str], source: str | None
) -> list[tuple[str, "pd.DataFrame | None"]]:
    """Each model with the regressors if it takes them."""
    from riskvol.models.requirements import require_taker
    from riskvol.models.specs.registry import build_models

    built = build_models(models)
    require_taker(built, source)
    table = load_regressors(source)
    return [
        (spec, table if model.takes_regressors else None)
        for spec, model in zip(models, built, strict=True)
    ]


@checking_flags
def fit(
    source: flags.Source,
    model: flags.Models = None,
    start: flags.Start = None,
    end: flags.End = None,
    window: flags.Latest = None,
    exclude: flags.Exclude = None,
    regressors: flags.Regressors = None,
    realized: flags.Realized = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    reading: SourceFlags,
) -> None:
    """Estimate models, print their parameters, and rank them."""
    import pandas as pd

    from riskvol.report.results.fit import fit_blocks, ranking_block

    models = checked_models(model)
    found, returns = load_sample(source, reading, start, end, window)
    ranges = load_ranges(found, realized)
    fits = [
        riskvol.fit(returns, each, exclude or (), outside, ranges)
        for each, outside in with_regressors(models, regressors)
    ]
    blocks = [block for each in fits for block in fit_blocks(each, source_name(source))]
    by_day = ("sigma", "residuals")
    documents = [
        {key: value for key, value in vars(each).items() if key not in by_day} for each in fits
    ]
    table = pd.concat([each.estimates() for each in fits], ignore_index=True)
    if len(fits) == 1:
        emit(output_format, blocks, table, documents[0])
    else:
        emit(output_format, [*blocks, ranking_block(fits)], table, documents)


@checking_flags
def diagnose(
    source: flags.Source,
    model: Annotated[
        str, Option("--model", "-m", help="The model whose residuals to test.")
    ] = DEFAULT_MODEL,
    start: flags.Start = None,
    end: flags.End = None,
    window: flags.Latest = None,
    exclude: flags.Exclude = None,
    regressors: flags.Regressors = None,
    realized: flags.Realized = None,
    report: flags.Report = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    reading: SourceFlags,
) -> None:
    """Test the returns, and what a model leaves of them, and say what the results mean."""
    from riskvol.report.render.page import Part, render_page
    from riskvol.report.results.diagnosis import diagnosis_blocks
    from riskvol.report.results.fit import fit_blocks

    check_destination(report, source)
    checked_models([model])
    prices, returns = load_sample(source, reading, start, end, window)
    name = source_name(source)
    found = riskvol.diagnose(
        returns,
        model,
        exclude or (),
        load_regressors(regressors),
        load_ranges(prices, realized),
    )
    blocks = list(diagnosis_blocks(found, name))
    if report:
        sections = {"Diagnostics": blocks, "The fit": list(fit_blocks(found.fit, name))}
        page = partial(render_page, f"Diagnostics: {name}", [Part("", sections)])
        save_report(report, page, lambda: {"tests": found.tests, "moments": found.moments})
    emit(output_format, blocks, found.tests, {"moments": found.moments, "tests": found.tests})


@checking_flags
def inspect(
    source: flags.Source,
    calendar: Annotated[
        str | None, Option(help="Also flag rows on this exchange's holidays.")
    ] = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    reading: SourceFlags,
) -> None:
    """Show how a source is read, which rows are dropped, and what the price checks find."""
    from riskvol.report.results.inspection import (
        inspection_blocks,
        inspection_document,
        remarks_table,
    )

    decisions: CheckSettings = {**reading.decisions, "calendar": calendar}
    found = riskvol.inspect(source, **reading.of_one_series(), **decisions)
    blocks = inspection_blocks(found, with_flags)
    emit(output_format, blocks, remarks_table(found), inspection_document(found))
    found.usable()
