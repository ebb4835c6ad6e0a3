"""Second step of a pass: from the sources' readings to stored closes."""

import datetime as dt
import shlex
from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskvol.data.calendars.exchanges import Calendar
from riskvol.data.checks.findings import BLOCKS, MARK, SUMMARIES, Finding, FindingKind
from riskvol.data.history.intake import Intake, Known, start_over, take_in
from riskvol.data.sources.opening import Reading
from riskvol.errors import SourceError
from riskvol.service.daily_pass.alerting import announce
from riskvol.service.daily_pass.feed import IndexPass, Mark, PassOutcome
from riskvol.service.tracking.calendar_fit import calendar_advice
from riskvol.store import closes, holds, indices, schedule
from riskvol.store.alerts import Alert
from riskvol.store.database import Database, Transaction

_MOST_NOTES = 5


def ingest(
    database: Database, passes: list[IndexPass], through: dt.date | None, restate: bool
) -> None:
    """In one transaction. A source that cannot be taken in fails its own pass alone."""
    ids = [each.index.id for each in passes]
    taken: dict[IndexPass, tuple[Known, Intake]] = {}
    refused: dict[IndexPass, SourceError] = {}
    with database.write() as transaction:
        indices.lock(transaction, *ids)
        stored = closes.load_all(transaction, ids)
        decisions = holds.load_all(transaction, ids)
        waiting = closes.load_waiting(transaction, [each for each in ids if decisions[each]])
        for own, key in zip(passes, ids, strict=True):
            window = own.index.schedule.window
            known = Known(stored[key], decisions[key], waiting.get(key), own.calendar, window)
            try:
                taken[own] = known, _intake(own, known, through, restate)
            except SourceError as error:
                refused[own] = error
        merges = {own.index.id: (known.history, new.merged) for own, (known, new) in taken.items()}
        closes.save(transaction, merges, passes[0].started)
        changed = [
            key for key, (old, new) in merges.items() if new.changes or len(new.history) > len(old)
        ]
        if changed:
            schedule.forget_lights(transaction, changed)
        new_holds = {
            own: _store_holds(transaction, own, known, new) for own, (known, new) in taken.items()
        }
        # A portfolio's forecasts are marked with its assets' doubts, so it must hear of those too.
        changed += [own.index.id for own, (_, new) in taken.items() if _doubts_differ(own, new)]
        if changed:
            indices.wake_portfolios(transaction, changed)
    for own, refusal in refused.items():
        own.fail(refusal)
    for own, (known, new) in taken.items():
        _report(own, known, new, new_holds[own], through, restate)


def _doubts_differ(own: IndexPass, new: Intake) -> bool:
    told = own.state.doubts
    return bool(told) != bool(new.doubted) or any(each.message not in told for each in new.doubted)


def _intake(own: IndexPass, known: Known, through: dt.date | None, restate: bool) -> Intake:
    reading = own.reading
    assert reading is not None
    source_end = reading.prices.index[-1].date()
    stored_end = known.history.last_day
    if stored_end and source_end < stored_end:
        raise SourceError(
            "incomplete",
            f"The source ends on {source_end}, before the last stored close ({stored_end}). "
            "It is half-written or out of date.",
        )
    last_day = min(_last_finished(reading, own.calendar, own.started), through or dt.date.max)
    bars = reading.price_bars()
    bars = bars[: bars.index.searchsorted(pd.Timestamp(last_day), "right")]
    found = take_in(known, bars, reading.written_at)
    if not found.merged.unrelated:
        return found
    if restate:
        return start_over(known, bars, reading.written_at)
    raise SourceError(
        "mismatch",
        "Most of the source's returns differ from the stored ones, as if it were another instrument. "
        f"Fix the source, or replace the whole history with `riskvol run {shlex.quote(own.index.name)} --restate`.",
    )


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


def _store_holds(
    transaction: Transaction, own: IndexPass, known: Known, new: Intake
) -> list[Finding]:
    """Store the holds, raise an alert for each new one, and return the new ones."""
    index = own.index
    decisions = dict(known.decisions)
    if new.replaced:
        holds.forget_all(transaction, index.id)
        decisions = {}
    if new.waiting is not None or known.waiting is not None:
        closes.save_waiting(transaction, index.id, new.waiting)
    findings = new.held + new.doubted
    fresh = holds.replace(transaction, index.id, decisions, findings, new.merged, own.started)
    for finding in fresh:
        in_use = finding in new.doubted
        # A first download brings its old faults with it, and those that are left out are no news.
        if in_use or len(known.history) or finding.action == BLOCKS:
            check = str(finding.kind)
            kind = "doubt" if in_use else "held"
            subject = check if in_use else ""
            message = f"{index.name}: {_with_advice(index.name, finding)}"
            details = {"close": finding.close, "check": check}
            alert = Alert(index.id, kind, subject, finding.day, message, details)
            announce(transaction, index.name, alert, own.started)
    return fresh


def _with_advice(name: str, finding: Finding) -> str:
    accept = f"riskvol accept {shlex.quote(name)} {finding.day}"
    in_use = {
        FindingKind.POSSIBLE_SPLIT: f"Decide with `{accept}`, adding `--split` or `--ratio 3:2` if it is one.",
        FindingKind.GAP: f"Fill the source's gap, or confirm it with `{accept}`.",
        FindingKind.UNANCHORED: f"Have the source reach back further, or confirm it with `{accept}`.",
        FindingKind.PROVISIONAL: f"Track the index with its --calendar, or confirm it with `{accept}`.",
    }
    if finding.kind in in_use:
        return f"{finding.message} {in_use[finding.kind]}"
    effect = "It and all later closes are" if finding.action == BLOCKS else "It is"
    return f"{finding.message} {effect} held back: decide with `{accept}` or `riskvol reject`."


def _report(
    own: IndexPass,
    known: Known,
    new: Intake,
    fresh: list[Finding],
    through: dt.date | None,
    restate: bool,
) -> None:
    index = own.index
    result = own.result
    history = new.merged.history
    own.history = history
    result.last_close = history.last_day
    was_stored = np.isin(history.days.view(np.int64), known.history.days.view(np.int64))
    result.new_closes = int((~was_stored).sum())
    window_start = history.days[-known.window :][0].item() if len(history) else dt.date.min
    relevant = [each for each in new.held if each.day >= window_start or each.action == BLOCKS]
    own.doubts = [_with_advice(index.name, each) for each in sorted(relevant + new.doubted)]
    own.marks = [mark_of(each.day, each.kind) for each in new.doubted]
    own.provisional = any(each.kind == FindingKind.PROVISIONAL for each in new.doubted)
    if new.waiting is not None:
        result.outcome = PassOutcome.HELD
        result.failure = "held"

    notes = [] if through else _unfinished_notes(own)
    if advice := calendar_advice(index.name, own.calendar, history.days):
        own.doubts.append(advice)
        notes.append(advice)
    for each in new.held + new.doubted:
        if each in fresh or each.day > (history.last_day or dt.date.min) or each.action == BLOCKS:
            notes.append(_with_advice(index.name, each))
    assert own.reading is not None
    if unreadable := [each.row for each in own.reading.dropped if each.unreadable]:
        notes.append(
            f"left out {len(unreadable)} unreadable row(s), the first being row {unreadable[0]}"
        )
    for note in notes[:_MOST_NOTES]:
        result.note(note)
    _note_changes(own, [change.kind for change in new.merged.changes], restate)


def mark_of(day: dt.date, kind: str, asset: str = "") -> Mark:
    close = f"{asset}'s close" if asset else "the close"
    return Mark(day, f"{MARK} {close} of {day} {SUMMARIES[kind]}")


def _unfinished_notes(own: IndexPass) -> list[str]:
    assert own.reading is not None
    days = own.reading.prices.index
    calendar = own.calendar
    last_day = pd.Timestamp(_last_finished(own.reading, calendar, own.started))
    if days[-1] <= last_day:
        return []
    note = f"left out the unfinished bar of {days[days > last_day][0]:%Y-%m-%d}"
    if not calendar.knows_close:
        note += " (with --calendar it would count from the exchange's close)"
    return [note]


def _note_changes(own: IndexPass, kinds: Sequence[str], restate: bool) -> None:
    index = own.index
    result = own.result
    result.restated_closes = sum(kind not in ("rescaled", "bar") for kind in kinds)
    changed = [f"{result.restated_closes} past close(s)"] if result.restated_closes else []
    if "bar" in kinds and any(index.build(each.spec).takes_ranges for each in index.active_models):
        changed.append(f"the high or low of {kinds.count('bar')} past day(s)")
    if changed and not restate:
        result.note(
            f"{' and '.join(changed)} changed; forecasts that are no longer live stay as they are "
            "until `riskvol run --restate`"
        )
