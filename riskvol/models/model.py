"""The one interface through which backtests, the daemon and the store use any model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from riskvol.arrays import Bools, Floats, Texts
from riskvol.models.family import Order
from riskvol.models.windows import Windows

OK, DEGRADED, FALLBACK = "ok", "degraded", "fallback"


def degrade(status: Texts, reason: Texts, affected: Bools, note: str) -> None:
    """Add a reason to distrust the affected forecasts, in place."""
    reason[affected] = [f"{earlier}; {note}" if earlier else note for earlier in reason[affected]]
    status[affected & (status == OK)] = DEGRADED


@dataclass(frozen=True)
class MemberForecasts:
    """What one member contributed, an entry per window."""

    name: str
    order: Order
    params: dict[str, Floats]
    free_parameters: Any  # a count, or one for each window
    loglik: Floats
    sigma: Floats
    weight: Floats
    status: Texts
    reason: Texts


@dataclass(frozen=True)
class Blend:
    """A model's view of each window, a row per window.

    `sigma` is aligned with `Windows.recent()` and has one more column, the forecast. So has `mean`,
    unless it never moves. `simulate(row, z)` gives σ along paths of shocks (groups, days, WIDTH).
    """

    members: list[MemberForecasts]
    mean_params: dict[str, Floats]  # mu and any phis
    mean: Floats
    sigma: Floats
    residual_sigma: Floats  # what returns are divided by to give the filtered tail
    dist: Texts
    shape: dict[str, Floats]
    status: Texts
    reason: Texts
    simulate: Callable[[int, Floats], Floats]
    # For `fit`: more about the given member on the first window.
    details: Callable[[int], "Details"]


@dataclass(frozen=True)
class Details:
    std_errors: Floats
    robust_errors: Floats
    persistence: float = np.nan
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Outlook:
    """One horizon. An entry per window; from `var` to `reason` also a column per level."""

    horizon: int
    mean: Floats
    sigma: Floats
    var: Floats
    es: Floats
    status: Texts
    reason: Texts
    profile: np.ndarray | None  # see `riskvol.models.predictive`; None where the tail is parametric


@dataclass(frozen=True)
class Model(ABC):
    label: str  # what the user called it
    spec: str  # with every default filled in
    tail: str

    @property
    @abstractmethod
    def min_window(self) -> int:
        """The fewest returns that it will estimate on."""

    @abstractmethod
    def blend(self, windows: Windows) -> Blend:
        """Each row is a function of its own window alone."""
