"""A book's use of its limits, worked out from its prices."""

from collections.abc import Iterable

import pandas as pd

from riskvol.books.book import Book
from riskvol.books.limits import Basis, Limit, Use, Var
from riskvol.options.records import BookOptions


def limits_used(
    book: Book, limits: Iterable[Limit], model: str, options: BookOptions
) -> pd.DataFrame:
    """A row per limit on VaR, with the fields of `Use`. A benchmark is a series of the prices."""

    def var(of: Book, limit: Limit) -> Var:
        asked: BookOptions = {**options, "levels": limit.level, "horizon": limit.horizon}
        amount = of.forecast(model=model, **asked).forecasts["var_amount"].item()
        return Var.of(amount, of._net_assets)

    uses = [
        limit.use(
            var(book, limit),
            var(book._of_series(limit.benchmark), limit) if limit.benchmark else None,
        )
        for limit in limits
        if limit.basis is not Basis.BREACHES  # they need a history of forecasts
    ]
    return pd.DataFrame(uses, columns=Use._fields)
