"""What `stress` and `explain` are about: a tracked name, one series, or a book."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

from riskvol.cli.options import argument
from riskvol.cli.reading import Sampler, SourceFlags, load
from riskvol.common.redaction import source_name
from riskvol.errors import DataError, NothingTrackedError, UsageError
from riskvol.options.keywords import pick
from riskvol.options.records import FixedHoldings, Held

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.books.completed import Completed, Suffices
    from riskvol.books.listing import Listing

Subjects = Annotated[
    list[str],
    argument(
        metavar="SOURCE...|NAME", help="A source, a source for each asset, or a tracked name."
    ),
]


@dataclass(frozen=True)
class Loaded:
    title: str
    returns: "pd.Series | pd.DataFrame"
    ranges: "pd.Series | dict[str, pd.Series | None] | None"
    held: Held
    completed: "Completed | None" = None
    rate_columns: dict[str, str] = field(default_factory=dict)
    liquidity: dict[str, str] = field(default_factory=dict)


def tracked_name(subjects: list[str], held: Held, db: str | None) -> str | None:
    """A file of that name comes first, unless --db is given."""
    from riskvol.store import public
    from riskvol.store.database import opened

    [first, *others] = subjects
    is_source = (
        first == "-" or "://" in first or first.startswith("yahoo:") or os.path.isfile(first)
    )
    if others or (is_source and db is None):
        return None
    try:
        with opened(db, create=False) as database, database.read() as transaction:
            public.describe(transaction, first)
    except (public.UnknownIndexError, NothingTrackedError):
        if is_source:
            return None
        raise DataError(
            f"{first!r} is neither a file nor a tracked name. Check it, and --db."
        ) from None
    if held:
        raise UsageError(
            f"{first!r} is tracked, and has its own holdings. To try others, give its source."
        )
    return first


def load_subject(
    sources: list[str],
    held: Held,
    reading: SourceFlags,
    used: Sampler,
    suffices: "Suffices | None" = None,
    listing: "Listing | None" = None,
) -> Loaded:
    from riskvol.cli.assets import load_assets

    if len(sources) == 1 and not pick(FixedHoldings, held):
        found = load(sources[0], reading, used)
        name = source_name(sources[0])
        return Loaded(name, found.returns().rename(name), found.ranges(), held)
    assets = load_assets(sources, None, reading, used, held, suffices, listing)
    return Loaded(
        assets.title,
        assets.returns,
        assets.ranges,
        assets.held,
        assets.completed,
        assets.rate_columns,
        assets.liquidity,
    )
