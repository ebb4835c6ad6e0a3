"""What a book holds: amounts by asset, their labels, and the rates of those in other currencies."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.books.listing import Listing, as_rows
from riskvol.books.uncovered import Uncovered
from riskvol.books.valuation import Market, value
from riskvol.common.arrays import Floats, Ints
from riskvol.common.money import check_currency
from riskvol.data.reader.sheet import listed
from riskvol.errors import DataError, UsageError, unknown
from riskvol.options.inputs import Amounts
from riskvol.portfolio.contents import Rate

MAX_HOLDINGS = 5000


@dataclass(frozen=True)
class Holdings:
    """Its risk has *legs*: each asset's price, and then each foreign asset's exchange rate."""

    rows: pd.DataFrame  # `asset`, `amount` and any labels; an asset may have several
    currency: str
    rates: Mapping[str, Rate]  # by asset
    proxies: Mapping[str, str]  # likewise
    cash: Sequence[str] = ()  # the assets whose price is 1, and whose risk is their rate's
    uncovered: Uncovered = field(default_factory=Uncovered)
    remarks: Sequence[str] = ()  # on how the positions were read and valued
    net_assets: float = np.nan  # with the cash and all else that is not among the rows

    @classmethod
    def of(
        cls,
        positions: "Amounts | pd.DataFrame",
        currency: str | None,
        fx: Mapping[str, str] | None,
        proxies: Mapping[str, str] | None,
    ) -> "Holdings":
        """Of amounts in the book's currency, with rates by asset."""
        parsed = {str(name): Rate.parse(text) for name, text in (fx or {}).items()}
        named = {str(name): str(proxy) for name, proxy in (proxies or {}).items()}
        found = cls(as_rows(positions), check_currency(currency), parsed, named)
        for what, names in ("an exchange rate", parsed), ("a proxy", named):
            for name in names.keys() - set(found.assets):
                raise unknown(f"asset for {what}", name, found.assets)
        return found

    @classmethod
    def valued(
        cls,
        listing: Listing,
        market: Market,
        currency: str | None,
        fx: Mapping[str, str] | None,
        proxies: Mapping[str, str] | None = None,
    ) -> "Holdings":
        """At the market's last closes."""
        _require_few(listing.rows["asset"].nunique())
        found = value(listing, market, currency, fx, list(map(str, proxies or ())))
        plain = cls.of(found.rows, found.currency, found.rates, proxies)
        return replace(
            plain,
            cash=found.cash,
            uncovered=found.uncovered,
            remarks=found.remarks,
            net_assets=found.net_assets,
        )

    def __post_init__(self) -> None:
        _require_few(len(self.amounts))
        if not self.gross:
            raise UsageError("The book holds nothing. Give an amount, negative if short.")

    def after(self, trades: Amounts) -> "Holdings":
        """A trade in an asset that is held goes to its first row, and so keeps that row's labels."""
        rows = self.rows.copy()
        new = as_rows(trades).groupby("asset", sort=False)["amount"].sum()
        is_first = ~rows["asset"].duplicated()
        rows.loc[is_first, "amount"] += rows["asset"][is_first].map(new).fillna(0.0)
        added = new[~new.index.isin(rows["asset"])].reset_index()
        return replace(self, rows=pd.concat([rows, added], ignore_index=True))

    def require_prices(self, known: Collection[str]) -> None:
        """An asset may do without prices of its own if it has a proxy."""
        served = {*self.proxies, *self.cash}
        lacking = [name for name in self.series if name not in known and name not in served]
        if len(lacking) == 1:
            raise unknown("series of prices", lacking[0], known)
        if lacking:
            raise DataError(
                f"There are no prices for {listed(lacking)}. Add them, or name a proxy for each."
            )

    @cached_property
    def amounts(self) -> pd.Series:
        """Netted, and in the order of their names, so that no figure depends on that of the rows."""
        return self.rows.groupby("asset")["amount"].sum()

    @cached_property
    def assets(self) -> list[str]:
        return list(self.amounts.index)

    @property
    def gross(self) -> float:
        return float(self.amounts.abs().sum())

    @cached_property
    def series(self) -> list[str]:
        """The assets, and then the other series that they need."""
        others = {rate.name for rate in self.rates.values()} | set(self.proxies.values())
        return [*self.assets, *sorted(others - set(self.assets))]

    @property
    def weights(self) -> Floats:
        """Each series' share of the gross amount."""
        shares: Floats = self.amounts.reindex(self.series, fill_value=0.0).abs().to_numpy()
        return shares / self.gross

    def places(self, names: Collection[str]) -> Ints:
        """Of those series."""
        places: Ints = pd.Index(self.series).get_indexer(list(names))
        return places

    @cached_property
    def leg_assets(self) -> Ints:
        return self.places([*self.assets, *sorted(self.rates)])

    @cached_property
    def leg_series(self) -> Ints:
        return self.places([*self.assets, *(rate.name for _, rate in sorted(self.rates.items()))])

    @cached_property
    def leg_amounts(self) -> Floats:
        amounts: Floats = self.amounts.to_numpy()[self.leg_assets]
        return amounts

    @cached_property
    def exposures(self) -> Floats:
        """By series, the gross amount that moves with it, as a price or as a rate."""
        return np.bincount(self.leg_series, np.abs(self.leg_amounts), len(self.series)).astype(
            float
        )

    def leg_moves(self, moves: Floats) -> Floats:
        """From each series' log returns, a row each."""
        found = moves[self.leg_series]
        inverted = [rate.inverted for _, rate in sorted(self.rates.items())]
        found[len(self.assets) :][inverted] *= -1
        return found

    def leg_gains(self, leg_moves: Floats) -> Floats:
        """On one unit of money. A rate works on the amount as its price has moved it."""
        gains = np.expm1(leg_moves)
        gains[len(self.assets) :] *= 1 + gains[self.leg_assets[len(self.assets) :]]
        return gains

    def by_asset(self, by_leg: Floats) -> Floats:
        """Each asset's legs, summed."""
        sums = by_leg[: len(self.assets)].copy()
        sums[self.leg_assets[len(self.assets) :]] += by_leg[len(self.assets) :]
        return sums


def _require_few(count: int) -> None:
    if count > MAX_HOLDINGS:
        raise UsageError(f"A book has up to {MAX_HOLDINGS:,} holdings; got {count:,}.")
