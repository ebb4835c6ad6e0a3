"""`riskvol stress`."""

from typing import Annotated

from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli import subjects
from riskvol.cli.holdings import HoldingFlags, by_name
from riskvol.cli.output import Output, check_destination, emit, warn_beside
from riskvol.cli.reading import SourceFlags
from riskvol.errors import UsageError
from riskvol.options.keywords import pick
from riskvol.options.records import Held, Money


def stress(
    sources: subjects.Subjects,
    level: Annotated[str, Option(metavar="LEVEL", help="The confidence of VaR and ES.")] = "99%",
    horizon: Annotated[str, Option(metavar="DAYS", help="The days that they cover.")] = "10d",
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
            help="A change of all prices, or of assets and rates as spx=-20%,eurusd=5%. Repeat for several.",
        ),
    ] = None,
    spread: Annotated[
        bool, Option("--spread", help="Move what a shock does not name by its betas.")
    ] = False,
    liquidity: Annotated[
        list[str] | None,
        Option(
            metavar="[ASSET=]DAYS", help="Days to sell: 10, 20, 40, 60 or 120.", show_default="10"
        ),
    ] = None,
    db: flags.Db = None,
    *,
    money: Money,
    holdings: HoldingFlags,
    output: Output,
    reading: SourceFlags,
) -> None:
    """Find the worst year for today's holdings, and replay crises and shocks."""
    from riskvol.books.completed import suffices_for_stress
    from riskvol.evaluation.age import old_prices_lines
    from riskvol.report.results.stress import stress_blocks
    from riskvol.stress.api import Questions
    from riskvol.stress.exposure import Exposure

    check_destination(output.report, *sources)
    held = holdings.read(money)
    days_to_sell = _liquidity(liquidity or [], {})
    shocks = [_shock(each) for each in shock or ()]
    asked = Questions(level, horizon, days_to_sell, period, shocks, spread)
    if title := subjects.tracked_name(sources, held, db):
        found = riskvol.stored_stress(title, db=db, **asked._asdict())
    else:
        subject = subjects.load_subject(
            sources, held, reading, lambda whole: whole, suffices_for_stress, holdings.listing
        )
        title = subject.title
        asked = asked._replace(
            liquidity=_liquidity(liquidity or [], subject.liquidity),
            shocks=[_by_column(each, subject.rate_columns) for each in shocks],
        )
        if subject.completed:
            exposure = Exposure.of(subject.returns, pick(Held, subject.held))
            found = subject.completed.stress(asked, exposure)
        else:
            found = riskvol.stressed(
                subject.returns, unit="decimal", **subject.held, **asked._asdict()
            )
    blocks = list(stress_blocks(found, title))
    figures = found.figures()
    output.save(f"Stress test: {title}", blocks, found)
    document = {
        **figures.to_dict("records")[0],
        "scenarios": found.scenarios,
        "remarks": found.remarks,
    }
    warn_beside(output.format, old_prices_lines(found.outcomes.index))
    emit(output.format, blocks, figures, document)


def _liquidity(texts: list[str], from_file: dict[str, str]) -> int | dict[str, int]:
    try:
        if len(texts) == 1 and "=" not in texts[0]:
            return int(texts[0].removesuffix("d"))
        named = from_file | by_name(texts, "--liquidity")
        return {name: int(days.removesuffix("d")) for name, days in named.items()}
    except ValueError:
        raise UsageError("Write --liquidity as 20, or for each asset as spx=20.") from None


def _shock(text: str) -> float | dict[str, float]:
    if "=" not in text:
        return _change(text)
    return {name: _change(each) for name, each in by_name(text.split(","), "--shock").items()}


def _by_column(
    shock: float | dict[str, float], columns: dict[str, str]
) -> float | dict[str, float]:
    """A rate that is a source of its own is named as in --fx, and its column is not."""
    if not isinstance(shock, dict):
        return shock
    return {columns.get(name, name): change for name, change in shock.items()}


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
