"""`arch`'s nine EGARCH fits, which every speed figure is a ratio to."""

import warnings

import numpy as np
from arch import arch_model

from benchmarks.common import seconds

ORDERS = [(p, q) for p in (1, 2, 3) for q in (1, 2, 3)]
NINE_FITS = [{"vol": "EGARCH", "p": p, "o": p, "q": q, "dist": "t"} for p, q in ORDERS]


def with_arch(arguments: dict, window: np.ndarray):
    model = arch_model(window, **{"mean": "Zero", **arguments}, rescale=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.fit(disp="off", show_warning=False)


def percent_windows(returns, count: int, size: int = 1000) -> list[np.ndarray]:
    """Evenly spread, and in percent, which suits `arch`'s optimiser."""
    percent = 100 * returns.to_numpy()
    return [
        percent[start:][:size] for start in np.linspace(0, len(percent) - size, count, dtype=int)
    ]


def nine_fits_seconds(windows: list[np.ndarray], repeats: int = 2) -> float:
    """For one window, on average."""
    total = seconds(
        lambda: [with_arch(fit, each) for each in windows for fit in NINE_FITS], repeats
    )
    return total / len(windows)
