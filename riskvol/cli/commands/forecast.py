"""`riskvol forecast`."""

from functools import partial
from typing import TYPE_CHECKING

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.commands.analysis import checked_models
from riskvol.cli.output import Output, check_destination, emit
from riskvol.cli.reading import SeriesFlags, mark_outdated
from riskvol.common.redaction import source_name
from riskvol.options.records import ForecastOptions

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.data.prices import Inspection


def forecast(
    source: flags.Source,
    model: flags.Models = None,
    *,
    options: ForecastOptions,
    output: Output,
    chosen: SeriesFlags,
) -> None:
    """Forecast the next period's σ, VaR and ES."""
    from riskvol.evaluation.backtest import stacked
    from riskvol.forecasting.several import each_series
    from riskvol.forecasting.targets import forecast_sample
    from riskvol.report.results.forecast import next_forecast_blocks, several_forecasts_blocks

    check_destination(output.report, source, chosen.other.realized)
    models = checked_models(model)
    used = partial(forecast_sample, window=options.get("window"), as_of=options.get("as_of"))
    series = chosen.load(source, used)

    def of_one(found: "Inspection") -> "pd.DataFrame":
        rows = riskvol.forecast(found.returns(), models, **options | chosen.other.beside(found))
        return mark_outdated(rows, found)

    if len(series) > 1:
        rows = stacked(each_series(of_one, series))
        blocks = list(several_forecasts_blocks(rows, source_name(source)))
    else:
        [(name, found)] = series.items()
        rows = of_one(found)
        blocks = list(
            next_forecast_blocks(rows, f"{name} (last {len(used(found.returns()))} returns)")
        )
    output.save("Forecast", {"Result": blocks}, lambda: {"forecasts": rows})
    emit(output.format, blocks, rows)
