"""Puts the routes together, guards them, and turns failures into answers."""

import functools
import logging
from collections import Counter
from collections.abc import Awaitable, Callable
from importlib.resources import files

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from riskvol.common.deadline import in_background
from riskvol.errors import Option, StoreError, UnreachableError, with_flags
from riskvol.service.daemon.metrics import Metrics
from riskvol.version import __version__
from riskvol.web import api, board_page, index_page
from riskvol.web.access import Access
from riskvol.web.context import Site, site_of
from riskvol.web.server import add_monitoring

logger = logging.getLogger(__name__)

# Monitors call these without credentials, and by any name that the machine has.
_OPEN_PATHS = ("/healthz", "/metrics")
_HEADERS = {
    # Plotly styles its charts inline.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_STATIC = {
    "page.css": ("riskvol.report.render", "templates/page.css"),
    "page.js": ("riskvol.report.render", "templates/page.js"),
    "site.css": ("riskvol.web", "templates/site.css"),
    "plotly.js": ("plotly", "package_data/plotly.min.js"),
}


def create_app(
    site: Site,
    access: Access,
    problem: Callable[[], str] | None = None,
    metrics: Metrics | None = None,
) -> FastAPI:
    """The daemon passes its own `problem` and `metrics`."""
    # The interactive docs would load scripts from outside.
    app = FastAPI(
        title="riskvol",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        servers=[{"url": "."}],  # wherever a proxy has put it
    )
    app.state.site = site
    for module in board_page, index_page, api:
        app.include_router(module.router)
    app.get("/static/{name}", include_in_schema=False)(_static)
    add_monitoring(app, problem or functools.partial(_database_problem, site), metrics)
    _add_error_pages(app)
    in_background(functools.partial(_warm_up, site))

    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = _refusal(request, access) or await answer(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return app


def _refusal(request: Request, access: Access) -> Response | None:
    if request.scope["path"] in _OPEN_PATHS:
        return None
    if not access.allows_host(request.headers.get("host", "")):
        fix = f"Its owner can add it with {Option('allow_host').flag}."
        return _error(request, 400, f"The board does not answer to that host name. {fix}")
    if not access.allows_credentials(request.headers.get("authorization", "")):
        response = _error(
            request, 401, "Give the token: as the password of any user, or as a bearer token."
        )
        response.headers["WWW-Authenticate"] = 'Basic realm="riskvol", charset="UTF-8"'
        return response
    counts = Counter(name for name, _ in request.query_params.multi_items())
    if repeated := [name for name in counts if counts[name] > 1]:
        return _error(request, 422, f"{repeated[0]}: Give it only once.")
    return None


def _error(request: Request, status: int, message: str) -> Response:
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"detail": message}, status)
    return site_of(request).page(request, "error.html", status, message=message)


def _add_error_pages(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        return _error(request, error.status_code, error.detail)

    @app.exception_handler(RequestValidationError)
    def invalid(request: Request, error: RequestValidationError) -> Response:
        faults = (f"{each['loc'][-1]}: {each['msg']}." for each in error.errors())
        return _error(request, 422, " ".join(faults))

    @app.exception_handler(StoreError)
    def outage(request: Request, error: StoreError) -> Response:
        """The log has the cause, which names the database."""
        logger.error(with_flags(error), extra={"event": "web_database_failed"})
        fault = "cannot be reached" if isinstance(error, UnreachableError) else "could not be read"
        fix = "The server's log has the cause. Try again shortly."
        response = _error(
            request, 503, f"The database {fault}, so there are no figures to show. {fix}"
        )
        response.headers["Retry-After"] = "10"
        return response


def _warm_up(site: Site) -> None:
    """Calendars and kernels take seconds to load, which the first reader should not wait for."""
    for row in site.board()[:1]:
        site.refits.start(site.database, row.index_name, "warm-up")


def _database_problem(site: Site) -> str:
    try:
        site.database.prepare(create=False)
    except StoreError:
        return "the database does not answer"
    return ""


def _static(name: str) -> Response:
    if name not in _STATIC:
        raise HTTPException(404, "Not Found")
    package, path = _STATIC[name]
    content = files(package).joinpath(path).read_bytes()
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(content, media_type=kind, headers={"Cache-Control": "private, max-age=86400"})
