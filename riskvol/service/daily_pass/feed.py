"""One index's way through a pass: what the steps hand on to each other, and how it went."""

import datetime as dt
import logging
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import pandas as pd

from riskvol.common.redaction import scrub
from riskvol.data.calendars.exchanges import Calendar, get_calendar
from riskvol.data.history.closes import History, Timeline
from riskvol.data.sources.opening import Reading
from riskvol.errors import RiskvolError, SourceError, StoreError
from riskvol.models.windows import Companions
from riskvol.service.daily_pass.portfolio_feed import Assets
from riskvol.store.indices import TrackedIndex
from riskvol.store.schedule import ScheduleRow

logger = logging.getLogger(__name__)


class PassOutcome(StrEnum):
    OK = "ok"
    LATE = "late"
    HELD = "held"
    FAILED = "failed"
    STOPPED = "stopped"


@dataclass
class PassResult:
    index_name: str
    outcome: PassOutcome = PassOutcome.OK
    last_close: dt.date | None = None
    new_closes: int = 0
    new_forecasts: int = 0
    restated_closes: int = 0
    failure: str = ""  # a short name for what went wrong
    message: str = ""

    def note(self, text: str) -> None:
        self.message = f"{self.message.removesuffix('.')}; {text}" if self.message else text


class Mark(NamedTuple):
    """What to say of every forecast whose window holds the return into `day`."""

    day: dt.date
    note: str


@dataclass(eq=False)
class IndexPass:
    index: TrackedIndex
    state: ScheduleRow  # as it was when the pass began
    started: dt.datetime
    result: PassResult
    ended: bool = False  # nothing is left to do but to record it
    retry_after: float = 0.0  # seconds that the source asked for
    # From the source, or for a portfolio from the store.
    reading: Reading | None = None
    regressors: pd.DataFrame | RiskvolError | None = None
    assets: Assets | None = None
    supplier: str = "the source"  # of the last close, for when that is late
    history: History = field(default_factory=History.empty)
    companions: Companions = field(default_factory=Companions)
    # What makes the current forecast doubtful; None until the pass has got far enough to know.
    doubts: list[str] | None = None
    marks: list[Mark] = field(default_factory=list)
    provisional: bool = False  # the last close may not be final

    @property
    def timeline(self) -> Timeline:
        """The days and returns that its windows are cut from."""
        return self.history if self.assets is None else self.assets

    @property
    def calendar(self) -> Calendar:
        return get_calendar(self.index.calendar)

    def end(self, outcome: PassOutcome, note: str = "") -> None:
        self.result.outcome = outcome
        self.ended = True
        if note:
            self.result.note(note)

    def fail(self, error: BaseException) -> None:
        expected = isinstance(error, RiskvolError)
        self.result.failure = _failure_name(error)
        self.retry_after = getattr(error, "retry_after", 0.0)
        self.end(
            PassOutcome.FAILED,
            scrub(str(error) if expected else f"Unexpected {error!r}", self.index.source),
        )
        if not expected:
            logger.error("pass failed", exc_info=error)


def _failure_name(error: BaseException) -> str:
    if isinstance(error, SourceError):
        return error.kind
    if isinstance(error, StoreError):
        return "database"
    return "bad_data" if isinstance(error, RiskvolError) else "internal"
