"""Commands that run until they are stopped: the daemon, and the board alone."""

import logging
import os
import signal
import threading
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.output import check_destination, remark
from riskvol.errors import UnreachableError, UsageError, with_flags
from riskvol.options.defaults import DEFAULT_GRACE, DEFAULT_POLL, DEFAULT_TIMEOUT

if TYPE_CHECKING:
    from riskvol.web.access import Access

DAEMON_PORT = 9464
BOARD_PORT = 8464
logger = logging.getLogger(__name__)


def daemon(
    db: flags.Db = None,
    webhook: Annotated[
        str | None,
        Option(envvar="RISKVOL_WEBHOOK_URL", metavar="URL", help="POST alerts here as JSON."),
    ] = None,
    webhook_format: Annotated[
        str | None,
        Option(
            envvar="RISKVOL_WEBHOOK_FORMAT",
            metavar="json|slack|teams",
            help="What the webhook expects.",
            show_default="by its host, else json",
        ),
    ] = None,
    report: Annotated[
        Path | None, flags.report_flag(help="Keep an HTML report up to date.")
    ] = None,
    brief: flags.Brief = False,
    web: Annotated[
        bool,
        Option("--web", envvar="RISKVOL_WEB", help="Serve the board too, as `riskvol serve` does."),
    ] = False,
    allow_host: flags.AllowHost = None,
    host: Annotated[
        str, Option(help="Address for /healthz, /metrics and the board.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        Option(
            min=0, max=65535, help="Their port; 0 picks a free one.", show_default=str(DAEMON_PORT)
        ),
    ] = None,
    poll: Annotated[
        float, Option(min=0.01, max=600, metavar="SECONDS", help="How often to look for work.")
    ] = DEFAULT_POLL,
    grace: flags.Grace = DEFAULT_GRACE,
    timeout: flags.Timeout = DEFAULT_TIMEOUT,
    jobs: flags.Jobs = None,
    keep_log: flags.KeepLog = None,
) -> None:
    """Issue each index's forecasts after its close, until stopped."""
    stop = _stop_on_signals()
    access = _access_for(host, allow_host) if web else None

    from riskvol.forecasting.executors import local_threads
    from riskvol.service.daemon.duties import Daemon
    from riskvol.service.daemon.logs import log_as_json
    from riskvol.service.daemon.webhook import Webhook
    from riskvol.web.server import monitoring_app, serving

    hook = Webhook(webhook, webhook_format) if webhook else None
    check_destination(report)
    if report and report.suffix.lower() in (".xlsx", ".csv"):
        raise UsageError("The daemon's report is HTML. Give it a name that ends in .html.")
    log_as_json()
    with ExitStack() as stack:
        executor = stack.enter_context(closing(local_threads(jobs)))
        database = stack.enter_context(riskvol.connect(db))
        service = Daemon(
            database,
            executor,
            poll=poll,
            timeout=timeout,
            grace=grace,
            webhook=hook,
            report=report,
            keep_log=keep_log,
            brief=brief,
        )
        # A second daemon on one machine should run, even though the default port is taken.
        ports = [DAEMON_PORT, 0] if port is None else [port]
        if access:
            from riskvol.web.app import create_app
            from riskvol.web.context import Site

            app = create_app(Site(database, grace), access, service.problem, service.metrics)
        else:
            app = monitoring_app(service.problem, service.metrics)
        own_port = stack.enter_context(serving(app, host, ports))
        logger.info(
            f"Serving {'the board, ' if web else ''}/healthz and /metrics.",
            extra={"event": "listening", "host": host, "port": own_port},
        )
        service.start()
        stack.callback(service.stop)
        while not stop.wait(1.0):
            pass


def serve(
    db: flags.Db = None,
    host: Annotated[
        str,
        Option(
            help="The address to listen on. Any but loopback needs a token in RISKVOL_WEB_TOKEN."
        ),
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = BOARD_PORT,
    allow_host: flags.AllowHost = None,
    grace: flags.Grace = DEFAULT_GRACE,
    today: flags.Today = None,
) -> None:
    """Serve the board and a JSON API, until stopped. It only reads."""
    stop = _stop_on_signals()
    access = _access_for(host, allow_host)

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


def _access_for(host: str, allowed_hosts: list[str] | None) -> "Access":
    """The token has no flag, because other users of a machine can read a command's arguments."""
    from riskvol.web.access import TOKEN_VARIABLE, Access

    return Access(host, os.environ.get(TOKEN_VARIABLE, "").strip(), tuple(allowed_hosts or ()))


def _stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in signal.SIGTERM, signal.SIGINT:
        signal.signal(number, lambda *_: stop.set())
    return stop
