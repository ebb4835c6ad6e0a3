"""The holdings that have no prices, or that a user leaves out, and how much of a book they are."""

import difflib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.data.positions.kinds import Kind
from riskvol.data.reader.sheet import listed, offered
from riskvol.errors import Advice, Option, UsageError

UNPRICED = "unpriced"  # as a name to leave out, it stands for all of those
_NOT_VALUED = {Kind.OPTION: "an option", Kind.BOND: "a single bond"}
_MOST_LISTED = 25
_MOST_NAMED = 3


class Missing(NamedTuple):
    asset: str
    kind: Kind
    share: float  # of the book's gross amount with it, or NaN if its value is unknown


@dataclass(frozen=True)
class Uncovered:
    holdings: tuple[Missing, ...] = ()  # the largest first

    @classmethod
    def of(
        cls, assets: pd.Series, amounts: pd.Series, kinds: pd.Series, chosen: pd.Series
    ) -> "Uncovered":
        sizes = amounts.groupby(assets).sum().abs().mask(amounts.isna().groupby(assets).any())
        shares = sizes[assets[chosen].unique()] / (sizes.sum() or 1.0)
        kind_of = dict(zip(assets, kinds, strict=True))
        ordered = shares.sort_values(ascending=False, kind="stable").items()
        return cls(tuple(Missing(name, kind_of[name], share) for name, share in ordered))

    @property
    def share(self) -> float:
        return float(np.nansum([each.share for each in self.holdings]))

    @property
    def is_open_ended(self) -> bool:
        """A value is unknown, or is an option's, which says little of its risk."""
        return any(np.isnan(each.share) or each.kind == Kind.OPTION for each in self.holdings)

    def notes(self, least: float = 0.0) -> Iterator[str]:
        """If they may be more than `least` of the book."""
        if self.is_open_ended or self.share > least:
            names = listed((each.asset for each in self.holdings), _MOST_NAMED)
            yield f"the figures do not cover {names} ({self._extent})"

    @property
    def _extent(self) -> str:
        if self.is_open_ended and not self.share:
            return "of unknown value"
        more = ", and perhaps more of its risk" if self.is_open_ended else ""
        return f"{_percent(self.share)} of the book{more}"

    def refusal(self, series: Collection[str]) -> UsageError:
        lines = [_line(each, series) for each in self.holdings[:_MOST_LISTED]]
        if (more := len(self.holdings) - _MOST_LISTED) > 0:
            lines.append(f"  and {more:,} more\n")
        return UsageError(
            f"These holdings have no prices ({self._extent}):\n{''.join(lines)}",
            f"There are prices for {listed(series)}. Add theirs, name each one's series with ",
            Advice("priced_as= or a stand-in with proxies=", "--priced-as ASSET=SERIES"),
            ", or go on without them with ",
            Option("leave_out", UNPRICED),
            ".",
        )


def _percent(share: float) -> str:
    return (
        "value unknown" if np.isnan(share) else f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    )


def _line(missing: Missing, series: Collection[str]) -> str:
    line = f"  {offered(missing.asset)}: {_percent(missing.share)}"
    if kind := _NOT_VALUED.get(missing.kind):
        return f"{line}; {kind}, which riskvol does not value\n"
    folded = {each.casefold(): each for each in series}
    nearest = difflib.get_close_matches(missing.asset.casefold(), folded, n=1)
    return f"{line}; did you mean {offered(folded[nearest[0]])}?\n" if nearest else f"{line}\n"
