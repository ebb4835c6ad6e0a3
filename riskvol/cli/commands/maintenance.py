"""Commands that decide about doubted closes, and look after the database and the kernels."""

from functools import partial
from typing import Annotated

from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import emit, progress_bars, remark
from riskvol.errors import RiskvolError

Day = Annotated[str, flags.argument(help="The close's date, as 2020-07-18.")]
_NEXT = "The next pass applies that; `riskvol run --restate` also revises forecasts already issued."


def held(
    names: flags.Names = None, db: flags.Db = None, output_format: flags.OutputFormat = Format.table
) -> None:
    """List the closes that the price checks held back or doubt."""
    from riskvol.report.service.passes import held_blocks

    rows = riskvol.held(names, db=db)
    emit(output_format, held_blocks(rows), rows)


def accept(
    name: flags.Name,
    day: Day,
    split: Annotated[
        bool,
        Option("--split", help="It is a split or a change of unit: rescale the earlier closes."),
    ] = False,
    roll: Annotated[
        bool, Option("--roll", help="It is a future's new contract: undo the gap to its open.")
    ] = False,
    ratio: Annotated[
        str | None,
        Option(
            metavar="NEW:OLD",
            help="The split's, such as 3:2. For a roll, the old price and the new.",
            show_default="the nearest usual one",
        ),
    ] = None,
    db: flags.Db = None,
) -> None:
    """Use a close that is held or in doubt."""
    found = riskvol.accept(name, day, split=split, roll=roll, ratio=ratio, db=db)
    if found is None:
        remark(f"Accepted as {'a split' if split or ratio else 'it is'}. {_NEXT}")
        return
    what = (
        f"a roll of {found.factor - 1:+.2%}" if roll else f"a split of {1 / found.factor:.6g} for 1"
    )
    remark(
        f"Accepted as {what}, which makes that day's return "
        f"{found.log_return:+.2%}.{'' if ratio else ' If that is wrong, run this again with --ratio.'} {_NEXT}"
    )


def reject(name: flags.Name, day: Day, db: flags.Db = None) -> None:
    """Keep a close out of the forecasts."""
    riskvol.reject(name, day, db=db)
    remark(f"Rejected. {_NEXT}")


def upgrade(db: flags.Db = None) -> None:
    """Set up the database, or migrate it to this version's schema."""
    from riskvol.store.database import Database

    with Database(db) as database:
        before, after = database.upgrade()
    if before is None:
        remark(f"{database.description} was set up with schema {after}.")
    elif before == after:
        remark(f"{database.description} already has schema {after}.")
    else:
        remark(f"{database.description} went from {before} to schema {after}.")


def compile() -> None:
    """Compile all kernels now instead of on first use."""
    from riskvol.kernels.cache import cache_folder
    from riskvol.service.warm_up import compile_kernels

    if cache_folder() is None:
        raise RiskvolError("No cache folder is writable. Set RISKVOL_CACHE_DIR to one that is.")
    with progress_bars() as update:
        compile_kernels(partial(update, "Compiling"))
    remark(f"The kernels are cached in {cache_folder()}.")
