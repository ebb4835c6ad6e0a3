"""`riskvol portfolio`."""

from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Annotated, cast

from typer import Argument, Option

import riskvol
from riskvol.cli import holdings, judging
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import (
    check_destination,
    emit,
    progress_bars,
    remark,
    save_table,
)
from riskvol.cli.reading import (
    mark_outdated,
)
from riskvol.cli.source_flags import SourceFlags, checking_flags
from riskvol.common.redaction import source_name
from riskvol.options.defaults import DEFAULT_LEVELS, DEFAULT_PORTFOLIO, DEFAULT_WINDOW
from riskvol.options.inputs import Scheme


@checking_flags
def portfolio(
    sources: Annotated[
        list[str],
        Argument(help="A source for each asset, or one file with them all.", show_default=False),
    ],
    model: Annotated[
        list[str] | None,
        Option(
            "--model",
            "-m",
            help="ewma, ccc, dcc, adcc, bekk or vech. Repeat for several.",
            show_default=DEFAULT_PORTFOLIO,
        ),
    ] = None,
    asset: Annotated[
        list[str] | None, Option(metavar="NAME", help="Take only these series of a wide file.")
    ] = None,
    position: holdings.Positions = None,
    positions: holdings.PositionsFile = None,
    currency: flags.Currency = None,
    fx: holdings.Fx = None,
    weights: holdings.Weights = None,
    allocation: holdings.Allocation = None,
    bounds: holdings.Bounds = None,
    long_only: holdings.LongOnly = False,
    level: flags.Levels = None,
    horizon: flags.Horizons = None,
    window: flags.ForecastWindow = None,
    backtest: Annotated[
        bool,
        Option(
            "--backtest",
            help="Replay history too. Any flag that only a backtest has implies it.",
        ),
    ] = False,
    scheme: Annotated[str, Option(help=flags.SCHEME_HELP)] = "rolling",
    refit_every: Annotated[int, Option(help=flags.REFIT_HELP)] = 1,
    start: flags.Start = None,
    end: flags.End = None,
    jobs: flags.Jobs = None,
    cluster: flags.Cluster = None,
    forecasts: flags.ForecastsFile = None,
    output_format: flags.OutputFormat = Format.table,
    report: flags.Report = None,
    brief: flags.Brief = False,
    details: judging.Details = False,
    fail_on: judging.FailOn = None,
    table: judging.TableName = None,
    *,
    reading: SourceFlags,
) -> None:
    """Forecast a portfolio's σ, VaR and ES with each asset's part, and backtest it."""
    from riskvol.cli.assets import load_assets
    from riskvol.data.calendars.periods import period_of
    from riskvol.forecasting.targets import backtest_sample, forecast_sample
    from riskvol.report.backtest.page import subjects_of
    from riskvol.report.results.forecast import next_forecast_blocks
    from riskvol.report.results.portfolio import contribution_blocks

    for path in forecasts, report:
        check_destination(path, *sources)
    held = holdings.held_by(
        position=position,
        positions=positions,
        currency=currency,
        fx=fx,
        weights=weights,
        allocation=allocation,
        bounds=bounds,
        long_only=long_only,
    )
    models = model or [DEFAULT_PORTFOLIO]
    levels = level or DEFAULT_LEVELS
    size = DEFAULT_WINDOW if window is None else window
    backtest_flags = (backtest, start, end, forecasts, report, details, fail_on, table)
    replays = any(backtest_flags) or scheme != "rolling" or refit_every != 1
    if replays:
        used = partial(
            backtest_sample, window=size, scheme=cast(Scheme, scheme), start=start, end=end
        )
    else:
        used = partial(forecast_sample, window=window)
    assets = load_assets(sources, asset, reading, used, held.settings)
    returns = assets.returns
    name = assets.title
    if not replays:
        found = riskvol.portfolio_forecast(
            returns,
            models,
            window,
            levels,
            assets.ranges,
            horizon=horizon or 1,
            position=held.position,
            currency=held.currency,
            **vars(assets.holdings),
        )
        found = replace(found, forecasts=mark_outdated(found.forecasts, *assets.inspections))
        blocks = chain(
            next_forecast_blocks(found.forecasts, name, of_portfolio=True),
            contribution_blocks(found),
        )
        emit(
            output_format,
            blocks,
            found.contributions,
            {"forecasts": found.forecasts, "contributions": found.contributions},
        )
        return
    with progress_bars() as update:
        result = riskvol.portfolio_backtest(
            returns,
            models,
            size,
            cast(Scheme, scheme),
            refit_every,
            levels,
            start,
            end,
            jobs,
            cluster,
            partial(update, "Forecasting"),
            assets.ranges,
            horizon=horizon or 1,
            position=held.position,
            currency=held.currency,
            **vars(assets.holdings),
        )
    for line in result.remarks:
        remark(f"Warning: {line}.")
    if forecasts:
        save_table(forecasts, "forecasts", result.forecasts)
    specs = result.stand_alone.specs if result.stand_alone else {}
    settings = {
        "sources": ", ".join(map(source_name, sources)),
        "data": " ".join(
            [
                f"{len(returns)} returns between the days on which every asset has a close.",
                *assets.notes,
            ]
        ),
        "window": f"{size} returns, {scheme}, refitted every {refit_every} {period_of(returns.index).name}(s)",
        **{f"model {label}": spec for label, spec in specs.items()},
    }
    outputs = judging.Outputs(output_format, details, report, fail_on, table, brief)
    judging.conclude(result, subjects_of(result, name, settings), outputs)
