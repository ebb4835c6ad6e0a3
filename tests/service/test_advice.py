"""What the service advises can be done, and what it waits for is named."""

import re
import shlex

import pytest

import riskvol
from riskvol.service.daemon.overdue import OverdueWatch
from riskvol.service.stored.status import survey
from tests.support import FakeClock, cli, sql, write_prices

QUICK = {"models": "ewma", "window": 250, "since": "2008-12-22"}


@pytest.mark.parametrize("close", [-5.0, 0.0])
def test_the_advice_on_a_close_that_is_not_positive_can_be_followed(url, closes, tmp_path, close):
    prices = closes["2007":"2008"].copy()
    prices["2008-12-23"] = close
    write_prices(tmp_path / "oil.csv", prices)
    riskvol.track("crude oil", tmp_path / "oil.csv", db=url, **QUICK)
    commands = re.findall("`riskvol (.*?)`", riskvol.run(db=url)["message"][0])
    assert commands
    for command in commands:
        cli(*shlex.split(command), "--db", url)
    assert list(riskvol.held(db=url)["decision"]) == ["rejected"]


def test_a_portfolio_names_the_assets_that_it_waits_for(db, url, closes, tmp_path):
    ends = {"spx": "2008-12-31", "dax": "2008-12-29", "smi": "2008-12-29"}
    for lag, (name, end) in enumerate(ends.items()):
        write_prices(tmp_path / f"{name}.csv", closes.shift(5 * lag)["2007":end])
        riskvol.track(name, tmp_path / f"{name}.csv", db=db, calendar="XNYS", **QUICK)
    riskvol.track_portfolio("mix", ["spx", "dax", "smi"], db=db, **QUICK)
    clock = FakeClock("2009-01-01 12:00")
    riskvol.run(db=db, clock=clock)
    with db.read() as transaction:
        found = survey(transaction, clock(), 180)
    OverdueWatch(db).raise_alerts(found, clock())
    [(message,)] = sql(db, "SELECT message FROM alert_log WHERE index_name = 'mix'")
    assert re.findall("spx|dax|smi", message) == ["dax", "smi"]
    assert "mix: It waits for dax, smi." in cli("status", "--db", url, code=1).stdout
