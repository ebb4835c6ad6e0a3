"""The regulator's view of one or more desks."""

from collections.abc import Collection, Iterator

from riskvol.evaluation.basel import DESK_LIMITS, Attribution, DeskAssessment
from riskvol.evaluation.zones import BASEL_DAYS, BASEL_LEVEL, Zone
from riskvol.options.inputs import Gate
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Marked, Tone, paragraph, table_by_row
from riskvol.report.tones import toned


def basel_blocks(desks: list[DeskAssessment]) -> Iterator[Block]:
    first = min(each.days[0] for each in desks)
    last = max(each.days[-1] for each in desks)
    yield table_by_row(
        f"Basel backtesting, {cells.day(first)} to {cells.day(last)}",
        [row for desk in desks for row in _exception_rows(desk)],
        "Exceptions against each P&L; the greater count applies, and a day without P&L or VaR is "
        "one (MAR32.5). Zones and multipliers are MAR32.9's, and desk limits MAR32.19's.",
    )
    tested = [_attribution_row(each.desk, each.attribution) for each in desks if each.attribution]
    if tested:
        yield table_by_row(
            "P&L attribution: hypothetical against risk-theoretical",
            tested,
            "Green needs Spearman above 0.80 and KS below 0.09. Below 0.70 or above 0.12 is red (MAR32.42).",
        )
    gaps = [line for desk in desks for line in _not_tested(desk)]
    yield from paragraph([*gaps, "This is not a certified implementation of the Basel rules."])


def basel_failures(desks: list[DeskAssessment], gates: Collection[Gate]) -> list[str]:
    """Any gate but that of ES looks at the regulator's zones and limits."""
    if not set(gates) - {Gate.ES}:
        return []
    threshold = Zone.AMBER if Gate.AMBER in gates else Zone.RED
    return [f"{line}." for desk in desks for line in _concerns(desk, threshold)]


def _concerns(desk: DeskAssessment, threshold: Zone) -> Iterator[str]:
    """What is that bad or worse. Passing a desk limit is as bad as red."""
    if desk.light.zone.severity >= threshold.severity:
        yield f"{desk.desk} is {desk.light.zone} with {desk.light.hits} exceptions at 99%"
    for level in desk.limits_exceeded:
        yield f"{desk.desk} has more than {DESK_LIMITS[level]} exceptions at {cells.level(level)}"
    if desk.attribution and desk.attribution.zone.severity >= threshold.severity:
        yield f"{desk.desk} is {desk.attribution.zone} in the P&L attribution test"


def _exception_rows(desk: DeskAssessment) -> Iterator[dict[str, object]]:
    for level, exceptions in desk.exceptions.items():
        if level in desk.limits_exceeded:
            limit = Marked(f"fails: over {DESK_LIMITS[level]}", Tone.BAD)
        else:
            limit = Marked(f"within {DESK_LIMITS[level]}", Tone.GOOD)
        light = desk.light
        has_light = level == BASEL_LEVEL
        yield {
            "desk": desk.desk,
            ">days": len(desk.days),
            ">level": cells.level(level),
            ">actual": cells.number(exceptions.actual, "d"),
            ">hypothetical": cells.number(exceptions.hypothetical, "d"),
            "desk limit": limit,
            "zone": toned(light.zone) if has_light else "",
            ">multiplier": cells.number(light.multiplier, ".2f") if has_light else "",
            ">FRTB": cells.number(light.frtb_multiplier, ".2f") if has_light else "",
        }


def _attribution_row(desk: str, test: Attribution) -> dict[str, object]:
    return {
        "desk": desk,
        ">days": test.days,
        ">Spearman": cells.number(test.spearman, ".3f"),
        ">Kolmogorov–Smirnov": cells.number(test.ks, ".3f"),
        "zone": toned(test.zone),
    }


def _not_tested(desk: DeskAssessment) -> Iterator[str]:
    if len(desk.days) < BASEL_DAYS:
        yield (
            f"{desk.desk} has {len(desk.days)} days, and the rules need {BASEL_DAYS}: "
            "its results are provisional, and it has no multiplier."
        )
    for level in DESK_LIMITS.keys() - desk.exceptions.keys():
        yield f"{desk.desk} has no {cells.level(level)} VaR, so that limit was not tested."
    counts = next(iter(desk.exceptions.values()))
    if counts.actual is None or counts.hypothetical is None:
        yield f"{desk.desk} has one P&L, and the rules need both the actual and the hypothetical."
