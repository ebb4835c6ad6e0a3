"""Records that the database holds as text, for people to read. This alone writes and parses it."""

import datetime as dt
import re
from enum import StrEnum
from typing import NamedTuple

from riskvol.data.checks.findings import MARK, SUMMARIES, doubt_note

_MOST_IN_CAVEAT = 3
_KINDS = {summary: kind for kind, summary in SUMMARIES.items()}
_DOUBT = re.compile(
    rf"{MARK} (?:the|(.+?)'s) close of (\d{{4}}-\d\d-\d\d) ({'|'.join(map(re.escape, _KINDS))})"
)


class Doubt(NamedTuple):
    """A close that is used although it is doubted. It marks each forecast whose window holds it."""

    asset: str  # empty for an index's own close
    day: dt.date
    kind: str  # a FindingKind

    def __str__(self) -> str:
        return doubt_note(self.day, self.kind, self.asset)


def reason_with(reason: str, doubts: list[Doubt]) -> str:
    return "; ".join(filter(None, [reason, *map(str, doubts)]))


def caveat(doubts: list[Doubt]) -> str:
    """A sentence to end an alert that rests on them, or nothing."""
    return f" This is {'; '.join(map(str, doubts[-_MOST_IN_CAVEAT:]))}." if doubts else ""


def doubts_in(reason: str) -> list[Doubt]:
    return [
        Doubt(asset, dt.date.fromisoformat(day), _KINDS[summary])
        for asset, day, summary in _DOUBT.findall(reason)
    ]


class Cause(StrEnum):
    """The kinds of failure that are no source's. A `SourceError` names its own."""

    HELD = "held"
    DATABASE = "database"
    BAD_DATA = "bad_data"
    INTERNAL = "internal"


class Failure(NamedTuple):
    kind: str
    message: str  # may hold a source's host or path

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"

    @classmethod
    def parse(cls, text: str) -> "Failure":
        kind, _, message = text.partition(": ")
        return cls(kind, message)
