"""From a config file to settings. Every error names its key."""

import datetime as dt
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from types import UnionType
from typing import Any, NamedTuple, cast

from riskvol.common.money import as_amount, check_currency
from riskvol.common.redaction import scrub
from riskvol.data.calendars.days import as_date
from riskvol.data.calendars.exchanges import get_calendar
from riskvol.data.reader.options import ReadOptions
from riskvol.data.sources import yahoo
from riskvol.data.sources.download import is_url
from riskvol.errors import DataError, RiskvolError, UsageError, unknown
from riskvol.evaluation.levels import check_levels
from riskvol.forecasting.schedule import Schedule, check_horizons
from riskvol.models.specs.registry import build_models
from riskvol.options.inputs import SourceSettings
from riskvol.options.settings import NO_POSITION, HoldingSettings, TrackSettings
from riskvol.portfolio.registry import build_portfolio
from riskvol.wording import command_line

MAX_CONFIG_BYTES = 5 * 2**20
MAX_ENTRIES = 5000
_VARIABLE = re.compile(r"\$\{(\w+)\}")
Table = dict[str, Any]  # of TOML


class _Key(NamedTuple):
    kind: type | UnionType  # of the value, or of each item if it may be a list or a table
    example: str
    container: type | None = None
    check: Callable[[Any], object] | None = None


def _amount(value: float | str) -> None:
    if value != NO_POSITION:
        as_amount(value)


_NUMBER = int | float
_COMMON = {
    "models": _Key(str, '["egarch-set", "ewma"]', list),
    "since": _Key(str | dt.date, "2020-01-01", check=lambda day: as_date(day, "It")),
    "levels": _Key(_NUMBER, "[0.99, 0.975]", list, check_levels),
    "horizon": _Key(int, "[1, 10]", list, check_horizons),
    "window": _Key(int, "1000", check=Schedule),
    "scheme": _Key(str, '"rolling"', check=lambda scheme: Schedule(scheme=scheme)),
    "refit_every": _Key(int, "5", check=lambda days: Schedule(refit_every=days)),
    "position": _Key(_NUMBER | str, '10e6 or "-2.5m"', check=_amount),
    "currency": _Key(str, '"EUR"', check=check_currency),
}
_READING = {each.name: _Key(str | int, "a text in quotes") for each in fields(ReadOptions)}
_OF_INDEX = {
    "source": _Key(str, '"prices/dax.csv"'),
    "calendar": _Key(str, '"XETR"', check=get_calendar),
    "holidays": _Key(str | dt.date, "[2027-01-01]", list),
    "regressors": _Key(str, '"vix.csv"'),
    **_READING,
}
_OF_PORTFOLIO = {
    "assets": _Key(str, '["spx", "dax"]', list),
    "positions": _Key(_NUMBER | str, '{ spx = 5e6, dax = "-3m" }', dict),
    "fx": _Key(str, '{ dax = "eurusd" }', dict),
    "weights": _Key(_NUMBER, "[0.6, 0.4]", object),
    "allocation": _Key(str, '"min-variance"'),
    "bounds": _Key(_NUMBER, "[0, 0.5]", list),
    "long_only": _Key(bool, "true"),
}
_SECTIONS = ("defaults", "indices", "portfolios")


@dataclass(frozen=True)
class Entry:
    key: str  # such as indices.dax
    settings: TrackSettings
    is_portfolio: bool


def read_config(path: Path) -> list[Entry]:
    """Indices first, since portfolios are made of them."""
    document = _load(path)
    for section in document.keys() - set(_SECTIONS):
        raise unknown("section", section, _SECTIONS)
    defaults = _checked("defaults", document.get("defaults", {}), _COMMON | _OF_INDEX)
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
        if section == "portfolios" or own.keys() & {"assets", "positions"}:
            entries[name] = Entry(key, _portfolio(key, name, own, defaults), True)
        else:
            entries[name] = Entry(key, _index(key, name, own, defaults, path.parent), False)
    return sorted(entries.values(), key=lambda entry: entry.is_portfolio)


@contextmanager
def at(key: str) -> Iterator[None]:
    """Errors name the key, and other settings as the file writes them."""
    try:
        with command_line(with_flags=False):
            yield
    except RiskvolError as error:
        with command_line(with_flags=False):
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


def _checked(section: str, given: object, known: Mapping[str, _Key]) -> Table:
    table = dict(_table(section, given))
    if "model" in table and "models" not in table:
        table["models"] = table.pop("model")
    for name, value in table.items():
        with at(f"{section}.{name}"):
            if name not in known:
                raise unknown("key", name, known)
            _check_value(value, known[name])
    return table


def _check_value(value: object, key: _Key) -> None:
    """The value is not quoted, because it may be a secret under the wrong key."""
    items = [value]
    if isinstance(value, list) and key.container in (list, object):
        items = value
    elif isinstance(value, dict) and key.container in (dict, object):
        items = list(value.values())
    elif key.container in (dict, object):
        items = []
    fits = (
        isinstance(each, key.kind) and isinstance(each, bool) == (key.kind is bool)
        for each in items
    )
    if not all(fits) or (not items and value != []):
        raise UsageError(f"Write it like {key.example}.")
    if key.check:
        key.check(value)


def _common(values: Table, own: Table) -> Table:
    """A position that is left out is gone: one that lingered would put wrong money on the board."""
    found = {name: values[name] for name in _COMMON if name in values}
    if "positions" in values:
        return {"currency": "", **found}
    if found.setdefault("position", NO_POSITION) == NO_POSITION:
        if "currency" in own:
            raise UsageError("currency labels an amount. Give position too.")
        found.pop("currency", None)
        return found
    return {"currency": "", **found}


def _index(key: str, name: str, given: Table, defaults: Table, folder: Path) -> TrackSettings:
    own = _checked(key, given, _COMMON | _OF_INDEX)
    values = defaults | own
    if "models" in values:
        with at(f"{key if 'models' in own else 'defaults'}.models"):
            build_models(values["models"])
    sources = {}
    for each in values.keys() & {"source", "regressors"}:
        with at(f"{key}.{each}"):
            sources[each] = _source(values[each], folder)
    is_template = is_url(sources.get("source", "")) and _VARIABLE.search(values["source"])
    with at(key):
        return TrackSettings(
            name,
            **_common(values, own),
            source=sources.get("source"),
            source_template=values["source"] if is_template else None,
            reading=cast(
                SourceSettings, {each: values[each] for each in _READING if each in values}
            ),
            calendar=values.get("calendar"),
            holidays=values.get("holidays"),
            regressors=sources.get("regressors"),
        )


def _portfolio(key: str, name: str, given: Table, defaults: Table) -> TrackSettings:
    own = _checked(key, given, _COMMON | _OF_PORTFOLIO)
    # The default models and position are an index's.
    values = {each: defaults[each] for each in defaults.keys() - {"models", "position"}} | own
    if "models" in own:
        with at(f"{key}.models"):
            build_models(own["models"], build_portfolio)
    bounds = own.get("bounds")
    if bounds is not None and not (isinstance(bounds, list) and len(bounds) == 2):
        raise UsageError(f"{key}.bounds: Write it like {_OF_PORTFOLIO['bounds'].example}.")
    holdings = HoldingSettings(
        weights=own.get("weights"),
        allocation=own.get("allocation"),
        bounds=tuple(bounds) if bounds else None,
        long_only=own.get("long_only", False),
        positions=own.get("positions"),
        fx=own.get("fx"),
    )
    assets = [own["assets"]] if isinstance(own.get("assets"), str) else own.get("assets")
    with at(key):
        return TrackSettings(name, **_common(values, own), assets=assets, holdings=holdings)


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
