"""The schema as the newest migration leaves it. A test keeps the two in step."""

import datetime as dt
from typing import Any

import sqlalchemy as sa

from riskvol.store.text import Failure

SCHEMA_VERSION = "0013"
VERSION_TABLE = "riskvol_version"

metadata = sa.MetaData()


class Moment(sa.TypeDecorator[dt.datetime]):
    """An aware UTC time, although SQLite keeps no zone and Postgres answers in the session's."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(
        self, value: dt.datetime | None, dialect: sa.Dialect
    ) -> dt.datetime | None:
        return value and value.astimezone(dt.UTC)

    def process_result_value(
        self, value: dt.datetime | None, dialect: sa.Dialect
    ) -> dt.datetime | None:
        if value is None:
            return None
        return value.astimezone(dt.UTC) if value.tzinfo else value.replace(tzinfo=dt.UTC)


class LastFailure(sa.TypeDecorator[Failure]):
    """Empty text stands for none."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Failure | None, dialect: sa.Dialect) -> str:
        return str(value or "")

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> Failure | None:
        return Failure.parse(value) if value else None


def _required(kind: type[sa.types.TypeEngine[Any]], *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: type[sa.types.TypeEngine[Any]], *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _of_index(primary_key: bool = False) -> sa.Column[Any]:
    key = sa.ForeignKey("riskvol_indices.id")
    return sa.Column("index_id", key, nullable=False, primary_key=primary_key)


def _serial() -> sa.Column[Any]:
    return sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True)


def _issue_key() -> list[sa.Column[Any]]:
    return [
        sa.Column("model_id", sa.ForeignKey("riskvol_models.id"), primary_key=True),
        sa.Column("as_of", sa.Date, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
    ]


def _day_key() -> list[sa.Column[Any]]:
    return [_of_index(primary_key=True), sa.Column("as_of", sa.Date, primary_key=True)]


indices = sa.Table(
    "riskvol_indices",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    *_required(sa.Text, "source", "calendar", "scheme"),
    *_required(sa.JSON, "read_options", "levels"),
    *_required(sa.Integer, "window_size", "refit_every"),
    sa.Column("horizons", sa.JSON, nullable=False, server_default="[1]"),
    *_optional(sa.JSON, "regressors"),
    *_optional(sa.Date, "since"),
    *_required(sa.Boolean, "active"),
    *_optional(sa.Double, "position"),
    *_optional(sa.Text, "currency", "source_template"),
    sa.Column("book", sa.JSON(none_as_null=True)),  # its settings; its source is the positions file
    sa.Column("limits", sa.JSON(none_as_null=True)),
    *_optional(sa.Double, "nav"),
)
models = sa.Table(
    "riskvol_models",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    _of_index(),
    *_required(sa.Text, "label", "spec"),
    *_required(sa.Boolean, "active"),
    sa.Column("ordinal", sa.Integer, nullable=False, server_default="0"),  # and then by id
    *_optional(sa.Text, "zone"),  # of its traffic light, when it was last checked for alerts
    sa.UniqueConstraint("index_id", "label"),
)
closes = sa.Table(
    "riskvol_closes",
    metadata,
    _of_index(primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    *_required(sa.Integer, "ordinal"),  # counts the closes, so that views can find a target
    *_required(sa.Double, "close"),
    *_optional(sa.Double, "log_return", "high", "low", "true_range"),
    sa.Index("riskvol_closes_ordinal", "index_id", "ordinal"),
)
forecasts = sa.Table(
    "riskvol_forecasts",
    metadata,
    *_issue_key(),
    sa.Column("horizon", sa.Integer, primary_key=True),
    sa.Column("level", sa.Double, primary_key=True),
    *_required(sa.Date, "target_date"),  # as expected when issued; views show the observed one
    *_required(sa.Double, "sigma", "var", "es", "mean"),
    *_optional(sa.Double, "nu", "skew"),
    *_required(sa.Text, "dist", "status", "reason", "origin", "window_hash", "version"),
    *_required(Moment, "issued_at"),
    sa.Column("ranges", sa.Text, nullable=False, server_default="off"),
    *_optional(sa.Double, "position", "var_amount", "es_amount"),  # as held when it was issued
    *_optional(sa.Text, "currency"),
    sa.Column("calendar_factor", sa.Double, nullable=False, server_default="1"),
    sa.Column("closed_days", sa.Integer, nullable=False, server_default="0"),
)
profiles = sa.Table(
    "riskvol_profiles",
    metadata,
    *_issue_key(),
    sa.Column("horizon", sa.Integer, primary_key=True),
    *_required(sa.LargeBinary, "profile"),  # see riskvol.models.tails.predictive
)
members = sa.Table(
    "riskvol_members",
    metadata,
    *_issue_key(),
    sa.Column("member", sa.Text, primary_key=True),
    *_required(sa.Integer, "p", "o", "q"),
    *_required(sa.JSON, "params"),
    *_optional(sa.Double, "loglik", "sigma"),
    *_required(sa.Double, "weight"),
    *_required(sa.Text, "status", "reason"),
)
schedule = sa.Table(
    "riskvol_schedule",
    metadata,
    _of_index(primary_key=True),
    *_optional(Moment, "next_run", "lease_until"),  # no next_run means now
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    sa.Column("last_error", LastFailure, nullable=False, server_default=""),
    sa.Column("edits", sa.Integer, nullable=False, server_default="0"),
    *_optional(sa.Date, "reviewed_through"),  # the last close checked for alerts
    *_optional(sa.Text, "lease_owner"),
    # The worst model's zone, hits and days, as the last pass left them; NULL once they may differ.
    sa.Column("light", sa.JSON(none_as_null=True)),
    sa.Column("doubts", sa.Text, nullable=False, server_default=""),
)
runs = sa.Table(
    "riskvol_runs",
    metadata,
    _serial(),
    _of_index(),  # not enforced on Postgres; see migration 0009
    *_required(Moment, "started_at", "finished_at"),
    *_required(sa.Text, "runner", "outcome", "message"),
    *_required(sa.Integer, "new_closes", "new_forecasts"),
    sa.Index("riskvol_runs_index", "index_id", "id"),
)
restatements = sa.Table(
    "riskvol_restatements",
    metadata,
    _serial(),
    _of_index(),
    *_required(sa.Text, "kind"),
    *_required(sa.Date, "day"),
    *_optional(sa.Double, "old_close", "new_close", "old_high", "new_high", "old_low", "new_low"),
    *_required(Moment, "noticed_at"),
)
alerts = sa.Table(
    "riskvol_alerts",
    metadata,
    _serial(),
    _of_index(),  # not enforced on Postgres; see migration 0009
    *_required(sa.Text, "kind", "subject", "message"),
    *_required(sa.Date, "day"),
    *_required(sa.JSON, "details"),
    *_required(Moment, "raised_at"),
    *_optional(Moment, "next_attempt", "sent_at"),  # no next_attempt means settled
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    sa.UniqueConstraint("index_id", "kind", "subject", "day"),
    sa.Index("riskvol_alerts_due", "next_attempt"),
)
holds = sa.Table(
    "riskvol_holds",
    metadata,
    _of_index(primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    *_required(sa.Double, "close"),
    *_required(sa.Text, "kind", "message", "decision"),
    *_required(sa.Boolean, "blocking"),
    *_required(Moment, "changed_at"),
    *_optional(sa.Double, "factor"),  # by which an accepted split multiplies the earlier closes
)
waiting = sa.Table(
    "riskvol_waiting",
    metadata,
    _of_index(primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    *_required(sa.Double, "close"),
    *_optional(sa.Double, "high", "low"),
)
assets = sa.Table(
    "riskvol_assets",
    metadata,
    _of_index(primary_key=True),
    sa.Column("ordinal", sa.Integer, primary_key=True),
    sa.Column("asset_id", sa.ForeignKey("riskvol_indices.id"), nullable=False),
    *_optional(sa.Double, "amount"),  # of a book
    *_optional(sa.Integer, "rate_id"),  # the index that is its exchange rate
    *_optional(sa.Boolean, "rate_inverted"),
)
outcomes = sa.Table(
    "riskvol_portfolio_returns",
    metadata,
    *_issue_key(),
    sa.Column("horizon", sa.Integer, primary_key=True),
    *_required(sa.Date, "target_date"),
    *_required(sa.Double, "realized", "checksum"),  # the checksum is of the assets' returns
)
statements = sa.Table(
    "riskvol_book_days",
    metadata,
    *_day_key(),
    *_required(sa.Date, "read_on"),  # the close for which the positions file said so
    *_required(sa.Text, "currency", "remarks", "doubt"),
    *_required(sa.Double, "gross_amount", "net_amount"),
)
holdings = sa.Table(
    "riskvol_holdings",
    metadata,
    *_day_key(),
    sa.Column("ordinal", sa.Integer, primary_key=True),
    *_required(sa.Text, "asset"),
    *_required(sa.Double, "amount"),
    *_required(sa.JSON, "labels"),
)
coverage = sa.Table(
    "riskvol_coverage",
    metadata,
    *_day_key(),
    sa.Column("asset", sa.Text, primary_key=True),
    *_optional(sa.Double, "amount", "risk_share"),
    *_optional(sa.Date, "first_close", "last_close"),
    *_required(sa.Integer, "days_filled"),
    *_required(sa.Text, "filled_from"),
    *_required(sa.Boolean, "stale"),
)
stress = sa.Table(
    "riskvol_stress",
    metadata,
    *_day_key(),
    sa.Column("ordinal", sa.Integer, primary_key=True),
    *_required(sa.Text, "scenario", "note"),
    *_optional(sa.Date, "first_day", "last_day"),
    *_optional(sa.Double, "pnl", "worst_pnl"),
)
parts = sa.Table(
    "riskvol_parts",
    metadata,
    *_issue_key(),
    sa.Column("horizon", sa.Integer, primary_key=True),
    sa.Column("level", sa.Double, primary_key=True),
    sa.Column("label", sa.Text, primary_key=True),  # "asset", or a column of the positions
    sa.Column("name", sa.Text, primary_key=True),
    *_required(sa.Double, "amount"),
    *_optional(sa.Double, "var_amount", "es_amount", "currency_var_amount", "share"),
    *_optional(sa.Double, "sigma"),  # an asset's own, for one day
)
limit_uses = sa.Table(
    "riskvol_limit_use",
    metadata,
    *_day_key(),
    sa.Column("rule", sa.Text, primary_key=True),
    *_required(sa.Double, "level"),
    *_required(sa.Integer, "horizon"),
    *_required(sa.Text, "unit", "state", "note"),
    *_optional(sa.Double, "measured", "allowed", "used"),
    *_required(sa.Boolean, "latest"),  # of a limit that is in force
    sa.Index("riskvol_limit_use_latest", "latest", "index_id"),
)


def _view(name: str, columns: str, *sources: sa.Table) -> sa.TableClause:
    """A column has the type of its namesake in `sources`, or else is text."""
    kinds: dict[str, Any] = {column.name: column.type for table in sources for column in table.c}
    kinds |= {"realized": sa.Double, "hit": sa.Boolean, "is_book": sa.Boolean}
    kinds |= dict.fromkeys(("last_close", "last_forecast", "previous_forecast"), sa.Date)
    return sa.table(name, *(sa.column(each, kinds.get(each, sa.Text)) for each in columns.split()))


_FORECAST_VIEW = (
    "index_name model as_of target_date horizon level sigma var es realized hit status "
    "origin revision issued_at reason mean dist nu spec window_hash version skew ranges "
    "position currency var_amount es_amount calendar_factor closed_days"
)
forecast_history = _view("forecast_history", _FORECAST_VIEW, forecasts)
latest_forecasts = _view("latest_forecasts", _FORECAST_VIEW, forecasts)
member_weights = _view(
    "member_weights",
    "index_name model as_of member p o q params loglik sigma weight status reason revision",
    members,
)
tracked_indices = _view(
    "tracked_indices",
    "index_name active calendar window_size scheme refit_every levels since position currency next_run "
    "last_error doubts light last_close first_model last_forecast previous_forecast is_book nav limits",
    indices,
    schedule,
)
portfolio_assets = _view(
    "portfolio_assets", "index_name ordinal asset amount rate rate_inverted", assets
)
price_history = _view(
    "price_history", "index_name day close log_return high low true_range", closes
)
held_closes = _view("held_closes", "index_name day close kind blocking decision message", holds)
restatement_log = _view(
    "restatements", "index_name kind day old_close new_close noticed_at", restatements
)
alert_log = _view("alert_log", "index_name kind day message raised_at", alerts)
book_days = _view(
    "book_days",
    "index_name as_of read_on currency gross_amount net_amount remarks doubt",
    statements,
)
book_holdings = _view("book_holdings", "index_name as_of ordinal asset amount labels", holdings)
book_parts = _view(
    "book_parts",
    "index_name model as_of horizon level label name amount var_amount es_amount "
    "currency_var_amount share sigma revision",
    parts,
)
book_coverage = _view(
    "book_coverage",
    "index_name as_of asset amount first_close last_close days_filled filled_from stale risk_share",
    coverage,
)
book_stress = _view(
    "book_stress", "index_name as_of ordinal scenario first_day last_day pnl worst_pnl note", stress
)
limit_use = _view(
    "limit_use",
    "index_name as_of rule level horizon unit measured allowed used state note latest",
    limit_uses,
)
