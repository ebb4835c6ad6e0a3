"""`riskvol explain`."""

from typing import Annotated, cast

from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli import subjects
from riskvol.cli.holdings import HoldingFlags
from riskvol.cli.output import Output, check_destination, emit, remark, warn_beside
from riskvol.cli.reading import SourceFlags, load_regressors
from riskvol.errors import UsageError
from riskvol.options.keywords import otherwise
from riskvol.options.records import ExplainOptions


def explain(
    sources: subjects.Subjects,
    since: Annotated[
        str | None,
        Option(metavar="DATE", help="The close to compare with.", show_default="the one before"),
    ] = None,
    model: Annotated[
        str | None,
        flags.model_flag(
            help="A model spec, or a tracked label.",
            show_default="the default, or the first tracked",
        ),
    ] = None,
    level: Annotated[
        str | None,
        Option(
            metavar="LEVEL",
            help="The VaR's confidence.",
            show_default="0.99, or the highest tracked",
        ),
    ] = None,
    horizon: Annotated[str, Option(metavar="PERIODS", help="The days that it covers.")] = "1",
    regressors: flags.Regressors = None,
    db: flags.Db = None,
    *,
    holdings: HoldingFlags,
    options: ExplainOptions,
    output: Output,
    reading: SourceFlags,
) -> None:
    """Say why VaR moved since the last forecast, in parts that sum to the change."""
    import pandas as pd

    from riskvol.cli.assets import name_gaps
    from riskvol.evaluation.age import old_prices_lines
    from riskvol.forecasting.targets import forecast_sample
    from riskvol.report.render.blocks import Tone, paragraph
    from riskvol.report.results.explanation import explanation_blocks, parts_table

    check_destination(output.report, *sources)
    held = holdings.read(options)
    window = options.get("window")
    as_of = cast(str | None, options.get("as_of"))
    outside = load_regressors(regressors)
    if name := subjects.tracked_name(sources, held, db):
        for own in sorted(options.keys() & {"window", "calendar"}):
            raise UsageError(f"{name!r} is tracked, and has its own {own}. Leave out --{own}.")
        found = riskvol.stored_explanation(
            name, model, level, since=since, as_of=as_of, horizon=horizon, regressors=outside, db=db
        )
        closes = pd.date_range(end=found.as_of, periods=2)  # what is tracked is daily
    else:

        def used(returns: pd.Series) -> pd.Series:
            later = forecast_sample(returns, window, as_of)
            earlier = forecast_sample(returns, window, since) if since else later
            return returns.loc[earlier.index[0] : later.index[-1]]

        subject = subjects.load_subject(sources, held, reading, used, listing=holdings.listing)
        options = {**options, **subject.held, "ranges": subject.ranges, "regressors": outside}
        options["unit"] = "decimal"
        found = riskvol.explain(
            subject.returns, model, otherwise(level, "99%"), since=since, horizon=horizon, **options
        )
        closes = subject.returns.index
        if subject.completed:
            days = forecast_sample(subject.returns, window, as_of).index
            found = found.doubting(subject.completed.doubts(days[0], days[-1]))
            name_gaps(subject.completed, days)
    stale = [] if as_of else old_prices_lines(closes)
    blocks = [*explanation_blocks(found), *paragraph(stale, Tone.WARN)]
    parts = parts_table(found)
    output.save("Why VaR moved", blocks, found)
    derived = {name: getattr(found, name) for name in ("change", "sentence", "status")}
    if found.caveat and output.format is flags.Format.csv:
        remark(f"Warning: {found.caveat}")
    warn_beside(output.format, stale)
    emit(output.format, blocks, parts, vars(found) | derived)
