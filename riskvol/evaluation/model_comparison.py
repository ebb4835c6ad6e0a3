"""Several models' forecasts of one horizon, compared on the days that they share."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.evaluation import comparison, losses, regressions

Rows = Iterator[dict[str, object]]
CONFIDENCE_SET_SIZE = 0.1
_CONFIDENCE_SET_LOSSES = ("qlike", "mse", "fz0")
_NO_LEVEL = np.nan  # of a loss of σ alone
_FEWEST_FOR_A_SET = 20  # periods that do not overlap


@dataclass(frozen=True)
class ModelComparison:
    days: dict[tuple[str, float], pd.DataFrame]  # by model and level
    horizon: int
    bandwidth: comparison.Bandwidth

    @cached_property
    def _by_model(self) -> dict[str, pd.DataFrame]:
        """For what does not depend on the level. Empty for forecasts without a σ."""
        return {model: rows for (model, _), rows in self.days.items() if "sigma" in rows}

    @cached_property
    def _errors(self) -> pd.DataFrame:
        return pd.DataFrame({model: losses.error(rows) for model, rows in self._by_model.items()})

    @cached_property
    def _losses(self) -> dict[tuple[str, float], pd.DataFrame]:
        """By loss and level, a row per day and a column per model."""
        found: dict[tuple[str, float], dict[str, pd.Series]] = defaultdict(dict)
        for name, loss in losses.VOLATILITY_LOSSES.items():
            if name != "log_score" or self.horizon == 1:
                for model, rows in self._by_model.items():
                    found[name, _NO_LEVEL][model] = loss(rows)
        levels = dict.fromkeys(level for _, level in self.days)
        for (name, loss), level in itertools.product(losses.TAIL_LOSSES.items(), levels):
            for (model, own_level), rows in self.days.items():
                if own_level == level and (name == "tick" or rows["es"].notna().any()):
                    found[name, level][model] = loss(rows)
        return {key: pd.DataFrame(columns) for key, columns in found.items()}

    def losses(self) -> Rows:
        for (loss, level), table in self._losses.items():
            for model, mean in table.dropna().mean().items():
                yield {"model": model, "loss": loss, "level": level, "mean": mean}

    def comparisons(self) -> Rows:
        for (loss, level), table in self._losses.items():
            for names, a, b in _pairs(table):
                outcome = comparison.diebold_mariano(a, b, self.horizon, self.bandwidth)
                yield {**names, "loss": loss, "level": level, **asdict(outcome)}
        for names, a, b in _pairs(self._errors):
            apart = slice(None, None, self.horizon)  # these two assume independent days
            outcomes = {
                "median_ae": comparison.diebold_mariano(
                    abs(a), abs(b), self.horizon, self.bandwidth, np.median
                ),
                "median_ae_sign": comparison.sign_test(abs(a)[apart], abs(b)[apart]),
                "mgn": comparison.morgan_granger_newbold(a[apart], b[apart]),
            }
            for loss, outcome in outcomes.items():
                yield {**names, "loss": loss, "level": _NO_LEVEL, **asdict(outcome)}

    def accuracy(self) -> Rows:
        errors = self._errors.dropna()
        if errors.empty:
            return
        proxy = next(iter(self._by_model.values()))["proxy"][errors.index]
        table = pd.DataFrame(
            {
                "me": errors.mean(),
                "rmse": np.sqrt((errors**2).mean()),
                "mae": errors.abs().mean(),
                "median_ae": errors.abs().median(),
                "mape": errors.abs().div(proxy.where(proxy > 0), axis=0).mean(),
                "qlike": self._losses["qlike", _NO_LEVEL].loc[errors.index].mean(),
            }
        )
        table["rank_sum"] = table.assign(me=table["me"].abs()).rank().sum(axis=1)
        yield from table.rename_axis("model").reset_index().to_dict("records")

    def regressions(self) -> Rows:
        shared = self._errors.dropna().index
        variances = {model: rows["sigma"][shared] ** 2 for model, rows in self._by_model.items()}
        for model, variance in variances.items():
            proxy = self._by_model[model]["proxy"][shared]
            fits = {}
            for test, logs in ("mincer_zarnowitz", False), ("log_mincer_zarnowitz", True):
                fits[test, ""] = regressions.mincer_zarnowitz(proxy, variance, logs, self.horizon)
            for rival, other in variances.items():
                if rival != model:
                    fit = regressions.encompassing(proxy, variance, other, self.horizon)
                    fits["encompassing", rival] = fit
            for (test, rival), fit in fits.items():
                terms = zip(("intercept", "slope", "rival_slope"), fit.coefficients, strict=False)
                figures = dict(terms, r_squared=fit.r_squared, **asdict(fit.outcome))
                yield {"model": model, "test": test, "rival": rival, **figures}

    def confidence_set(self) -> Rows:
        for (loss, level), table in self._losses.items():
            if loss not in _CONFIDENCE_SET_LOSSES or table.shape[1] < 2:
                continue
            shared = table.dropna()
            if len(shared) < _FEWEST_FOR_A_SET * self.horizon:
                continue
            for model, pvalue in model_confidence_set(shared, self.horizon).items():
                found = {"pvalue": pvalue, "included": pvalue > CONFIDENCE_SET_SIZE}
                yield {"model": model, "loss": loss, "level": level, **found}


def _pairs(table: pd.DataFrame) -> Iterator[tuple[dict[str, str], Floats, Floats]]:
    for a, b in itertools.combinations(table, 2):
        both = table[[a, b]].dropna().to_numpy()
        yield {"model_a": a, "model_b": b}, both[:, 0], both[:, 1]


def model_confidence_set(table: pd.DataFrame, horizon: int = 1) -> pd.Series:
    """Find the models that cannot be told apart from the best.

    Parameters
    ----------
    table : DataFrame
        Losses, a row per day and a column per model, without missing values.
    horizon : int, default 1
        The days that each forecast covers. Above 1, each row overlaps the next.

    Returns
    -------
    Series
        A p-value by model. Those above 0.1 form the 90% confidence set. Equal columns share one.

    References
    ----------
    Hansen, Lunde and Nason (2011), "The model confidence set", Econometrica 79.

    Examples
    --------
    >>> losses = pd.DataFrame({"good": returns.abs(), "bad": 2 * returns.abs()})
    >>> riskvol.evaluation.model_confidence_set(losses).round(2).to_dict()
    {'good': 1.0, 'bad': 0.0}
    """
    from arch.bootstrap import MCS  # slow to load, and a forecast needs none of it

    first_equal = {
        name: next(other for other in table if table[other].equals(table[name])) for name in table
    }
    distinct = table[list(dict.fromkeys(first_equal.values()))]
    if distinct.shape[1] == 1:
        return pd.Series(1.0, table.columns)
    block = max(round(len(table) ** (1 / 3)), 2 * horizon)
    found = MCS(
        distinct.to_numpy(),
        CONFIDENCE_SET_SIZE,
        reps=999,
        block_size=block,
        bootstrap="circular",
        seed=0,
    )
    found.compute()
    pvalues = dict(zip(distinct.columns, found.pvalues["Pvalue"].sort_index(), strict=True))
    return pd.Series({name: pvalues[other] for name, other in first_equal.items()})
