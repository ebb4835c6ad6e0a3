"""The types that public functions accept, and the options that say how to read a source."""

import datetime as dt
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias, TypedDict

from riskvol.options.keywords import About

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

Level: TypeAlias = float | str
"""A confidence, as 0.99 or "99%"."""

Horizon: TypeAlias = int | str
"""A number of periods, as 10 or "10d"."""

Source: TypeAlias = str | os.PathLike[str]
"""A file, an https:// URL, or "yahoo:SYMBOL"."""

ByAsset: TypeAlias = "Sequence[float] | Mapping[str, float] | pd.Series"
"""A number for each asset, in the assets' order or by name."""

Amounts: TypeAlias = "Mapping[str, float | str] | pd.Series"
"""The money held in each asset, by name."""

_Limit: TypeAlias = str | float | Mapping[str, str | float]
Limits: TypeAlias = _Limit | Sequence[_Limit]
"""Such as "500k", "ucits" or {"var": "20%", "level": 0.99, "horizon": 20}, or a list of them."""

Progress: TypeAlias = Callable[[int, int], None]
"""Called with the number of steps done and the number in all."""

Scheme: TypeAlias = Literal["rolling", "expanding", "fixed"]
DistributionName: TypeAlias = Literal["normal", "t", "skewt", "sstd", "ged"]
AllocationRule: TypeAlias = Literal["given", "equal", "min-variance", "max-sharpe"]
GateName: TypeAlias = Literal["reject", "amber", "red", "es"]
VarSign: TypeAlias = Literal["positive", "negative"]
MissingRule: TypeAlias = Literal["skip", "breach"]
Content: TypeAlias = Literal["prices", "returns"]
_TEXT = str | int


class Gate(StrEnum):
    """What `--fail-on` and `Backtest.failures` look for."""

    REJECT = "reject"
    AMBER = "amber"
    RED = "red"
    ES = "es"


class LimitGate(StrEnum):
    LIMIT = "limit"


class TableSettings(TypedDict, total=False):
    """How to read a table, where that is not evident from the file itself."""

    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        About("The order of dates like 01/02/03.", _TEXT, metavar="dmy|mdy|ymd"),
    ]
    decimal: Annotated[
        Literal[".", ",", "point", "comma"] | None,
        About("The decimal mark.", _TEXT, metavar=".|,"),
    ]
    sheet: Annotated[str | None, About("The sheet of a workbook.", _TEXT, metavar="NAME")]
    date_column: Annotated[
        str | int | None, About("The dates' header or position.", _TEXT, metavar="NAME")
    ]
    encoding: Annotated[str | None, About("The text's, such as cp1252.", _TEXT, metavar="NAME")]
    timezone: Annotated[
        str | None, About("The exchange's, for timestamps in another.", _TEXT, metavar="ZONE")
    ]


class LayoutSettings(TableSettings, total=False):
    """How to read a file of prices or returns."""

    input: Annotated[
        Content | None, About("What the source holds.", _TEXT, metavar="prices|returns")
    ]
    unit: Annotated[
        Literal["percent", "decimal"] | None,
        About("The unit of returns.", _TEXT, metavar="percent|decimal"),
    ]
    return_type: Annotated[
        Literal["log", "simple"] | None, About("The kind of returns.", _TEXT, metavar="log|simple")
    ]
    weekends: Annotated[
        Literal["merge", "keep"] | None,
        About("Whether weekend prices are part of Monday's.", _TEXT, metavar="merge|keep"),
    ]


class SourceSettings(LayoutSettings, total=False):
    """How to read one series of a source."""

    column: Annotated[
        str | int | None,
        About(
            'The series to read where there are several: a header, a ticker, "TICKER:COLUMN", or '
            "a position from 1.",
            _TEXT,
        ),
    ]


class Decisions(TypedDict, total=False):
    """What to do about closes that the price checks doubt."""

    accept: Annotated[
        "DateLike | Iterable[DateLike]",
        About("Use this day's prices although the checks doubt them.", str, list, "DATE"),
    ]
    adjust: Annotated[
        "DateLike | Iterable[DateLike]",
        About("Undo a split, a roll or a change of unit on this day.", str, list, "DATE"),
    ]
    reject: Annotated[
        "DateLike | Iterable[DateLike]", About("Leave this day's close out.", str, list, "DATE")
    ]


class CheckSettings(Decisions, total=False):
    """How to check a source's closes."""

    calendar: Annotated[
        str | None,
        About('An exchange code such as "XNYS", to find closes on days without trading.'),
    ]


class ReadSettings(SourceSettings, CheckSettings, total=False):
    """How to read a source, and what to do about its doubtful closes."""


class PositionLayout(TypedDict, total=False):
    """How to read a positions file, where that is not evident from the file itself."""

    asset_column: Annotated[
        str | int | None, About("The assets' header or position.", _TEXT, metavar="NAME")
    ]
    amount_column: Annotated[
        str | int | None, About("The column of what each is worth.", _TEXT, metavar="NAME")
    ]
    quantity_column: Annotated[
        str | int | None,
        About(
            "The column of shares or contracts, to value at the last close.", _TEXT, metavar="NAME"
        ),
    ]
    currency_column: Annotated[
        str | int | None, About("The column of each asset's currency.", _TEXT, metavar="NAME")
    ]
    amounts_in: Annotated[
        Literal["book", "own"] | None,
        About("Amounts are in the book's currency, or each in its row's.", str, metavar="book|own"),
    ]
    positions_sheet: Annotated[
        str | None, About("The sheet that has the positions.", _TEXT, metavar="NAME")
    ]
    positions_table: Annotated[
        Sequence[int] | int | None,
        About("The row of the header of a table to read.", int, list, "ROW", example="[3, 20]"),
    ]
    positions_decimal: Annotated[
        Literal[".", ",", "point", "comma"] | None,
        About("The positions' decimal mark.", str, metavar=".|,"),
    ]
    positions_encoding: Annotated[
        str | None, About("The positions' encoding, such as cp1252.", str, metavar="NAME")
    ]


class PositionSettings(PositionLayout, total=False):
    """How to read positions, and what to do about those without prices."""

    priced_as: Annotated[
        Mapping[str, str] | None,
        About(
            "The series that has a holding's prices under another name.",
            str,
            dict,
            "ASSET=SERIES",
            example='{ US0378331005 = "AAPL" }',
        ),
    ]
    leave_out: Annotated[
        str | Iterable[str] | None,
        About(
            'A holding to leave out, or "unpriced" for all without prices.',
            str,
            list,
            "ASSET",
            example='["unpriced"]',
        ),
    ]


class BaselColumns(TypedDict, total=False):
    basel: Annotated[bool, About("The regulator's view of the last 250 days.", bool)]
    hypothetical: Annotated[str, About("The column of hypothetical P&L.", str, metavar="NAME")]
    theoretical: Annotated[str, About("The column of risk-theoretical P&L.", str, metavar="NAME")]


class DeskColumns(BaselColumns, total=False):
    """Which column of a desk's file is which, where the headers do not say."""

    levels: Annotated[
        Sequence[Level],
        About("The VaR's confidence.", str, list, "LEVEL", default="from its header"),
    ]
    pnl: Annotated[str, About("The column of P&L or returns.", str, metavar="NAME")]
    var: Annotated[Sequence[str], About("A column of VaR.", str, list, "NAME")]
    es: Annotated[Sequence[str], About("The ES at each VaR's level.", str, list, "NAME")]
    pnl_sign: Annotated[str, About("What a positive P&L means.", str, metavar="profit|loss")]
    desk: Annotated[str, About("The column that names each row's desk.", str, metavar="NAME")]
