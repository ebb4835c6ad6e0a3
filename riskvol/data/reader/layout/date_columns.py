"""Which columns hold the dates, also where they look like any other numbers."""

import re
from dataclasses import replace

import numpy as np

from riskvol.common.arrays import Ints
from riskvol.data.reader import vocabulary
from riskvol.data.reader.cells.days import as_numbers, numeric_dates, reversals
from riskvol.data.reader.layout.fields import Field, Kind, find_field
from riskvol.data.reader.layout.headers import as_label
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.sheet import Column
from riskvol.errors import DataError

_TESTED_ROWS = 2000
_MOST_INVALID = 0.2  # share of cells, which leaves room for footers in a short file
_FEWEST_STEPS = 5  # fewer could be in order by chance
_MOST_REVERSALS = 0.02  # share of steps; a long table starts again with each ticker
_LONGEST_STEP = 31  # days, for monthly data
_COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\.0)?")
_LONG_NUMBER = re.compile(r"-?\d{8,19}(\.\d+)?|\d\.\d+e\+1\d")  # may be a Unix time
_TIME_WORDS = vocabulary.DATE_WORDS | {"unix", "epoch", "ts", "mts", "unixtime", "opentime"}
_QUALIFIERS = {"trade", "open", "close", "start", "end", "utc", "ms", "us", "ns"}


def with_date_field(fields: list[Field], options: ReadOptions) -> list[Field]:
    if options.date_column is not None:
        chosen = find_field(fields, options.date_column, "date_column")
    elif dated := [each for each in fields if each.kind == "date"]:
        if (main := _main_date_field(dated)) is None:
            return fields
        chosen = main
    else:
        return _joined_calendar_parts(fields) or _with_numeric_dates(fields)
    others: dict[Field, Kind] = {each: "empty" for each in fields if each.kind == "date"}
    return _with_kinds(fields, {**others, chosen: "date"})


def starts_with_numeric_date(cells: Column) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d[01]\d([0-3]\d)?(\.0)?", str(cells[0]).strip()))


def _with_kinds(fields: list[Field], kinds: dict[Field, Kind]) -> list[Field]:
    return [replace(each, kind=kinds[each]) if each in kinds else each for each in fields]


def _main_date_field(dated: list[Field]) -> Field | None:
    """The one called just "Date" among several. None where each block has its own."""
    named = [each for each in dated if vocabulary.names(each.label, vocabulary.DATE_WORDS)]
    exact = [each for each in named if each.label == "target_date"]  # in our own exports
    exact = exact or [each for each in named if len(vocabulary.tokens(each.label)) == 1]
    # pandas numbers repeated headers: Date, Date.1
    repeated = len(named) > 1 and len({each.label.partition(".")[0] for each in named}) == 1
    return exact[0] if len(dated) > 1 and len(exact) == 1 and not repeated else None


def _joined_calendar_parts(fields: list[Field]) -> list[Field] | None:
    """Year, month and perhaps day, each in a column of its own."""
    years, months, days = (
        [each for each in fields if vocabulary.normalize(each.label) in words]
        for words in vocabulary.CALENDAR_PARTS
    )
    if not (years and months):
        return None
    parts = [years[0], months[0], *days[:1]]
    rows = zip(*(each.cells for each in parts), strict=True)
    joined = replace(
        years[0],
        label=", ".join(each.label for each in parts),
        cells=["-".join(map(as_label, row)) for row in rows],
        kind="date",
    )
    fields = _with_kinds(fields, dict.fromkeys(parts[1:], "empty"))
    return [joined if each is years[0] else each for each in fields]


def _with_numeric_dates(fields: list[Field]) -> list[Field]:
    numeric = [each for each in fields if each.kind == "number"]
    found = [
        each
        for each in numeric
        if _holds_dates(each, leading=each is numeric[0], alone=len(fields) == 1)
    ]
    # Beside a column that is called a date, a security's number is none, though it repeats in order.
    if any(map(_is_called_date, found)):
        found = [each for each in found if _is_called_date(each) or not _repeats(each)]
    kinds: dict[Field, Kind] = {
        each: "empty" if _ends_bar(found[0], each) else "date" for each in found
    }
    return _with_kinds(fields, kinds)


def _is_called_date(column: Field) -> bool:
    words = set(vocabulary.tokens(column.label))
    return bool(words & _TIME_WORDS) and words <= _TIME_WORDS | _QUALIFIERS


def _repeats(column: Field) -> bool:
    return 2 * column.distinct < len(column.cells)


def _holds_dates(column: Field, leading: bool, alone: bool) -> bool:
    named = _is_called_date(column)
    first_cell = str(column.cells[0]).strip()
    expected = leading or bool(_COMPACT_DATE.fullmatch(first_cell))
    if not named and (alone or not (expected or _LONG_NUMBER.fullmatch(first_cell))):
        return False
    try:
        found = numeric_dates(column.cells[:_TESTED_ROWS])
    except DataError:
        return named or expected  # dates in a doubtful order, which a flag can settle
    if found is None or np.isnat(found.days).mean() > _MOST_INVALID:
        return False
    if named:
        return True
    steps: Ints = np.abs(np.diff(found.days[~np.isnat(found.days)]).astype(np.int64))
    # Prices wander.
    if len(steps) < _FEWEST_STEPS or reversals(found.days) > _MOST_REVERSALS * len(steps):
        return False
    if np.median(steps) > _LONGEST_STEP:
        return False
    if found.from_unix_times:
        # Further right, a count of shares could pass for a time that hardly moves.
        return bool(steps.max() >= 1 if leading else np.median(steps) >= 1)
    # Row numbers never skip a weekend, nor jump at the end of a month.
    numbers = as_numbers(column.cells[:_TESTED_ROWS])
    return expected and bool(np.abs(np.diff(numbers[~np.isnan(numbers)])).max() > 1)


def _ends_bar(first: Field, other: Field) -> bool:
    """Whether `other` is the time at which each bar closes, as Binance gives it."""
    if not _LONG_NUMBER.fullmatch(str(first.cells[0]).strip()):
        return False
    starts, ends = (as_numbers(each.cells[:_TESTED_ROWS]) for each in (first, other))
    both = ~np.isnan(starts + ends)
    if both.sum() < 2 or _COMPACT_DATE.fullmatch(str(first.cells[0]).strip()):
        return False
    lengths = (ends - starts)[both]
    return bool(lengths.min() > 0 and np.median(lengths) <= np.abs(np.diff(starts[both])).max())
