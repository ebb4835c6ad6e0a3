"""The flags that say how to read a SOURCE. A command receives them as one record."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, cast

from typer import Option

from riskvol.errors import UsageError
from riskvol.options.inputs import CheckSettings, SourceSettings

Command = Callable[..., None]
Flags = Mapping[str, tuple[str, str]]  # by name: what to call the value, and the help

_LAYOUT = {
    "date_order": ("dmy|mdy|ymd", "Of dates like 01/02/03."),
    "decimal": (".|,", "The decimal mark."),
    "sheet": ("NAME", "Of a workbook."),
    "date_column": ("NAME", "The dates' header or position."),
    "encoding": ("NAME", "Of text, such as cp1252."),
    "timezone": ("ZONE", "The exchange's, for timestamps in another."),
}
_CONTENT = {
    "input": ("prices|returns", "What the file holds. Prices by default."),
    "unit": ("percent|decimal", "Of returns."),
    "return_type": ("log|simple", "Of returns."),
}
_COLUMN = {"column": ("NAME", "The price's header, position or ticker.")}
_DECISIONS = {
    "accept": ("DATE", "Use this close although the price checks doubt it."),
    "adjust": ("DATE", "Undo a split or change of unit on this day."),
    "reject": ("DATE", "Leave this close out."),
}


@dataclass(frozen=True)
class SourceFlags:
    """Only the flags that were given."""

    layout: SourceSettings  # all but the column
    columns: list[str]
    decisions: CheckSettings

    def of_one_series(self) -> SourceSettings:
        if len(self.columns) > 1:
            raise UsageError("This command reads one series, so give --column once.")
        return {**self.layout, "column": self.columns[0]} if self.columns else self.layout


def table_flags(command: Command) -> Command:
    """For a file whose columns the command chooses itself."""
    return _with_flags(command, _LAYOUT, {})


def reading_flags(command: Command) -> Command:
    return _with_flags(command, _CONTENT | _LAYOUT, _COLUMN)


def checking_flags(command: Command) -> Command:
    """For commands without a database to remember what was decided about a close."""
    return _with_flags(command, _CONTENT | _LAYOUT, _COLUMN | _DECISIONS)


def _with_flags(command: Command, single: Flags, repeated: Flags) -> Command:
    """Show typer these flags in place of the command's `reading`."""

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        taken = {name: arguments.pop(name) for name in (*single, *repeated)}
        given = {name: value for name, value in taken.items() if value is not None}
        reading = SourceFlags(
            layout=cast(SourceSettings, {name: given[name] for name in single if name in given}),
            columns=cast(list[str], given.get("column", [])),
            decisions=cast(
                CheckSettings, {name: given[name] for name in _DECISIONS if name in given}
            ),
        )
        command(**arguments, reading=reading)

    signature = inspect.signature(command)
    parameters = [each for name, each in signature.parameters.items() if name != "reading"]
    parameters += [_parameter(name, list[str] | None, *texts) for name, texts in repeated.items()]
    parameters += [_parameter(name, str | None, *texts) for name, texts in single.items()]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return run


def _parameter(name: str, kind: object, metavar: str, text: str) -> inspect.Parameter:
    flag = f"--{name.replace('_', '-')}"
    option = Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the source")
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )
