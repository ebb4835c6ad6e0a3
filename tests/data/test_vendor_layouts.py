"""Layouts of exchanges and data vendors. The files in cases/ hold made-up numbers."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol import DataError
from riskvol.data.desk.columns import Pnl
from riskvol.data.desk.reading import read_desk
from riskvol.data.reader.options import ReadOptions
from riskvol.errors import SourceError

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def save(tmp_path):
    def saved(content, encoding="utf-8"):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return saved


def made_bars(start="2022-11-01", days=90, freq="B"):
    random = np.random.default_rng(1)
    close = 250 * np.exp(random.normal(0, 0.02, days).cumsum())
    opens = np.r_[250, close[:-1]] * np.exp(random.normal(0, 0.002, days))
    columns = {
        "o": opens,
        "h": np.maximum(opens, close) * random.uniform(1.001, 1.02, days),
        "l": np.minimum(opens, close) / random.uniform(1.001, 1.02, days),
        "c": close,
        "v": random.lognormal(6, 0.5, days),
    }
    return pd.DataFrame(columns, pd.date_range(start, periods=days, freq=freq)).round(2)


def lines(bars, row, header=None):
    def fields(day, bar):
        seconds = (day - pd.Timestamp("1970")).days * 86_400
        return {
            **bar,
            "d": day,
            "s": seconds,
            "end": (seconds + 86_400) * 1000 - 1,
            "roc": day.year - 1911,
            "vwap": round((bar["h"] + bar["l"] + bar["o"]) / 3, 2),
            "adjusted": round(bar["c"] * 0.9, 2),
        }

    rows = [row.format(**fields(*each)) for each in bars.to_dict("index").items()]
    return "\n".join(filter(None, [header, *rows])) + "\n"


def assert_closes(path, expected, **options):
    assert riskvol.read_prices(path, **options).to_dict() == expected.to_dict()


def offered_names(path, **options):
    with pytest.raises(DataError, match="column=") as caught:
        riskvol.inspect(path, **options)
    listing = re.split("from: |one of: ", str(caught.value))[1]
    return [single or double for single, double in re.findall("'(.+?)'|\"(.+?)\"", listing)]


@pytest.mark.parametrize(
    ("name", "scale", "last_day", "has_bars"),
    [
        ("b3_grid.csv", 1000, "2023-06-30", False),
        ("binance_klines.csv", 1, "2023-05-11", True),
        ("crsp_negative_prc.csv", 1, "2023-06-30", False),
        ("eia_contents_sheet.xls", 1, "2023-06-30", False),
        ("finam_yymmdd.txt", 1, "2023-06-30", True),
        ("html_table.xls", 1, "2023-06-30", False),
        ("msci_directory_order.xls", 1, "2023-06-30", False),
        ("polygon.csv", 1, "2023-06-30", True),
        ("twse_roc.csv", 150, "2023-06-30", True),
    ],
)
def test_cases_read_without_flags(name, scale, last_day, has_bars):
    bars = riskvol.read_bars(CASES / name)
    assert list(bars.index[[0, -1]]) == [pd.Timestamp("2023-01-02"), pd.Timestamp(last_day)]
    expected = pd.read_csv(CASES / "polygon.csv")["c"]
    np.testing.assert_allclose(bars["close"], scale * expected)
    assert ("high" in bars) == has_bars


@pytest.mark.parametrize(
    ("name", "days", "hits", "first", "last"),
    [
        ("desk_dollars.csv", 250, 8, -464, -12078),
        ("desk_units_row.csv", 300, 3, 46397.18, -1105.12),
    ],
)
def test_desk_cases(name, days, hits, first, last):
    [found], _ = read_desk(str(CASES / name), ReadOptions(), {})
    assert len(found.pnl[Pnl.ACTUAL]) == days
    assert (found.pnl[Pnl.ACTUAL] < -found.var).sum() == hits
    assert list(found.pnl[Pnl.ACTUAL].iloc[[0, -1]]) == [first, last]


@pytest.mark.parametrize(
    ("gain", "loss", "grouping"),
    [
        ("${}", "$({})", ","),
        ("$  {} ", "$  ({})", ","),
        ("£{}", "-£{}", ","),
        ("{}", "({})", ","),
        ("{} €", "-{} €", "."),
    ],
)
def test_whole_amounts(gain, loss, grouping, save):
    pnl = np.random.default_rng(2).normal(0, 60_000, 80).round()
    pnl[5] = 41  # beside 84,108 it would pass for a neighbour of 84.108

    def written(amount):
        return (gain if amount > 0 else loss).format(f"{abs(amount):,.0f}".replace(",", grouping))

    days = pd.bdate_range("2023", periods=len(pnl))
    rows = [f"{d:%F};{written(p)};{written(150_000)}" for d, p in zip(days, pnl, strict=True)]
    path = save("\n".join(["Date;P&L;VaR 99%", ";(USD);in USD", *rows]))
    [found], _ = read_desk(str(path), ReadOptions(), {})
    assert list(found.pnl[Pnl.ACTUAL]) == list(pnl)
    assert set(found.var) == {150_000}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (None, "{s}000000,{o},{h},{l},{c},{v},{end}999,{v},12,{v},{v},0"),  # Binance
        (None, "{s},{o},{h},{l},{c},{vwap},{v},12"),  # Kraken
        (None, "{s},{l},{h},{o},{c},{v}"),  # Coinbase
        (None, "{s}000,{o},{c},{h},{l},{v}"),  # Bitfinex, KuCoin
        (None, "{s},{v},{c},{h},{l},{o}"),  # Gate.io
        (None, "{s}000000000;{o};{h};{l};{c};{v};{v}"),
        ("open_time,open,high,low,close,volume,close_time", "{s}000,{o},{h},{l},{c},{v},{end}"),
        ("Open,High,Low,Close,Close time", "{o},{h},{l},{c},{end}"),
        ("c,h,l,o,s,t,v", "{c},{h},{l},{o},ok,{s},{v}"),  # Finnhub
        ("time,mid.o,mid.h,mid.l,mid.c", "{d:%F},{o},{h},{l},{c}"),  # Oanda
        ("high,low,close,stamp", "{h},{l},{c},{s}000"),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_exchanges_bars(header, row, step, save):
    bars = made_bars(freq="D")
    found = riskvol.read_bars(save(lines(bars[::step], row, header)))
    assert list(found.index) == list(bars.index)
    np.testing.assert_array_equal(found[["close", "high", "low"]], bars[["c", "h", "l"]])


def test_unnamed_columns_that_may_be_no_bar_or_hold_an_adjusted_close(save):
    assert len(offered_names(save(lines(made_bars(), "{s},{o},{h},{l},{c},{adjusted}")))) == 5
    walks = np.random.default_rng(3).normal(0, 1, (90, 4)).cumsum(axis=0) + np.array(
        [100, 400, 200, 300]
    )
    four = pd.DataFrame(walks, made_bars().index).round(2)
    assert offered_names(save(four.to_csv(header=False))) == ["2", "3", "4", "5"]


@pytest.mark.parametrize(
    ("start", "row"),
    [
        ("1928-01-03", "{s},{c}"),
        ("1962-01-02", "{s}000,{c}"),
        ("1969-11-03", "{s},{c}"),
        ("1969-11-03", "{s}000,{c}"),
        ("1971-03-01", "{s},{c}"),
        ("1999-11-01", "{d:%y%m%d},{c}"),
        ("2005-11-01", "{d:%y%m%d};{c}"),
        ("2020-10-01", "{d:%y%m%d},{c}"),
        ("2022-11-01", "{d:%d%m%y},{c}"),
        ("2022-11-01", "{d:%m%d%y},{c}"),
        ("2010-11-01", "{roc}/{d:%m/%d},{c}"),
        ("2022-11-01", "{roc}{d:%m%d},{c}"),
        ("2022-11-01", "民國{roc}年{d.month}月{d.day}日,{c}"),
    ],
)
@pytest.mark.parametrize("header", [None, "Date,Close"])
def test_forms_of_date(start, row, header, save):
    bars = made_bars(start)
    header = header and header.replace(",", ";" if ";" in row else ",")
    assert_closes(save(lines(bars, row, header)), bars["c"])


def test_roc_years_of_two_digits_under_a_taiwanese_header(save):
    bars = made_bars("2005-03-01")
    assert_closes(save(lines(bars, "{roc}/{d:%m/%d},{c}", "日期,收盤價"), "cp950"), bars["c"])


def test_a_securitys_number_is_no_date(save):
    bars = made_bars()
    content = lines(bars, "600104,{d:%Y%m%d},{c}\n", "code,date,close").replace("\n\n", "\n")
    assert_closes(save(content + lines(bars, "600519,{d:%Y%m%d},{o}")), bars["c"], column="600104")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Close,Volume,Date\nSEK,contracts,", "{c},{v},{d:%F}"),
        ("Date,Close,Volume\nyyyy-mm-dd,EUR/MWh,MWh", "{s},{c},{v}"),
        ("Date of the observation day,Close,Open\n,final,first", "{d:%F},{c},{o}"),
        ("The bill return, from Acme, Inc.\n\n,Close,Open", "{d:%Y%m%d},{c},{o}"),
    ],
)
def test_units_and_prose_stay_out_of_the_name(header, row, save):
    bars = made_bars()
    found = riskvol.inspect(save(lines(bars, row, header)))
    assert found.reading.facts["column"] == "Close"
    assert found.values.to_dict() == bars["c"].to_dict()


def test_crsps_changed_tickers_and_missing_returns(save):
    content = (CASES / "crsp_negative_prc.csv").read_text()
    path = save(content.replace("ABC", "OLD", 40).replace(",-0.004699,", ",-66.0,"))
    assert len(riskvol.read_prices(path)) == 130
    returns = riskvol.read_returns(path, "RET")
    assert len(returns) == 128
    assert returns.iloc[0] == 0.004822


def grid(closes, title):
    table = closes.groupby([closes.index.day, closes.index.month]).first().unstack()
    table = table.reindex(index=range(1, 32), columns=range(1, 13))
    table.columns = pd.date_range("2001", periods=12, freq="MS").strftime("%b")
    return f"{title}\n{table.rename_axis('Day').to_csv()}MINIMUM,2001.5,2002.5\n\n"


def test_day_by_month_grids(save):
    closes = made_bars()["c"]
    years = grid(closes["2023"], "IBrX 100 - 2023 (as of 05/01/2024)") + grid(
        closes["2022"], "2022"
    )
    assert_closes(save(years), closes)
    with pytest.raises(DataError, match="above day 6 of 2023"):
        riskvol.read_prices(save(years.replace("\n5,", "\n?,", 1)))
    for title in "Index", "2022 to 2023":
        with pytest.raises(DataError, match="day-by-month grid"):
            riskvol.read_prices(save(grid(closes["2023"], title)))


def test_tables_in_html_and_xml(save):
    bars = made_bars()
    page = lines(
        bars,
        "<TR><TD>{d:%d.%m.%Y}<TD>{o}<TD><b>{c}</b>&nbsp;&euro;<sup>1</sup>",
        "<html><style>td {}</style><table><tr><td>Menu<td><table>"
        "<tr><th rowspan=2>Date<th colspan=2>Fund<tr><th>Open<th>Close",
    )
    assert_closes(save(page + "</table></table>", "utf-16"), bars["c"])
    with pytest.raises(SourceError, match="half-written"):
        riskvol.read_prices(save(page))
    with pytest.raises(SourceError, match="login"):
        riskvol.read_prices(save("<html><table><tr><td>Error<td>403</table>"))

    workbook = lines(
        bars,
        '<Row><Cell><Data ss:Type="DateTime">{d:%F}T00:00:00.000</Data></Cell>'
        '<Cell ss:Index="3"><Data ss:Type="Number">{c}</Data></Cell></Row>',
        '<?xml version="1.0"?><Workbook><Worksheet ss:Name="NAV"><Table>'
        "<Row><Cell><Data>Date</Data></Cell><Cell/><Cell><Data>NAV</Data></Cell></Row>",
    )
    assert_closes(save(workbook + "</Table></Worksheet></Workbook>"), bars["c"], sheet="NAV")


@pytest.mark.parametrize("merged", ["colspan=2", 'ss:MergeAcross="1"'])
def test_a_merged_cell_does_not_shift_the_headers_after_it(save, merged):
    bars = made_bars()
    page = lines(
        bars,
        "<tr><td>{d:%F}<td>fund<td>{c}<td>{o}",
        f"<table><tr><th {merged}>Date<th>Close<th>Open",
    )
    assert_closes(save(page + "</table>"), bars["c"])


def test_a_contents_sheet_is_passed_over(save):
    closes = made_bars()["c"].rename("Close")
    contents = pd.DataFrame({"Series": [1, 4, 2], "Latest": ["7/3/2023", "6/1/2023", "7/3/2023"]})
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        contents.to_excel(writer, sheet_name="Contents", index=False)
        closes.to_excel(writer, sheet_name="Data")
    assert_closes(save(buffer.getvalue()), closes)


def test_names_in_the_cases():
    french = CASES / "french_preamble.csv"
    assert offered_names(french, input="returns") == ["Mkt-RF", "SMB", "HML"]
    market = riskvol.read_returns(french, "Mkt-RF")
    assert len(market) == 130
    assert list(market.iloc[[0, -1]]) == pytest.approx([0.0019, 0.0038])

    rates = CASES / "long_headers.csv"
    names = offered_names(rates)
    for name in names[1], "country b", "COUNTRY B -- SPOT EXCHANGE RATE, UNIT...":
        assert list(riskvol.read_prices(rates, name).iloc[[0, -1]]) == [100.02, 121.92]
    assert offered_names(rates, column="COUNTRY") == names


@pytest.mark.parametrize(
    ("header", "names", "also"),
    [
        (
            "Series Description,Euro spot rate,Yen spot rate\nUnit:,Currency:_Per_EUR,Currency:_Per_USD\n"
            "Multiplier:,1,1\nCurrency:,USD,JPY\nUnique Identifier:,H10/RXI.EU,H10/RXI.JA\n"
            "Time Period,RXI$US_N.B.EU,RXI_N.B.JA",
            ["RXI$US_N.B.EU", "RXI_N.B.JA"],
            "Yen",
        ),
        (
            "F11 EXCHANGE RATES\nTitle,A$1=USD,A$1=JPY\nFrequency,Daily,Daily\nUnits,USD,JPY\n\n"
            "Source,WM,RBA\nPublication date,07-Mar-2023,07-Mar-2023\nSeries ID,FXRUSD,FXRJY",
            ["FXRUSD", "FXRJY"],
            "A$1=JPY",
        ),
        (
            "Back to Contents,Data 1: Crude Oil\nSourcekey,RWTC,RBRTE\nDate,WTI Spot Price,Brent Spot Price",
            ["RWTC", "RBRTE"],
            "Brent",
        ),
        ("Name,Alpha AG,Beta AG\nCode,D:ALP,D:BET\nCURRENCY,E,U$", ["D:ALP", "D:BET"], "Beta AG"),
        (
            ",BBEX3.D.USD,BBEX3.D.JPY\n,Euro rate in dollars,Euro rate in yen\nDecimals,4,2\nunit,USD,JPY",
            ["BBEX3.D.USD", "BBEX3.D.JPY"],
            "Euro rate in yen",
        ),
        (
            "Note, these are daily returns, and the date is that of the close\n\n,Lo 30,Hi 30x",
            None,
            "Hi",
        ),
        ("Date,Close,Close\n,USD,EUR", ["USD", "EUR"], "EUR Close"),
        ("Date,Moody's Aaa,A\\B fund\n,%,pts", ["Moody's Aaa", "A\\B fund"], "A\\B fund pts"),
    ],
)
def test_every_offered_name_is_accepted(header, names, also, save):
    bars = made_bars()
    path = save(lines(bars, "{d:%F},{o},{c}", header))
    names = names or ["Lo 30", "Hi 30x"]
    assert offered_names(path) == names
    assert_closes(path, bars["o"], column=names[0])
    for name in names[1], also:
        assert_closes(path, bars["c"], column=name)
    for name in offered_names(path, column="nothing"):
        assert len(riskvol.read_prices(path, name)) == len(bars)


def test_the_start_of_a_ticker_is_another_ticker(save):
    path = save(lines(made_bars(), "{d:%F},{o},{c}", "Date,AAPL,MSFT"))
    assert offered_names(path, column="AA") == ["AAPL", "MSFT"]
