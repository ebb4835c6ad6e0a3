"""`riskvol.track_portfolio`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from riskvol.errors import UsageError
from riskvol.models.specs.either import either
from riskvol.models.specs.options import full_spec, items
from riskvol.models.specs.syntax import parse_spec
from riskvol.options.defaults import DEFAULT_PORTFOLIO
from riskvol.options.inputs import AllocationRule, DateLike, Scheme
from riskvol.options.settings import Amounts, ByAsset, HoldingSettings, TrackSettings
from riskvol.portfolio.alignment import require_count
from riskvol.portfolio.book import Rate, capital_of, checked_amounts, gross_position, require_rates
from riskvol.portfolio.registry import build_portfolio, with_holdings
from riskvol.service.tracking.common import blank, common_calendar, with_common
from riskvol.service.tracking.saving import save
from riskvol.service.tracking.upgrades import tracked_models
from riskvol.store import indices
from riskvol.store.database import Database, Location, opened
from riskvol.store.indices import TrackedIndex, TrackedModel, TrackedPortfolio

_HOLDING_OPTIONS = ("weights", "allocation", "lower", "upper")
_OF_A_BOOK = HoldingSettings(allocation=cast(AllocationRule, "positions"))


def track_portfolio(
    name: str,
    assets: Sequence[str] | None = None,
    *,
    db: Database | Location = None,
    models: str | Iterable[str] | None = None,
    model: str | Iterable[str] | None = None,
    since: "DateLike | None" = None,
    levels: float | Iterable[float] | None = None,
    horizon: int | Iterable[int] | None = None,
    window: int | None = None,
    scheme: Scheme | None = None,
    refit_every: int | None = None,
    position: float | str | None = None,
    currency: str | None = None,
    weights: "ByAsset | None" = None,
    allocation: AllocationRule | None = None,
    bounds: tuple[float, float] | None = None,
    long_only: bool = False,
    positions: "Amounts | None" = None,
    fx: Mapping[str, str] | None = None,
) -> TrackedIndex:
    """Track a portfolio of indices that are tracked already, or change one.

    Parameters
    ----------
    name : str
        What to call the portfolio.
    assets : list of str, optional
        The indices' names. A new portfolio needs them.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    models, model : str or list of str, optional
        Model specs, under either name. Models that are left out are retired.
    since : date or str, optional
        The first target date; by default 250 days back.
    levels, horizon, window, scheme, refit_every : optional
        As for `backtest`. They cannot change once there are forecasts.
    position, currency : optional
        The capital that the weights are shares of, and a label for it. A new amount applies from the forecast
        that is still open, and "none" removes it.
    weights : list or dict, optional
        Each asset's share, in the assets' order or by name. By default they are equal.
    allocation : {"min-variance", "max-sharpe"}, optional
        Choose the weights anew each day.
    bounds : (float, float), optional
        Limits on each chosen weight.
    long_only : bool
        Choose no negative weight.
    positions : dict, optional
        The amount held in each index, which makes it a book. Its amounts may change later.
    fx : dict, optional
        For an asset in another currency, the tracked index that is its exchange rate.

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
    settings = TrackSettings(
        name,
        models=either(models, model, None),
        since=since,
        levels=levels,
        horizon=horizon,
        window=window,
        scheme=scheme,
        refit_every=refit_every,
        position=position,
        currency=currency,
        assets=assets,
        holdings=HoldingSettings(weights, allocation, bounds, long_only, positions, fx),
    )
    return track_assets(settings, db)


def track_assets(settings: TrackSettings, db: Database | Location) -> TrackedIndex:
    with opened(db, create=False) as database:
        with database.read() as transaction:
            before = indices.find(transaction, settings.name)
            index = prepare_portfolio(settings, before, partial(indices.require, transaction))
        return save(database, [index])[0]


def prepare_portfolio(
    settings: TrackSettings, before: TrackedIndex | None, tracked: Callable[[str], TrackedIndex]
) -> TrackedIndex:
    """`tracked` finds an asset by its name."""
    if settings.describes_a_source:
        raise UsageError("A portfolio takes its assets, and no source, calendar or regressors.")
    index = _with_contents(before, settings)
    parts = [tracked(each) for each in index.inputs]
    if len(set(index.assets)) < len(index.assets) or any(
        each.assets or not each.active for each in parts
    ):
        raise UsageError(
            "A portfolio's assets must be distinct indices that are tracked, and none a portfolio."
        )
    index = replace(index, calendar=common_calendar(parts))
    names = index.assets
    if index.amounts:
        if settings.models is not None or before is None:
            specs = with_holdings(settings.models or DEFAULT_PORTFOLIO, names, _OF_A_BOOK)
            index = replace(index, models=tracked_models(specs, before, build_portfolio))
    elif settings.models is not None or replace(settings.holdings, fx=None) or before is None:
        index = replace(index, models=_models(settings, before, names))
    for model in index.active_models:
        built = build_portfolio(model.spec)
        if bool(index.amounts) != (built.allocation.rule == "positions"):
            raise UsageError(
                f"{model.label} names its own holdings, which cannot go with positions."
            )
        built.check(list(names), index.schedule.window)
        index.schedule.check([built], index.schedule.window)
    return index


def _with_contents(before: TrackedIndex | None, settings: TrackSettings) -> TrackedIndex:
    """With its assets, their amounts and rates, and the common settings."""
    index = before or blank(settings.name, TrackedPortfolio)
    holdings = settings.holdings
    amounts = {} if holdings.positions is None else checked_amounts(holdings, settings.position)
    names = tuple(settings.assets or amounts or index.assets)
    if amounts and amounts.keys() != set(names):
        raise UsageError("The positions must be in exactly the portfolio's assets.")
    if before and amounts.keys() == set(before.assets):
        names = before.assets
    require_count(len(names), least=1 if amounts or index.amounts else 2)
    rates = (
        index.fx
        if holdings.fx is None
        else {name: Rate.parse(text) for name, text in holdings.fx.items()}
    )
    by_weights = bool(replace(holdings, positions=None, fx=None)) or settings.position is not None
    changes_kind = (amounts and not index.amounts) or (index.amounts and by_weights)
    if before and (before.assets != names or before.fx != rates or changes_kind):
        raise UsageError(
            f"{settings.name!r} exists with other contents. Track this portfolio under another name."
        )
    require_rates(rates, names, [each.name for each in rates.values()])
    index = replace(index, assets=names, fx=rates)
    if amounts:
        ordered = tuple(amounts[name] for name in names)
        currency = index.position.currency if index.position else None
        index = replace(index, amounts=ordered, position=gross_position(ordered, currency))
    index = with_common(index, settings)
    if index.position:
        capital_of(index.position.amount, None)
    return index


def _models(
    settings: TrackSettings, before: TrackedIndex | None, names: Sequence[str]
) -> tuple[TrackedModel, ...]:
    specs = settings.models or DEFAULT_PORTFOLIO
    holdings = settings.holdings
    if before:
        specs = settings.models or [_without_holdings(each) for each in before.active_models]
        holdings = _amended(holdings, before.active_models[0])
    return tracked_models(with_holdings(specs, names, holdings), before, build_portfolio)


def _without_holdings(model: TrackedModel) -> str:
    spec = parse_spec(model.spec)
    own = {key: value for key, value in spec.options.items() if key not in _HOLDING_OPTIONS}
    return f"{model.label}: {full_spec(spec.name, own)}"


def _amended(given: HoldingSettings, model: TrackedModel) -> HoldingSettings:
    """What was given, and the model's own holdings for the rest."""
    if given.weights is not None:
        return given
    old = parse_spec(model.spec).options
    rule = given.allocation or cast(AllocationRule, old["allocation"])
    amended = replace(given, allocation=rule)
    if rule == "given":
        return replace(amended, weights=[float(each) for each in items(old.get("weights", "[]"))])
    if rule != "equal" and given.bounds is None and "lower" in old:
        return replace(amended, bounds=(float(old["lower"]), float(old["upper"])))
    return amended
