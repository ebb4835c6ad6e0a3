"""An index's feed: from its source to stored closes."""

import datetime as dt
import os
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from riskvol.common.turns import in_turn
from riskvol.data.calendars.days import are_among
from riskvol.data.calendars.exchanges import Calendar
from riskvol.data.checks.findings import BLOCKS, Finding, FindingKind
from riskvol.data.history.closes import History
from riskvol.data.history.intake import Intake, Known, start_over, take_in
from riskvol.data.reader.options import ReadOptions
from riskvol.data.regressors import align_regressors, read_regressors
from riskvol.data.sources.opening import Reading, read_source
from riskvol.errors import Option, RiskvolError, SourceError
from riskvol.models.windows import Companions
from riskvol.service.daily_pass.feed import Due, Ending, PassOutcome, PassResult, Prices, failed
from riskvol.service.daily_pass.worker_pool import Job
from riskvol.service.tracking.calendar_fit import calendar_advice
from riskvol.store import closes, holds, indices, schedule
from riskvol.store.alerts import Alert, announce
from riskvol.store.database import Database, Transaction
from riskvol.store.text import Cause, Doubt
from riskvol.store.tracked import TrackedIndex

_MOST_NOTES = 5
_CALENDAR = Option("calendar").flag  # notes and warnings are stored


class Download(NamedTuple):
    reading: Reading
    regressors: pd.DataFrame | RiskvolError | None


@dataclass(frozen=True)
class IndexFeed:
    database: Database
    timeout: float
    through: dt.date | None
    restate: bool

    def fetch(self, index: TrackedIndex, job: Job) -> Download:
        with job.waiting(remote=not os.path.isabs(index.source)):
            reading = _read(index, self.timeout)
        try:
            with job.waiting():
                return Download(reading, _regressors(index, self.timeout))
        except RiskvolError as error:  # the closes are worth storing all the same
            return Download(reading, error)

    def take_in(self, fetched: Mapping[Due, Download]) -> dict[Due, Prices | Ending]:
        """In one transaction. A source that cannot be taken in fails its own pass alone."""
        made: dict[Due, Prices | Ending] = {}
        taken: dict[Due, Intake] = {}
        with self.database.write() as transaction:
            known = _lock_and_load(transaction, list(fetched))
            for due, download in fetched.items():
                try:
                    taken[due] = self._intake(due, download.reading, known[due])
                except SourceError as error:
                    made[due] = failed(due, error)
            new_holds = _store(transaction, known, taken)
        for due, new in taken.items():
            made[due] = self._prices(due, fetched[due], known[due], new, new_holds[due])
        return made

    def record_outcomes(self, prices: Prices) -> None:
        """The views find an index's in its closes."""

    @in_turn()
    def _intake(self, due: Due, reading: Reading, known: Known) -> Intake:
        source_end = reading.prices.index[-1].date()
        stored_end = known.history.last_day
        if stored_end and source_end < stored_end:
            raise SourceError(
                "incomplete",
                f"The source ends on {source_end}, before the last stored close ({stored_end}). "
                "It is half-written or out of date.",
            )
        finished = _last_finished(reading, due.calendar, due.started)
        last_day = min(finished, self.through or dt.date.max)
        bars = reading.price_bars()
        bars = bars[: bars.index.searchsorted(pd.Timestamp(last_day), "right")]
        found = take_in(known, bars, reading.written_at)
        if not found.merged.unrelated:
            return found
        if self.restate:
            return start_over(known, bars, reading.written_at)
        raise SourceError(
            "mismatch",
            "Most of the source's returns differ from the stored ones, as if it were another instrument. "
            f"Fix the source, or replace the whole history with `riskvol run {shlex.quote(due.index.name)} --restate`.",
        )

    @in_turn()
    def _prices(
        self, due: Due, download: Download, known: Known, new: Intake, new_holds: list[Finding]
    ) -> Prices:
        name = due.index.name
        history = new.merged.history
        window_start = history.days[-known.window :][0].item() if len(history) else dt.date.min
        relevant = [each for each in new.held if each.day >= window_start or each.action == BLOCKS]
        warnings = [_with_advice(name, each) for each in sorted(relevant + new.doubted)]

        notes = [] if self.through else list(_unfinished_notes(due, download.reading))
        if advice := calendar_advice(name, due.calendar, history.days):
            warnings.append(advice)
            notes.append(advice)
        last_day = history.last_day or dt.date.min
        for each in new.held + new.doubted:
            if each in new_holds or each.day > last_day or each.action == BLOCKS:
                notes.append(_with_advice(name, each))
        if unreadable := [each.row for each in download.reading.dropped if each.unreadable]:
            notes.append(
                f"left out {len(unreadable)} unreadable row(s), the first being row {unreadable[0]}"
            )

        was_stored = are_among(history.days, known.history.days)
        result = PassResult(name, last_close=history.last_day, new_closes=int((~was_stored).sum()))
        if new.waiting is not None:
            result = replace(result, outcome=PassOutcome.HELD, failure=Cause.HELD.value)
        return Prices(
            due,
            history,
            companions=partial(_companions, history, download.regressors),
            doubted=[Doubt("", each.day, each.kind) for each in new.doubted],
            warnings=warnings,
            supplier="the source",
            result=self._with_changes(result.noting(*notes[:_MOST_NOTES]), due.index, new),
        )

    def _with_changes(self, result: PassResult, index: TrackedIndex, new: Intake) -> PassResult:
        kinds = [change.kind for change in new.merged.changes]
        restated = sum(kind not in ("rescaled", "bar") for kind in kinds)
        changed = [f"{restated} past close(s)"] if restated else []
        if "bar" in kinds and any(
            index.build(each.spec).takes_ranges for each in index.active_models
        ):
            changed.append(f"the high or low of {kinds.count('bar')} past day(s)")
        if changed and not self.restate:
            result = result.noting(
                f"{' and '.join(changed)} changed; forecasts that are no longer live stay as they are "
                "until `riskvol run --restate`"
            )
        return replace(result, restated_closes=restated)


def _read(index: TrackedIndex, timeout: float) -> Reading:
    options = ReadOptions.stored(index.read_options)
    reading = read_source(index.source, options, timeout, unattended=True)
    if index.read_options.get("terminated") and not reading.terminated:
        raise SourceError(
            "incomplete",
            "The source looks half-written: its last line is cut short. If it now always ends "
            f"without a line break, run `riskvol track {index.name}` to accept that.",
        )
    return reading


def _regressors(index: TrackedIndex, timeout: float) -> pd.DataFrame | None:
    """The columns that the file had when it was tracked: one added later would change the model."""
    if index.regressors is None:
        return None
    table = read_regressors(index.regressors["source"], timeout, unattended=True)
    if lost := [name for name in index.regressors["columns"] if name not in table]:
        raise SourceError("regressors", f"The regressors no longer have the column {lost[0]!r}.")
    return table[index.regressors["columns"]]


def _companions(history: History, regressors: pd.DataFrame | RiskvolError | None) -> Companions:
    if isinstance(regressors, RiskvolError):
        raise regressors
    return Companions(align_regressors(regressors, history.return_days()), history.ranges())


def _last_finished(reading: Reading, calendar: Calendar, requested_at: dt.datetime) -> dt.date:
    """The last day that had ended both when the source was written and when it was fetched."""
    last_day = calendar.last_settled_day(requested_at)
    final_row: dt.date = reading.prices.index[-1].date()
    if reading.written_at and calendar.knows_close and final_row <= last_day:
        early_by = calendar.close_time(final_row) - reading.written_at
        # A time stamp from long before the close is a wrong time stamp, not a forecast.
        if dt.timedelta(0) < early_by < dt.timedelta(days=1):
            return final_row - dt.timedelta(days=1)
    return last_day


def _unfinished_notes(due: Due, reading: Reading) -> Iterator[str]:
    days = reading.prices.index
    last_day = pd.Timestamp(_last_finished(reading, due.calendar, due.started))
    if days[-1] > last_day:
        note = f"left out the unfinished bar of {days[days > last_day][0]:%Y-%m-%d}"
        if not due.calendar.knows_close:
            note += f" (with {_CALENDAR} it would count from the exchange's close)"
        yield note


def _lock_and_load(transaction: Transaction, group: list[Due]) -> dict[Due, Known]:
    ids = [due.index.id for due in group]
    indices.lock(transaction, *ids)
    stored = closes.load_all(transaction, ids)
    decisions = holds.load_all(transaction, ids)
    waiting = closes.load_waiting(transaction, [each for each in ids if decisions[each]])
    return {
        due: Known(
            stored[key], decisions[key], waiting.get(key), due.calendar, due.index.schedule.window
        )
        for due, key in zip(group, ids, strict=True)
    }


def _store(
    transaction: Transaction, known: dict[Due, Known], taken: dict[Due, Intake]
) -> dict[Due, list[Finding]]:
    """Store the closes and the holds, and return the new holds."""
    merges = {due.index.id: (known[due].history, new.merged) for due, new in taken.items()}
    closes.save(transaction, merges, min(due.started for due in known))
    changed = [
        key for key, (old, new) in merges.items() if new.changes or len(new.history) > len(old)
    ]
    if changed:
        schedule.forget_lights(transaction, changed)
    new_holds = {due: _store_holds(transaction, due, known[due], new) for due, new in taken.items()}
    # A portfolio's forecasts are marked with its assets' doubts, so it must hear of those too.
    changed += [due.index.id for due, new in taken.items() if _doubts_differ(due, new)]
    if changed:
        indices.wake_portfolios(transaction, changed)
    return new_holds


def _doubts_differ(due: Due, new: Intake) -> bool:
    told = set(due.state.doubts.splitlines())
    to_tell = {_with_advice(due.index.name, each) for each in new.doubted}
    return bool(told) != bool(to_tell) or not to_tell <= told


def _store_holds(transaction: Transaction, due: Due, known: Known, new: Intake) -> list[Finding]:
    """Store the holds, raise an alert for each new one, and return the new ones."""
    index = due.index
    decisions = dict(known.decisions)
    if new.replaced:
        holds.forget_all(transaction, index.id)
        decisions = {}
    if new.waiting is not None or known.waiting is not None:
        closes.save_waiting(transaction, index.id, new.waiting)
    findings = new.held + new.doubted
    fresh = holds.replace(transaction, index.id, decisions, findings, new.merged, due.started)
    for finding in fresh:
        in_use = finding in new.doubted
        # A first download brings its old faults with it, and those that are left out are no news.
        if in_use or len(known.history) or finding.action == BLOCKS:
            check = str(finding.kind)
            kind = "doubt" if in_use else "held"
            subject = check if in_use else ""
            message = _with_advice(index.name, finding)
            details = {"close": finding.close, "check": check}
            alert = Alert(kind, subject, finding.day, message, details)
            announce(transaction, index, alert, due.started)
    return fresh


def _with_advice(name: str, finding: Finding) -> str:
    accept = f"riskvol accept {shlex.quote(name)} {finding.day}"
    in_use = {
        FindingKind.POSSIBLE_SPLIT: f"Decide with `{accept}`, adding `--split` or `--ratio 3:2` if it is one.",
        FindingKind.DOUBTFUL_BAR: f"Correct the source, or confirm it with `{accept}`.",
        FindingKind.MISPRINTED_BAR: f"That price is left out. Correct the source, or use it with `{accept}`.",
        FindingKind.GAP: f"Fill the source's gap, or confirm it with `{accept}`.",
        FindingKind.UNANCHORED: f"Have the source reach back further, or confirm it with `{accept}`.",
        FindingKind.PROVISIONAL: f"Track the index with its {_CALENDAR}, or confirm it with `{accept}`.",
    }
    if finding.kind in in_use:
        return f"{finding.message} {in_use[finding.kind]}"
    effect = "It and all later closes are" if finding.action == BLOCKS else "It is"
    if finding.close <= 0:  # which has no log return, and so cannot be accepted
        reject = f"riskvol reject {shlex.quote(name)} {finding.day}"
        return f"{finding.message} {effect} held back: correct the source, or run `{reject}`."
    return f"{finding.message} {effect} held back: decide with `{accept}` or `riskvol reject`."
