"""One set of prices, saved in every way that we know of."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import riskvol
from riskvol import DataError
from tests.support import cli, reference_path


@pytest.fixture
def prices(closes):
    """They cross 1,000, so some have a thousands mark and some have none."""
    return closes["2008-06":"2009-12"].round(2)


@pytest.fixture
def read(tmp_path):
    def read_content(content, function=riskvol.read_prices, **options):
        path = tmp_path / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return function(path, **options)

    return read_content


def text(prices, header="Date,Close", row="{d:%Y-%m-%d},{p}", footer=""):
    def fields(day, price):
        grouped = f"{price:,.2f}"
        german = grouped.translate(str.maketrans(",.", ".,"))
        serial = (day - pd.Timestamp("1899-12-30")).days
        return {
            "d": day,
            "p": price,
            "us": grouped,
            "de": german,
            "fr": german.replace(".", "\xa0"),
            "ch": grouped.replace(",", "'"),
            "o": round(price * 1.01 + day.day, 2),
            "serial": serial,
        }

    lines = [row.format(**fields(*each)) for each in prices.items()]
    return "\n".join(filter(None, [header, *lines, footer])) + "\n"


def same(found, expected):
    assert found.to_dict() == expected.to_dict()
    assert found.index.is_monotonic_increasing


LAYOUTS = [
    ("DATE\tCLOSE", "{d:%Y/%m/%d}\t{p}"),
    ("date|close", "{d:%Y%m%d}|{p}"),
    ("Date        Adj Close", "{d:%Y-%m-%d}  {p:10.2f}"),
    ("date close", "{d:%d.%m.%Y} {p}"),
    ("", "{d:%m/%d/%y},{p}"),
    ("", "{d:%d/%m/%y};{de}"),
    ("", "{d:%y-%m-%d},{p}"),
    ("", "{serial},{p}"),
    ("", "{d:%d%m%Y},{p}"),
    ("sep=;\nDatum;Eröffnung;Schlusskurs", "{d:%d.%m.%Y};{o};{de} €"),
    ("Date;Ouverture;Clôture", "{d:%d/%m/%Y};1;{fr}"),
    ("Data;Apertura;Chiusura", "{d:%d-%m-%Y};1;CHF {ch}"),
    ("Date,Price,Change %", '"{d:%b %d, %Y}","${us}",0.5%'),
    ("Date,Last", '"{d:%A, %B %d, %Y}",{p}'),
    ("Date,Last", "{d:%d-%b-%y},{p:.5e}"),
    ("Date,Last", "{d:%a %b %d %H:%M:%S} EST {d:%Y},{p}"),
    ("Date,Last", "{d:%a %d/%m/%Y},{p}"),
    ("Date,Last", "{d.month}/{d.day}/{d.year} 4:00:00 PM,{p}"),
    ("time,close", "{d:%Y-%m-%d}T00:00:00+09:00,{p}"),
    ("time,close", "{d:%Y-%m-%d} 23:00:00-05:00,{p}"),
    ("Date,Open,Close,Adj Close**", "{d:%F},{o},{o},{p}"),
    ("Date,Prev Close,Last,Close (USD)", "{d:%F},{o},{o},{p}"),
    ("Index,GSPC.Open,GSPC.Close,GSPC.Adjusted", "{d:%F},{o},{o},{p}"),
    ("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>", "SPX,D,{d:%Y%m%d},000000,{o},{p}"),
    (",Date,SP500", "{serial},{d:%F},{p}"),
    ('"close"', '"{d:%F}",{p}'),
    ("Close,Date", "{p},{d:%F}"),
    ("Year,Month,Day,Level", "{d.year},{d.month},{d.day},{p}"),
    ("Date,Updated,Close", "{d:%F},2024-01-05,{p}"),
    (
        "S&P 500, daily close\n2024-01-05,export\n\nCurrency,USD\nDate,Open,Close\n,USD,USD",
        "{d:%F},{o},{p}",
    ),
    ("Date,Close,,", "{d:%F},{p},,\n,,,"),
    ('"Date,Close"', '"{d:%F},{p}"'),
    ("Date,Close", '="{d:%F}", {p} '),
]


@pytest.mark.parametrize(("header", "row"), LAYOUTS)
@pytest.mark.parametrize("step", [1, -1])
def test_layouts(header, row, step, prices, read):
    if "{serial},{d" in row:
        row = row.replace("{serial}", "{n}")
        lines = [row.format(n=n, d=d, p=p) for n, (d, p) in enumerate(prices[::step].items())]
        content = "\n".join([header, *lines])
    else:
        content = text(prices[::step], header, row)
    same(read(content), prices)


@pytest.mark.parametrize(
    ("encoding", "header", "row"),
    [
        *(
            (name, "Date,Close", "{d:%F},{p}")
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("cp1252", "Fecha;Apertura;Último", "{d:%F};{o};{fr} €"),
        ("cp1250", "Data;Najwyższy;Zamknięcie", "{d:%F};{o};{de} zł"),
        ("cp1251", "Дата;Откр.;Цена", "{d:%F};{o};{de}"),
        ("cp932", "日付,始値,終値,調整後終値", "{d.year}年{d.month}月{d.day}日,{o},{o},{p}"),
        ("gbk", "日期,前收盘,收盘价", "{d:%F},{o},{p}"),
        ("cp950", "日期,開盤價,收盤價", "{d:%F},{o},{p}"),
        ("cp949", "날짜,시가,종가", "{d.year}. {d.month}. {d.day}.,{o},{p}"),
    ],
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(encoding, header, row, newline, prices, read):
    same(read(text(prices, header, row).replace("\n", newline).encode(encoding)), prices)


@pytest.mark.parametrize(
    ("names", "form"),
    [
        ("Jan Feb Mär Apr Mai Juni Juli Aug Sept Okt Nov Dez", "{d}. {m} {y}"),
        ("janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.", "{d} {m} {y}"),
        (
            "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
            "{d} de {m} de {y}",
        ),
        ("jan fev mar abr mai jun jul ago set out nov dez", "{d}/{m}/{y}"),
    ],
)
def test_month_names(names, form, prices, read):
    lines = (
        f"{form.format(d=d.day, m=names.split()[d.month - 1], y=d.year)};{p}"
        for d, p in prices.items()
    )
    same(read("\n".join(lines)), prices)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/London", "America/New_York"])
@pytest.mark.parametrize("form", ["iso", "seconds", "milliseconds"])
def test_midnights_converted_to_utc_keep_the_exchanges_date(zone, form, prices, read):
    stamps = prices.index.tz_localize(zone).tz_convert("UTC")
    shown = (
        stamps
        if form == "iso"
        else stamps.as_unit({"seconds": "s", "milliseconds": "ms"}[form]).asi8
    )
    content = pd.Series(prices.to_numpy(), pd.Index(shown, name="timestamp"), name="close").to_csv()
    same(read(content), prices)
    same(read(content, timezone=zone), prices)


def workbook(sheets, engine="openpyxl"):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine=engine) as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
    return buffer.getvalue()


def old_workbook(prices):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, (day, price) in enumerate(prices.items()):
        sheet.write(row, 0, day.to_pydatetime(), style)
        sheet.write(row, 1, price)
    book.save(buffer)
    return buffer.getvalue()


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("prices.csv", content)
    return buffer.getvalue()


CONTAINERS = {
    "csv": lambda prices: text(prices).encode(),
    "gzip": lambda prices: gzip.compress(text(prices).encode("utf-16"), mtime=0),
    "zip": lambda prices: zipped(text(prices)),
    "xlsx": lambda prices: workbook({"Notes": pd.DataFrame({"a": ["see next"]}), "Data": prices}),
    "ods": lambda prices: workbook({"Data": prices}, "odf"),
    "xls": old_workbook,
    "parquet": lambda prices: prices.tz_localize("Asia/Tokyo").to_frame().to_parquet(),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_containers(kind, prices, read):
    same(read(CONTAINERS[kind](prices)), prices)


@pytest.mark.filterwarnings("ignore::riskvol.DataWarning")
@pytest.mark.parametrize("kind", CONTAINERS)
def test_damaged_bytes_give_only_our_own_errors(kind, prices, read):
    whole, random, refused = CONTAINERS[kind](prices[:60]), np.random.default_rng(0), 0
    for attempt in range(20 if kind in ("xlsx", "ods", "xls") else 300):
        content = np.frombuffer(whole, np.uint8).copy()
        count = random.choice([1, 5, 200])
        content[random.integers(len(content), size=count)] = random.integers(256, size=count)
        try:
            read(content[: random.integers(len(content)) if attempt % 3 == 0 else None].tobytes())
        except riskvol.RiskvolError:
            refused += 1
    assert refused


def test_standard_input(prices, tmp_path):
    (tmp_path / "plain.csv").write_text(text(prices))
    piped = cli("forecast", "-", "--format", "csv", stdin=CONTAINERS["gzip"](prices))
    assert piped.stdout == cli("forecast", tmp_path / "plain.csv", "--format", "csv").stdout


def test_dropped_rows_are_accounted_for(prices, read):
    lines = text(prices, footer="Average,1000.5\nSource: a vendor, 2024").splitlines()
    for row, mark in enumerate([".", "null", "#N/A N/A", "", "-", "-999"], 10):
        lines[row] = f"{lines[row][:10]},{mark}"
    lines[20], lines[21], lines[22] = (
        "2008-06-31,1280.5",
        f"{lines[21][:10]},12x4.5",
        f"{lines[22][:10]},1,284.91",
    )
    lines[30:30] = [lines[29], "", "Date,Close"]
    found = read("\n".join(lines), riskvol.inspect)
    assert [(each.row, each.reason) for each in found.reading.dropped] == [
        *((row, "missing value") for row in range(11, 17)),
        (21, "unreadable date"),
        (22, "unreadable number"),
        (23, "wrong number of fields"),
        (31, "repeated row"),
        (32, "blank row"),
        (33, "not a data row"),
        (len(lines) - 1, "footer"),
        (len(lines), "footer"),
    ]
    same(found.values, prices.drop(prices.index[[*range(9, 15), 19, 20, 21]]))
    assert len(found.warnings()) == 3


def wide(prices):
    return pd.DataFrame(
        {"SPX": prices, "Close Brothers": prices * 2, "Low Vol ETF": (prices * 3)[20:]}
    ).round(2)


def long(prices):
    return (
        wide(prices).stack().dropna().rename("close").rename_axis(["date", "ticker"]).reset_index()
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda p: wide(p).to_csv(),
        lambda p: wide(p).T.to_csv(),
        lambda p: long(p).to_csv(index=False),
        lambda p: (
            long(p)
            .sort_values("ticker")
            .assign(volume=7)
            .to_csv(index=False, date_format="%d/%m/%Y")
        ),
        lambda p: long(p).to_csv(index=False, header=False),
        lambda p: pd.concat(
            {"Open": wide(p) + 1, "Close": wide(p)}, axis=1, names=["Price", "Ticker"]
        ).to_csv(),
        lambda p: workbook(
            {
                "a": pd.concat({"Open": wide(p) + 1, "Close": wide(p)}, axis=1)
                .swaplevel(axis=1)
                .sort_index(axis=1)
            }
        ),
        lambda p: pd.concat([wide(p)[c].dropna().reset_index() for c in wide(p)], axis=1).to_csv(
            index=False
        ),
    ],
    ids=[
        "wide",
        "turned",
        "long",
        "long by ticker",
        "long without header",
        "two headers",
        "merged headers",
        "paired",
    ],
)
def test_files_of_several_series(save, prices, read, tmp_path):
    content = save(prices)
    with pytest.raises(DataError, match=r"column= from: .*'SPX'"):
        read(content)
    for name, expected in wide(prices).items():
        same(read(content, column=name.lower()), expected.dropna())

    cli("track", "--all", "--source", tmp_path / "data", "--window", 250, "--model", "ewma")
    assert set(riskvol.run()["index_name"]) == set(wide(prices))
    with riskvol.connect() as db:
        assert list(db.latest("SPX")["var"]) == list(
            riskvol.forecast(riskvol.log_returns(prices), "ewma", 250)["var"]
        )


@pytest.mark.parametrize(
    ("save", "flag", "options"),
    [
        (
            lambda p: text(p, "Date,Bloomberg,Reuters", "{d:%F},{p},{o}"),
            "column=",
            {"column": "bloomberg"},
        ),
        (lambda p: text(p, "Date,Close,Close", "{d:%F},{o},{p}"), "column=", {"column": 3}),
        (lambda p: text(p, "", "{d:%F},{p},{o}"), "column=", {"column": "2"}),
        (lambda p: text(p, "Date,Open,Volume", "{d:%F},{p},5"), "column=", {"column": "Open"}),
        (lambda p: workbook({"One": p * 2, "Two": p}), "sheet=", {"sheet": "two"}),
    ],
)
def test_a_doubt_about_the_column_names_the_flag(save, flag, options, prices, read):
    with pytest.raises(DataError, match=flag):
        read(save(prices))
    same(read(save(prices), **options), prices)


def test_day_and_month_are_settled_by_order_or_by_a_flag(prices, read):
    early = prices[prices.index.day <= 12]
    same(read(text(early, row="{d:%d/%m/%Y},{p}")), early)
    monthly = prices.resample("MS").first()
    one_year = monthly.loc["2008"]
    with pytest.raises(DataError, match=r"'01/06/2008' could be .*date_order="):
        read(text(one_year, row="{d:%d/%m/%Y},{p}"))
    same(read(text(one_year, row="{d:%d/%m/%Y},{p}"), date_order="dmy"), one_year)
    # Read the other way, these are the first days of each January.
    for form in "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y":
        same(read(text(monthly, row=f"{{d:{form}}},{{p}}")), monthly)
        same(read(text(monthly[::-1], row=f"{{d:{form}}},{{p}}")), monthly)
    for form in "%Y-%m", "%b %Y", "%Y%m", "%m/%Y":
        same(read(text(monthly, row=f"{{d:{form}}},{{p}}")), monthly)


def test_the_decimal_mark_is_settled_by_continuity_other_columns_or_a_flag(prices, read):
    def save(values, extra=""):
        return "".join(
            f"{day:%F};{value:,.0f}".replace(",", ".") + f"{extra}\n"
            for day, value in values.items()
        )

    same(read(save(prices)), prices.round())
    high = (prices + 1000).round()
    same(read("Data;Último;Var%\n" + save(high, ";0,5%")), high)
    with pytest.raises(DataError, match=r"'2\.386' could be 2\.386 or 2386.*decimal="):
        read(save(high))
    same(read(save(high), decimal=","), high)
    same(read(save(high).replace(";", ",")), high / 1000)


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda p: text(p, row="{d:%F},{de}"), "hold the separator|cannot be read"),
        (lambda p: text(p, row="{d:%F},{us}"), "hold the separator|cannot be read"),
        (lambda p: text(p) + "2009-12-31,1200\n", "Conflicting duplicate dates: 2009-12-31"),
        (lambda p: text(p, row="{d:%F} 10:00,{o}\n{d:%F} 16:00,{p}"), "intraday"),
        (lambda p: text(p, row="week {d:%W day %w of %Y},{p}"), "not a form of date"),
        (lambda p: text(p, "Close", "{p}"), "No column of dates"),
        (
            lambda p: text(p[:200], row="{d:%d/%m/%Y},{p}") + text(p[200:], "", "{d:%m/%d/%Y},{p}"),
            "cannot be read|could be",
        ),
        (
            lambda p: "".join(
                f"{d:{'%Y-%d-%m' if d.day <= 12 else '%d/%m/%Y'}},{v}\n" for d, v in p.items()
            ),
            "swaps day and month",
        ),
        (lambda p: text(p.pct_change().dropna()), 'input="returns"'),
        (lambda p: "Date,Close\n", "No dates and numbers"),
        (lambda p: '{"error": "no key"}', "JSON"),
        (lambda p: " \n", "empty"),
    ],
)
def test_what_would_be_misread_is_refused(save, message, prices, read):
    with pytest.raises(DataError, match=message):
        read(save(prices))


@pytest.mark.parametrize(
    ("header", "form", "options"),
    [
        ("return", "{log}", {}),
        ("", "{log_percent}", {}),
        ("n;Rendite", "{n};{log_comma}", {}),
        ("r", "{log_comma}", {}),
        ("date,close,return", "{d:%F},{n}.5,{simple_percent}%", {"return_type": "simple"}),
        ("date,simple return", "{d:%F},{simple}", {}),
    ],
)
def test_files_of_returns(header, form, options, returns, read):
    sample = returns["2008"]
    lines = [
        form.format(
            d=d,
            n=n,
            log=r,
            log_percent=100 * r,
            log_comma=f"{r:.17f}".replace(".", ","),
            simple=np.expm1(r),
            simple_percent=100 * np.expm1(r),
        )
        for n, (d, r) in enumerate(sample.items())
    ]
    found = read("\n".join([header, *lines]), riskvol.read_returns, **options)
    np.testing.assert_allclose(found, sample, atol=1e-15)
    assert isinstance(found.index, pd.DatetimeIndex) == ("{d" in form)


def test_returns_of_doubtful_unit_name_the_flag(returns, read):
    content = (returns["2008"] * 8).to_csv(header=["return"])
    with pytest.raises(DataError, match="unit="):
        read(content, riskvol.read_returns)
    np.testing.assert_allclose(
        read(content, riskvol.read_returns, unit="percent"), returns["2008"] * 0.08
    )


@pytest.mark.slow
def test_limits(read, tmp_path):
    with pytest.raises(DataError, match="400 MB unpacked"):
        read(gzip.compress(b"0" * 2**20) * 500)
    with pytest.raises(DataError, match="2,000,000 rows"):
        read(b"1\n" * 2_000_001)
    with (tmp_path / "data").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(DataError, match="200 MB"):
        riskvol.read_prices(tmp_path / "data")


def test_a_workbook_with_one_far_cell_is_refused(read):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(buffer)
    with pytest.raises(DataError, match=r"too large|limit"):
        read(buffer.getvalue())


def test_every_vendor_download_reads_without_flags():
    expected = pd.read_csv(reference_path("downloads", "expected.csv"), dtype=str)
    assert len(expected)
    for row in expected.itertuples():
        found = riskvol.read_prices(reference_path("downloads", row.file))
        assert len(found) == int(row.rows), row.file
        ends = {
            pd.Timestamp(row.first_date): float(row.first_close),
            pd.Timestamp(row.last_date): float(row.last_close),
        }
        assert found.iloc[[0, -1]].to_dict() == ends, row.file
