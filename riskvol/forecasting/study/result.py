"""From summed errors to the study's tables."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.common.results import Result
from riskvol.forecasting.study.replications import PENALTIES
from riskvol.models.averaging.weights import SCHEMES
from riskvol.models.specs.options import full_spec
from riskvol.models.specs.syntax import Spec


@dataclass(frozen=True)
class Study(Result):
    """The result of `study`. Its tables have a row per strategy and a column per process.

    Attributes
    ----------
    mse, mse_error : DataFrame
        The mean squared error of σ, and its Monte Carlo standard error.
    relative_loss, relative_loss_error : DataFrame
        The MSE's excess over `optimum`, as a share of it, and its standard error. The last column
        is the mean over processes.
    penalties : DataFrame
        By penalty λ: the mean relative loss and its excess over the best λ's, each with its error.
    optimum : Series
        By process, the MSE of the best fixed weights, which no forecaster can know.
    best_penalty : float
        The λ with the least mean relative loss.
    dropped : float
        The share of fits that failed or were guarded.
    replications, window : int
        The number of series simulated from each process, and their length.
    model : str
        The full spec of the set that was studied.
    spec : str
        That set with the best penalty, ready for `track`.

    Examples
    --------
    >>> small = "egarch-set(max_p=1, max_q=2)"
    >>> riskvol.study(returns, model=small, replications=20, jobs=1)
    <Study: 2 processes, 20 replications, window 250, best penalty ...>
    """

    mse: pd.DataFrame
    mse_error: pd.DataFrame
    relative_loss: pd.DataFrame
    relative_loss_error: pd.DataFrame
    penalties: pd.DataFrame
    optimum: pd.Series
    best_penalty: float
    dropped: float
    replications: int
    window: int
    model: str
    spec: str

    def __repr__(self) -> str:
        return (
            f"<Study: {len(self.optimum)} processes, {self.replications:,} replications, "
            f"window {self.window}, best penalty {self.best_penalty:g}>"
        )


class _Measures(NamedTuple):
    mse: Floats  # by strategy and process
    relative_loss: Floats  # the same, with a last column for the mean over processes
    optimum: Floats  # by process


def _measures(sums: Floats, members: int) -> _Measures:
    """`sums` has a row per process, with the columns that `run_chunk` gives."""
    means = sums[:, 2:] / sums[:, :1]
    products = members**2
    mse = means[:, :-products].T
    moments = means[:, -products:].reshape(-1, members, members)
    # Orders that coincide make the matrix singular, though the minimum stays well defined.
    optimum = 1 / np.linalg.pinv(moments, rcond=1e-12, hermitian=True).sum(axis=(1, 2))
    relative = mse / optimum - 1
    return _Measures(mse, np.column_stack([relative, relative.mean(axis=1)]), optimum)


def _jackknife(estimates: Floats) -> Floats:
    errors: Floats = np.sqrt(len(estimates) - 1) * estimates.std(axis=0)
    return errors


def summarize(totals: Floats, names: list[str], window: int, model: str, spec: Spec) -> Study:
    """`totals` has a block of `run_chunk`'s rows for each process."""
    whole = totals.sum(axis=1)
    mse, relative, optimum = _measures(whole, len(names))
    partial = [_measures(whole - totals[:, group], len(names)) for group in range(totals.shape[1])]
    mse_errors = _jackknife(np.array([each.mse for each in partial]))
    relatives = np.array([each.relative_loss for each in partial])

    strategies = pd.Index([*names, *SCHEMES], name="strategy")

    def table(values: Floats) -> pd.DataFrame:
        return pd.DataFrame(
            values[: len(strategies)], strategies, [*names, "mean"][: values.shape[1]]
        )

    curve = relative[len(strategies) :, -1]
    curves = relatives[:, len(strategies) :, -1]
    best = int(curve.argmin())
    penalties = {
        "relative_loss": curve,
        "error": _jackknife(curves),
        "excess": curve - curve[best],
        "excess_error": _jackknife(curves - curves[:, [best]]),
    }
    return Study(
        mse=table(mse),
        mse_error=table(mse_errors),
        relative_loss=table(relative),
        relative_loss_error=table(_jackknife(relatives)),
        penalties=pd.DataFrame(penalties, pd.Index(PENALTIES, name="penalty")),
        optimum=pd.Series(optimum, names),
        best_penalty=float(PENALTIES[best]),
        dropped=float(whole[:, 1].sum() / whole[:, 0].sum()),
        replications=round(whole[0, 0]),
        window=window,
        model=model,
        spec=full_spec(spec.name, spec.options | {"penalty": float(PENALTIES[best])}),
    )
