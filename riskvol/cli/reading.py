"""Reads a command's sources, and tells the user what was found."""

import contextlib
import datetime as dt
import shlex
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Option

import riskvol
from riskvol.cli.options import AllSeries, Regressors
from riskvol.cli.output import remark
from riskvol.cli.records import READING
from riskvol.common.redaction import source_name
from riskvol.errors import (
    DataError,
    DataWarning,
    Message,
    RiskvolError,
    UsageError,
    unknown,
    with_flags,
)
from riskvol.options.inputs import Decisions, LayoutSettings, SourceSettings
from riskvol.options.records import OtherSeries, Span

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.data.prices import Inspection
    from riskvol.data.sources.opening import Reading

Sampler = Callable[["pd.Series"], "pd.Series"]  # from all returns to those that a command uses


Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME",
        help="The price's header, position or ticker.",
        rich_help_panel=READING,
    ),
]


@dataclass(frozen=True, kw_only=True)
class SourceFlags:
    """How to read a source. Without a database to remember them, decisions are flags too."""

    columns: Columns = None
    decisions: Decisions
    layout: LayoutSettings

    @property
    def are_given(self) -> bool:
        return bool(self.columns or self.decisions or self.layout)

    def of_one_series(self) -> SourceSettings:
        return {**self.layout, "column": one_column(self.columns)}


def one_column(columns: list[str] | None) -> str | None:
    if columns and len(columns) > 1:
        raise UsageError("This command reads one series, so give --column once.")
    return columns[0] if columns else None


@dataclass(frozen=True)
class OtherFiles:
    """The files of series that go beside the returns."""

    regressors: Regressors = None
    realized: Annotated[
        str | None,
        Option(metavar="FILE", help="Daily realized variance, to stand in for highs and lows."),
    ] = None

    @cached_property
    def _regressors(self) -> "pd.DataFrame | None":
        return load_regressors(self.regressors)

    def beside(self, found: "Inspection") -> OtherSeries:
        if self.realized is None:
            return {"regressors": self._regressors, "ranges": found.ranges()}
        variances = load_variances(self.realized, "--realized")
        return {"regressors": self._regressors, "ranges": variances[variances > 0] ** 0.5}


def load(source: str, reading: SourceFlags, used: Sampler | None = None) -> "Inspection":
    return _narrowed(riskvol.inspect(source, **reading.of_one_series(), **reading.decisions), used)


@dataclass(frozen=True, kw_only=True)
class SeriesFlags:
    """For a command that takes one series of a source, or several."""

    all_series: AllSeries = False
    other: OtherFiles
    reading: SourceFlags

    def load(
        self, sources: list[str], used: Sampler, proxy: str | None = None
    ) -> dict[str, "Inspection"]:
        """By name: each source's one series, or those that --all or several --column choose."""
        from riskvol.data.sources.catalog import files_of, series_name

        columns = self.reading.columns
        if self.all_series and columns:
            raise UsageError("--all takes every series, so it cannot go with --column.")
        is_wide = self.all_series or len(columns or ()) > 1
        files = [file for source in sources for file in files_of(source)]
        if len(files) == 1 and not is_wide:
            return {source_name(files[0]): load(files[0], self.reading, used)}
        readings = {}
        for position, file in enumerate(files, 1):
            prefix = series_name(file, position) if len(files) > 1 else ""
            for own, reading in self._readings(file, is_wide):
                if (name := f"{prefix} {own}".strip()) in readings:
                    raise UsageError(f"Two series are called {name!r}. Keep one, or rename it.")
                readings[name] = reading
        checked = checked_together(readings, self.reading.decisions)
        series = {name: _narrowed(found, used) for name, found in checked.items()}
        if len(series) > 1 and (self.other.realized or proxy):
            raise UsageError("A realized variance belongs to one series. Choose it with --column.")
        return series

    def _readings(self, source: str, is_wide: bool) -> Iterator[tuple[str, "Reading"]]:
        from riskvol.data.reader.options import ReadOptions
        from riskvol.data.sources.opening import open_source, read_source

        if not is_wide:
            yield "", read_source(source, ReadOptions.of(self.reading.of_one_series()))
            return
        opened = open_source(source, ReadOptions.of(self.reading.layout))
        choices = opened.choices(self.reading.columns)
        several_sheets = len({each.table.sheet.name for each in choices}) > 1
        for choice in choices:
            name = f"{choice.table.sheet.name} {choice.name}" if several_sheets else choice.name
            yield name, replace(opened.read(choice), source=f"{opened.name}, {name}")


@dataclass(frozen=True, kw_only=True)
class SampleFlags:
    """For a command that takes one stretch of one series."""

    window: Annotated[int | None, Option(help="Use only this many of the latest returns.")] = None
    span: Span
    reading: SourceFlags

    def load(self, source: str) -> tuple["Inspection", "pd.Series"]:
        """The source, and the returns that --start, --end and --window choose from it."""
        from riskvol.forecasting.targets import sample_between

        start, end = self.span.get("start"), self.span.get("end")
        used = partial(sample_between, start=start, end=end, window=self.window)
        found = load(source, self.reading, used)
        return found, used(found.returns())


def checked_together(
    readings: dict[str, "Reading"], decisions: Decisions
) -> dict[str, "Inspection"]:
    """A decision applies to the series that it names, or else to those with a finding on its day."""
    from riskvol.data.calendars.days import as_date
    from riskvol.data.prices import check_reading

    checked = {name: check_reading(reading) for name, reading in readings.items()}
    decided: dict[str, dict[str, Any]] = {}
    for flag, texts in cast(dict[str, list[str]], decisions).items():
        for text in texts:
            named, _, date = text.rpartition("=")
            day = as_date(date, f"--{flag}")
            if named and named not in checked:
                raise unknown("series", named, checked)
            for name in [named] if named else _doubted_on(day, checked, flag):
                decided.setdefault(name, {}).setdefault(flag, []).append(day)
    return checked | {name: check_reading(readings[name], **own) for name, own in decided.items()}


def _doubted_on(day: dt.date, checked: dict[str, "Inspection"], flag: str) -> list[str]:
    names = [
        name for name, found in checked.items() if day in (each.day for each in found.findings)
    ]
    if not names:
        example = shlex.quote(f"{next(iter(checked))}={day}")
        raise UsageError(
            f"--{flag} {day}: the price checks doubt no close on that day. "
            f"Name the series, as in --{flag} {example}."
        )
    return names


def _narrowed(found: "Inspection", used: Sampler | None) -> "Inspection":
    """Findings outside the `used` returns are not announced, and stop nothing."""
    from riskvol.data.returns import log_returns

    if used and found.findings:
        found = found.within(*closes_used(found.values.index, log_returns(found.values), used))
    announce(found)
    return found


def closes_used(
    days: "pd.Index", returns: "pd.Series", used: Sampler
) -> tuple["pd.Timestamp", "pd.Timestamp"]:
    """The first and last of the `days` of closes behind the `used` returns."""
    try:
        sample = used(returns)
    except RiskvolError:  # the command reports it, after the findings that may explain it
        sample = returns
    if sample.empty:
        return days.min(), days.max()
    return days[days.get_loc(sample.index[0]) - 1], sample.index[-1]


def mark_outdated(rows: "pd.DataFrame", *sources: "Inspection") -> "pd.DataFrame":
    """The next period's forecasts, degraded if a source's latest close was left out or a bar is in doubt."""
    from riskvol.data.bars import doubts_after
    from riskvol.forecasting.doubts import with_doubts

    for found in sources:
        known = found.values.loc[: rows["as_of"].max()].index
        rows = with_doubts(rows, doubts_after(found.bars(), known))
    return rows


@contextlib.contextmanager
def warnings_as_remarks() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield
    for each in caught:
        if each.category is DataWarning:
            remark(Message("Warning: ", each.message))


def source_facts(source: str, found: "Inspection") -> dict[str, str]:
    """For a report's section on its data. It may be handed on, so it gives no full path."""
    from riskvol.report.render import cells

    days = found.values.index
    name = source_name(source)
    left_out = (
        with_flags(line).removeprefix(f"{found.reading.source}: ") for line in found.warnings()
    )
    return {
        "source": f"{name}, column {found.reading.facts['column']}",
        "highs and lows": found.reading.facts.get("highs and lows", "none"),
        "data": f"{len(days)} rows, {cells.day(days[0])} to {cells.day(days[-1])}",
        "price checks": " ".join(left_out) or "nothing was left out",
    }


def announce(found: "Inspection", flagged: bool = True) -> None:
    for line in found.warnings():
        remark("Warning: " + line)
    if "returns" in found.reading.facts:
        remark("Returns read as " + found.reading.facts["returns"] + ".")
    if "adjusted" in found.reading.facts:
        remark(f"{found.reading.source}: adjusted {found.reading.facts['adjusted']}.")
    used = [each for each in found.findings if each.action == "used" and each.kind != "split"]
    counts = Counter(each.kind for each in used)
    latest = {each.kind: each.day for each in used}
    if used and flagged:
        kinds = ", ".join(
            f"{kind.replace('_', ' ')} ×{count} (last {latest[kind]})"
            for kind, count in counts.items()
        )
        remark(f"Flagged and used: {kinds}. `riskvol inspect` has the details.")


def load_regressors(source: str | None) -> "pd.DataFrame | None":
    return None if source is None else riskvol.read_regressors(source)


def load_variances(source: str, what: str) -> "pd.Series":
    from riskvol.data.reader.options import ReadOptions
    from riskvol.data.sources.opening import read_source

    try:
        return read_source(source, ReadOptions()).values
    except DataError as error:
        raise DataError(f"{what} needs one column of dates and one of variances. ", error) from None
