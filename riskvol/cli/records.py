"""A command takes its flags in records, and typer is shown their fields one by one."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from operator import itemgetter
from typing import Annotated, Any, is_typeddict

import typer

from riskvol.errors import Option
from riskvol.options.inputs import BaselColumns, Decisions, LayoutSettings, PositionSettings
from riskvol.options.keywords import About, about, pick
from riskvol.options.records import Allocating

READING = "Reading the source"
HOLDINGS = "Holdings"
POSITIONS = "Reading the positions"
_PANELS = {
    **dict.fromkeys(about(LayoutSettings) | about(Decisions), READING),
    **dict.fromkeys([*about(Allocating), "assets"], HOLDINGS),
    **dict.fromkeys(about(PositionSettings), POSITIONS),
    **dict.fromkeys(about(BaselColumns), "Basel"),
}
_SHORT_FLAGS = {"models": ["-m"]}

Flags = dict[str, inspect.Parameter]
Collect = Callable[[Mapping[str, object]], object]  # from all the flags' values to one argument


def with_records(command: Callable[..., None]) -> Callable[..., None]:
    """A parameter may be a record of `riskvol.options`, or a dataclass of flags and records.

    A flag that the command declares itself takes the place of the record's option of that name.
    """
    flags: Flags = {}
    parameters = inspect.signature(command).parameters
    arguments = {name: _declare(each, flags) for name, each in parameters.items()}

    @functools.wraps(command)
    def run(**given: object) -> None:
        command(**{name: collect(given) for name, collect in arguments.items()})

    run.__signature__ = inspect.Signature(list(flags.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: each.annotation for name, each in flags.items()}
    return run


def _declare(parameter: inspect.Parameter, flags: Flags) -> Collect:
    """Adds the parameter's flags to `flags`."""
    record: Any = parameter.annotation
    if is_typeddict(record):
        own = {
            name: _flag(name, option)
            for name, option in about(record).items()
            if option.kind and name not in flags
        }
        flags |= own
        return lambda given: pick(record, {n: given[n] for n in own if flags[n] is own[n]})
    if is_dataclass(parameter.annotation):
        fields = inspect.signature(record).parameters
        parts = {name: _declare(each, flags) for name, each in fields.items()}
        return lambda given: record(**{name: collect(given) for name, collect in parts.items()})
    flags[parameter.name] = parameter.replace(kind=parameter.KEYWORD_ONLY)
    return itemgetter(parameter.name)


def _flag(name: str, option: About) -> inspect.Parameter:
    kind: Any = next(
        each for each in (str, float, int, bool) if issubclass(each, option.kind or ())
    )
    declared = typer.Option(
        Option(name).flag,
        *_SHORT_FLAGS.get(name, ()),
        help=f"{option.help} Repeat for several." if option.many else option.help,
        metavar=option.metavar,
        show_default=option.default or False,
        rich_help_panel=_PANELS.get(name),
    )
    annotation = Annotated[(list[kind] if option.many else kind) | None, declared]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
