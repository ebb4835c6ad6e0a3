"""Puts checked records into the store, all or none."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

from riskvol.books.limits import Basis
from riskvol.data.reader.sheet import listed
from riskvol.errors import NothingTrackedError, Option, UsageError
from riskvol.service.tracking.common import common_calendar
from riskvol.store import forecasts, indices
from riskvol.store.database import Database, Location, Transaction, opened
from riskvol.store.tracked import TrackedBook, TrackedIndex

_MOST_NAMED = 5


def untrack(name: str, *, db: Database | Location = None) -> None:
    """Stop forecasting an index. Its prices and forecasts stay, and `track` resumes it.

    Parameters
    ----------
    name : str
        The index or portfolio. One that a tracked portfolio or limit needs is refused.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", db="risk.db")
    >>> riskvol.untrack("spx", db="risk.db")
    >>> len(riskvol.status(db="risk.db"))
    0
    """
    with opened(db, create=False) as database, database.write() as transaction:
        index = indices.require(transaction, name)
        users = [each.name for each in indices.load(transaction, active=True) if name in each.needs]
        if users and index.active:
            raise UsageError(
                f"{name!r} is needed by {listed(users, _MOST_NAMED)}. Untrack those first."
            )
        indices.save(transaction, replace(index, active=False))


def existing(db: Database | Location, name: str | None = None) -> dict[str, TrackedIndex]:
    """By name, that one or all. It sets up no fresh database, which bad input must leave untouched."""
    try:
        with opened(db, create=False) as database, database.read() as transaction:
            found = indices.load(transaction) if name is None else [indices.find(transaction, name)]
    except NothingTrackedError:
        return {}
    return {each.name: each for each in found if each}


def save(db: Database | Location, prepared: list[TrackedIndex]) -> list[TrackedIndex]:
    with opened(db) as database, database.write() as transaction:
        for index in prepared:
            save_one(transaction, index)
            check_limits(index, partial(indices.find, transaction))
        return [indices.require(transaction, index.name) for index in prepared]


def save_one(transaction: Transaction, index: TrackedIndex) -> None:
    if current := indices.find(transaction, index.name):
        indices.lock(transaction, current.id)
        index = replace(index, since=index.since or current.since)
        refuse_to_mix_histories(transaction, current, index)
    indices.save(transaction, index)
    if current and current.calendar != index.calendar:
        _follow_calendar(transaction, index.name)


def check_limits(index: TrackedIndex, find: Callable[[str], TrackedIndex | None]) -> None:
    """Refuse one that could never be measured."""
    in_money = index.position is not None or isinstance(index, TrackedBook)
    for limit in index.limits if index.active else ():
        about = f"The limit of {limit}"
        if not in_money and (limit.basis is Basis.MONEY or index.nav):
            raise UsageError(f"{about} needs an amount. Give ", Option("position"), " too.")
        if limit.basis is Basis.BREACHES and limit.level not in index.issued_levels:
            raise UsageError(f"{about} needs that level among the tracked ", Option("levels"), ".")
        if limit.basis is not Basis.BENCHMARK:
            continue
        benchmark = find(limit.benchmark)
        if benchmark is None or not benchmark.active or benchmark.name == index.name:
            raise UsageError(
                f"{about} needs {limit.benchmark!r} as another tracked entry. Track it."
            )
        if isinstance(benchmark, TrackedBook) and not (
            limit.level in benchmark.issued_levels and limit.horizon in benchmark.issued_horizons
        ):
            raise UsageError(
                f"{about} needs the book {benchmark.name!r} at that level and horizon."
            )


def refuse_to_mix_histories(transaction: Transaction, old: TrackedIndex, new: TrackedIndex) -> None:
    """Forecasts under one name and label must all come from the same settings."""
    issued = {
        model.label: model for model in old.models if forecasts.has_any(transaction, model.id)
    }
    if not issued:
        return
    fixed = {
        **{key: (value, getattr(new.schedule, key)) for key, value in asdict(old.schedule).items()},
        "levels": (old.levels, new.levels),
        "regressors": (_regressor_names(old), _regressor_names(new)),
        "horizons": (old.horizons, new.horizons),
        **({"since": (old.since, new.since)} if old.schedule.depends_on_start else {}),
    }
    for setting, (was, wanted) in fixed.items():
        if was != wanted:
            raise UsageError(
                f"{old.name!r} has forecasts made with {setting} = {was}, so that cannot become "
                f"{wanted}. Track the new settings under another name."
            )
    for model in new.active_models:
        if model.label in issued and new.spec_today(issued[model.label].spec) != new.spec_today(
            model.spec
        ):
            raise UsageError(
                f"{old.name!r} has forecasts from {issued[model.label].spec} under the label "
                f"{model.label!r}. Give the new model another label: 'label: spec'."
            )


def _follow_calendar(transaction: Transaction, asset: str) -> None:
    by_name = {each.name: each for each in indices.load(transaction)}
    for portfolio in by_name.values():
        if asset in portfolio.inputs:
            calendar = common_calendar(by_name[name] for name in portfolio.inputs)
            indices.save(transaction, replace(portfolio, calendar=calendar))


def _regressor_names(index: TrackedIndex) -> list[str] | None:
    return index.regressors["columns"] if index.regressors else None
