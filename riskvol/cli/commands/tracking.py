"""Commands that say what is tracked: one at a time, or in a config file."""

import sys
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.holdings import Bounds, HoldingFlags, bounded, by_name
from riskvol.cli.options import Format
from riskvol.cli.output import emit, remark
from riskvol.cli.reading import Columns, one_column, warnings_as_remarks
from riskvol.cli.records import HOLDINGS
from riskvol.errors import Option as Setting
from riskvol.errors import UsageError
from riskvol.options.keywords import about, pick
from riskvol.options.records import (
    Held,
    HoldingSettings,
    IndexSettings,
    PortfolioSettings,
    TrackBookOptions,
)

if TYPE_CHECKING:
    from riskvol.store.tracked import TrackedIndex


_flag = partial(Option, rich_help_panel=HOLDINGS)


@dataclass(frozen=True)
class BookFiles:
    book: Annotated[
        str | None,
        _flag(
            metavar="FILE", help="Make it a book of whatever this positions file holds each day."
        ),
    ] = None
    prices: Annotated[
        str | None,
        _flag(
            metavar="PATH",
            help="A book's file or folder of prices.",
            show_default="tracked indices",
        ),
    ] = None
    proxy: Annotated[
        list[str] | None,
        _flag(metavar="ASSET=SERIES", help="Fill the gaps of a book's asset from this series."),
    ] = None

    def track(
        self, name: str, db: str | None, given: dict[str, Any], held: HoldingFlags
    ) -> "TrackedIndex":
        others = given.keys() - about(TrackBookOptions).keys()
        others |= {each for each in ("position", "positions", "weights") if getattr(held, each)}
        for other in sorted(others):
            raise UsageError("A book takes no ", Setting(other), ". Leave it out.")
        by_asset: dict[str, Any] = {
            "fx": by_name(held.fx or [], "--fx") or None,
            "proxies": by_name(self.proxy or [], "--proxy") or None,
            "priced_as": by_name(held.file.priced_as or [], "--priced-as") or None,
        }
        options = {**given, **held.file.settings, **by_asset}
        return riskvol.track_book(name, self.book, self.prices, db=db, **options)


def track(
    name: Annotated[str | None, flags.argument(help="The index's name.")] = None,
    source_argument: Annotated[
        str | None, flags.argument(metavar="[SOURCE]", help="The same as --source.")
    ] = None,
    *,
    of_index: IndexSettings,
    of_assets: PortfolioSettings,
    holdings: HoldingFlags,
    book: BookFiles,
    bounds: Bounds = None,
    column: Columns = None,
    all_series: Annotated[
        bool,
        Option(
            "--all", help="Track every series in the file. NAME, if given, prefixes their names."
        ),
    ] = False,
    db: flags.Db = None,
) -> None:
    """Add an index, a portfolio or a book, or change one. Settings that you leave out stay as they are."""
    from riskvol.common.money import money_text

    if source_argument and "source" in of_index:
        raise UsageError("The source is given twice. Leave out --source.")
    of_index = pick(
        IndexSettings, {"source": source_argument, **of_index, "column": one_column(column)}
    )
    is_book = any(astuple(book))
    held = pick(Held, {} if is_book else holdings.read_without_prices(of_index, db))
    given: dict[str, Any] = {**of_index, **of_assets, **held, **bounded(bounds)}
    is_portfolio = "assets" in given or pick(HoldingSettings, given)
    with warnings_as_remarks():
        if all_series and "source" in given and not (is_portfolio or is_book):
            tracked = riskvol.track_all(prefix=name or "", db=db, **given)
        elif all_series or not name:
            raise UsageError("Give a NAME, or --all with a --source.")
        elif is_book:
            tracked = [book.track(name, db, given, holdings)]
        elif not is_portfolio:
            tracked = [riskvol.track(name, db=db, **given)]
        elif given.keys() - about(PortfolioSettings):
            raise UsageError("A portfolio takes its assets, and no source, calendar or regressors.")
        else:
            tracked = [riskvol.track_portfolio(name, db=db, **given)]
    for index in tracked:
        models = ", ".join(each.label for each in index.active_models)
        amount = f" ({money_text(*astuple(index.position))})" if index.position else ""
        remark(
            f"Tracking {index.name}{amount} with {models} (calendar {index.calendar[:60]}, "
            f"{index.schedule.scheme} window of {index.schedule.window})."
        )
        if index.limits:
            remark(f"Its limits: {'; '.join(map(str, index.limits))}.")
    remark("`riskvol run` or the daemon issues the forecasts.")


def untrack(name: flags.Name, db: flags.Db = None) -> None:
    """Stop forecasting an index. Its stored forecasts stay."""
    riskvol.untrack(name, db=db)
    remark(f"{name} is no longer tracked. Its forecasts stay; `riskvol track {name}` resumes it.")


def apply(
    file: Annotated[Path, Argument(help="A TOML file of indices, portfolios and books.")] = Path(
        "riskvol.toml"
    ),
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show the differences, and change nothing.")
    ] = False,
    prune: Annotated[bool, Option("--prune", help="Untrack what the file does not list.")] = False,
    db: flags.Db = None,
    output_format: flags.OutputFormat = Format.table,
) -> None:
    """Track what a config file lists. If any entry is wrong, nothing changes."""
    from riskvol.report.service.passes import difference_blocks

    with warnings_as_remarks():
        differences = riskvol.apply(file, db=db, dry_run=dry_run, prune=prune)
    emit(output_format, difference_blocks(differences), differences)
    if len(differences) and dry_run:
        remark("This was a dry run, so nothing was changed.")
    elif len(differences):
        remark("Applied. `riskvol run` or the daemon issues the forecasts.")


def config(db: flags.Db = None) -> None:
    """Print what is tracked as a config file, without secrets."""
    sys.stdout.write(riskvol.config(db=db))
