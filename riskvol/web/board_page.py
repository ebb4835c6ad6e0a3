"""The board: sorted, filtered and paged by its address, so that it needs no script."""

import math
from collections.abc import Callable
from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from riskvol.report.render.export import to_csv
from riskvol.report.render.workbook import to_xlsx
from riskvol.report.service.board import BoardRow
from riskvol.service.stored.board import board_table, sparklines
from riskvol.web.context import CurrentSite

router = APIRouter(include_in_schema=False)

PAGE_SIZE = 100
SPARKLINE_SIZE = (96, 24)
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
Sort = Literal[
    "concern",
    "name",
    "date",
    "var",
    "es",
    "var_amount",
    "es_amount",
    "change",
    "position",
    "limit_used",
    "last_return",
    "light",
]
_NUMBERS: dict[str, Callable[[BoardRow], float]] = {
    "date": lambda row: row.target_date.toordinal() if row.target_date else math.nan,
    "light": lambda row: row.traffic_light.severity + row.hits / (row.days + 1),
}


class BoardQuery(BaseModel):
    q: str = Field("", max_length=200)
    show: Literal["all", "attention"] = "all"
    sort: Sort = "concern"
    order: Literal["desc", "asc"] = "desc"
    page: int = Field(1, ge=1, le=10_000)

    def link(self, path: str = "/", **changes: object) -> str:
        """The first page, unless `changes` name another."""
        values = BoardQuery.model_validate(self.model_dump() | {"page": 1} | changes)
        return f"{path}?{urlencode(values.model_dump(exclude_defaults=True))}".removesuffix("?")

    def sort_link(self, sort: str) -> str:
        usual = "asc" if sort == "name" else "desc"
        reverse = "desc" if self.order == "asc" else "asc"
        return self.link(sort=sort, order=reverse if sort == self.sort else usual)

    def choose(self, rows: list[BoardRow]) -> list[BoardRow]:
        text = self.q.strip().casefold()
        found = [
            row
            for row in rows
            if text in row.index_name.casefold() and (self.show == "all" or any(row.worries))
        ]
        descending = self.order == "desc"
        if self.sort == "concern":
            return found if descending else found[::-1]
        if self.sort == "name":
            return sorted(found, key=lambda row: row.index_name.casefold(), reverse=descending)
        number = _NUMBERS.get(self.sort, lambda row: getattr(row, self.sort))
        lacking = [row for row in found if math.isnan(number(row))]
        known = [row for row in found if not math.isnan(number(row))]
        return sorted(known, key=number, reverse=descending) + lacking


Asked = Annotated[BoardQuery, Query()]


@router.get("/")
def board(request: Request, site: CurrentSite, query: Asked) -> HTMLResponse:
    rows = site.board()
    chosen = query.choose(rows)
    pages = max(1, math.ceil(len(chosen) / PAGE_SIZE))
    page = min(query.page, pages)
    shown = chosen[(page - 1) * PAGE_SIZE : page * PAGE_SIZE]
    with site.database.read() as transaction:
        history = sparklines(transaction, shown)
    return site.page(
        request,
        "board.html",
        rows=shown,
        query=query,
        page=page,
        pages=pages,
        total=len(rows),
        worrying=sum(any(row.worries) for row in rows),
        in_money=any(row.in_money for row in rows),
        has_limits=any(row.limit_state for row in rows),
        lines={name: _points(values) for name, values in history.items() if len(values) > 1},
    )


@router.get("/board.csv")
def board_csv(site: CurrentSite, query: Asked) -> Response:
    table = board_table(query.choose(site.board()))
    return _download(to_csv(table).encode(), "text/csv; charset=utf-8", "board.csv")


@router.get("/board.xlsx")
def board_xlsx(site: CurrentSite, query: Asked) -> Response:
    table = board_table(query.choose(site.board()))
    return _download(to_xlsx({"board": table}), _XLSX, "board.xlsx")


def _download(content: bytes, kind: str, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type=kind, headers=headers)


def _points(values: list[float]) -> str:
    """Of a sparkline."""
    width, height = SPARKLINE_SIZE
    highest = max(values)
    span = (highest - min(values)) or 1.0
    step = width / (len(values) - 1)
    return " ".join(
        f"{day * step:.1f},{(highest - var) / span * height:.1f}" for day, var in enumerate(values)
    )
