"""What is tracked: from a user's settings to a checked record, and into the store."""

from riskvol.service.tracking.books import track_book
from riskvol.service.tracking.indices import track, track_all
from riskvol.service.tracking.portfolios import track_portfolio
from riskvol.service.tracking.saving import untrack

__all__ = ["track", "track_all", "track_book", "track_portfolio", "untrack"]
