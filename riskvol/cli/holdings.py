"""The flags that say what a portfolio holds."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskvol import errors
from riskvol.cli.output import remark
from riskvol.cli.records import HOLDINGS, POSITIONS
from riskvol.errors import UsageError
from riskvol.options.inputs import PositionSettings
from riskvol.options.keywords import pick
from riskvol.options.records import Allocating, Held, Money

if TYPE_CHECKING:
    from riskvol.books.holdings import Holdings
    from riskvol.books.listing import Listing
    from riskvol.books.valuation import Market

_NAMED = re.compile(r"(?P<name>[^=]+(?:=[XF](?==))?)=(?P<value>.+)")
_ROUNDING = 0.002
_HOW_TO_WRITE = "Write --weights like 0.6,0.4 or spx=0.6,dax=0.4, and --bounds like 0,0.5."
_flag = partial(Option, rich_help_panel=HOLDINGS)
Bounds = Annotated[
    str | None,
    _flag(metavar="LOW,HIGH", help="Limits on each chosen weight.", show_default="-1.2,1.2"),
]


@dataclass(frozen=True, kw_only=True)
class FileFlags:
    """How to read a positions file, and what to do about holdings without prices."""

    priced_as: Annotated[
        list[str] | None,
        Option(
            metavar="ASSET=SERIES",
            help="The series that has a holding's prices under another name. Repeat for several.",
            rich_help_panel=POSITIONS,
        ),
    ] = None
    settings: PositionSettings

    def listing(self, path: str) -> "Listing":
        from riskvol.books.listing import Listing

        mapped = by_name(self.priced_as or [], "--priced-as")
        listing = Listing.of(path, {**self.settings, "priced_as": mapped})
        for each in listing.remarks:  # now, since they may explain what goes wrong next
            remark(each)
        return replace(listing, remarks=[])


@dataclass(frozen=True, kw_only=True)
class HoldingFlags:
    """The options of `Held` that the command line has to spell as text."""

    position: Annotated[
        list[str] | None,
        _flag(
            metavar="[ASSET=]AMOUNT",
            help="The amount held, such as 10m, or -10m if short. For a book, repeat it as spx=5m.",
        ),
    ] = None
    positions: Annotated[
        str | None, _flag(metavar="FILE", help="A book, such as a broker's export.")
    ] = None
    fx: Annotated[
        list[str] | None,
        _flag(
            metavar="ASSET=RATE",
            help="The price of an asset's currency in the book's; 1/RATE inverts it. Repeat for several.",
        ),
    ] = None
    weights: Annotated[
        str | None,
        _flag(
            metavar="0.6,0.4",
            help="Shares in the assets' order, or as name=share.",
            show_default="equal",
        ),
    ] = None
    file: FileFlags

    @cached_property
    def listing(self) -> "Listing | None":
        if self.positions:
            return self.file.listing(self.positions)
        for name in [*self.file.settings, *["priced_as"] * bool(self.file.priced_as)]:
            raise UsageError(errors.Option(name), " is for --positions FILE. Leave it out.")
        return None

    def read(self, money: Money) -> Held:
        """What the flags say. A file's positions are as it lists them, until they are valued."""
        totals = [each for each in self.position or () if "=" not in each]
        amounts = by_name([each for each in self.position or () if "=" in each], "--position")
        rates = by_name(self.fx or [], "--fx")
        currency = money.get("currency")
        if len(totals) > 1 or (self.positions and self.position):
            raise UsageError(
                "Give one amount, or one for each asset as --position spx=5m, or --positions FILE."
            )
        if self.listing:
            amounts = self.listing.rows.set_index("asset")["amount"].to_dict()
        held: Held = {
            "position": totals[0] if totals else None,
            "currency": currency,
            "positions": amounts or None,
            "fx": rates or None,
            "weights": None if self.weights is None else _weights(self.weights),
        }
        return pick(Held, held)

    def read_without_prices(self, money: Money, db: str | None) -> Held:
        """For what is tracked. Any security is taken to be a tracked name, and "cash" may be one."""
        from riskvol.books.valuation import Market
        from riskvol.data.positions.kinds import Kind
        from riskvol.service.tracking.saving import existing

        held = self.read(money)
        if (listing := self.listing) is None:
            return held
        securities = listing.rows["asset"][listing.kinds.isin([Kind.PLAIN, Kind.FUTURE])]
        names = {*securities, *listing.priced_as.values(), *existing(db)}
        holdings = valued(listing, Market(names, _refuse_to_value), held)
        for name in holdings.cash:
            _refuse_to_value(name)
        return held | as_held(holdings)


def _refuse_to_value(name: str) -> float:
    raise UsageError(
        f"A tracked portfolio holds fixed amounts in tracked series, so it cannot value {name!r}. "
        "Track the file with --book in place of --positions."
    )


def valued(listing: "Listing", market: "Market", held: Held) -> "Holdings":
    from riskvol.books.holdings import Holdings

    holdings = Holdings.valued(listing, market, held.get("currency"), held.get("fx"))
    tell(holdings)
    return holdings


def tell(holdings: "Holdings") -> None:
    for each in holdings.remarks:
        remark(each)
    for note in holdings.uncovered.notes():
        remark(f"Warning: {note[0].upper()}{note[1:]}.")


def as_held(holdings: "Holdings") -> Held:
    """In the file's order, without what nets to nothing."""
    amounts = holdings.amounts[holdings.rows["asset"].unique()]
    positions = amounts[amounts != 0].to_dict()
    rates = {name: str(rate) for name, rate in holdings.rates.items() if name in positions}
    return {"positions": positions, "fx": rates or None, "currency": holdings.currency or None}


def by_name(texts: list[str], flag: str) -> dict[str, str]:
    """From texts like name=value. A Yahoo symbol may itself end in =X or =F."""
    found = {}
    for text in texts:
        parts = _NAMED.fullmatch(text)
        if parts is None:
            raise UsageError(f"Write {flag} as ASSET=VALUE; got {text[:60]!r}.")
        name = parts["name"].strip()
        if name in found:
            raise UsageError(f"{flag} names {name!r} twice. Keep one.")
        found[name] = parts["value"].strip()
    return found


def _weights(text: str) -> list[float] | dict[str, float]:
    pairs = [each.rpartition("=") for each in text.split(",")]
    shares = _numbers(share for *_, share in pairs)
    named = dict(zip((name.strip() for name, *_ in pairs), shares, strict=True))
    if "=" in text and len(named) < len(shares):
        raise UsageError(_HOW_TO_WRITE)
    if abs((total := sum(shares)) - 1) > _ROUNDING:
        remark(f"The weights sum to {total:g}, so the other {1 - total:g} of the capital is cash.")
    return named if "=" in text else shares


def bounded(text: str | None) -> Allocating:
    if text is None:
        return {}
    match _numbers(text.split(",")):
        case [low, high]:
            return {"bounds": (low, high)}
    raise UsageError(_HOW_TO_WRITE)


def _numbers(texts: Iterable[str]) -> list[float]:
    try:
        return [float(each) for each in texts]
    except ValueError:
        raise UsageError(_HOW_TO_WRITE) from None
