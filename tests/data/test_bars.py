"""Highs and lows: which columns they are, and the true range that follows."""

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol import DataError, DataWarning
from riskvol.data.bars import align_ranges
from tests.support import cli, reference_path


@pytest.fixture
def sample(bars):
    return bars["2008-06":"2009-03"].round(2)[["close", "high", "low"]]


@pytest.fixture
def saved(sample, tmp_path):
    def save(header, row, encoding="utf-8"):
        lines = [
            row.format(d=f"{day:%Y-%m-%d}", c=c, h=h, l=low, o=round((h + low) / 2, 2), c2=2 * c, h2=2 * h, l2=2 * low)
            for day, c, h, low in sample.itertuples()
        ]  # fmt: skip
        path = tmp_path / "bars.csv"
        path.write_text("\n".join([header, *lines, ""]).lstrip("\n"), encoding)
        return path

    return save


def assert_same_bars(found, expected):
    assert list(found) == ["close", "high", "low"]
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(
    "header",
    [
        "Date,Open,High,Low,Close",
        "<DATE>,<OPEN>,<HIGH>,<LOW>,<CLOSE>",
        "Dates,PX_OPEN,PX_HIGH,PX_LOW,PX_LAST",
        "Date,OPEN_PRC,HIGH_1,LOW_1,TRDPRC_1",
        "date,1. open,2. high,3. low,4. close",
        "Date,Open Price,Day's High,Day's Low,Closing Price",
        "Date,SPY.Open,SPY.High,SPY.Low,SPY.Close",
        "Date,Open,High,Low,SPX Close",
        "datadate,open,prchd,prcld,prccd",
        "Datum,Eröffnung,Tageshoch,Tagestief,Schlusskurs",
        "Date,Ouverture,Plus haut,Plus bas,Clôture",
        "Fecha,Apertura,Máximo,Mínimo,Cierre",
        "Data,Abertura,Máxima,Mínima,Fechamento",
        "Data,Apertura,Massimo,Minimo,Chiusura",
        "Datum,Open,Hoog,Laag,Slot",
        "Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie",
        "Datum,Öppning,Högsta,Lägsta,Stängningskurs",
        "Dato,Åpning,Høy,Lav,Sluttkurs",
        "Tarih,Açılış,En Yüksek,En Düşük,Kapanış",
        "Дата,Откр.,Макс.,Мин.,Цена",
        "日付,始値,高値,安値,終値",
        "日期,开盘价,最高价,最低价,收盘价",
        "日期,開盤價,最高價,最低價,收盤價",
        "날짜,시가,고가,저가,종가",
        "",
    ],
)
def test_highs_and_lows_are_found_under_any_header(header, saved, sample):
    assert_same_bars(riskvol.read_bars(saved(header, "{d},{o},{h},{l},{c}")), sample)


@pytest.mark.parametrize(
    ("header", "row", "column"),
    [
        ("Date,High,Low,Close,Adj Close", "{d},{h2},{l2},{c2},{c}", None),
        ("Date,High,Low,Close,Adj Close", "{d},{h},{l},{c},{c2}", "Close"),
        ("Date,X.High,X.Low,X.Close,X.Adjusted", "{d},{h2},{l2},{c2},{c}", None),
        ("date,high,low,close,adjHigh,adjLow,adjClose", "{d},{h2},{l2},{o},{h},{l},{c}", None),
        ("Date,52 Week High,52 Week Low,Low,High,Close", "{d},{h2},{l2},{l},{h},{c}", None),
        ("Date,A High,A Low,A Close,B High,B Low,B Close", "{d},{h2},{l2},{c2},{h},{l},{c}", "B"),
        ("Date,High,Low,Close,High,Low,Close", "{d},{h2},{l2},{c2},{h},{l},{c}", "7"),
        ("Date,AskHigh,AskLow,BidHigh,BidLow,BidClose", "{d},{h2},{l2},{h},{l},{c}", "BidClose"),
        (
            "Price,Close,Close,High,High,Low,Low\nTicker,A,B,A,B,A,B\nDate,,,,,,",
            "{d},{c2},{c},{h2},{h},{l2},{l}",
            "B",
        ),
        ("Date,Ticker,High,Low,Close", "{d},A,{h2},{l2},{c2}\n{d},B,{h},{l},{c}", "B"),
    ],
)
def test_a_close_gets_the_bar_in_its_own_unit(header, row, column, saved, sample):
    assert_same_bars(riskvol.read_bars(saved(header, row), column), sample)


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("Date,Open,High,Low,Close", "Open"),
        ("Date,Open,High,Low,Close", "High"),
        ("Date,Open,High,Volume,Close", None),
        ("Date,HD,HIGH,LOW,KO", "KO"),
        ("Date,A Close,High,Low,B Close", "B"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*behave like the highs and lows")
def test_a_series_does_not_borrow_anothers_bar(header, column, saved):
    bars = riskvol.read_bars(saved(header, "{d},{o},{h},{l},{c}"), column)
    assert list(bars) == ["close"]
    assert riskvol.true_range(bars).isna().all()


def test_order_number_format_and_container_do_not_matter(sample, tmp_path):
    sample.iloc[::-1].to_csv(tmp_path / "de.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    sample.to_excel(tmp_path / "book.xlsx")
    sample.to_parquet(tmp_path / "table.parquet")
    sample.T.to_csv(tmp_path / "turned.csv")
    for name in "de.csv", "book.xlsx", "table.parquet", "turned.csv":
        assert_same_bars(riskvol.read_bars(tmp_path / name), sample)


def test_a_bad_high_costs_its_day_a_range_and_no_close(sample, tmp_path):
    spoiled = sample.astype(object)
    spoiled.iloc[5:8, 1] = ["n/a", 0, "12x4"]
    spoiled.to_csv(tmp_path / "bars.csv")
    bars = riskvol.read_bars(tmp_path / "bars.csv")
    assert list(bars["close"]) == list(sample["close"])
    assert list(riskvol.true_range(bars).isna().to_numpy().nonzero()[0] + 1) == [5, 6, 7]
    assert "206 of 209" in cli("inspect", tmp_path / "bars.csv").stdout


def test_undoing_a_split_rescales_the_whole_bar(sample, tmp_path):
    split = sample.copy()
    split.loc[:"2008-08-14"] *= 4
    split.to_csv(tmp_path / "split.csv")
    assert_same_bars(riskvol.read_bars(tmp_path / "split.csv", adjust="2008-08-15"), sample)


def test_true_range_by_hand():
    rows = [
        (100, 101, 99),
        (102, 103, 99),  # the previous close lies inside the bar
        (110, 111, 108),  # a gap up
        (100, 104, 100),  # a gap down, and a close on the low
        (100, 100, 100),  # flat
        (105, 104, 101),  # the close lies outside
        (103, 102, 104),  # swapped
        (103, np.nan, 102),
    ]
    bars = pd.DataFrame(rows, pd.bdate_range("2024-01-01", periods=8), ["Close", "High", "Low"])
    ranges = riskvol.true_range(bars)
    assert list(ranges.index) == list(riskvol.log_returns(bars["Close"]).index)
    np.testing.assert_allclose(ranges, np.log([103 / 99, 111 / 102, 110 / 100, *[np.nan] * 4]))


def test_wrong_bars_and_ranges_are_explained(sample, returns, ranges):
    with pytest.raises(DataError, match="read_bars"):
        riskvol.true_range(sample["close"])
    with pytest.raises(DataError, match="close, high and low"):
        riskvol.true_range(sample[["close", "high"]])
    with pytest.raises(DataError, match="negative"):
        align_ranges(returns, returns)
    with pytest.raises(DataError, match="share no day"):
        align_ranges(ranges[:"2005"], returns["2006":])
    with pytest.raises(DataError, match="one range for each return"):
        align_ranges(ranges.to_numpy()[1:], returns)
    with pytest.warns(DataWarning, match="square root"):
        align_ranges(ranges**2, returns)


def test_a_return_over_several_bars_has_no_range(returns, ranges):
    aligned = align_ranges(ranges, returns[:6].drop(returns.index[2]))
    np.testing.assert_array_equal(aligned, [*ranges[:2], np.nan, *ranges[4:6]])


@pytest.mark.filterwarnings("ignore::riskvol.DataWarning")
@pytest.mark.parametrize(
    "name",
    [
        "investing_en",
        "investing_es",
        "investing_pt",
        "nasdaq",
        "netease_gbk",
        "stooq_pl",
        "yahoo_null",
        "yfinance_multiheader",
    ],
)
def test_vendors_bars_hold_their_closes(name):
    bars = riskvol.read_bars(reference_path("downloads", f"{name}.csv"))
    ranges = riskvol.true_range(bars)
    assert ranges.notna().mean() > 0.99
    assert 1.2 < ranges.mean() / riskvol.log_returns(bars["close"]).abs().mean() < 2.5
