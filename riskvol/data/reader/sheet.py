"""A grid of cells, and the limits on its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from riskvol.errors import Message, Option, SourceError

MAX_UNPACKED_BYTES = 400 * 2**20
MAX_ROWS = 2_000_000
MAX_CELLS = 30_000_000

_SAMPLE_SIZE = 120  # rows that are enough to judge a layout
_MOST_LISTED = 12  # names in a message
_LONGEST_QUOTE = 40  # characters of a cell in a message
_LONGEST_NAME = 500  # a name is offered whole, so that it can be pasted into a flag

Item = TypeVar("Item")
Cell = str | float  # a float only where the format stores numbers as numbers
Column = Sequence[Cell]


@dataclass(frozen=True)
class Sheet:
    rows: Sequence[Sequence[Cell]]
    name: str = ""
    facts: dict[str, str] = field(default_factory=dict)  # how it was decoded, for `inspect`
    plain_text: bool = False  # the whole file is this sheet's text, and is not packed
    from_lines: bool = False  # split from text, so a header may lack a field
    plain_csv: bool = False  # commas between unquoted fields, which implies decimal points
    aligned: bool = False  # split at spaces, so an empty cell shifts the rest of its row
    terminated: bool = True


def require_size(rows: int = 0, cells: int = 0, unpacked: int = 0) -> None:
    for found, limit, shown in (
        (rows, MAX_ROWS, f"{MAX_ROWS:,} rows"),
        (cells, MAX_CELLS, f"{MAX_CELLS:,} cells"),
        (unpacked, MAX_UNPACKED_BYTES, f"{MAX_UNPACKED_BYTES // 2**20} MB unpacked"),
    ):
        if found > limit:
            raise SourceError(
                "too_large", f"It is over the limit of {shown}. Keep only what you need."
            )


def sample(items: Sequence[Item], size: int = _SAMPLE_SIZE) -> Sequence[Item]:
    """The first items and an even spread of the rest."""
    if len(items) <= size:
        return items
    head = size // 3
    step = len(items) * 3 // (2 * size) + 1
    return [*items[:head], *items[head::step]]


def as_text(cell: Cell) -> str:
    """A workbook hands a ticker or a desk's number over as 7203.0."""
    if isinstance(cell, str):
        return cell.strip()
    return f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"


def quoted(cell: Cell, longest: int = _LONGEST_QUOTE) -> str:
    text = str(cell)
    return repr(text if len(text) <= longest else text[: longest - len("...")] + "...")


def offered(name: str) -> str:
    """Quoted without escapes, which would make it another name."""
    if not name.isprintable() or len(name) > _LONGEST_NAME:
        return quoted(name, _LONGEST_NAME)
    return f'"{name}"' if "'" in name else f"'{name}'"


def listed(names: Iterable[str], most: int = _MOST_LISTED) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(map(offered, distinct[:most])) + more


def choose_with(option: str, names: Iterable[str]) -> Message:
    return Message("Choose with ", Option(option), f" from: {listed(names)}.")


def give_one_of(option: str, names: Iterable[str]) -> Message:
    return Message("Give ", Option(option), f" one of: {listed(names)}.")
