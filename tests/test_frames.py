import numpy as np
import pandas as pd
import pytest

from riskvol.common.frames import frame_of


@pytest.mark.parametrize("length", [0, 1, 3])
def test_a_frame_is_the_one_that_pandas_makes_and_can_be_edited(length):
    columns = {
        "text": np.full(length, "ok", object),
        "number": np.arange(length) / 2,
        "day": np.arange(length).astype("datetime64[us]"),
        "count": np.arange(length),
        "hit": pd.array([True, None, False][:length], "boolean"),
        "letters": np.full(length, "t"),
        "amount": 1e6,
        "currency": "USD",
        "nothing": None,
    }
    found, expected = frame_of(columns, length), pd.DataFrame(columns)
    pd.testing.assert_frame_equal(found, expected)
    for each in found, expected:
        each.loc[each.index[:1], ["number", "text"]] = 7.0, "edited"
        each.columns.name = "renamed"
    pd.testing.assert_frame_equal(found, expected)
    assert frame_of(columns, length).columns.name is None
