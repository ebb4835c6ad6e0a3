"""What a user asked to be forecast: checked, and with the defaults filled in."""

from dataclasses import dataclass, replace

from riskvol.data.calendars.exchanges import Calendar, get_calendar
from riskvol.evaluation.levels import check_levels
from riskvol.forecasting.schedule import Schedule, check_horizons
from riskvol.options.defaults import DEFAULT_LEVELS, DEFAULT_WINDOW
from riskvol.options.inputs import LabelLike, Progress
from riskvol.options.keywords import otherwise, pick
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

    @classmethod
    def of(cls, options: Measures) -> "Request":
        given = pick(Replay, options)
        return cls(
            Schedule().amended(given),
            check_levels(otherwise(given.get("levels"), DEFAULT_LEVELS)),
            check_horizons(otherwise(given.get("horizon"), 1)),
            given.get("start"),
            given.get("end"),
            given.get("jobs"),
            given.get("cluster"),
            given.get("progress"),
            given_calendar(given),
        )

    @classmethod
    def of_one_day(cls, options: Measures, known: int) -> "Request":
        """Without a window, it takes the usual one or all `known` returns. Threads would only cost."""
        window = otherwise(options.get("window"), min(DEFAULT_WINDOW, known))
        return replace(cls.of({**options, "window": window}), jobs=1)


def given_calendar(options: Dated) -> Calendar | None:
    name = options.get("calendar")
    return None if name is None else get_calendar(str(name))
