"""The one interface through which backtests, the daemon and the store use any model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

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
    loglik: Floats
    sigma: Floats
    weight: Floats
    status: Texts
    reason: Texts


@dataclass(frozen=True)
class Forecasts:
    """An entry per window; `var`, `es`, `status` and `reason` also have a column per level."""

    mean: Floats
    sigma: Floats
    dist: Texts
    shape: dict[str, Floats]
    var: Floats
    es: Floats
    status: Texts
    reason: Texts
    members: list[MemberForecasts]


@dataclass(frozen=True)
class Model(ABC):
    label: str  # what the user called it
    spec: str  # with every default filled in

    @property
    @abstractmethod
    def min_window(self) -> int:
        """The fewest returns that it will estimate on."""

    @abstractmethod
    def forecast(self, windows: Windows, levels: Floats) -> Forecasts:
        """Each window's forecast, as a function of that window alone."""
