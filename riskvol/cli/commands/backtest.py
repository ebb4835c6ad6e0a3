"""The command that backtests our own forecasts of a source."""

from contextlib import nullcontext
from functools import partial
from typing import Annotated, cast

from typer import Option

import riskvol
from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.commands.analysis import checked_models
from riskvol.cli.options import Format
from riskvol.cli.output import check_destination, progress_bars, remark, save_table
from riskvol.cli.reading import (
    load_ranges,
    load_regressors,
    load_series,
    require_one_series,
    source_facts,
)
from riskvol.cli.source_flags import SourceFlags, checking_flags
from riskvol.common.redaction import source_name
from riskvol.options.defaults import DEFAULT_LEVELS, DEFAULT_WINDOW
from riskvol.options.inputs import Scheme


@checking_flags
def backtest(
    source: flags.Source,
    model: flags.Models = None,
    position: flags.Position = None,
    currency: flags.Currency = None,
    level: flags.Levels = None,
    horizon: flags.Horizons = None,
    window: Annotated[int, Option(help=flags.WINDOW_HELP)] = DEFAULT_WINDOW,
    scheme: Annotated[str, Option(help=flags.SCHEME_HELP)] = "rolling",
    refit_every: Annotated[int, Option(help=flags.REFIT_HELP)] = 1,
    start: flags.Start = None,
    end: flags.End = None,
    regressors: flags.Regressors = None,
    realized: flags.Realized = None,
    all_series: flags.AllSeries = False,
    jobs: flags.Jobs = None,
    cluster: flags.Cluster = None,
    forecasts: flags.ForecastsFile = None,
    output_format: flags.OutputFormat = Format.table,
    report: flags.Report = None,
    brief: flags.Brief = False,
    details: judging.Details = False,
    proxy: judging.Proxy = None,
    bandwidth: judging.Bandwidth = None,
    fail_on: judging.FailOn = None,
    table: judging.TableName = None,
    *,
    reading: SourceFlags,
) -> None:
    """Replay history day by day, and test the forecasts."""
    from riskvol.evaluation.backtest import MultiBacktest
    from riskvol.forecasting.several import naming_series
    from riskvol.forecasting.targets import backtest_sample
    from riskvol.models.specs.registry import build_models
    from riskvol.report.backtest.page import Subject
    from riskvol.report.render import cells

    for path in forecasts, report:
        check_destination(path, source, proxy or source, realized or source)
    models = checked_models(model)
    checked_scheme = cast(Scheme, scheme)  # by `Schedule`
    used = partial(backtest_sample, window=window, scheme=checked_scheme, start=start, end=end)
    series = load_series(source, reading, all_series, used)
    require_one_series(series, realized, proxy)
    variances = judging.load_proxy(proxy)
    outside = load_regressors(regressors)
    subjects = []
    with progress_bars() as update:
        for name, found in series.items():
            with naming_series(name) if len(series) > 1 else nullcontext():
                own = riskvol.backtest(
                    found.returns(),
                    models,
                    window,
                    checked_scheme,
                    refit_every,
                    level or DEFAULT_LEVELS,
                    horizon or 1,
                    start,
                    end,
                    jobs,
                    progress=partial(update, f"Forecasting {name}"),
                    proxy=variances,
                    bandwidth=bandwidth,
                    cluster=cluster,
                    regressors=outside,
                    ranges=load_ranges(found, realized),
                    position=position,
                    currency=currency,
                )
            settings = source_facts(source, found)
            settings["window"] = f"{window} returns, {scheme}"
            if scheme != "fixed":
                settings["window"] += (
                    f", refitted every {refit_every} {cells.period(own.forecasts).name}(s)"
                )
            if proxy:
                settings["variance proxy"] = source_name(proxy)
            if realized:
                settings["in place of highs and lows"] = source_name(realized)
            settings |= {f"model {each.label}": each.spec for each in build_models(models)}
            subjects.append(Subject(name, own, settings))

    by_name = {each.name: each.result for each in subjects}
    result = MultiBacktest.of(by_name) if len(subjects) > 1 else subjects[0].result
    for line in result.remarks:
        remark(f"Warning: {line}.")
    if forecasts:
        save_table(forecasts, "forecasts", result.forecasts)
    judging.conclude(
        result, subjects, judging.Outputs(output_format, details, report, fail_on, table, brief)
    )
