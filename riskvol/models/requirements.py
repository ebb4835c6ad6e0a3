"""Windows that no model should be trusted on."""

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Ints, Texts
from riskvol.data.returns import describe_label
from riskvol.errors import DataError, UsageError
from riskvol.models.model import Model, degrade
from riskvol.models.windows import Companions, Windows, totals

STALE_DAYS = 20


def require_size(model: Model, size: int) -> None:
    if size < model.min_window:
        raise DataError(
            f"Too few returns: {model.label} needs at least {model.min_window} to estimate on, "
            f"and has {size}. Give a longer series or window."
        )


def require_movement(windows: Windows, labels: pd.Index) -> None:
    flat = _repeats(windows)[windows.fitted - 1] >= windows.size
    if flat.any():
        first = flat.argmax()
        raise DataError(
            f"The returns from {describe_label(labels[windows.start[first]])} to "
            f"{describe_label(labels[windows.fitted[first] - 1])} are constant, so they have no "
            "volatility to estimate. Remove that stretch, or start after it."
        )


def unknown_regressors(windows: Windows, labels: pd.Index) -> tuple[Bools, str]:
    """The windows that lack a regressor's value on some day, and what to say of the first."""
    lacking = np.zeros(len(windows), bool)
    message = ""
    for name, values in windows.columns.items():
        missing = np.flatnonzero(~np.isfinite(values))
        first = missing.searchsorted(windows.start)
        affected = first < missing.searchsorted(windows.end)
        if affected.any() and not message:
            day = labels[missing[first[affected.argmax()]]]
            message = (
                f"The regressor {name!r} has no value known by the close of "
                f"{describe_label(day)}, which a forecast needs. "
                "Extend it, or move the start or end."
            )
        lacking |= affected
    return lacking, message


def require_regressors(windows: Windows, labels: pd.Index) -> None:
    _, message = unknown_regressors(windows, labels)
    if message:
        raise DataError(message)


def require_taker(models: list[Model], regressors: object) -> None:
    if regressors and not any(model.takes_regressors for model in models):
        raise UsageError(
            "None of these models takes regressors. Use har, ensemble, log-garch or gets, "
            "name them as in 'egarch-set(regressors=all)', or leave them out."
        )


def whole_sample(model: Model, returns: pd.Series, companions: Companions) -> Windows:
    """One checked window of everything."""
    require_size(model, len(returns))
    require_taker([model], companions.columns)
    windows = Windows.whole(returns.to_numpy(copy=True)).beside(returns.index, *companions)
    require_movement(windows, returns.index)
    require_regressors(windows, returns.index)
    return windows.aimed(1)


def flag_stale(windows: Windows, status: Texts, reason: Texts) -> None:
    """Degrade forecasts whose window holds a long run of equal returns, which drives σ to zero."""
    earliest = np.minimum(windows.start + STALE_DAYS - 1, windows.end)
    stale = totals(_repeats(windows) >= STALE_DAYS, earliest, windows.end) > 0
    note = f"the window holds {STALE_DAYS} or more unchanged prices in a row"
    degrade(status, reason, stale, note)


def _repeats(windows: Windows) -> Ints:
    """For each return, the length of the run of equal returns that ends with it."""
    position = np.arange(len(windows.returns))
    began = position.copy()
    began[1:] *= windows.returns[1:] != windows.returns[:-1]
    return position - np.maximum.accumulate(began) + 1
