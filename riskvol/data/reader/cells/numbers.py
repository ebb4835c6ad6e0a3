"""Numbers as they are written: decimal commas, thousands marks, currency signs, missing marks."""

import itertools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.data.reader.arrow import plain_numbers, stored_numbers
from riskvol.data.reader.sheet import Cell, Column, quoted, sample
from riskvol.errors import DataError, Message, Option

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪฿\\]|[A-Z]{3}|zł|kr\.?|Kč|Ft|Fr\.|Rs\.?|руб\.?|[円元원p]|pts?)"
_WRITTEN = re.compile(
    rf"(?:{_CURRENCY} *(?=\())?(?P<open>\()?(?P<sign>[-+])? ?(?:{_CURRENCY} *)?(?P<inner_sign>-)?"
    r"(?P<digits>\d[\d., ']*?|[.,]\d+)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf" ?(?:{_CURRENCY}|(?P<percent>%)|(?P<size>[KMB]))?(?P<last_sign>-)?(?(open)\)(?: ?{_CURRENCY})?)"
)
_VALID = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '])(?:\d{{2,3}}(?P=gap))*\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ]00:00:00)?")
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_SAME_CHARACTERS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_MISSING = re.compile(
    r"|[-–—.?*x]+|n[./]?[ad]\.?|nan|nat|null|none|nil|nv|<na>|missing|#.*|-9{2,}(\.9*0*)?",
    re.IGNORECASE,
)
_MONEY_SIGN = re.compile(r"[$€£¥₹₩₽₺₪฿]")
# Where these stand before the digits, a comma marks thousands. R$ and € say nothing of it.
_POINT_CURRENCY = re.compile(r"(?<!R)[$£¥₹₩] *[-(]?\d")
_FEWEST_GROUPED = 30  # of so many decimals with their last zeros cut, some would have two places
_MOST_NEGATIVE = 0.1  # with a larger share, the sizes are those of a P&L and jump about
_THOUSANDFOLD_JUMP = math.log(100)  # what one false jump adds at least to the path of log prices
_LONGEST_NUMBER = 60  # characters; longer cells would only slow the pattern down
_OTHER_CELLS = 600  # looked at in each other column


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where there is none
    mark: str
    percent: bool = False  # whether cells carry the sign
    currency: bool = False


def is_missing(cell: Cell) -> bool:
    return math.isnan(cell) if isinstance(cell, float) else bool(_MISSING.fullmatch(cell.strip()))


def looks_like_number(cell: Cell) -> bool:
    if isinstance(cell, float):
        return not math.isnan(cell)
    if PLAIN_NUMBER.fullmatch(cell):
        return True
    if ISO_DATE.match(cell):  # this and the above only save time
        return False
    parts = _parts(cell)
    return parts is not None and bool(_marks_allowed(parts["digits"]))


def read_numbers(
    cells: Column,
    mark: str | None,
    others: Iterable[Column],
    plain_csv: bool,
    is_series: bool = True,
) -> Numbers:
    """The decimal mark, unless given, comes from this column, a series' continuity, or `others`."""
    if (stored := stored_numbers(cells)) is not None:
        return Numbers(stored, mark or ".")
    if mark != "," and (plain := _plain(cells, mark)) is not None:
        return Numbers(plain, ".")
    cells = list(cells)
    parts = [
        None if isinstance(cell, float) or is_missing(cell) else _parts(cell) for cell in cells
    ]
    percent = any(each["percent"] for each in parts if each)
    currency = any(_MONEY_SIGN.search(each.string) for each in parts if each)
    mark = mark or _evident_mark(parts) or _settled_mark(cells, parts, others, plain_csv, is_series)
    return Numbers(_values(cells, parts, mark), mark, percent, currency)


def evident_mark(cells: Column) -> str | None:
    """The decimal mark, if the way that these cells are written shows it."""
    return _evident_mark(_parts(cell) for cell in cells if isinstance(cell, str))


def _settled_mark(
    cells: Column,
    parts: list[re.Match[str] | None],
    others: Iterable[Column],
    plain_csv: bool,
    is_series: bool,
) -> str:
    """For a column in which three digits follow every mark."""
    readings = {each: _values(cells, parts, each) for each in _VALID}
    differ = np.abs(readings["."] - readings[","]) > 0
    if not differ.any():
        return "."
    example = str(cells[int(differ.argmax())])
    mark = _smoother(readings)
    # Amounts are no series, and one that is smoother with three decimals is so by chance.
    if mark and (is_series or mark not in example):
        return mark
    elsewhere = [
        [_parts(cell) for cell in sample(column, _OTHER_CELLS) if isinstance(cell, str)]
        for column in others
    ]
    if mark := _evident_mark(itertools.chain.from_iterable(elsewhere)):
        return mark
    if plain_csv and "." in example:
        return "."
    if mark := next(filter(None, map(_mark_of_whole_amounts, [parts, *elsewhere])), None):
        return mark
    as_point, as_comma = (readings[each][differ][0] for each in ".,")
    either = Message(Option("decimal", "."), " or ", Option("decimal", ","))
    raise DataError(
        f"The number {quoted(example)} could be {as_point:g} or {as_comma:g}, and nothing in "
        "the file says which. Name the decimal mark with " + either
    )


def _mark_of_whole_amounts(parts: list[re.Match[str] | None]) -> str | None:
    """The decimal mark, if the one that is written evidently groups thousands."""
    written = [each for each in parts if each]
    if any("," in each["digits"] and _POINT_CURRENCY.search(each.string) for each in written):
        return "."
    # Beside 12,078, a figure of three decimals would be 464,000 and not 464.
    digits = [each["digits"].strip() for each in written]
    if not any(re.fullmatch(r"[1-9]\d{0,2}", each) for each in digits):
        return None
    for grouping, mark in (",", "."), (".", ","):
        if sum(grouping in each for each in digits) >= _FEWEST_GROUPED:
            return mark
    return None


def _plain(cells: Column, mark: str | None) -> Floats | None:
    """The quick way, for a column that holds only numbers like 1234.5 and marks of missing ones."""
    if (found := plain_numbers(cells)) is None:
        return None
    values, others = found
    if not all(map(is_missing, others)) or np.isinf(values).any():
        return None
    if mark == ".":
        return values
    # Three digits after every point could be thousands.
    points = [cell for cell in map(str, sample(cells)) if "." in cell and cell not in others]
    evident = any(not re.search(r"\.\d{3}$", cell) for cell in points)
    whole = not points and "." not in "".join(map(str, cells))
    return values if evident or whole else None


def _parts(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SAME_CHARACTERS)
    # Spreadsheets protect text as '123 or ="123".
    return _WRITTEN.fullmatch(cell.strip(" \t='\"")) if len(cell) < _LONGEST_NUMBER else None


def _marks_allowed(digits: str) -> str:
    return "".join(mark for mark, valid in _VALID.items() if valid.fullmatch(digits))


def _evident_mark(parts: Iterable[re.Match[str] | None]) -> str | None:
    votes = Counter(_marks_allowed(each["digits"]) for each in parts if each)
    return None if votes["."] == votes[","] else max(_VALID, key=votes.__getitem__)


def _smoother(readings: dict[str, Floats]) -> str | None:
    """998 followed by 1.002 shows a thousands mark: the other reading jumps a thousandfold."""
    if (readings["."] < 0).mean() > _MOST_NEGATIVE:
        return None
    travel = {
        mark: np.abs(np.diff(np.log(values[values > 0]))).sum() for mark, values in readings.items()
    }
    if abs(travel["."] - travel[","]) <= _THOUSANDFOLD_JUMP:
        return None
    return min(travel, key=travel.__getitem__)


def _values(cells: Column, parts: list[re.Match[str] | None], mark: str) -> Floats:
    to_plain = str.maketrans({",": None, ".": None, " ": None, "'": None, mark: "."})
    values = np.full(len(cells), np.nan)
    for row, (cell, each) in enumerate(zip(cells, parts, strict=True)):
        if isinstance(cell, float):
            values[row] = cell
        elif each and not each["size"] and _VALID[mark].fullmatch(each["digits"]):
            negative = each["open"] or "-" in (each["sign"], each["inner_sign"], each["last_sign"])
            values[row] = float(
                f"{'-' if negative else ''}{each['digits'].translate(to_plain)}{each['exponent'] or ''}"
            )
    return np.where(np.isfinite(values), values, np.nan)
