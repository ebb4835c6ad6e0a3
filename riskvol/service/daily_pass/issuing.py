"""Computes and stores the forecasts that are owed."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from riskvol.common.money import Position, side_of
from riskvol.common.turns import in_turn
from riskvol.forecasting.batches import Batch, Forecasts, level_rows, run_batch, split
from riskvol.forecasting.executors import Executor
from riskvol.models.assets import AssetForecasts
from riskvol.models.model import Status
from riskvol.models.windows import Windows
from riskvol.portfolio.holdings import view_params
from riskvol.service.clock import Clock
from riskvol.service.daily_pass.feed import Due, Prices
from riskvol.service.daily_pass.planning import Owed, Plan, cut_windows, plan_all, window_hashes
from riskvol.store import forecasts, indices
from riskvol.store.alerts import Alert, announce
from riskvol.store.database import Database
from riskvol.store.forecasts import Rows
from riskvol.store.text import Doubt, caveat, doubts_in, reason_with
from riskvol.version import __version__

Cut = TypeVar("Cut")


class _Bundle(NamedTuple):
    """A batch, and whose windows it holds, in order."""

    batch: Batch
    parts: list[Owed]


class Committed(NamedTuple):
    size: int  # of the batch
    new: Counter[int]  # by index id: the forecasts that no other process had stored


class Issuer(Protocol[Cut]):
    """The steps that differ between a series of returns and a book."""

    def cut(self, prices: Prices) -> Cut:
        """What should have a forecast."""

    def plan(self, prices: Mapping[Due, Prices], cuts: Mapping[Due, Cut]) -> Mapping[Due, Plan]:
        """What of that is owed, for a group at once."""

    def issue(self, owed: list[Any]) -> Generator[Committed, None, None]:
        """Compute and store it, a batch at a time."""


@dataclass(frozen=True)
class WindowIssuer:
    database: Database
    executor: Executor
    through: dt.date | None
    restate: bool
    clock: Clock

    def cut(self, prices: Prices) -> Windows:
        return cut_windows(self.database, prices, prices.companions(), self.through)

    def plan(self, prices: Mapping[Due, Prices], cuts: Mapping[Due, Windows]) -> dict[Due, Plan]:
        return plan_all(self.database, self.restate, self.clock(), prices, cuts)

    def issue(self, owed: list[Owed]) -> Generator[Committed, None, None]:
        return _issue(self.database, self.executor, owed, self.clock)


def _issue(
    database: Database, executor: Executor, owed: Iterable[Owed], clock: Clock
) -> Generator[Committed, None, None]:
    bundles = list(_bundles(owed))
    with closing(executor.map(run_batch, [each.batch for each in bundles])) as results:
        for bundle, result in zip(bundles, results, strict=True):
            now = clock()
            issued, members = _rows(bundle, result, now)
            with database.write() as transaction:
                indices.lock(transaction, *{part.prices.index.id for part in bundle.parts})
                added = forecasts.add(transaction, issued, members)
                for part in bundle.parts:
                    if added[part.model.id] and (alert := _revision_alert(part, issued)):
                        announce(transaction, part.prices.index, alert, now)
            new = Counter[int]()
            for part in bundle.parts:
                new[part.prices.index.id] += added[part.model.id]
            yield Committed(len(bundle.batch.windows), new)


def _bundles(owed: Iterable[Owed]) -> Iterator[_Bundle]:
    """Indices with the same model and settings share batches, so that no lane stays idle."""
    alike: dict[object, list[Owed]] = defaultdict(list)
    for each in owed:
        index = each.prices.index
        # Regressors and assets are columns by name, which only their own index has.
        owner = each.model.id if each.windows.columns else None
        alike[owner, each.built.spec, index.levels, index.horizons, side_of(each.position)].append(
            each
        )
    for group in alike.values():
        index = group[0].prices.index
        joined = Windows.of_several([each.windows for each in group])
        owners = [(each, row) for each in group for row in range(len(each.windows))]
        done = 0
        side = side_of(group[0].position)
        for batch in split(group[0].built, index.build, joined, index.levels, index.horizons, side):
            rows: dict[int, list[int]] = defaultdict(list)
            for each, row in owners[done : done + len(batch.windows)]:
                rows[id(each)].append(row)
            done += len(batch.windows)
            parts = [
                each.take(slice(own[0], own[-1] + 1)) for each in group if (own := rows[id(each)])
            ]
            yield _Bundle(batch, parts)


@in_turn()
def _rows(bundle: _Bundle, result: Forecasts, now: dt.datetime) -> tuple[Rows, Rows]:
    """Of the forecasts and of their members."""
    figures = iter(_records(level_rows(bundle.batch, result)))
    keys = []
    issued = []
    for part in bundle.parts:
        prices = part.prices
        hashes = window_hashes(part.windows, prices.due.calendar)
        for row, (end, revision) in enumerate(
            zip(part.windows.end.tolist(), part.revisions.tolist(), strict=True)
        ):
            as_of = prices.day(end)
            keys.append({"model_id": part.model.id, "as_of": as_of, "revision": revision})
            shared = keys[-1] | {
                "origin": "live" if prices.is_live(end, now) else "backfill",
                "issued_at": now,
                "window_hash": hashes[row],
                "version": __version__,
            }
            doubts = prices.doubts_in(part.windows, row)
            for horizon in bundle.batch.horizons:
                dated = shared | {"target_date": prices.target_date(end, horizon)}
                for _ in bundle.batch.levels:
                    found = _marked(next(figures), doubts)
                    issued.append(
                        dated | found | _amounts(part.position, found["var"], found["es"])
                    )
    members = _member_rows(result, keys)
    if result.assets:
        members += _asset_rows(result.assets, keys)
    return issued, members


def _amounts(position: Position | None, var: float, es: float) -> dict[str, float | str | None]:
    if position is None:
        return dict.fromkeys(("position", "currency", "var_amount", "es_amount"))
    return {
        "position": position.amount,
        "currency": position.currency,
        "var_amount": float(position.loss(var)),
        "es_amount": float(position.loss(es)),
    }


def _marked(figures: dict[str, Any], doubts: list[Doubt]) -> dict[str, Any]:
    del figures["end"]
    if doubts:
        figures["status"] = Status.DEGRADED if figures["status"] == Status.OK else figures["status"]
        figures["reason"] = reason_with(figures["reason"], doubts)
    return figures


def _revision_alert(part: Owed, issued: Rows) -> Alert | None:
    """Someone may have acted on the latest forecast, if it was live."""
    earlier = part.superseded
    as_of = part.prices.day(-1)
    if earlier is None:
        return None
    wanted = {"model_id": part.model.id, "as_of": as_of, "horizon": 1, "level": earlier.level}
    for row in issued:
        if row["origin"] == "live" and wanted.items() <= row.items():
            message = (
                f"its data have changed, so the {earlier.level * 100:g}% VaR for "
                f"{row['target_date']} is now {row['var']:.2%}, not {earlier.var:.2%} ({part.model.label})."
                f"{caveat(doubts_in(row['reason']))}"
            )
            details = {
                "model": part.model.label,
                "level": earlier.level,
                "from": earlier.var,
                "to": row["var"],
            }
            subject = f"{part.model.label} {row['revision']}"
            return Alert("revision", subject, row["as_of"], message, details)
    return None


def _member_rows(result: Forecasts, keys: Rows) -> Rows:
    rows = []
    for member in result.members:
        columns = _records(
            {
                name: getattr(member, name)
                for name in ("loglik", "sigma", "weight", "status", "reason")
            }
        )
        params = _records(member.params) or [{}] * len(keys)
        fixed = {"member": member.name, **member.order._asdict()}
        rows += [
            key | fixed | row | {"params": {name: x for name, x in each.items() if x is not None}}
            for key, row, each in zip(keys, columns, params, strict=True)
        ]
    return rows


def _asset_rows(assets: AssetForecasts, keys: Rows) -> Rows:
    """The `member_weights` view lists a portfolio's assets among its members."""
    shares = dict(zip(assets.names, assets.risk_shares.T, strict=True))
    unused = {"p": 0, "o": 0, "q": 0, "loglik": None, "status": Status.OK.value, "reason": ""}
    rows = []
    for column, (name, params) in enumerate(view_params(shares, assets.correlations).items()):
        figures = _records({"sigma": assets.sigma[:, column], "weight": assets.weights[:, column]})
        for key, own, own_params in zip(keys, figures, _records(params), strict=True):
            rows.append({**key, **unused, **own, "member": name, "params": own_params})
    return rows


def _records(columns: Mapping[str, np.ndarray]) -> Rows:
    """Plain Python rows, with NULL for the numbers that SQLite and JSON cannot hold."""
    rows = zip(*map(_plain, columns.values()), strict=True)
    return [dict(zip(columns, values, strict=True)) for values in rows]


def _plain(column: np.ndarray) -> list[Any]:
    if column.dtype == float:
        column = np.where(np.isfinite(column), column, np.array(None))
    values: list[Any] = column.tolist()
    return values
