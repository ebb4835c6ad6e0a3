"""Reports on stored forecasts, for the command line and the daemon."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from riskvol.common.files import write_bytes
from riskvol.errors import with_flags
from riskvol.report.backtest.page import BacktestPage, Subject, subjects_of
from riskvol.report.render.blocks import Paragraph
from riskvol.report.render.page import render_page
from riskvol.service.stored.backtest import NoForecastsError, stored_backtest
from riskvol.store import indices
from riskvol.store.database import Database
from riskvol.store.tracked import TrackedIndex

logger = logging.getLogger(__name__)


def stored_subjects(
    database: Database,
    names: Iterable[str] | None,
    since: str | None = None,
    proxy: "pd.Series | None" = None,
    bandwidth: int | None = None,
) -> Iterator[Subject]:
    """One at a time, to bound memory. Without `names`, every tracked index that has forecasts."""
    found = False
    with database.read() as transaction:
        chosen = indices.select(transaction, names)
    for index in chosen:
        try:
            result = stored_backtest(
                index.name, db=database, since=since, proxy=proxy, bandwidth=bandwidth
            )
        except NoForecastsError as error:
            if names:
                raise
            logger.warning(with_flags(error))
            continue
        found = True
        yield from subjects_of(result, index.name, _settings(index, result.forecasts))
    if not found:
        raise NoForecastsError(
            "There are no forecasts to report. Add some with `riskvol track` and `riskvol run`."
        )


def write_report(database: Database, path: Path, brief: bool = False) -> None:
    try:
        page = BacktestPage(stored_subjects(database, None), brief).render()
    except NoForecastsError:
        waiting = "There are no forecasts yet. This page is written again once there are."
        page = render_page("VaR backtest", [Paragraph(waiting)])
    write_bytes(path, page.encode())


def _settings(index: TrackedIndex, rows: pd.DataFrame) -> dict[str, str]:
    schedule = index.schedule
    revised = rows[rows["revision"] > 1].drop_duplicates(["model", "as_of"])
    return {
        "source": index.origin,
        "calendar": index.calendar,
        "window": f"{schedule.window} returns, {schedule.scheme}, refitted every {schedule.refit_every} day(s)",
        "issued by": ", ".join(f"riskvol {version}" for version in rows["version"].unique()),
        "restated forecasts": str(len(revised)),
        **{f"model {model.label}": model.spec for model in index.models},
    }
