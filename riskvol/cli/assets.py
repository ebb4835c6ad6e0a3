"""Reads a portfolio's sources, checks their prices, fills their gaps and puts them on common days."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from riskvol.books.completed import Completed, Suffices, completed_if_daily
from riskvol.books.listing import Listing
from riskvol.books.sources import without_level
from riskvol.books.valuation import Market
from riskvol.cli.holdings import as_held, valued
from riskvol.cli.output import remark
from riskvol.cli.reading import Sampler, SourceFlags, announce, checked_together, closes_used
from riskvol.common.redaction import source_name
from riskvol.data.prices import Inspection, check_reading
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.sheet import listed
from riskvol.data.sources.catalog import Catalog, catalog_of
from riskvol.data.sources.opening import Reading, read_source
from riskvol.errors import DataError, DataWarning, UsageError, unknown
from riskvol.options.records import FixedHoldings, Held
from riskvol.portfolio.alignment import HOURS_WARNING, align, calendars_differ
from riskvol.portfolio.contents import Rate, Terms, filled_cells, rates_of

_MOST_IN_TITLE = 4


class Assets(NamedTuple):
    returns: pd.DataFrame
    ranges: dict[str, pd.Series | None]
    inspections: list[Inspection]
    notes: list[str]
    held: Held  # with a file's positions valued, and each rate named by its column of `returns`
    title: str
    completed: Completed | None  # the history behind `returns`, if that is daily
    rate_columns: dict[str, str]  # by the name that a rate was given
    liquidity: dict[str, str]  # by asset, from the positions file


def load_assets(
    sources: list[str],
    wanted: list[str] | None,
    flags: SourceFlags,
    used: Sampler,
    holdings: Held,
    suffices: Suffices | None = None,
    listing: Listing | None = None,
) -> Assets:
    """Findings outside the `used` returns are not announced, and stop nothing."""
    options = ReadOptions.of(flags.of_one_series())
    if wanted and len(sources) > 1:
        raise UsageError("--asset chooses among the series of one file.")
    available = catalog_of(sources, options, listing.names if listing else _named(holdings), wanted)
    book = None
    if listing:
        book = valued(listing, Market(available, partial(_last_close, available)), holdings)
        holdings = holdings | as_held(book)
        available |= {name: partial(_cash, name, available, book.rates[name]) for name in book.cash}
    names = _held(available, holdings)
    readings = {name: available[name]() for name in names}
    rates = _add_rates(readings, available, holdings.get("fx") or {})
    fx = {name: str(rate) for name, rate in rates.items()}
    checked = checked_together(readings, flags.decisions)
    prices = {
        name: found.reading.prices if found.reading.of_returns else found.values
        for name, found in checked.items()
    }
    weights = Terms.of(prices, {**holdings, "fx": fx}).weights()
    completed = completed_if_daily(prices, weights, rates, suffices)
    if book and completed:
        partly = replace(completed.holdings, uncovered=book.uncovered)
        completed = replace(completed, holdings=partly)
    if completed:
        returns = completed.returns[list(prices)]
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # judged below, on the days that are used
            returns = align(prices)

    days = returns.index.insert(0, _close_before(prices, returns.index[0]))
    first, last = closes_used(days, returns.iloc[:, 0], used)
    if last == days[-1]:
        _require_current_rates(prices, names, rates)
    inspections = [found.within(first, last) for found in checked.values()]
    for found in inspections:
        announce(found, flagged=False)
        found.usable()
    own_days = (each.index.to_numpy() for each in prices.values())
    differ = calendars_differ(own_days, days[days.slice_indexer(first, last)].to_numpy())
    notes = [HOURS_WARNING] if differ else []
    for note in notes:
        remark(f"Warning: {note}")
    for name in names:
        if name not in rates and not returns[name].any():
            remark(f"The price of {name} is constant, so it counts as cash.")
    filled = completed.filled_series(first, last) if completed else []
    young = [name for name in filled if prices[name].index[0] > first]
    if young:
        starts = listed(f"{name} on {prices[name].index[0]:%Y-%m-%d}" for name in young)
        remark(f"These start later than the others: {starts}.")
    # The bar after a gap spans all of it, and the filled returns do not.
    ranges = {name: None if name in filled else found.ranges() for name, found in checked.items()}
    title = " + ".join(names) if len(names) <= _MOST_IN_TITLE else f"{len(names)} assets"
    columns = {rate.name: rates[name].name for name, rate in rates_of(holdings).items()}
    liquidity = filled_cells(book.rows.set_index("asset"), "liquidity") if book else {}
    held = holdings | {"fx": fx or None}
    return Assets(returns, ranges, inspections, notes, held, title, completed, columns, liquidity)


def _reading_of(name: str, available: Catalog) -> Reading:
    """A rate is one of the sources' series, or a source of its own."""
    if name in available:
        return available[name]()
    if ":" in name or os.path.exists(name):
        return read_source(name, ReadOptions())
    raise UsageError(
        f"The exchange rate {name!r} is no file, and no series of the sources. "
        f"Those are: {listed(available)}."
    )


def _last_close(available: Catalog, name: str) -> float:
    reading = _reading_of(name, available)
    if reading.of_returns:
        raise without_level(name)
    return float(check_reading(reading).values.iloc[-1])


def _cash(name: str, available: Catalog, rate: Rate) -> Reading:
    """A price of 1 on the days of its rate."""
    days = _reading_of(rate.name, available).values.index
    return Reading(name, pd.Series(1.0, days), False, {"column": name}, [], None, True, [])


def name_gaps(completed: Completed, days: pd.Index) -> list[str]:
    """Warns of what is filled or stale on those days, however little, and returns the same."""
    notes = [f"{note[0].upper()}{note[1:]}." for note in completed.doubts(days[0], days[-1], 0)]
    told = len(list(completed.holdings.uncovered.notes()))  # when the positions were valued
    for note in notes[told:]:
        remark(f"Warning: {note}")
    return notes


def _close_before(prices: dict[str, pd.Series], day: pd.Timestamp) -> pd.Timestamp:
    """Early enough for the first return of every series."""
    return min(each.index[max(each.index.searchsorted(day) - 1, 0)] for each in prices.values())


def _named(holdings: FixedHoldings) -> list[str]:
    positions = holdings.get("positions")
    return [] if positions is None else [str(name) for name, _ in positions.items()]


def _held(available: Catalog, holdings: FixedHoldings) -> list[str]:
    """The series that have a position, or else all but the exchange rates."""
    rate_names = {Rate.parse(each).name for each in (holdings.get("fx") or {}).values()}
    others = [name for name in available if name not in rate_names]
    if not (names := _named(holdings)):
        return others
    for name in names:
        if name not in available:
            raise unknown("asset", name, available)
    if idle := [name for name in others if name not in names]:
        remark(f"No position is held in {listed(idle)}.")
    return names


def _add_rates(
    readings: dict[str, Reading], available: Catalog, fx: Mapping[str, str]
) -> dict[str, Rate]:
    """Adds each rate to `readings`."""
    rates = {}
    added: dict[str, str] = {}  # by source, its name
    for asset, text in fx.items():
        rate = Rate.parse(text)
        name = rate.name
        if name not in available:
            name = added.setdefault(name, f"rate {len(added) + 1}, {source_name(name)}")
        if name not in readings:
            readings[name] = _reading_of(rate.name, available)
        rates[asset] = rate._replace(name=name)
    return rates


def _require_current_rates(
    prices: dict[str, pd.Series], names: list[str], rates: dict[str, Rate]
) -> None:
    """Or else the forecast would quietly be of an earlier day."""
    last_close = min(prices[name].index[-1] for name in names)
    for asset, rate in rates.items():
        last_rate = prices[rate.name].index[-1]
        if (
            isinstance(last_rate, pd.Timestamp)
            and isinstance(last_close, pd.Timestamp)
            and last_rate < last_close
        ):
            raise DataError(
                f"The exchange rate for {asset!r} ends on {last_rate:%Y-%m-%d}, before the assets' last "
                f"close on {last_close:%Y-%m-%d}. Bring it up to date."
            )
