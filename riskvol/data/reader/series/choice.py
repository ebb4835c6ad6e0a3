"""Which series a table holds, and which of them the user means."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from riskvol.common.arrays import Ints
from riskvol.data.reader import vocabulary
from riskvol.data.reader.layout.fields import Field, completions, is_ticker, unique_titles
from riskvol.data.reader.layout.table import Table
from riskvol.data.reader.series.unnamed_bars import unnamed_bar
from riskvol.data.reader.sheet import listed, offered
from riskvol.data.reader.vocabulary import Role, meaning
from riskvol.errors import DataError, Option

_FEWEST_CONSTANT_ROWS = 20  # a price may stand still for fewer
_LONGEST_CODE = 3  # characters
_COUNTED_ROWS = 30  # enough to see that a column numbers the rows
_RANKS_AS_RETURNS = {
    Role.RETURN: Role.ADJUSTED,
    Role.UNKNOWN: Role.UNKNOWN,
    Role.VALUE: Role.UNKNOWN,
}


@dataclass(frozen=True, eq=False)
class Choice:
    """One series: a column, and in a long table the rows of one ticker."""

    table: Table
    values: Field
    name: str  # what --column takes to choose it
    rows: Ints | None = None


def all_series(table: Table) -> list[Choice]:
    """The likeliest column of each series in the table."""
    tickers = table.tickers
    columns = _best_columns(table, value_fields(table))
    if len(tickers) < 2:
        return columns
    if len(columns) > 1:
        names = listed(each.name for each in columns)
        example = offered(f"{next(iter(tickers))}:{columns[0].name}")
        raise DataError(
            f"Several columns could be the price: {names}. Choose with ",
            Option("column", "TICKER:COLUMN"),
            f", such as {example}.",
        )
    return [
        replace(column, name=name, rows=rows)
        for column in columns
        for name, rows in tickers.items()
    ]


def named_series(table: Table, name: str) -> list[Choice]:
    """What `--column name` could mean: a header, a group, a ticker, TICKER:COLUMN or a position."""
    tickers = table.tickers
    by_ticker = {key.casefold(): rows for key, rows in tickers.items()}
    if (rows := tickers.get(name, by_ticker.get(name.strip().casefold()))) is not None:
        return [
            replace(each, rows=rows, name=name)
            for each in _best_columns(table, value_fields(table))
        ]
    # A ticker and a header may each hold a colon too.
    splits = [(name[:n], name[n + 1 :]) for n in reversed(range(len(name))) if name[n] == ":"]
    ticker, column = next((each for each in splits if each[0].casefold() in by_ticker), ("", name))
    rows = by_ticker.get(ticker.casefold())
    found = _named_columns(table, column)
    if rows is None and len(tickers) > 1:
        return [
            replace(each, name=f"{key}:{name}", rows=rows)
            for each in found
            for key, rows in tickers.items()
        ]
    return [replace(each, rows=rows) for each in found]


def completed_names(table: Table, prefix: str) -> list[str]:
    """A name for each series or column that begins so."""
    found = completions(prefix, table.tickers)
    numeric = table.of_kind("number")
    for column, title in zip(numeric, unique_titles(numeric), strict=True):
        # A group comes first, so that the columns of one ticker count once.
        found += completions(prefix, [*column.groups, column.title, column.label])[:1] or [
            title for _ in completions(prefix, column.aliases)[:1]
        ]
    return list(dict.fromkeys(found))


def known_names(table: Table) -> list[str]:
    return list(table.tickers) if len(table.tickers) > 1 else column_names(table)


def column_names(table: Table) -> list[str]:
    numeric = table.of_kind("number")
    return [each.code or title for each, title in zip(numeric, unique_titles(numeric), strict=True)]


def _named_columns(table: Table, name: str) -> list[Choice]:
    numeric = table.of_kind("number")
    exact = [each for each in numeric if each.title == name] or [
        each for each in numeric if each.answers_to(name)
    ]
    if len(exact) == 1:
        return [Choice(table, exact[0], name)]
    if len({each.label for each in exact}) == 1:
        unique = len({each.title for each in exact}) == len(exact)
        return [
            Choice(table, each, each.title if unique else str(each.position + 1)) for each in exact
        ]
    words = " ".join(vocabulary.tokens(name))
    group = exact or [each for each in numeric if words and meaning(each.label).rest == words]
    if group:
        return _best_columns(table, group)
    if placed := [each for each in numeric if str(each.position + 1) == name]:
        return [Choice(table, placed[0], name)]
    aliased = [each for each in numeric if each.has_alias(name)]
    return [Choice(table, each, name if len(aliased) == 1 else each.title) for each in aliased]


def value_fields(table: Table) -> list[Field]:
    keys = table.ticker_fields
    fields = [
        each for each in table.of_kind("number") if each not in keys and not _counts_rows(each)
    ]
    return [each for each in fields if not _is_constant_code(each)] or fields


def _is_constant_code(column: Field) -> bool:
    """Such as the number of decimals, in every row of a statistics office's export."""
    return (
        meaning(column.label).role == Role.UNKNOWN
        and len(column.cells) >= _FEWEST_CONSTANT_ROWS
        and column.distinct == 1
        and len(str(column.cells[0])) <= _LONGEST_CODE
    )


def _counts_rows(column: Field) -> bool:
    try:
        steps = np.diff([float(cell) for cell in column.cells[:_COUNTED_ROWS] if cell != ""])
    except ValueError:
        return False
    unnamed = meaning(column.label).role <= Role.UNKNOWN
    return unnamed and column.position == 0 and len(steps) > 1 and bool((np.abs(steps) == 1).all())


def _rank(table: Table, column: Field) -> int:
    role = meaning(column.label).role
    if table.options.input == "returns":
        return _RANKS_AS_RETURNS.get(role, Role.OTHER)
    return role if role >= Role.UNKNOWN else Role.OTHER


def _best_columns(table: Table, fields: list[Field]) -> list[Choice]:
    if not any(each.label for each in fields):
        bar = unnamed_bar(table, fields)
        closes = [bar.close] if bar else fields
        return [Choice(table, each, str(each.position + 1)) for each in closes]
    if _are_tickers(fields):
        return [Choice(table, each, each.title) for each in fields]
    # "Close" beside unknown columns is the price. "Close Brothers" beside them is one of several.
    plain = [
        each for each in fields if _rank(table, each) > Role.VALUE and not meaning(each.label).rest
    ]
    if any(_rank(table, each) > Role.VALUE and meaning(each.label).rest for each in fields):
        # Beside "Fund NAV", the "Index" of "Index Close" is a name.
        plain = [each for each in plain if "index" not in vocabulary.tokens(each.label)]
    several_blocks = len({_block(table, each) for each in fields}) > 1
    series: dict[tuple[tuple[str, ...], str, int], list[Field]] = defaultdict(list)
    for each in fields if several_blocks or not plain else plain:
        series[each.groups, meaning(each.label).rest, _block(table, each)].append(each)
    found = []
    for (_, rest, _), members in series.items():
        top = max(_rank(table, each) for each in members)
        best = [each for each in members if _rank(table, each) == top]
        if top > Role.OTHER or (rest and len(members) == 1 and len(series) > 1):
            found += [Choice(table, each, _series_name(each, len(best) == 1)) for each in best]
    if len(fields) == 1 and not found and meaning(fields[0].label).rest:
        return [Choice(table, fields[0], fields[0].title)]
    names = [each.name for each in found]
    return [
        each if names.count(each.name) == 1 else replace(each, name=str(each.values.position + 1))
        for each in found
    ]


def _block(table: Table, column: Field) -> int:
    """The position of the column's dates."""
    dated = table.date_field(column)
    return 0 if dated is None else dated.position


def _are_tickers(fields: list[Field]) -> bool:
    """LOW, NAV and SON are companies as well as words."""
    roles = [meaning(each.label).role for each in fields]
    return (
        all(is_ticker(each.label) and not each.groups for each in fields)
        and Role.UNKNOWN in roles
        and max(roles) < Role.CLOSE
        and sum(role < Role.UNKNOWN for role in roles) <= roles.count(Role.UNKNOWN)
        and not {"LAST", "PRICE", "PRC", "VALUE", "RET"} & {each.label for each in fields}
    )


def _series_name(column: Field, alone: bool) -> str:
    if column.code:
        return column.code
    if alone and column.groups and not meaning(column.label).rest:
        return column.groups[-1]
    return column.title
