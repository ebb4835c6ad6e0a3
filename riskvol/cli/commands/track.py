"""`riskvol track` and `riskvol untrack`."""

from dataclasses import astuple
from typing import Annotated, cast

import typer
from typer import Option

import riskvol
from riskvol.cli import holdings
from riskvol.cli import options as flags
from riskvol.cli.output import remark
from riskvol.cli.reading import warnings_as_remarks
from riskvol.cli.source_flags import SourceFlags, reading_flags
from riskvol.errors import UsageError
from riskvol.options.defaults import DEFAULT_WINDOW
from riskvol.options.inputs import Scheme
from riskvol.options.settings import TrackSettings


@reading_flags
def track(
    name: Annotated[
        str | None, typer.Argument(help="The index's name.", show_default=False)
    ] = None,
    source: Annotated[str | None, Option(help=flags.SOURCE_HELP)] = None,
    calendar: Annotated[
        str | None,
        Option(
            help="An exchange code such as XNYS, or weekdays, everyday or sun-thu.",
            show_default="the source's week",
        ),
    ] = None,
    holiday: Annotated[
        list[str] | None,
        Option(
            metavar="DATE", help="A day without trading that the calendar lacks. Repeat for each."
        ),
    ] = None,
    model: flags.Models = None,
    since: Annotated[
        str | None,
        Option(metavar="DATE", help="The first date to forecast.", show_default="250 days back"),
    ] = None,
    level: flags.Levels = None,
    horizon: flags.Horizons = None,
    window: Annotated[
        int | None, Option(help=flags.WINDOW_HELP, show_default=str(DEFAULT_WINDOW))
    ] = None,
    scheme: Annotated[str | None, Option(help=flags.SCHEME_HELP, show_default="rolling")] = None,
    refit_every: Annotated[int | None, Option(help=flags.REFIT_HELP, show_default="1")] = None,
    regressors: flags.Regressors = None,
    asset: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Make it a portfolio of these tracked indices. Repeat for each.",
            rich_help_panel="Holdings",
        ),
    ] = None,
    position: holdings.Positions = None,
    positions: holdings.PositionsFile = None,
    currency: flags.Currency = None,
    fx: holdings.Fx = None,
    weights: holdings.Weights = None,
    allocation: holdings.Allocation = None,
    bounds: holdings.Bounds = None,
    long_only: holdings.LongOnly = False,
    all_series: Annotated[
        bool,
        Option(
            "--all", help="Track every series in the file. NAME, if given, prefixes their names."
        ),
    ] = False,
    db: flags.Db = None,
    *,
    reading: SourceFlags,
) -> None:
    """Add an index or a portfolio, or change one. Settings that you leave out stay as they are."""
    from riskvol.common.money import money_text
    from riskvol.service.tracking.indices import track_every_series, track_index
    from riskvol.service.tracking.portfolios import track_assets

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
    settings = TrackSettings(
        name or "",
        models=model or None,
        since=since,
        levels=level or None,
        horizon=horizon or None,
        window=window,
        scheme=cast(Scheme | None, scheme),  # checked by `Schedule`
        refit_every=refit_every,
        source=source,
        reading=reading.of_one_series(),
        calendar=calendar,
        holidays=holiday or None,
        regressors=regressors,
        assets=asset or None,
        holdings=held.settings,
        position=held.position,
        currency=held.currency,
    )
    with warnings_as_remarks():
        if all_series and source and not settings.is_portfolio:
            tracked = track_every_series(settings, db)
        elif all_series or not name:
            raise UsageError("Give a NAME, or --all with a --source.")
        elif settings.is_portfolio:
            tracked = [track_assets(settings, db)]
        else:
            tracked = [track_index(settings, db)]
    for index in tracked:
        models = ", ".join(each.label for each in index.active_models)
        amount = f" ({money_text(*astuple(index.position))})" if index.position else ""
        remark(
            f"Tracking {index.name}{amount} with {models} (calendar {index.calendar[:60]}, "
            f"{index.schedule.scheme} window of {index.schedule.window})."
        )
    remark("`riskvol run` or the daemon issues the forecasts.")


def untrack(name: flags.Name, db: flags.Db = None) -> None:
    """Stop forecasting an index. Its stored forecasts stay."""
    riskvol.untrack(name, db=db)
    remark(f"{name} is no longer tracked. Its forecasts stay; `riskvol track {name}` resumes it.")
