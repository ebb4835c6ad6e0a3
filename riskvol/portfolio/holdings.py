"""What a portfolio held on each day, and how the `member_weights` view writes that down."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.models.assets import ALL_PAIRS, AssetForecasts, Pair

# The view has a row per asset. These are the keys of its `params`.
_SHARE = "contribution"
_CORRELATION = "correlation: "


@dataclass(frozen=True)
class Holdings:
    """One model's portfolio over time. Each table has a row per `as_of`."""

    weights: pd.DataFrame  # a column per asset
    risk_shares: pd.DataFrame  # a column per asset
    correlations: dict[Pair, pd.Series]

    @classmethod
    def joined(cls, batches: Sequence[tuple[pd.Index, AssetForecasts]]) -> "Holdings":
        names = batches[0][1].names
        return cls(
            pd.concat(pd.DataFrame(each.weights, days, names) for days, each in batches),
            pd.concat(pd.DataFrame(each.risk_shares, days, names) for days, each in batches),
            {
                pair: pd.concat(pd.Series(each.correlations[pair], days) for days, each in batches)
                for pair in batches[0][1].correlations
            },
        )

    @classmethod
    def from_view(
        cls, names: Sequence[str], weights: pd.DataFrame, params: pd.DataFrame
    ) -> "Holdings":
        """`weights` has a column per member, and `params` one per member and key."""
        pairs = [ALL_PAIRS, *(Pair(first, second) for second in names for first in names)]
        columns = {pair: _view_column(pair, names) for pair in pairs}
        return cls(
            weights[list(names)],
            params.xs(_SHARE, axis=1, level=1)[list(names)],
            {pair: params[column] for pair, column in columns.items() if column in params},
        )

    def member_params(self) -> pd.DataFrame:
        """In the view's form, which `Backtest.member_params` has too."""
        names = list(self.weights)
        shares = {name: self.risk_shares[name] for name in names}
        columns = {
            (name, key): values
            for name, params in view_params(shares, self.correlations).items()
            for key, values in params.items()
        }
        return pd.DataFrame(columns)


def view_params(
    risk_shares: dict[str, Floats], correlations: dict[Pair, Floats]
) -> dict[str, dict[str, Floats]]:
    """By asset, the `params` of its row."""
    params = {name: {_SHARE: values} for name, values in risk_shares.items()}
    for pair, values in correlations.items():
        name, key = _view_column(pair, list(risk_shares))
        params[name][key] = values
    return params


def is_about_an_asset(key: str) -> bool:
    return key == _SHARE or key.startswith(_CORRELATION)


def _view_column(pair: Pair, names: Sequence[str]) -> tuple[str, str]:
    return pair.second or names[0], f"{_CORRELATION}{pair}"
