import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import riskvol
from benchmarks.processor import has_avx512, without_avx512

BACKTEST = """
import riskvol
from riskvol.service.demo import sample_bars

bars = sample_bars("sp500")[:"2008"]
returns, ranges = riskvol.log_returns(bars["close"]), riskvol.true_range(bars)
print(riskvol.backtest(returns, ranges=ranges, start="2008").forecasts.to_csv())
"""


@pytest.mark.slow
@pytest.mark.skipif(not has_avx512(), reason="every other test already runs without AVX-512")
def test_forecasts_hold_without_avx512(returns, ranges):
    printed = subprocess.check_output(
        [sys.executable, "-c", BACKTEST], env=without_avx512(), text=True
    )
    narrow = pd.read_csv(io.StringIO(printed))
    wide = riskvol.backtest(returns[:"2008"], ranges=ranges[:"2008"], start="2008").forecasts
    for column in "sigma", "var", "es":
        np.testing.assert_allclose(narrow[column], wide[column], rtol=1e-9)
    assert list(narrow["status"]) == list(wide["status"])
