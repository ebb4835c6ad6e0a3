"""Bars that contradict themselves, weekend stubs and rolls, in files and in tables."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskvol
from riskvol import DataWarning
from tests.made_up_bars import made_up_bars, rolled, spoiled, with_weekends
from tests.support import cli, reference_path, write_prices

CLEAN = made_up_bars()
PRICES = ["close", "high", "low"]


@pytest.fixture
def save(tmp_path):
    def saved(bars):
        write_prices(tmp_path / "bars.csv", bars)
        return tmp_path / "bars.csv"

    return saved


@pytest.fixture
def forecast(save):
    def of(bars, *flags):
        result = cli("forecast", save(bars), "--level", 0.99, "--format", "csv", *flags)
        row = pd.read_csv(io.StringIO(result.stdout), keep_default_na=False).iloc[0]
        return pd.concat([row, pd.Series({"told": " ".join(result.stderr.split())})])

    return of


def day(row):
    return str(CLEAN.index[row].date())


def findings(path, **options):
    found = riskvol.inspect(path, **options).findings
    return [(str(each.day), each.kind, each.action) for each in found]


@pytest.mark.parametrize("factor", [1.11, 0.9, 1.06, 10, 0.01])
def test_a_close_outside_its_bar_is_left_out(factor, forecast, save):
    bars = spoiled(CLEAN, -3, close=factor)
    assert findings(save(bars)) == [(day(-3), "outside_bar", "dropped")]
    found = forecast(bars)
    assert found["var"] == forecast(CLEAN.drop(day(-3)))["var"]
    assert found["status"] == "ok"
    assert f"--accept {day(-3)} keeps it" in found["told"]


def test_a_close_outside_its_bar_can_be_accepted(save):
    bars = spoiled(CLEAN, -3, close=1.11)
    closes = riskvol.read_prices(save(bars), accept=day(-3))
    np.testing.assert_allclose(closes, bars["close"])


def test_a_forecast_without_the_last_close_is_degraded(forecast):
    found = forecast(spoiled(CLEAN, -1, close=1.11))
    assert found["var"] == forecast(CLEAN[:-1])["var"]
    assert found["status"] == "degraded"
    assert found["reason"] == f"the latest close, of {day(-1)}, was left out"


@pytest.mark.parametrize("row", [-1, -4])
@pytest.mark.parametrize("slip", [{"low": 0.0001}, {"low": 0.1}, {"high": 10}, {"high": 2}])
def test_a_misprinted_high_or_low_does_not_move_sigma(row, slip, forecast, save):
    bars = spoiled(CLEAN, row, **slip)
    assert findings(save(bars)) == [(day(row), "misprinted_bar", "trimmed")]
    [name] = slip
    found = forecast(bars)
    assert f"a {name} of {bars[name].iloc[row]:.10g}" in found["told"]
    assert found["status"] == "ok"
    ends = CLEAN["close"][: day(row)][-2:]
    bars.loc[day(row), name] = ends.min() if name == "low" else ends.max()
    assert found["var"] == forecast(bars)["var"]


def test_a_misprint_can_be_accepted(save):
    bars = spoiled(CLEAN, -1, low=0.1)
    ranges = riskvol.true_range(riskvol.read_bars(save(bars), accept=day(-1)))
    assert ranges.iloc[-1] > np.log(10)


@pytest.mark.parametrize("slip", [{"low": 0.8}, {"high": 1.25}, {"high": 1.2, "low": 1.2}])
def test_a_bar_that_may_be_real_degrades_twenty_forecasts(slip, forecast):
    bars = spoiled(CLEAN, -21, **slip)
    assert forecast(bars)["status"] == forecast(bars[:-21])["status"] == "ok"
    found = forecast(bars[:-1])
    assert found["status"] == "degraded"
    assert found["reason"] == f"in doubt: the close of {day(-21)} disagrees with its high or low"
    assert f"--accept {day(-21)} confirms it" in found["told"]
    assert forecast(bars[:-1], "--accept", day(-21))["status"] == "ok"
    earlier = forecast(bars, "--as-of", day(-2))
    assert list(earlier[["var", "status", "reason"]]) == list(found[["var", "status", "reason"]])


@pytest.mark.parametrize(
    ("slip", "status"),
    [({"low": 0.001}, "ok"), ({"low": 0.8}, "degraded"), ({"close": 1.11}, "degraded")],
)
@pytest.mark.parametrize("dated", [True, False])
def test_a_table_of_ones_own_is_checked_too(slip, status, dated):
    bars = spoiled(CLEAN if dated else CLEAN.reset_index(drop=True), -2, **slip)
    with pytest.warns(DataWarning, match=day(-2) if dated else "398"):
        ranges = riskvol.true_range(bars)
    assert ranges.max() < 0.3
    found = riskvol.forecast(riskvol.log_returns(bars["close"]), ranges=ranges)
    assert set(found["status"]) == {status}


def test_a_portfolio_takes_on_a_bars_doubt(save, tmp_path):
    write_prices(tmp_path / "other.csv", made_up_bars(seed=1))
    sources = save(spoiled(CLEAN, -2, low=0.8)), tmp_path / "other.csv"
    assert "disagrees with its high or low" in cli("portfolio", *sources, "--format", "json").stdout


@pytest.mark.parametrize("slip", [{"high": 0.9}, {"low": 0}, {"open": 1.1}])
def test_a_slip_that_cannot_reach_sigma_is_only_named(slip, save):
    assert findings(save(spoiled(CLEAN, -5, **slip))) == [(day(-5), "inconsistent_bar", "used")]


@given(st.integers(0, 10**6), st.sampled_from([0.002, 0.01, 0.04]))
def test_honest_bars_raise_no_finding(save, seed, sigma):
    assert findings(save(made_up_bars(150, sigma, seed))) == []


def test_a_crash_is_no_bad_bar(save):
    bars = spoiled(CLEAN, -5, low=0.7, close=0.75)
    bars[-4:] *= 0.75
    assert findings(save(bars)) == [(day(-5), "huge_move", "used")]


def test_closes_that_alone_are_adjusted_are_all_kept(save):
    bars = CLEAN.assign(close=CLEAN["close"] * np.linspace(0.7, 1, len(CLEAN)))
    assert len(riskvol.read_prices(save(bars))) == len(bars)


@given(
    st.dictionaries(st.sampled_from(PRICES), st.sampled_from([0.85, 0.93, 1.07, 1.15]), min_size=1),
    st.sampled_from([1, 0.001]),
    st.sampled_from([0.85, 1, 1.15]),
    st.integers(-6, -4),
)
def test_no_later_price_changes_what_is_made_of_a_bar(save, slip, low, later, stop):
    bars = spoiled(spoiled(CLEAN[-60:], -7, **slip), -7, low=low)
    bars[stop:] *= later
    then = riskvol.inspect(save(bars[:stop]))
    now = riskvol.inspect(save(bars))
    last = bars.index[stop - 1]
    pd.testing.assert_frame_equal(now.bars()[:last], then.bars())

    def of_bars(found):
        return [each for each in found.findings if "bar" in each.kind and each.day <= last.date()]

    assert of_bars(now) == of_bars(then)


def test_real_prices_lose_no_close_and_no_bar():
    for path in reference_path("panel").glob("*.csv"):
        found = riskvol.inspect(path)
        assert not {"outside_bar", "misprinted_bar"} & {each.kind for each in found.findings}
        assert not found.reading.stubs


@pytest.mark.parametrize("gap", [1.06, 0.97, 1.002, 1.4 * 1.03])
def test_adjust_undoes_a_roll_and_leaves_the_day_its_move(gap, forecast, save):
    bars, truth = rolled(CLEAN, -2, gap)
    if gap > 1.2:  # near 3 for 2, so that split it is
        truth[:-2] *= 1.5 / gap
    found = riskvol.read_bars(save(bars), adjust=day(-2))
    np.testing.assert_allclose(found, truth[PRICES], rtol=1e-12)
    adjusted = forecast(bars, "--adjust", day(-2))
    assert adjusted["var"] == pytest.approx(forecast(truth)["var"], rel=1e-6)
    assert f"adjusted prices before {day(-2)}" in adjusted["told"]


def test_adjust_takes_several_rolls_and_without_opens_the_whole_jump(save):
    closes = riskvol.read_prices(save(CLEAN["close"]), adjust=[day(-2), day(-60), day(-2)])
    expected = riskvol.log_returns(CLEAN["close"])
    expected.iloc[[-2, -60]] = 0
    np.testing.assert_allclose(riskvol.log_returns(closes), expected, atol=1e-14)


def test_adjust_says_when_it_does_nothing(forecast):
    closes = CLEAN["close"].copy()
    closes.iloc[-2] = closes.iloc[-3]
    for row in 0, -2:
        assert f"--adjust {day(row)} does nothing" in forecast(closes, "--adjust", day(row))["told"]


def test_among_several_series_a_roll_names_its_own(save):
    path = save(pd.DataFrame({"CL": CLEAN["close"], "NG": made_up_bars(seed=1)["close"]}))
    command = "forecast", path, "--all", "--model", "ewma", "--adjust"
    assert f"CL={day(-2)}" in cli(*command, day(-2), code=2).stderr
    assert "GC" in cli(*command, f"GC={day(-2)}", code=2).stderr
    told = " ".join(cli(*command, f"NG={day(-2)}").stderr.split())
    assert "NG: adjusted" in told
    assert "CL: adjusted" not in told


def weekdays_with_their_weekends(bars):
    next_weekday = bars.index.map(pd.offsets.BDay().rollforward)
    return bars.groupby(next_weekday).agg({"close": "last", "high": "max", "low": "min"})


@pytest.mark.parametrize(
    "stubs", [{"sunday": 0.25}, {"saturday": 0.2}, {"saturday": 0.05, "sunday": 0.3}]
)
@pytest.mark.parametrize("columns", [PRICES, ["close"]])
def test_weekend_stubs_become_part_of_monday(stubs, columns, save):
    bars = with_weekends(**stubs)
    with pytest.warns(DataWarning, match="weekend rows are no full days"):
        found = riskvol.read_bars(save(bars[columns]))
    np.testing.assert_array_equal(found, weekdays_with_their_weekends(bars)[columns])
    assert len(riskvol.read_bars(save(bars[columns]), weekends="keep")) == len(bars)


def test_a_currencys_forecast_after_friday_is_for_monday(forecast):
    bars = with_weekends(sunday=0.25)
    assert forecast(bars)["target_date"] == "2025-06-30"
    on_friday, on_sunday = forecast(bars[:-6]), forecast(bars[:-5])
    assert list(on_sunday[["target_date", "var"]]) == ["2025-06-23", on_friday["var"]]
    assert "2025-06-22 waits" in on_sunday["told"]


@pytest.mark.parametrize("days", [{"saturday": 0.5, "sunday": 0.55}, {"saturday": 0.7}])
def test_quiet_weekends_and_half_sessions_stay_unless_asked(days, save):
    bars = with_weekends(**days)
    assert len(riskvol.read_prices(save(bars))) == len(bars)
    with pytest.warns(DataWarning, match="merged"):
        merged = riskvol.read_bars(save(bars), weekends="merge")
    np.testing.assert_array_equal(merged, weekdays_with_their_weekends(bars))


def test_a_week_from_sunday_to_thursday_has_no_stubs(save):
    days = pd.bdate_range("2024-01-07", periods=300, freq="C", weekmask="Sun Mon Tue Wed Thu")
    bars = made_up_bars(days, np.where(days.day_of_week == 6, 0.004, 0.01))
    assert len(riskvol.read_prices(save(bars))) == len(bars)


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("日期,开盘,高,低,收盘", None),
        ("日期,開市,高,低,收市", None),
        ("Time,Open,High,Low,Latest", None),
        ("Ngày,Mở,Cao,Thấp,Lần cuối", None),
        ("Ngày,Mở,Cao,Thấp,Lần cuối", "Lần cuối"),
        ("Tanggal,Pembukaan,Tertinggi,Terendah,Terakhir", None),
        ("Fecha,Apertura,Alto,Bajo,Cierre", None),
        ("TradDt,OpnPric,HghPric,LwPric,ClsPric", None),
        ("Päivä,Avaus,Ylin,Alin,Päätös", "Päätös"),
        ("Date,Open,Top,Bottom,Close", None),
    ],
)
def test_highs_and_lows_are_found_under_any_header(header, column, tmp_path):
    path = tmp_path / "bars.csv"
    path.write_text(header + "\n" + CLEAN.to_csv(header=False), "utf-8")
    np.testing.assert_array_equal(riskvol.read_bars(path, column), CLEAN[PRICES])


def test_other_prices_around_the_close_are_no_highs_and_lows(save):
    closes = CLEAN["close"]
    before = closes.shift().bfill()
    for above, below in [
        (closes + 0.02, closes - 0.02),
        (before * 1.1, before * 0.9),
        (CLEAN["high"].rolling(20, 1).max(), CLEAN["low"].rolling(20, 1).min()),
    ]:
        table = pd.DataFrame({"upper": above, "lower": below, "close": closes}).round(4)
        assert list(riskvol.read_bars(save(table))) == ["close"]


@pytest.mark.parametrize("form", ["%Y%m%d 160000", "%Y%m%dT160000", "%Y%m%d160000", "%Y%m%d1600"])
def test_a_date_and_time_without_separators(form, tmp_path):
    path = tmp_path / "bars.txt"
    CLEAN.assign(volume=1000).to_csv(path, sep=";", header=False, date_format=form)
    found = riskvol.read_bars(path)
    assert list(found.index) == list(CLEAN.index)
    np.testing.assert_array_equal(found, CLEAN[PRICES])
