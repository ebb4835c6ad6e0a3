"""The flags that say what a portfolio holds."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, cast

from typer import Option

import riskvol
from riskvol.cli.output import remark
from riskvol.errors import DataError, UsageError
from riskvol.options.inputs import AllocationRule
from riskvol.options.settings import HoldingSettings

if TYPE_CHECKING:
    import pandas as pd

_PANEL = "Holdings"
_NAMED = re.compile(r"(?P<name>[^=]+(?:=[XF](?==))?)=(?P<value>.+)")
_ROUNDING = 0.002
Weights = Annotated[
    str | None,
    Option(
        metavar="0.6,0.4",
        help="Shares in the assets' order, or as name=share.",
        show_default="equal",
        rich_help_panel=_PANEL,
    ),
]
Allocation = Annotated[
    str | None,
    Option(
        metavar="min-variance|max-sharpe",
        help="Choose the weights anew each day.",
        rich_help_panel=_PANEL,
    ),
]
Bounds = Annotated[
    str | None,
    Option(
        metavar="LOW,HIGH",
        help="Limits on each chosen weight.",
        show_default="-1.2,1.2",
        rich_help_panel=_PANEL,
    ),
]
LongOnly = Annotated[
    bool, Option("--long-only", help="Choose no negative weight.", rich_help_panel=_PANEL)
]


Positions = Annotated[
    list[str] | None,
    Option(
        "--position",
        metavar="[ASSET=]AMOUNT",
        help="The amount held, such as 10m, or -10m if short. For a book, repeat it as spx=5m.",
        rich_help_panel=_PANEL,
    ),
]
PositionsFile = Annotated[
    str | None,
    Option(
        "--positions",
        metavar="FILE",
        help="A book, with a row per asset and its amount.",
        rich_help_panel=_PANEL,
    ),
]
Fx = Annotated[
    list[str] | None,
    Option(
        metavar="ASSET=RATE",
        help="The price of an asset's currency in the book's; 1/RATE inverts it. Repeat for several.",
        rich_help_panel=_PANEL,
    ),
]


@dataclass(frozen=True)
class Held:
    """What the flags and a positions file say."""

    settings: HoldingSettings
    position: str | None  # of one series, or a portfolio's capital
    currency: str | None
    liquidity: dict[str, str]

    @property
    def names(self) -> list[str]:
        return list(self.settings.positions or ())


def held_by(
    *,
    position: list[str] | None,
    positions: str | None,
    currency: str | None,
    fx: list[str] | None,
    weights: str | None,
    allocation: str | None = None,
    bounds: str | None = None,
    long_only: bool = False,
) -> Held:
    totals = [each for each in position or () if "=" not in each]
    amounts: dict[str, float | str] = {
        **by_name([each for each in position or () if "=" in each], "--position")
    }
    rates = by_name(fx or [], "--fx")
    liquidity: dict[str, str] = {}
    if len(totals) > 1 or (positions and position):
        raise UsageError(
            "Give one amount, or one for each asset as --position spx=5m, or --positions FILE."
        )
    if positions:
        table = riskvol.read_positions(positions)
        amounts = table["amount"].to_dict()
        currency, rates = _currencies(table, currency, rates)
        liquidity = _filled(table, "liquidity")
    try:
        settings = HoldingSettings(
            None if weights is None else _weights(weights),
            cast(AllocationRule | None, allocation),  # checked with the model's options
            None if bounds is None else _bounds(bounds),
            long_only,
            amounts or None,
            rates or None,
        )
    except ValueError:
        raise UsageError(
            "Write --weights like 0.6,0.4 or spx=0.6,dax=0.4, and --bounds like 0,0.5."
        ) from None
    _remark_on_cash(settings)
    return Held(settings, totals[0] if totals else None, currency, liquidity)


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


def _currencies(
    table: "pd.DataFrame", currency: str | None, given: dict[str, str]
) -> tuple[str | None, dict[str, str]]:
    """The book's currency, and each foreign asset's rate. --fx may name an asset or its currency."""
    own = _filled(table, "currency")
    rates = _filled(table, "fx")
    rates |= {name: given[each] for name, each in own.items() if each in given}
    rates |= {name: rate for name, rate in given.items() if name not in own.values()}
    unconverted = {name: each for name, each in own.items() if name not in rates}
    home = currency or next(iter(unconverted.values()), None)
    for name, each in unconverted.items():
        if home and each.casefold() != home.casefold():
            raise DataError(
                f"{name!r} is in {each} and the book in {home}, but it has no exchange rate. "
                f"Give one with --fx {each}=RATE, or name the book's currency with --currency."
            )
    return home, rates


def _filled(table: "pd.DataFrame", column: str) -> dict[str, str]:
    return {name: text for name, text in table.get(column, {}).items() if text}


def _remark_on_cash(settings: HoldingSettings) -> None:
    weights = settings.weights
    if weights is not None:
        total = sum(map(float, weights.values() if isinstance(weights, dict) else weights))
        if abs(total - 1) > _ROUNDING:
            remark(
                f"The weights sum to {total:g}, so the other {1 - total:g} of the capital is cash."
            )


def _weights(text: str) -> list[float] | dict[str, float]:
    pairs = [each.rpartition("=") for each in text.split(",")]
    if "=" in text:
        named = {name.strip(): float(share) for name, _, share in pairs}
        if len(named) < len(pairs):
            raise ValueError(text)
        return named
    return [float(share) for *_, share in pairs]


def _bounds(text: str) -> tuple[float, float]:
    low, high = map(float, text.split(","))
    return low, high
