"""`riskvol book`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

import riskvol
from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.holdings import FileFlags, by_name, tell
from riskvol.cli.output import check_destination, progress_bars, warn_beside
from riskvol.cli.reading import SourceFlags, checked_together
from riskvol.cli.records import HOLDINGS
from riskvol.common.redaction import source_name
from riskvol.errors import unknown
from riskvol.options.inputs import Gate, LimitGate
from riskvol.options.keywords import about, pick
from riskvol.options.records import BookBacktestOptions, BookOptions, Dated, Limited

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.books.book import Book

_YEAR = 365  # days that every market's stressed year fits into
_flag = partial(Option, rich_help_panel=HOLDINGS)


@dataclass(frozen=True, kw_only=True)
class BookFlags:
    currency: Annotated[str | None, _flag(metavar="LABEL", help="The book's currency.")] = None
    fx: Annotated[
        list[str] | None,
        _flag(
            metavar="CURRENCY=RATE",
            help="The series that is the price of a currency, or of an asset's, in the book's; 1/RATE inverts it.",
        ),
    ] = None
    proxy: Annotated[
        list[str] | None,
        _flag(metavar="ASSET=SERIES", help="Fill an asset's gaps from this series."),
    ] = None
    nav: Annotated[str | None, _flag(metavar="AMOUNT", help="The net assets.")] = None
    trade: Annotated[
        list[str] | None,
        _flag(metavar="ASSET=AMOUNT", help="What if this were bought, or if negative sold?"),
    ] = None
    file: FileFlags

    def book(
        self, positions: str, sources: list[str], reading: SourceFlags, dated: Dated
    ) -> "Book":
        from riskvol.books.sources import CheckedPrices
        from riskvol.data.reader.options import ReadOptions
        from riskvol.data.sources.catalog import catalog_of

        listing = self.file.listing(positions)
        trades = by_name(self.trade or [], "--trade")
        held = [*listing.names, *trades]
        catalog = catalog_of(sources, ReadOptions.of(reading.of_one_series()), held)
        decided = [name for name in held if name in catalog] if reading.decisions else []
        checked = checked_together({name: catalog[name]() for name in decided}, reading.decisions)
        book = riskvol.Book(
            CheckedPrices(catalog, checked),
            listing,
            self.currency,
            by_name(self.fx or [], "--fx"),
            by_name(self.proxy or [], "--proxy"),
            self.nav,
            dated.get("calendar"),
        )
        tell(book.holdings)
        return book.what_if(trades) if trades else book


def book(
    positions: Annotated[str, flags.argument(help="A file with a row for each holding.")],
    prices: Annotated[
        list[str],
        Option(
            metavar="SOURCE",
            help="A file with all the prices, a folder with a file per asset, or one of several sources.",
            show_default=False,
        ),
    ],
    more_prices: Annotated[list[str] | None, flags.argument(hidden=True, metavar="")] = None,
    model: Annotated[
        list[str] | None,
        flags.model_flag(help="fhs, historical, or a covariance model.", show_default="fhs"),
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="LABEL", help="Sum the parts by this column of the positions, too."),
    ] = None,
    since: Annotated[
        str | None, Option(metavar="DATE", help="Say which holdings moved VaR since this close.")
    ] = None,
    backtest: Annotated[
        bool,
        Option("--backtest", help="Replay history. Any flag that only a backtest has implies it."),
    ] = False,
    forecasts: flags.ForecastsFile = None,
    *,
    options: BookOptions,
    span: BookBacktestOptions,
    dated: Dated,
    holdings: BookFlags,
    outputs: judging.Outputs,
    reading: SourceFlags,
    limit: Annotated[
        list[str] | None, Option(metavar="LIMIT", help=about(Limited)["limits"].help)
    ] = None,
    fail_on: Annotated[
        list[str] | None,
        Option(
            metavar="limit|reject|es|amber|red",
            help="Exit with 3 if a limit is breached. The others judge a backtest, and imply it.",
        ),
    ] = None,
) -> None:
    """Show a book's risk tomorrow, its largest parts, and what its worst year would have cost."""
    sources = [*prices, *(more_prices or ())]  # as a shell expands --prices *.csv
    for path in forecasts, outputs.report:
        check_destination(path, positions, *sources)
    for gate in set(fail_on or ()) - {*Gate, *LimitGate}:
        raise unknown("gate", gate, [*LimitGate, *Gate])
    is_gated = LimitGate.LIMIT in (fail_on or ())
    if is_gated and not limit:
        raise riskvol.UsageError("--fail-on limit needs a --limit.")
    outputs = replace(outputs, fail_on=[Gate(each) for each in fail_on or () if each in list(Gate)])
    held = holdings.book(positions, sources, reading, dated)
    name = source_name(positions)
    models = model or ["fhs"]
    if not any((backtest, span, forecasts, outputs.details, outputs.fail_on)):
        from riskvol.books.limit_use import limits_used
        from riskvol.books.limits import checked_limits
        from riskvol.report.results.limits import limit_failures

        uses = limits_used(held, checked_limits(limit or []), models[0], options)
        _show(held, name, models, options, by or [], since, outputs, uses)
        judging.apply_gate(limit_failures(uses.assign(index_name=name)) if is_gated else [])
        return

    from riskvol.report.backtest.page import subjects_of

    if limit:
        raise riskvol.UsageError("--limit is for tomorrow's risk. Leave it out of a backtest.")
    if "as_of" in options:
        raise riskvol.UsageError("A backtest takes --end in place of --as-of.")
    with progress_bars() as update:
        span |= {**pick(BookBacktestOptions, options), "progress": partial(update, "Forecasting")}
        result = held.backtest(model=models, **span)
    settings = {"positions": name, "prices": ", ".join(map(source_name, sources))}
    judging.conclude(result, subjects_of(result, name, settings), outputs, forecasts)


def _show(
    held: "Book",
    name: str,
    models: list[str],
    options: BookOptions,
    labels: list[str],
    since: str | None,
    outputs: judging.Outputs,
    uses: "pd.DataFrame",
) -> None:
    from riskvol.report.results.book import book_blocks, stress_summary
    from riskvol.report.results.explanation import explanation_blocks
    from riskvol.report.results.forecast import calendar_advice, stale_lines
    from riskvol.report.results.limits import limit_blocks

    found = held.forecast(model=models, **options)
    tables = found.tables() | {f"parts_by_{label}": found.parts_by(label) for label in labels}
    blocks = list(book_blocks(found, name, labels))
    if len(uses):
        tables["limits"] = uses
        blocks += limit_blocks(uses, held.holdings.currency)
    if "as_of" not in options and len(held.history.days) >= _YEAR:
        stress = held.stress()
        tables |= {"worst_year": stress.figures(), "scenarios": stress.scenarios}
        blocks.append(stress_summary(stress))
    if since:
        first = found.forecasts.sort_values(["horizon", "level"], ascending=[True, False]).iloc[0]
        asked = {"level": first["level"], "horizon": int(first["horizon"]), "model": models[0]}
        why = held.explain(since, as_of=first["as_of"], window=options.get("window"), **asked)
        tables["changes"] = why.by_asset
        blocks += explanation_blocks(why)
    if held.calendar is None:
        blocks += calendar_advice(found.forecasts)
    outputs.save(f"Book: {name}", blocks, found, tables)
    warn_beside(outputs.format, stale_lines(found.forecasts))
    judging.print_tables(outputs, blocks, lambda: tables, found.contributions)
