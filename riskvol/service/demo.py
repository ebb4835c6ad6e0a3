"""The demo's data: the S&P 500 and NASDAQ prices that the `arch` package installs."""

import importlib.util
import warnings
from pathlib import Path

import pandas as pd

from riskvol.errors import DataWarning, RiskvolError
from riskvol.service.config.applying import apply
from riskvol.store.database import Database, connect
from riskvol.store.engine import data_folder
from riskvol.version import __version__

NAMES = ("sp500", "nasdaq")
LAST_MORNING = "2019-01-01"  # after the sample's last close
CONFIG = """\
[defaults]
models = ["egarch-set", "ewma"]
calendar = "XNYS"
since = 2007-01-01
levels = [0.99, 0.975]
currency = "USD"

[indices.sp500]
source = "sp500.csv"
position = "10m"
horizon = [1, 10]

[indices.nasdaq]
source = "nasdaq.csv"
position = "-5m"

[portfolios.both]
positions = { sp500 = "10m", nasdaq = "-5m" }
refit_every = 20

[books.fund]
positions = "holdings.csv"
since = 2018-12-01
limits = ["ucits", "850k"]
"""
HOLDINGS = """\
Ticker,Market value,Style
sp500,"8,000,000",Broad market
nasdaq,"4,000,000",Technology
"""


def sample_bars(name: str) -> pd.DataFrame:
    """Read from the package's folder, because importing `arch` takes seconds."""
    package = importlib.util.find_spec("arch")
    if package is None or package.origin is None:
        raise RiskvolError("The demo's prices come with the `arch` package. Install it.")
    table = pd.read_csv(Path(package.origin).parent / "data" / name / f"{name}.csv.gz")
    days = pd.DatetimeIndex(pd.to_datetime(table["Date"], format="%m/%d/%Y"), name="date")
    bars = table.set_axis(days).rename(columns=str.lower)
    return bars[["high", "low", "close"]]  # an index's closes need no adjustment


def sample_closes(name: str) -> pd.Series:
    return sample_bars(name)["close"]


def prepare_demo(folder: Path | None) -> tuple[Database, Path]:
    """Track the sample indices in a database of the demo's own; return it and its folder."""
    folder = folder or data_folder() / f"demo-{__version__}"
    database = connect(folder / "demo.db")
    for name in NAMES:
        sample_bars(name).to_csv(folder / f"{name}.csv")
    (folder / "holdings.csv").write_text(HOLDINGS)
    (folder / "riskvol.toml").write_text(CONFIG)
    with warnings.catch_warnings():  # the columns of the demo's own file need no checking
        warnings.filterwarnings("ignore", ".* read as asset", DataWarning)
        apply(folder / "riskvol.toml", db=database)
    return database, folder
