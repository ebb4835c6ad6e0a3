"""`riskvol portfolio`."""

from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Annotated

from typer import Option

import riskvol
from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.holdings import Bounds, HoldingFlags, bounded
from riskvol.cli.output import (
    check_destination,
    emit,
    progress_bars,
    remark,
    warn_beside,
)
from riskvol.cli.reading import (
    SourceFlags,
    mark_outdated,
)
from riskvol.common.redaction import source_name
from riskvol.options.defaults import DEFAULT_PORTFOLIO
from riskvol.options.keywords import pick
from riskvol.options.records import PortfolioBacktestOptions, PortfolioOptions


def portfolio(
    sources: Annotated[
        list[str], flags.argument(help="A source for each asset, or one file with them all.")
    ],
    model: Annotated[
        list[str] | None,
        flags.model_flag(
            help="ewma, ccc, dcc, adcc, bekk or vech. Repeat for several.",
            show_default=DEFAULT_PORTFOLIO,
        ),
    ] = None,
    asset: Annotated[
        list[str] | None, Option(metavar="NAME", help="Take only these series of a wide file.")
    ] = None,
    backtest: Annotated[
        bool,
        Option(
            "--backtest",
            help="Replay history too. Any flag that only a backtest has implies it.",
        ),
    ] = False,
    forecasts: flags.ForecastsFile = None,
    *,
    options: PortfolioBacktestOptions,
    holdings: HoldingFlags,
    bounds: Bounds = None,
    outputs: judging.Outputs,
    reading: SourceFlags,
) -> None:
    """Forecast a portfolio's σ, VaR and ES with each asset's part, and backtest it."""
    from riskvol.cli.assets import load_assets, name_gaps
    from riskvol.data.calendars.periods import period_of
    from riskvol.data.reader.sheet import listed
    from riskvol.forecasting.request import Request
    from riskvol.forecasting.targets import backtest_sample, forecast_sample
    from riskvol.portfolio.doubts import with_window_doubts
    from riskvol.portfolio.results import PortfolioBacktest
    from riskvol.report.backtest.page import subjects_of
    from riskvol.report.results.forecast import calendar_advice, next_forecast_blocks, stale_lines
    from riskvol.report.results.portfolio import contribution_blocks

    for path in forecasts, outputs.report:
        check_destination(path, *sources)
    options = {**options, **holdings.read(options), **bounded(bounds)}
    models = model or [DEFAULT_PORTFOLIO]
    request = Request.of(options)
    schedule = request.schedule
    judged = (outputs.report, outputs.details, outputs.fail_on, outputs.table)
    asked = any((backtest, request.start, request.end, forecasts, *judged))
    replays = asked or schedule.scheme != "rolling" or schedule.refit_every != 1
    if replays:
        used = partial(backtest_sample, request=request)
    else:
        used = partial(forecast_sample, window=options.get("window"))
    # A backtest is judged on real returns, where the large holdings have enough of those.
    suffices = (lambda days, _: len(days) > schedule.window + 1) if replays else None
    assets = load_assets(sources, asset, reading, used, options, suffices, holdings.listing)
    options = {**options, **assets.held, "ranges": assets.ranges, "unit": "decimal"}
    returns = assets.returns
    name = assets.title
    completed = assets.completed
    if completed and replays and (last := completed.last_real_day()) < returns.index[-1]:
        returns = returns.loc[:last]
        ended = listed(completed.without_closes(last))
        remark(f"Warning: The backtest ends on {last:%Y-%m-%d}, as the closes of {ended} do.")

    def doubted(found: PortfolioBacktest) -> PortfolioBacktest:
        if not completed:
            return found
        assets.notes.extend(name_gaps(completed, used(returns.iloc[:, 0]).index))
        rows = with_window_doubts(found.forecasts, returns.index, schedule, completed.doubts)
        return replace(found, forecasts=rows)

    if not replays:
        found = riskvol.portfolio_forecast(returns, models, **pick(PortfolioOptions, options))
        found = doubted(
            replace(found, forecasts=mark_outdated(found.forecasts, *assets.inspections))
        )
        blocks = chain(
            next_forecast_blocks(found.forecasts, name, of_portfolio=True),
            () if request.calendar else calendar_advice(found.forecasts),
            contribution_blocks(found),
        )
        tables = {"forecasts": found.forecasts, "contributions": found.contributions}
        warn_beside(outputs.format, stale_lines(found.forecasts))
        emit(outputs.format, blocks, found.contributions, tables)
        return
    with progress_bars() as update:
        options["progress"] = partial(update, "Forecasting")
        result = riskvol.portfolio_backtest(returns, models, **options)
    result = doubted(result)
    specs = result.stand_alone.specs if result.stand_alone else {}
    common_days = f"{len(returns)} returns between the days that the assets share."
    refits = f"refitted every {schedule.refit_every} {period_of(returns.index).name}(s)"
    settings = {
        "sources": ", ".join(map(source_name, sources)),
        "data": " ".join([common_days, *assets.notes]),
        "window": f"{schedule.window} returns, {schedule.scheme}, {refits}",
        **{f"model {label}": spec for label, spec in specs.items()},
    }
    judging.conclude(result, subjects_of(result, name, settings), outputs, forecasts)
