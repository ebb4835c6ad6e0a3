"""Commands about closes that the price checks held back."""

from typing import Annotated

from typer import Argument, Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import emit, remark

Day = Annotated[str, Argument(help="The close's date, as 2020-07-18.", show_default=False)]
_NEXT = "The next pass applies that; `riskvol run --restate` also revises forecasts already issued."


def held(
    names: flags.Names = None, db: flags.Db = None, output_format: flags.OutputFormat = Format.table
) -> None:
    """List the closes that the price checks held back."""
    from riskvol.report.service_text import held_blocks

    rows = riskvol.held(names, db=db)
    emit(output_format, held_blocks(rows), rows)


def accept(
    name: flags.Name,
    day: Day,
    split: Annotated[
        bool,
        Option("--split", help="It is a split or a change of unit: rescale the earlier closes."),
    ] = False,
    db: flags.Db = None,
) -> None:
    """Use a held close."""
    riskvol.accept(name, day, split=split, db=db)
    remark(f"Accepted as a {'split' if split else 'real move'}. {_NEXT}")


def reject(name: flags.Name, day: Day, db: flags.Db = None) -> None:
    """Keep a close out of the forecasts."""
    riskvol.reject(name, day, db=db)
    remark(f"Rejected. {_NEXT}")
