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
from riskvol.cli.reading import warnings_as_remarks
from riskvol.errors import RiskvolError


def demo(
    folder: Annotated[
        Path | None,
        Option(help="Where to keep the demo's files.", show_default="in your data folder"),
    ] = None,
    output_format: flags.OutputFormat = Format.table,
) -> None:
    """Run the whole job on sample prices, in a database of its own."""
    from riskvol.kernels.first_use import begin_if_first_run

    begin_if_first_run()  # before the seconds that imports and set-up take
    from riskvol.evaluation.backtest import stacked
    from riskvol.report.render import terminal
    from riskvol.report.service.demo import demo_blocks
    from riskvol.service.demo import LAST_MORNING, NAMES, prepare_demo
    from riskvol.store import public

    remark("Replaying the S&P 500 and the NASDAQ from 2007 to 2018, with a new fit every day.")
    with warnings_as_remarks():
        database, folder = prepare_demo(folder)
    with database, progress_bars() as update:
        passes = riskvol.run(db=database, progress=update)
        for row in passes[passes["failure"] != ""].itertuples():
            raise RiskvolError(f"{row.index_name}: {row.message}")
        names = dict.fromkeys([*NAMES, *passes["index_name"]])
        results = {name: riskvol.stored_backtest(name, db=database) for name in names}
        explanation = riskvol.stored_explanation(NAMES[0], db=database)
        with database.read() as transaction:
            limits = public.limits_used(transaction, "fund")

    is_on_path = Path(sys.argv[0]).name != "riskvol" or shutil.which("riskvol")
    program = "riskvol" if is_on_path else shlex.quote(sys.argv[0])
    advice = (
        f"Try a file of your own:  {program} forecast prices.csv --position 10m\n"
        "Or open the board, as it stood that morning:\n"
        f"  {program} serve --db {shlex.quote(str(folder / 'demo.db'))} --today {LAST_MORNING}"
    )
    if output_format is Format.table:
        terminal.show(demo_blocks(results, explanation, limits))
        print(f"\n{advice}")  # unwrapped, so that the command can be copied
    else:
        summaries = {name: each.summary for name, each in results.items()}
        emit(output_format, [], stacked(summaries, "index_name"))
        remark(advice)
