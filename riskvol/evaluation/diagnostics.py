"""`riskvol.diagnose`: what the returns look like, and what a model leaves unexplained."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from riskvol.common.arrays import Floats
from riskvol.common.results import Result
from riskvol.data.returns import as_returns
from riskvol.evaluation.outcome import Outcome
from riskvol.models.fit import Fit, fit, shortened, without_days
from riskvol.models.specs.syntax import Spec, parse_spec
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.inputs import LabelLike, SeriesLike, TableLike

LAGS = 10
_FEWEST = 3 * LAGS
_SYMMETRIC = ("arch", "garch", "igarch", "figarch", "component-garch")
_NAIVE = ("ewma", "moving-average", "constant", "random-walk", "historical")
_TRY_THE_DEFAULT = "Try the default, egarch-set."


class _Meanings(NamedTuple):
    before_fit: str  # of a rejection
    after_fit: str
    not_rejected: str


_MEANINGS = {
    "jarque_bera": _Meanings(
        "Not normal: large moves are more common than a bell curve allows.",
        "Still not normal.",
        "Consistent with a normal distribution.",
    ),
    "ljung_box": _Meanings(
        "Returns partly predict later returns.",
        "Some autocorrelation is left.",
        "No sign of autocorrelation.",
    ),
    "ljung_box_squares": _Meanings(
        "Volatility clusters, so a volatility model is needed.",
        "Some volatility clustering is left.",
        "No sign of volatility clustering.",
    ),
    "arch_lm": _Meanings(
        "Past squared returns predict today's: there are ARCH effects.",
        "Some ARCH effects are left.",
        "No sign of ARCH effects.",
    ),
    "leverage": _Meanings(
        "Volatility depends on the sign of the last return (negative: falls raise it more).",
        "The last return's sign still predicts volatility.",
        "No sign that falls and rises act differently.",
    ),
    "sign_bias": _Meanings(
        "The sign and size of a shock predict the next day's volatility.",
        "The model misjudges how shocks of some sign or size move volatility.",
        "No sign that shocks of any sign or size are misjudged.",
    ),
}


@dataclass(frozen=True)
class Diagnosis(Result):
    """What the returns look like, and what a model leaves unexplained.

    Attributes
    ----------
    fit : Fit
        The fitted model.
    returns : Series
        The sample, without any excluded days.
    moments : DataFrame
        `mean`, `std`, `skewness`, `excess_kurtosis`, `min` and `max`, for each `series`: the
        returns and the standardized residuals.
    tests : DataFrame
        A row per `series` and `test`, with its `statistic`, `pvalue` and `meaning` in words.

    Examples
    --------
    >>> riskvol.diagnose(returns, "gjr")
    Diagnosis of gjr on 1,257 returns
    p-value            returns  residuals
    jarque_bera          0.000      0.000
    ...
    """

    fit: Fit
    returns: pd.Series
    moments: pd.DataFrame
    tests: pd.DataFrame

    def __repr__(self) -> str:
        pvalues = self.tests.pivot_table("pvalue", "test", "series", dropna=False, sort=False)
        table = pvalues.rename_axis(index=None, columns="p-value").to_string(float_format="%.3f")
        return f"Diagnosis of {shortened(self.fit.model)} on {self.fit.nobs:,} returns\n{table}"


def diagnose(
    returns: SeriesLike,
    model: str = DEFAULT_MODEL,
    exclude: LabelLike | Iterable[LabelLike] = (),
    regressors: TableLike | None = None,
    ranges: SeriesLike | None = None,
) -> Diagnosis:
    """Test the returns, and a model's standardized residuals, for the patterns that matter to risk.

    The tests are of normality, autocorrelation, volatility clustering, leverage and sign bias.

    Parameters
    ----------
    returns : Series or array
        Decimal log returns, oldest first.
    model : str, default "egarch-set"
        A spec, such as "garch(1,1)" or "gjr(dist=t)".
    exclude : date or list of dates, optional
        Days to leave out of the sample. Positions, where the returns have no dates.
    regressors : DataFrame, optional
        Other series by date, for the models that take them.
    ranges : Series, optional
        `true_range(bars)`, or a realized volatility, for the models that read ranges.

    Returns
    -------
    Diagnosis
        Moments and tests before and after the fit.

    References
    ----------
    Engle and Ng (1993), "Measuring and testing the impact of news on volatility", Journal of
    Finance 48.

    Examples
    --------
    >>> tests = riskvol.diagnose(returns, "gjr").tests.set_index(["series", "test"])
    >>> tests.loc[("residuals", "arch_lm"), "meaning"]
    'No sign of ARCH effects.'
    """
    fitted = fit(returns, model, exclude, regressors, ranges)
    sample = without_days(as_returns(returns), exclude)
    z = fitted.residuals.to_numpy()
    series = {"returns": sample.to_numpy(), "residuals": z}
    moments = pd.DataFrame(
        {"series": name, **moments_of(values)} for name, values in series.items()
    )
    before = series_tests("returns", sample.to_numpy())
    after = series_tests("residuals", z, fitted.sigma.to_numpy(), advice_for(fitted))
    return Diagnosis(fitted, sample, moments, pd.concat([before, after], ignore_index=True))


def moments_of(values: Floats) -> dict[str, float]:
    z = (values - values.mean()) / values.std()
    return {
        "mean": values.mean(),
        "std": values.std(ddof=1),
        "skewness": (z**3).mean(),
        "excess_kurtosis": (z**4).mean() - 3,
        "min": values.min(),
        "max": values.max(),
    }


def series_tests(
    name: str,
    values: Floats,
    sigma: Floats | None = None,
    advice: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """`name` is "returns", or anything else for values that were divided by `sigma`.

    `advice` has a sentence for each test, to follow its rejection.
    """
    if len(values) >= _FEWEST and _sizes_differ(values):
        residuals = values - values.mean() if sigma is None else values
        shocks = residuals if sigma is None else residuals * sigma
        outcomes = list(_outcomes(residuals / values.std(), shocks / shocks.std()))
    else:
        undefined = Outcome.undefined(f"needs at least {_FEWEST} values of differing size")
        outcomes = [undefined] * len(_MEANINGS)
    rows = []
    for (test, meanings), outcome in zip(_MEANINGS.items(), outcomes, strict=True):
        if not outcome.rejects:
            meaning = outcome.note or meanings.not_rejected
        elif name == "returns":
            meaning = meanings.before_fit
        else:
            meaning = f"{meanings.after_fit} {(advice or {}).get(test, '')}".strip()
        rows.append((name, test, outcome.statistic, outcome.pvalue, meaning))
    return pd.DataFrame(rows, columns=["series", "test", "statistic", "pvalue", "meaning"])


def _sizes_differ(values: Floats) -> bool:
    sizes = np.abs(values - values.mean())
    return bool(np.ptp(sizes) > 1e-9 * np.abs(values).max())


def autocorrelations(values: Floats, lags: int) -> Floats:
    """From lag 1, along the last axis."""
    centred = values - values.mean(axis=-1, keepdims=True)
    products = [
        (centred[..., lag:] * centred[..., :-lag]).sum(axis=-1) for lag in range(1, lags + 1)
    ]
    correlations: Floats = np.array(products) / (centred * centred).sum(axis=-1)
    return correlations


def _outcomes(values: Floats, shocks: Floats) -> Iterator[Outcome]:
    """In the order of _MEANINGS. `shocks` are the residuals before they were standardized."""
    # statsmodels is slow to load, and every report imports this module.
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import jarque_bera
    from statsmodels.tsa.tsatools import lagmat

    e = values - values.mean()
    yield Outcome.chi_square(jarque_bera(values)[0], 2)
    for each in values, e**2:
        yield Outcome.chi_square(acorr_ljungbox(each, [LAGS])["lb_stat"].iloc[0], LAGS)

    def lagrange_multiplier(regressors: Floats, residuals: Floats) -> Outcome:
        days = len(regressors)
        design = np.column_stack([np.ones(days), regressors])
        explained = OLS(residuals[-days:] ** 2, design).fit().rsquared
        return Outcome.chi_square(days * explained, regressors.shape[1])

    yield lagrange_multiplier(lagmat(e**2, LAGS, trim="both"), e)
    # A few crashes dominate the correlation of squares, so its significance is judged by ranks.
    correlation = np.corrcoef(e[1:] ** 2, e[:-1])[0, 1]
    by_ranks = scipy.stats.spearmanr(e[1:] ** 2, e[:-1])
    yield Outcome(float(correlation), float(by_ranks.pvalue))
    # Engle and Ng regress the squared standardized residual on the raw one before it.
    before = shocks[:-1]
    fell = before < 0
    yield lagrange_multiplier(np.column_stack([fell, fell * before, ~fell * before]), values)


def advice_for(fit: Fit) -> dict[str, str]:
    """What to change in a model whose residuals fail each test; empty if there is nothing to try.

    Advice names only options that the model has and does not use yet.
    """
    spec = parse_spec(fit.spec)
    lacks_ranges = fit.ranges == "absent"
    clustering = _for_clustering(spec, lacks_ranges)
    asymmetry = _for_asymmetry(spec)
    return {
        "jarque_bera": _for_fat_tails(spec),
        "ljung_box": _for_autocorrelation(spec),
        "ljung_box_squares": clustering,
        "arch_lm": clustering,
        "leverage": asymmetry,
        "sign_bias": asymmetry,
    }


def _for_fat_tails(spec: Spec) -> str:
    if spec.options.get("tail") != "parametric":
        return "That is usual, and VaR and ES allow for it: their tail comes from these residuals."
    if spec.options.get("dist", "normal") == "normal":
        return "This model's VaR assumes a normal tail: try tail=evt or dist=t."
    return "That is usual, and the model's distribution has fat tails."


def _for_autocorrelation(spec: Spec) -> str:
    if spec.options.get("mean") == "ar":
        return "Try more lags."
    return "Try mean=ar." if "mean" in spec.options else ""


def _for_clustering(spec: Spec, lacks_ranges: bool) -> str:
    if spec.name in _NAIVE:
        return _TRY_THE_DEFAULT
    if lacks_ranges:
        return "Highs and lows would let the model react faster."
    return "Try a higher p." if "p" in spec.options else ""


def _for_asymmetry(spec: Spec) -> str:
    family = spec.name.removesuffix("-set")
    if family in _NAIVE + _SYMMETRIC or spec.options.get("o") == "0":
        return f"This model treats falls and rises alike. {_TRY_THE_DEFAULT}"
    if "o" in spec.options:
        return "Try a higher p and o."
    return "The backtest shows whether that matters for VaR."
