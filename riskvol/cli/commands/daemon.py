"""Commands for the operator."""

import logging
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.commands.serve import access_for, stop_on_signals
from riskvol.cli.options import Format
from riskvol.cli.output import check_destination, emit, remark
from riskvol.errors import RiskvolError, UsageError
from riskvol.options.defaults import DEFAULT_GRACE, DEFAULT_POLL, DEFAULT_TIMEOUT

DEFAULT_PORT = 9464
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
        Path | None,
        Option("--report", "--output", metavar="FILE", help="Keep an HTML report up to date."),
    ] = None,
    brief: flags.Brief = False,
    web: Annotated[
        bool, Option("--web", help="Serve the board too, as `riskvol serve` does.")
    ] = False,
    allow_host: flags.AllowHost = None,
    host: Annotated[
        str, Option(help="Address for /healthz, /metrics and the board.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        Option(
            min=0, max=65535, help="Their port; 0 picks a free one.", show_default=str(DEFAULT_PORT)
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
    stop = stop_on_signals()
    access = access_for(host, allow_host) if web else None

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
        ports = [DEFAULT_PORT, 0] if port is None else [port]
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


def status(
    grace: flags.Grace = DEFAULT_GRACE,
    db: flags.Db = None,
    output_format: flags.OutputFormat = Format.table,
) -> None:
    """Show where each index stands. Exits with 1 if a forecast is overdue."""
    from riskvol.report.service.passes import status_blocks

    rows = riskvol.status(db=db, grace=grace)
    emit(output_format, status_blocks(rows), rows)
    if rows["overdue"].any():
        raise typer.Exit(1)


def compile() -> None:
    """Compile all kernels now instead of on first use."""
    from riskvol.kernels.compiler import cache_folder
    from riskvol.service.warm_up import compile_kernels

    if cache_folder() is None:
        raise RiskvolError("No cache folder is writable. Set RISKVOL_CACHE_DIR to one that is.")
    compile_kernels()
    remark(f"The kernels are cached in {cache_folder()}.")
