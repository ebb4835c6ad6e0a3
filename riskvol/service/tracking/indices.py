"""`riskvol.track` and `track_all`: check an index's settings against its source, and save it."""

import datetime as dt
import warnings
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Literal, Unpack

import numpy as np

from riskvol.common.arrays import Days
from riskvol.data.calendars.days import as_date
from riskvol.data.calendars.exchanges import get_calendar, with_holidays
from riskvol.data.calendars.periods import frequency
from riskvol.data.reader.options import ReadOptions
from riskvol.data.regressors import read_regressors
from riskvol.data.returns import as_returns, log_returns
from riskvol.data.sources import yahoo
from riskvol.data.sources.opening import Reading, naming, open_source, read_source
from riskvol.errors import DataError, DataWarning, Option, UsageError
from riskvol.forecasting.targets import late_start, with_future
from riskvol.models.requirements import require_taker
from riskvol.models.specs.registry import build_model
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.inputs import Source, SourceSettings
from riskvol.options.keywords import about, either, otherwise, pick, takes_options
from riskvol.options.records import BookSettings, IndexSettings, Limited, Market, TrackOptions
from riskvol.service.tracking.books import checked_book, unchecked_book
from riskvol.service.tracking.calendar_fit import calendar_advice, default_calendar
from riskvol.service.tracking.common import blank, lasting_source, with_common
from riskvol.service.tracking.saving import existing, save
from riskvol.service.tracking.upgrades import tracked_models
from riskvol.store.database import Database, Location
from riskvol.store.tracked import StoredRegressors, TrackedBook, TrackedIndex, TrackedPortfolio


@takes_options()
def track(
    name: str,
    source: Source | None = None,
    *,
    db: Database | Location = None,
    model: str | Iterable[str] | None = None,
    **options: Unpack[TrackOptions],
) -> TrackedIndex:
    """Start tracking an index, or change one. Settings that are not given stay as they are.

    The source is read once, and nothing is written unless all is well. `run` or the daemon then
    issues the forecasts. Once there are some, the levels, horizons, window and refits cannot change.
    A new `position` applies from the forecast that is still open, and "none" removes it.

    Parameters
    ----------
    name : str
        What to call the index.
    source : str or path, optional
        A file, an https:// URL or "yahoo:SYMBOL". A new index needs one.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    model : str or list of str, optional
        Another name for `models`.
    **options
        The fields of `TrackOptions`, such as `models`, `since`, `position` and `calendar`.

    Returns
    -------
    TrackedIndex

    Examples
    --------
    >>> index = riskvol.track("spx", "prices.csv", model="ewma", calendar="XNYS", db="risk.db")
    >>> [each.label for each in index.models]
    ['ewma']
    """
    options["models"] = either(options.get("models"), model, None)
    settings = pick(IndexSettings, {**options, "source": source})
    return save(db, [prepare_index(name, settings, existing(db, name).get(str(name)))])[0]


@takes_options()
def track_all(
    source: Source,
    prefix: str = "",
    *,
    db: Database | Location = None,
    model: str | Iterable[str] | None = None,
    **options: Unpack[TrackOptions],
) -> list[TrackedIndex]:
    """Track every series of a wide or long file, as `track` does, or else none of them.

    Parameters
    ----------
    source : str or path
        A file or an https:// URL.
    prefix : str
        Goes before each series' own name.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    model : str or list of str, optional
        Another name for `models`.
    **options
        The fields of `TrackOptions`, such as `models`, `since`, `position` and `calendar`.

    Returns
    -------
    list of TrackedIndex

    Examples
    --------
    >>> (100 * np.exp(assets.cumsum())).to_csv("wide.csv")
    >>> [index.name for index in riskvol.track_all("wide.csv", "us-", db="risk.db")]
    ['us-sp500', 'us-nasdaq']
    """
    if "column" in options:
        raise UsageError("Every series is tracked, so ", Option("column"), " cannot be given.")
    opened = open_source(lasting_source(source), ReadOptions.of(pick(SourceSettings, options)))
    choices = opened.choices()
    several_sheets = len({each.table.sheet.name for each in choices}) > 1
    options["models"] = either(options.get("models"), model, None)
    shared = pick(IndexSettings, {**options, "source": source})
    stored = existing(db)
    prepared = []
    for choice in choices:
        settings: IndexSettings = {**shared, "column": choice.name}
        series = choice.name
        if several_sheets:
            settings["sheet"] = sheet = choice.table.sheet.name
            is_alone = sum(each.table is choice.table for each in choices) == 1
            series = sheet if is_alone else f"{sheet} {series}"
        name = f"{prefix}{series}"
        with naming(series):
            prepared.append(prepare_index(name, settings, stored.get(name), opened.read(choice)))
    return save(db, prepared)


def prepare_index(
    name: str, settings: IndexSettings, before: TrackedIndex | None, reading: Reading | None = None
) -> TrackedIndex:
    """`reading` is the source's, if it has been read already."""
    if isinstance(before, TrackedBook):
        if others := settings.keys() - about(BookSettings).keys():
            raise UsageError(f"{name!r} is a book, which takes no ", Option(min(others)), ".")
        given = pick(BookSettings, settings)
        return checked_book(unchecked_book(name, given, before), {}, given)
    if isinstance(before, TrackedPortfolio):
        if settings.keys() <= about(Limited).keys():
            return with_common(before, settings)
        raise UsageError(
            f"{name!r} is {before.noun}. To change it, name its assets again with ",
            Option("assets"),
            ".",
        )
    index = unchecked_index(name, settings, before)
    if (source := settings.get("regressors")) is not None:
        columns = list(read_regressors(source))
        regressors = StoredRegressors(source=lasting_source(source), columns=columns)
        index = replace(index, regressors=regressors)

    options = ReadOptions.of(index.read_options)
    usual_options = ReadOptions.stored(index.read_options) if before else options
    reading = reading or read_source(index.source, usual_options)
    _check_source(index, reading, has_history=before is not None)
    if before is None and "calendar" not in settings:
        usual = yahoo.CALENDARS.get(index.source.removeprefix(yahoo.PREFIX))
        calendar = with_holidays(
            usual or default_calendar(_days(reading)), get_calendar(index.calendar).holidays
        )
        index = replace(index, calendar=calendar.name)
    if before is None and reading.stubs and options.weekends is None:
        options = replace(options, weekends=_weekends(index, reading.stubs))
    _warn(index, reading, is_new=before is None)
    stored_options = asdict(_with_full_column(options, reading))
    return replace(index, read_options={**stored_options, "terminated": reading.terminated})


def unchecked_index(
    name: str, settings: IndexSettings, before: TrackedIndex | None
) -> TrackedIndex:
    """As far as it follows from the settings alone, without reading anything."""
    if before is None and "source" not in settings:
        raise UsageError(f"{name!r} is not tracked yet, so it needs ", Option("source"), ".")
    index = with_common(before or blank(name), settings)
    if (source := settings.get("source")) is not None:
        template = settings.get("source_template")
        index = replace(index, source=lasting_source(source), source_template=template)
    if "models" in settings or before is None:
        models = otherwise(settings.get("models"), DEFAULT_MODEL)
        index = replace(index, models=tracked_models(models, before))
    kept = before.read_options if before and before.source == index.source else {}
    # The stored days stay, so a new source's weekends are treated as theirs were.
    weekends = {"weekends": before.read_options.get("weekends")} if before else {}
    options = ReadOptions.of(pick(SourceSettings, {**weekends, **kept, **settings}))
    return replace(index, calendar=_calendar(index, settings), read_options=asdict(options))


def _weekends(index: TrackedIndex, stubs: tuple[dt.date, ...]) -> Literal["merge", "keep"]:
    """Settled once, since a source of a few days cannot show that its weekend rows are stubs."""
    if get_calendar(index.calendar).is_session(stubs[-1]):
        return "keep"
    told = f"{index.name}: Its weekend rows are no full days, and become part of Monday's."
    warnings.warn(told, DataWarning, stacklevel=5)
    return "merge"


def _with_full_column(options: ReadOptions, reading: Reading) -> ReadOptions:
    """Tomorrow a prefix of the column's name may fit another column too."""
    found = str(reading.values.name)
    if options.column and found.casefold().startswith(str(options.column).casefold()):
        return replace(options, column=found)
    return options


def _calendar(index: TrackedIndex, settings: Market) -> str:
    chosen = settings.get("calendar")
    name = index.calendar if chosen is None else get_calendar(chosen).name
    given = settings.get("holidays")
    listed = [given] if isinstance(given, str | dt.date | np.datetime64) else given or ()
    holidays = {as_date(each, "A holiday") for each in listed}
    # Holidays that were added earlier stay while the calendar is the same one.
    if index.calendar.startswith(f"{name} except"):
        holidays |= get_calendar(index.calendar).holidays
    return with_holidays(name, holidays).name


def _days(reading: Reading) -> Days:
    return np.asarray(reading.values.index, "datetime64[D]")


def _warn(index: TrackedIndex, reading: Reading, is_new: bool) -> None:
    remarks = [calendar_advice(index.name, get_calendar(index.calendar), _days(reading))]
    if is_new:
        targets = with_future(reading.values.index[1:], 1)
        remarks += [f"{each}." for each in late_start(targets, index.schedule.window, index.since)]
    for line in filter(None, remarks):
        warnings.warn(f"{index.name}: {line}", DataWarning, stacklevel=5)


def _check_source(index: TrackedIndex, reading: Reading, has_history: bool) -> None:
    if (found := frequency(reading.values.index[-60:])) != "daily":
        raise DataError(
            f"{reading.source} is {found}, and tracking needs daily data with dates. "
            "`forecast` and `backtest` take any frequency."
        )
    returns = as_returns(log_returns(reading.prices[reading.prices > 0]))
    models = [build_model(model.spec) for model in index.active_models]
    require_taker(models, index.regressors)
    # Once prices are stored, a source may hold only the recent days.
    index.schedule.check(models, index.schedule.window if has_history else len(returns))
