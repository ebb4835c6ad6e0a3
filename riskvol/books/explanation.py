"""Which holdings moved a book's VaR."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from riskvol.books.results import BookForecast
from riskvol.explanation.parts import Explanation

_MOST_PARTS = 12
_MOST_NAMED = 3
_WORTH_NAMING = 0.1  # of the largest change


@dataclass(frozen=True, repr=False)
class BookExplanation(Explanation):
    """An `Explanation` whose `parts` are the changes in the holdings' parts of VaR, largest first.

    Attributes
    ----------
    by_asset : pandas.DataFrame
        Every holding's `change`, with its `amount`, its one-day `sigma` and its part, `var_amount`,
        now and `_before`, and the `move` of its price in between.

    Examples
    --------
    >>> found = riskvol.Book(closes, {"sp500": 5e6, "nasdaq": -3e6}).explain(as_of="2018-02-05")
    >>> list(found.parts.index)
    ['sp500', 'nasdaq']
    """

    by_asset: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def between(cls, then: BookForecast, now: BookForecast, moves: pd.Series) -> "BookExplanation":
        """Each has one model, horizon and level. `moves` are the log returns between them."""
        first, last = then.forecasts.iloc[0], now.forecasts.iloc[0]
        return cls.of_parts(first, last, _by_asset(then), _by_asset(now), moves)

    @classmethod
    def of_parts(
        cls,
        first: pd.Series,
        last: pd.Series,
        before: pd.DataFrame,
        after: pd.DataFrame,
        moves: pd.Series,
    ) -> "BookExplanation":
        """From two forecast rows, and for each the `amount`, `sigma` and `var_amount` by asset."""
        table = after.join(before.add_suffix("_before"), how="outer")
        table = table.fillna(dict.fromkeys(table.columns.drop(["sigma", "sigma_before"]), 0.0))
        table["move"] = np.expm1(moves)
        table["change"] = table["var_amount"] - table["var_amount_before"]
        table = table.sort_values("change", key=abs, ascending=False, kind="stable")
        parts = table["change"][:_MOST_PARTS].rename_axis(None)
        if len(rest := table["change"][_MOST_PARTS:]):
            parts[f"{len(rest)} others"] = rest.sum()
        return cls(
            since=first["as_of"],
            as_of=last["as_of"],
            level=float(last["level"]),
            horizon=int(last["horizon"]),
            before=float(first["var_amount"]),
            after=float(last["var_amount"]),
            parts=parts,
            in_money=True,
            currency=last["currency"],
            by_asset=table.reset_index(),
        )

    @property
    def sentence(self) -> str:
        """It gives what happened to each holding, and claims no cause."""
        sizes = self.by_asset["change"].abs()
        named = self.by_asset[sizes > _WORTH_NAMING * sizes.max()][:_MOST_NAMED]
        return " ".join([f"{self.headline}.", *(self._of_one(row) for _, row in named.iterrows())])

    def _of_one(self, row: pd.Series) -> str:
        facts = [f"its price moved {row['move']:+.2%}"] if pd.notna(row["move"]) else []
        if row[["sigma_before", "sigma"]].notna().all():
            facts.append(f"its σ went from {row['sigma_before']:.2%} to {row['sigma']:.2%}")
        if row["amount"] != row["amount_before"]:
            amounts = (self.text(row[name]) for name in ("amount_before", "amount"))
            facts.append("its amount went from {} to {}".format(*amounts))
        verb = "rose" if row["change"] > 0 else "fell"
        change = self.text(abs(row["change"]))
        told = f" ({', '.join(facts)})" if facts else ""
        return f"The part of {row['asset']} {verb} by {change}{told}."


def _by_asset(found: BookForecast) -> pd.DataFrame:
    sums = {"amount": "sum", "sigma": "first", "var_amount": "sum"}
    return found.contributions.groupby("asset").agg(sums)
