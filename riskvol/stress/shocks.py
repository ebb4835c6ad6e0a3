"""Made-up changes of prices and exchange rates, applied to today's holdings."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import cast

import numpy as np
import pandas as pd

from riskvol.errors import UsageError, unknown
from riskvol.options.defaults import DEFAULT_WINDOW
from riskvol.options.limits import at_most
from riskvol.portfolio.contents import in_one_currency
from riskvol.stress.exposure import Exposure
from riskvol.stress.scenarios import MAX_SCENARIOS, Scenario

_BETA_DAYS = 5  # one day's returns understate a beta between markets that close at different hours
_ALIKE = 0.05  # of the largest singular value; series that differ by less are shocked as one

Shock = float | Mapping[str, float]


def shocked(
    exposure: Exposure, shocks: Shock | Iterable[Shock] | None, spread: bool
) -> list[Scenario]:
    listed = cast(Iterable[Shock], [shocks] if isinstance(shocks, Mapping) else shocks)
    given: list[Shock] = [] if shocks is None else at_most(listed, MAX_SCENARIOS, "shocks")
    if spread and not any(isinstance(each, Mapping) for each in given):
        raise UsageError("Only a shock that names some series can spread to the others. Give one.")
    rows = []
    for shock in given:
        if isinstance(shock, Mapping):
            label, gain = _of_some(exposure, shock, spread)
        else:
            label, gain = _of_all(exposure, shock)
        rows.append(Scenario(label, gain=gain, pnl=exposure.amount(gain)))
    return rows


def _of_all(exposure: Exposure, change: float) -> tuple[str, float]:
    """In the book's currency. Cash stays as it is, also if foreign or held as an amount in a rate."""
    _check(change)
    is_moving = exposure.returns.any()
    rates = {rate.name for rate in exposure.rates.values()}
    held = [name for name in exposure.assets if is_moving[name] and name not in rates]
    return f"all prices {100 * change:+g}%", change * exposure.weights[held].sum()


def _of_some(exposure: Exposure, shock: Mapping[str, float], spread: bool) -> tuple[str, float]:
    """A price changes in its own currency, and a rate as it is quoted."""
    names = exposure.returns.columns
    divisors = {rate.name for rate in exposure.rates.values() if rate.inverted}
    for name, change in shock.items():
        if name not in names:
            raise unknown("asset for a shock", name, names)
        _check(change)
    given = pd.Series(shock, dtype=float)
    label = ", ".join(f"{name} {100 * change:+g}%" for name, change in shock.items())
    changes = given.reindex(names, fill_value=0.0)
    if spread and len(given):
        changes = _spread(exposure.returns, given)
        label += ", the rest by beta"
    for name in divisors & set(names[changes == -1]):
        raise UsageError(f"Prices are divided by the rate {name}, so it cannot fall by 100%.")
    with np.errstate(divide="ignore"):  # a total loss
        moves = np.log1p(changes).to_frame().T
    converted = in_one_currency(moves, exposure.assets, exposure.rates)
    return label, float(np.expm1(converted.to_numpy()[0]) @ exposure.weights.to_numpy())


def _spread(returns: pd.DataFrame, given: pd.Series) -> pd.Series:
    """Every other series changes as its regression on the given ones predicts."""
    weekly = returns.iloc[-DEFAULT_WINDOW:].cumsum().diff(_BETA_DAYS).iloc[_BETA_DAYS:]
    weekly -= weekly.mean()
    sizes = weekly[given.index].std()
    for name in sizes.index[sizes == 0]:
        raise UsageError(f"{name} has not moved of late, so nothing has a beta to it.")
    solver = np.linalg.pinv((weekly[given.index] / sizes).to_numpy(), _ALIKE)
    predicted = (given / sizes).to_numpy() @ solver @ weekly.to_numpy()
    changes = pd.Series(np.maximum(predicted, -1.0), returns.columns)
    changes[given.index] = given
    return changes


def _check(change: object) -> None:
    if not (isinstance(change, Real) and -1 <= float(change) <= 100):
        raise UsageError(
            f"A shock is a price change such as -0.2 or -20%, down to -100%; got {change!r}."
        )
