"""From positions as they are listed to amounts in one currency, in assets that have prices."""

import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.books.conversion import Conversion
from riskvol.books.listing import Listing, texts
from riskvol.books.uncovered import UNPRICED, Uncovered
from riskvol.common.money import money_text
from riskvol.data.positions.currencies import currency_in, main_unit
from riskvol.data.positions.kinds import Kind
from riskvol.data.reader.sheet import listed, offered
from riskvol.errors import DataError, Message, Option, UsageError, unknown

_FOR_VALUING = ["amount_currency", "quantity", "price", "multiplier", "kind", "fx"]
_OTHER_UNIT = 20  # a close that is so many times the file's price is in another unit
_PRICE_DRIFT = 0.15  # that a price may have had since the positions were saved
_MOST_NAMED = 3


class Market(NamedTuple):
    series: Collection[str]
    last_close: Callable[[str], float]  # of a series, or of a rate that is a source of its own


@dataclass(frozen=True)
class Valued:
    rows: pd.DataFrame  # `asset`, `amount` and any labels
    currency: str
    rates: dict[str, str]  # by asset
    cash: list[str]  # foreign; its price is 1, and its risk that of its rate
    uncovered: Uncovered
    remarks: list[str]
    net_assets: float  # of all rows, except futures, whose amounts are no assets


def value(
    listing: Listing,
    market: Market,
    currency: str | None,
    fx: Mapping[str, str] | None,
    proxies: Collection[str] = (),
) -> Valued:
    """At the market's last closes. `proxies` are the assets that may do without prices."""
    given = {str(name): str(rate) for name, rate in (fx or {}).items()}
    rows, kinds = _with_cash_currencies(listing, market, given), listing.kinds
    assets = rows["asset"]
    conversion = Conversion(rows, currency or "", given, market.last_close)
    series = _series(listing, market, conversion.rates)
    is_cash = (kinds == Kind.CASH) & series.isna()
    has_proxy = assets.isin(proxies) & (kinds != Kind.OPTION)
    is_unpriced = series.isna() & ~is_cash & ~has_proxy
    is_out = assets.isin(listing.leave_out) | (is_unpriced & (UNPRICED in listing.leave_out))
    amounts = _amounts(rows, series, is_cash, market, conversion)
    if (lacking := is_unpriced & ~is_out).any():
        raise Uncovered.of(assets, amounts, kinds, lacking).refusal(market.series)
    conversion.require_rates(~is_out)
    if (is_unknown := amounts.isna() & ~is_out).any():
        raise DataError(
            f"{listed(assets[is_unknown])}: a quantity cannot be valued without a price of its "
            "own. Add its price or its amount to the positions."
        )
    _require_converted(rows, series.mask(is_out), market, conversion)
    is_home_cash = is_cash & ~is_out & (conversion.rates == "")
    is_held = ~is_out & ~is_home_cash
    if len(rows) and not is_held.any():
        raise UsageError("The book holds nothing that has risk: all is cash, or is left out.")
    names = series.fillna(assets.mask(is_cash & assets.isin(list(market.series)), assets + " cash"))
    table = rows.drop(columns=_FOR_VALUING, errors="ignore").assign(asset=names, amount=amounts)
    if (names != assets).any():
        table["listed_as"] = assets
    remarks = [*listing.remarks, *_remarks(listing, table[is_held], conversion)]
    if is_home_cash.any():
        cash = money_text(amounts[is_home_cash].sum(), conversion.home)
        remarks.append(f"{listed(assets[is_home_cash])}: {cash} of cash, which has no risk.")
    return Valued(
        table[is_held].reset_index(drop=True),
        conversion.home,
        _rates(names[is_held], conversion.rates[is_held]),
        list(names[is_cash & is_held].unique()),
        Uncovered.of(assets, amounts, kinds, is_out),
        remarks,
        float(amounts[kinds != Kind.FUTURE].sum()),
    )


def _with_cash_currencies(listing: Listing, market: Market, fx: Mapping[str, str]) -> pd.DataFrame:
    """Cash may give its currency in its name, unless that is simply a series to hold."""
    rows = listing.rows
    assets, own = rows["asset"], texts(rows, "currency")
    is_series = assets.isin(list(market.series)) & ~assets.isin(fx)
    named = assets[(listing.kinds == Kind.CASH) & (own == "") & ~is_series].map(currency_in)
    return rows.assign(currency=own.mask(own == "", named).fillna("")) if any(named) else rows


def _series(listing: Listing, market: Market, rates: pd.Series) -> pd.Series:
    """By row, the series that has its prices, or NaN. It may go by another of the row's names."""
    known = list(market.series)
    # macOS writes the accents in a file's name apart from their letters.
    by_name = {form: name for name in known for form in (unicodedata.normalize("NFC", name), name)}
    assets, kinds = listing.rows["asset"].astype(object), listing.kinds
    mapped = assets.map(listing.priced_as).astype(object)
    for asset, name in zip(assets[mapped.notna()], mapped.dropna(), strict=True):
        if name not in market.series:
            raise unknown(f"series for {asset!r}:", name, known)
    if options := [*assets[(kinds == Kind.OPTION) & mapped.notna()]]:
        raise UsageError(
            f"{listed(options)}: an option does not move as any series does. Leave it out with ",
            Option("leave_out"),
            ", or list its delta as an amount in the underlying.",
        )
    is_own_rate = (kinds == Kind.CASH) & (assets == rates.str.removeprefix("1/"))  # as "EUR" may be
    found = mapped.fillna(assets.map(by_name).mask(is_own_rate))
    is_security = kinds.isin([Kind.PLAIN, Kind.FUTURE])
    for names in listing.other_names:
        found = found.fillna(names.map(by_name).where(is_security))
    return found


def _numbers(rows: pd.DataFrame, column: str) -> pd.Series:
    try:
        return rows.reindex(columns=[column])[column].astype(float)
    except (TypeError, ValueError):
        raise UsageError(f"The positions' column {column!r} must hold numbers.") from None


def _amounts(
    rows: pd.DataFrame, series: pd.Series, is_cash: pd.Series, market: Market, into: Conversion
) -> pd.Series:
    """In the book's currency; NaN where a price or a rate is lacking."""
    amounts = rows["amount"] * into.of_amounts()
    is_counted = rows["amount"].isna()
    if not is_counted.any():
        return amounts
    closes = _closes(series.where(is_counted), market)
    stated = _numbers(rows, "price")
    if (is_odd := np.abs(np.log(closes / stated.where(stated > 0))) > np.log(_OTHER_UNIT)).any():
        row = is_odd.idxmax()
        raise DataError(
            f"{offered(rows['asset'][row])} has a price of {stated[row]:g} among the positions, but "
            f"its last close is {closes[row]:g}. Put them in one unit, or give its amount."
        )
    prices = closes.fillna(stated).mask(is_cash, 1.0)
    return amounts.mask(is_counted, _units(rows) * prices * into.of_prices(is_counted))


def _closes(series: pd.Series, market: Market) -> pd.Series:
    last = {name: market.last_close(name) for name in series.dropna().unique()}
    return series.map(last).astype(float)


def _units(rows: pd.DataFrame) -> pd.Series:
    """What a row's price is multiplied by, to give its value in its own currency."""
    hundredths = texts(rows, "currency").map(lambda each: main_unit(each)[1])
    return _numbers(rows, "quantity") * _numbers(rows, "multiplier").fillna(1.0) * hundredths


def _require_converted(
    rows: pd.DataFrame, series: pd.Series, market: Market, into: Conversion
) -> None:
    """A quantity shows it when yen are about to be taken for dollars."""
    can_tell = (rows["amount"] * _units(rows)).abs() > 0
    can_tell &= (into.written == "") & (into.rates != "")
    if not can_tell.any():
        return
    own = _units(rows) * _closes(series.where(can_tell), market)
    off_own = np.abs(np.log(np.abs(rows["amount"] / own).where(can_tell)))
    is_own = (off_own < _PRICE_DRIFT) & (
        np.abs(np.log(into.of_prices(can_tell))) > 2 * _PRICE_DRIFT
    )
    if is_own.any():
        raise DataError(
            f"The amounts of {listed(rows['asset'][is_own])} are quantity × last close, so they "
            "seem to be in their own currency. Say so with ",
            Option("amounts_in", "own"),
            ", or else with ",
            Option("amounts_in", "book"),
            ".",
        )


def _rates(names: pd.Series, rates: pd.Series) -> dict[str, str]:
    if (is_torn := rates.groupby(names).nunique() > 1).any():
        raise DataError(
            f"{listed(is_torn.index[is_torn])}: the holdings that take this series' prices are in "
            "different currencies. Give each listing a series of its own."
        )
    return {name: rate for name, rate in zip(names, rates, strict=True) if rate}


def _remarks(listing: Listing, held: pd.DataFrame, conversion: Conversion) -> Iterator[str]:
    """On what differs from the listing."""
    given = listing.rows.loc[held.index]

    def named(rows: pd.DataFrame) -> str:
        return listed(rows["asset"], _MOST_NAMED)

    is_found = (held["asset"] != given["asset"]) & ~given["asset"].isin(listing.priced_as)
    if is_found.any():
        yield f"{named(given[is_found])}: priced under another name, as {named(held[is_found])}."
    if (is_counted := given["amount"].isna()).any():
        gross = money_text(held["amount"][is_counted].abs().sum(), conversion.home)
        yield f"The quantities of {named(given[is_counted])} are worth {gross} at the last close."
    if (is_converted := (held["amount"] != given["amount"]) & ~is_counted).any():
        written = ", ".join(conversion.written[held.index[is_converted]].unique())
        yield Message(
            f"The amounts of {named(given[is_converted])} are in {written}, and are converted at "
            "the last rate. If they are in the book's currency, add ",
            Option("amounts_in", "book"),
            ".",
        )
