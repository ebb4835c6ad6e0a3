"""The demo's data: the S&P 500 and NASDAQ closes that the `arch` package installs."""

import importlib.util
from pathlib import Path

import pandas as pd

from riskvol.errors import RiskvolError
from riskvol.service.tracking import track
from riskvol.store.database import Database, connect
from riskvol.store.engine import data_folder
from riskvol.version import __version__

MODELS = ("egarch-set", "gjr(dist=t)", "ewma")
SINCE = "2007-01-01"
NAMES = ("sp500", "nasdaq")


def sample_closes(name: str) -> pd.Series:
    """Read from the package's folder, because importing `arch` takes seconds."""
    package = importlib.util.find_spec("arch")
    if package is None or package.origin is None:
        raise RiskvolError("The demo's prices come with the `arch` package. Install it.")
    table = pd.read_csv(Path(package.origin).parent / "data" / name / f"{name}.csv.gz")
    days = pd.DatetimeIndex(pd.to_datetime(table["Date"], format="%m/%d/%Y"), name="date")
    return pd.Series(table["Adj Close"].to_numpy(), days, name="close")


def prepare_demo(folder: Path | None) -> tuple[Database, Path]:
    """Track the sample indices in a database of the demo's own; return it and its folder."""
    folder = folder or data_folder() / f"demo-{__version__}"
    database = connect(folder / "demo.db")
    for name in NAMES:
        path = folder / f"{name}.csv"
        sample_closes(name).to_csv(path)
        track(name, path, db=database, calendar="XNYS", models=MODELS, since=SINCE)
    return database, folder
