import threading

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

import riskvol
from riskvol import StoreError, UsageError
from riskvol.store import migrate, tables
from riskvol.store.database import Database
from tests.support import refusing_port, sql


def test_migrations_build_the_tables_that_the_code_expects(db):
    assert ScriptDirectory(str(migrate.script_folder())).get_current_head() == tables.SCHEMA_VERSION
    with db.read() as transaction:
        context = MigrationContext.configure(
            transaction, opts={"version_table": tables.VERSION_TABLE}
        )
        differences = [
            (kind, each.table.name) for kind, each in compare_metadata(context, tables.metadata)
        ]
        unenforced = [("add_fk", "riskvol_alerts"), ("add_fk", "riskvol_runs")]
        assert sorted(differences) == (
            unenforced if transaction.dialect.name == "postgresql" else []
        )
        whole = "forecast_history latest_forecasts member_weights tracked_indices limit_use"
        of_books = "book_days book_holdings book_parts book_coverage book_stress"
        for view in (getattr(tables, name) for name in f"{whole} {of_books}".split()):
            assert [
                each["name"] for each in sa.inspect(transaction).get_columns(view.name)
            ] == view.c.keys()


def test_racing_first_uses_all_succeed(blank_url):
    opened = []
    threads = [
        threading.Thread(target=lambda: opened.append(riskvol.connect(blank_url))) for _ in range(4)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [database.forecasts().empty for database in opened] == [True] * 4
    for database in opened:
        database.close()


def test_a_failed_migration_leaves_nothing(blank_url):
    with Database(blank_url) as database:
        with database.write() as transaction:
            transaction.exec_driver_sql("CREATE TABLE member_weights (mine INTEGER)")
        with pytest.raises(StoreError, match="member_weights"):
            database.upgrade()
        with database.read() as transaction:
            assert sa.inspect(transaction).get_table_names() == ["member_weights"]


def test_a_newer_schema_is_refused(db, url):
    sql(db, "UPDATE riskvol_version SET version_num = '9999'")
    with pytest.raises(StoreError, match="newer riskvol"):
        riskvol.connect(url)


def test_an_unreachable_database_is_named_without_its_password():
    with (
        refusing_port() as port,
        pytest.raises(StoreError, match=f"Cannot reach.*risk on 127.0.0.1:{port}") as caught,
    ):
        riskvol.connect(f"postgresql://analyst:hunter2@127.0.0.1:{port}/risk")
    assert "hunter2" not in str(caught.value)
    assert caught.value.__suppress_context__


@pytest.mark.parametrize(
    "text",
    [
        "host=db password=hunter2",
        "mysql://a:hunter2@db/x",
        "postgresql://a:hunter2@db:port/x",
        "sqlite://",
        "postgresql://a:x@hunter2@db/x",
    ],
)
def test_a_malformed_url_is_explained_without_being_quoted(text):
    with pytest.raises(UsageError) as caught:
        Database(text)
    assert "hunter2" not in str(caught.value)


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    path = tmp_path / "notes.db"
    path.write_text("my notes " * 100)
    with pytest.raises(StoreError, match="not a database"):
        riskvol.connect(path)
    assert path.read_text() == "my notes " * 100


def test_the_default_is_sqlite_in_the_data_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("RISKVOL_DATABASE_URL")
    monkeypatch.setattr("platformdirs.user_data_path", lambda name: tmp_path / name)
    riskvol.connect().close()
    assert (tmp_path / "riskvol" / "riskvol.db").exists()
