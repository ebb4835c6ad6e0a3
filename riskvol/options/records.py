"""The options of forecasting and tracking, each declared once.

A record here gives a Python function its keywords, a command its flags and a config file its keys.
An option that is None is one that was not given.
"""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Literal, TypedDict

from riskvol.options.defaults import DEFAULT_LEVELS, DEFAULT_MODEL, DEFAULT_WINDOW
from riskvol.options.inputs import (
    AllocationRule,
    Amounts,
    ByAsset,
    DateLike,
    Horizon,
    LabelLike,
    Level,
    Limits,
    PositionSettings,
    Progress,
    Scheme,
    SeriesLike,
    Source,
    SourceSettings,
    TableLike,
)
from riskvol.options.keywords import About, about

NO_POSITION = "none"  # as a tracked position: forecast in percent alone from now on
_NUMBER = int | float
_DATE = str | dt.date


class Money(TypedDict, total=False):
    position: Annotated[
        float | str | None,
        About(
            "The amount held, such as 10m, or -10m if short. Adds figures in money.",
            _NUMBER | str,
            metavar="AMOUNT",
            example='10e6 or "-2.5m"',
            more="For a portfolio, the capital that its weights are shares of. A short is judged "
            "on the upper tail, and its `realized` is minus the return.",
        ),
    ]
    currency: Annotated[
        str | None,
        About("A label for the amounts, such as EUR.", str, metavar="LABEL", example='"EUR"'),
    ]


class ReturnUnit(TypedDict, total=False):
    unit: Annotated[
        Literal["percent", "decimal"] | None,
        About(
            'The unit of the returns. With "percent", they are divided by 100 first, but no other series is.',
            more="Without it, an amount, a portfolio or a stress test refuses returns that look "
            "like percent.",
        ),
    ]


class Window(TypedDict, total=False):
    window: Annotated[
        int | None,
        About(
            "Returns to estimate on.",
            int,
            default=f"{DEFAULT_WINDOW}; for one forecast, all if fewer",
            example="1000",
        ),
    ]


class Measures(Window, total=False):
    """What every forecast is told, of one series or a portfolio, once or every day."""

    levels: Annotated[
        Level | Iterable[Level] | None,
        About(
            "The confidence of VaR and ES, as 0.99 or 99%.",
            _NUMBER | str,
            list,
            metavar="LEVEL",
            default=", ".join(map(str, DEFAULT_LEVELS)),
            example="[0.99, 0.975]",
        ),
    ]
    horizon: Annotated[
        Horizon | Iterable[Horizon] | None,
        About(
            "Periods ahead that VaR covers, as 10 or 10d.",
            int | str,
            list,
            metavar="PERIODS",
            default="1",
            example="[1, 10]",
        ),
    ]


class Refitting(TypedDict, total=False):
    refit_every: Annotated[
        int | None,
        About("Days between refits; σ is still updated daily.", int, default="1", example="5"),
    ]


class Refits(Refitting, total=False):
    scheme: Annotated[
        Scheme | None,
        About(
            "The window is rolling, expanding, or fixed (estimated on once).",
            str,
            default="rolling",
            example='"rolling"',
        ),
    ]


class Span(TypedDict, total=False):
    start: Annotated[
        "LabelLike | None", About("The first date, as 2008-01-31 or 2008.", _DATE, metavar="DATE")
    ]
    end: Annotated["LabelLike | None", About("The last date.", _DATE, metavar="DATE")]


class Threads(TypedDict, total=False):
    jobs: Annotated[int | None, About("Threads to compute on.", int, default="all cores")]


class Computing(Threads, total=False):
    cluster: Annotated[
        str | None, About("A Dask scheduler to compute on.", str, metavar="tcp://HOST:PORT")
    ]


class Reporting(TypedDict, total=False):
    progress: Annotated[Progress | None, About("Called with the numbers of steps done and due.")]


class Watched(Computing, Reporting, total=False):
    """What a long computation is told."""


class AsOf(TypedDict, total=False):
    as_of: Annotated[
        "LabelLike | None",
        About("Forecast from the last close on or before this day.", _DATE, metavar="DATE"),
    ]


class Dated(TypedDict, total=False):
    calendar: Annotated[
        str | None,
        About(
            "An exchange code such as XNYS, or weekdays, everyday or sun-thu. It says which days "
            "come next.",
            str,
            default="the source's own dates, and then its week",
            example='"XETR"',
        ),
    ]


class Ranges(TypedDict, total=False):
    ranges: Annotated[
        "SeriesLike | TableLike | None",
        About(
            "`true_range(bars)`, or a realized volatility. Without it, models see closes alone. "
            "For several series, a DataFrame or a dict by name."
        ),
    ]


class OtherSeries(Ranges, total=False):
    regressors: Annotated[
        "TableLike | None", About("Series by date, such as VIX, for the models that take them.")
    ]


class Comparing(TypedDict, total=False):
    proxy: Annotated[
        "SeriesLike | TableLike | None",
        About("A daily realized variance to judge σ by, in place of the squared return."),
    ]
    bandwidth: Annotated[
        int | None,
        About("The Newey–West lags of the comparisons. By default they grow with the sample."),
    ]


class FixedHoldings(TypedDict, total=False):
    weights: Annotated[
        "ByAsset | None",
        About(
            "Each asset's share, in the assets' order or by name. By default they are equal.",
            _NUMBER,
            list | dict,
            example="[0.6, 0.4]",
        ),
    ]
    positions: Annotated[
        "Amounts | None",
        About(
            "The amount held in each asset, negative if short, in place of weights. Figures are "
            "then in money too, and returns are shares of the gross amount.",
            _NUMBER | str,
            dict,
            example='{ spx = 5e6, dax = "-3m" }',
        ),
    ]
    fx: Annotated[
        Mapping[str, str] | None,
        About(
            "For an asset in another currency, the series that is its exchange rate: the price of "
            'that currency in the book\'s. Write "1/name" for a rate that is quoted the other way.',
            str,
            dict,
            example='{ dax = "eurusd" }',
        ),
    ]


class Allocating(TypedDict, total=False):
    allocation: Annotated[
        AllocationRule | None,
        About(
            "Choose the weights anew each day.",
            str,
            metavar="min-variance|max-sharpe",
            example='"min-variance"',
        ),
    ]
    bounds: Annotated[
        tuple[float, float] | None,
        About("Limits on each chosen weight.", _NUMBER, list, example="[0, 0.5]"),
    ]
    long_only: Annotated[bool, About("Choose no negative weight.", bool, example="true")]


class HoldingSettings(FixedHoldings, Allocating, total=False):
    """What a portfolio holds. Without any of these, the weights are equal."""


class Held(Money, FixedHoldings, total=False):
    """What is held, of one series or of several."""


class Replay(Measures, Refits, Span, Dated, Watched, total=False):
    """What a forecast of every day of a history is told."""


class ForecastOptions(Money, Measures, AsOf, Dated, OtherSeries, ReturnUnit, total=False):
    """The keywords of `forecast`."""

    interval: Annotated[
        Level | None,
        About(
            "Add a band that holds the true VaR and ES with this chance, such as 0.9.",
            float | str,
            metavar="CHANCE",
            more="It covers the errors of the parameters and of the tail, but not a wrong model.",
        ),
    ]


class BacktestOptions(Money, Replay, OtherSeries, Comparing, ReturnUnit, total=False):
    """The keywords of `backtest`."""


class PortfolioOptions(Held, Allocating, Measures, Dated, Ranges, ReturnUnit, total=False):
    """The keywords of `portfolio_forecast`."""


class PortfolioBacktestOptions(PortfolioOptions, Replay, total=False):
    """The keywords of `portfolio_backtest`."""


class BookOptions(Measures, AsOf, Threads, total=False):
    """The keywords of `Book.forecast`."""


class BookBacktestOptions(Measures, Refitting, Span, Threads, Reporting, total=False):
    """The keywords of `Book.backtest`."""


class StressOptions(Held, ReturnUnit, total=False):
    """The keywords of `stressed`."""


class ExplainOptions(Held, Window, AsOf, Dated, OtherSeries, ReturnUnit, total=False):
    """The keywords that `explain` shares with the forecasts."""


class StudyOptions(Watched, total=False):
    """The keywords of `study` that do not change its result."""

    checkpoint: Annotated[
        Source | None, About("A file or a folder. An interrupted study resumes from it.")
    ]


class Limited(TypedDict, total=False):
    limits: Annotated[
        "Limits | None",
        About(
            "A limit on VaR: 500k, '20% at 99% over 20 days' of net assets, '2x spx' for twice a "
            "benchmark's, '4 breaches', or ucits.",
            _NUMBER | str | dict,
            list,
            metavar="LIMIT",
            example='"ucits" or [{ var = "20%", level = 0.99, horizon = 20 }]',
            more='Limits that are left out are lifted, and "none" lifts all.',
        ),
    ]
    nav: Annotated[
        float | str | None,
        About(
            "The net assets, which a limit may be a share of.",
            _NUMBER | str,
            metavar="AMOUNT",
            default="the net amount held",
            example='"50m"',
        ),
    ]


class Daily(Measures, Limited, total=False):
    """What is forecast and watched every day, whatever is tracked."""

    models: Annotated[
        str | Iterable[str] | None,
        About(
            "A model spec, such as 'gjr(dist=t)'.",
            str,
            list,
            default=DEFAULT_MODEL,
            example='["egarch-set", "ewma"]',
            more="Models that are left out are retired.",
        ),
    ]
    since: Annotated[
        "DateLike | None",
        About(
            "The first date to forecast.",
            _DATE,
            metavar="DATE",
            default="250 days back",
            example="2020-01-01",
        ),
    ]


class Tracking(Daily, Refits, Money, total=False):
    """The same, for an index or a portfolio."""


class Market(Dated, total=False):
    """What only a tracked index has, beside its source."""

    holidays: Annotated[
        "DateLike | Iterable[DateLike] | None",
        About(
            "A day without trading that the calendar lacks.",
            _DATE,
            list,
            metavar="DATE",
            example="[2027-01-01]",
        ),
    ]
    regressors: Annotated[
        Source | None,
        About(
            "A source of series such as VIX, for the models that take them.",
            str,
            metavar="FILE",
            example='"vix.csv"',
        ),
    ]


class TrackOptions(Tracking, Market, SourceSettings, total=False):
    """The keywords of `track` and `track_all`."""


class TrackPortfolioOptions(Tracking, Held, Allocating, total=False):
    """The keywords of `track_portfolio`."""


class Sourced(TypedDict, total=False):
    source: Annotated[
        Source | None,
        About(
            "A file of prices, an https:// URL, or yahoo:SYMBOL.", str, example='"prices/dax.csv"'
        ),
    ]
    source_template: Annotated[str | None, About("The source, with ${NAME} for each secret.")]


class IndexSettings(Sourced, TrackOptions, total=False):
    """All that can be said of a tracked index."""


class PortfolioSettings(TrackPortfolioOptions, total=False):
    """All that can be said of a tracked portfolio."""

    assets: Annotated[
        Sequence[str] | None,
        About(
            "Make it a portfolio of these tracked indices.",
            str,
            list,
            "NAME",
            example='["spx", "dax"]',
        ),
    ]


class Valuing(PositionSettings, total=False):
    """The keywords of `Book` that a tracked book keeps."""

    currency: Annotated[str | None, about(Money)["currency"]]
    fx: Annotated[Mapping[str, str] | None, about(FixedHoldings)["fx"]]
    proxies: Annotated[
        Mapping[str, str] | None,
        About(
            "By asset, the series to fill its gaps from.", str, dict, example='{ newco = "spx" }'
        ),
    ]


class TrackBookOptions(Daily, Dated, Valuing, total=False):
    """The keywords of `track_book`."""


class BookSettings(TrackBookOptions, total=False):
    """All that can be said of a tracked book."""

    positions: Annotated[
        Source | None,
        About("The positions file, which each pass reads.", str, example='"holdings.csv"'),
    ]
    prices: Annotated[
        Source | None,
        About("A file or a folder of prices, or else tracked indices.", str, example='"prices/"'),
    ]
