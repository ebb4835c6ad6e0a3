"""What every route needs: the store, the time, and the templates."""

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated
from urllib.parse import quote

import jinja2
from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from riskvol.options.defaults import DEFAULT_GRACE
from riskvol.report.render import cells
from riskvol.report.render.page import templates
from riskvol.report.service.board import BoardRow
from riskvol.service.clock import Clock, utc_now
from riskvol.service.stored.board import board_rows
from riskvol.store.database import Database
from riskvol.version import __version__
from riskvol.web.refits import Refits


@dataclass(frozen=True)
class Site:
    database: Database
    grace: float = DEFAULT_GRACE
    clock: Clock = utc_now
    refits: Refits = field(default_factory=Refits)

    def board(self, name: str | None = None) -> list[BoardRow]:
        with self.database.read() as transaction:
            return board_rows(transaction, self.clock(), self.grace, name)

    def page(
        self, request: Request, template: str, status: int = 200, **values: object
    ) -> HTMLResponse:
        """Links start with `root`, which is relative, because a proxy may add a prefix."""
        depth = request.scope["raw_path"].count(b"/") - 1
        values |= {
            "root": "/".join([".."] * depth) or ".",
            "now": self.clock().astimezone(dt.UTC),
            "version": __version__,
        }
        return HTMLResponse(self._templates.get_template(template).render(values), status)

    @cached_property
    def _templates(self) -> jinja2.Environment:
        environment = templates("riskvol.web")
        environment.globals |= {"cells": cells, "index_url": index_url}
        return environment


def index_url(name: str, pattern: str = "/indices/{}") -> str:
    """A browser would take a name of dots for a step in the path, and a proxy a slash in one."""
    if name in (".", "..") or "/" in name:
        return f"{pattern.format('').replace('//', '/')}?name={quote(name, safe='')}"
    return pattern.format(quote(name, safe=""))


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


CurrentSite = Annotated[Site, Depends(site_of)]
