"""`riskvol stress`."""

from functools import partial
from typing import Annotated

from typer import Option

import riskvol
from riskvol.cli import holdings, subjects
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import check_destination, emit, plain_page, save_report
from riskvol.cli.source_flags import SourceFlags, checking_flags
from riskvol.errors import UsageError


@checking_flags
def stress(
    sources: subjects.Subjects,
    level: Annotated[float, Option(help="The confidence of VaR and ES.")] = 0.99,
    horizon: Annotated[int, Option(help="The days that they cover.")] = 10,
    period: Annotated[
        list[str] | None,
        Option(
            metavar="START:END",
            help="Replay these days too, or a month as 2018-02. Repeat for several.",
        ),
    ] = None,
    shock: Annotated[
        list[str] | None,
        Option(
            metavar="-20%",
            help="A price change for all assets, or as spx=-20%,dax=-10%. Repeat for several.",
        ),
    ] = None,
    liquidity: Annotated[
        list[str] | None,
        Option(
            metavar="[ASSET=]DAYS", help="Days to sell: 10, 20, 40, 60 or 120.", show_default="10"
        ),
    ] = None,
    position: holdings.Positions = None,
    positions: holdings.PositionsFile = None,
    currency: flags.Currency = None,
    fx: holdings.Fx = None,
    weights: holdings.Weights = None,
    db: flags.Db = None,
    report: flags.Report = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    reading: SourceFlags,
) -> None:
    """Find the worst year for today's holdings, and replay crises and shocks."""
    from riskvol.report.results.stress import stress_blocks

    check_destination(report, *sources)
    held = holdings.held_by(
        position=position, positions=positions, currency=currency, fx=fx, weights=weights
    )
    horizons = _liquidity(liquidity or [], held.liquidity)
    shocks = [_shock(each) for each in shock or ()]
    if title := subjects.tracked_name(sources, held, db):
        found = riskvol.stored_stress(
            title, level, horizon, db=db, liquidity=horizons, periods=period, shocks=shocks
        )
    else:
        subject = subjects.load_subject(sources, held, reading, lambda returns: returns)
        title = subject.title
        found = riskvol.stressed(
            subject.returns,
            level,
            horizon,
            held.position,
            positions=subject.holdings.positions,
            weights=subject.holdings.weights,
            fx=subject.holdings.fx,
            currency=held.currency,
            liquidity=horizons,
            periods=period,
            shocks=shocks,
        )
    blocks = list(stress_blocks(found, title))
    figures = found.figures()
    if report:
        tables = {"worst_year": figures, "scenarios": found.scenarios}
        save_report(report, partial(plain_page, f"Stress test: {title}", blocks), lambda: tables)
    document = {
        **figures.to_dict("records")[0],
        "scenarios": found.scenarios,
        "remarks": found.remarks,
    }
    emit(output_format, blocks, figures, document)


def _liquidity(texts: list[str], from_file: dict[str, str]) -> int | dict[str, int]:
    try:
        if len(texts) == 1 and "=" not in texts[0]:
            return int(texts[0])
        named = from_file | holdings.by_name(texts, "--liquidity")
        return {name: int(days) for name, days in named.items()}
    except ValueError:
        raise UsageError("Write --liquidity as 20, or for each asset as spx=20.") from None


def _shock(text: str) -> float | dict[str, float]:
    if "=" not in text:
        return _change(text)
    return {
        name: _change(each) for name, each in holdings.by_name(text.split(","), "--shock").items()
    }


def _change(text: str) -> float:
    number = text.strip().replace("−", "-")
    try:
        change = float(number.removesuffix("%"))
    except ValueError:
        raise UsageError(f"Write a shock like -20% or -0.2; got {text[:40]!r}.") from None
    if number.endswith("%"):
        return change / 100
    if abs(change) > 1:
        raise UsageError(
            f"A shock of {number} would be {change:.0%}. If you mean percent, write {number}%."
        )
    return change
