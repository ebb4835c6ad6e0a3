import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskvol
from riskvol.data.desk.columns import stated_level
from riskvol.evaluation.basel import Attribution
from tests.support import CASES, cli

DAYS = pd.bdate_range("2023-01-02", periods=300, name="Date")


def desk(beyond_99=0, beyond_975=0, hypothetical_beyond_99=0):
    """Calm P&L but for that many losses in the last 250 days; those beyond 99% count at 97.5% too."""
    pnl = np.random.default_rng(0).uniform(-50, 50, len(DAYS))
    pnl[:50:5] = -200  # before the last year, so they never count
    table = pd.DataFrame({"Actual P&L": pnl, "Hypothetical P&L": pnl}, DAYS)
    table.iloc[50 : 50 + 4 * beyond_975 : 4, 0] = -90
    table.iloc[50 : 50 + 4 * beyond_99 : 4, 0] = -110
    table.iloc[51 : 51 + 4 * hypothetical_beyond_99 : 4, 1] = -110
    return table.assign(**{"VaR 99%": 100.0, "VaR 97.5%": 80.0})


@pytest.fixture
def evaluate(tmp_path):
    def run(table, *flags, code=0):
        table.to_csv(tmp_path / "desk.csv")
        return cli("evaluate", tmp_path / "desk.csv", *flags, code=code)

    return run


@pytest.fixture
def basel(evaluate):
    def run(table, *flags, code=0):
        result = evaluate(table, "--basel", "--format", "csv", *flags, code=code)
        return pd.read_csv(io.StringIO(result.stdout))

    return run


@pytest.mark.parametrize(
    ("count", "zone", "multiplier"),
    [
        (4, "green", 1.5),
        (5, "amber", 1.7),
        (6, "amber", 1.76),
        (7, "amber", 1.83),
        (8, "amber", 1.88),
        (9, "amber", 1.92),
        (10, "red", 2.0),
    ],
)
def test_zones_and_multipliers(count, zone, multiplier, basel):
    row = basel(desk(count), "--fail-on", "red", code=3 if zone == "red" else 0).iloc[0]
    assert (row["exceptions_99"], row["zone"], row["frtb_multiplier"]) == (count, zone, multiplier)


@pytest.mark.parametrize(
    ("at_99", "at_975", "within"), [(12, 0, True), (13, 0, False), (0, 30, True), (0, 31, False)]
)
def test_desk_limits(at_99, at_975, within, basel):
    trips = at_99 or not within
    row = basel(desk(at_99, at_975), "--fail-on", "red", code=3 if trips else 0).iloc[0]
    assert row["within_limits"] == within
    assert row["exceptions_975"] == max(at_99, at_975)


def test_the_greater_count_applies_and_not_the_sum(basel):
    row = basel(desk(3, hypothetical_beyond_99=4)).iloc[0]
    assert list(row[["actual_99", "hypothetical_99", "exceptions_99", "zone"]]) == [
        3,
        4,
        4,
        "green",
    ]


def test_a_day_without_pnl_or_var_is_an_exception(basel, evaluate):
    table = desk()
    table.iloc[100, 0] = np.nan
    table.iloc[110, 2] = np.nan
    table.iloc[120, :] = np.nan
    table.iloc[-2, :2] = np.nan
    table.iloc[-1, :2] = np.nan  # tomorrow's VaR
    row = basel(table).iloc[0]
    assert list(row[["days", "actual_99", "hypothetical_99", "end"]]) == [250, 4, 3, "2024-02-22"]

    flags = ["--pnl", "Actual P&L", "--var", "VaR 99%", "--start", "2023-04", "--format", "json"]
    for missing, hits in ("skip", 0), ("breach", 4):
        result = evaluate(table, *flags, "--missing", missing)
        assert json.loads(result.stdout)["summary"][0]["hits"] == hits
        assert "3 day(s) without a P&L" in result.stderr


def test_empty_weekends_and_future_rows_are_no_exceptions(basel):
    calendar = pd.date_range(DAYS[0], "2024-12-31", name="Date")
    assert basel(desk(2).reindex(calendar))["exceptions_99"][0] == 2


def test_python_counts_days_that_only_the_var_has():
    table = desk(2)
    pnl = table["Actual P&L"].drop(DAYS[[200, 210]])
    with pytest.warns(riskvol.DataWarning, match="2 day"):
        tests = riskvol.evaluate(pnl[50:], table["VaR 99%"], 0.99, missing="breach")
    assert tests.set_index("test")["statistic"]["binomial"] == 4
    with pytest.warns(riskvol.DataWarning, match="2 day"):
        assert riskvol.basel({0.99: table["VaR 99%"]}, pnl)["exceptions_99"] == 4


@pytest.mark.parametrize(
    ("spearman", "ks", "zone"),
    [
        (0.801, 0.088, "green"),
        (0.80, 0.088, "amber"),
        (0.801, 0.09, "amber"),
        (0.70, 0.12, "amber"),
        (0.699, 0.0, "red"),
        (1.0, 0.124, "red"),
    ],
)
def test_attribution_zones(spearman, ks, zone):
    assert Attribution(spearman, ks, 250).zone == zone


@pytest.mark.parametrize(
    ("shift", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_the_distance_counts_days(shift, zone):
    found = Attribution.of(np.arange(250.0), np.arange(250.0) + shift)
    assert (found.ks, found.zone) == (shift / 250, zone)


def test_attribution_from_a_file(basel):
    table = desk()
    table["RTPL"] = table["Hypothetical P&L"] + np.random.default_rng(1).normal(0, 40, len(table))
    row = basel(table, "--fail-on", "red", code=3).iloc[0]
    year = table[-250:]
    ranks = year[["Hypothetical P&L", "RTPL"]].rank()
    assert row["spearman"] == pytest.approx(ranks.corr().iloc[0, 1])
    assert row["ks"] == pytest.approx(
        stats.ks_2samp(year["Hypothetical P&L"], year["RTPL"]).statistic
    )
    assert (row["zone"], row["attribution_zone"]) == ("green", "red")


@pytest.mark.parametrize(
    ("header", "names"), [("Desk", ["Rates", "FX"]), ("Book ID", [7, 12]), ("Team", ["a", "b"])]
)
def test_each_desk_is_tested_apart(header, names, basel, evaluate, tmp_path):
    parts = [
        desk(count).assign(**{header: name}) for name, count in zip(names, (2, 11), strict=True)
    ]
    table = pd.concat(parts).sort_index(kind="stable")
    rows = basel(table, "--report", tmp_path / "desks.html")
    assert rows[["desk", "zone"]].to_numpy().tolist() == [[names[0], "green"], [names[1], "red"]]
    found = json.loads(evaluate(table, "--pnl", "Actual P&L", "--format", "json").stdout)
    assert [row["days"] for row in found["summary"]] == [300] * 4
    assert found["comparisons"] == []


def test_what_cannot_be_tested_is_said(evaluate):
    short = desk()[-100:].drop(columns=["Hypothetical P&L", "VaR 97.5%"])
    said = " ".join(evaluate(short, "--basel").stdout.split())
    for words in "provisional", "no 97.5% VaR", "one P&L", "not a certified":
        assert words in said
    assert "no ES" in evaluate(short, "--fail-on", "es", code=3).stderr
    assert "--basel" in evaluate(desk(), code=1).stderr
    at_95 = short.rename(columns={"VaR 99%": "VaR 95%"})
    assert "99% or 97.5%" in evaluate(at_95, "--basel", code=1).stderr


@pytest.mark.parametrize(
    ("header", "level"),
    [
        ("VaR (99%)", 0.99),
        ("var_975", 0.975),
        ("VaR_97_5", 0.975),
        ("VaR 97,5 %", 0.975),
        ("var97p5", 0.975),
        ("VaR 0.99", 0.99),
        ("VaR_99_1d", 0.99),
        ("1-day 95% VaR", 0.95),
        ("VaR 90d 99", 0.99),
        ("VaR_1_99", 0.99),
        ("alpha(1%)", 0.99),
        ("VaR 2.5%", 0.975),
        ("VaR_0.01", 0.99),
        ("VaR.05", 0.95),
        ("var_01", 0.99),
        ("VaR 5pct", 0.95),
        ("VaR 1", None),
        ("VaR 10d", None),
        ("VaR 2024", None),
    ],
)
def test_levels_in_headers(header, level):
    assert stated_level(header) == level


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        (
            "desk_rugarch.csv",
            ["--pnl", "realized", "--var", "alpha(1%)", "--var-sign", "negative"],
            [(0.99, 250, 8)],
        ),
        ("desk_two_desks.csv", [], [(0.99, 250, 8), (0.99, 250, 5)]),
    ],
)
def test_desk_files_as_systems_write_them(name, flags, expected):
    summary = json.loads(cli("evaluate", CASES / name, *flags, "--format", "json").stdout)[
        "summary"
    ]
    assert [(row["level"], row["days"], row["hits"]) for row in summary] == expected
