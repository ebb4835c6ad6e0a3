"""What the user can say about a source to settle a doubt."""

import codecs
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from riskvol.errors import UsageError

_CHOICES = {
    "input": ("prices", "returns"),
    "unit": (None, "percent", "decimal"),
    "return_type": (None, "log", "simple"),
    "date_order": (None, "dmy", "mdy", "ymd"),
    "decimal": (None, ".", ","),
}


@dataclass(frozen=True)
class ReadOptions:
    column: str | None = None
    input: str = "prices"
    unit: str | None = None
    return_type: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    date_column: str | None = None
    encoding: str | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        if self.decimal in ("point", "comma"):
            object.__setattr__(self, "decimal", "." if self.decimal == "point" else ",")
        for name in "column", "date_column", "sheet":
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)))
        for name, allowed in _CHOICES.items():
            if getattr(self, name) not in allowed:
                names = " or ".join(repr(each) for each in allowed if each)
                raise UsageError(
                    f"--{name.replace('_', '-')} must be {names}; got {getattr(self, name)!r}."
                )
        if self.input == "prices" and (self.unit or self.return_type):
            raise UsageError("--unit and --return-type describe returns. Add --input returns.")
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
