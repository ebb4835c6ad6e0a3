"""`riskvol.fit`: one model on one sample."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.common.results import Result
from riskvol.data.bars import align_ranges
from riskvol.data.calendars.days import as_date
from riskvol.data.regressors import align_regressors
from riskvol.data.returns import as_returns
from riskvol.errors import UsageError
from riskvol.kernels.lanes import WIDTH
from riskvol.models.calendar_effects import Evened
from riskvol.models.futures import Futures
from riskvol.models.model import Blend, MemberForecasts
from riskvol.models.requirements import whole_sample
from riskvol.models.specs.registry import build_model
from riskvol.models.tails.day_scales import scales_ahead
from riskvol.models.windows import Companions, Windows
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.inputs import LabelLike, SeriesLike, TableLike

_SHOCKS = np.linspace(-4, 4, 2 * WIDTH + 1)
_MOST_SIMULATED = 20_000_000
_UNIT_ROOT = 1 - 1e-8
_LONGEST_SHOWN_LABEL = 36


@dataclass(frozen=True)
class Fit(Result):
    """A fitted model, in the unit of the returns.

    For a set, `sigma`, `next_sigma`, `residuals` and `news_impact` are the average's, while the
    parameters and likelihood figures belong to `member`. With calendar effects, the parameters
    and `news_impact` are those of an average day.

    Attributes
    ----------
    model, spec : str
        The model's label, and its spec with every default filled in.
    member : str
        The member with the most weight.
    nobs : int
        The number of returns.
    loglik, aic, bic : float
        The log likelihood and the two information criteria.
    next_sigma : float
        The forecast of σ for the period after the sample.
    persistence, half_life : float
        The share of a shock that is left a period later, and the periods until half is gone.
    status, reason : str
        "ok", "degraded" or "fallback", and why if it is not "ok".
    ranges : str
        "used", or why they were not: "off", "absent", "sparse" or "shifted".
    dist : str
        The errors' distribution.
    shape : dict
        Its parameters, `nu` and `skew`, where it has them.
    params, std_errors, robust_errors : Series
        The estimates, their standard errors from the Hessian, and the sandwich ones.
    members : DataFrame
        A row per member, with its orders, likelihood, weight, forecast and status.
    sigma, residuals : Series
        Each period's σ, and its standardized residual z.
    news_impact : Series
        σ two periods ahead, by the next period's z.

    Examples
    --------
    >>> fitted = riskvol.fit(returns, "gjr")
    >>> fitted
    <Fit of gjr to 1,257 returns: ok
     next_sigma=0.01..., persistence=0.9..., loglik=..., bic=...>
    >>> list(fitted.params.index)
    ['omega', 'alpha[1]', 'gamma[1]', 'beta[1]']
    """

    model: str
    spec: str
    member: str
    nobs: int
    loglik: float
    aic: float
    bic: float
    next_sigma: float
    persistence: float
    half_life: float
    status: str
    reason: str
    ranges: str
    dist: str
    shape: dict[str, float]
    params: pd.Series
    std_errors: pd.Series
    robust_errors: pd.Series
    members: pd.DataFrame
    sigma: pd.Series
    residuals: pd.Series
    news_impact: pd.Series
    _sample: Windows | None = field(default=None, repr=False, compare=False)

    def __repr__(self) -> str:
        return (
            f"<Fit of {shortened(self.model)} to {self.nobs:,} returns: {self.status}\n"
            f" next_sigma={self.next_sigma:.4g}, persistence={self.persistence:.4g}, "
            f"loglik={self.loglik:.1f}, bic={self.bic:.1f}>"
        )

    def simulate(self, days: int, paths: int = 1, seed: int | None = None) -> Floats:
        """Simulate the returns that follow the sample.

        Shocks are the sample's residuals, with a Pareto tail at either end; with `tail=parametric`
        they come from `dist`. Calendar effects follow the trading week, and regressors stay as they are.

        Parameters
        ----------
        days, paths : int
            The length of a path, and their number. Their product may be up to 20 million.
        seed : int, optional
            The same one gives the same paths.

        Returns
        -------
        numpy.ndarray
            Log returns, with a row per path and a column per day.

        Examples
        --------
        >>> riskvol.fit(returns, "gjr(dist=t)").simulate(10, 1000, seed=1).shape
        (1000, 10)
        """
        assert self._sample is not None
        _check_simulation(days, paths, seed)
        model = build_model(self.spec)
        windows = Evened.of(model, self._sample.aimed(days)).windows
        futures = Futures(model, windows, model.blend(windows))
        return futures.paths(days, paths, seed).returns * scales_ahead(windows, days)

    def estimates(self) -> pd.DataFrame:
        """A row per parameter."""
        columns = {
            "estimate": self.params,
            "std_error": self.std_errors,
            "robust_error": self.robust_errors,
        }
        table = pd.DataFrame(columns).rename_axis("parameter").reset_index()
        return table.assign(model=self.model, member=self.member)[["model", "member", *table]]


def fit(
    returns: SeriesLike,
    model: str = DEFAULT_MODEL,
    exclude: LabelLike | Iterable[LabelLike] = (),
    regressors: TableLike | None = None,
    ranges: SeriesLike | None = None,
) -> Fit:
    """Estimate one model on one sample.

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
    Fit
        The estimates, their standard errors, the path of σ and its next value.

    References
    ----------
    Bollerslev (1986), "Generalized autoregressive conditional heteroskedasticity", Journal of
    Econometrics 31.

    Nelson (1991), "Conditional heteroskedasticity in asset returns: a new approach",
    Econometrica 59.

    Examples
    --------
    >>> fitted = riskvol.fit(returns, "garch(1,1, dist=t)")
    >>> round(fitted.next_sigma, 3)
    0.02
    """
    built = build_model(model)
    whole = as_returns(returns)
    series = without_days(whole, exclude)
    spans = align_ranges(ranges, whole)
    companions = Companions(
        align_regressors(regressors, series.index),
        None if spans is None else spans[whole.index.isin(series.index)],
    )
    evened = Evened.of(built, whole_sample(built, series, companions))
    blend = built.blend(evened.windows)
    evened.flag(blend)
    members = _member_table(evened.reported(blend).members, len(series))
    lead = _weightiest(members) if blend.lead is None else blend.lead
    params = pd.Series(
        {name: values[0] for name, values in blend.members[lead].params.items()}, dtype=float
    )
    details = blend.details(lead)
    path = evened.on_given_days(blend.sigma[0])
    mean = evened.on_given_days(np.resize(blend.mean[0], blend.sigma.shape[1]))
    sigma = pd.Series(path[:-1], series.index, name="sigma")
    return Fit(
        model=built.label,
        spec=built.spec,
        member=blend.members[lead].name,
        nobs=len(series),
        loglik=float(members["loglik"].iloc[lead]),
        aic=float(members["aic"].iloc[lead]),
        bic=float(members["bic"].iloc[lead]),
        next_sigma=float(path[-1]),
        persistence=details.persistence,
        half_life=_half_life(details.persistence),
        status=blend.status[0],
        reason=blend.reason[0],
        ranges=blend.ranges[0],
        dist=str(blend.dist[0]),
        shape={name: float(values[0]) for name, values in blend.shape.items()},
        params=params.dropna(),
        std_errors=pd.Series(details.std_errors, params.index)[params.notna()],
        robust_errors=pd.Series(details.robust_errors, params.index)[params.notna()],
        members=members,
        sigma=sigma,
        residuals=((series - mean[:-1]) / sigma).rename("z"),
        news_impact=_news_impact(blend),
        _sample=evened.given,
    )


def _check_simulation(days: int, paths: int, seed: int | None) -> None:
    for name, value, least in ("days", days, 1), ("paths", paths, 1), ("seed", seed or 0, 0):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise UsageError(f"{name} must be a whole number from {least}; got {value!r}.")
    if days * max(paths, WIDTH) > _MOST_SIMULATED:
        raise UsageError(f"Up to {_MOST_SIMULATED:,} returns are simulated at once. Ask for fewer.")


def rank(fits: Iterable[Fit]) -> pd.DataFrame:
    """Fits of one sample, best BIC first, with their rank by each criterion."""
    table = pd.DataFrame((each.model, each.loglik, each.aic, each.bic) for each in fits)
    table.columns = ["model", "loglik", "aic", "bic"]
    for name in "loglik", "aic", "bic":
        lower_is_better = name != "loglik"
        ranks = table[name].rank(method="min", ascending=lower_is_better, na_option="bottom")
        table[f"{name}_rank"] = ranks.astype(int)
    return table.sort_values("bic", ignore_index=True)


def without_days(series: pd.Series, exclude: LabelLike | Iterable[LabelLike]) -> pd.Series:
    labels = _as_list(exclude)
    if isinstance(series.index, pd.DatetimeIndex):
        labels = [pd.Timestamp(as_date(each, "exclude")) for each in labels]
    for label in labels:
        if label not in series.index:
            raise UsageError(
                f"There is no return on {str(label).removesuffix(' 00:00:00')} to exclude."
            )
    return series.drop(labels)


def _as_list(days: LabelLike | Iterable[LabelLike]) -> list[LabelLike]:
    if isinstance(days, str) or not isinstance(days, Iterable):
        return [days]
    return list(days)


def shortened(label: str) -> str:
    """A model's label, cut to fit a line of a repr."""
    if len(label) <= _LONGEST_SHOWN_LABEL:
        return label
    return label[: _LONGEST_SHOWN_LABEL - 1] + "…"


def _weightiest(members: pd.DataFrame) -> int:
    """The position of the member with the most weight. The lower BIC breaks a tie."""
    return int(np.lexsort((-members["bic"], members["weight"]))[-1])


def _half_life(persistence: float) -> float:
    size = abs(persistence)
    if size > _UNIT_ROOT:
        return math.inf
    return math.log(0.5) / math.log(size) if size > 0 else size


def _news_impact(blend: Blend) -> pd.Series:
    z = np.zeros((3, 2, WIDTH))
    z[:, 0] = np.resize(_SHOCKS, (3, WIDTH))
    sigma = blend.simulate(0, z)[:, 1].ravel()[: len(_SHOCKS)]
    return pd.Series(sigma, pd.Index(_SHOCKS, name="z"), name="sigma")


def _member_table(members: list[MemberForecasts], nobs: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "member": member.name,
            **member.order._asdict(),
            "loglik": member.loglik[0],
            "aic": -2 * member.loglik[0] + 2 * np.max(member.free_parameters),
            "bic": -2 * member.loglik[0] + math.log(nobs) * np.max(member.free_parameters),
            "weight": member.weight[0],
            "next_sigma": member.sigma[0],
            "status": member.status[0],
            "reason": member.reason[0],
        }
        for member in members
    )
