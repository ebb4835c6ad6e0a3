"""The conditional mean: zero, a constant or an ARMA, with regressors and a premium for volatility."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from riskvol.common.arrays import Floats
from riskvol.errors import UsageError
from riskvol.models.regressors import known_before
from riskvol.models.windows import Windows

MEANS = ("zero", "constant", "ar")
MAX_AR_LAGS = 5
RISK_POWERS = {"sigma": 1, "variance": 2}

_MAX_ROOT = 1 - 1e-4
# Daily returns are nearly white, so an ARMA's likelihood is a ridge along phi = −theta, often with
# a peak on each side of zero.
_RIDGE_STARTS = (0.7, -0.7)


def check_lags(kind: str, lags: int) -> None:
    if kind != "arma" and bool(lags) != (kind == "ar"):
        raise UsageError("lags= is the order of mean=ar: at least 1 with it, and 0 without.")


@dataclass(frozen=True)
class Mean:
    """mu + Σ phi r + Σ theta e + Σ slope × regressor + premium × σ or σ².

    The first variance, and EGARCH's `margin`, leave out the premium's feedback.
    """

    constant: bool = False
    ar: int = 0
    ma: int = 0
    regressors: tuple[str, ...] = ()
    in_mean: str | None = None

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (
            *["mu"] * self.constant,
            *(f"phi[{lag + 1}]" for lag in range(self.ar)),
            *(f"theta[{lag + 1}]" for lag in range(self.ma)),
            *(f"mean_regressor[{name}]" for name in self.regressors),
            *[f"premium[{self.in_mean}]"] * bool(self.in_mean),
        )

    @property
    def risk_power(self) -> int:
        return RISK_POWERS[self.in_mean] if self.in_mean else 0

    def starts(self, scaled_mean: Floats) -> list[Floats]:
        """Each has a row per window."""
        starts = []
        for phi in _RIDGE_STARTS if self.ar and self.ma else (0.0,):
            start = np.zeros((len(scaled_mean), len(self.names)))
            start[:, :1] = (1 - phi) * scaled_mean[:, None]
            if phi:
                start[:, [1, 1 + self.ar]] = phi, -phi
            starts.append(start)
        return starts

    def region(self) -> tuple[Floats, Floats]:
        """Keeps an ARMA stationary and invertible. Beyond two lags, these are only necessary."""
        unit = np.eye(len(self.names))
        rows = []
        for block in (unit[1 : 1 + self.ar], -unit[1 + self.ar :][: self.ma]) if self.ma else ():
            if len(block):
                rows += [block.sum(axis=0), (-1.0) ** np.arange(1, len(block) + 1) @ block]
            if len(block) > 1:
                rows += [block[-1], -block[-1]]
        return np.reshape(rows, (len(rows), len(unit))), np.full(len(rows), _MAX_ROOT)

    def published(self, points: Floats, scale: Floats, centre: Floats, spread: Floats) -> Floats:
        """For returns of the given scale, and regressors of the given centre and spread."""
        params = points.copy()
        params[:, :1] *= scale[:, None]
        for j in range(len(self.regressors)):
            column = 1 + self.ar + self.ma + j
            params[:, column] *= scale / spread[:, j]
            params[:, 0] -= params[:, column] * centre[:, j]
        if self.in_mean:
            params[:, -1] *= scale ** (1 - self.risk_power)
        return params

    def path(self, params: Mapping[str, Floats], windows: Windows, sigma: Floats) -> Floats:
        """Rows aligned with `sigma`, which ends with the forecast; one column if it never moves."""
        if self.ma or self.regressors:
            mean = np.full(sigma.shape, np.nan)
            for row, size in enumerate(windows.size):
                shown = slice(-size - 1, None)
                mean[row, shown] = self._of_window(params, windows, row, sigma[row, shown])[shown]
            return mean
        mean = params["mu"][:, None] if self.names else np.zeros((len(windows), 1))
        for lag in range(1, self.ar + 1):
            mean = mean + params[f"phi[{lag}]"][:, None] * windows.lagged(lag)
        if self.in_mean:
            mean = mean + params[self.names[-1]][:, None] * sigma**self.risk_power
        return mean

    def _of_window(
        self, params: Mapping[str, Floats], windows: Windows, row: int, sigma: Floats
    ) -> Floats:
        """For all its days, and the next. Between refits, the first σ stands for any before it."""
        own = {name: params[name][row] for name in self.names}
        returns = np.append(windows.returns[windows.start[row] : windows.end[row]], 0.0)
        known = own["mu"] + np.convolve(returns, [0.0, *_lags(own, "phi")])[: len(returns)]
        if (earned := premiums(own, sigma)) is not None:
            known += np.pad(earned, (len(known) - len(earned), 0), "edge")
        for name in self.regressors:
            known += own[f"mean_regressor[{name}]"] * known_before(name, windows, row)
        if self.ma:
            thetas = _lags(own, "theta")
            known += scipy.signal.lfilter([0.0, *thetas], [1.0, *thetas], returns - known)
        return np.asarray(known)

    def outlook(
        self, params: Mapping[str, Floats], windows: Windows, path: Floats
    ) -> dict[str, Floats]:
        """What `ahead` takes. Regressors keep their last values, and so act as part of mu."""
        found = {name: params[name] for name in self.names}
        for name in self.regressors:
            last = [known_before(name, windows, row)[-1] for row in range(len(windows))]
            found["mu"] = found["mu"] + found.pop(f"mean_regressor[{name}]") * last
        for back in range(1, self.ma + 1):
            found[f"shock[{back}]"] = windows.returns[windows.end - back] - path[:, -1 - back]
        return found


def ahead(outlook: Mapping[str, float], past: Floats, days: int) -> tuple[Floats, Floats, Floats]:
    """The expected returns of the next days, without any premium.

    Also how much is left after each day of a shock, and of a premium.
    """
    phis = _lags(outlook, "phi")
    thetas = _lags(outlook, "theta")
    shocks = _lags(outlook, "shock")

    def carried(before: list[float], pushes: list[float]) -> Floats:
        for push in pushes:
            before.append(push + sum(phi * before[-lag] for lag, phi in enumerate(phis, 1)))
        return np.array(before[-days:])

    pending = [
        sum(a * b for a, b in zip(thetas[day:], shocks, strict=False)) for day in range(days)
    ]
    expected = carried(
        list(past[len(past) - len(phis) :]), [outlook.get("mu", 0.0) + each for each in pending]
    )
    of_premium = carried([0.0] * len(phis), [1.0, *[0.0] * (days - 1)])
    return expected, np.convolve(of_premium, [1.0, *thetas])[:days], of_premium


def premiums(outlook: Mapping[str, float], sigma: Floats) -> Floats | None:
    """What each day's σ adds to its mean, if the model has that."""
    for risk, power in RISK_POWERS.items():
        if f"premium[{risk}]" in outlook:
            return outlook[f"premium[{risk}]"] * sigma**power
    return None


def _lags(params: Mapping[str, float], name: str) -> list[float]:
    return [value for key, value in params.items() if key.startswith(f"{name}[")]
