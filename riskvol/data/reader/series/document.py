"""A whole file: its tables, and the series that the options pick from them."""

from dataclasses import dataclass

from riskvol.data.reader import vocabulary
from riskvol.data.reader.layout.table import NoTableError, Table, find_table
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.series.choice import (
    Choice,
    all_series,
    column_names,
    completed_names,
    known_names,
    named_series,
)
from riskvol.data.reader.series.quantities import ADVICE_FOR_RETURNS
from riskvol.data.reader.sheet import Sheet, choose_with, give_one_of, quoted
from riskvol.data.reader.vocabulary import Role, meaning
from riskvol.errors import DataError, Option

# Beside a sheet with several times as many, so few dates are those of a contents page or of notes.
_MOST_DATES_IN_NOTES = 30
_TIMES_AS_MANY = 4
_MOST_COMPLETIONS = 50  # more than a message lists


@dataclass(frozen=True)
class Document:
    tables: list[Table]
    options: ReadOptions

    @classmethod
    def of(cls, sheets: list[Sheet], options: ReadOptions) -> "Document":
        if options.sheet is not None:
            names = [each.name for each in sheets]
            sheets = [each for each in sheets if each.name.casefold() == options.sheet.casefold()]
            if not sheets:
                raise DataError(
                    f"No sheet is called {quoted(options.sheet)}. ", give_one_of("sheet", names)
                )
        tables = []
        problem = NoTableError("It holds no data.")
        longest = max((len(each.rows) for each in sheets), default=0)
        for sheet in sheets:
            try:
                tables.append(find_table(sheet, options))
            except NoTableError as error:
                problem = error
            except DataError:
                if not _is_minor(len(sheet.rows), longest):
                    raise
        if not tables:
            raise problem
        dated = [each for each in tables if each.of_kind("date")]
        return cls(_without_notes(dated) or tables, options)

    def every_series(self) -> list[Choice]:
        found = [choice for table in self.tables for choice in all_series(table)]
        if not found:
            numeric = [each for table in self.tables for each in table.of_kind("number")]
            if self.options.input == "prices" and any(
                meaning(each.label).role == Role.RETURN for each in numeric
            ):
                raise DataError("It holds returns, not prices. ", ADVICE_FOR_RETURNS)
            names = (name for table in self.tables for name in column_names(table))
            raise DataError(
                f"No column looks like the {self.options.input}. ", choose_with("column", names)
            )
        return [self._checked(each) for each in found]

    def one_series(self, name: str | None) -> Choice:
        found = self.every_series() if name is None else self._named(name)
        if not found:
            known = (each for table in self.tables for each in known_names(table))
            raise DataError(
                f"No column or ticker is called {quoted(str(name))}. ", give_one_of("column", known)
            )
        only_table([each.table for each in found])
        if len(found) > 1:
            names = (each.name for each in found)
            raise DataError("It holds several series. ", choose_with("column", names))
        return self._checked(found[0])

    def _named(self, name: str) -> list[Choice]:
        """A whole name comes before a sheet's name, and that before the start of a name."""
        if found := [each for table in self.tables for each in named_series(table, name)]:
            return found
        sheets = [table for table in self.tables if table.sheet.name == name]
        if found := [each for table in sheets for each in all_series(table)]:
            return found
        return [
            each
            for table in self.tables
            for whole in completed_names(table, name)[:_MOST_COMPLETIONS]
            for each in named_series(table, whole)
        ]

    def _checked(self, choice: Choice) -> Choice:
        """Without dates the order is a guess, which only a bare list of returns may leave to us."""
        table = choice.table
        if table.of_kind("date"):
            return choice
        suspects = table.of_kind("text") or [
            each
            for each in table.fields
            if set(vocabulary.tokens(each.label)) & {"date", "datum", "fecha"}
        ]
        if suspects:
            example = next((cell for cell in suspects[0].cells if cell != ""), "")
            raise DataError(
                f"No column of dates was found: {quoted(example)} is not a form of date that riskvol knows. "
                "Write dates like 2024-01-31."
            )
        if self.options.input == "prices":
            raise DataError(
                "No column of dates was found. Name it with ",
                Option("date_column"),
                "; for returns, add ",
                Option("input", "returns"),
                ".",
            )
        return choice


def only_table(tables: list[Table]) -> Table:
    if len(set(tables)) > 1:
        names = (each.sheet.name for each in tables)
        raise DataError("Several sheets hold a table. ", choose_with("sheet", names))
    return tables[0]


def _is_minor(size: int, largest: int) -> bool:
    return size <= _MOST_DATES_IN_NOTES and _TIMES_AS_MANY * size <= largest


def _without_notes(dated: list[Table]) -> list[Table]:
    if len(dated) < 2:
        return dated
    counts = [max(each.distinct for each in table.of_kind("date")) for table in dated]
    return [
        table
        for table, count in zip(dated, counts, strict=True)
        if not _is_minor(count, max(counts))
    ]
