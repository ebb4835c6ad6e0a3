"""The JSON API: the rows of the two forecast views a page at a time, books, and limits."""

import datetime as dt
import json
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from riskvol.evaluation.horizons import MAX_HORIZON, check_horizon
from riskvol.options.levels import check_level
from riskvol.service.stored.book import stored_book
from riskvol.store import public, tables
from riskvol.store.columns import records
from riskvol.web.context import CurrentSite, Site

MAX_LIMIT = 10_000
_Text = Annotated[str, Field(pattern=r"^[^\x00]*$")]
_KEY = TypeAdapter(tuple[_Text, _Text, dt.date, Annotated[int, Field(ge=1, le=MAX_HORIZON)], float])


class Refusal(BaseModel):
    detail: str = Field(description="The cause.")


_REFUSALS = {
    401: "The token is missing or wrong.",
    404: "Nothing has that name.",
    422: "A parameter is unknown, wrong or repeated.",
    503: "The database cannot be read.",
}
router = APIRouter(
    prefix="/api",
    responses={code: {"model": Refusal, "description": text} for code, text in _REFUSALS.items()},
)


class Forecast(BaseModel):
    """σ, VaR and ES are log returns over the horizon, and VaR and ES are positive losses.

    A book's are plain shares of its gross amount.
    """

    model_config = ConfigDict(from_attributes=True)

    index_name: str
    model: str
    as_of: dt.date = Field(description="The last close used.")
    target_date: dt.date = Field(description="The close that ends the horizon.")
    horizon: int
    level: float
    sigma: float
    var: float
    es: float
    realized: float | None = Field(
        description="The return, once known; minus that for a short position."
    )
    hit: bool | None
    status: str = Field(description="ok, degraded or fallback.")
    origin: str = Field(description="live or backfill.")
    revision: int
    issued_at: dt.datetime
    reason: str
    mean: float
    dist: str
    nu: float | None
    spec: str
    window_hash: str
    version: str
    skew: float | None
    ranges: str
    position: float | None
    currency: str | None
    var_amount: float | None
    es_amount: float | None
    calendar_factor: float = Field(description="What weekdays and holidays multiplied σ by.")
    closed_days: int = Field(description="The days without trading that it allowed for.")


Rows = list[dict[str, Any]]


class Book(BaseModel):
    """A book at its latest close. Each list has the rows of a view."""

    as_of: dt.date
    read_on: dt.date = Field(description="The close for which the positions file was read.")
    currency: str
    gross_amount: float
    net_amount: float
    remarks: str
    parts: Rows = Field(description="Of `book_parts`, for one day at the highest level.")
    limits: Rows = Field(description="Of `limit_use`.")
    stress: Rows = Field(description="Of `book_stress`.")
    coverage: Rows = Field(description="Of `book_coverage`.")


class Filters(BaseModel):
    """A misspelt one is refused, or else it would quietly return other rows."""

    model_config = ConfigDict(extra="forbid")

    name: str | None = Field(None, description="An index's name, if the path has none.")
    start: dt.date | None = Field(None, description="The first target date.")
    end: dt.date | None = Field(None, description="The last target date.")
    model: str | None = Field(None, max_length=10_000, description="A model's label.")
    level: Annotated[float, BeforeValidator(check_level)] | None = Field(
        None, description="As 0.99 or 99%."
    )
    horizon: Annotated[int, BeforeValidator(check_horizon)] | None = Field(
        None, description="As 10 or 10d."
    )
    limit: int = Field(
        1000,
        ge=1,
        le=MAX_LIMIT,
        description="If there are more rows, a Link header has the next page.",
    )
    offset: int = Field(0, ge=0, le=10**9, description="Rows to skip; a pass may shift them.")
    after: str | None = Field(None, description="The last row seen, as a Link header gives it.")


Asked = Annotated[Filters, Query()]


@router.get("/latest", summary="Each model's newest forecasts")
def latest(
    filters: Asked, site: CurrentSite, request: Request, response: Response
) -> list[Forecast]:
    return _page(site, None, filters, request, response)


@router.get("/indices/forecasts", include_in_schema=False)
def forecasts_by_query(
    filters: Asked, site: CurrentSite, request: Request, response: Response
) -> list[Forecast]:
    """For a name that no path can hold."""
    return _page(site, filters.name or "", filters, request, response)


@router.get(
    "/indices/{name:path}/forecasts",
    summary="One index's forecasts, by model and then oldest first",
)
def forecasts(
    name: str, filters: Asked, site: CurrentSite, request: Request, response: Response
) -> list[Forecast]:
    if name and filters.name not in (None, name):
        raise HTTPException(422, "name differs from that in the path.")
    return _page(site, name or filters.name or "", filters, request, response)


@router.get("/books/{book:path}", summary="A book's parts, limits, stress and coverage")
def book(book: str, site: CurrentSite, name: str = "") -> Book:
    with site.database.read() as transaction:
        found = stored_book(transaction, book or name)
    if found is None:
        raise HTTPException(404, "No book of that name has a forecast.")
    lists = {key: records(rows) for key, rows in found.tables().items()}
    return Book.model_validate(vars(found) | lists)


@router.get("/limits", summary="The latest use of each limit, as in the view `limit_use`")
def limits(site: CurrentSite, name: str | None = None) -> Rows:
    with site.database.read() as transaction:
        names = [row.index_name for row in public.tracked(transaction, name)]
        if name is not None and not names:
            raise HTTPException(404, "No index has that name.")
        return records(public.limits_used(transaction, names))


def _page(
    site: Site, name: str | None, filters: Filters, request: Request, response: Response
) -> list[Forecast]:
    if filters.start and filters.end and filters.start > filters.end:
        raise HTTPException(422, "start is after end.")
    view = tables.latest_forecasts if name is None else tables.forecast_history
    name = filters.name if name is None else name
    wanted = filters.model_dump(exclude={"name", "limit", "offset", "after"})
    query = public.in_order(view, index_name=name, **wanted)
    if filters.after is not None:
        query = query.where(public.comes_after(view, _key(filters.after)))
    with site.database.read() as transaction:
        if name is not None and not public.tracked(transaction, name):
            raise HTTPException(404, "No index has that name.")
        rows = transaction.execute(query.offset(filters.offset).limit(filters.limit + 1)).all()
    if len(rows) > filters.limit:
        last = [getattr(rows[filters.limit - 1], each) for each in public.ForecastKey._fields]
        following = {**request.query_params, "after": json.dumps(last, default=str)}
        following.pop("offset", None)
        response.headers["Link"] = f'<?{urlencode(following)}>; rel="next"'
    return [Forecast.model_validate(row) for row in rows[: filters.limit]]


def _key(text: str) -> public.ForecastKey:
    try:
        return public.ForecastKey(*_KEY.validate_json(text))
    except ValidationError:
        raise HTTPException(422, "after is no row's key. Take it from a Link header.") from None
