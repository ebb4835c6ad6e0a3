"""Commands that work on a source, without a database."""

from functools import partial
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import check_destination, emit, progress_bars
from riskvol.cli.reading import checking_flags, given, load_returns, source_name
from riskvol.defaults import DEFAULT_LEVELS, DEFAULT_MODEL, DEFAULT_WINDOW


def checked_models(models: list[str] | None) -> list[str]:
    """So that a wrong call is reported before a slow or missing source."""
    from riskvol.models.registry import build_models

    build_models(models or [DEFAULT_MODEL])
    return models or [DEFAULT_MODEL]


@checking_flags
def forecast(
    source: flags.Source,
    model: flags.Models = None,
    level: flags.Levels = None,
    window: Annotated[
        int | None, Option(help=flags.WINDOW_HELP, show_default="1000, or all if fewer")
    ] = None,
    output_format: flags.OutputFormat = Format.table,
    **reading: Any,
) -> None:
    """Forecast the next day's σ, VaR and ES."""
    import pandas as pd

    from riskvol.report.forecast_text import next_forecast_blocks

    models, returns = checked_models(model), load_returns(source, reading)
    parts = [riskvol.forecast(returns, each, window, level or DEFAULT_LEVELS) for each in models]
    rows = pd.concat(parts, ignore_index=True)
    subject = f"{source_name(source)} (last {window or min(DEFAULT_WINDOW, len(returns))} returns)"
    emit(output_format, next_forecast_blocks(rows, subject), rows)


@checking_flags
def backtest(
    source: flags.Source,
    model: flags.Models = None,
    level: flags.Levels = None,
    window: Annotated[int, Option(help=flags.WINDOW_HELP)] = DEFAULT_WINDOW,
    scheme: Annotated[str, Option(help=flags.SCHEME_HELP)] = "rolling",
    refit_every: Annotated[int, Option(help=flags.REFIT_HELP)] = 1,
    start: flags.Start = None,
    end: flags.End = None,
    jobs: flags.Jobs = None,
    forecasts: Annotated[Path | None, Option(help="Write every forecast to this CSV file.")] = None,
    output_format: flags.OutputFormat = Format.table,
    **reading: Any,
) -> None:
    """Replay history day by day, and test the forecasts."""
    from riskvol.report.backtest_text import backtest_blocks
    from riskvol.report.export import to_csv
    from riskvol.report.files import write_text

    check_destination(forecasts, source)
    models, returns = checked_models(model), load_returns(source, reading)
    with progress_bars() as update:
        result = riskvol.backtest(
            returns,
            models,
            window,
            scheme,
            refit_every,
            level or DEFAULT_LEVELS,
            start=start,
            end=end,
            jobs=jobs,
            progress=partial(update, "Forecasting"),
        )
    if forecasts:
        write_text(forecasts, to_csv(result.forecasts))
    emit(output_format, backtest_blocks(result, source_name(source)), result.tests, result.tables())


@checking_flags
def fit(
    source: flags.Source,
    model: flags.Models = None,
    start: flags.Start = None,
    end: flags.End = None,
    window: Annotated[int | None, Option(help="Use only this many of the latest returns.")] = None,
    output_format: flags.OutputFormat = Format.table,
    **reading: Any,
) -> None:
    """Estimate a model and print its parameters."""
    import pandas as pd

    from riskvol.forecasting.targets import sample_between
    from riskvol.report.fit_text import fit_blocks

    models = checked_models(model)
    returns = sample_between(load_returns(source, reading), start, end, window)
    fits = [riskvol.fit(returns, each) for each in models]
    blocks = chain.from_iterable(fit_blocks(each, source_name(source)) for each in fits)
    documents: list[Any] = [
        {key: value for key, value in vars(each).items() if key != "sigma"} for each in fits
    ]
    table = pd.concat([each.estimates() for each in fits], ignore_index=True)
    emit(output_format, blocks, table, documents[0] if len(fits) == 1 else documents)


@checking_flags
def inspect(
    source: flags.Source,
    calendar: Annotated[
        str | None, Option(help="Also flag rows on this exchange's holidays.")
    ] = None,
    output_format: flags.OutputFormat = Format.table,
    **reading: Any,
) -> None:
    """Show how a source is read, which rows are dropped, and what the price checks find."""
    from riskvol.report.inspection_text import inspection_blocks, inspection_document, remarks_table

    found = riskvol.inspect(source, calendar=calendar, **given(reading))
    emit(output_format, inspection_blocks(found), remarks_table(found), inspection_document(found))
    found.usable()
