"""A file must give what its amounts give when they are typed in, by command and by `Book`."""

import json

import numpy as np
import pandas as pd
import pytest

import riskvol
from tests.support import cli

DAYS = pd.bdate_range("2023-01-02", periods=420, name="Date")
LAST = {"AAA": 250.0, "BBB": 20.0, "CCC": 3000.0, "EURUSD": 1.25, "USDJPY": 150.0}
TWO = {"AAA": 10000, "BBB": 6000}
YEN = {"fx": {"JPY": "1/USDJPY"}}
IN_YEN = {"fx": {"CCC": "1/USDJPY"}}
# The file, its options, the amounts and options that it stands for, and what must be said of it.
CASES = {
    "an amount that counts shares": (
        "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR\n"
        'ALPHA,AAA,40,"250,00",EUR,"10000,00","10000,00"\nBETA,BBB,300,"20,00",EUR,"6000,00","6000,00"',
        {}, TWO, {}, "amount 'Value in EUR', quantity 'Amount'",
    ),
    "a position that counts shares": (
        "Instrument,Position,Last,Mkt Val\nAAA,40,250.00,10000\nBBB,300,20.00,6000",
        {}, TWO, {}, "amount 'Mkt Val'",
    ),
    "a dividend amount": (
        "Symbol,Quantity,Market Value,Dividend Amount\nAAA,40,10000,0.7\nBBB,300,6000,0.2",
        {}, TWO, {}, "amount 'Market Value'",
    ),
    "the cost before the value": (
        "Symbol,Quantity,Invested Value,Current Value\nAAA,40,3000,10000\nBBB,300,8000,6000",
        {}, TWO, {}, "amount 'Current Value'",
    ),
    "a future's notional": (
        "Ticker,Market Value,Notional Value\nAAA,10000,10000\nBBB,-20,180000",
        {}, {"AAA": 10000, "BBB": 180000}, {}, "'BBB': taken for futures",
    ),
    "the local value before the book's": (
        "Ticker,Currency,Market Value (Local),Market Value (USD)\nAAA,USD,9000,9000\nCCC,JPY,600000,4000",
        YEN, {"AAA": 9000, "CCC": 4000}, IN_YEN, "amount 'Market Value (USD)'",
    ),
    "values in their own currency": (
        "Symbol,Currency,Quantity,MarkPrice,Position Value\nAAA,USD,36,250,9000\nCCC,JPY,200,3000,600000",
        YEN, {"AAA": 9000, "CCC": 4000}, IN_YEN, "are in JPY, and are converted",
    ),
    "converted values beside quantities": (
        "Symbol,Currency,Quantity,Value\nAAA,USD,36,9000\nCCC,JPY,200,4000",
        YEN, {"AAA": 9000, "CCC": 4000}, IN_YEN, "taken to be in the book's currency",
    ),
    "an asset class": (
        "Ticker,Name,Asset Class,Market Value\nAAA,Alpha,Equity,10000\nBBB,Beta,Equity,6000",
        {}, TWO, {}, "asset 'Ticker'",
    ),
    "a rate as a number": (
        "Ticker,Market Value,Currency,FX Rate\nAAA,10000,USD,1.00\nBBB,6000,USD,1.00",
        {}, TWO, {}, "2 holdings",
    ),
    "a footer": (
        'Ticker,Market Value\nAAA,10000\nBBB,6000\n\n"Past returns say little."', {}, TWO, {}, "2 holdings",
    ),
    "a second table": (
        "Symbol,Shares,Total Value\nAAA,40,10000\nBBB,300,6000\n\n"
        "Trade Date,Type,Symbol,Net Amount\n2024-03-04,Buy,BBB,-700",
        {}, TWO, {}, "The table in row 5 is left out",
    ),
    "cash": ("Symbol,Market Value\nAAA,10000\nBBB,6000\nCash,900", {}, TWO, {}, "900 of cash"),
    "foreign cash": (
        "Asset,Amount,Currency\nAAA,80000,USD\nCash,40000,EUR\nCash,500,USD",
        {"fx": {"EUR": "EURUSD"}}, {"AAA": 80000, "EURUSD": 40000}, {}, "500 USD of cash",
    ),
    "a zero": ("Symbol,Market Value\nAAA,10000\nCCC,0.00\nBBB,6000", {}, TWO, {}, "Nothing is held in 'CCC'"),
    "two accounts": (
        "Account,Symbol,Current Value\nOne,AAA,2500\nTwo,BBB,6000\nTwo,AAA,7500",
        {}, TWO, {}, "'AAA': several rows",
    ),
    "short headers": (
        "Instrument,Qty.,Avg. cost,LTP,Invested,Cur. val\nAAA,40,90,250,3600,10000\nBBB,300,25,20,7500,6000",
        {}, TWO, {}, "amount 'Cur. val'",
    ),
    "german": ("Ticker;Name;Marktwert\nAAA;A;10.000,00\nBBB;B;6.000,00", {}, TWO, {}, "'Marktwert'"),
    "quantities": ("Symbol,Quantity\nAAA,40\nBBB,300", {}, TWO, {}, "worth 16,000 at the last close"),
    "contracts in yen": (
        "Symbol,Side,Contracts,Multiplier,Ccy\nAAA,Long,4,10,USD\nCCC,Short,2,100,JPY",
        YEN, {"AAA": 10000, "CCC": -4000}, IN_YEN, "worth 14,000 USD",
    ),
    "a value of zero beside a quantity": (
        "Symbol,Quantity,Value\nAAA,40,0\nBBB,300,6000\nCCC,0,0", {}, TWO, {}, "worth 10,000",
    ),
    "cash that names its currency": (
        "Asset,Amount\nAAA,80000\nEUR Cash,40000",
        {"fx": {"EUR": "EURUSD"}}, {"AAA": 80000, "EURUSD": 40000}, {}, "2 holdings",
    ),
    "pence": (
        "Asset,Amount,Currency\nAAA,8000,GBP\nCCC,5000,GBX", {}, {"AAA": 8000, "CCC": 5000}, {}, "2 holdings",
    ),
    "quantities in pence": (
        "Asset,Units,Currency\nAAA,40,GBP\nCCC,200,GBp", {}, {"AAA": 10000, "CCC": 6000}, {}, "16,000 GBP",
    ),
    "another name": (
        "Symbol,ISIN,Value\nAlpha.N,AAA,10000\nB1,X1,2000\nB2,X2,4000",
        {"priced_as": {"B1": "BBB", "B2": "BBB"}}, TWO, {}, "'Alpha.N': priced under another name",
    ),
}  # fmt: skip
UNPRICED = (
    "Symbol,Asset Class,Coupon,Value\nAAA,Equity,,10000\nBBB,Fixed Income,,6000\nAAB,Equity,,3000\n"
    "AAA,Options,,200\nBBB,Fixed Income,4.25,800\n"
)


@pytest.fixture(autouse=True)
def closes(tmp_path, monkeypatch):
    moves = np.random.default_rng(3).normal(0, [0.012, 0.015, 0.01, 0.005, 0.006], (len(DAYS), 5))
    logs = moves.cumsum(axis=0)
    table = (pd.DataFrame(np.exp(logs - logs[-1]), DAYS, list(LAST)) * LAST).round(6)
    monkeypatch.chdir(tmp_path)
    table.to_csv("prices.csv")
    return table


def write(text):
    with open("book.csv", "w", encoding="utf-8") as file:
        file.write(text)
    return "book.csv"


def flags(options):
    for name, pairs in options.items():
        for key, value in pairs.items():
            yield from (f"--{name.replace('_', '-')}", f"{key}={value}")


def portfolio(*arguments):
    result = cli("portfolio", "prices.csv", *arguments, "-m", "ewma", "--format", "json")
    return pd.DataFrame(json.loads(result.stdout)["forecasts"]), result.stderr


@pytest.mark.parametrize("name", CASES)
def test_the_command_takes_a_file_for_its_amounts(name):
    text, options, amounts, typed, remark = CASES[name]
    found, said = portfolio("--positions", write(text), *flags(options))
    expected, _ = portfolio(*flags({"position": amounts, **typed}))
    np.testing.assert_allclose(found["var_amount"], expected["var_amount"], rtol=1e-9)
    assert list(found["status"]) == list(expected["status"])
    assert remark in said


@pytest.mark.filterwarnings("ignore::riskvol.DataWarning")
@pytest.mark.parametrize("name", CASES)
def test_a_book_takes_a_file_or_its_table_for_its_amounts(name, closes):
    text, options, amounts, typed, remark = CASES[name]
    found = riskvol.Book(closes, write(text), **options).forecast()
    expected = riskvol.Book(closes, amounts, **typed).forecast().forecasts
    np.testing.assert_allclose(found.forecasts["var_amount"], expected["var_amount"], rtol=1e-9)
    assert list(found.forecasts["status"]) == list(expected["status"])
    assert remark in " ".join(found.remarks)
    from_table = riskvol.Book(closes, riskvol.read_positions("book.csv"), **options)
    assert sorted(from_table.holdings.amounts) == pytest.approx(sorted(amounts.values()))


def test_parts_are_summed_by_the_files_labels(closes):
    text = "Account,Symbol,Sector,Value\nOne,AAA,Oil,2500\nTwo,BBB,Oil,6000\nTwo,AAA,Oil,7500\n"
    found = riskvol.Book(closes, write(text)).forecast(levels=0.99)
    assert found.parts_by("account")["amount"].tolist() == [2500, 13500]
    assert found.parts_by("sector")["share"].tolist() == pytest.approx([1])


def test_holdings_without_prices_are_listed_together():
    said = cli("portfolio", "prices.csv", "--positions", write(UNPRICED), code=2).stderr
    for line in (
        "no prices (20.0% of the book, and perhaps more of its risk)",
        "'AAB': 15.0%; did you mean",
        "'BBB (bond)': 4.0%; a single bond, which riskvol does not value",
        "'AAA (option)': 1.0%; an option",
        "--leave-out unpriced",
    ):
        assert line in said


def test_what_is_left_out_is_said_and_degrades_if_it_matters(closes):
    expected, _ = portfolio(*flags({"position": TWO}))
    found, said = portfolio("--positions", write(UNPRICED), "--leave-out", "unpriced")
    np.testing.assert_allclose(found["var_amount"], expected["var_amount"])
    assert said.count("do not cover 'AAB', 'BBB (bond)', 'AAA (option)' (20.0% of the book") == 1
    assert set(found["status"]) == {"degraded"}
    for command in (
        ["stress", "prices.csv", "--positions", "book.csv"],
        ["explain", "prices.csv", "--positions", "book.csv", "-m", "ewma"],
        ["book", "book.csv", "--prices", "prices.csv"],
    ):
        assert "do not cover" in " ".join(cli(*command, "--leave-out", "unpriced").stdout.split())
    for amount, status in (160, "ok"), (4000, "degraded"):
        book = riskvol.Book(closes, {**TWO, "ZZZ": amount}, leave_out="ZZZ")
        small = book.forecast(levels=0.95)
        assert f"'ZZZ' ({amount / (16000 + amount):.1%} of the book)" in small.remarks[0]
        assert small.forecasts["status"].item() == status


def test_a_proxy_stands_in_for_a_bond_and_never_for_an_option(closes):
    proxies = {"AAB": "AAA", "BBB (bond)": "BBB"}
    book = riskvol.Book(closes, write(UNPRICED), proxies=proxies, leave_out=["AAA (option)"])
    assert book.holdings.amounts.to_dict() == {**TWO, "AAB": 3000, "BBB (bond)": 800}
    with pytest.raises(riskvol.UsageError, match="an option"):
        riskvol.Book(closes, "book.csv", proxies={**proxies, "AAA (option)": "AAA"})
    with pytest.raises(riskvol.UsageError, match="an option does not move"):
        riskvol.Book(closes, "book.csv", priced_as={"AAA (option)": "AAA"})


@pytest.mark.parametrize("name", ["Cash", "EUR"])
def test_a_series_that_is_named_like_cash_is_held_as_any_other(name, closes):
    book = riskvol.Book(closes.rename(columns={"BBB": name}), write(f"AAA,5\n{name},7\n"), "USD")
    assert book.holdings.amounts.to_dict() == {"AAA": 5, name: 7}
    assert not book.holdings.cash


@pytest.mark.parametrize("listed", ["Nestl\xe9", "Nestle\u0301"])
@pytest.mark.parametrize("priced", ["Nestl\xe9", "Nestle\u0301"])
def test_an_accent_matches_however_it_is_encoded(listed, priced, closes):
    book = riskvol.Book(closes.rename(columns={"AAA": priced}), write(f"{listed},5\n"))
    assert book.holdings.assets == [priced]


def test_cash_among_typed_amounts_is_foreign_by_its_name(closes):
    with pytest.raises(riskvol.DataError, match="no exchange rate for EUR"):
        riskvol.Book(closes, {"AAA": 5, "EUR": 7}, "USD")


def test_cash_under_the_name_of_its_rate_moves_once(closes):
    prices = closes.rename(columns={"EURUSD": "EUR"})
    found = riskvol.Book(prices, write("Asset,Value\nEUR,500\n"), "USD", {"EUR": "EUR"}).forecast()
    expected = riskvol.Book(prices, {"EUR": 500}).forecast()
    np.testing.assert_allclose(found.forecasts["var_amount"], expected.forecasts["var_amount"])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Asset,Value,Ccy\nAAA,5,USD\nBBB,5,EUR\nCCC,5,JPY", {}, "no exchange rate for EUR, JPY"),
        ("Asset,Value (EUR)\nAAA,5", {"currency": "USD"}, "no exchange rate for EUR"),
        ("Asset,Qty,Value,Ccy\nAAA,4,1000,USD\nCCC,2,6100,JPY", YEN, "'CCC' are quantity × last"),
        ("Asset,Units,Price\nCCC,5,30.1", {}, "its last close is 3000"),
        ("Asset,Units\nAAA,5\nZZZ,5", {"proxies": {"ZZZ": "AAA"}}, "'ZZZ': a quantity cannot"),
        ("Asset,Units\nAAA,5\nZZZ,5", {}, "'ZZZ': value unknown"),
        ("Asset,Value\nAAA,5\nAAA 17JAN27 260 C,5", {}, "an option"),
        ("Asset,Value\nAAA,5\nUST 4.25% 2034,5", {}, "a single bond"),
        ("Asset,Value\nCash,5", {}, "all is cash"),
        ("Asset,Value\nZZZ,5", {"priced_as": {"ZZZ": "AAB"}}, "Unknown series for 'ZZZ'"),
    ],
)
def test_what_cannot_be_valued_is_refused_by_name(text, options, message, closes):
    with pytest.raises(riskvol.RiskvolError, match=message):
        riskvol.Book(closes, write(text), **options)


def test_inspect_shows_the_columns_and_remarks():
    write(CASES["a second table"][0].replace("BBB,300,6000", "BBB,300,6000\nTotal,,16000"))
    said = " ".join(cli("inspect", "book.csv").stdout.split())
    for text in "amount column Total Value", "AAA 10,000", "total 1 4", "The table in row 6":
        assert text in said
    flagged = cli("inspect", "book.csv", "--quantity-column", "shares", "--format", "json")
    found = json.loads(flagged.stdout)
    assert found["columns"] == {"asset": "Symbol", "quantity": "Shares"}
    assert [each["quantity"] for each in found["positions"]] == [40, 300]


def test_inspect_takes_tickers_by_date_for_prices(closes):
    closes[["AAA"]].rename_axis(columns="Ticker").stack().rename("Value").to_csv("long.csv")
    assert "price checks" in cli("inspect", "long.csv").stdout.lower()


def test_a_tracked_portfolio_takes_amounts_and_says_why_not_quantities(tmp_path):
    db = ["--db", f"sqlite:///{tmp_path}/risk.db"]
    cli("track", "--all", "--source", "prices.csv", "--window", 300, *db)
    said = cli("track", "fund", "--positions", write(CASES["cash"][0]), "--window", 300, *db).stderr
    assert "Tracking fund (16,000)" in said
    refused = cli("track", "other", "--positions", write(CASES["quantities"][0]), *db, code=2)
    assert "cannot value 'AAA'" in refused.stderr


@pytest.mark.parametrize("fx", ["", "EURUSD"])
def test_a_tracked_portfolio_holds_a_tracked_series_that_is_named_cash(fx, closes):
    closes[["AAA", "EURUSD"]].assign(cash=closes["BBB"]).to_csv("wide.csv")
    cli("track", "--all", "--source", "wide.csv", "--window", 300)
    listed = write(f"asset,amount,fx\nAAA,9000,\ncash,4000,{fx}\n")
    assert "fund (13,000)" in cli("track", "fund", "--positions", listed, "--window", 300).stderr
    assert ('cash = "EURUSD"' in riskvol.config()) == bool(fx)


def test_a_tracked_portfolio_never_drops_foreign_cash():
    flags = "--positions", write(CASES["foreign cash"][0]), "--fx", "EUR=EURUSD"
    assert "with --book" in " ".join(cli("track", "fund", *flags, code=2).stderr.split())


@pytest.mark.parametrize("cash", ["Cash,4000,EUR", "EURUSD,4000,USD"])
def test_a_shock_to_all_prices_leaves_foreign_cash_to_its_rate(cash, closes):
    listed = write(f"Asset,Amount,Currency\nAAA,9000,USD\nBBB,1000,EUR\n{cash}\n")
    book = riskvol.Book(closes, listed, "USD", {"EUR": "EURUSD"})
    expected = pytest.approx([-0.2 * 10000, -0.1 * 5000])
    assert list(book.stress(shocks=[-0.2, {"EURUSD": -0.1}]).scenarios["pnl"][-2:]) == expected
    flags = "--positions", listed, "--fx", "EUR=EURUSD", "--shock=-20%", "--shock", "EURUSD=-10%"
    found = json.loads(cli("stress", "prices.csv", *flags, "--format", "json").stdout)
    assert [each["pnl"] for each in found["scenarios"][-2:]] == expected
