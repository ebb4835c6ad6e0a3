"""What the user can say about a source to settle a doubt."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from riskvol.errors import Message, Option, UsageError
from riskvol.options.inputs import Content

_CHOICES = {
    "input": ("prices", "returns"),
    "unit": (None, "percent", "decimal"),
    "return_type": (None, "log", "simple"),
    "date_order": (None, "dmy", "mdy", "ymd"),
    "decimal": (None, ".", ","),
    "weekends": (None, "merge", "keep"),
}


@dataclass(frozen=True)
class ReadOptions:
    column: str | None = None
    input: Content = "prices"
    unit: Literal["percent", "decimal"] | None = None
    return_type: Literal["log", "simple"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    date_column: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    weekends: Literal["merge", "keep"] | None = None

    @classmethod
    def of(cls, given: Mapping[str, object]) -> "ReadOptions":
        """From a user's values, which `__post_init__` checks and brings to the fields' types."""
        return cls(**given)  # type: ignore[arg-type]

    @classmethod
    def stored(cls, given: Mapping[str, object]) -> "ReadOptions":
        """A tracked index's. Its weekends were settled on its first day, whatever the source shows now."""
        own = {name: value for name, value in given.items() if name in cls.__dataclass_fields__}
        return cls.of(own | {"weekends": given.get("weekends") or "keep"})

    def __post_init__(self) -> None:
        if self.decimal in ("point", "comma"):
            object.__setattr__(self, "decimal", "." if self.decimal == "point" else ",")
        for name in "column", "date_column", "sheet":
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)))
        for name, allowed in _CHOICES.items():
            if getattr(self, name) not in allowed:
                names = " or ".join(repr(each) for each in allowed if each)
                raise UsageError(Option(name), f" must be {names}; got {getattr(self, name)!r}.")
        if self.input == "prices" and (self.unit or self.return_type):
            given = Message(Option("unit"), " and ", Option("return_type"))
            raise UsageError(given, " describe returns. Add ", Option("input", "returns"), ".")
        try:
            codecs.lookup(self.encoding or "utf-8")
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise UsageError(
                f"Unknown encoding {self.encoding!r}. Try utf-8, cp1252 or cp932."
            ) from None
        try:
            ZoneInfo(self.timezone or "UTC")
        except (KeyError, ValueError, OSError):
            raise UsageError(
                f"Unknown time zone {self.timezone!r}. Write it like Asia/Tokyo."
            ) from None
