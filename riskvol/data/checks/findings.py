"""What a check can say about a close, and what an operator can decide about it."""

import datetime as dt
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
    # The rest arise only for a tracked index.
    POSSIBLE_SPLIT = "possible_split"
    UNANCHORED = "unanchored"
    PROVISIONAL = "provisional"
    MANUAL = "manual"  # an operator's decision about a close that had passed


# What the reason of a forecast made from such a close begins with, and what it says of the close.
MARK = "in doubt:"
SUMMARIES: dict[str, str] = {
    FindingKind.POSSIBLE_SPLIT: "may be a split",
    FindingKind.GAP: "follows a gap",
    FindingKind.UNANCHORED: "was changed, perhaps with all before it",
    FindingKind.PROVISIONAL: "may be from before the market closed",
}


class Action(StrEnum):
    USED = "used"
    DROPPED = "dropped"
    BLOCKS = "blocks"  # nothing from this day on is usable until someone decides


USED = Action.USED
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


class Ruling(StrEnum):
    """Where a held close stands."""

    PENDING = "pending"
    ACCEPTED = "accepted"
    ADJUSTED = "adjusted"  # accepted as a split
    REJECTED = "rejected"


PENDING = Ruling.PENDING
ACCEPTED = Ruling.ACCEPTED
ADJUSTED = Ruling.ADJUSTED
REJECTED = Ruling.REJECTED


class Decision(NamedTuple):
    decision: Ruling
    close: float
    factor: float | None  # of a split
    kind: FindingKind
