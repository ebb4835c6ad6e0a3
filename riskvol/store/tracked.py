"""What is tracked, and with which settings: an index, a portfolio or a book."""

import datetime as dt
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, TypedDict

import pandas as pd

from riskvol.books.limits import Limit
from riskvol.common.money import Position
from riskvol.common.redaction import source_name
from riskvol.data.reader.options import ReadOptions
from riskvol.forecasting.api import companions_of
from riskvol.forecasting.schedule import Schedule
from riskvol.models.model import Model
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Companions
from riskvol.options.defaults import DEFAULT_LEVELS
from riskvol.options.inputs import TableLike
from riskvol.portfolio.api import asset_columns
from riskvol.portfolio.contents import Rate
from riskvol.portfolio.registry import build_portfolio

Ranges = dict[str, pd.Series]


@dataclass(frozen=True)
class TrackedModel:
    label: str
    spec: str
    id: int = 0
    active: bool = True


class StoredRegressors(TypedDict):
    source: str
    columns: list[str]


@dataclass(frozen=True)
class TrackedIndex:
    """An index, a portfolio or a book as it is tracked, with every default filled in.

    Attributes
    ----------
    name, source, calendar : str
        A portfolio has no source, and a book's is its positions file.
    read_options : dict
        How the source is read.
    schedule : Schedule
        Its `window`, `scheme` and `refit_every`.
    levels, horizons : tuple
        What is forecast each day.
    since : datetime.date or None
        The first target date; None until the first pass chooses it.
    models : tuple
        Each with its `label`, its full `spec`, and whether it is `active`.
    regressors : dict or None
        Their `source` and `columns`.
    assets : tuple of str
        A portfolio's indices.
    position
        The `amount` held and its `currency`, or None. For a portfolio of amounts, their gross.
    amounts : tuple of float
        What a portfolio holds in each asset.
    fx : dict
        By asset, its exchange rate.
    limits : tuple
        Each prints as it is written.
    nav : float or None
        The net assets, if they were given.
    active : bool
        False once it has been untracked.

    Examples
    --------
    >>> index = riskvol.track("spx", "prices.csv", calendar="XNYS", db="risk.db")
    >>> index.calendar, index.schedule.window
    ('XNYS', 1000)
    """

    name: str
    source: str = field(default="", repr=False)  # may hold a token
    read_options: dict[str, Any] = field(default_factory=dict)
    calendar: str = "weekdays"
    schedule: Schedule = field(default_factory=Schedule)
    levels: tuple[float, ...] = DEFAULT_LEVELS
    since: dt.date | None = None
    models: tuple[TrackedModel, ...] = ()
    horizons: tuple[int, ...] = (1,)
    regressors: StoredRegressors | None = field(default=None, repr=False)
    assets: tuple[str, ...] = ()
    id: int = 0
    active: bool = True
    position: Position | None = None
    amounts: tuple[float, ...] = ()
    fx: dict[str, Rate] = field(default_factory=dict)
    source_template: str | None = field(default=None, repr=False)  # with ${NAME} for each secret
    limits: tuple[Limit, ...] = ()
    nav: float | None = None

    @property
    def active_models(self) -> list[TrackedModel]:
        return [model for model in self.models if model.active]

    # The rest is what each kind of tracked thing has its own version of, beside its pass's `Feed`.
    noun: ClassVar[str] = "an index"
    section: ClassVar[str] = "indices"  # of a config file
    stage: ClassVar[int] = 0  # it is saved and updated after those of a lower one

    @property
    def currency(self) -> str:
        return self.position.currency if self.position else ""

    @property
    def issued_levels(self) -> tuple[float, ...]:
        return self.levels

    def loss(self, position: float, realized: float) -> float:
        """In money, from a forecast's `position` and its outcome."""
        return float(Position(position).loss(-realized))

    def spec_today(self, text: str) -> str:
        """The full spec of a model, as this release writes it."""
        return self.build(text).spec

    @property
    def inputs(self) -> list[str]:
        """The tracked indices that it is made from."""
        return []

    @property
    def needs(self) -> set[str]:
        """What must stay tracked for its sake: its inputs, and its limits' benchmarks."""
        return {*self.inputs, *(each.benchmark for each in self.limits if each.benchmark)}

    @property
    def origin(self) -> str:
        """Where its returns come from, without any secret."""
        return source_name(self.source)

    @property
    def build(self) -> Callable[[str], Model]:
        return build_model

    @property
    def held(self) -> tuple[str, ...]:
        """The names of the series whose risk it bears."""
        return (self.name,)

    @property
    def contents(self) -> dict[str, object]:
        """By config key, the settings that only its kind has. URLs are whole, so must not be shown."""
        usual = asdict(ReadOptions())
        given = {key: self.read_options.get(key, usual[key]) for key in usual}
        return {
            "source": self.source,
            **{key: value for key, value in given.items() if value != usual[key]},
            "calendar": self.calendar,
            "regressors": self.regressors["source"] if self.regressors else None,
        }

    def model_inputs(
        self, returns: pd.DataFrame, ranges: Ranges, spec: str, regressors: "TableLike | None"
    ) -> tuple[pd.Series, Companions]:
        """From the returns and ranges of what is `held`."""
        series = returns[self.name]
        return series, companions_of(series, [build_model(spec)], regressors, ranges.get(self.name))


class TrackedPortfolio(TrackedIndex):
    """Holdings of tracked indices. It has no source and no closes of its own."""

    noun = "a portfolio"
    section = "portfolios"
    stage = 1

    @property
    def inputs(self) -> list[str]:
        """Its assets and their exchange rates."""
        return list(dict.fromkeys([*self.assets, *(each.name for each in self.fx.values())]))

    @property
    def origin(self) -> str:
        return " + ".join(self.assets)

    @property
    def build(self) -> Callable[[str], Model]:
        return build_portfolio

    @property
    def held(self) -> tuple[str, ...]:
        return self.assets

    @property
    def contents(self) -> dict[str, object]:
        rates = {name: str(rate) for name, rate in self.fx.items()} or None
        if self.amounts:
            return {"positions": dict(zip(self.assets, self.amounts, strict=True)), "fx": rates}
        return {"assets": list(self.assets), "fx": rates}

    def model_inputs(
        self, returns: pd.DataFrame, ranges: Ranges, spec: str, regressors: "TableLike | None"
    ) -> tuple[pd.Series, Companions]:
        return asset_columns(returns, ranges)


@dataclass(frozen=True)
class TrackedBook(TrackedIndex):
    """Whatever its positions file says each day. Its figures are plain shares of the gross amount."""

    prices: str | None = field(default=None, repr=False)  # or else tracked indices, by name
    valuing: dict[str, Any] = field(default_factory=dict)  # the other keywords of `Book`

    noun: ClassVar[str] = "a book"
    section: ClassVar[str] = "books"
    stage: ClassVar[int] = 1

    @property
    def currency(self) -> str:
        return str(self.valuing.get("currency", ""))

    @property
    def issued_levels(self) -> tuple[float, ...]:
        """With those of its limits, which cannot be worked out later from stored prices."""
        return tuple(sorted({*self.levels, *(each.level for each in self.limits)}, reverse=True))

    @property
    def issued_horizons(self) -> tuple[int, ...]:
        return tuple(sorted({*self.horizons, *(each.horizon for each in self.limits)}))

    def loss(self, position: float, realized: float) -> float:
        return -position * realized

    def spec_today(self, text: str) -> str:
        return text

    @property
    def contents(self) -> dict[str, object]:
        paths = {"positions": self.source, "prices": self.prices}
        return {**paths, **self.valuing, "calendar": self.calendar}
