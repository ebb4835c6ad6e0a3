"""`riskvol forecast`."""

from functools import partial
from typing import TYPE_CHECKING

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.commands.analysis import checked_models
from riskvol.cli.options import Format
from riskvol.cli.output import check_destination, emit, plain_page, save_report
from riskvol.cli.reading import (
    load_ranges,
    load_regressors,
    load_series,
    mark_outdated,
    require_one_series,
)
from riskvol.cli.source_flags import SourceFlags, checking_flags
from riskvol.common.redaction import source_name
from riskvol.options.defaults import DEFAULT_LEVELS

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.data.prices import Inspection


@checking_flags
def forecast(
    source: flags.Source,
    model: flags.Models = None,
    position: flags.Position = None,
    currency: flags.Currency = None,
    level: flags.Levels = None,
    horizon: flags.Horizons = None,
    regressors: flags.Regressors = None,
    realized: flags.Realized = None,
    window: flags.ForecastWindow = None,
    as_of: flags.AsOf = None,
    all_series: flags.AllSeries = False,
    report: flags.Report = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    reading: SourceFlags,
) -> None:
    """Forecast the next period's σ, VaR and ES."""
    from riskvol.evaluation.backtest import stacked
    from riskvol.forecasting.api import forecast_sample
    from riskvol.forecasting.several import naming_series
    from riskvol.report.results.forecast import next_forecast_blocks, several_forecasts_blocks

    check_destination(report, source, realized or source)
    models = checked_models(model)
    used = partial(forecast_sample, window=window, as_of=as_of)
    series = load_series(source, reading, all_series, used)
    require_one_series(series, realized)
    outside = load_regressors(regressors)

    def of_one(found: "Inspection") -> "pd.DataFrame":
        rows = riskvol.forecast(
            found.returns(),
            models,
            window,
            level or DEFAULT_LEVELS,
            horizon or 1,
            outside,
            load_ranges(found, realized),
            as_of=as_of,
            position=position,
            currency=currency,
        )
        return mark_outdated(rows, found)

    if len(series) > 1:
        tables = {}
        for name, found in series.items():
            with naming_series(name):
                tables[name] = of_one(found)
        rows = stacked(tables)
        blocks = list(several_forecasts_blocks(rows, source_name(source)))
    else:
        [(name, found)] = series.items()
        rows = of_one(found)
        blocks = list(
            next_forecast_blocks(rows, f"{name} (last {len(used(found.returns()))} returns)")
        )
    if report:
        save_report(report, partial(plain_page, "Forecast", blocks), lambda: {"forecasts": rows})
    emit(output_format, blocks, rows)
