"""The conditional mean: zero, a constant, or an autoregression."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.errors import UsageError
from riskvol.models.windows import Windows

MEANS = ("zero", "constant", "ar")
MAX_AR_LAGS = 5


def check_lags(kind: str, lags: int) -> None:
    if bool(lags) != (kind == "ar"):
        raise UsageError("lags= is the order of mean=ar: at least 1 with it, and 0 without.")


@dataclass(frozen=True)
class Mean:
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, kind: str, lags: int) -> "Mean":
        phis = (f"phi[{lag + 1}]" for lag in range(lags if kind == "ar" else 0))
        return cls(() if kind == "zero" else ("mu", *phis))

    def path(self, params: Mapping[str, Floats], windows: Windows) -> Floats:
        """Rows aligned with `windows.recent()` and then the forecast; one column if it never moves."""
        mean = params["mu"][:, None] if self.names else np.zeros((len(windows), 1))
        for lag, name in enumerate(self.names[1:], 1):
            mean = mean + params[name][:, None] * windows.lagged(lag)
        return mean

    def ahead(self, params: Mapping[str, float], past: Floats, days: int) -> tuple[Floats, Floats]:
        """The expected returns of the next days, and how much of a shock is left after each."""
        phis = [params[name] for name in self.names[1:]]
        returns = list(past[len(past) - len(phis) :])
        responses = [*[0.0] * len(phis), 1.0]
        for _ in range(days):
            returns.append(
                params.get("mu", 0.0) + sum(phi * returns[-lag] for lag, phi in enumerate(phis, 1))
            )
            responses.append(sum(phi * responses[-lag] for lag, phi in enumerate(phis, 1)))
        return np.array(returns[-days:]), np.array(responses[len(phis) : -1])
