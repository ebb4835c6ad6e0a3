"""Commands that forecast a source's series: for the next period, or day by day through history."""

from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

import riskvol
from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.commands.analysis import checked_models
from riskvol.cli.output import Output, check_destination, emit, progress_bars, warn_beside
from riskvol.cli.reading import SeriesFlags, mark_outdated, source_facts
from riskvol.common.redaction import source_name
from riskvol.options.records import BacktestOptions, ForecastOptions

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.data.prices import Inspection


def forecast(
    source: flags.Sources,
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
    from riskvol.report.results.forecast import (
        calendar_advice,
        next_forecast_blocks,
        several_forecasts_blocks,
        stale_lines,
    )

    check_destination(output.report, *source, chosen.other.realized)
    models = checked_models(model)
    used = partial(forecast_sample, window=options.get("window"), as_of=options.get("as_of"))
    series = chosen.load(source, used)
    options["unit"] = "decimal"  # as the reader gives them

    def of_one(found: "Inspection") -> "pd.DataFrame":
        rows = riskvol.forecast(found.returns(), models, **options | chosen.other.beside(found))
        return mark_outdated(rows, found)

    if len(series) > 1:
        rows = stacked(each_series(of_one, series))
        title = source_name(source[0]) if len(source) == 1 else f"{len(series)} series"
        blocks = list(several_forecasts_blocks(rows, title))
    else:
        [(name, found)] = series.items()
        rows = of_one(found)
        blocks = list(
            next_forecast_blocks(rows, f"{name} (last {len(used(found.returns()))} returns)")
        )
    if "calendar" not in options:
        blocks += calendar_advice(rows)
    output.save("Forecast", blocks, {"forecasts": rows})
    warn_beside(output.format, stale_lines(rows))
    emit(output.format, blocks, rows)


def backtest(
    source: flags.Sources,
    model: flags.Models = None,
    forecasts: flags.ForecastsFile = None,
    *,
    options: BacktestOptions,
    chosen: SeriesFlags,
    comparing: judging.ComparingFlags,
    outputs: judging.Outputs,
) -> None:
    """Replay history day by day, and test the forecasts."""
    from riskvol.evaluation.backtest import MultiBacktest
    from riskvol.forecasting.request import Request
    from riskvol.forecasting.several import naming_series
    from riskvol.forecasting.targets import backtest_sample
    from riskvol.models.specs.registry import build_models
    from riskvol.report.backtest.page import Subject
    from riskvol.report.render import cells

    other = chosen.other
    for path in forecasts, outputs.report:
        check_destination(path, *source, comparing.proxy, other.realized)
    models = checked_models(model)
    request = Request.of(options)
    series = chosen.load(source, partial(backtest_sample, request=request), comparing.proxy)
    options |= {"proxy": judging.load_proxy(comparing.proxy), "bandwidth": comparing.bandwidth}
    options["unit"] = "decimal"
    schedule = request.schedule
    subjects = []
    with progress_bars() as update:
        for name, found in series.items():
            options["progress"] = partial(update, f"Forecasting {name}")
            with naming_series(name) if len(series) > 1 else nullcontext():
                own = riskvol.backtest(found.returns(), models, **options | other.beside(found))
            settings = source_facts(source[0] if len(source) == 1 else name, found)
            settings["window"] = f"{schedule.window} returns, {schedule.scheme}"
            if schedule.scheme != "fixed":
                unit = cells.period(own.forecasts).name
                settings["window"] += f", refitted every {schedule.refit_every} {unit}(s)"
            settings["calendar"] = options.get("calendar") or "the source's own dates"
            if comparing.proxy:
                settings["variance proxy"] = source_name(comparing.proxy)
            if other.realized:
                settings["in place of highs and lows"] = source_name(other.realized)
            settings |= {f"model {each.label}": each.spec for each in build_models(models)}
            subjects.append(Subject(name, own, settings))

    by_name = {each.name: each.result for each in subjects}
    result = MultiBacktest.of(by_name) if len(subjects) > 1 else subjects[0].result
    judging.conclude(result, subjects, outputs, forecasts)
