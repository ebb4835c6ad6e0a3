"""Databases that the releases filled, and what becomes of the models that they track."""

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

DUMPS = {
    schema: json.loads(Path(__file__).with_name(f"dump_{schema}.json").read_text())
    for schema in ("0007", "0010")
}
READERS = {
    sa.Date: dt.date.fromisoformat,
    tables.Moment: dt.datetime.fromisoformat,
    sa.LargeBinary: bytes.fromhex,
}


def restore(database, folder, schema):
    for name, text in DUMPS[schema]["files"].items():
        (folder / name).write_text(text)
    with database.write() as transaction:
        migrate.upgrade(transaction, schema)
        for name, dumped in DUMPS[schema]["tables"].items():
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


@pytest.fixture(params=DUMPS)
def schema(request):
    return request.param


@pytest.fixture
def upgraded(blank_url, tmp_path, schema):
    with Database(blank_url) as database:
        restore(database, tmp_path, schema)
        before = view_rows(database)
        assert len(before["forecast_history"]) == {"0007": 12, "0010": 18}[schema]
        cli("db", "upgrade", "--db", blank_url)
        assert_views_kept(before, view_rows(database))
        yield database


@pytest.mark.parametrize("script_runs_again", [False, True])
def test_its_next_forecasts_are_those_of_the_old_models(
    script_runs_again, upgraded, tmp_path, schema
):
    if script_runs_again:
        make_dump.track(tmp_path, upgraded, schema)
    riskvol.run(db=upgraded)
    issued, expected = upgraded.forecasts(), pd.DataFrame(DUMPS[schema]["forecasts"])
    for column in "index_name", "model", "status", "spec", "window_hash":
        assert list(issued[column]) == list(expected[column])
    np.testing.assert_allclose(
        issued[["sigma", "var", "es"]], expected[["sigma", "var", "es"]], rtol=1e-9
    )
    assert set(issued["calendar_factor"]) == {1}
    assert not riskvol.run(db=upgraded, restate=True)["new_forecasts"].any()


@pytest.mark.parametrize("schema", ["0007"])
def test_highs_and_lows_are_filled_in(upgraded):
    riskvol.run(db=upgraded)
    assert set(upgraded.forecasts()["ranges"]) == {"off"}
    assert sql(upgraded, "SELECT COUNT(high), COUNT(true_range) FROM price_history") == [(360, 358)]
    assert not sql(upgraded, "SELECT * FROM restatements")


def test_status_tells_how_to_adopt_the_better_default(upgraded, blank_url):
    advice = riskvol.status(db=upgraded).set_index("index_name")["advice"]
    assert "egarch-set is an earlier default" in cli("status", "--db", blank_url, code=1).stdout
    cli(*shlex.split(advice["a"].partition("riskvol ")[2]), "--db", blank_url)
    riskvol.run(db=upgraded)
    latest = upgraded.latest("a").set_index("model")
    assert list(latest.index[latest["calendar_factor"] != 1]) == ["egarch-set-2"]
    assert latest.loc["egarch-set-2", "ranges"] == "used"
    assert riskvol.status(db=upgraded).set_index("index_name")["advice"]["a"] == ""


def test_asking_for_a_newer_option_under_an_old_label_is_refused(upgraded, schema):
    option = {"0007": "prior", "0010": "calendar_effects"}[schema]
    with pytest.raises(riskvol.UsageError, match="another label"):
        riskvol.track("b", db=upgraded, models=f"egarch-set: egarch-set({option}=on)")
