import datetime as dt

import pytest

from riskvol.data.checks.findings import SUMMARIES
from riskvol.store.text import Doubt, Failure, doubts_in, reason_with

DAY = dt.date(2024, 6, 10)


def test_a_reason_as_releases_stored_it_is_understood():
    reason = (
        "2 of 9 fits failed; in doubt: the close of 2024-06-10 may be a split; "
        "in doubt: dax's close of 2024-06-10 follows a gap"
    )
    doubts = [Doubt("", DAY, "possible_split"), Doubt("dax", DAY, "gap")]
    assert doubts_in(reason) == doubts
    assert reason_with("2 of 9 fits failed", doubts) == reason
    assert doubts_in("2 of 9 fits failed") == []


@pytest.mark.parametrize("asset", ["", "the", "a; b", "Moody's", "in doubt: x"])
def test_doubts_read_back_whatever_the_assets_name(asset):
    doubts = [Doubt(asset, DAY, kind) for kind in SUMMARIES]
    assert doubts_in(reason_with("", doubts)) == doubts


def test_a_failure_keeps_the_colons_of_its_message():
    text = "http_error: https://host answered: HTTP 500."
    assert Failure.parse(text) == ("http_error", "https://host answered: HTTP 500.")
    assert str(Failure.parse(text)) == text
