"""From what the user typed to a SQLAlchemy engine."""

import contextlib
import os
import sqlite3
from pathlib import Path
from typing import Any

import platformdirs
import sqlalchemy as sa
from sqlalchemy.engine.default import DefaultExecutionContext

from riskvol.errors import StoreError, UsageError

_SQLITE_SUFFIXES = (".db", ".sqlite", ".sqlite3")
_SQLITE_WAIT_SECONDS = 60
_POSTGRES_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
    "application_name": "riskvol",
}
LOCK_SECONDS = 15
STATEMENT_SECONDS = 300
# A connection to a server that has since become a standby must not be kept for ever.
_RECYCLE_SECONDS = 600
_READ_ONLY = "25006"
_BINARY = 1  # libpq's format of results


def data_folder() -> Path:
    return platformdirs.user_data_path("riskvol")


def resolve_url(given: str | os.PathLike[str] | None) -> sa.URL:
    """The given URL or SQLite path, else RISKVOL_DATABASE_URL, else the user's own SQLite file."""
    text = str(given or os.environ.get("RISKVOL_DATABASE_URL") or data_folder() / "riskvol.db")
    if "://" not in text and text.endswith(_SQLITE_SUFFIXES):
        return sa.URL.create("sqlite", database=str(Path(text).expanduser()))
    # Errors never quote the text: a malformed URL still holds its password.
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or _has_stray_at(url):
        raise UsageError(
            "Cannot read the database URL. Write postgresql://user:password@host/name (with any "
            "@ : / in the password as %40 %3A %2F), or the path of a .db file."
        )
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise UsageError(
            f"Unknown kind of database {url.get_backend_name()!r}. Use postgresql or sqlite."
        )
    if url.database in (None, "", ":memory:"):
        raise UsageError(
            "An in-memory database would lose every forecast. Give a file: sqlite:///riskvol.db."
        )
    return url


def _has_stray_at(url: sa.URL) -> bool:
    """An unescaped @ in a password ends up in the host or the name. A file's name may hold one."""
    if "@" in (url.host or ""):
        return True
    return url.drivername != "sqlite" and "@" in (url.database or "")


def describe(url: sa.URL) -> str:
    """Where the database is, without anything secret."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    host = url.host or url.query.get("host") or "localhost"
    host = host if isinstance(host, str) else " or ".join(host)
    port = f":{url.port}" if url.port else ""
    return f"{url.database or 'Postgres'} on {host}{port}"


def create_engine(url: sa.URL) -> sa.Engine:
    # Many indices may be in progress at once, but each holds a connection only for moments.
    pool = {"pool_size": 5, "max_overflow": 5, "pool_timeout": 120, "hide_parameters": True}
    if url.get_backend_name() == "postgresql":
        defaults = {key: value for key, value in _POSTGRES_DEFAULTS.items() if key not in url.query}
        # Prepared statements belong to a session, which PgBouncer does not preserve.
        arguments = {**defaults, "prepare_threshold": None, "client_encoding": "utf8"}
        engine = sa.create_engine(
            url,
            pool_pre_ping=True,
            pool_recycle=_RECYCLE_SECONDS,
            isolation_level="READ COMMITTED",
            connect_args=arguments,
            **pool,
        )
        sa.event.listen(engine, "begin", _begin_postgres)
        sa.event.listen(engine, "before_cursor_execute", _ask_for_binary)
        sa.event.listen(engine, "handle_error", _drop_pool_if_read_only)
        return engine
    waiting = {"timeout": _SQLITE_WAIT_SECONDS}
    folder = Path(str(url.database)).resolve().parent
    if os.path.isdir(folder) and not os.access(folder, os.W_OK):
        # Without a pool, so that each transaction looks afresh whether someone else is writing.
        engine = sa.create_engine(
            url, connect_args=waiting, poolclass=sa.NullPool, hide_parameters=True
        )
        sa.event.listen(engine, "do_connect", _open_in_read_only_folder)
    else:
        engine = sa.create_engine(url, connect_args=waiting, **pool)
    sa.event.listen(engine, "connect", _prepare_sqlite)
    sa.event.listen(engine, "begin", _begin_sqlite)
    return engine


def _begin_postgres(connection: sa.Connection) -> None:
    """Whatever the server's defaults are. For this transaction alone, so that PgBouncer can follow."""
    options = connection.get_execution_options()
    driver = connection.connection.driver_connection
    assert driver is not None
    encoding = driver.info.parameter_status("server_encoding")
    if options.get("riskvol_writes") and encoding not in ("UTF8", "SQL_ASCII"):
        raise StoreError(
            f"The database's encoding is {encoding}, which cannot hold every name and reason. Use one "
            "made with ENCODING 'UTF8'; pg_dump and pg_restore will move any data there."
        )
    settings = {
        "DateStyle": "ISO",
        "TimeZone": "UTC",
        "extra_float_digits": 3,
        "jit": "off",  # it spent half a second compiling a query on a view that then took a tenth
        "lock_timeout": f"{LOCK_SECONDS}s",
        "statement_timeout": f"{STATEMENT_SECONDS}s",
        "idle_in_transaction_session_timeout": f"{STATEMENT_SECONDS}s",
    }
    connection.exec_driver_sql(
        "; ".join(f"SET LOCAL {name} = '{value}'" for name, value in settings.items())
    )


def _ask_for_binary(
    _connection: object,
    cursor: Any,
    _statement: str,
    _parameters: object,
    context: DefaultExecutionContext,
    _many: bool,
) -> None:
    """For a query that returns long strings of bytes, which as text would be spelt out in hex."""
    if context.execution_options.get("riskvol_binary"):
        cursor.format = _BINARY


def _drop_pool_if_read_only(context: sa.engine.ExceptionContext) -> None:
    """After a failover, new connections find the new primary."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
        context.is_disconnect = True


def _open_in_read_only_folder(
    _dialect: object, _record: object, arguments: list[str], keywords: dict[str, object]
) -> sqlite3.Connection | None:
    """Even a reader needs the log's files, and cannot make them here. Without them nobody is writing."""
    file = Path(arguments[0]).resolve()
    if any(os.path.exists(f"{file}-{ending}") for ending in ("wal", "journal")):
        return None
    return sqlite3.connect(f"{file.as_uri()}?mode=ro&immutable=1", uri=True)


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # the driver's own transactions would leave DDL outside
    connection.execute("PRAGMA foreign_keys = ON")
    # Readers then never block the daemon. Switching fails at once, without waiting, if another
    # process is doing the same; the mode is kept in the file, so one success is enough.
    with contextlib.suppress(sqlite3.OperationalError):
        connection.execute("PRAGMA journal_mode = WAL")


def _begin_sqlite(connection: sa.Connection) -> None:
    writes = connection.get_execution_options().get("riskvol_writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
