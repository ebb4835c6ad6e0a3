"""`riskvol.apply`: make what is tracked match a config file, wholly or not at all."""

import os
from collections.abc import Iterator
from dataclasses import asdict, replace
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from riskvol.common.redaction import scrub
from riskvol.data.calendars.exchanges import AmendedCalendar, get_calendar
from riskvol.data.reader.options import ReadOptions
from riskvol.errors import UsageError, unknown
from riskvol.options.keywords import pick
from riskvol.options.records import BookSettings, IndexSettings, PortfolioSettings
from riskvol.service.config.reading import Entry, Table, at, read_config
from riskvol.service.config.writing import settings_of
from riskvol.service.tracking.books import checked_book, unchecked_book
from riskvol.service.tracking.common import lasting_source
from riskvol.service.tracking.indices import prepare_index, unchecked_index
from riskvol.service.tracking.portfolios import prepare_portfolio
from riskvol.service.tracking.saving import (
    check_limits,
    existing,
    refuse_to_mix_histories,
    save_one,
)
from riskvol.store.database import Database, Location, opened
from riskvol.store.tracked import TrackedBook, TrackedIndex, TrackedPortfolio

Tracked = dict[str, TrackedIndex]


class Action(StrEnum):
    ADD = "add"
    CHANGE = "change"
    RESUME = "resume"
    UNTRACK = "untrack"


class Difference(NamedTuple):
    index_name: str
    action: str
    key: str = ""
    before: str = ""
    after: str = ""


def apply(
    path: str | os.PathLike[str],
    *,
    db: Database | Location = None,
    dry_run: bool = False,
    prune: bool = False,
) -> pd.DataFrame:
    """Track what a TOML file lists. If any entry is wrong, nothing changes.

    Parameters
    ----------
    path : str or path
        The file. Its keys are the arguments of `track`, `track_portfolio` and `track_book`.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    dry_run : bool
        Check everything and give the differences, but write nothing.
    prune : bool
        Untrack what the file does not list. Its data stay.

    Returns
    -------
    pandas.DataFrame
        A row per difference: `index_name`, `action`, and for a change its `key`, `before` and `after`.

    Examples
    --------
    >>> _ = open("riskvol.toml", "w").write('[indices.spx]\\nsource = "prices.csv"')
    >>> riskvol.apply("riskvol.toml", db="risk.db")["action"].tolist()
    ['add']
    >>> riskvol.apply("riskvol.toml", db="risk.db").empty
    True
    """
    entries = read_config(Path(path))
    if prune and not entries:
        raise UsageError(
            f"{path} lists nothing, so pruning would untrack everything. Check the file."
        )
    stored = existing(db)
    wanted = dict(stored)
    if prune:
        listed = {entry.name for entry in entries}
        wanted |= {
            name: replace(each, active=False) for name, each in stored.items() if name not in listed
        }
    for entry in entries:
        with at(entry.key):
            wanted[entry.name] = _prepared(entry, stored.get(entry.name), wanted)
    for entry in entries:
        with at(f"{entry.key}.limits"):
            check_limits(wanted[entry.name], wanted.get)

    differences = [
        each for name, index in wanted.items() for each in _differences(stored.get(name), index)
    ]
    changed = {each.index_name: wanted[each.index_name] for each in differences}
    keys = {entry.name: entry.key for entry in entries}
    if not dry_run:
        _save(db, changed, keys)
    elif stored:
        _rehearse(db, stored, changed, keys)
    return pd.DataFrame(differences, columns=Difference._fields)


def _prepared(entry: Entry, before: TrackedIndex | None, wanted: Tracked) -> TrackedIndex:
    if before and type(before) is not entry.kind:
        raise UsageError(f"That name belongs to {before.noun}. Choose another.")
    prepare = {TrackedIndex: _index, TrackedPortfolio: _portfolio, TrackedBook: _book}[entry.kind]
    return prepare(entry, before, wanted)


def _book(entry: Entry, before: TrackedIndex | None, wanted: Tracked) -> TrackedIndex:
    settings = pick(BookSettings, entry.settings)
    # The file says all about its prices and their use, so what it leaves out is gone.
    bare = replace(before, prices=None, valuing={}) if isinstance(before, TrackedBook) else None
    book = unchecked_book(entry.name, settings, bare)
    if before and not any(_differences(before, book)):
        return before
    return checked_book(book, wanted, settings)


def _portfolio(entry: Entry, before: TrackedIndex | None, wanted: Tracked) -> TrackedIndex:
    def asset(name: str) -> TrackedIndex:
        if name not in wanted or not wanted[name].active:
            raise unknown("asset", name, (each for each in wanted if wanted[each].active))
        return wanted[name]

    return prepare_portfolio(entry.name, pick(PortfolioSettings, entry.settings), before, asset)


def _index(entry: Entry, before: TrackedIndex | None, wanted: Tracked) -> TrackedIndex:
    settings = pick(IndexSettings, _in_full(entry.settings, before))
    # A source that is down must not block a file in which it has not changed.
    basis = _without_holidays(before) if before and "holidays" in settings else before
    if before and not any(_differences(before, unchecked_index(entry.name, settings, basis))):
        regressors = settings.get("regressors")
        if regressors is None or lasting_source(regressors) == before.contents["regressors"]:
            return before
    return prepare_index(entry.name, settings, basis)


def _in_full(given: Table, before: TrackedIndex | None) -> Table:
    """A reader's option that is left out stays, even for a new source. An empty one is unset."""
    usual = asdict(ReadOptions())
    kept = {key: before.read_options.get(key, usual[key]) for key in usual} if before else {}
    return kept | given | {key: usual[key] for key in usual if given.get(key) == ""}


def _without_holidays(index: TrackedIndex) -> TrackedIndex:
    """A file's holidays are all of them, where those of `track` are more."""
    calendar = get_calendar(index.calendar)
    plain = calendar.base if isinstance(calendar, AmendedCalendar) else calendar
    return replace(index, calendar=plain.name)


def _differences(before: TrackedIndex | None, after: TrackedIndex) -> Iterator[Difference]:
    name = after.name
    if before is None:
        yield Difference(name, Action.ADD.value)
        return
    if before.active != after.active:
        yield Difference(name, (Action.RESUME if after.active else Action.UNTRACK).value)
    old = _comparable(before)
    new = _comparable(after)
    for key in old | new:
        if old.get(key) != new.get(key):
            yield Difference(
                name, Action.CHANGE.value, key, _shown(old.get(key)), _shown(new.get(key))
            )


def _comparable(index: TrackedIndex) -> dict[str, object]:
    found = settings_of(index)
    if index.source_template:
        found["source"] = _Secret(index.source_template, index.source)
    return found


class _Secret(NamedTuple):
    template: str
    url: str

    def __str__(self) -> str:
        return self.template


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_shown(each)}" for name, each in value.items())
    if isinstance(value, float):
        return f"{value:,.15g}"
    return "" if value is None else scrub(str(value))


def _save(db: Database | Location, changed: Tracked, keys: dict[str, str]) -> None:
    with opened(db) as database, database.write() as transaction:
        for index in sorted(changed.values(), key=lambda each: each.stage):
            with at(keys.get(index.name, index.name)):
                save_one(transaction, index)


def _rehearse(
    db: Database | Location, stored: Tracked, changed: Tracked, keys: dict[str, str]
) -> None:
    """The one check that saving makes."""
    with opened(db, create=False) as database, database.read() as transaction:
        for name in changed.keys() & stored.keys():
            with at(keys.get(name, name)):
                refuse_to_mix_histories(transaction, stored[name], changed[name])
