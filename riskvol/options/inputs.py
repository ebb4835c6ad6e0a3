"""What the public functions accept, by the names that their signatures use."""

import datetime as dt
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias, TypedDict

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

SeriesLike: TypeAlias = "pd.Series | pd.DataFrame | NDArray[np.floating] | Sequence[float]"
"""One series of numbers: a Series by date, an array, a list, or a DataFrame of one column."""

TableLike: TypeAlias = "pd.DataFrame | NDArray[np.floating] | Mapping[str, pd.Series]"
"""Several series, a column each."""

DateLike: TypeAlias = "str | dt.date | np.datetime64"
"""A date, or ISO text: a day such as "2008-09-15", a month or a year."""

LabelLike: TypeAlias = "DateLike | int"
"""A date, or a position where the series has no dates."""

Source: TypeAlias = str | os.PathLike[str]
"""A file, an https:// URL, or "yahoo:SYMBOL"."""

Progress: TypeAlias = Callable[[int, int], None]
"""Called with the number of steps done and the number in all."""

Scheme: TypeAlias = Literal["rolling", "expanding", "fixed"]
DistributionName: TypeAlias = Literal["normal", "t", "skewt", "ged"]
AllocationRule: TypeAlias = Literal["given", "equal", "min-variance", "max-sharpe"]
GateName: TypeAlias = Literal["reject", "amber", "red", "es"]
VarSign: TypeAlias = Literal["positive", "negative"]
MissingRule: TypeAlias = Literal["skip", "breach"]
Content: TypeAlias = Literal["prices", "returns"]


class LayoutSettings(TypedDict, total=False):
    """How to read a file, where that is not evident from the file itself."""

    unit: Literal["percent", "decimal"] | None
    return_type: Literal["log", "simple"] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal[".", ",", "point", "comma"] | None
    sheet: str | None
    date_column: str | int | None
    encoding: str | None
    timezone: str | None


class CheckSettings(TypedDict, total=False):
    """Decisions about closes that the price checks doubt."""

    accept: "DateLike | Iterable[DateLike]"
    adjust: "DateLike | Iterable[DateLike]"
    reject: "DateLike | Iterable[DateLike]"
    calendar: str | None


class SourceSettings(LayoutSettings, total=False):
    """How to read a tracked source."""

    column: str | int | None
    input: Content


class ReadSettings(LayoutSettings, CheckSettings, total=False):
    """How to read a file, and what to do about its doubtful closes."""
