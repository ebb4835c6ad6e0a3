"""What a user asked to be forecast: checked, and with the defaults filled in."""

from dataclasses import dataclass, replace

import pandas as pd

from riskvol.data.calendars.exchanges import Calendar, get_calendar
from riskvol.data.calendars.periods import period_of
from riskvol.evaluation.horizons import check_horizons
from riskvol.forecasting.schedule import Schedule
from riskvol.options.defaults import DEFAULT_LEVELS, DEFAULT_WINDOW
from riskvol.options.inputs import Horizon, LabelLike, Progress
from riskvol.options.keywords import otherwise, pick
from riskvol.options.levels import check_levels
from riskvol.options.limits import MAX_HORIZONS, at_most
from riskvol.options.records import Dated, Measures, Replay


@dataclass(frozen=True)
class Request:
    """`start` bounds a forecast's first day, and `end` its last."""

    schedule: Schedule
    levels: tuple[float, ...]
    horizons: tuple[int, ...]
    start: "LabelLike | None" = None
    end: "LabelLike | None" = None
    jobs: int | None = None
    cluster: str | None = None
    progress: Progress | None = None
    calendar: Calendar | None = None
    written_horizons: tuple[Horizon, ...] = ()  # "4w" suits weekly data alone

    @classmethod
    def of(cls, options: Measures) -> "Request":
        given = pick(Replay, options)
        horizons: list[Horizon] = at_most(
            otherwise(given.get("horizon"), 1), MAX_HORIZONS, "horizons"
        )
        return cls(
            Schedule().amended(given),
            check_levels(otherwise(given.get("levels"), DEFAULT_LEVELS)),
            check_horizons(horizons, period=None),
            given.get("start"),
            given.get("end"),
            given.get("jobs"),
            given.get("cluster"),
            given.get("progress"),
            given_calendar(given),
            tuple(each for each in horizons if isinstance(each, str)),
        )

    def check_period(self, labels: pd.Index) -> None:
        if self.written_horizons:
            check_horizons(self.written_horizons, period_of(labels))

    @classmethod
    def of_one_day(cls, options: Measures, known: int) -> "Request":
        """Without a window, it takes the usual one or all `known` returns. Threads would only cost."""
        window = otherwise(options.get("window"), min(DEFAULT_WINDOW, known))
        return replace(cls.of({**options, "window": window}), jobs=1)


def given_calendar(options: Dated) -> Calendar | None:
    name = options.get("calendar")
    return None if name is None else get_calendar(str(name))
