"""Results in a terminal, a notebook and a workbook, and many series in one call."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import riskvol
from riskvol.evaluation.zones import Zone
from riskvol.models.model import Status
from riskvol.report.render import workbook
from riskvol.report.render.blocks import Marked, Tone
from riskvol.report.tones import toned
from riskvol.service.demo import sample_closes
from tests.support import cli

HOSTILE = "=1+1 <b>: ewma"


@pytest.fixture(scope="module")
def prices():
    table = pd.DataFrame({name: sample_closes(name)["2016":] for name in ("sp500", "nasdaq")})
    return table.assign(young=table["sp500"]["2016-06":] ** 2)


@pytest.fixture(scope="module")
def wide(prices):
    return np.log(prices).diff()


@pytest.fixture
def wide_file(prices, tmp_path):
    prices.to_csv(tmp_path / "wide.csv")
    return tmp_path / "wide.csv"


RESULTS = {
    "fit": lambda r, _: riskvol.fit(r, HOSTILE.replace("ewma", "gjr")),
    "diagnose": lambda r, _: riskvol.diagnose(r, HOSTILE),
    "search": lambda r, _: riskvol.search(r),
    "study": lambda r, _: riskvol.study(r, replications=20, model="egarch-set(max_p=1, max_q=2)"),
    "backtest": lambda r, _: riskvol.backtest(r, HOSTILE, 250, levels=0.99),
    "several": lambda _, a: riskvol.backtest(a, HOSTILE, 250, levels=0.99),
    "covariance": lambda _, a: riskvol.covariance(a, HOSTILE),
    "portfolio_forecast": lambda _, a: riskvol.portfolio_forecast(a, HOSTILE),
    "portfolio_backtest": lambda _, a: riskvol.portfolio_backtest(a, HOSTILE, 700, levels=0.99),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_plots_and_saves_itself(name, wide, tmp_path):
    assets = wide[["sp500", "nasdaq"]].dropna()
    result = RESULTS[name](assets["sp500"], assets)
    shown = result._repr_html_()
    assert "<table>" in shown
    assert "<b>" not in shown
    assert len(result.plot().data[0].y) > 1
    assert result.to_html(tmp_path / "page.html") == (tmp_path / "page.html").read_text()
    result.to_excel(tmp_path / "book.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "book.xlsx").worksheets
    assert sheets[0].max_row > 1
    assert all(cell.data_type != "f" for sheet in sheets for row in sheet.rows for cell in row)


def test_a_printed_forecast_shows_its_figures_in_80_columns(returns, tmp_path):
    table = riskvol.forecast(returns, horizon=[1, 10])
    lines = str(table).splitlines()
    assert max(map(len, lines)) <= 80
    assert lines[0].split()[-4:] == ["sigma", "var", "es", "status"]
    assert f"{table['es'][0]:.5f}" in lines[1]
    assert "nu" in str(table[["nu"]])
    assert [trace.name for trace in table.plot().data] == ["VaR, egarch-set", "ES, egarch-set"]
    riskvol.forecast(returns, HOSTILE).to_excel(tmp_path / "f.xlsx")
    assert openpyxl.load_workbook(tmp_path / "f.xlsx").active["A2"].data_type == "s"


def test_each_column_gets_the_forecasts_that_it_gets_alone(wide):
    forecasts = riskvol.forecast(wide, "gjr", window=500)
    result = riskvol.backtest(wide, "ewma", 500)
    for name in wide:
        own = wide[name].dropna()
        alone = riskvol.forecast(own, "gjr", window=500)
        assert list(forecasts.query("series == @name")["var"]) == list(alone["var"])
        summary = result.summary.query("series == @name").drop(columns="series")
        pd.testing.assert_frame_equal(
            summary.reset_index(drop=True), riskvol.backtest(own, "ewma", 500).summary
        )
    with pytest.raises(riskvol.DataError, match="young: Too few"):
        riskvol.backtest(wide, "ewma", 700)


def test_commands_take_all_or_several_columns(wide_file):
    options = [wide_file, "-m", "ewma", "--window", 500]
    assert cli("forecast", *options, "--all").stdout.startswith("Overview")
    assert cli("backtest", *options, "--all").stdout.startswith("Overview")
    two = ["--column", "young", "--column", "nasdaq"]
    rows = json.loads(cli("forecast", *options, *two, "--format", "json").stdout)
    alone = json.loads(cli("forecast", *options, *two[2:], "--format", "json").stdout)
    assert [row["var"] for row in rows if row["series"] == "nasdaq"] == [
        row["var"] for row in alone
    ]
    verdicts = pd.read_csv(
        io.StringIO(cli("backtest", *options, *two, "--table", "verdicts").stdout)
    )
    assert set(verdicts["series"]) == {"young", "nasdaq"}
    assert {"verdict", "es_verdict"} <= set(verdicts)
    assert "--column once" in cli("fit", wide_file, *two, code=2).stderr


def test_as_of_gives_the_backtests_rows_of_that_day(returns, ranges, prices_file):
    found = riskvol.forecast(returns, as_of="2008-10-12", horizon=[1, 5], ranges=ranges)
    result = riskvol.backtest(
        returns, start="2008-10-13", end="2008-10-20", horizon=[1, 5], ranges=ranges
    )
    pd.testing.assert_frame_equal(
        found, result.forecasts[result.forecasts["as_of"] == "2008-10-10"]
    )
    assert "close of 2008-10-10" in cli("forecast", prices_file, "--as-of", "2008-10-12").stdout
    assert "--as-of" in cli("forecast", prices_file, "--as-of", "1990", code=1).stderr
    with pytest.raises(riskvol.UsageError, match="as_of"):
        riskvol.forecast(returns, as_of="soon")


@pytest.mark.slow
def test_commands_write_workbooks_under_either_flag(prices_file, tmp_path):
    options = ["-m", HOSTILE, "--window", 500]
    cli(
        "backtest",
        prices_file,
        *options,
        "--output",
        tmp_path / "b.xlsx",
        "--forecasts",
        tmp_path / "f.xlsx",
    )
    cli("track", "x", "--source", prices_file, *options)
    cli("run")
    cli("report", "--report", tmp_path / "r.xlsx")
    for name in "b", "f", "r":
        table = pd.read_excel(tmp_path / f"{name}.xlsx", engine="openpyxl")
        assert set(table["model"]) == {"=1+1 <b>"}
    assert pd.read_excel(tmp_path / "f.xlsx", engine="openpyxl")["target_date"].dtype.kind == "M"
    assert "es_verdict" in cli("report", "--table", "verdicts").stdout


def test_model_and_models_are_alike(returns, prices_file):
    assert riskvol.track("x", prices_file, model="ewma", window=250).models[0].label == "ewma"
    assert set(riskvol.forecast(returns, models=["ewma", "gjr"])["model"]) == {"ewma", "gjr"}
    with pytest.raises(riskvol.UsageError, match="not both"):
        riskvol.backtest(returns, "gjr", model="ewma")
    with pytest.raises(riskvol.UsageError, match="'window'"):
        riskvol.track("x", windw=500)


def test_a_cell_takes_its_colour_from_the_fact_and_not_from_its_words():
    assert toned(Zone.AMBER, "red by Friday") == Marked("red by Friday", Tone.WARN)
    assert toned(Status.OK, "failed once").tone is Tone.NONE
    assert toned("fallback") == Marked("fallback", Tone.BAD)  # as a table holds it


@pytest.mark.parametrize(
    ("command", "function"),
    [
        ("backtest", riskvol.backtest),
        ("forecast", riskvol.forecast),
        ("diagnose", riskvol.diagnose),
        ("explain", riskvol.explain),
    ],
)
def test_a_command_and_to_excel_write_the_same_sheets(command, function, wide_file, tmp_path):
    settings = {} if command == "diagnose" else {"window": 700}
    flags = [f"--{name}={value}" for name, value in {"column": "sp500", **settings}.items()]
    cli(command, wide_file, *flags, "-m", "ewma", "--report", tmp_path / "a.xlsx")
    returns = riskvol.log_returns(riskvol.read_prices(wide_file, column="sp500"))
    function(returns, "ewma", **settings).to_excel(tmp_path / "b.xlsx")
    ours, theirs = (
        pd.read_excel(tmp_path / f"{name}.xlsx", None, engine="openpyxl") for name in "ab"
    )
    assert list(ours) == list(theirs)
    for name, sheet in ours.items():
        pd.testing.assert_frame_equal(sheet, theirs[name])


def test_a_workbook_is_formatted_and_keeps_every_digit(wide, tmp_path):
    rows = riskvol.forecast(wide["sp500"].dropna(), "ewma", position="10m")
    rows.to_excel(tmp_path / "f.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "f.xlsx")["forecasts"]
    first = {header.value: cell for header, cell in zip(sheet[1], sheet[2], strict=True)}
    assert list(first) == list(rows)
    formats = {"as_of": "yyyy-mm-dd", "level": "0.0#%", "var": "0.00%", "var_amount": "#,##0"}
    assert {name: first[name].number_format for name in formats} == formats
    assert first["var"].value == pytest.approx(rows["var"][0], rel=1e-14)
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", sheet.dimensions)
    assert sheet.column_dimensions[first["position"].column_letter].width > len("10,000,000")


def test_no_estimate_is_shown_as_zero():
    content = workbook.to_xlsx({"fit": pd.DataFrame({"std_error": [6e-7, 0.02, 0.04]})})
    sheet = openpyxl.load_workbook(io.BytesIO(content)).active
    assert [sheet[cell].number_format for cell in ("A2", "A3")] == ["0.000E+00", "0.0000"]


def test_a_table_that_is_too_long_or_oddly_named_still_gets_its_sheets(monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 2)
    content = workbook.to_xlsx({"parts_by_a/b": pd.DataFrame({"x": [1, 2, 3]})})
    sheets = pd.read_excel(io.BytesIO(content), None, engine="openpyxl")
    assert {name: list(each["x"]) for name, each in sheets.items()} == {
        "parts_by_a_b": [1, 2],
        "parts_by_a_b 2": [3],
    }
