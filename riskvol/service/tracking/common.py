"""The settings that indices, portfolios and books have alike."""

import os
from collections.abc import Iterable
from dataclasses import replace

from riskvol.books.limits import checked_limits
from riskvol.common.money import Position, as_amount
from riskvol.data.calendars.days import as_date
from riskvol.data.calendars.exchanges import JOINER, get_calendar
from riskvol.data.sources import yahoo
from riskvol.data.sources.download import is_url
from riskvol.errors import UsageError
from riskvol.evaluation.horizons import check_horizons
from riskvol.options.inputs import Source
from riskvol.options.levels import check_levels
from riskvol.options.records import NO_POSITION, Daily, Money, Tracking
from riskvol.store.tracked import TrackedIndex

MAX_NAME_LENGTH = 200


def blank(name: str, kind: type[TrackedIndex] = TrackedIndex) -> TrackedIndex:
    """With the defaults, and as yet without a source or a model."""
    if not (
        isinstance(name, str) and 0 < len(name.strip()) <= MAX_NAME_LENGTH and name.isprintable()
    ):
        raise UsageError(f"An index name is 1 to {MAX_NAME_LENGTH} printable characters.")
    return kind(name)


def with_common(index: TrackedIndex, settings: Tracking) -> TrackedIndex:
    return replace(with_daily(index, settings), position=_position(index.position, settings))


def with_daily(index: TrackedIndex, settings: Daily) -> TrackedIndex:
    """Active, and with whichever of the common settings are given."""
    index = replace(index, active=True, schedule=index.schedule.amended(settings))
    if (since := settings.get("since")) is not None:
        index = replace(index, since=as_date(since, "since"))
    if (levels := settings.get("levels")) is not None:
        index = replace(index, levels=tuple(sorted(check_levels(levels), reverse=True)))
    if (horizon := settings.get("horizon")) is not None:
        # Status and alerts are about the one-day forecast, so that is always kept.
        index = replace(index, horizons=tuple(sorted({1, *check_horizons(horizon)})))
    if (limits := settings.get("limits")) is not None:
        index = replace(index, limits=checked_limits(limits))
    if (nav := settings.get("nav")) is not None:
        index = replace(index, nav=checked_nav(nav))
    return index


def checked_nav(nav: float | str) -> float | None:
    if nav == NO_POSITION:
        return None
    if (amount := as_amount(nav, "nav")) < 0:
        raise UsageError("nav is negative. Give the net assets, or leave it out.")
    return amount


def _position(before: Position | None, settings: Money) -> Position | None:
    if settings.get("position") == NO_POSITION:
        return None
    kept = {"position": before.amount, "currency": before.currency} if before else {}
    return Position.given({**kept, **settings})


def common_calendar(assets: Iterable[TrackedIndex]) -> str:
    return get_calendar(JOINER.join(sorted({each.calendar for each in assets}))).name


def lasting_source(given: Source) -> str:
    source = os.fspath(given)
    if source == "-":
        raise UsageError("Standard input cannot be read again tomorrow. Track a file or a URL.")
    if not (is_url(source) or source.startswith(yahoo.PREFIX)):
        # Not resolved, since a symbolic link may be repointed.
        source = os.path.abspath(os.path.expanduser(source))
    try:
        source.encode()
    except UnicodeError:
        raise UsageError(
            "The source's name is not UTF-8, so the database cannot hold it. Rename the file and "
            "its folders, or track a symbolic link to it."
        ) from None
    return source
