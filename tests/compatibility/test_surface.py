"""Whatever a release offered is still there, under the same name and in the same place."""

import importlib
import json
from pathlib import Path

import pandas as pd
import pytest

import riskvol
from riskvol import moved
from riskvol.service.demo import sample_bars
from tests.compatibility import surface

HERE = Path(__file__).parent
READING = "column input unit return_type date_order decimal sheet date_column encoding timezone"
TRACKING = "models since window scheme refit_every levels"
HOLDINGS = "weights allocation bounds long_only"
# 350f6dc took these through **keywords, so its signatures do not show them.
UNLISTED = {
    "evaluate": "var_sign missing horizon",
    "portfolio_backtest": HOLDINGS,
    "portfolio_forecast": HOLDINGS,
    "track": f"{TRACKING} calendar horizon regressors",
    "track_all": f"{TRACKING} calendar horizon regressors",
    "track_portfolio": f"{TRACKING} {HOLDINGS}",
}


@pytest.fixture(params=["350f6dc", "686c5a8"])
def release(request):
    return json.loads((HERE / "released" / f"{request.param}.json").read_text())


@pytest.fixture(scope="module")
def offered(tmp_path_factory):
    return surface.surface(tmp_path_factory.mktemp("surface"))


def test_names_and_arguments(release):
    today = surface.signatures()
    for name, released in release["signatures"].items():
        positional = released["positional"]
        assert today[name]["positional"][: len(positional)] == positional, name
        keywords = [*released["keywords"], *UNLISTED.get(name.removeprefix("riskvol."), "").split()]
        assert set(keywords) <= {*today[name]["positional"], *today[name]["keywords"]}, name
        if released["home"]:
            assert hasattr(importlib.import_module(released["home"]), name.rpartition(".")[2])


def test_reading_options(prices_file):
    unset = dict.fromkeys(READING.split()) | {"input": "prices"}
    assert len(riskvol.read_prices(prices_file, **unset)) == len(riskvol.read_prices(prices_file))
    assert riskvol.track("x", prices_file, window=250, **unset).name == "x"


def test_flags(release):
    today = surface.flags()
    for command, released in release["flags"].items():
        assert set(released) <= set(today[command]), command


def test_views_and_config_keys(offered):
    """The first release had no config file, and the second has all of its views' columns."""
    released = json.loads((HERE / "released" / "686c5a8.json").read_text())
    for name, columns in released["views"].items():
        assert offered["views"][name][: len(columns)] == columns, name
    for section, keys in released["config_keys"].items():
        assert set(keys) <= set(offered["config_keys"][section]), section


def test_attributes_and_columns(release, offered):
    for name, attributes in release["results"].items():
        today = offered["results"][name]
        for attribute, columns in attributes.items():
            # The store's tables end with `u`, which follows the view's own columns.
            ordered = [
                each for each in columns if each != "u" or name not in ("forecasts", "latest")
            ]
            assert today[attribute][: len(ordered)] == ordered, (name, attribute)
            assert set(columns) <= set(today[attribute])


def test_every_public_name_can_be_imported():
    names = {}
    exec("from riskvol import *", names)
    assert names.keys() - {"__builtins__"} == set(riskvol.__all__) >= {"forecast", "__version__"}


def test_every_earlier_name_of_a_module_can_be_imported():
    for earlier, today in moved._NEW_NAMES.items():
        assert importlib.import_module(earlier) is importlib.import_module(today)


def pinned_forecasts():
    """Of three series: with ranges, from closes, and a portfolio."""
    sp500, nasdaq = (sample_bars(name) for name in ("sp500", "nasdaq"))
    assets = riskvol.align({"sp500": sp500["close"], "nasdaq": nasdaq["close"]})
    span = {"start": "2008-10-13", "end": "2008-10-28", "levels": 0.99}
    released = [f"{name}: {name}(calendar_effects=off)" for name in ("egarch-set", "ensemble")]
    models = [*released, "gjr(dist=t)"]
    ranges = riskvol.true_range(sp500)
    results = {
        "sp500": riskvol.backtest(assets["sp500"], models, horizon=[1, 10], ranges=ranges, **span),
        "nasdaq": riskvol.backtest(assets["nasdaq"], models, horizon=[1, 10], **span),
        "both": riskvol.portfolio_backtest(assets, ["dcc", "ewma"], weights=[0.7, 0.3], **span),
    }
    rows = pd.concat({name: each.forecasts for name, each in results.items()}, names=["series"])
    last = rows.groupby(["series", "model", "horizon"]).tail(2).reset_index(level=0)
    return last[["series", "model", "horizon", "sigma", "var", "es"]].reset_index(drop=True)


def test_forecasts_do_not_drift():
    """pinned_forecasts.csv is this function's output. Other processors differ in the last digits."""
    expected = pd.read_csv(HERE / "pinned_forecasts.csv")
    found = pinned_forecasts()
    assert list(found["model"]) == list(expected["model"])
    figures = ["sigma", "var", "es"]
    assert found[figures].to_numpy() == pytest.approx(expected[figures].to_numpy(), rel=1e-5)
