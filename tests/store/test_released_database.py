"""A database that riskvol 0.1.0 filled, and what becomes of the models that it tracks."""

import datetime as dt
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

import riskvol
from riskvol.store import migrate, tables
from riskvol.store.database import Database
from tests.store import make_dump
from tests.store.test_upgrade import assert_views_kept, view_rows
from tests.support import cli, sql

DUMP = json.loads(Path(__file__).with_name("dump_0007.json").read_text())
READERS = {
    sa.Date: dt.date.fromisoformat,
    tables.Moment: dt.datetime.fromisoformat,
    sa.LargeBinary: bytes.fromhex,
}


def restore(database, folder):
    for name, text in DUMP["files"].items():
        (folder / name).write_text(text)
    with database.write() as transaction:
        migrate.upgrade(transaction, "0007")
        for name, dumped in DUMP["tables"].items():
            # In the order of their ids, so that the database hands out the same ones.
            today = tables.outcomes if name == "riskvol_outcomes" else tables.metadata.tables[name]
            columns = [today.c[each] for each in dumped["columns"]]
            old = sa.table(name, *(sa.column(each.name, each.type) for each in columns))
            for values in dumped["rows"]:
                row = {
                    column.name: value and READERS.get(type(column.type), lambda same: same)(value)
                    for column, value in zip(columns, values, strict=True)
                    if column.name != "id"
                }
                if row.get("source"):
                    row["source"] = str(folder / row["source"])
                transaction.execute(old.insert().values(row))


@pytest.fixture
def upgraded(blank_url, tmp_path):
    with Database(blank_url) as database:
        restore(database, tmp_path)
        before = view_rows(database)
        assert len(before["forecast_history"]) == 12
        cli("db", "upgrade", "--db", blank_url)
        assert_views_kept(before, view_rows(database))
        yield database


@pytest.mark.parametrize("script_runs_again", [False, True])
def test_its_next_forecasts_are_those_of_the_old_models(script_runs_again, upgraded, tmp_path):
    if script_runs_again:
        make_dump.track(tmp_path, upgraded)
    assert list(riskvol.run(db=upgraded)["new_forecasts"]) == [8, 2, 2]
    issued, expected = upgraded.forecasts(), pd.DataFrame(DUMP["forecasts"])
    for column in "index_name", "model", "status", "spec":
        assert list(issued[column]) == list(expected[column])
    np.testing.assert_allclose(
        issued[["sigma", "var", "es"]], expected[["sigma", "var", "es"]], rtol=1e-9
    )
    assert set(issued["ranges"]) == {"off"}

    # The pass filled in the highs and lows, which restates nothing and changes no old window.
    assert sql(upgraded, "SELECT COUNT(high), COUNT(true_range) FROM price_history") == [(360, 358)]
    assert not sql(upgraded, "SELECT * FROM restatements")
    assert not riskvol.run(db=upgraded, restate=True)["new_forecasts"].any()


def test_status_tells_how_to_adopt_the_better_default(upgraded, blank_url):
    advice = riskvol.status(db=upgraded).set_index("index_name")["advice"]
    assert "egarch-set is the earlier default" in cli("status", "--db", blank_url, code=1).stdout
    cli(*shlex.split(advice["a"].partition("riskvol ")[2]), "--db", blank_url)
    riskvol.run(db=upgraded)
    uses = upgraded.latest("a").set_index("model")["ranges"].to_dict()
    assert uses == dict.fromkeys(["egarch-set", "slim", "gjr(dist=t)", "ewma"], "off") | {
        "egarch-set-2": "used"
    }
    assert riskvol.status(db=upgraded).set_index("index_name")["advice"]["a"] == ""


def test_asking_for_the_prior_under_an_old_label_is_refused(upgraded):
    with pytest.raises(riskvol.UsageError, match="another label"):
        riskvol.track("b", db=upgraded, models="egarch-set: egarch-set(prior=on)")
