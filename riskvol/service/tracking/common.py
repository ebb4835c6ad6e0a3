"""The settings that indices and portfolios have alike."""

from collections.abc import Iterable
from dataclasses import replace

from riskvol.common.money import Position
from riskvol.data.calendars.days import as_date
from riskvol.data.calendars.exchanges import JOINER, get_calendar
from riskvol.errors import UsageError
from riskvol.evaluation.levels import check_levels
from riskvol.forecasting.schedule import check_horizons
from riskvol.options.records import NO_POSITION, Money, Tracking
from riskvol.store.indices import TrackedIndex

MAX_NAME_LENGTH = 200


def blank(name: str, kind: type[TrackedIndex] = TrackedIndex) -> TrackedIndex:
    """With the defaults, and as yet without a source or a model."""
    if not (
        isinstance(name, str) and 0 < len(name.strip()) <= MAX_NAME_LENGTH and name.isprintable()
    ):
        raise UsageError(f"An index name is 1 to {MAX_NAME_LENGTH} printable characters.")
    return kind(name)


def with_common(index: TrackedIndex, settings: Tracking) -> TrackedIndex:
    """Active, and with whichever of the common settings are given."""
    index = replace(index, active=True, schedule=index.schedule.amended(settings))
    if (since := settings.get("since")) is not None:
        index = replace(index, since=as_date(since, "since"))
    if (levels := settings.get("levels")) is not None:
        index = replace(index, levels=tuple(sorted(check_levels(levels), reverse=True)))
    if (horizon := settings.get("horizon")) is not None:
        # Status and alerts are about the one-day forecast, so that is always kept.
        index = replace(index, horizons=tuple(sorted({1, *check_horizons(horizon)})))
    return replace(index, position=_position(index.position, settings))


def _position(before: Position | None, settings: Money) -> Position | None:
    if settings.get("position") == NO_POSITION:
        return None
    kept = {"position": before.amount, "currency": before.currency} if before else {}
    return Position.given({**kept, **settings})


def common_calendar(assets: Iterable[TrackedIndex]) -> str:
    return get_calendar(JOINER.join(sorted({each.calendar for each in assets}))).name
