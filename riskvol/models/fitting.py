"""`riskvol.fit`: one model on one sample."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from riskvol.data.returns import as_returns
from riskvol.defaults import DEFAULT_MODEL
from riskvol.models.averaged import AveragedModel
from riskvol.models.model import MemberForecasts
from riskvol.models.registry import build_model
from riskvol.models.sample_checks import flag_stale, require_movement, require_size
from riskvol.models.standard_errors import hessian_errors
from riskvol.models.windows import Windows


@dataclass(frozen=True)
class Fit:
    """A fitted model, in the unit of the returns.

    For a set, `sigma` and `next_sigma` are the weighted average, while `params`, `std_errors` and
    the likelihood figures belong to `member`, the one with the most weight.
    """

    model: str
    spec: str = field(repr=False)
    member: str
    nobs: int
    loglik: float
    aic: float
    bic: float
    next_sigma: float
    status: str
    reason: str
    params: pd.Series = field(repr=False)
    std_errors: pd.Series = field(repr=False)
    sigma: pd.Series = field(repr=False)
    members: pd.DataFrame = field(repr=False)

    def estimates(self) -> pd.DataFrame:
        """A row per parameter."""
        table = pd.DataFrame({"estimate": self.params, "std_error": self.std_errors})
        table = table.rename_axis("parameter").reset_index()
        return table.assign(model=self.model, member=self.member)[["model", "member", *table]]


def fit(returns: Any, model: str = DEFAULT_MODEL) -> Fit:
    """Estimate `model` on all of `returns`, a Series or an array of log returns."""
    built, series = build_model(model), as_returns(returns)
    assert isinstance(built, AveragedModel)
    require_size(built, len(series))
    windows = Windows.whole(series.to_numpy(copy=True))
    require_movement(windows, series.index)
    blend = built.blend(windows)
    flag_stale(windows, blend.status, blend.reason)
    members = _member_table(blend.members, len(series))
    lead = int(np.lexsort((-members["bic"], members["weight"]))[-1])
    params = pd.Series(
        {name: values[0] for name, values in blend.members[lead].params.items()}, dtype=float
    )
    return Fit(
        model=built.label,
        spec=built.spec,
        member=blend.members[lead].name,
        nobs=len(series),
        loglik=float(members["loglik"].iloc[lead]),
        aic=float(members["aic"].iloc[lead]),
        bic=float(members["bic"].iloc[lead]),
        next_sigma=float(blend.sigma[0, -1]),
        status=blend.status[0],
        reason=blend.reason[0],
        params=params,
        std_errors=pd.Series(hessian_errors(blend.fits[lead], windows), params.index),
        sigma=pd.Series(blend.sigma[0, :-1], series.index, name="sigma"),
        members=members,
    )


def _member_table(members: list[MemberForecasts], nobs: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "member": member.name,
            **member.order._asdict(),
            "loglik": member.loglik[0],
            "aic": -2 * member.loglik[0] + 2 * len(member.params),
            "bic": -2 * member.loglik[0] + math.log(nobs) * len(member.params),
            "weight": member.weight[0],
            "next_sigma": member.sigma[0],
            "status": member.status[0],
            "reason": member.reason[0],
        }
        for member in members
    )
