"""`insert_rows` stores what SQLAlchemy's own insert does, on both databases."""

import datetime as dt
import math

import pytest
import sqlalchemy as sa

from riskvol.store.inserts import insert_rows
from riskvol.store.tables import Moment

NUMBERS = [0.1 + 0.2, -0.0, 5e-324, 1.7976931348623157e308, 3.0, None, math.inf]
TEXTS = ["", "'); DROP TABLE x; --", 'σ \\ "%s" ? :name', "null", "\n😀", None, "x"]


@pytest.mark.parametrize("count", [0, 1, 6, 7])
def test_every_type_comes_back_as_from_an_ordinary_insert(db, count):
    kinds = {
        "order": sa.Integer,
        "number": sa.Double,
        "text": sa.Text,
        "day": sa.Date,
        "at": Moment,
        "packed": sa.LargeBinary,
        "params": sa.JSON,
    }
    ours, theirs = (
        sa.Table(name, sa.MetaData(), *(sa.Column(*each) for each in kinds.items()))
        for name in ("ours", "theirs")
    )
    tokyo = dt.timezone(dt.timedelta(hours=9))
    rows = [
        {
            "order": n,
            "number": NUMBERS[n],
            "text": TEXTS[n],
            "day": dt.date(1969, 12, 25 + n),
            "at": dt.datetime(2024, 1, 1, 2, 3, 4, n, tokyo),
            "packed": bytes(range(0, 256, n + 1)),
            "params": {"z": NUMBERS[n % 6], "a": TEXTS[n]},
        }
        for n in range(count)
    ]
    with db.write() as transaction:
        ours.create(transaction)
        theirs.create(transaction)
        insert_rows(transaction, ours, rows)
        for row in rows:
            transaction.execute(theirs.insert(), row)
        found, expected = (
            transaction.execute(each.select().order_by("order")).all() for each in (ours, theirs)
        )
    assert len(found) == count
    assert repr(found) == repr(expected)
