"""Prints what a riskvol offers, as JSON. released/ has its output at each released commit."""

import dataclasses
import inspect
import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import typer

import riskvol
from riskvol.cli import app
from riskvol.service.demo import sample_closes


def signatures():
    found = {}
    for module in riskvol, riskvol.evaluation:
        for name in module.__all__:
            value = getattr(module, name)
            parameters = inspect.signature(value).parameters if inspect.isfunction(value) else {}
            found[f"{module.__name__}.{name}"] = {
                "home": getattr(value, "__module__", None),
                "positional": [
                    key
                    for key, each in parameters.items()
                    if each.kind is each.POSITIONAL_OR_KEYWORD
                ],
                "keywords": [
                    key for key, each in parameters.items() if each.kind is each.KEYWORD_ONLY
                ],
            }
    return found


def flags(command=None, path="riskvol"):
    command = command or typer.main.get_command(app)
    found = {path: [name for each in command.params for name in each.opts]}
    for name, each in getattr(command, "commands", {}).items():
        found |= flags(each, f"{path} {name}")
    return found


def results(folder):
    closes = {name: sample_closes(name)["2017":] for name in ("sp500", "nasdaq")}
    returns = riskvol.log_returns(closes["sp500"])
    assets = riskvol.align(closes)
    closes["sp500"].to_csv(folder / "prices.csv")
    (folder / "riskvol.toml").write_text('[indices.y]\nsource = "prices.csv"\nwindow = 400')
    var = pd.Series(0.03, returns.index)
    settings = {"window": 400, "refit_every": 50}
    with riskvol.connect(folder / "risk.db") as db:
        return {
            "forecast": riskvol.forecast(returns, "ewma"),
            "backtest": riskvol.backtest(returns, ["ewma", "constant"], **settings),
            "fit": riskvol.fit(returns, "gjr"),
            "diagnose": riskvol.diagnose(returns, "gjr"),
            "evaluate": riskvol.evaluate(returns, 0.02, 0.99),
            "search": riskvol.search(returns),
            "inspect": riskvol.inspect(folder / "prices.csv"),
            "covariance": riskvol.covariance(assets, "ewma"),
            "portfolio_backtest": riskvol.portfolio_backtest(assets, "ewma", **settings),
            "track": riskvol.track("x", folder / "prices.csv", db=db, models="ewma", **settings),
            "run": riskvol.run(db=db),
            "status": riskvol.status(db=db),
            "held": riskvol.held(db=db),
            "connect": db,
            "forecasts": db.forecasts(),
            "latest": db.latest(),
            "members": db.members(),
            "stressed": (stress := riskvol.stressed(returns, position=1e6)),
            "stress_figures": stress.figures(),
            "explain": riskvol.explain(returns, "ewma"),
            "forecast_in_money": riskvol.forecast(returns, "ewma", position=1e6),
            "backtest_of_several": riskvol.backtest(assets, "ewma", **settings),
            "portfolio_forecast": riskvol.portfolio_forecast(assets, "ewma", position=1e6),
            "basel": riskvol.basel({0.99: var}, actual=returns).to_frame().T,
            "board": riskvol.board(db=db),
            "stored_backtest": riskvol.stored_backtest("x", db=db),
            "apply": riskvol.apply(folder / "riskvol.toml", db=db),
            "track_portfolio": riskvol.track_portfolio("both", ["x", "y"], db=db, **settings),
        }


def views(folder):
    """Of the database that `results` filled."""
    with closing(sqlite3.connect(folder / "risk.db")) as db:
        names = db.execute("select name from sqlite_master where type = 'view'").fetchall()
        return {
            name: [column[1] for column in db.execute(f"pragma table_info({name})")]
            for (name,) in names
        }


def config_keys(folder):
    """As the error for an unknown key lists them."""
    found = {}
    for section in "indices", "portfolios":
        (folder / "wrong.toml").write_text(f"[{section}.x]\nzzz = 1")
        try:
            riskvol.apply(folder / "wrong.toml", db=folder / "risk.db")
        except riskvol.UsageError as error:
            found[section] = str(error).partition("Choose from: ")[2].rstrip(".").split(", ")
    return found


def contents(result):
    """A table's columns. For anything else its attributes, each with its columns if it has any."""
    if isinstance(result, pd.DataFrame):
        return {"": list(result.columns)}
    names = {name for name in dir(result) if not name.startswith("_")}
    if dataclasses.is_dataclass(result):
        names |= {each.name for each in dataclasses.fields(result)}
    values = {name: getattr(result, name) for name in sorted(names)}
    return {
        name: list(map(str, value.columns)) if isinstance(value, pd.DataFrame) else []
        for name, value in values.items()
    }


def surface(folder):
    described = {name: contents(each) for name, each in results(folder).items()}
    return {
        "signatures": signatures(),
        "flags": flags(),
        "results": described,
        "views": views(folder),
        "config_keys": config_keys(folder),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        json.dump(surface(Path(folder)), sys.stdout, indent=1)
