"""`riskvol serve`."""

import os
import signal
import threading
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskvol.cli import options as flags
from riskvol.cli.output import remark
from riskvol.errors import UnreachableError, with_flags
from riskvol.options.defaults import DEFAULT_GRACE

if TYPE_CHECKING:
    from riskvol.web.access import Access

DEFAULT_PORT = 8464


def serve(
    db: flags.Db = None,
    host: Annotated[
        str,
        Option(
            help="The address to listen on. Any but loopback needs a token in RISKVOL_WEB_TOKEN."
        ),
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = DEFAULT_PORT,
    allow_host: flags.AllowHost = None,
    grace: flags.Grace = DEFAULT_GRACE,
    today: flags.Today = None,
) -> None:
    """Serve the board and a JSON API, until stopped. It only reads."""
    stop = stop_on_signals()
    access = access_for(host, allow_host)

    from riskvol.service.clock import clock_for
    from riskvol.store.database import Database
    from riskvol.web.app import create_app
    from riskvol.web.context import Site
    from riskvol.web.server import serving

    with Database(db) as database:
        site = Site(database, grace, clock_for(today))
        try:
            database.prepare(create=False)
        except UnreachableError as error:  # it may be starting too
            remark(f"Warning: {with_flags(error)} Until it answers, the board says so.")
        with serving(create_app(site, access), host, [port]) as own_port:
            address = f"[{host}]" if ":" in host else host
            remark(f"The board is at http://{address}:{own_port}/ (Ctrl-C stops it).")
            while not stop.wait(1.0):
                pass


def access_for(host: str, allowed_hosts: list[str] | None) -> "Access":
    """The token has no flag, because other users of a machine can read a command's arguments."""
    from riskvol.web.access import TOKEN_VARIABLE, Access

    return Access(host, os.environ.get(TOKEN_VARIABLE, "").strip(), tuple(allowed_hosts or ()))


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in signal.SIGTERM, signal.SIGINT:
        signal.signal(number, lambda *_: stop.set())
    return stop
