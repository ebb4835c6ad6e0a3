"""What a check can say about a close, and what an operator can decide about it."""

import datetime as dt
from collections.abc import Collection, Iterable
from enum import StrEnum
from typing import NamedTuple

from riskvol.common.arrays import Days, Floats


class FindingKind(StrEnum):
    NOT_POSITIVE = "not_positive"
    SPIKE = "spike"
    UNIT_SLIP = "unit_slip"
    HUGE_MOVE = "huge_move"
    SPLIT = "split"
    STALE = "stale"
    GAP = "gap"
    NON_TRADING_DAY = "non_trading_day"
    OUTSIDE_BAR = "outside_bar"  # the close is what is wrong
    MISPRINTED_BAR = "misprinted_bar"  # the high or low is
    DOUBTFUL_BAR = "doubtful_bar"  # either may be
    INCONSISTENT_BAR = "inconsistent_bar"  # too slightly to matter, or it has no range
    # The rest arise only for a tracked index.
    POSSIBLE_SPLIT = "possible_split"
    UNANCHORED = "unanchored"
    PROVISIONAL = "provisional"
    ROLL = "roll"  # undone in the stored closes when it was decided
    MANUAL = "manual"  # an operator's decision about a close that had passed
    POSITIONS = "positions"  # a book's file is suddenly very different; the close is its gross


# What the reason of a forecast made from such a close begins with, and what it says of the close.
MARK = "in doubt:"
SUMMARIES: dict[str, str] = {
    FindingKind.POSSIBLE_SPLIT: "may be a split",
    FindingKind.DOUBTFUL_BAR: "disagrees with its high or low",
    FindingKind.GAP: "follows a gap",
    FindingKind.UNANCHORED: "was changed, perhaps with all before it",
    FindingKind.PROVISIONAL: "may be from before the market closed",
}


class Action(StrEnum):
    USED = "used"
    TRIMMED = "trimmed"  # used, with its high or low pulled in
    DROPPED = "dropped"
    BLOCKS = "blocks"  # nothing from this day on is usable until someone decides


USED = Action.USED
TRIMMED = Action.TRIMMED
DROPPED = Action.DROPPED
BLOCKS = Action.BLOCKS


class Finding(NamedTuple):
    day: dt.date
    close: float
    kind: FindingKind
    action: Action
    message: str


def finding_at(
    days: Days, closes: Floats, n: int, kind: FindingKind, action: Action, text: str
) -> Finding:
    """`text` ends the sentence that begins with the close in row `n`."""
    day = days[n].item()
    close = float(closes[n])
    return Finding(day, close, kind, action, f"The close of {close:.10g} on {day} {text}.")


class Fault(NamedTuple):
    """A finding by its row, for prices that need not have dates."""

    row: int
    kind: FindingKind
    action: Action
    text: str


def findings_of(
    days: Days, closes: Floats, faults: Iterable[Fault], accepted: Collection[dt.date] = ()
) -> list[Finding]:
    found = (finding_at(days, closes, *each) for each in faults)
    return [each for each in found if each.day not in accepted]


def doubt_note(day: object, kind: str, asset: str = "") -> str:
    """For the reason of a forecast that rests on the close of `day`."""
    close = f"{asset}'s close" if asset else "the close"
    return f"{MARK} {close} of {day} {SUMMARIES[kind]}"


class Ruling(StrEnum):
    """Where a held close stands."""

    PENDING = "pending"
    ACCEPTED = "accepted"
    ADJUSTED = "adjusted"  # accepted as a split or roll
    REJECTED = "rejected"


PENDING = Ruling.PENDING
ACCEPTED = Ruling.ACCEPTED
ADJUSTED = Ruling.ADJUSTED
REJECTED = Ruling.REJECTED


class Decision(NamedTuple):
    decision: Ruling
    close: float
    factor: float | None  # of a split or roll
    kind: FindingKind

    @property
    def is_roll(self) -> bool:
        return self.decision == ADJUSTED and self.kind == FindingKind.ROLL
