import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from riskvol.kernels.sorting import sorted_rows


@given(
    st.integers(1, 3000),
    st.sampled_from([1, 1e-9, 1e9, 0]),
    st.lists(st.sampled_from([np.inf, -np.inf, np.nan, 1e308, 0.0]), max_size=4),
    st.integers(0, 2**20),
)
def test_it_is_numpys_sort(size, spread, odd, seed):
    random = np.random.default_rng(seed)
    values = spread * random.standard_t(3, (3, size))
    values[1, random.integers(size, size=len(odd))] = odd
    np.testing.assert_array_equal(sorted_rows(values), np.sort(values))
