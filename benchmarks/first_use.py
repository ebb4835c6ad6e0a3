"""The first forecast and the demo with nothing compiled, beside a script that fits `arch` once."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import markdown_table, replace_section, seconds
from riskvol.service.demo import sample_bars

WITH_ARCH = """
import sys, arch, numpy, pandas
returns = 100 * numpy.log(pandas.read_csv(sys.argv[1])["close"]).diff()[-1000:]
arch.arch_model(returns, vol="EGARCH", o=1, dist="t").fit(disp="off").forecast()
"""


def cold_seconds(*arguments: object) -> float:
    """From start to finish, with an empty cache and data folder."""
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "RISKVOL_CACHE_DIR": folder, "XDG_DATA_HOME": folder}
        command = [sys.executable, *map(str, arguments)]
        run = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
        return seconds(run)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        prices = Path(folder, "prices.csv")
        sample_bars("sp500").to_csv(prices)
        peer = min(cold_seconds("-c", WITH_ARCH, prices) for _ in range(2))
        times = {
            "`riskvol forecast FILE`": cold_seconds("-m", "riskvol", "forecast", prices),
            "`riskvol demo`": cold_seconds("-m", "riskvol", "demo"),
            "`riskvol compile`": cold_seconds("-m", "riskvol", "compile"),
        }
    rows = ([name, f"{time:.0f}", f"{time / peer:.1f}"] for name, time in times.items())
    table = markdown_table(["command", "seconds", "over the script's time"], rows)
    replace_section("performance.md", "first-use", table)
