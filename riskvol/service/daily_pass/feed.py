"""Where a pass gets its returns from, whatever is tracked, and what its steps hand on."""

import datetime as dt
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple, Protocol, TypeVar

from riskvol.common.redaction import scrub
from riskvol.data.calendars.exchanges import Calendar, get_calendar
from riskvol.data.checks.findings import FindingKind
from riskvol.data.history.closes import Timeline
from riskvol.errors import RiskvolError, SourceError, StoreError, with_flags
from riskvol.models.windows import Companions, Windows
from riskvol.service.daily_pass.worker_pool import Job
from riskvol.store.schedule import ScheduleRow
from riskvol.store.text import Cause, Doubt
from riskvol.store.tracked import TrackedIndex

logger = logging.getLogger(__name__)
Fetched = TypeVar("Fetched")


@dataclass(frozen=True, eq=False)
class Due:
    """An index as it stood when its pass began. Each step's results are keyed by it."""

    index: TrackedIndex
    state: ScheduleRow
    started: dt.datetime

    @property
    def calendar(self) -> Calendar:
        return get_calendar(self.index.calendar)


class PassOutcome(StrEnum):
    OK = "ok"
    LATE = "late"
    HELD = "held"
    FAILED = "failed"
    STOPPED = "stopped"


@dataclass(frozen=True)
class PassResult:
    index_name: str
    outcome: PassOutcome = PassOutcome.OK
    last_close: dt.date | None = None
    new_closes: int = 0
    new_forecasts: int = 0
    restated_closes: int = 0
    failure: str = ""  # a `Failure`'s kind
    message: str = ""

    def noting(self, *notes: str) -> "PassResult":
        message = self.message
        for note in filter(None, notes):
            message = f"{message.removesuffix('.')}; {note}" if message else note
        return replace(self, message=message)


class Ending(NamedTuple):
    """What a step returns for an index that goes no further."""

    outcome: PassOutcome
    note: str = ""
    failure: str = ""
    retry_after: float = 0.0  # seconds that the source asked for


def failed(due: Due, error: Exception) -> Ending:
    text = scrub(with_flags(error), due.index.source)
    if isinstance(error, SourceError):
        return Ending(PassOutcome.FAILED, text, error.kind, error.retry_after)
    if isinstance(error, RiskvolError):
        cause = Cause.DATABASE if isinstance(error, StoreError) else Cause.BAD_DATA
        return Ending(PassOutcome.FAILED, text, cause.value)
    logger.error("pass failed", exc_info=error)
    text = scrub(f"Unexpected {error!r}", due.index.source)
    return Ending(PassOutcome.FAILED, text, Cause.INTERNAL.value)


@dataclass(frozen=True)
class Prices:
    """What a feed has taken in. A window's `end` is the position of its `as_of` in `timeline`."""

    due: Due
    timeline: Timeline
    companions: Callable[[], Companions]  # may fail, when the closes are stored all the same
    doubted: list[Doubt]
    warnings: list[str]  # for `status`: what makes the current forecast doubtful
    supplier: str  # of the last close, for when that is late
    result: PassResult  # of the pass so far

    @property
    def index(self) -> TrackedIndex:
        return self.due.index

    def day(self, position: int) -> dt.date:
        day: dt.date = self.timeline.days[position].item()
        return day

    @property
    def provisional(self) -> bool:
        """Whether the last close may be from the middle of its day."""
        return any(
            each.kind == FindingKind.PROVISIONAL and each.day == self.day(-1)
            for each in self.doubted
        )

    @property
    def last_final(self) -> dt.date:
        return self.day(-2 if self.provisional else -1)

    def target_date(self, end: int, horizon: int = 1) -> dt.date:
        last = len(self.timeline) - 1
        known = self.day(min(end + horizon, last))
        return self.due.calendar.next_session(known, max(end + horizon - last, 0))

    def is_live(self, end: int, now: dt.datetime) -> bool:
        """A forecast is, while none of the returns that it forecasts is known."""
        is_last = end == len(self.timeline) - 1
        return is_last and now < self.due.calendar.close_time(self.target_date(end))

    def doubts_in(self, windows: Windows, row: int) -> list[Doubt]:
        return [
            each
            for each in self.doubted
            if self.day(windows.start[row]) < each.day <= self.day(windows.end[row])
        ]


class Feed(Protocol[Fetched]):
    """The steps that differ between an index, a portfolio and any other kind that is tracked."""

    def fetch(self, index: TrackedIndex, job: Job) -> Fetched:
        """Read what is outside the store. It may hang, so it has a thread of its own."""

    def take_in(self, fetched: Mapping[Due, Fetched]) -> Mapping[Due, Prices | Ending]:
        """Check and store that, for a group at once, and give the returns to forecast from."""

    def record_outcomes(self, prices: Prices) -> None:
        """Store the returns that its forecasts met, unless the views find them in its closes."""
