"""The files are made up. Their headers follow those of the exports that they are named after."""

import openpyxl
import pandas as pd
import pytest

import riskvol
from riskvol.data.positions.reading import read_statement

BOOK = {"AAA": 10000.0, "BBB": 6000.0}
EXPORTS = {
    "fidelity": (
        "Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,"
        "Current Value,Today's Gain/Loss Dollar,Percent Of Account,Cost Basis Total,Type\n"
        "Z1,ROTH,MMM**,HELD IN MONEY MARKET,,,,$412.50,,2.5%,,Cash,\n"
        'Z1,ROTH,AAA,ALPHA INC,40,$250.00,+$1.20,"$10,000.00",+$48.00,60.9%,"$4,200.00",Cash,\n'
        'Z1,ROTH,BBB,BETA CO,300,$20.00,-$0.10,"$6,000.00",-$30.00,36.6%,"$9,000.00",Margin,\n'
        "Z1,ROTH,Pending Activity,,,,,$12.00,,,,\n\n"
        '"This is for information only,\nand is no advice."\n\n"Date downloaded 07/09/2025 3:32 PM"\n'
    ),
    "schwab": (
        '"Positions for all accounts as of 09:41 AM ET, 2025/09/25"\n\n"Individual ...123"\n'
        '"Symbol","Qty (Quantity)","Price","Mkt Val (Market Value)","Cost Basis","Security Type"\n'
        '"AAA","40","$250.00","$10,000.00","$4,200.00","Equity"\n'
        '"Cash & Cash Investments","--","--","$310.00","--","Cash and Money Market"\n'
        '"Account Total","--","--","$10,310.00","$4,200.00","--"\n\n"Roth ...456"\n'
        '"Symbol","Qty (Quantity)","Price","Mkt Val (Market Value)","Cost Basis","Security Type"\n'
        '"BBB","300","$20.00","$6,000.00","$9,000.00","Equity"\n'
        '"Account Total","--","--","$6,000.00","$9,000.00","--"\n'
    ),
    "vanguard": (
        "Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,\n"
        "1,Total Stock Fund,AAA,40,250,10000,\n1,Total Bond Fund,BBB,300,20,6000,\n\n\n"
        "Account Number,Trade Date,Symbol,Transaction Type,Shares,Share Price,Principal Amount,\n"
        "1,2025-09-01,BBB,Buy,10,20.00,-200.00,\n"
    ),
    "interactive brokers": (
        "Statement,Header,Field Name,Field Value\nStatement,Data,Title,Activity Statement\n"
        "Net Asset Value,Header,Asset Class,Prior Total,Current Long,Current Total,Change\n"
        "Net Asset Value,Data,Stock,15000,16000,16000,1000\n"
        "Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,"
        "Current Quantity,Prior Price,Current Price\n"
        "Mark-to-Market Performance Summary,Data,Stocks,AAA,30,40,240,250\n"
        "Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,"
        "Cost Price,Cost Basis,Close Price,Value,Unrealized P/L,Code\n"
        "Open Positions,Data,Summary,Stocks,USD,AAA,40,1,100,4000,250,10000,6000,\n"
        "Open Positions,Data,Lot,Stocks,USD,AAA,40,1,100,4000,250,10000,6000,ST\n"
        "Open Positions,Data,Summary,Stocks,USD,BBB,300,1,30,9000,20,6000,-3000,\n"
        "Open Positions,Total,,Stocks,USD,,,,,13000,,16000,3000,\n"
        "Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,T. Price,Proceeds\n"
        "Trades,Data,Order,Stocks,USD,AAA,10,245,-2450\n"
        "Dividends,Header,Currency,Date,Description,Amount\nDividends,Data,USD,2025-05-15,AAA Dividend,22\n"
    ),
    "ishares": (
        'A World Fund\nFund Holdings as of,"Sep 24, 2025"\nShares Outstanding,"900,000.00"\n'
        'Stock,"-"\n\xa0\n'
        "Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Quantity,Price,"
        "Location,Currency,FX Rate,Market Currency\n"
        'AAA,ALPHA,Energy,Equity,"10,000.00",62.5,"10,000.00",40.00,250.00,Canada,USD,1.00,USD\n'
        'BBB,BETA,Utilities,Equity,"6,000.00",37.5,"6,000.00",300.00,20.00,Japan,USD,150.10,JPY\n'
        '\xa0\n"Holdings are subject to change."\n'
    ),
    "ishares in german": (
        'Fondsposition per,"25.Nov.2025"\n\xa0\n'
        "Emittententicker,Name,Sektor,Anlageklasse,Marktwert,Gewichtung (%),Nominalwert,Nominale,"
        "Kurs,Standort,Börse,Marktwährung\n"
        'AAA,ALPHA,IT,Aktien,"10.000,00","62,50","10.000,00","40,00","250,00",Kanada,X,USD\n'
        'BBB,BETA,IT,Aktien,"6.000,00","37,50","6.000,00","300,00","20,00",Japan,Y,JPY\n'
    ),
    "degiro": (
        "Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR\n"
        'CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"12,40","12,40"\n'
        'ALPHA NV,AAA,40,"250,00",EUR,"10000,00","10000,00"\n'
        'BETA INC,BBB,300,"22,00",USD,"6600,00","6000,00"\n'
    ),
    "hargreaves lansdown": (
        'Stock value:,"16,000.00", ,\nTotal cash:,"250.00", ,\n\n'
        "Code,Stock,Units held,Price (pence),Value (£),Cost (£),Gain/loss (£)\n"
        'AAA,Alpha plc,"4,000",250.00,"10,000.00","4,000.00","6,000.00"\n'
        'BBB,Beta plc,300,"2,000.00","6,000.00","9,000.00","-3,000.00"\n'
        ',Totals,,,"16,000.00","13,000.00","3,000.00"\n'
    ),
    "boursobank": (
        "name;isin;quantity;buyingPrice;lastPrice;intradayVariation;amount;amountVariation\n"
        "AAA;FR01;40,00;100,00;250,00;1,13;10 000,00;6 000,00\n"
        "BBB;FR02;300,00;30,00;20,00;-0,20;6 000,00;-3 000,00\n"
    ),
    "rakuten": (
        '■資産合計欄\n"","時価評価額[円]","前日比[円]"\n"資産合計","16,000","-100"\n\n'
        "種別,銘柄コード・ティッカー,銘柄,保有数量,平均取得価額,現在値,時価評価額[円],評価損益[円]\n"
        '国内株式,AAA,アルファ,40,100,250,"10,000","+6,000"\n'
        '国内株式,BBB,ベータ,300,30,20,"6,000","-3,000"\n'
    ),
    "a spreadsheet with units and sums": (
        "Symbol,Quantity,Price,Value\n,shares,USD,USD\nAAA,40,250,10000\nBBB,300,20,6000\n"
        "Total,340,270,16000\n"
    ),
    "sections": (
        "Holding,Market value\nEquities\nAAA,10000\nTotal equities,10000\nFunds\nBBB,6000\n"
        "Total funds,6000\n,16000\n"
    ),
}


@pytest.fixture
def read(tmp_path):
    def statement(text, encoding="utf-8", **layout):
        (tmp_path / "book.csv").write_bytes(text.encode(encoding))
        return read_statement(tmp_path / "book.csv", layout)

    return statement


def securities(statement):
    table = statement.by_asset()
    return table["amount"][table.get("kind", pd.Series("", table.index)) != "cash"].to_dict()


@pytest.mark.parametrize("name", EXPORTS)
def test_the_layouts_of_brokers_and_fund_providers(name, read):
    found = read(EXPORTS[name])
    assert securities(found) == BOOK
    assert len(set(found.rows.get("amount_currency", [""]))) == 1
    assert not [each for each in found.remarks if "total" in each or "×" in each]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Wertpapier;Stück;Einstandswert;Kurs;Kurswert", "cp1252"),
        ("Libellé;Quantité;Prix de revient;Cours;Valorisation", "cp1252"),
        ("Símbolo;Cantidad;Coste;Precio;Valor de mercado", "cp1252"),
        ("Ativo;Quantidade;Preço médio;Preço;Valor atual", "utf-8"),
        ("Titolo;Quantità;Valore di carico;Prezzo;Controvalore", "cp1252"),
        ("Walor;Ilość;Wartość zakupu;Kurs;Wartość", "cp1250"),
        ("Namn;Antal;Anskaffningsvärde;Kurs;Marknadsvärde", "utf-16"),
        ("Sembol;Adet;Maliyet;Fiyat;Piyasa Değeri", "cp1254"),
        ("Тикер;Количество;Стоимость покупки;Цена;Стоимость", "cp1251"),
        ("銘柄;数量;取得金額;株価;評価額", "cp932"),
        ("证券代码;持仓数量;成本;最新价;最新市值", "gb18030"),
        ("종목코드;보유수량;매입금액;현재가;평가금액", "cp949"),
    ],
)
def test_headers_in_other_languages(header, encoding, read):
    found = read(f"{header}\nAAA;40;4000;250;10000\nBBB;300;9000;20;6000\n", encoding)
    assert securities(found) == BOOK
    assert found.facts["quantity × price agrees"] == "in 2 of 2 rows"


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        (
            "Symbol,Amount,Market Value\nAAA,4,10000\nBBB,3,6000\n",
            {"amount_column": "market value"},
        ),
        (
            "Who,How much\nAAA,10000\nBBB,6000\n",
            {"asset_column": "Who", "amount_column": "How much"},
        ),
        ("p,q,r\n1,AAA,10000\n2,BBB,6000\n", {"asset_column": 2, "amount_column": 3}),
        ("Symbol;Value\nAAA;10.000\nBBB;6.000\n", {"positions_decimal": "comma"}),
        ("Symbol,Value\nAAA,10000\n\nFund,Units,Value\nBBB,1,6000\n", {"positions_table": [1, 4]}),
    ],
)
def test_options_settle_what_the_file_does_not(text, layout, read):
    with pytest.raises(riskvol.DataError):
        read(text)
    assert securities(read(text, **layout)) == BOOK


@pytest.mark.parametrize(
    ("text", "amounts", "currencies"),
    [
        ("Symbol,Currency,Local Value\nA,USD,5\nB,JPY,900", [5, 900], ["USD", "JPY"]),
        ("Symbol,Value\nA,$5\nB,€900", [5, 900], ["USD", "EUR"]),
        (
            "Symbol,Ccy,Qty,Price,Value\nA,GBX,10,500,5000\nB,GBp,10,500,50",
            [50, 50],
            ["GBP", "GBP"],
        ),
        ("Symbol,Ccy,Qty,Price,Value\nA,USD,10,50,500\nB,JPY,10,1500,100", [500, 100], None),
        (
            "Symbol,Ccy,Qty,Price,Value,Weight\nA,USD,6,50,300,75\nB,JPY,2,50,100,25",
            [300, 100],
            None,
        ),
    ],
)
def test_the_currency_of_the_amounts(text, amounts, currencies, read):
    rows = read(text).rows
    assert rows["amount"].tolist() == amounts
    assert (rows["amount_currency"].tolist() if "amount_currency" in rows else None) == currencies


@pytest.mark.parametrize(
    ("header", "long", "short"),
    [("Position", "Long", "Short"), ("Type", "LONG", "SHORT"), ("Buy/Sell", "Buy", "Sell")],
)
def test_the_side_under_other_headers(header, long, short, read):
    assert securities(read(f"Symbol,{header},Value\nA,{long},5\nB,{short},7\n")) == {
        "A": 5,
        "B": -7,
    }


def test_a_unit_in_a_title_is_remarked_on(read):
    assert (
        "'in thousands', which is not applied"
        in read("USD in thousands\nAsset,Value\nA,5\n").remarks[0]
    )


def test_tickers_that_look_like_something_else(read):
    names = ["CASH", "TOTAL", "SUM", "NA", "X", "DAX40", "0700", "USD"]
    rows = read("Symbol,Qty,Price,Value\n" + "".join(f"{each},2,50,100\n" for each in names)).rows
    assert rows["asset"].tolist() == names
    assert not any(rows.get("kind", ()))


def test_a_total_that_does_not_add_up_and_a_value_that_is_off_are_remarked_on(read):
    found = read("Symbol,Qty,Price,Value\nA,2,50,100\nB,2,50,100\nC,2,50,700\nTotal,,,1500\n")
    total, value = found.remarks
    assert "1,500.00, but the holdings sum to 900.00" in total
    assert "'C': row 4 has 100.00 against 700.00" in value


def test_the_table_sums_an_assets_rows_and_keeps_labels(tmp_path):
    text = "Account,Symbol,Sector,Value\nOne,AAA,Oil,7000\nTwo,AAA,Oil,3000\nTwo,BBB,Gas,6000\n"
    (tmp_path / "book.csv").write_text(text)
    with pytest.warns(riskvol.DataWarning, match="'AAA': several rows"):
        table = riskvol.read_positions(tmp_path / "book.csv")
    assert table.to_dict("index") == {
        "AAA": {"amount": 10000, "account": "One, Two", "sector": "Oil"},
        "BBB": {"amount": 6000, "account": "Two", "sector": "Gas"},
    }


@pytest.mark.parametrize(
    "text",
    [
        "a,5000000\nb,-2500000.5\n",
        "asset,amount\r\na,5m\r\nb,-2500000.5\r\n\r\nTotal,2499999.5\r\n",
        '\ufeffTicker,Quantity,Market Value\na,10,"$5,000,000.00"\nb,-3,"($2,500,000.50)"\n',
        "Book of 2 May;;\n;;\nName;Side;Exposure\na;Long;5.000.000,00\nb;Short;2.500.000,50\n",
        "symbol\tamount (m)\na\t5\nb\t-2.5000005\n",
    ],
)
def test_positions_files_as_people_save_them(text, tmp_path):
    (tmp_path / "book.csv").write_bytes(text.encode())
    found = riskvol.read_positions(tmp_path / "book.csv")["amount"].to_dict()
    assert found == pytest.approx({"a": 5e6, "b": -2500000.5}, rel=1e-12)


def test_a_positions_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Holdings"],
        [],
        ["Instrument", "Ccy", "Notional"],
        [7203, "JPY", 5e6],
        ["b", "USD", -1e6],
    ):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    expected = pd.DataFrame(
        {"amount": [5e6, -1e6], "currency": ["JPY", "USD"]}, pd.Index(["7203", "b"], name="asset")
    )
    pd.testing.assert_frame_equal(riskvol.read_positions(tmp_path / "book.xlsx"), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,amount\na,5m\nb,lots\n", "row 3 must be a number"),
        ("asset,amount\na,5m\nb,\n", "row 3 must be a number"),
        ("asset,amount\na,5,000,000\n", "more cells"),
        ("asset,amount\na,60%\nb,40%\n", "percentages"),
        ("asset,side,amount\na,long,-5m\n", "negative"),
        ("asset,amount\n", "no positions"),
        ("asset,amount\na,0\n", "every amount is zero"),
        ("asset,amount\na,5m\n,7m\n", "Row 3 names no asset"),
        ("asset,amount\na,5m\n\nb,n/a\n", "row 4 must be a number"),
        ("account,asset,amount\n,b,n/a\nx,a,5m\n", "row 2 must be a number"),
        ("asset,amount,currency\na,5,000\n", "is a number"),
        ("asset,amount\na,1e30\n", "row 2 must be a number"),
        ("Symbol,Cost Value\na,5m\nb,1m\n", "asset_column="),
        ("Symbol,Amount,Market Value\na,40,900\n", "'Amount', 'Market Value' could each be"),
        ("Symbol,Value (USD),Value (EUR)\na,110,100\n", "could each be"),
        ("Symbol,Position,Last\na,40,250.5\n", "money or a count"),
        ("Symbol,Quantity,Loan Value\na,40,250.5\n", "Nothing shows that 'Loan Value'"),
        ("Symbol,Quantity,Price,Value\na,40,250,900\n", "row 2 has 10,000.00 against 900.00"),
        ("Symbol,Market Value,Exposure\na,1000,1500\n", "differ for 'a'"),
        ("Symbol,Local Value\na,1000\n", "currency_column="),
        ("Symbol,Class,Qty,Value\nES,Futures,2,0\n", "'ES': a future needs"),
        ("Symbol;Value\na;10.000\n", "positions_decimal="),
        ("Date,Symbol,Value\n2025-01-02,a,5\n2025-01-03,a,6\n", "several days"),
        ("Action,Symbol,Quantity\nBuy,a,5\nSell,a,2\n", "lists trades"),
        ("Symbol,Value\na,5\n\nFund,Units,Value\nb,1,6\n", "rows 1 and 4"),
    ],
)
def test_a_bad_positions_file_is_explained(text, message, tmp_path):
    (tmp_path / "book.csv").write_text(text)
    with pytest.raises(riskvol.DataError, match=message):
        riskvol.read_positions(tmp_path / "book.csv")
