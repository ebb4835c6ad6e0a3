"""From what a user holds to returns in one currency, weights, and the amount that they are shares of."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from riskvol.common.money import Position, as_amount, check_currency
from riskvol.errors import UsageError, unknown
from riskvol.options.inputs import Amounts, TableLike
from riskvol.options.keywords import otherwise, pick
from riskvol.options.records import Held, HoldingSettings
from riskvol.portfolio.alignment import as_asset_returns, require_count
from riskvol.portfolio.allocation import Allocation
from riskvol.portfolio.lost_days import LostDays
from riskvol.portfolio.registry import in_order

_INVERSE = "1/"


class Rate(NamedTuple):
    """An exchange rate: the price of an asset's currency in the book's, or its inverse."""

    name: str
    inverted: bool = False

    @classmethod
    def parse(cls, text: str) -> "Rate":
        return cls(str(text).removeprefix(_INVERSE), str(text).startswith(_INVERSE))

    def __str__(self) -> str:
        return f"{_INVERSE}{self.name}" if self.inverted else self.name


@dataclass(frozen=True)
class Terms:
    """What the options say is held, among some series."""

    names: list[str]
    holdings: HoldingSettings  # with weights in place of positions
    position: Position | None
    rates: dict[str, Rate]

    @classmethod
    def of(cls, known: Collection[str], options: Held) -> "Terms":
        rates = rates_of(options)
        holdings = weighting(options)
        if "positions" in options:
            amounts = checked_amounts(options)
            names = list(amounts)
            capital: Position | None = gross_position(amounts.values(), options.get("currency"))
            holdings = {"weights": shares_of_gross(amounts.values())}
        else:
            rate_names = {each.name for each in rates.values()}
            names = [name for name in known if name not in rate_names]
            capital = checked_capital(Position.given(options))
        for name in names:
            if name not in known:
                raise unknown("asset", name, known)
        require_rates(rates, names, known)
        return cls(names, holdings, capital, rates)

    @property
    def series(self) -> list[str]:
        """The assets, and then their rates."""
        return list(dict.fromkeys([*self.names, *(each.name for each in self.rates.values())]))

    def weights(self) -> pd.Series:
        """Those that are given, or else equal ones."""
        equal = [1 / len(self.names) for _ in self.names]
        weights = in_order(otherwise(self.holdings.get("weights"), equal), self.names, "weights")
        Allocation("given", tuple(weights)).check_weights(self.names)
        return pd.Series(weights, self.names, float)


@dataclass(frozen=True)
class Contents:
    returns: pd.DataFrame  # of the assets that are held, in the book's currency
    holdings: HoldingSettings  # with weights in place of positions
    position: Position | None
    without_ranges: Collection[str]  # series that are converted, or not held
    lost_days: LostDays = field(default_factory=LostDays)

    @classmethod
    def of(cls, returns: TableLike, options: Held) -> "Contents":
        """Where the weights are given, an asset whose price never moves is cash."""
        table = pd.DataFrame(returns).rename(columns=str)
        terms = Terms.of(table.columns, options)
        require_count(len(terms.names), least=1)
        holdings = terms.holdings
        is_given = "weights" in holdings
        checked = as_asset_returns(table[terms.series], may_rest=is_given)
        frame = in_one_currency(checked, terms.names, terms.rates)
        if is_given and not (is_moving := frame.any()).all():
            holdings = {**holdings, "weights": terms.weights()[is_moving].tolist()}
            frame = frame.loc[:, is_moving]
        without_ranges = {*terms.rates, *(set(table) - set(frame))}
        return cls(frame, holdings, terms.position, without_ranges, LostDays.of(returns))

    def own_ranges(self, ranges: "TableLike | None") -> "TableLike | None":
        """A converted asset's highs and lows are in another currency, and say too little."""
        if not isinstance(ranges, Mapping | pd.DataFrame):
            return ranges
        return {name: each for name, each in ranges.items() if str(name) not in self.without_ranges}


def weighting(options: Held) -> HoldingSettings:
    """The options that give or choose weights."""
    holdings = pick(HoldingSettings, options)
    holdings.pop("positions", None)
    holdings.pop("fx", None)
    return holdings


def rates_of(options: Held) -> dict[str, Rate]:
    return {str(name): Rate.parse(text) for name, text in (options.get("fx") or {}).items()}


def filled_cells(table: pd.DataFrame, column: str) -> dict[str, str]:
    return {name: text for name, text in table.get(column, {}).items() if pd.notna(text) and text}


def checked_amounts(options: Held) -> dict[str, float]:
    given: Amounts = otherwise(options.get("positions"), {})
    if weighting(options) or "position" in options:
        raise UsageError(
            "Positions say all that is held. Leave out weights, allocation and a total."
        )
    if not hasattr(given, "items"):
        raise UsageError('Give positions by asset, such as {"spx": 5e6, "dax": -2e6}.')
    amounts = {}
    for key, amount in given.items():
        name = str(key)
        if name in amounts:
            raise UsageError(f"The asset {name!r} has two positions. Net them into one.")
        amounts[name] = as_amount(amount, f"The position in {name!r}")
    if not amounts:
        raise UsageError("The positions are empty. Give an amount, negative if short.")
    return amounts


def checked_capital(capital: Position | None) -> Position | None:
    if capital and capital.amount < 0:
        raise UsageError(
            "A portfolio's capital is positive. To be short, give negative weights or positions."
        )
    return capital


def gross_position(amounts: Collection[float], currency: str | None) -> Position:
    return Position(sum(map(abs, amounts)), check_currency(currency))


def shares_of_gross(amounts: Collection[float]) -> list[float]:
    gross = sum(map(abs, amounts))
    return [amount / gross for amount in amounts]


def require_rates(rates: Mapping[str, Rate], held: Collection[str], known: Collection[str]) -> None:
    for name, rate in rates.items():
        if name not in held:
            raise unknown("asset for an exchange rate", name, held)
        if rate.name not in known:
            raise unknown(f"exchange rate for {name!r}:", rate.name, known)


def in_one_currency(
    returns: pd.DataFrame, names: list[str], rates: Mapping[str, Rate]
) -> pd.DataFrame:
    """A price times a rate has the sum of their log returns."""
    columns = {name: returns[name] for name in names}
    for name, rate in rates.items():
        change = returns[rate.name]
        columns[name] = columns[name] - change if rate.inverted else columns[name] + change
    return pd.DataFrame(columns)
