"""`riskvol.track` and `riskvol.track_all`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

from riskvol.data.sources.opening import naming, open_source
from riskvol.errors import UsageError
from riskvol.models.specs.either import either
from riskvol.options.inputs import DateLike, Scheme, Source, SourceSettings
from riskvol.options.settings import TrackSettings
from riskvol.service.tracking.saving import existing, save
from riskvol.service.tracking.sources import lasting_source, prepare_index, read_options
from riskvol.store.database import Database, Location
from riskvol.store.indices import TrackedIndex


def track(
    name: str,
    source: Source | None = None,
    *,
    db: Database | Location = None,
    models: str | Iterable[str] | None = None,
    model: str | Iterable[str] | None = None,
    since: "DateLike | None" = None,
    levels: float | Iterable[float] | None = None,
    horizon: int | Iterable[int] | None = None,
    window: int | None = None,
    scheme: Scheme | None = None,
    refit_every: int | None = None,
    position: float | str | None = None,
    currency: str | None = None,
    calendar: str | None = None,
    holidays: "DateLike | Iterable[DateLike] | None" = None,
    regressors: Source | None = None,
    **reading: Unpack[SourceSettings],
) -> TrackedIndex:
    """Start tracking an index, or change one. Settings that are not given stay as they are.

    The source is read once, and nothing is written unless all is well. `run` or the daemon then
    issues the forecasts.

    Parameters
    ----------
    name : str
        What to call the index.
    source : str or path, optional
        A file, an https:// URL or "yahoo:SYMBOL". A new index needs one.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    models, model : str or list of str, optional
        Model specs, under either name. Models that are left out are retired.
    since : date or str, optional
        The first target date; by default 250 days back.
    levels, horizon, window, scheme, refit_every : optional
        As for `backtest`. They cannot change once there are forecasts.
    position, currency : optional
        The amount held, negative if short, and a label for it. A new amount applies from the forecast
        that is still open, and "none" removes it.
    calendar : str, optional
        An exchange's code such as "XNYS", or "weekdays", "everyday" or "sun-thu".
    holidays : date or list of dates, optional
        Days without trading that the calendar lacks.
    regressors : str or path, optional
        A source of series for the models that take them.
    **reading
        How to read the source, as for `read_prices`.

    Returns
    -------
    TrackedIndex

    Examples
    --------
    >>> index = riskvol.track("spx", "prices.csv", model="ewma", calendar="XNYS", db="risk.db")
    >>> [each.label for each in index.models]
    ['ewma']
    """
    settings = TrackSettings(
        name,
        models=either(models, model, None),
        since=since,
        levels=levels,
        horizon=horizon,
        window=window,
        scheme=scheme,
        refit_every=refit_every,
        position=position,
        currency=currency,
        source=source,
        reading=reading,
        calendar=calendar,
        holidays=holidays,
        regressors=regressors,
    )
    return track_index(settings, db)


def track_all(
    source: Source,
    prefix: str = "",
    *,
    db: Database | Location = None,
    models: str | Iterable[str] | None = None,
    model: str | Iterable[str] | None = None,
    since: "DateLike | None" = None,
    levels: float | Iterable[float] | None = None,
    horizon: int | Iterable[int] | None = None,
    window: int | None = None,
    scheme: Scheme | None = None,
    refit_every: int | None = None,
    position: float | str | None = None,
    currency: str | None = None,
    calendar: str | None = None,
    holidays: "DateLike | Iterable[DateLike] | None" = None,
    regressors: Source | None = None,
    **reading: Unpack[SourceSettings],
) -> list[TrackedIndex]:
    """Track every series of a wide or long file, or none of them.

    Parameters
    ----------
    source : str or path
        A file or an https:// URL.
    prefix : str
        Goes before each series' own name.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    models, model : str or list of str, optional
        Model specs, under either name. Models that are left out are retired.
    since : date or str, optional
        The first target date; by default 250 days back.
    levels, horizon, window, scheme, refit_every : optional
        As for `backtest`. They cannot change once there are forecasts.
    position, currency : optional
        The amount held, negative if short, and a label for it. A new amount applies from the forecast
        that is still open, and "none" removes it.
    calendar : str, optional
        An exchange's code such as "XNYS", or "weekdays", "everyday" or "sun-thu".
    holidays : date or list of dates, optional
        Days without trading that the calendar lacks.
    regressors : str or path, optional
        A source of series for the models that take them.
    **reading
        How to read the source, as for `read_prices`.

    Returns
    -------
    list of TrackedIndex

    Examples
    --------
    >>> (100 * np.exp(assets.cumsum())).to_csv("wide.csv")
    >>> [index.name for index in riskvol.track_all("wide.csv", "us-", db="risk.db")]
    ['us-sp500', 'us-nasdaq']
    """
    settings = TrackSettings(
        prefix,
        models=either(models, model, None),
        since=since,
        levels=levels,
        horizon=horizon,
        window=window,
        scheme=scheme,
        refit_every=refit_every,
        position=position,
        currency=currency,
        source=source,
        reading=reading,
        calendar=calendar,
        holidays=holidays,
        regressors=regressors,
    )
    return track_every_series(settings, db)


def track_index(settings: TrackSettings, db: Database | Location) -> TrackedIndex:
    return save(db, [prepare_index(settings, existing(db, settings.name))])[0]


def track_every_series(settings: TrackSettings, db: Database | Location) -> list[TrackedIndex]:
    """The settings' name is the prefix."""
    if settings.reading.get("column") is not None:
        raise UsageError("Every series is tracked, so --column cannot be given.")
    opened = open_source(lasting_source(settings.source or ""), read_options(settings.reading))
    choices = opened.choices()
    several_sheets = len({each.table.sheet.name for each in choices}) > 1
    prepared = []
    for choice in choices:
        reading: SourceSettings = {**settings.reading, "column": choice.name}
        name = choice.name
        if several_sheets:
            sheet = choice.table.sheet.name
            is_alone = sum(each.table is choice.table for each in choices) == 1
            name = sheet if is_alone else f"{sheet} {name}"
            reading["sheet"] = sheet
        own = replace(settings, name=f"{settings.name}{name}", reading=reading)
        with naming(name):
            prepared.append(prepare_index(own, existing(db, own.name), opened.read(choice)))
    return save(db, prepared)
