"""Runs the app on uvicorn, beside whatever else the process does."""

import contextlib
import socket
import threading
from collections.abc import Iterator

import uvicorn
from fastapi import FastAPI

from riskvol.common.deadline import in_background
from riskvol.errors import Message, Option, RiskvolError
from riskvol.service.stored.board import board_rows
from riskvol.web.context import Site

_SHUTDOWN_SECONDS = 3


@contextlib.contextmanager
def serving(app: FastAPI, host: str, ports: list[int]) -> Iterator[int]:
    """Answer on the first free port, on a background thread, and yield that port."""
    # Off the main thread, uvicorn leaves signals to the caller.
    settings = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    server = uvicorn.Server(settings)
    with _listen(host, ports) as listener:
        thread = threading.Thread(
            target=server.run, args=([listener],), name="riskvol-web", daemon=True
        )
        port = listener.getsockname()[1]
        thread.start()
        in_background(lambda: _warm_up(app.state.site))
        try:
            yield port
        finally:
            server.should_exit = True
            thread.join(_SHUTDOWN_SECONDS + 1)


def _listen(host: str, ports: list[int]) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports:
        try:
            return socket.create_server((host, port), family=family)
        except OSError as error:
            cause = error.strerror
    fix = Message("Choose another ", Option("host"), " or ", Option("port"), ".")
    raise RiskvolError(f"Cannot listen on {host}:{port}: {cause}. ", fix)


def _warm_up(site: Site) -> None:
    """Calendars and kernels take seconds to load, which the first reader should not wait for."""
    with site.database.read() as transaction:
        rows = board_rows(transaction, site.clock(), site.grace)
    for row in rows[:1]:
        site.refits.start(site.database, row.index_name, "warm-up")
