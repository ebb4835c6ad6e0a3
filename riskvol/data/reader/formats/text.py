"""Delimited text: which encoding, and which separator."""

import codecs
import csv
import re
from collections.abc import Sequence
from dataclasses import replace

from riskvol.data.reader import vocabulary
from riskvol.data.reader.arrow import split_plain, widths_of
from riskvol.data.reader.cells.numbers import looks_like_number
from riskvol.data.reader.cells.written_dates import looks_like_date
from riskvol.data.reader.sheet import MAX_CELLS, MAX_ROWS, Sheet, require_size, sample
from riskvol.errors import DataError, Option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1254",
    "cp932",
    "gb18030",
    "cp950",
    "cp949",
    "mac_roman",
    "cp850",
)
_HEAD_BYTES = 4096  # enough to hold the headers
_UTF16_ZEROS = 0.25  # share of the bytes; digits in UTF-16 have a zero in every other one
_LONG_TEXT = 30_000  # characters, from which splitting all lines to sample them is slow
# How much is looked at to find the separator.
_FIRST_LINES = 20
_SPREAD_LINES = 50
_JUDGED_CHARACTERS = 20_000
_JUDGED_FIELDS = 12
_CONVINCING_SHARE = 1 / 3  # of lines with a date and a number; titles and notes may be the rest
_WIDE_GAP = "two or more spaces"
_GAP = "spaces"
_NONE = "none"
_SEPARATORS = {
    "tab": "\t",
    "semicolon": ";",
    "bar": "|",
    _NONE: "\0",
    "comma": ",",
    _WIDE_GAP: "",
    _GAP: " ",
}
DELIMITERS = {name: _SEPARATORS[name] for name in ("tab", "semicolon", "bar", "comma")}


def decoded(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and its encoding."""
    encoding = encoding or _find_encoding(content)
    try:
        return content.decode(encoding), encoding
    except UnicodeError:
        raise DataError(
            f"It is not valid {encoding} text. Name its encoding with ", Option("encoding"), "."
        ) from None


def text_sheet(text: str) -> Sheet:
    if re.match(r"\s*[{[]", text) and text.rstrip()[-1:] in ("}", "]"):
        raise DataError("It is JSON, not a table. Ask the source for CSV.")
    if "\0" in text:
        raise DataError("It is not text, a workbook or Parquet, or it is damaged. Save it as CSV.")
    sheet = split_text(text.replace("\ufeff", "").rstrip("\x1a"))
    return replace(sheet, plain_text=True, terminated=text.endswith(("\n", "\r")))


def _find_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_HEAD_BYTES]
    for offset, encoding in (1, "utf-16-le"), (0, "utf-16-be"):
        if head[offset::2].count(0) > _UTF16_ZEROS * len(head):
            return encoding
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8"
    # Digits are the same in every code page, so the right one is the one that yields known words.
    scores = {
        encoding: vocabulary.count_known(head.decode(encoding, "ignore"))
        for encoding in _CODE_PAGES
        if _decodes(content, encoding)
    }
    leaders = [encoding for encoding, score in scores.items() if score == max(scores.values())]
    if len(leaders) > 1 and re.search(rb"[\x80-\xff]{3}", head):
        import charset_normalizer  # slow to load, and few files need it

        if guess := charset_normalizer.from_bytes(
            head[: head.rfind(b"\n") + 1] or head, cp_isolation=leaders
        ).best():
            return guess.encoding
    return leaders[0]


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def split_text(text: str, unwrapped: bool = False) -> Sheet:
    text = _with_newlines(text)
    if len(text) > MAX_ROWS:  # or else no count can be too high, and counting takes time
        require_size(rows=text.count("\n"))
    sampled = [line[:_JUDGED_CHARACTERS] for line in _sample_lines(text)]
    if not unwrapped and all(re.fullmatch(r'("([^"]|"")*")?', line) for line in sampled):
        # Some exporters put each whole line in quotes.
        return split_text(
            "\n".join(line[1:-1].replace('""', '"') for line in _lines(text)), unwrapped=True
        )
    return split_at(text, _find_separator(sampled))


def split_at(text: str, name: str) -> Sheet:
    """At the separator of that name."""
    text = _with_newlines(text)
    if len(text) > MAX_CELLS:
        require_size(cells=text.count(_SEPARATORS[name] or "  "))
    delimited = name in DELIMITERS
    rows = (delimited and split_plain(text, _SEPARATORS[name])) or _split(_lines(text), name)
    require_size(cells=len(rows) * int(widths_of(rows).max(initial=0)))
    plain = name == "comma" and not re.search(r'"\d+\.\d{3}"', text[:_HEAD_BYTES])
    aligned = name in (_GAP, _WIDE_GAP)
    return Sheet(rows, facts={"separator": name}, from_lines=True, plain_csv=plain, aligned=aligned)


def _with_newlines(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _lines(text: str) -> list[str]:
    return text.removesuffix("\n").split("\n")


def _sample_lines(text: str) -> Sequence[str]:
    """The first lines and an even spread of the rest, without splitting a long text."""
    if len(text) < _LONG_TEXT:
        return sample(_lines(text))
    starts = [0]
    first = 0
    while len(starts) < _FIRST_LINES and (first := text.find("\n", first) + 1):
        starts.append(first)
    starts += [
        text.find("\n", at) + 1 for at in range(starts[-1], len(text), len(text) // _SPREAD_LINES)
    ]
    distinct = sorted(set(starts) - {len(text)})
    return [text[start : start + _JUDGED_CHARACTERS].partition("\n")[0] for start in distinct]


def _split(lines: list[str], name: str) -> list[Sequence[str]]:
    if name == _WIDE_GAP:
        return [re.split(r"\s{2,}", line.strip()) for line in lines]
    if name == _GAP:
        lines = [line.strip() for line in lines]
    # A stray quote would swallow the lines after it, so no field may span lines.
    closed = [
        line.replace('"', "") if '"' in line and line.count('"') % 2 else line for line in lines
    ]
    try:
        return list(
            map(tuple, csv.reader(closed, delimiter=_SEPARATORS[name], skipinitialspace=True))
        )
    except csv.Error:
        raise DataError("It is not a table of text, or it is damaged. Save it as CSV.") from None


def _may_be_date(cell: str) -> bool:
    return looks_like_date(cell) or bool(re.fullmatch(r"(19|20)\d\d[01]\d([0-3]\d)?", cell))


def _has_date(row: Sequence[str]) -> bool:
    # A Unix time or yymmdd counts only in front, as the digits after a decimal comma look the same.
    return any(map(_may_be_date, row)) or bool(
        re.fullmatch(r"-?\d{9,19}|\d\d[01]\d[0-3]\d", row[0])
    )


def _find_separator(lines: list[str]) -> str:
    """The first under which lines hold a date and a number, or else the one giving most numbers."""
    best = _NONE
    best_score = (0, 0)
    for name, character in _SEPARATORS.items():
        if name != _NONE and not any((character or "  ") in line for line in lines):
            continue
        rows = [row[:_JUDGED_FIELDS] for row in _split(lines, name)]
        numeric = [row for row in rows if any(map(looks_like_number, row))]
        dated = sum(len(row) > 1 and _has_date(row) for row in numeric)
        score = (dated if dated > len(numeric) / 2 else 0, len(numeric))
        if score > best_score:
            best = name
            best_score = score
        if score[0] > _CONVINCING_SHARE * len(lines):
            break
    return best
