"""Whole columns as numpy arrays. Every pass reads thousands of rows, and Row objects are slow."""

from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray
from sqlalchemy.dialects.postgresql import aggregate_order_by

from riskvol.data.days import as_days

_POSTGRES_EPOCH = np.datetime64("2000-01-01")


def read_columns(connection: sa.Connection, query: sa.Select[Any]) -> list[NDArray[Any]]:
    """The query's first column is a date, which orders the rows. The rest are floats, NaN for NULL."""
    day, *numbers = query.subquery().c
    if connection.dialect.name != "postgresql":
        rows = connection.execute(sa.select(day, *numbers).order_by(day)).all()
        days, *values = zip(*rows, strict=True) if rows else [()] * (1 + len(numbers))
        return [as_days(days), *(np.array(each, float) for each in values)]
    nan: Any = sa.literal_column("'NaN'")
    sent = [
        sa.func.date_send(day),
        *(sa.func.float8send(sa.func.coalesce(each, nan)) for each in numbers),
    ]
    joined = (
        sa.func.string_agg(each, aggregate_order_by(sa.literal_column("''"), day)) for each in sent
    )
    packed_days, *packed = (each or b"" for each in connection.execute(sa.select(*joined)).one())
    return [
        _POSTGRES_EPOCH + np.frombuffer(packed_days, ">i4"),
        *(np.frombuffer(each, ">f8").astype(float) for each in packed),
    ]
