"""Renders blocks as one HTML file that needs no network."""

import datetime as dt
import json
from collections.abc import Iterator, Sequence

import jinja2
from markupsafe import Markup

from riskvol.report.render.blocks import Block, Chart, Fold, Table
from riskvol.version import __version__

_SHARED_FROM = 50  # values in an array
Sections = dict[str, list[Block]]  # of a board's page, by title


def templates(*packages: str) -> jinja2.Environment:
    """The report's own, and those of `packages`."""
    loaders = [jinja2.PackageLoader(each) for each in (*packages, "riskvol.report.render")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.tests["chart"] = lambda each: isinstance(each, Chart)
    environment.tests["fold"] = lambda each: isinstance(each, Fold)
    environment.tests["table"] = lambda each: isinstance(each, Table)
    return environment


def render_page(title: str, blocks: Sequence[Block | Fold]) -> str:
    from plotly.offline import get_plotlyjs  # slow, and the web's pages do without it

    page = templates().get_template("page.html")
    return page.render(
        title=title,
        blocks=blocks,
        made=f"{dt.datetime.now(dt.UTC):%Y-%m-%d %H:%M} UTC by riskvol {__version__}",
        plotly=Markup(get_plotlyjs()),
        figures=figures_json(list(_charts(blocks))),
    )


def _charts(blocks: Sequence[Block | Fold]) -> Iterator[Chart]:
    """In the page's order."""
    for each in blocks:
        if isinstance(each, Fold):
            yield from _charts(each.blocks)
        elif isinstance(each, Chart):
            yield each


def figures_json(drawn: list[Chart]) -> Markup:
    """JSON that is safe inside a script element, with each long array written once."""
    arrays: dict[tuple[object, ...], int] = {}

    def shared(value: object) -> object:
        if isinstance(value, list) and len(value) >= _SHARED_FROM:
            return {"shared": arrays.setdefault(tuple(value), len(arrays))}
        return value

    figures = [
        {
            "data": [{key: shared(value) for key, value in trace.items()} for trace in each.traces],
            "layout": each.layout,
        }
        for each in drawn
    ]
    text = json.dumps(
        {"figures": figures, "arrays": list(arrays)}, separators=(",", ":"), allow_nan=False
    )
    return Markup(text.replace("<", "\\u003c"))
