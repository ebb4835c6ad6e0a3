"""`riskvol demo`."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import emit, progress_bars, remark
from riskvol.errors import RiskvolError


def demo(
    folder: Annotated[
        Path | None,
        Option(help="Where to keep the demo's files.", show_default="in your data folder"),
    ] = None,
    output_format: flags.OutputFormat = Format.table,
) -> None:
    """Run the whole job on sample prices, in a database of its own."""
    import pandas as pd

    from riskvol.report.backtest_text import backtest_blocks, period, verdicts
    from riskvol.report.forecast_text import next_forecast_blocks
    from riskvol.service.demo import NAMES, prepare_demo

    remark("Tracking the S&P 500 and the NASDAQ, and refitting every day from 2007 to 2018.")
    database, folder = prepare_demo(folder)
    with database, progress_bars() as update:
        for row in riskvol.run(NAMES, db=database, progress=update).itertuples():
            if row.outcome == "failed":
                raise RiskvolError(f"{row.index_name}: {row.message}")
        results = {name: riskvol.stored_backtest(name, db=database) for name in NAMES}
    first, second = NAMES
    blocks = [
        *backtest_blocks(results[first], first),
        verdicts(results[second], f"Verdict: {second}{period(results[second])}"),
    ]
    for name, result in results.items():
        blocks += next_forecast_blocks(result.latest, name)
    summary = pd.concat(
        {name: each.summary for name, each in results.items()}, names=["index_name"]
    )
    emit(output_format, blocks, summary.reset_index(level=0))

    program = (
        sys.argv[0]
        if Path(sys.argv[0]).name == "riskvol" and not shutil.which("riskvol")
        else "riskvol"
    )
    db, prices = (shlex.quote(str(folder / name)) for name in ("demo.db", f"{first}.csv"))
    (print if output_format is Format.table else remark)(
        f"\nTry next:\n"
        f"  {program} show {first} --db {db}\n"
        f"  {program} report --output report.html --db {db}\n"
        f"  {program} fit {prices} --window 1000\n"
        f"  {program} backtest your-prices.csv --model egarch-set --model ewma\n"
        f"  {program} track NAME --source your-prices.csv --calendar XNYS && {program} run"
    )
