"""Daily volatility, VaR and ES forecasts: stored, audited and backtested.

Returns are decimal log returns, σ is per period, VaR and ES are positive losses, and a level is a
confidence such as 0.99.
"""

import lazy_loader as _lazy_loader

from riskvol import errors, moved  # noqa: F401
from riskvol.common.results import use_display as _use_display

# Each name is imported on first use, so that the command line starts without numba or pandas.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

moved.install()
_use_display("riskvol.report.display")
