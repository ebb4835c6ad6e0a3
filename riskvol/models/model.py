"""The one interface through which backtests, the daemon and the store use any model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, Protocol

import numpy as np

from riskvol.common.arrays import Bools, Floats, Ints, Texts
from riskvol.models.assets import AssetForecasts
from riskvol.models.families.family import Order
from riskvol.models.families.simulation import Shocks
from riskvol.models.specs.options import CALENDAR, Settings, full_spec
from riskvol.models.specs.syntax import Spec
from riskvol.models.windows import Windows

_NOTE_SEPARATOR = "; "


class Status(StrEnum):
    """How far a forecast can be trusted. Tables and the store hold the plain words."""

    OK = "ok"
    DEGRADED = "degraded"
    FALLBACK = "fallback"


def degrade(status: Texts, reason: Texts, affected: Bools, note: str) -> None:
    """Add a reason to distrust the affected forecasts, in place."""
    if not affected.any():
        return
    reason[affected] = [reason_of(earlier, note) for earlier in reason[affected]]
    status[affected & (status == Status.OK)] = Status.DEGRADED


def reason_of(*notes: str) -> str:
    """A forecast's reason, as it is shown and stored. Empty notes are left out."""
    return _NOTE_SEPARATOR.join(filter(None, notes))


def notes_of(reason: str) -> list[str]:
    return reason.split(_NOTE_SEPARATOR)


@dataclass(frozen=True)
class MemberForecasts:
    """What one member contributed, an entry per window."""

    name: str
    order: Order
    params: dict[str, Floats]
    free_parameters: int | Ints  # a count, or one for each window
    loglik: Floats
    sigma: Floats
    weight: Floats
    status: Texts
    reason: Texts


class PathSums(NamedTuple):
    """A row per horizon and a column per window."""

    mean: Floats
    sigma: Floats
    deviations: Floats  # from the mean, in σ; a third axis has the paths
    held_sigma: Floats  # what σ would be with each day's kept under the ceiling


class PathSource(Protocol):
    """Simulates each window's return over several days."""

    @property
    def as_one_egarch(self) -> Bools:
        """The windows that take a quicker way, and so cannot be simulated together with the others."""

    def sums(self, rows: Ints, hold: bool) -> PathSums:
        """With `hold`, σ is kept under a ceiling."""


@dataclass(frozen=True)
class Blend:
    """A model's view of each window, a row per window.

    `sigma` is aligned with `Windows.recent()` and has one more column, the forecast. So has `mean`,
    unless it never moves. `paths(row, shocks)` gives σ along paths that follow a window.
    """

    members: list[MemberForecasts]
    mean_params: dict[str, Floats]  # as `riskvol.models.estimation.means.ahead` takes them
    mean: Floats
    sigma: Floats
    residual_sigma: Floats  # what returns are divided by to give the filtered tail
    dist: Texts
    shape: dict[str, Floats]
    status: Texts
    reason: Texts
    ranges: Texts  # whether they were used; see `riskvol.models.ranges`
    riskmetrics: Floats  # its σ forecast, which the guard judges by
    paths: Callable[[int, Shocks], Floats]
    # For `fit`: more about the given member on the first window.
    details: Callable[[int], "Details"]
    lead: int | None = None  # the member that stands for the model, if not the weightiest
    own_windows: Windows | None = None  # of the returns that it forecasts, if not the series' own
    # The parameters of one EGARCH that may stand for the model along paths; NaN where none can.
    egarch: dict[str, Floats] = field(default_factory=dict)
    assets: AssetForecasts | None = None  # of a portfolio
    own_paths: Callable[[list[int]], PathSource] | None = None  # by horizons, in place of `paths`

    def simulate(self, row: int, z: Floats) -> Floats:
        """σ along paths of shocks (groups, days, WIDTH), each with its typical range."""
        return self.paths(row, Shocks(z))


@dataclass(frozen=True)
class Details:
    std_errors: Floats
    robust_errors: Floats
    persistence: float = np.nan


@dataclass(frozen=True)
class HorizonForecast:
    """One horizon. An entry per window; from `var` to `reason` also a column per level.

    Each field becomes a column of the forecast rows.
    """

    horizon: int
    mean: Floats
    sigma: Floats
    var: Floats
    es: Floats
    status: Texts
    reason: Texts
    profile: np.ndarray  # see `riskvol.models.tails.predictive`; NaN where the tail is parametric


@dataclass(frozen=True)
class Model(ABC):
    label: str  # what the user called it
    spec: str  # with every default filled in
    tail: str
    guard: bool
    calendar_effects: bool  # `blend` knows nothing of them; see `riskvol.models.calendar_effects`

    @property
    @abstractmethod
    def min_window(self) -> int:
        """The fewest returns that it will estimate on."""

    @property
    def takes_regressors(self) -> bool:
        return False

    @property
    def takes_ranges(self) -> bool:
        return False

    @property
    def interpreted(self) -> bool:
        """Whether it spends its time in Python, where threads only take turns."""
        return False

    @property
    def batch_size(self) -> int:
        """The most windows worth giving it at once. A slow model takes few, so that it can be stopped."""
        return 512

    @property
    def takes_columns(self) -> bool:
        return self.takes_regressors

    def calendar_series(self, windows: Windows) -> Floats:
        """The returns that its calendar effects are estimated on."""
        return windows.returns

    @abstractmethod
    def blend(self, windows: Windows) -> Blend:
        """Each row is a function of its own window alone."""


def model_fields(spec: Spec, settings: Settings) -> tuple[str, str, str, bool, bool]:
    """The fields of `Model` itself, with which every model begins."""
    guard, calendar_effects = (settings[name] == "on" for name in ("guard", CALENDAR))
    return spec.label, full_spec(spec.name, settings), settings["tail"], guard, calendar_effects
