"""How an option is declared, and how a public function takes a record of them as its keywords."""

import difflib
import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, cast, get_args, get_origin

from riskvol.errors import UnknownOptionError, UsageError

Record = TypeVar("Record", bound=Mapping[str, object])
Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])

_UNIONS = (Union, UnionType)
_OPTIONS_ENTRY = re.compile(r"^\*\*options\n(?: {4}.*\n?)+", re.MULTILINE)
_NOISE_IN_TYPES = re.compile(r"(?:\w+\.)+|ForwardRef\('|'\)| \| None")


class About(NamedTuple):
    """What the flag, the config key and the docstrings of one option are made from."""

    help: str
    kind: type | UnionType | None = None  # of a value in a config file; None if only Python has it
    many: type | UnionType | None = None  # list or dict, if it takes several values
    metavar: str | None = None  # what `--help` calls the value
    default: str | None = None  # in words
    example: str = "a text in quotes"  # as a config file writes it
    more: str = ""  # for the docstrings, which have room for it


def about(record: type) -> dict[str, About]:
    """By name, the options of a TypedDict whose fields are `Annotated` with an `About`."""
    return {name: each.__metadata__[0] for name, each in record.__annotations__.items()}


def pick(record: type[Record], options: Mapping[str, object]) -> Record:
    """Those of `options` that belong to `record`, and say something."""
    known = about(record)
    return cast(
        Record,
        {
            name: value
            for name, value in options.items()
            if name in known and value is not None and not (known[name].kind is bool and not value)
        },
    )


def otherwise(given: Value | None, default: Value) -> Value:
    """Unlike `or`, this keeps a 0 or an empty list, which deserve their error."""
    return default if given is None else given


def either(usual: Value, other: Value | None, default: Value) -> Value:
    """Functions take their models as `model` or as `models`. `usual` is the one with the `default`."""
    if other is None:
        return usual
    if usual is not default:
        raise UsageError("Give model or models, not both.")
    return other


def takes_options(by_position: str = "") -> Callable[[Function], Function]:
    """For a function with `**options: Unpack[SomeRecord]`, which editors and type checkers read.

    At run time this refuses other keywords, drops those that are None, and lists each option in
    the signature and the docstring. Arguments that would land in `*in_order` become the options
    that `by_position` names.
    """

    def decorate(function: Function) -> Function:
        own = inspect.signature(function)
        [record] = get_args(own.parameters["options"].annotation)
        signature = _spelled_out(own, record, by_position.split())

        @functools.wraps(function)
        def called(*arguments: object, **keywords: object) -> object:
            for name in keywords.keys() - signature.parameters.keys():
                raise _unknown(function.__name__, name, signature)
            given = signature.bind(*arguments, **keywords).arguments
            named = {name: value for name, value in given.items() if name in own.parameters}
            return function(**named, **pick(record, given))

        called.__signature__ = signature  # type: ignore[attr-defined]
        called.__doc__ = _OPTIONS_ENTRY.sub(_described(record), inspect.getdoc(function) or "")
        return cast(Function, called)

    return decorate


def _spelled_out(own: inspect.Signature, record: type, by_position: list[str]) -> inspect.Signature:
    parameter = inspect.Parameter
    variadic = (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    parameters = [each for each in own.parameters.values() if each.kind not in variadic]
    for name in dict.fromkeys([*by_position, *about(record)]):
        kind = parameter.POSITIONAL_OR_KEYWORD if name in by_position else parameter.KEYWORD_ONLY
        parameters.append(parameter(name, kind, default=None))
    return own.replace(parameters=sorted(parameters, key=lambda each: each.kind))


def _described(record: type) -> str:
    """The options as entries of a numpydoc "Parameters" section."""
    entries = []
    for name, option in about(record).items():
        annotation = record.__annotations__[name].__origin__
        types = get_args(annotation) if get_origin(annotation) in _UNIONS else [annotation]
        named = " or ".join(
            inspect.formatannotation(each) for each in types if each is not NoneType
        )
        default = f"By default {option.default}." if option.default else ""
        text = " ".join(filter(None, [option.help, option.more, default]))
        entries.append(f"{name} : {_NOISE_IN_TYPES.sub('', named)}, optional\n")
        entries.append(textwrap.indent(textwrap.fill(text, 92), "    ") + "\n")
    return "".join(entries)


def _unknown(function: str, name: str, signature: inspect.Signature) -> UnknownOptionError:
    known = sorted(signature.parameters)
    nearest = difflib.get_close_matches(name.lower(), known, 1)
    advice = f"Did you mean {nearest[0]!r}?" if nearest else f"Its options are {', '.join(known)}."
    return UnknownOptionError(f"{function} has no option {name!r}. {advice}")
