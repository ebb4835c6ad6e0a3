"""A whole file: its tables, and the series that the options pick from them."""

from dataclasses import dataclass

from riskvol.data.reader import vocabulary
from riskvol.data.reader.choice import Choice, all_series, known_names, named_series
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.sheet import Sheet, listed, quoted
from riskvol.data.reader.table import NoTableError, Table, find_table
from riskvol.data.reader.vocabulary import Role, meaning
from riskvol.errors import DataError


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
                    f"No sheet is called {quoted(options.sheet)}. Give --sheet one of: {listed(names)}."
                )
        tables, problem = [], NoTableError("It holds no data.")
        for sheet in sheets:
            try:
                tables.append(find_table(sheet, options))
            except NoTableError as error:
                problem = error
        if not tables:
            raise problem
        return cls([each for each in tables if each.of_kind("date")] or tables, options)

    def every_series(self) -> list[Choice]:
        found = [choice for table in self.tables for choice in all_series(table)]
        if not found:
            numeric = [each for table in self.tables for each in table.of_kind("number")]
            if self.options.input == "prices" and any(
                meaning(each.label).role == Role.RETURN for each in numeric
            ):
                raise DataError(
                    "It holds returns, not prices. Add --input returns (in Python, use read_returns)."
                )
            raise DataError(
                f"No column looks like the {self.options.input}. "
                f"Choose with --column from: {listed(each.title for each in numeric)}."
            )
        return [self._checked(each) for each in found]

    def one_series(self) -> Choice:
        name = self.options.column
        if name is None:
            found = self.every_series()
        else:
            found = [choice for table in self.tables for choice in named_series(table, name)]
            found = found or [
                each
                for table in self.tables
                if table.sheet.name == name
                for each in all_series(table)
            ]
        if not found:
            known = listed(each for table in self.tables for each in known_names(table))
            raise DataError(
                f"No column or ticker is called {quoted(str(name))}. Give --column one of: {known}."
            )
        if len({id(each.table) for each in found}) > 1:
            sheets = listed(each.table.sheet.name for each in found)
            raise DataError(f"Several sheets hold a table. Choose with --sheet from: {sheets}.")
        if len(found) > 1:
            raise DataError(
                f"It holds several series. Choose with --column from: {listed(each.name for each in found)}."
            )
        return self._checked(found[0])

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
                "No column of dates was found. Name it with --date-column; for returns, add --input returns."
            )
        return choice
