"""Daily bars and adjusted closes from Yahoo Finance, through yfinance."""

import time

import pandas as pd

from riskvol.common.deadline import within
from riskvol.common.redaction import scrub
from riskvol.data.sources.download import timed_out
from riskvol.errors import SourceError

PREFIX = "yahoo:"
_RATE_LIMIT_SECONDS = 900.0
CALENDARS = {
    **dict.fromkeys(("^GSPC", "^DJI", "^IXIC", "^NDX", "^RUT"), "XNYS"),
    "^GDAXI": "XETR",
    "^FTSE": "XLON",
    "^N225": "XTKS",
    "^BVSP": "BVMF",
    "^MERV": "XBUE",
}


def yahoo_table(symbol: str, timeout: float) -> pd.DataFrame:
    """Yahoo's whole history by the exchange's date. It may end in today's unfinished bar."""
    try:  # an optional extra
        import yfinance
        from yfinance.exceptions import YFRateLimitError
    except ImportError:
        raise SourceError(
            "unreadable", "Yahoo sources need yfinance. Install riskvol with its [yahoo] extra."
        ) from None
    # Otherwise yfinance logs a failure and returns an empty table.
    yfinance.config.debug.hide_exceptions = False
    deadline = time.monotonic() + timeout
    try:
        options = {"period": "max", "auto_adjust": False, "actions": False, "timeout": timeout}
        table = within(timeout, lambda: yfinance.Ticker(symbol).history(**options))
    except YFRateLimitError:
        raise SourceError(
            "rate_limited", f"Yahoo's rate limit was reached for {symbol}.", _RATE_LIMIT_SECONDS
        ) from None
    except Exception as error:  # its own errors, those of either HTTP backend, and of JSON parsing
        if time.monotonic() >= deadline:
            raise timed_out(f"Yahoo's answer for {symbol}", timeout) from None
        cause = scrub(f"{type(error).__name__}: {error}").rstrip(".")
        raise SourceError("unreachable", f"Yahoo gave no prices for {symbol}: {cause}.") from None
    if table.empty:
        raise SourceError("empty", f"Yahoo's answer for {symbol} is empty. Check the symbol.")
    table.index = table.index.tz_localize(None).normalize().rename("Date")
    return table[~table.index.duplicated(keep="last")]
