"""The rows above the data: which names the columns, and which only describe them."""

import re
from dataclasses import replace

from riskvol.data.reader import vocabulary
from riskvol.data.reader.layout.fields import Header, Kind
from riskvol.data.reader.sheet import Cell, Sheet
from riskvol.data.reader.vocabulary import Role
from riskvol.errors import DataError

_MOST_NAMING_ROWS = 8
_SENTENCE_WORDS = 4  # no caption of a header row is as long
_PROSE_LINE_WORDS = 5  # in a line that a blank one sets apart, or that lacks fields
_UNIT = re.compile(
    r"(?:[-–—%$€£¥()\[\]/.,' ]|000s?|\b(?:in|usd|eur|gbp|jpy|chf|brl|cny|cad|aud|k|m|mm|mn|mio|bn|"
    r"thousands?|millions?|bps?|pct|percent|pts|points|shares|units?)\b)+",
    re.IGNORECASE,
)
_CODE = re.compile(r"[A-Z^][A-Z0-9._$/^=:-]+")

Row = list[str]


def as_label(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split()).lstrip("# ")


def read_headers(sheet: Sheet, start: int, kinds: list[Kind]) -> list[Header]:
    """One for each of the columns, whose data begins at the row `start`."""
    lines = {n: list(map(as_label, row)) for n, row in enumerate(sheet.rows[:start]) if any(row)}
    if not lines:
        return [Header()] * len(kinds)
    width = max((n + 1 for n, kind in enumerate(kinds) if kind != "empty"), default=0)
    last = max(lines)
    if len(lines[last]) < width and sheet.from_lines:
        lines[last] = _short_header(lines[last], kinds[:width])
    if sheet.aligned and len(lines[last]) > width:
        raise DataError(
            "The header has more words than the rows have columns. Save it with commas or tabs."
        )
    rows = {n: (row + [""] * len(kinds))[: len(kinds)] for n, row in lines.items()}
    if len(rows) == 1:
        return _arranged([rows[last]], kinds)

    kinds = _with_named_dates(kinds, list(rows.values()))
    numeric = _numeric(kinds)
    # Only above a single column of dates does a row have a caption of its own.
    captioned = kinds[0] != "number" and kinds.count("date") <= 1
    notes = [n for n, row in rows.items() if captioned and _describes(row, numeric)]
    unit_rows = _unit_rows(rows, kinds)
    notes = sorted({*notes, *unit_rows})
    naming = [n for n in rows if n not in notes]
    prose = [
        n
        for n in naming[:-1]
        if captioned
        and _is_prose(lines[n], width, set_apart=not rows.keys() >= set(range(n, naming[-1])))
    ]
    naming = [n for n in naming if n not in prose]

    # Where the notes are all that tells the columns apart, they stay in the names.
    from_all = _arranged(list(rows.values()), kinds)
    headers = from_all
    for chosen in naming, sorted(naming + notes):
        found = _arranged([rows[n] for n in chosen], kinds)
        if _count_names(found, numeric) >= _count_names(from_all, numeric):
            headers = found
            break

    described = [row for n, row in rows.items() if n not in prose]
    units = rows[unit_rows[0]] if unit_rows else [""] * len(kinds)
    return [
        replace(
            header,
            unit=units[n],
            aliases=(
                " ".join([*from_all[n].groups, from_all[n].label]),
                *(row[n] for row in described if row[n]),
            ),
        )
        for n, header in enumerate(headers)
    ]


def _numeric(kinds: list[Kind]) -> list[int]:
    return [n for n, kind in enumerate(kinds) if kind == "number"]


def _count_names(headers: list[Header], numeric: list[int]) -> int:
    return len({(headers[n].label, headers[n].groups) for n in numeric if headers[n].label})


def _with_named_dates(kinds: list[Kind], rows: list[Row]) -> list[Kind]:
    """Dates written as numbers are found later, but their header shows them already."""
    if "date" in kinds:
        return kinds
    for n in _numeric(kinds):
        if any(row[n].casefold() in vocabulary.DATE_WORDS | {"t"} for row in rows):
            return [*kinds[:n], "date", *kinds[n + 1 :]]
    return kinds


def _unit_rows(rows: dict[int, Row], kinds: list[Kind]) -> list[int]:
    """Known by their caption, by their cells, or by standing below the word for date."""
    numeric = _numeric(kinds)
    key = kinds.index("date") if "date" in kinds else 0
    found = []
    below_header = False
    for n, row in rows.items():
        caption = row[key]
        cells = [row[column] for column in numeric if row[column]]
        uncaptioned = not caption or _UNIT.fullmatch(caption) or "yy" in caption.casefold()
        like_units = all(map(_UNIT.fullmatch, cells)) or (below_header and not _has_roles(cells))
        if vocabulary.names(caption, {"unit", "units", "einheit"}) or (
            uncaptioned and cells and like_units
        ):
            found.append(n)
        below_header |= vocabulary.names(caption, vocabulary.DATE_WORDS)
    return found


def _has_roles(cells: list[str]) -> bool:
    """Whether any is a word such as Close."""
    meanings = (vocabulary.meaning(cell) for cell in cells if not _UNIT.fullmatch(cell))
    return any(each.role != Role.UNKNOWN and not each.rest for each in meanings)


def _describes(row: Row, numeric: list[int]) -> bool:
    """Such as the source or the last update of each series."""
    captioned = vocabulary.names(row[0], vocabulary.NOTE_WORDS)
    is_header = any(vocabulary.normalize(cell) in vocabulary.DATE_WORDS for cell in row)
    return captioned and not is_header and not _has_roles([row[n] for n in numeric])


def _is_prose(line: Row, width: int, set_apart: bool) -> bool:
    """A sentence above the table, which its commas have cut into cells."""
    caption = line[0].split()
    if len(caption) >= _SENTENCE_WORDS:
        return True
    if not caption or vocabulary.names(line[0], vocabulary.DATE_WORDS | vocabulary.TICKER_WORDS):
        return False
    wordy = len(" ".join(line).split()) >= _PROSE_LINE_WORDS
    return wordy and (set_apart or len(line) != width)


def _arranged(rows: list[Row], kinds: list[Kind]) -> list[Header]:
    """The row that reads most like a header gives the labels, and the others the groups."""
    rows = rows[-_MOST_NAMING_ROWS:]
    if not rows:
        return [Header()] * len(kinds)
    numeric = _numeric(kinds)
    main = max(reversed(rows), key=lambda row: _strength(row, numeric))
    others = [_spread(row, kinds) for row in rows if row is not main]
    # A row that says the same of every column, or nothing of some, is a title.
    others = [
        row for row in others if len({row[n] for n in numeric}) > 1 and all(row[n] for n in numeric)
    ]
    codes = next((row for row in others if _gives_codes(row, numeric)), [""] * len(kinds))
    others += [
        row
        for row in rows
        if row is not main and row[0].casefold() == "ticker" and row not in others
    ]
    if _gives_codes(main, numeric) and others and not any(codes):
        codes = main if vocabulary.names(main[0], vocabulary.CODE_WORDS) else codes
    return [
        Header(
            label=main[n] or (rows[-1][n] if kind != "number" else ""),
            groups=tuple(row[n] for row in others if row[n]),
            code=codes[n],
        )
        for n, kind in enumerate(kinds)
    ]


def _strength(row: Row, numeric: list[int]) -> tuple[bool, int, int]:
    meanings = [vocabulary.meaning(row[n]) for n in numeric if row[n]]
    names_most = 2 * len(meanings) > len(numeric)
    known = sum(each.role != Role.UNKNOWN and not each.rest for each in meanings)
    dates = sum(vocabulary.names(each, vocabulary.DATE_WORDS) for each in row)
    return names_most, known, dates


def _gives_codes(row: Row, numeric: list[int]) -> bool:
    cells = {row[n] for n in numeric}
    return len(cells) == len(numeric) and all(
        _CODE.fullmatch(cell) or vocabulary.names(row[0], vocabulary.CODE_WORDS) for cell in cells
    )


def _short_header(row: Row, kinds: list[Kind]) -> Row:
    if len(row) == 1 and len(kinds) > 2:
        return row  # a title
    if not vocabulary.names(row[0], vocabulary.DATE_WORDS):
        return ["", *row] if len(row) == len(kinds) - 1 else row  # R gives row names no header
    if kinds[len(row)] == "number" and len(row) > 1:
        raise DataError(
            f"The rows have {len(kinds)} fields but the header has {len(row)}: the numbers probably "
            "hold the separator, as in 1,234.5 or 1234,5. Save it with quotes or semicolons."
        )
    return row


def _spread(row: Row, kinds: list[Kind]) -> Row:
    """A merged cell names every column up to the next one. Above a lone date column it is a title."""
    several_blocks = kinds.count("date") > 1
    spread = []
    current = ""
    for cell, kind in zip(row, kinds, strict=True):
        if cell and (kind == "number" or several_blocks):
            current = cell
        spread.append(current)
    return spread
