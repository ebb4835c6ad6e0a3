"""Options of a model spec: each reads a value from text, and writes back text that reads the same."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from riskvol.errors import UsageError, unknown
from riskvol.models.specs.syntax import Spec, bracketed, split_items

# Each option fixes the type of its own value, which a type checker cannot tell from the name.
Settings = dict[str, Any]
Value = str | int | float
Default = Value | Callable[[Settings], Value]  # a function gets the settings before its own

CALENDAR = "calendar_effects"
_MOST_DIGITS = 19


@dataclass(frozen=True)
class Option:
    name: str
    default: Default
    read: Callable[[str], Any]
    unused: Value | None = None  # see `quiet`


def quiet(option: Option, unused: Value) -> Option:
    """One that settings and full specs leave out when it is `unused`, so that older specs are whole."""
    return replace(option, unused=unused)


def choice(name: str, default: Default, allowed: Iterable[str]) -> Option:
    names = list(allowed)

    def read(text: str) -> str:
        if text.lower() not in names:
            raise unknown(name, text, names)
        return text.lower()

    return Option(name, default, read)


def switch(name: str, default: Default) -> Option:
    return choice(name, default, ("on", "off"))


def integer(name: str, default: Default, low: int, high: int) -> Option:
    def read(text: str) -> int:
        if not (text.isdecimal() and len(text) <= _MOST_DIGITS and low <= int(text) <= high):
            raise UsageError(f"{name}={text[:40]} must be a whole number from {low} to {high}.")
        return int(text)

    return Option(name, default, read)


def number(name: str, default: Default, low: float, high: float, word: str | None = None) -> Option:
    """A number in [low, high], or the one `word` that may stand in its place."""

    def read(text: str) -> float | str:
        if word is not None and text.lower() == word.lower():
            return word
        try:
            if low <= float(text) <= high:
                return float(text)
        except ValueError:
            pass
        alternative = f", or {word}" if word else ""
        raise UsageError(f"{name}={text} must be a number from {low:g} to {high:g}{alternative}.")

    return Option(name, default, read)


def listed(name: str, default: str, words: tuple[str, ...] = ()) -> Option:
    """[a, b(c=1), ...], which `items` takes apart, or one of `words`."""

    def read(text: str) -> str:
        if text.lower() in words:
            return text.lower()
        if not (text.endswith("]") and items(text)):
            raise UsageError(
                f"{name}={text} must be {' or '.join(['a list in brackets', *words])}."
            )
        return bracketed(items(text))

    return Option(name, default, read)


def of_every_model(tail: str = "filtered", calendar: Default = "off") -> list[Option]:
    return [
        choice("tail", tail, ("filtered", "parametric", "evt")),
        switch("guard", "on"),
        switch(CALENDAR, calendar),
    ]


def items(text: str) -> list[str]:
    return split_items(text[1:-1]) if text.startswith("[") else []


def numbers(name: str, text: str, low: float, high: float) -> tuple[float, ...]:
    """The items of a `listed` option."""
    return tuple(map(number(name, low, low, high).read, items(text)))


def integers(name: str, text: str, low: int, high: int) -> tuple[int, ...]:
    return tuple(map(integer(name, low, low, high).read, items(text)))


def resolve(
    spec: Spec, options: Iterable[Option], defaults: Mapping[str, str] | None = None
) -> Settings:
    """Every option's value, with defaults filled in: those of `defaults`, or else its own."""
    by_name = {option.name: option for option in options}
    given = {**(defaults or {}), **spec.options}
    if unnamed(spec, by_name.values()) == {CALENDAR}:  # see `full_spec`
        given[CALENDAR] = "off"
    for name in spec.options:
        if name not in by_name:
            raise unknown(f"{spec.name} option", name, by_name)
    settings: Settings = {}
    for name, option in by_name.items():
        if name in given:
            settings[name] = option.read(given[name])
        elif callable(option.default):
            settings[name] = option.default(settings)
        else:
            settings[name] = option.default
    return {name: value for name, value in settings.items() if value != by_name[name].unused}


def unnamed(spec: Spec, options: Iterable[Option]) -> set[str]:
    """The options that a full spec would name, and this one does not."""
    return {option.name for option in options if option.unused is None} - spec.options.keys()


def full_spec(name: str, settings: Mapping[str, object]) -> str:
    """It names calendar effects only if they are on, so a spec stored before they existed is whole."""
    spec = Spec(name, name, {}).with_options(**settings)
    return (spec if settings.get(CALENDAR) == "on" else spec.without(CALENDAR)).text
