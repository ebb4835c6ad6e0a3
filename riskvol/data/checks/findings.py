"""What a check can say about a close."""

import datetime as dt
from enum import StrEnum
from typing import NamedTuple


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


class Action(StrEnum):
    USED = "used"
    DROPPED = "dropped"
    BLOCKS = "blocks"  # nothing from this day on is usable until someone decides


class Finding(NamedTuple):
    day: dt.date
    close: float
    kind: FindingKind
    action: Action
    message: str
