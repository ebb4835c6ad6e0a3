"""`riskvol explain`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

import riskvol
from riskvol.cli import holdings, subjects
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import check_destination, emit, plain_page, save_report
from riskvol.cli.reading import load_regressors
from riskvol.cli.source_flags import SourceFlags, checking_flags
from riskvol.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd


@checking_flags
def explain(
    sources: subjects.Subjects,
    since: Annotated[
        str | None,
        Option(metavar="DATE", help="The close to compare with.", show_default="the one before"),
    ] = None,
    as_of: flags.AsOf = None,
    model: Annotated[
        str | None,
        Option(
            "--model",
            "-m",
            help="A model spec, or a tracked label.",
            show_default="the default, or the first tracked",
        ),
    ] = None,
    level: Annotated[
        float | None,
        Option(help="The VaR's confidence.", show_default="0.99, or the highest tracked"),
    ] = None,
    horizon: Annotated[int, Option(help="The days that it covers.")] = 1,
    window: flags.ForecastWindow = None,
    regressors: flags.Regressors = None,
    position: holdings.Positions = None,
    positions: holdings.PositionsFile = None,
    currency: flags.Currency = None,
    fx: holdings.Fx = None,
    weights: holdings.Weights = None,
    db: flags.Db = None,
    report: flags.Report = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    reading: SourceFlags,
) -> None:
    """Say why VaR moved since the last forecast, in parts that sum to the change."""
    from riskvol.forecasting.api import forecast_sample
    from riskvol.report.results.explanation import explanation_blocks, parts_table

    check_destination(report, *sources)
    held = holdings.held_by(
        position=position, positions=positions, currency=currency, fx=fx, weights=weights
    )
    outside = load_regressors(regressors)
    if name := subjects.tracked_name(sources, held, db):
        if window is not None:
            raise UsageError(f"{name!r} is tracked, and has its own window. Leave out --window.")
        found = riskvol.stored_explanation(
            name, model, level, since=since, as_of=as_of, horizon=horizon, regressors=outside, db=db
        )
    else:

        def used(returns: "pd.Series") -> "pd.Series":
            later = forecast_sample(returns, window, as_of)
            earlier = forecast_sample(returns, window, since) if since else later
            return returns.loc[earlier.index[0] : later.index[-1]]

        subject = subjects.load_subject(sources, held, reading, used)
        found = riskvol.explain(
            subject.returns,
            model,
            0.99 if level is None else level,
            since=since,
            as_of=as_of,
            window=window,
            horizon=horizon,
            ranges=subject.ranges,
            regressors=outside,
            position=held.position,
            positions=subject.holdings.positions,
            weights=subject.holdings.weights,
            fx=subject.holdings.fx,
            currency=held.currency,
        )
    blocks = list(explanation_blocks(found))
    parts = parts_table(found)
    if report:
        save_report(report, partial(plain_page, "Why VaR moved", blocks), lambda: {"parts": parts})
    document = {**vars(found), "change": found.change, "sentence": found.sentence}
    emit(output_format, blocks, parts, document)
