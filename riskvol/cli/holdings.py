"""The flags that say what a portfolio holds."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

import riskvol
from riskvol.cli.output import remark
from riskvol.cli.records import HOLDINGS
from riskvol.errors import UsageError
from riskvol.options.keywords import pick
from riskvol.options.records import Allocating, Held, Money

if TYPE_CHECKING:
    import pandas as pd

_NAMED = re.compile(r"(?P<name>[^=]+(?:=[XF](?==))?)=(?P<value>.+)")
_ROUNDING = 0.002
_HOW_TO_WRITE = "Write --weights like 0.6,0.4 or spx=0.6,dax=0.4, and --bounds like 0,0.5."
_flag = partial(Option, rich_help_panel=HOLDINGS)
Bounds = Annotated[
    str | None,
    _flag(metavar="LOW,HIGH", help="Limits on each chosen weight.", show_default="-1.2,1.2"),
]


@dataclass(frozen=True)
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
        str | None, _flag(metavar="FILE", help="A book, with a row per asset and its amount.")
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

    @cached_property
    def _table(self) -> "pd.DataFrame | None":
        return riskvol.read_positions(self.positions) if self.positions else None

    @property
    def liquidity(self) -> dict[str, str]:
        from riskvol.portfolio.contents import filled_cells

        return {} if self._table is None else filled_cells(self._table, "liquidity")

    def read(self, money: Money) -> Held:
        """What the flags and the positions file say."""
        totals = [each for each in self.position or () if "=" not in each]
        amounts = by_name([each for each in self.position or () if "=" in each], "--position")
        rates = by_name(self.fx or [], "--fx")
        currency = money.get("currency")
        if len(totals) > 1 or (self.positions and self.position):
            raise UsageError(
                "Give one amount, or one for each asset as --position spx=5m, or --positions FILE."
            )
        if self._table is not None:
            from riskvol.portfolio.contents import currencies_of

            amounts = self._table["amount"].to_dict()
            currency, rates = currencies_of(self._table, currency, rates)
        held: Held = {
            "position": totals[0] if totals else None,
            "currency": currency,
            "positions": amounts or None,
            "fx": rates or None,
            "weights": None if self.weights is None else _weights(self.weights),
        }
        return pick(Held, held)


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
