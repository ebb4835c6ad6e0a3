"""What a user asks for: the one record that flags, Python's arguments and files are turned into."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, TypeAlias

from riskvol.options.inputs import AllocationRule, DateLike, Scheme, Source, SourceSettings

if TYPE_CHECKING:
    import pandas as pd

ByAsset: TypeAlias = "Sequence[float] | Mapping[str, float] | pd.Series"
"""A number for each asset, in the assets' order or by name."""

Amounts: TypeAlias = "Mapping[str, float | str] | pd.Series"
"""The money held in each asset, by name."""

NO_POSITION = "none"  # as a tracked position: forecast in percent alone from now on


@dataclass(frozen=True)
class HoldingSettings:
    """What a portfolio holds. Without any of these, the weights are equal."""

    weights: "ByAsset | None" = None
    allocation: AllocationRule | None = None
    bounds: tuple[float, float] | None = None
    long_only: bool = False
    positions: "Amounts | None" = None
    fx: Mapping[str, str] | None = None  # by asset, the name of its exchange rate

    def __bool__(self) -> bool:
        return any(getattr(self, each.name) is not each.default for each in fields(self))


@dataclass(frozen=True)
class TrackSettings:
    """An index or a portfolio to track. A setting that is None stays as it is, or takes its default."""

    name: str
    models: str | Iterable[str] | None = None
    since: "DateLike | None" = None
    levels: float | Iterable[float] | None = None
    horizon: int | Iterable[int] | None = None
    window: int | None = None
    scheme: Scheme | None = None
    refit_every: int | None = None
    position: float | str | None = None
    currency: str | None = None
    # Of an index.
    source: Source | None = field(default=None, repr=False)  # may hold a token
    source_template: str | None = field(default=None, repr=False)  # with ${NAME} for each secret
    reading: SourceSettings = field(default_factory=SourceSettings)
    calendar: str | None = None
    holidays: "DateLike | Iterable[DateLike] | None" = None
    regressors: Source | None = field(default=None, repr=False)
    # Of a portfolio.
    assets: Sequence[str] | None = None
    holdings: HoldingSettings = field(default_factory=HoldingSettings)

    @property
    def is_portfolio(self) -> bool:
        return bool(self.assets or self.holdings)

    @property
    def describes_a_source(self) -> bool:
        return bool(
            self.source or self.reading or self.calendar or self.holidays or self.regressors
        )
