"""A source's series after the price checks, with what those found."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.common.results import Result
from riskvol.data.bars import (
    ACCEPTED_DAYS,
    DOUBTS,
    rescaled,
    trimmed,
    unchecked_ranges,
    with_closes,
)
from riskvol.data.calendars.days import as_date, days_of
from riskvol.data.calendars.exchanges import get_calendar
from riskvol.data.checks.bars import DOUBTED_ROWS, CheckedBars
from riskvol.data.checks.findings import (
    BLOCKS,
    DROPPED,
    TRIMMED,
    USED,
    Finding,
    FindingKind,
    doubt_note,
    findings_of,
)
from riskvol.data.checks.prices import check_prices
from riskvol.data.checks.splits import gap_factor, rescaled_before
from riskvol.data.returns import describe_label, log_returns
from riskvol.data.sources.opening import Reading
from riskvol.errors import DataError, Message, Option, UsageError
from riskvol.options.inputs import DateLike

Dates: TypeAlias = "DateLike | Iterable[DateLike]"

_MOST_WARNINGS = 10
# These are about a close. Other findings are about the return that leads up to it.
_ABOUT_THE_CLOSE = (FindingKind.SPIKE, FindingKind.NON_TRADING_DAY)


@dataclass(frozen=True, repr=False)
class Inspection(Result):
    """How a source was read, and what the price checks found. `inspect` returns it.

    Attributes
    ----------
    reading : Reading
        The series before any check. Its `facts` say how the file was read, and `dropped` lists
        the rows that were left out.
    values : pandas.Series
        The closes that were not dropped or, for a file of returns, decimal log returns.
    findings : list of Finding
        By date, each with a `day`, `close`, `kind`, `action` and `message`. The action is "used",
        "trimmed" (used without a misprinted high or low), "dropped", or "blocks": the series
        cannot be used until that close is decided on.
    accepted : list of date
        The days whose prices were taken as they are.
    misprinted : list of date
        The days whose bars are trimmed.

    Examples
    --------
    >>> closes = riskvol.read_prices("prices.csv")
    >>> closes["2016-03-01"] *= 100
    >>> closes.to_csv("misprint.csv")
    >>> found = riskvol.inspect("misprint.csv")
    >>> found
    <Inspection of misprint.csv: 1,257 closes, 2014-01-02 to 2018-12-31, 1 finding>
    >>> finding = found.findings[0]
    >>> print(finding.day, finding.kind, finding.action)
    2016-03-01 unit_slip dropped
    """

    reading: Reading
    values: pd.Series
    findings: list[Finding]
    accepted: list[dt.date] = field(default_factory=list)
    misprinted: list[dt.date] = field(default_factory=list)

    def __repr__(self) -> str:
        labels = self.values.index
        parts = [_counted(len(labels), "return" if self.reading.of_returns else "close")]
        if isinstance(labels, pd.DatetimeIndex) and len(labels):
            parts.append(f"{describe_label(labels[0])} to {describe_label(labels[-1])}")
        if not self.reading.of_returns:
            parts.append(_counted(len(self.findings), "finding"))
        return f"<Inspection of {self.reading.source}: {', '.join(parts)}>"

    def usable(self) -> pd.Series:
        """`values`, or a DataError if a finding blocks them."""
        for finding in self.findings:
            if finding.action == BLOCKS:
                raise DataError(
                    f"{self.reading.source}: {finding.message} ", self._remedies(finding)
                )
        return self.values

    def _remedies(self, finding: Finding) -> Message:
        accept = Message(Option("accept", finding.day), " if the move is real")
        reject = Message(Option("reject", finding.day), " to leave it out")
        adjust = Message(Option("adjust", finding.day), " to rescale the earlier closes")
        if finding.day == self.values.index[-1].date():
            doubt = "No later close tells a crash from a misprint."
            return Message(doubt, " Add ", accept, ", ", reject, ", or ", adjust, ".")
        return Message("Add ", adjust, ", or ", accept, ".")

    def within(self, first: pd.Timestamp, last: pd.Timestamp) -> "Inspection":
        """With only the findings that bear on the returns from the close of `first` to that of `last`."""
        if not self.findings or self.values.empty:
            return self
        # What was dropped beyond either end of the closes would have been used too.
        since = first.date() if first > self.values.index[0] else dt.date.min
        through = last.date() if last < self.values.index[-1] else dt.date.max

        def bears(finding: Finding) -> bool:
            if finding.day > since:
                return finding.day <= through
            if finding.kind == FindingKind.STALE:
                # A run that began earlier matters if it lasts into the first return.
                first_used = self.values.index.searchsorted(first, "right")
                run = self.values.iloc[: first_used + 1].loc[pd.Timestamp(finding.day) :]
                return bool((run == finding.close).all())
            return finding.day == since and finding.kind in _ABOUT_THE_CLOSE

        return replace(self, findings=list(filter(bears, self.findings)))

    def dropped_at_end(self) -> list[Finding]:
        """Closes after the last one that passed. A forecast without them is out of date."""
        dropped = [each for each in self.findings if each.action == DROPPED]
        if not dropped or self.values.empty:
            return []
        return [each for each in dropped if each.day > self.values.index[-1].date()]

    def _doubts(self) -> dict[str, str]:
        """By day, why the forecasts that soon follow it are degraded."""
        doubted = (each for each in self.findings if each.kind == FindingKind.DOUBTFUL_BAR)
        notes = {str(each.day): doubt_note(each.day, each.kind) for each in doubted}
        if dropped := self.dropped_at_end():
            last_day = describe_label(self.values.index[-1])
            notes[last_day] = f"the latest close, of {dropped[-1].day}, was left out"
        return notes

    def returns(self) -> pd.Series:
        """Decimal log returns, or a DataError if a finding blocks them."""
        return self.usable() if self.reading.of_returns else log_returns(self.usable())

    def bars(self) -> pd.DataFrame:
        """The closes that passed, with any highs and lows rescaled as they were."""
        if self.reading.bars is None:
            bars = self.values.to_frame("close")
        else:
            bars = with_closes(self.reading.bars, self.values)
        if self.misprinted:
            bars = trimmed(bars, bars.index.get_indexer(pd.DatetimeIndex(self.misprinted)))
        if self.accepted:
            bars.attrs[ACCEPTED_DAYS] = list(map(str, self.accepted))
        if doubts := self._doubts():
            bars.attrs[DOUBTS] = doubts
        return bars

    def ranges(self) -> pd.Series | None:
        """The true range beside each return; None for a source without highs and lows."""
        return None if self.reading.bars is None else unchecked_ranges(self.bars())

    def warnings(self) -> list[str]:
        """What a user must hear of without asking."""
        lines = self.reading.doubts + [
            f"Row {each.row} was left out ({each.cause})."
            for each in self.reading.dropped
            if each.unreadable
        ]
        recent = self.values.index[-DOUBTED_ROWS:]
        for each in self.findings:
            if each.action == DROPPED:
                undo = Message(" (", Option("accept", each.day), " keeps it)")
                lines.append(
                    Message(each.message, " It was left out", undo if each.close > 0 else "", ".")
                )
            elif each.action == TRIMMED:
                undo = Message(" (", Option("accept", each.day), " keeps it)")
                lines.append(Message(each.message, " That price was left out", undo, "."))
            elif each.kind == FindingKind.DOUBTFUL_BAR and pd.Timestamp(each.day) in recent:
                undo = Message(" (", Option("accept", each.day), " confirms it)")
                lines.append(Message(each.message, " It was used", undo, "."))
            elif each.action == USED and each.kind == FindingKind.SPLIT:
                undo = Message(" (", Option("adjust", each.day), " undoes a split)")
                lines.append(Message(each.message, " It was used as a real move", undo, "."))
        if len(lines) > _MOST_WARNINGS:
            lines[_MOST_WARNINGS:] = [
                f"`riskvol inspect` lists {len(lines) - _MOST_WARNINGS} more."
            ]
        return [Message(f"{self.reading.source}: ", line) for line in lines]


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def check_reading(
    reading: Reading,
    accept: Dates = (),
    adjust: Dates = (),
    calendar: str | None = None,
    reject: Dates = (),
) -> Inspection:
    """Apply the user's decisions to the closes, and then check them."""
    if reading.of_returns:
        for name, days in ("accept", accept), ("adjust", adjust), ("reject", reject):
            if _listed(days):
                reading = reading.doubting(Option(name), " does nothing to a file of returns.")
        return Inspection(reading, reading.values, [])
    rejected = _listed_days(reject, "reject", reading.values)
    prices = _without(reading.values, rejected)
    for day in sorted(set(_listed_days(adjust, "adjust", prices))):
        reading, prices = _adjusted(reading, prices, day)
    accepted = _listed_days(accept, "accept", prices)
    market = get_calendar(calendar) if calendar else None
    findings = check_prices(prices, accepted, market, bars=reading.bars)
    # Dropping a crash on the last day would give a calm forecast just when it matters most.
    last_day = _last_positive_day(prices)
    for position, finding in enumerate(findings):
        if finding.kind == FindingKind.UNIT_SLIP and finding.day == last_day:
            findings[position] = finding._replace(action=BLOCKS)
    kept = _without(prices, [each.day for each in findings if each.action == DROPPED])
    findings += _bar_findings(reading, kept, accepted)
    findings.sort(key=lambda each: each.day)
    misprinted = [each.day for each in findings if each.action == TRIMMED]
    return Inspection(reading, kept, findings, accepted, misprinted)


def _bar_findings(reading: Reading, closes: pd.Series, accepted: list[dt.date]) -> list[Finding]:
    """The gravest for each of the closes that passed."""
    if reading.bars is None:
        return []
    bars = CheckedBars.of(with_closes(reading.bars, closes))
    faults = [*bars.misprints(), *bars.doubts(), *bars.oddities(_opens(reading, closes))]
    gravest = {each.row: each for each in reversed(faults)}
    return findings_of(days_of(closes.index), bars.closes, gravest.values(), accepted)


def _opens(reading: Reading, closes: pd.Series) -> Floats | None:
    """Beside `closes`, and adjusted as those are."""
    if reading.opens is None:
        return None
    rows = reading.values.index.searchsorted(closes.index)
    return rescaled(reading.opens[rows], reading.values.to_numpy()[rows], closes.to_numpy())


def _adjusted(reading: Reading, prices: pd.Series, day: dt.date) -> tuple[Reading, pd.Series]:
    """The prices without the jump into `day`, and a reading that tells of it."""
    option = Option("adjust", day)
    pair = prices[prices > 0][: pd.Timestamp(day)].iloc[-2:]
    if len(pair) < 2 or pair.index[-1].date() != day:
        idle = " does nothing: it needs a positive close then, and one before."
        return reading.doubting(option, idle), prices
    previous, close = pair.tolist()
    factor = gap_factor(close / previous, reading.move_since_open(day))
    if factor == 1:
        return reading.doubting(option, " does nothing: the close equals the one before."), prices
    told = [reading.facts.get("adjusted"), f"prices before {day} × {factor:.6g}"]
    facts = reading.facts | {"adjusted": ", ".join(filter(None, told))}
    return replace(reading, facts=facts), rescaled_before(prices, day, factor)


def _last_positive_day(prices: pd.Series) -> dt.date | None:
    days = prices.index[prices.to_numpy() > 0]
    return days[-1].date() if isinstance(days, pd.DatetimeIndex) and len(days) else None


def _without(prices: pd.Series, days: list[dt.date]) -> pd.Series:
    return prices.drop([pd.Timestamp(day) for day in days]) if days else prices


def _listed(given: Dates) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _listed_days(given: Dates, option: str, prices: pd.Series) -> list[dt.date]:
    days = [as_date(each, Option(option)) for each in _listed(given)]
    for day in days:
        if pd.Timestamp(day) not in prices.index:
            raise UsageError(Option(option, day), ": the source has no close on that day.")
    return days
