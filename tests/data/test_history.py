import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from riskvol.data.calendars.exchanges import get_calendar
from riskvol.data.history.closes import History, merge

CALENDAR = get_calendar("everyday")
NOTHING = History(np.array([], "datetime64[D]"), np.array([]), np.array([]))


def market(seed):
    closes = 100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, 200).cumsum())
    return np.datetime64("2020-01-01") + np.arange(200), closes


@given(
    st.integers(0, 1000),
    st.lists(st.tuples(st.integers(1, 9), st.integers(2, 100), st.floats(0.1, 3)), max_size=8),
)
def test_any_sequence_of_overlapping_rescaled_downloads_gives_the_true_returns(seed, downloads):
    (days, closes), end = market(seed), 100
    history = merge(NOTHING, days[:end], closes[:end], CALENDAR).history
    for new, overlap, factor in downloads:
        part = slice(end - overlap, end + new)
        merged, end = merge(history, days[part], closes[part] * factor, CALENDAR), end + new
        assert {change.kind for change in merged.changes} <= {"rescaled"}
        history = merged.history
    np.testing.assert_allclose(history.returns[1:], np.diff(np.log(closes[:end])), atol=1e-6)


def test_rounding_in_a_rescaled_history_is_no_restatement_but_a_correction_is():
    days, closes = market(0)
    stored = merge(NOTHING, days, closes.round(2), CALENDAR).history
    adjusted = (closes * 0.9871).round(2)
    adjusted[150] += 1
    merged = merge(stored, days, adjusted, CALENDAR)
    assert [(change.kind, change.day) for change in merged.changes] == [
        ("rescaled", days[0]),
        ("restated", days[150]),
    ]
    assert list(np.flatnonzero(merged.history.returns[1:] != stored.returns[1:]) + 1) == [150, 151]
