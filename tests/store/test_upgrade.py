import datetime as dt
import json

import pytest
import sqlalchemy as sa

import riskvol
from riskvol.service.demo import sample_closes
from riskvol.store import migrate, tables
from riskvol.store.database import Database
from tests.support import assert_same_forecasts, cli, sql

EARLIER = [f"{number:04d}" for number in range(1, int(tables.SCHEMA_VERSION))]


def copy_rows(source, target):
    """Into whichever tables and columns the older schema has."""
    old = sa.MetaData()
    with source.read() as reading, target.write() as writing:
        old.reflect(writing)
        for table in tables.metadata.sorted_tables:
            if table.name in old.tables:
                columns = [
                    table.c[each.name] for each in old.tables[table.name].c if each.name != "id"
                ]
                rows = [row._asdict() for row in reading.execute(sa.select(*columns))]
                if rows:
                    typed = (sa.column(each.name, each.type) for each in columns)
                    writing.execute(sa.table(table.name, *typed).insert(), rows)


def view_rows(database):
    with database.read() as transaction:
        return {
            view: [row._asdict() for row in transaction.exec_driver_sql(f"SELECT * FROM {view}")]
            for view in sa.inspect(transaction).get_view_names()
        }


def assert_views_kept(before, after):
    for view, rows in before.items():
        kept = [{name: row[name] for name in rows[0]} for row in after[view]] if rows else []
        assert sorted(json.dumps(r, default=str) for r in kept) == sorted(
            json.dumps(r, default=str) for r in rows
        )


@pytest.fixture(scope="module")
def donor(closes, tmp_path_factory):
    """A database of the current schema with a month of forecasts. Tests only read it."""
    folder = tmp_path_factory.mktemp("donor")
    closes["2006":"2008"].to_csv(folder / "prices.csv")
    with riskvol.connect(folder / "donor.db") as database:
        riskvol.track(
            "spx",
            folder / "prices.csv",
            db=database,
            window=250,
            since="2008-10-01",
            models=["egarch-set", "ewma"],
        )
        riskvol.run(db=database, through=dt.date(2008, 10, 31))
        yield database


@pytest.mark.parametrize("version", EARLIER)
def test_a_filled_database_of_each_earlier_schema_upgrades_whole(version, blank_url, donor):
    with Database(blank_url) as database:
        with database.write() as transaction:
            migrate.upgrade(transaction, version)
        copy_rows(donor, database)
        before = view_rows(database)
        assert len(before["forecast_history"]) == 24 * 2 * 3

        assert "riskvol db upgrade" in cli("show", "spx", "--db", blank_url, code=1).stderr
        cli("db", "upgrade", "--db", blank_url)
        assert_views_kept(before, view_rows(database))
        assert riskvol.run(db=database, through="2008-11-04")["new_forecasts"][0] == 2 * 2
        assert sql(database, "SELECT version_num FROM riskvol_version") == [
            (tables.SCHEMA_VERSION,)
        ]


def test_a_portfolio_keeps_its_outcomes_and_a_reader_gains_the_new_views(
    blank_url, prices_file, tmp_path
):
    settings = {"window": 250, "since": "2008-12-15", "models": "ewma"}
    sample_closes("nasdaq")["2006":"2008"].to_csv(tmp_path / "ndx.csv")
    with riskvol.connect(tmp_path / "donor.db") as donor, Database(blank_url) as database:
        for name, path in ("spx", prices_file), ("ndx", tmp_path / "ndx.csv"):
            riskvol.track(name, path, db=donor, **settings)
        riskvol.track_portfolio("mix", ["spx", "ndx"], db=donor, **settings)
        riskvol.run(db=donor)
        with database.write() as transaction:
            migrate.upgrade(transaction, "0009")
        copy_rows(donor, database)
        with donor.read() as reading, database.write() as writing:
            old = sa.Table("riskvol_outcomes", sa.MetaData(), autoload_with=writing)
            rows = reading.execute(sa.select(*(tables.outcomes.c[each.name] for each in old.c)))
            writing.execute(old.insert(), [row._asdict() for row in rows])
        on_postgres = blank_url.startswith("postgres")
        if on_postgres:
            sql(database, "GRANT SELECT ON latest_forecasts TO PUBLIC")
        database.upgrade()
        assert_same_forecasts(database.forecasts("mix"), donor.forecasts("mix"))
        assert database.forecasts("mix")["realized"].count() == 36
        if on_postgres:
            of_books = [
                f"book_{each}" for each in ("days", "holdings", "parts", "coverage", "stress")
            ]
            for view in "tracked_indices", "limit_use", *of_books:
                query = f"SELECT has_table_privilege('public', '{view}', 'SELECT')"
                assert sql(database, query) == [(True,)]
