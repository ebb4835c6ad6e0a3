"""The folder and the names that examples in docstrings and docs may assume."""

import numpy as np
import pandas as pd

import riskvol
from riskvol.service.demo import sample_bars


def prepare(folder, first="2014"):
    """Writes the files, with the S&P 500 and the NASDAQ up to 2018, and returns the names."""
    bars = sample_bars("sp500")[first:]
    nasdaq = sample_bars("nasdaq")[first:]
    bars.to_csv(folder / "prices.csv")
    for name in "nasdaq.csv", "other.csv":
        nasdaq.to_csv(folder / name)
    pd.DataFrame({"sp500": bars["close"], "nasdaq": nasdaq["close"]}).to_csv(folder / "wide.csv")
    (folder / "book.csv").write_text("Asset,Amount\nsp500,5m\nnasdaq,-3m\n")
    # Parkinson's estimate stands in for a realized variance.
    variance = np.log(bars["high"] / bars["low"]) ** 2 / (4 * np.log(2))
    variance.rename("variance").to_csv(folder / "rv.csv")
    return {
        "np": np,
        "pd": pd,
        "riskvol": riskvol,
        "returns": riskvol.log_returns(bars["close"]),
        "ranges": riskvol.true_range(bars),
        "closes": pd.DataFrame({"sp500": bars["close"], "nasdaq": nasdaq["close"]}),
        "assets": riskvol.align({"sp500": bars["close"], "nasdaq": nasdaq["close"]}),
    }
