"""Commands that look closer at a source and at a model's fit to it."""

from typing import Annotated

from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import Output, check_destination, emit
from riskvol.cli.reading import OtherFiles, SampleFlags, SourceFlags
from riskvol.common.redaction import source_name
from riskvol.errors import with_flags
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.inputs import PositionLayout


def checked_models(models: list[str] | None) -> list[str]:
    """So that a wrong call is reported before a slow or missing source."""
    from riskvol.models.specs.registry import build_models

    build_models(models or [DEFAULT_MODEL])
    return models or [DEFAULT_MODEL]


def fit(
    source: flags.Source,
    model: flags.Models = None,
    exclude: flags.Exclude = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    sample: SampleFlags,
    other: OtherFiles,
) -> None:
    """Estimate models, print their parameters, and rank them."""
    import pandas as pd

    from riskvol.models.requirements import require_taker
    from riskvol.models.specs.registry import build_models
    from riskvol.report.results.fit import fit_blocks, ranking_block

    specs = model or [DEFAULT_MODEL]
    models = build_models(specs)
    found, returns = sample.load(source)
    require_taker(models, other.regressors)
    beside = other.beside(found)
    fits = []
    for spec, built in zip(specs, models, strict=True):
        regressors = beside["regressors"] if built.takes_regressors else None
        fits.append(riskvol.fit(returns, spec, exclude or (), regressors, beside["ranges"]))
    blocks = [block for each in fits for block in fit_blocks(each, source_name(source))]
    by_day = ("sigma", "residuals", "_sample")
    documents = [
        {key: value for key, value in vars(each).items() if key not in by_day} for each in fits
    ]
    table = pd.concat([each.estimates() for each in fits], ignore_index=True)
    if len(fits) == 1:
        emit(output_format, blocks, table, documents[0])
    else:
        emit(output_format, [*blocks, ranking_block(fits)], table, documents)


def diagnose(
    source: flags.Source,
    model: Annotated[
        str, flags.model_flag(help="The model whose residuals to test.")
    ] = DEFAULT_MODEL,
    exclude: flags.Exclude = None,
    *,
    sample: SampleFlags,
    other: OtherFiles,
    output: Output,
) -> None:
    """Test the returns, and what a model leaves of them, and say what the results mean."""
    from riskvol.report.results.diagnosis import diagnosis_blocks, diagnosis_page

    check_destination(output.report, source)
    checked_models([model])
    prices, returns = sample.load(source)
    name = source_name(source)
    found = riskvol.diagnose(returns, model, exclude or (), **other.beside(prices))
    blocks = list(diagnosis_blocks(found, name))
    output.save(f"Diagnostics: {name}", diagnosis_page(found, name), found)
    emit(output.format, blocks, found.tests, {"moments": found.moments, "tests": found.tests})


def inspect(
    source: flags.Source,
    calendar: Annotated[
        str | None, Option(help="Also flag rows on this exchange's holidays.")
    ] = None,
    positions: Annotated[
        bool, Option("--positions", help="It lists holdings, even if it could be prices.")
    ] = False,
    output_format: flags.OutputFormat = Format.table,
    *,
    reading: SourceFlags,
    layout: PositionLayout,
) -> None:
    """Show how prices or positions are read, which rows are dropped, and what the checks find."""
    from riskvol.data.positions.reading import lists_holdings
    from riskvol.report.results.inspection import (
        inspection_blocks,
        inspection_document,
        remarks_table,
    )

    if positions or layout or (not (calendar or reading.are_given) and lists_holdings(source)):
        _inspect_positions(source, layout, output_format)
        return
    found = riskvol.inspect(
        source, calendar=calendar, **reading.of_one_series(), **reading.decisions
    )
    blocks = inspection_blocks(found, with_flags)
    emit(output_format, blocks, remarks_table(found), inspection_document(found))
    found.usable()


def _inspect_positions(source: str, layout: PositionLayout, output_format: Format) -> None:
    from riskvol.data.positions.reading import read_statement
    from riskvol.report.results import positions

    found = read_statement(source, layout)
    table, document = positions.statement_table(found), positions.statement_document(found)
    emit(output_format, positions.statement_blocks(found), table, document)
