"""`riskvol.track` and `riskvol.track_all`."""

from collections.abc import Iterable
from typing import Unpack

from riskvol.data.reader.options import ReadOptions
from riskvol.data.sources.opening import naming, open_source
from riskvol.errors import Option, UsageError
from riskvol.options.inputs import Source, SourceSettings
from riskvol.options.keywords import either, pick, takes_options
from riskvol.options.records import IndexSettings, TrackOptions
from riskvol.service.tracking.saving import existing, save
from riskvol.service.tracking.sources import lasting_source, prepare_index
from riskvol.store.database import Database, Location
from riskvol.store.indices import TrackedIndex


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
    return save(db, [prepare_index(name, settings, existing(db, name))])[0]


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
            prepared.append(prepare_index(name, settings, existing(db, name), opened.read(choice)))
    return save(db, prepared)
