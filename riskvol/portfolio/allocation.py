"""Portfolio weights, and the returns that they earn. What they leave of one is cash."""

from dataclasses import dataclass

import numpy as np
import scipy

from riskvol.common.arrays import Floats
from riskvol.errors import UsageError
from riskvol.models.assets import WORST_RETURN
from riskvol.portfolio.alignment import require_count

# A tracked book's rule is "positions": its amounts are kept apart from its spec, and may change.
RULES = ("given", "equal", "min-variance", "max-sharpe", "positions")
_MOST_LEVERAGE = 10
_SUM_TOLERANCE = 0.002


@dataclass(frozen=True)
class Allocation:
    rule: str
    weights: tuple[float, ...] = ()
    lower: float = -np.inf
    upper: float = np.inf

    def check(self, names: list[str]) -> None:
        if self.rule == "given":
            self.check_weights(names)
        require_count(len(names), least=1 if self.rule in ("given", "positions") else 2)
        if not self.lower * len(names) <= 1 <= self.upper * len(names):
            raise UsageError(
                f"{len(names)} weights between {self.lower:g} and {self.upper:g} cannot sum to 1. Widen the bounds."
            )

    @property
    def hedges(self) -> bool:
        """Then one series held on both sides is no mistake."""
        return min(self.weights, default=0) < 0 < max(self.weights, default=0)

    def check_weights(self, names: list[str]) -> None:
        if len(self.weights) != len(names):
            raise UsageError(
                f"There are {len(self.weights)} weights for {len(names)} assets "
                f"({', '.join(names[:12])}). Give one for each."
            )
        gross = sum(map(abs, self.weights))
        if gross == 0:
            raise UsageError("All weights are zero, so nothing is held.")
        if gross > _MOST_LEVERAGE and abs(sum(self.weights) - 1) > _SUM_TOLERANCE:
            raise UsageError(
                f"The weights sum to {sum(self.weights):g}, and to {gross:g} without their signs. "
                "Give shares such as 0.6 and 0.4, or give amounts as positions."
            )

    def choose(self, covariance: Floats, expected: Floats) -> tuple[Floats, bool]:
        """The weights, and whether they are what the rule asks for."""
        size = len(covariance)
        if self.rule == "positions":
            raise UsageError(
                "allocation=positions is for tracked books. Give the positions instead."
            )
        if self.rule in ("given", "equal"):
            return np.array(self.weights or [1 / size] * size), True
        unit = np.sqrt(np.trace(covariance) / size)
        matrix = covariance / unit**2
        mean = expected / unit
        direction = np.linalg.solve(matrix, np.ones(size) if self.rule == "min-variance" else mean)
        if direction.sum() > 0:
            unbounded = direction / direction.sum()
            if self.lower <= unbounded.min() and unbounded.max() <= self.upper:
                return unbounded, True

        def variance(w: Floats) -> tuple[float, Floats]:
            return w @ matrix @ w, 2 * matrix @ w

        def negative_sharpe(w: Floats) -> tuple[float, Floats]:
            sigma = np.sqrt(w @ matrix @ w)
            scaled = mean / (np.abs(mean).max() or 1.0)
            return -(w @ scaled) / sigma, (w @ scaled) * matrix @ w / sigma**3 - scaled / sigma

        found = scipy.optimize.minimize(
            variance if self.rule == "min-variance" else negative_sharpe,
            np.full(size, 1 / size),
            jac=True,
            method="SLSQP",
            bounds=[(self.lower, self.upper)] * size,
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
            options={"ftol": 1e-12, "maxiter": 500},
        )
        return np.clip(found.x, self.lower, self.upper), bool(found.success)


def portfolio_returns(weights: Floats, returns: Floats) -> Floats:
    """The log return of holding `weights` through these returns. Assets' simple returns add; their logs do not."""
    return floored_log(asset_gains(weights, returns).sum(axis=-1))


def asset_gains(weights: Floats, returns: Floats) -> Floats:
    gains: Floats = weights * np.expm1(returns)
    return gains


def floored_log(simple: Floats) -> Floats:
    logs: Floats = np.log1p(np.maximum(simple, WORST_RETURN))
    return logs


def returns_ahead(returns: Floats, horizon: int) -> Floats:
    """For each row, the sum of it and the next horizon − 1; NaN where those run out."""
    padded = np.vstack([returns, np.full((horizon, returns.shape[1]), np.nan)])
    total = np.zeros((len(returns) + 1, returns.shape[1]))
    for day in range(horizon):
        total += padded[day : day + len(total)]
    return total
