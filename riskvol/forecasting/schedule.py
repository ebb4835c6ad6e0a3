"""Which returns each forecast of a run may see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.errors import DataError, UsageError, unknown
from riskvol.models.model import Model
from riskvol.models.windows import Windows
from riskvol.options.defaults import DEFAULT_WINDOW, SCHEMES


def check_count(name: str, value: object, highest: int = 10**9) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= highest:
        raise UsageError(f"{name} must be a whole number from 1 to {highest:,}; got {value!r}.")
    return int(value)


@dataclass(frozen=True)
class Schedule:
    """A forecast is known by its `end`: the number of returns that precede its target."""

    window: int = DEFAULT_WINDOW
    scheme: str = "rolling"
    refit_every: int = 1

    def __post_init__(self) -> None:
        check_count("window", self.window)
        check_count("refit_every", self.refit_every)
        if self.scheme not in SCHEMES:
            raise unknown("scheme", self.scheme, SCHEMES)
        if self.scheme == "fixed" and self.refit_every != 1:
            raise UsageError("The fixed scheme never refits. Drop refit_every, or use rolling.")

    def amended(self, options: Mapping[str, Any]) -> "Schedule":
        """With those of a user's options that are its fields."""
        return replace(self, **{name: options[name] for name in vars(self) if name in options})

    @property
    def depends_on_start(self) -> bool:
        """Refits are counted from the first forecast."""
        return self.scheme == "fixed" or self.refit_every > 1

    def check(self, models: Sequence[Model], returns: int) -> None:
        if returns < self.window:
            raise DataError(
                f"Too few returns: the window is {self.window} and the series has {returns}. "
                "Give a longer series or a shorter window."
            )
        for model in models:
            if self.window < model.min_window:
                raise UsageError(
                    f"Too few returns in a window of {self.window}: {model.label} needs at least "
                    f"{model.min_window}. Give a longer window."
                )

    def windows(self, returns: Floats, ends: Ints, first_end: int) -> Windows:
        if self.scheme == "fixed":
            fitted = np.full_like(ends, first_end)
        else:
            fitted = ends - (ends - first_end) % self.refit_every
        start = np.zeros_like(ends) if self.scheme == "expanding" else fitted - self.window
        return Windows(returns, start, fitted, ends)
