"""What a book's forecast returns."""

from dataclasses import dataclass, field

import pandas as pd

from riskvol.common.results import Result
from riskvol.errors import unknown
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.forecast_table import ForecastTable

_KEYS = ["model", "horizon", "level"]
_SUMMED = [
    "amount",
    "var_amount",
    "es_amount",
    "currency_var_amount",
    "currency_es_amount",
    "share",
]


@dataclass(frozen=True, eq=False)
class BookForecast(Result):
    """A book's σ, VaR and ES from one close, and where they come from.

    Attributes
    ----------
    forecasts : ForecastTable
        The usual rows. `position` is the gross amount, and `sigma`, `var` and `es` are shares of it.
    contributions : pandas.DataFrame
        A row per model, horizon, level and position. `var_amount` and `es_amount` are its parts,
        which sum to the whole, and `share` is its part of VaR. `marginal_var` and `marginal_es` are
        what one more unit of money in it adds. `currency_var_amount` and `currency_es_amount` are
        what its exchange rate makes of its parts, and `sigma` is its price's for one day. Any labels follow.
    coverage : pandas.DataFrame
        As `Book.coverage`, for this forecast's window.
    labels : list of str
        The columns that `parts_by` takes.
    remarks : tuple of str
        What is filled or stale, however little.

    Examples
    --------
    >>> found = riskvol.Book(closes, {"sp500": 5e6, "nasdaq": -3e6}).forecast(levels=0.99)
    >>> found.contributions["asset"].tolist()
    ['sp500', 'nasdaq']
    """

    forecasts: ForecastTable
    contributions: pd.DataFrame
    coverage: pd.DataFrame = field(repr=False)
    labels: list[str]
    remarks: tuple[str, ...]

    def __repr__(self) -> str:
        return repr(self.forecasts)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Name its tables.

        Returns
        -------
        dict of pandas.DataFrame

        Examples
        --------
        >>> list(riskvol.Book(closes, {"sp500": 5e6}).forecast().tables())
        ['forecasts', 'contributions', 'coverage']
        """
        return {name: getattr(self, name) for name in ("forecasts", "contributions", "coverage")}

    def parts_by(self, label: str) -> pd.DataFrame:
        """Sum the parts by a column of the positions, such as sector, country or currency.

        Parameters
        ----------
        label : str
            That column's name, or "asset".

        Returns
        -------
        pandas.DataFrame
            A row per model, horizon, level and value of the label, with the amount and the parts.

        Examples
        --------
        >>> held = pd.DataFrame({"asset": ["sp500", "nasdaq"], "amount": 1e6, "country": "US"})
        >>> riskvol.Book(closes, held).forecast(levels=0.99).parts_by("country")["share"].round(6).tolist()
        [1.0]
        """
        if label not in ("asset", *self.labels):
            raise unknown("label", label, ["asset", *self.labels])
        groups = self.contributions.groupby([*_KEYS, label], sort=False, dropna=False)
        return groups[_SUMMED].sum().reset_index()


class BookBacktest(Backtest):
    """Its σ, VaR, ES and `realized` are shares of the gross amount."""

    unit = "shares of the gross amount"
    holding = "the book"
