"""`riskvol.connect`: a handle on the store."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Self

import pandas as pd
import sqlalchemy as sa

from riskvol.common.redaction import scrub
from riskvol.errors import NothingTrackedError, Option, StoreError, UnreachableError
from riskvol.options.inputs import DateLike
from riskvol.store import migrate, tables, views
from riskvol.store.engine import create_engine, describe, resolve_url

Transaction = sa.Connection
# By Postgres's error code.
_FIXES = {
    "55P03": " Another client holds a lock: find it in pg_stat_activity, and end its transaction.",
    "25006": " Point the URL at the primary, or list all hosts with target_session_attrs=read-write.",
    "42501": " A read-only role can run `riskvol show`; this needs the owner's.",
}


class Database:
    """A handle on the store, from `connect`. It is safe to share between threads.

    Parameters
    ----------
    url : str or path, optional
        As for `connect`, which also sets up a fresh database.

    Examples
    --------
    >>> with riskvol.connect("risk.db") as db:
    ...     len(db.latest())
    0
    """

    def __init__(self, url: "Location" = None) -> None:
        self._url = resolve_url(None if url is None else os.fspath(url))
        self._engine = create_engine(self._url)
        self.description = describe(self._url)

    def __repr__(self) -> str:
        return f"Database({self.description!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.dispose()

    def forecasts(self, name: str | None = None, since: "DateLike | None" = None) -> pd.DataFrame:
        """Rows of `forecast_history`, with the CDF value `u` added. `since` bounds the target date."""
        with self.read() as transaction:
            return views.read(transaction, tables.forecast_history, name, since)

    def latest(self, name: str | None = None) -> pd.DataFrame:
        """Rows of `latest_forecasts`."""
        with self.read() as transaction:
            return views.read(transaction, tables.latest_forecasts, name, None)

    def members(self, name: str | None = None, since: "DateLike | None" = None) -> pd.DataFrame:
        """Rows of `member_weights`. `since` bounds `as_of`."""
        with self.read() as transaction:
            return views.read(transaction, tables.member_weights, name, since)

    def upgrade(self) -> tuple[str | None, str]:
        """Migrate to the current schema, all or nothing; return the versions before and after."""
        if self._file is not None:
            try:
                self._file.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise StoreError(f"Cannot create {self._file.parent}: {error.strerror}.") from None
        with self.write() as transaction:
            return migrate.upgrade(transaction), tables.SCHEMA_VERSION

    def prepare(self, create: bool = True) -> None:
        """Set up a fresh database. An older one is left for `upgrade`, which its owner chooses to run."""
        version = None
        if self._file is None or os.path.exists(self._file):
            with self.read() as transaction:
                if views.is_all_it_may_read(transaction):
                    return
                version = migrate.schema_version(transaction)
        if version is None and not create:
            raise NothingTrackedError(
                f"Nothing is tracked in {self.description}. Check ",
                Option("db"),
                ", or start with `riskvol track NAME --source FILE`.",
            )
        if version is None:
            self.upgrade()
        elif version != tables.SCHEMA_VERSION:
            raise StoreError(
                f"The database {self.description} has schema {version} and this riskvol needs "
                f"{tables.SCHEMA_VERSION}. Back it up, then run `riskvol db upgrade`."
            )

    def read(self) -> AbstractContextManager[Transaction]:
        return self._transaction(writes=False)

    def write(self) -> AbstractContextManager[Transaction]:
        return self._transaction(writes=True)

    @property
    def _file(self) -> Path | None:
        return Path(str(self._url.database)) if self._url.get_backend_name() == "sqlite" else None

    @contextmanager
    def _transaction(self, writes: bool) -> Iterator[Transaction]:
        connected = False
        try:
            with self._engine.connect() as connection:
                connected = True
                with connection.execution_options(riskvol_writes=writes).begin():
                    yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0].rstrip(".")
            cause = scrub(cause, self._url.render_as_string(hide_password=False))
            if not connected:
                raise UnreachableError(
                    f"Cannot reach the database {self.description}: {cause}. Check that it is "
                    "running, and the URL in ",
                    Option("db"),
                    " or RISKVOL_DATABASE_URL.",
                ) from None
            fix = _FIXES.get(getattr(getattr(error, "orig", None), "sqlstate", None) or "", "")
            raise StoreError(f"Error from the database {self.description}: {cause}.{fix}") from None


Location = str | os.PathLike[str] | None


def connect(url: Location = None) -> Database:
    """Open the store, setting it up if it is fresh.

    Parameters
    ----------
    url : str or path, optional
        A postgresql:// URL or a SQLite file. By default RISKVOL_DATABASE_URL, or else SQLite in your
        data folder.

    Returns
    -------
    Database
        Its `forecasts`, `latest` and `members` read the views. Pass it to other functions as `db`.

    Examples
    --------
    >>> with riskvol.connect("risk.db") as db:
    ...     db.forecasts().empty
    True
    """
    database = Database(url)
    database.prepare()
    return database


@contextmanager
def opened(db: Database | Location, create: bool = True) -> Iterator[Database]:
    """The caller's own handle, or a new one that is closed afterwards."""
    if isinstance(db, Database):
        yield db
        return
    with Database(db) as database:
        database.prepare(create)
        yield database
