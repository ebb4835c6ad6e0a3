"""Errors meant for users. Each message names the cause and the fix.

A message that names a setting carries it as an `Option`. Python callers then read `unit="percent"`,
and the command line prints `--unit percent`.
"""

import difflib
from collections.abc import Iterable
from typing import NamedTuple

# A flag that is repeated takes one value, so it is named in the singular.
_SINGULARS = {name: name[:-1] for name in ("assets", "holidays", "levels", "limits", "models")}


class Option(NamedTuple):
    """A setting by its name in Python, and the value that a message suggests for it, if any."""

    name: str
    value: object = None

    @property
    def flag(self) -> str:
        flag = "--" + _SINGULARS.get(self.name, self.name).replace("_", "-")
        return flag if self.value is None else f"{flag} {self.value}"

    def __str__(self) -> str:
        return f"{self.name}=" if self.value is None else f'{self.name}="{self.value}"'


class Advice(NamedTuple):
    """For a fix that differs between Python and the command line by more than a setting's name."""

    in_python: str
    flag: str

    def __str__(self) -> str:
        return self.in_python


class Message(str):
    """Text as Python callers read it, which remembers its parts: text, options and other errors.

    `+` keeps the parts. An f-string or `str.join` does not, so use those only for finished text.
    """

    parts: tuple[object, ...]

    def __new__(cls, *parts: object) -> "Message":
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def with_flags(told: object) -> str:
    """An error, a warning or a message as the command line, the logs and the database have it."""
    match told:
        case Option() | Advice():
            return told.flag
        case Message():
            return "".join(map(with_flags, told.parts))
        case RiskvolError() | DataWarning():
            return "".join(map(with_flags, told.args))
    return str(told)


class RiskvolError(Exception):
    """Base of every error that riskvol raises on purpose. Its arguments are its message's parts."""

    def __init__(self, *parts: object) -> None:
        super().__init__(Message(*parts))


class UsageError(RiskvolError, ValueError):
    """A wrong call: an unknown model, or an option out of range."""


class UnknownOptionError(UsageError, TypeError):
    """A keyword that the function does not have."""


class DataError(RiskvolError, ValueError):
    """Prices or returns that cannot be read or used."""


class StoreError(RiskvolError):
    """The database cannot be reached, or does not hold what was asked for."""


class SourceError(DataError):
    """A source did not deliver a complete file. `kind` names how, for logs and metrics."""

    def __init__(self, kind: str, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.kind = kind
        self.retry_after = retry_after  # seconds that the server asked for


class UnreachableError(StoreError):
    """No connection to the database could be made."""


class NothingTrackedError(StoreError):
    """The database has not been set up."""


class DataWarning(UserWarning):
    """Something in a source was left out, or deserves a look."""


def unknown(kind: str, value: object, known: Iterable[str]) -> UsageError:
    """An error that lists the valid names and suggests the nearest."""
    names = list(known)
    nearest = difflib.get_close_matches(str(value), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return UsageError(f"Unknown {kind} {value!r}.{hint} Choose from: {', '.join(names)}.")
