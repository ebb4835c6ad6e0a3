"""`riskvol.track_portfolio`."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack, cast

from riskvol.errors import Advice, DataWarning, Message, Option, UsageError
from riskvol.models.specs.options import items
from riskvol.models.specs.syntax import parse_spec
from riskvol.options.defaults import DEFAULT_PORTFOLIO
from riskvol.options.inputs import AllocationRule
from riskvol.options.keywords import either, pick, takes_options
from riskvol.options.records import HoldingSettings, PortfolioSettings, TrackPortfolioOptions
from riskvol.portfolio.alignment import require_count
from riskvol.portfolio.contents import (
    checked_amounts,
    checked_capital,
    gross_position,
    rates_of,
    require_rates,
    weighting,
)
from riskvol.portfolio.registry import build_portfolio, with_holdings
from riskvol.service.tracking.common import blank, common_calendar, with_common
from riskvol.service.tracking.saving import save
from riskvol.service.tracking.upgrades import tracked_models
from riskvol.store import indices
from riskvol.store.database import Database, Location, opened
from riskvol.store.tracked import TrackedBook, TrackedIndex, TrackedModel, TrackedPortfolio

_CODE = re.compile("[A-Za-z]{3}")
_HOLDING_OPTIONS = ("weights", "allocation", "lower", "upper")
_OF_A_BOOK = cast(HoldingSettings, {"allocation": "positions"})


@takes_options()
def track_portfolio(
    name: str,
    assets: Sequence[str] | None = None,
    *,
    db: Database | Location = None,
    model: str | Iterable[str] | None = None,
    **options: Unpack[TrackPortfolioOptions],
) -> TrackedIndex:
    """Track a portfolio of indices that are tracked already, or change one, as `track` does.

    With `positions` it holds amounts, which may change later. Each rate in `fx` is a tracked index.

    Parameters
    ----------
    name : str
        What to call the portfolio.
    assets : list of str, optional
        The indices' names. A new portfolio needs them.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    model : str or list of str, optional
        Another name for `models`.
    **options
        The fields of `TrackPortfolioOptions`, such as `models`, `since`, `position` and `weights`.

    Returns
    -------
    TrackedIndex

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", db="risk.db")
    >>> _ = riskvol.track("ndx", "nasdaq.csv", db="risk.db")
    >>> riskvol.track_portfolio("mix", ["spx", "ndx"], weights=[0.6, 0.4], db="risk.db").assets
    ('spx', 'ndx')
    """
    options["models"] = either(options.get("models"), model, None)
    settings = pick(PortfolioSettings, {**options, "assets": assets})
    with opened(db, create=False) as database:
        with database.read() as transaction:
            before = indices.find(transaction, name)
            index = prepare_portfolio(name, settings, before, partial(indices.require, transaction))
        return save(database, [index])[0]


def prepare_portfolio(
    name: str,
    settings: PortfolioSettings,
    before: TrackedIndex | None,
    tracked: Callable[[str], TrackedIndex],
) -> TrackedIndex:
    """`tracked` finds an asset by its name."""
    index = _with_contents(name, settings, before)
    parts = [tracked(each) for each in index.inputs]
    if len(set(index.assets)) < len(index.assets) or any(
        type(each) is not TrackedIndex or not each.active for each in parts
    ):
        raise UsageError(
            "A portfolio's assets must be distinct indices that are tracked, and none a portfolio."
        )
    index = replace(index, calendar=common_calendar(parts))
    _require_one_currency(index, parts, before)
    names = index.assets
    if before is None or "models" in settings or weighting(settings):
        index = replace(index, models=_models(index, settings, before))
    for model in index.active_models:
        built = build_portfolio(model.spec)
        if bool(index.amounts) != parse_spec(built.spec).holds_positions:
            raise UsageError(
                f"{model.label} names its own holdings, which cannot go with positions."
            )
        built.check(list(names), index.schedule.window)
        index.schedule.check([built], index.schedule.window)
    return index


def _require_one_currency(
    index: TrackedIndex, parts: list[TrackedIndex], before: TrackedIndex | None
) -> None:
    """As far as the positions' currencies show. One that is tracked already gets only a warning."""
    unconverted = [
        each for each in parts if each.name in index.assets and each.name not in index.fx
    ]
    # A label that is no code, such as "$", may be another name for the same currency.
    labelled = [each for each in [index, *unconverted] if _CODE.fullmatch(each.currency)]
    for each in labelled[1:]:
        own = labelled[0]
        if each.currency.upper() == own.currency.upper():
            continue
        problem = Message(
            f"{each.name!r} is in {each.currency} and {own.name!r} in {own.currency}, with no "
            "exchange rate between them. Name a tracked one in ",
            Option("fx"),
            ", under a new name for the portfolio." if before else ".",
        )
        if before is None or before.currency != index.currency:
            raise UsageError(problem)
        warnings.warn(f"{index.name}: {problem}", DataWarning, stacklevel=4)


def _with_contents(
    name: str, settings: PortfolioSettings, before: TrackedIndex | None
) -> TrackedIndex:
    """With its assets, their amounts and rates, and the common settings."""
    if isinstance(before, TrackedBook):
        raise UsageError(
            f"{name!r} is a book. Change it with ",
            Advice("track_book", "--book FILE"),
            ", or choose another name.",
        )
    index = before or blank(name, TrackedPortfolio)
    amounts = checked_amounts(settings) if "positions" in settings else {}
    names = tuple(settings.get("assets") or amounts or index.assets)
    if amounts and amounts.keys() != set(names):
        raise UsageError("The positions must be in exactly the portfolio's assets.")
    if before and amounts.keys() == set(before.assets):
        names = before.assets
    require_count(len(names), least=1 if amounts or index.amounts else 2)
    rates = rates_of(settings) if "fx" in settings else index.fx
    by_weights = weighting(settings) or "position" in settings
    changes_kind = (amounts and not index.amounts) or (index.amounts and by_weights)
    if before and (before.assets != names or before.fx != rates or changes_kind):
        raise UsageError(
            f"{name!r} exists with other contents. Track this portfolio under another name."
        )
    require_rates(rates, names, [each.name for each in rates.values()])
    index = replace(index, assets=names, fx=rates)
    if amounts:
        ordered = tuple(amounts[each] for each in names)
        currency = index.position.currency if index.position else None
        index = replace(index, amounts=ordered, position=gross_position(ordered, currency))
    index = with_common(index, settings)
    checked_capital(index.position)
    return index


def _models(
    index: TrackedIndex, settings: PortfolioSettings, before: TrackedIndex | None
) -> tuple[TrackedModel, ...]:
    specs = settings.get("models") or DEFAULT_PORTFOLIO
    holdings = _OF_A_BOOK if index.amounts else weighting(settings)
    if before and not index.amounts:
        specs = settings.get("models") or list(map(_without_holdings, before.active_models))
        holdings = _amended(holdings, before.active_models[0])
    return tracked_models(with_holdings(specs, index.assets, holdings), before, build_portfolio)


def _without_holdings(model: TrackedModel) -> str:
    return f"{model.label}: {parse_spec(model.spec).without(*_HOLDING_OPTIONS).text}"


def _amended(given: HoldingSettings, model: TrackedModel) -> HoldingSettings:
    """What was given, and the model's own holdings for the rest."""
    if "weights" in given:
        return given
    old = parse_spec(model.spec).options
    kept: HoldingSettings = {"allocation": cast(AllocationRule, old["allocation"])}
    rule = given.get("allocation") or old["allocation"]
    if rule == "given":
        kept["weights"] = [float(each) for each in items(old.get("weights", "[]"))]
    elif rule != "equal" and "lower" in old:
        kept["bounds"] = float(old["lower"]), float(old["upper"])
    return kept | given
