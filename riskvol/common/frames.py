"""A DataFrame in half of its constructor's time, which is a tenth of a lone forecast's."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

try:
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # before pandas 3
    create_dataframe_from_blocks = None


def frame_of(columns: Mapping[str, Any], length: int) -> pd.DataFrame:
    """Each column is an array of that length, or one value. Text has none missing."""
    names = _names(tuple(columns))
    if create_dataframe_from_blocks is None or not length or names.dtype == object:
        return pd.DataFrame(columns, pd.RangeIndex(length))
    blocks = []
    by_type: dict[np.dtype, dict[int, np.ndarray]] = defaultdict(dict)
    for place, given in enumerate(columns.values()):
        values = given if getattr(given, "ndim", 0) else np.full(length, given)
        if not isinstance(values, np.ndarray):
            blocks.append((values, np.array([place])))
        elif isinstance(values[0], str):
            text = names.dtype.__from_arrow__(pa.array(values, pa.large_string()))
            blocks.append((text, np.array([place])))
        else:
            by_type[values.dtype][place] = values
    blocks += [(np.array([*alike.values()]), np.array([*alike])) for alike in by_type.values()]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(length), names.view())


@lru_cache(maxsize=16)
def _names(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)
