"""Runs an app on uvicorn, beside whatever else the process does, and answers its monitors."""

import contextlib
import json
import socket
import threading
from collections.abc import Callable, Iterator

import prometheus_client as prometheus
import uvicorn
from fastapi import FastAPI, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from riskvol.errors import Message, Option, RiskvolError
from riskvol.service.daemon.metrics import Metrics

_SHUTDOWN_SECONDS = 3


def add_monitoring(app: FastAPI, problem: Callable[[], str], metrics: Metrics | None) -> None:
    """`problem` says why the process is unhealthy, or else gives ""."""

    @app.get("/healthz", include_in_schema=False)
    def healthz() -> Response:
        found = problem()
        body = json.dumps({"status": "unhealthy" if found else "ok", "problem": found})
        return Response(body, 503 if found else 200, media_type="application/json")

    if metrics:

        @app.get("/metrics", include_in_schema=False)
        def scrape() -> Response:
            body = prometheus.generate_latest(metrics.registry)
            return Response(body, headers={"Content-Type": prometheus.CONTENT_TYPE_LATEST})


def monitoring_app(problem: Callable[[], str], metrics: Metrics) -> FastAPI:
    """For a daemon that does not serve the board."""
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    add_monitoring(app, problem, metrics)
    hint = f"Try /healthz or /metrics. {Option('web').flag} adds the board.\n"
    app.add_exception_handler(404, lambda *_: Response(hint, 404, media_type="text/plain"))
    return app


@contextlib.contextmanager
def serving(app: FastAPI, host: str, ports: list[int]) -> Iterator[int]:
    """Answer on the first free port, on a background thread, and yield that port."""
    # Off the main thread, uvicorn leaves signals to the caller.
    settings = uvicorn.Config(
        _with_head(app),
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
        try:
            yield port
        finally:
            server.should_exit = True
            thread.join(_SHUTDOWN_SECONDS + 1)


def _with_head(app: ASGIApp) -> ASGIApp:
    """Answers HEAD as GET. uvicorn, which keeps the original request, leaves out the body."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope.get("method") == "HEAD"
        await app({**scope, "method": "GET"} if is_head else scope, receive, send)

    return answer


def _listen(host: str, ports: list[int]) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports:
        try:
            return socket.create_server((host, port), family=family)
        except OSError as error:
            cause = error.strerror
    fix = Message("Choose another ", Option("host"), " or ", Option("port"), ".")
    raise RiskvolError(f"Cannot listen on {host}:{port}: {cause}. ", fix)
