"""`riskvol.search`: general-to-specific selection on one sample, with every step on show."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskvol.common.results import Result
from riskvol.data.regressors import align_regressors
from riskvol.data.returns import as_returns
from riskvol.errors import UsageError
from riskvol.evaluation.losses import check_proxy
from riskvol.evaluation.regressions import encompassing, mincer_zarnowitz
from riskvol.models.calendar_effects import Evened
from riskvol.models.families.log_garch.model import LogGarch
from riskvol.models.families.log_garch.selection import SIGNIFICANCE, Selection
from riskvol.models.families.log_garch.window_fit import ged_test
from riskvol.models.requirements import whole_sample
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Companions
from riskvol.options.inputs import SeriesLike, TableLike


@dataclass(frozen=True)
class Search(Result):
    """The result of `search`: the model that was chosen, and every step that led to it.

    Attributes
    ----------
    kept : list of str
        The regressors of the final mean and variance. Intercepts always stay.
    params : dict
        The final estimates.
    dist : str
        "ged" if the normal distribution was rejected, and otherwise "normal".
    ged_shape, ged_pvalue : float
        The GED's fitted shape, and the p-value of the normal against it.
    stages : dict
        The selection of the "mean" and that of the "variance".
    sigma : Series
        The final model's σ for each period.
    proxy_tests : DataFrame or None
        Regressions of the proxy on σ², if one was given.
    terms : DataFrame
        Each candidate's p-value in the general model, and its fate in the final one.

    Examples
    --------
    >>> found = riskvol.search(returns, "gets(p=2, weekdays=off)")
    >>> found
    <Search: ged errors; kept ...>
    >>> list(found.stages)
    ['mean', 'variance']
    """

    kept: list[str]
    params: dict[str, float]
    dist: str
    ged_shape: float
    ged_pvalue: float
    stages: dict[str, Selection]
    sigma: pd.Series
    proxy_tests: pd.DataFrame | None

    def __repr__(self) -> str:
        kept = ", ".join(self.kept) or "only the intercepts"
        return textwrap.fill(
            f"<Search: {self.dist} errors; kept {kept}>", 80, subsequent_indent=" "
        )

    @property
    def terms(self) -> pd.DataFrame:
        """Each candidate's p-value in the general model, and its estimate and p-value in the final one."""
        rows = []
        for stage, selection in self.stages.items():
            final = selection.final
            for name, general_pvalue in selection.general.pvalues.items():
                estimate = self.params.get(name, np.nan)
                final_pvalue = final.pvalues.get(name, np.nan)
                rows.append(
                    (stage, name, general_pvalue, name in final.names, estimate, final_pvalue)
                )
        columns = ["stage", "regressor", "general_pvalue", "kept", "estimate", "final_pvalue"]
        return pd.DataFrame(rows, columns=columns)


def search(
    returns: SeriesLike,
    model: str = "gets",
    regressors: TableLike | None = None,
    proxy: SeriesLike | None = None,
) -> Search:
    """Choose a log-ARCH model from general to specific: its mean, its variance, then its density.

    Parameters
    ----------
    returns : Series or array
        Decimal log returns, oldest first.
    model : str, default "gets"
        The general model, such as "gets(p=3, averages=[5, 20])".
    regressors : DataFrame, optional
        Further candidates, by date. Each enters with a lag of one period.
    proxy : Series, optional
        A realized variance per period, against which the final σ² is tested.

    Returns
    -------
    Search
        The terms that were kept, their estimates, and the steps of the search.

    References
    ----------
    Sucarrat and Escribano (2012), "Automated model selection in finance: general-to-specific
    modelling of the mean and volatility specifications", Oxford Bulletin of Economics and
    Statistics 74.

    Examples
    --------
    >>> found = riskvol.search(returns, "gets(p=2, weekdays=off)")
    >>> "average[20]" in found.kept
    True
    """
    built = build_model(model)
    series = as_returns(returns)
    if not isinstance(built, LogGarch) or built.distribution is not None:
        raise UsageError(
            f"A search takes a gets model, such as 'gets(p=3, averages=[5, 20])'; got {model!r}."
        )
    companions = Companions(align_regressors(regressors, series.index))
    evened = Evened.of(built, whole_sample(built, series, companions))
    [fit] = built.fit_windows(evened.windows)
    shape, pvalue = ged_test(fit.z)
    path = evened.on_given_days(fit.sample.scale * fit.sigma)
    sigma = pd.Series(path[:-1], series.index, name="sigma")
    return Search(
        kept=[name for each in fit.selections.values() for name in each.final.names],
        params={name: float(value) for name, value in fit.params().items()},
        dist="ged" if pvalue < SIGNIFICANCE else "normal",
        ged_shape=shape,
        ged_pvalue=pvalue,
        stages=fit.selections,
        sigma=sigma,
        proxy_tests=None if proxy is None else _proxy_tests(check_proxy(proxy, series), sigma**2),
    )


def _proxy_tests(proxy: pd.Series, variance: pd.Series) -> pd.DataFrame:
    days = pd.concat([proxy, variance, proxy.shift()], axis=1).dropna()
    today, fitted, yesterday = days.to_numpy().T
    found = {
        "log Mincer–Zarnowitz: the slope on ln σ² is 1": mincer_zarnowitz(today, fitted, logs=True),
        "encompassing: yesterday's proxy adds nothing to σ²": encompassing(
            today, fitted, yesterday
        ),
        "encompassing: σ² adds nothing to yesterday's proxy": encompassing(
            today, yesterday, fitted
        ),
    }
    rows = (
        (null, each.coefficients[-1], each.r_squared, each.outcome.pvalue, each.outcome.note)
        for null, each in found.items()
    )
    return pd.DataFrame(rows, columns=["hypothesis", "slope", "r_squared", "pvalue", "note"])
