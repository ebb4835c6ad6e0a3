"""From a config file to settings. Every error names its key."""

import json
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, cast

from riskvol.books.limits import checked_limits
from riskvol.common.money import as_amount, check_currency
from riskvol.common.redaction import scrub
from riskvol.data.calendars.days import as_date
from riskvol.data.calendars.exchanges import get_calendar
from riskvol.data.sources import yahoo
from riskvol.data.sources.download import is_url
from riskvol.errors import DataError, RiskvolError, UsageError, unknown
from riskvol.evaluation.horizons import check_horizons
from riskvol.forecasting.schedule import Schedule
from riskvol.models.specs.registry import build_models
from riskvol.options.keywords import About, about
from riskvol.options.levels import check_levels
from riskvol.options.records import NO_POSITION, BookSettings, IndexSettings, PortfolioSettings
from riskvol.portfolio.registry import build_portfolio
from riskvol.service.tracking.common import checked_nav
from riskvol.store.tracked import TrackedBook, TrackedIndex, TrackedPortfolio

MAX_CONFIG_BYTES = 5 * 2**20
MAX_ENTRIES = 5000
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_QUOTED = re.compile(r"-?[\d.]+|true|false|\[.*\]")  # what TOML would read as a value by itself
Table = dict[str, Any]  # of TOML


def _amount(value: float | str) -> None:
    if value != NO_POSITION:
        as_amount(value)


def _pair(bounds: object) -> None:
    if not (isinstance(bounds, list) and len(bounds) == 2):
        raise UsageError(f"Write it like {_OF_PORTFOLIO['bounds'].example}.")


_OF_INDEX = {name: each for name, each in about(IndexSettings).items() if each.kind}
_OF_PORTFOLIO = about(PortfolioSettings)
# Tracking would refuse these values too, but could not name their key.
_CHECKS: dict[str, Callable[[Any], object]] = {
    "since": lambda day: as_date(day, "It"),
    "levels": check_levels,
    "horizon": check_horizons,
    "window": Schedule,
    "scheme": lambda scheme: Schedule(scheme=scheme),
    "refit_every": lambda days: Schedule(refit_every=days),
    "position": _amount,
    "currency": check_currency,
    "calendar": get_calendar,
    "bounds": _pair,
    "limits": checked_limits,
    "nav": checked_nav,
}
_SECTIONS = ("defaults", TrackedIndex.section, TrackedPortfolio.section, TrackedBook.section)
# A limit that is left out is gone, as a position is.
_UNLIMITED = {"limits": [], "nav": NO_POSITION}


class Entry(NamedTuple):
    key: str  # such as indices.dax
    name: str
    settings: Table  # its keys are those of its kind's settings, such as `IndexSettings`
    kind: type[TrackedIndex]


def read_config(path: Path) -> list[Entry]:
    """Indices first, since the others are made of them."""
    document = _load(path)
    for section in document.keys() - set(_SECTIONS):
        raise unknown("section", section, _SECTIONS)
    defaults = _UNLIMITED | _checked("defaults", document.get("defaults", {}), _OF_INDEX)
    tables = [
        (section, name, table)
        for section in _SECTIONS[1:]
        for name, table in _table(section, document.get(section, {})).items()
    ]
    if len(tables) > MAX_ENTRIES:
        raise UsageError(
            f"A config file may have {MAX_ENTRIES:,} entries; this has {len(tables):,}."
        )
    entries: dict[str, Entry] = {}
    for section, name, table in tables:
        key = f"{section}.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else json.dumps(name, ensure_ascii=False)}"
        if name in entries:
            raise UsageError(f"{key}: {entries[name].key} has that name too. Rename one.")
        own = _table(key, table)
        if section == TrackedBook.section:
            entries[name] = Entry(key, name, _book(key, own, defaults, path.parent), TrackedBook)
        elif section == TrackedPortfolio.section or own.keys() & {"assets", "positions"}:
            entries[name] = Entry(key, name, _portfolio(key, own, defaults), TrackedPortfolio)
        else:
            entries[name] = Entry(key, name, _index(key, own, defaults, path.parent), TrackedIndex)
    return sorted(entries.values(), key=lambda entry: _SECTIONS.index(entry.kind.section))


@contextmanager
def at(key: str) -> Iterator[None]:
    """Errors name the key, and other settings as the file writes them."""
    try:
        yield
    except RiskvolError as error:
        message = f"{key}: {scrub(str(error))}"
        raise (UsageError if isinstance(error, UsageError) else DataError)(message) from None


def _load(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > MAX_CONFIG_BYTES:
        raise DataError(
            f"{path} is over {MAX_CONFIG_BYTES // 2**20} MB, the limit for a config file."
        )
    try:
        is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))  # as PowerShell's > writes it
        return tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except UnicodeError:
        raise DataError(f"{path} is not UTF-8 text. Save it as that.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " A path with backslashes goes in 'single quotes'." if b"\\" in content else ""
        raise DataError(f"{path} is not valid TOML: {error}.{hint}") from None


def _table(key: str, value: object) -> Table:
    if not isinstance(value, dict):
        raise UsageError(f"{key} must be a table, which starts with a line like [{key}].")
    return value


def _checked(section: str, given: object, known: Mapping[str, About]) -> Table:
    table = dict(_table(section, given))
    if "model" in table and "models" not in table:
        table["models"] = table.pop("model")
    for name, value in table.items():
        with at(f"{section}.{name}"):
            if name not in known:
                raise unknown("key", name, known)
            _check_shape(value, known[name])
            if name in _CHECKS:
                _CHECKS[name](value)
    return table


def _check_shape(value: object, option: About) -> None:
    """The value is not quoted, because it may be a secret under the wrong key."""
    if option.many and isinstance(value, option.many):
        items = list(value.values()) if isinstance(value, dict) else cast(list[object], value)
    else:
        items = [value] if option.many in (None, list) else []  # a lone value is a list of one
    fits = (
        isinstance(each, option.kind or ()) and isinstance(each, bool) == (option.kind is bool)
        for each in items
    )
    takes_text = issubclass(str, option.kind or ())
    if isinstance(value, str) and not takes_text and _QUOTED.fullmatch(value):
        raise UsageError("Quotes make it text. Leave them out.")
    if not all(fits) or (not items and value != []):
        raise UsageError(f"Write it like {option.example}.")


def _with_money(values: Table, own: Table) -> Table:
    """A position that is left out is gone: one that lingered would put wrong money on the board."""
    if "positions" in values or values.get("position", NO_POSITION) != NO_POSITION:
        return {"currency": "", **values}
    if "currency" in own:
        raise UsageError("currency labels an amount. Give position too.")
    return {**values, "position": NO_POSITION, "currency": None}


def _index(key: str, given: Table, defaults: Table, folder: Path) -> Table:
    own = _checked(key, given, _OF_INDEX)
    values = defaults | own
    if "models" in values:
        with at(f"{key if 'models' in own else 'defaults'}.models"):
            build_models(values["models"])
    written = values.get("source", "")
    for each in values.keys() & {"source", "regressors"}:
        with at(f"{key}.{each}"):
            values[each] = _source(values[each], folder)
    if is_url(values.get("source", "")) and _VARIABLE.search(written):
        values["source_template"] = written
    with at(key):
        return _with_money(values, own)


def _portfolio(key: str, given: Table, defaults: Table) -> Table:
    own = _checked(key, given, _OF_PORTFOLIO)
    # The default models and position are an index's.
    values = {each: defaults[each] for each in defaults.keys() - {"models", "position"}} | own
    if "models" in own:
        with at(f"{key}.models"):
            build_models(own["models"], build_portfolio)
    if isinstance(own.get("assets"), str):
        values["assets"] = [own["assets"]]
    with at(key):
        return _with_money(values, own)


def _book(key: str, given: Table, defaults: Table, folder: Path) -> Table:
    known = about(BookSettings)
    values = {each: defaults[each] for each in defaults.keys() & known.keys() - {"models"}}
    values |= _checked(key, given, known)
    for each in values.keys() & {"positions", "prices"}:
        with at(f"{key}.{each}"):
            values[each] = _source(values[each], folder)
    return values


def _source(text: str, folder: Path) -> str:
    """With ${NAME} taken from the environment, and a path from the file's own folder."""

    def value_of(match: re.Match[str]) -> str:
        if not os.environ.get(match[1]):
            raise UsageError(f"The environment variable {match[1]} is not set.")
        return os.environ[match[1]]

    source = _VARIABLE.sub(value_of, text)
    if "://" in source or source.startswith(yahoo.PREFIX) or source == "-":
        return source
    return str(folder / os.path.expanduser(source))
