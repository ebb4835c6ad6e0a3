"""Arguments and flags that several commands share."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from riskvol.options.defaults import DEFAULT_MODEL


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


argument = partial(Argument, show_default=False)
model_flag = partial(Option, "--model", "-m")
report_flag = partial(Option, "--report", "--output", metavar="FILE")

Source = Annotated[
    str, argument(help="A file of prices, - for stdin, an https:// URL, or yahoo:SYMBOL.")
]
Sources = Annotated[
    list[str],
    argument(
        help="Files of prices, a folder of them, - for stdin, https:// URLs, or yahoo:SYMBOL."
    ),
]
Name = Annotated[str, argument(help="The index's name.")]
Names = Annotated[
    list[str] | None, argument(help="Indices; all that are tracked if none is named.")
]
Models = Annotated[
    list[str] | None,
    model_flag(
        help="A model spec, such as 'gjr(dist=t)'. Repeat for several.", show_default=DEFAULT_MODEL
    ),
]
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
ForecastsFile = Annotated[
    Path | None, Option(metavar="FILE", help="Write every forecast to a .csv or .xlsx file.")
]
Exclude = Annotated[
    list[str] | None, Option(metavar="DATE", help="Leave this outlier day out. Repeat for several.")
]
Regressors = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Series such as VIX for the models that take them, each dated when it was known.",
    ),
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
AllSeries = Annotated[
    bool, Option("--all", help="Take every series in the file. Or repeat --column for some.")
]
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
