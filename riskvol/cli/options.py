"""Arguments and flags that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from riskvol.options.defaults import DEFAULT_LEVELS, DEFAULT_MODEL


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


SOURCE_HELP = "A file of prices, - for stdin, an https:// URL, or yahoo:SYMBOL."

Source = Annotated[str, Argument(help=SOURCE_HELP, show_default=False)]
Name = Annotated[str, Argument(help="The index's name.", show_default=False)]
Names = Annotated[
    list[str] | None,
    Argument(help="Indices; all that are tracked if none is named.", show_default=False),
]
Models = Annotated[
    list[str] | None,
    Option(
        "--model",
        "-m",
        help="A model spec, such as 'gjr(dist=t)'. Repeat for several.",
        show_default=DEFAULT_MODEL,
    ),
]
Levels = Annotated[
    list[float] | None,
    Option(
        "--level",
        help="A VaR confidence. Repeat for several.",
        show_default=", ".join(map(str, DEFAULT_LEVELS)),
    ),
]
WINDOW_HELP = "Returns to estimate on."
SCHEME_HELP = "rolling, expanding, or fixed (estimate once)."
REFIT_HELP = "Days between refits; σ is still updated daily."
Start = Annotated[str | None, Option(metavar="DATE", help="The first date, as 2008-01-31.")]
End = Annotated[str | None, Option(metavar="DATE", help="The last date.")]
Since = Annotated[str | None, Option(metavar="DATE", help="The first target date, as 2008-01-31.")]
Jobs = Annotated[int | None, Option(help="Threads to compute on.", show_default="all cores")]
Timeout = Annotated[
    float, Option(min=0.1, max=3600, metavar="SECONDS", help="Time allowed for a download.")
]
Grace = Annotated[
    float,
    Option(
        min=0,
        max=1e6,
        metavar="MINUTES",
        help="Time after a close until a missing forecast is overdue.",
    ),
]
OutputFormat = Annotated[Format, Option("--format", help="How to print the result.")]
Db = Annotated[
    str | None,
    Option(
        metavar="URL",
        help="postgresql://... or a SQLite .db file.",
        show_default="RISKVOL_DATABASE_URL, else SQLite in your data folder",
    ),
]
Horizons = Annotated[
    list[int] | None,
    Option(
        "--horizon",
        help="Periods ahead that VaR covers: days, for daily data. Repeat for a term structure.",
        show_default="1",
    ),
]
ForecastsFile = Annotated[
    Path | None, Option(metavar="FILE", help="Write every forecast to a .csv or .xlsx file.")
]
Exclude = Annotated[
    list[str] | None, Option(metavar="DATE", help="Leave this outlier day out. Repeat for several.")
]
Latest = Annotated[int | None, Option(help="Use only this many of the latest returns.")]
Cluster = Annotated[
    str | None, Option(metavar="tcp://HOST:PORT", help="A Dask scheduler to compute on.")
]
Regressors = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Series such as VIX for har, ensemble, log-garch and gets, each dated when it was known.",
    ),
]
Realized = Annotated[
    str | None,
    Option(metavar="FILE", help="Daily realized variance, to stand in for highs and lows."),
]
ForecastWindow = Annotated[
    int | None, Option(help=WINDOW_HELP, show_default="1000, or all if fewer")
]
KeepLog = Annotated[
    int | None,
    Option(
        min=1,
        max=36_500,
        metavar="DAYS",
        envvar="RISKVOL_KEEP_LOG",
        help="Delete older rows of the run log.",
        show_default="keep all",
    ),
]
Report = Annotated[
    Path | None,
    Option("--report", "--output", metavar="FILE", help="Write a report: .html, .xlsx or .csv."),
]
AllSeries = Annotated[
    bool, Option("--all", help="Take every series in the file. Or repeat --column for some.")
]
Position = Annotated[
    str | None,
    Option(
        metavar="AMOUNT",
        help="The amount held, such as 10m, or -10m if short. Adds figures in money.",
    ),
]
Currency = Annotated[
    str | None, Option(metavar="LABEL", help="A label for the amounts, such as EUR.")
]
AsOf = Annotated[str | None, Option(metavar="DATE", help="Forecast from this close, not the last.")]
Brief = Annotated[
    bool,
    Option("--brief", help="Keep the HTML report to the forecast, the verdicts and one chart."),
]
Today = Annotated[
    str | None,
    Option(
        metavar="DATE",
        help="Judge what is overdue as on the morning of this day, for old data.",
        show_default="now",
    ),
]
AllowHost = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="A host name that the board also answers to, as behind a proxy. Needs a token.",
    ),
]
