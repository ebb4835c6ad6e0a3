"""`riskvol.track_book`."""

import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack, cast

from riskvol.books.forecasting import checked_models
from riskvol.books.replay import FHS
from riskvol.books.sources import by_name
from riskvol.common.money import check_currency
from riskvol.data.calendars.exchanges import get_calendar
from riskvol.data.sources.download import is_url
from riskvol.errors import DataWarning, Option, UsageError
from riskvol.options.inputs import Source
from riskvol.options.keywords import either, pick, takes_options
from riskvol.options.records import BookSettings, TrackBookOptions, Valuing
from riskvol.service.daily_pass.book_holdings import ends_its_last_line, read_listing, valued
from riskvol.service.tracking.calendar_fit import default_calendar
from riskvol.service.tracking.common import blank, lasting_source, with_daily
from riskvol.service.tracking.saving import existing, save
from riskvol.store.database import Database, Location
from riskvol.store.tracked import TrackedBook, TrackedIndex, TrackedModel


@takes_options()
def track_book(
    name: str,
    positions: Source | None = None,
    prices: Source | None = None,
    *,
    db: Database | Location = None,
    model: str | Iterable[str] | None = None,
    **options: Unpack[TrackBookOptions],
) -> TrackedIndex:
    """Track whatever a positions file holds each day, or change such a book, as `track` does.

    Each pass reads the file, stores the holdings and issues `Book.forecast` for them. By default the
    model is "fhs", and the first forecast is from the first pass's close. Days from `since` until
    then are forecast for the first holdings that are read.

    Parameters
    ----------
    name : str
        What to call the book.
    positions : str or path, optional
        The file. A new book needs one.
    prices : str or path, optional
        A file of all the prices, or a folder with a file for each series. Without it, the series
        are the tracked indices of those names.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    model : str or list of str, optional
        Another name for `models`.
    **options
        The fields of `TrackBookOptions`, such as `limits`, `nav`, `currency` and `fx`.

    Returns
    -------
    TrackedIndex

    Examples
    --------
    >>> closes.to_csv("wide.csv")
    >>> _ = open("fund.csv", "w").write("asset,amount\\nsp500,5m\\nnasdaq,2m\\n")
    >>> fund = riskvol.track_book("fund", "fund.csv", "wide.csv", limits="ucits", db="risk.db")
    >>> print(*fund.limits, sep="; ")
    20% at 99% over 20 days; 4 breaches at 99%
    """
    options["models"] = either(options.get("models"), model, None)
    settings = pick(BookSettings, {**options, "positions": positions, "prices": prices})
    tracked = existing(db)
    return save(
        db, [checked_book(unchecked_book(name, settings, tracked.get(name)), tracked, settings)]
    )[0]


def unchecked_book(name: str, settings: BookSettings, before: TrackedIndex | None) -> TrackedBook:
    """As far as it follows from the settings alone, without reading anything."""
    if before and not isinstance(before, TrackedBook):
        raise UsageError(f"{name!r} is {before.noun}. Track the book under another name.")
    if before is None and "positions" not in settings:
        raise UsageError(f"{name!r} is not tracked yet, so it needs ", Option("positions"), ".")
    book = cast(TrackedBook, with_daily(before or blank(name, TrackedBook), settings))
    if (positions := settings.get("positions")) is not None:
        book = replace(book, source=_path(positions))
    if (prices := settings.get("prices")) is not None:
        book = replace(book, prices=_path(prices))
    if (calendar := settings.get("calendar")) is not None:
        book = replace(book, calendar=get_calendar(calendar).name)
    if "models" in settings or before is None:
        given = settings.get("models") or FHS
        specs = dict.fromkeys([given] if isinstance(given, str) else given)
        book = replace(book, models=tuple(TrackedModel(each, each) for each in specs))
    check_currency(settings.get("currency"))
    valuing: dict[str, Any] = book.valuing | dict(pick(Valuing, settings))
    if not isinstance(valuing.get("leave_out", ""), str):
        valuing["leave_out"] = list(valuing["leave_out"])
    return replace(book, valuing={key: value for key, value in valuing.items() if value})


def _path(given: Source) -> str:
    if is_url(path := lasting_source(given)) or path.startswith("yahoo:"):
        raise UsageError(
            "A tracked book reads files. Save the positions there, and track each series that is "
            "downloaded as an index."
        )
    return path


def checked_book(
    book: TrackedBook, tracked: dict[str, TrackedIndex], settings: BookSettings
) -> TrackedBook:
    """Its files are read, and its settings tried on them."""
    specs = [each.spec for each in book.active_models]
    checked_models(specs, book.schedule.window, book.issued_horizons)
    listing = read_listing(book)
    for line in listing.remarks:  # the columns that it chose, among others
        warnings.warn(line, DataWarning, stacklevel=4)
    if book.prices:
        days = valued(book, listing, by_name(book.prices, listing.names)).history.days
        book.schedule.check([], len(days))
        calendar = default_calendar(days)
    else:  # its indices may have no closes yet, so the first pass matches them with its holdings
        held = [each for each in listing.names if each in tracked]
        calendars = Counter(tracked[name].calendar for name in held)
        calendar = max(calendars, key=calendars.__getitem__, default=book.calendar)
    if not book.id and "calendar" not in settings:
        book = replace(book, calendar=calendar)
    return replace(book, read_options={"terminated": ends_its_last_line(book.source)})
