"""A known book, written in random layouts, comes back or is refused by cause. It is never another."""

import csv
import io
import random
import re
from typing import NamedTuple

import pandas as pd
import pytest

import riskvol
from riskvol.books.listing import Listing
from riskvol.books.valuation import Market, value

RATES = {"USD": 1.0, "EUR": 1.25, "JPY": 0.008, "GBX": 1.6}  # the last is the pound's
FX = {"EUR": "eur", "JPY": "1/jpy", "GBP": "gbp"}
CLOSES = {"eur": 1.25, "jpy": 125.0, "gbp": 1.6}
HEADERS = {
    "asset": ["Symbol", "Ticker", "Instrument", "Symbol/ISIN", "Code", "Тикер", "銘柄コード"],
    "value": ["Market Value", "Mkt Val", "Current Value", "Value", "Amount", "Marktwert", "評価額"],
    "base": ["Market Value (USD)", "Value in USD", "Base Value"],
    "local": ["Market Value (Local)", "Local value"],
    "quantity": ["Quantity", "Qty.", "Shares", "Position", "Amount", "Stück", "Units held"],
    "price": ["Price", "Last", "Closing", "MarkPrice", "Kurs", "Last Price"],
    "currency": ["Currency", "Ccy", "Währung"],
    "cost": ["Cost Basis", "Invested Value", "Book Value", "Einstandswert", "Purchase Amount"],
    "paid": ["Avg. cost", "Purchase Price", "Cost Price"],
    "dividend": ["Dividend Amount", "Day Change Value", "Accrued Interest", "Loan Value"],
    "name": ["Name", "Description", "Security Name"],
    "class": ["Asset Class", "Security Type", "Sector"],
    "account": ["Account", "Account Name"],
}
CAUSES = "could each be|money or a count|Nothing shows|decimal mark|Quantity × price is not"
FILES = 300


class Lot(NamedTuple):
    asset: str
    quantity: int
    price: float
    currency: str

    @property
    def local(self):
        return self.quantity * self.price / (100 if self.currency == "GBX" else 1)

    @property
    def base(self):
        return self.local * RATES[self.currency]


def draw_lots(draw, currencies):
    lots = []
    for asset in draw.sample(
        ["AAA", "BRK.B", "7203", "X", "NA", "DAX40", "ko"], draw.randint(1, 6)
    ):
        price, currency = round(draw.uniform(2, 3000), 2), draw.choice(currencies)
        sign = draw.choice([1, 1, 1, -1])
        for _ in range(draw.choice([1, 1, 2])):
            lots.append(Lot(asset, sign * draw.randint(100, 9000), price, currency))
    return lots


def draw_columns(draw, is_foreign):
    """Always enough to tell the book, though not always to tell it from another."""
    sizes = [["value"], ["base"], ["quantity", "value"], ["quantity", "price", "value"]]
    if is_foreign:
        sizes += [["local"], ["local", "base"], ["quantity", "price", "own"]]
        sizes += [["quantity", "price", "local", "base"]]
    chosen = ["asset", *draw.choice([*sizes, ["quantity"], ["quantity", "price"]])]
    chosen += ["currency"] * (is_foreign or draw.random() < 0.3)
    chosen += draw.sample(
        ["cost", "paid", "dividend", "name", "class", "account"], draw.randint(0, 5)
    )
    draw.shuffle(chosen)
    columns = {}
    for each in chosen:
        titles = set(HEADERS["value" if each == "own" else each]) - set(columns.values())
        if each == "quantity" and not {"price", "value", "base", "own"} & set(chosen):
            titles -= {"Position", "Amount"}  # alone, these are money
        columns[each] = draw.choice(sorted(titles))
    return columns


def draw_style(draw):
    group, mark = draw.choice(
        [("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]
    )
    negative = draw.choice(["-{}", "({})", "{}-", "−{}"])

    def written(number, places=2):
        text = f"{abs(number):,.{places}f}".translate(str.maketrans({",": group, ".": mark}))
        return negative.format(text) if number < 0 else text

    return written


def cells_of(lot, written, draw):
    return {
        "asset": lot.asset,
        "value": written(lot.base),
        "base": written(lot.base),
        "local": written(lot.local),
        "own": written(lot.local),
        "quantity": written(lot.quantity, 0),
        "price": written(lot.price),
        "currency": lot.currency,
        "cost": written(lot.base * draw.uniform(0.5, 1.5)),
        "paid": written(lot.price * draw.uniform(0.5, 1.5)),
        "dividend": written(draw.uniform(0, 900)),
        "name": draw.choice(["Alpha, Inc.", "Total Energy SE", "Cash America"]),
        "class": draw.choice(["Equity", "ETF"]),
        "account": draw.choice(["Pension", "Joint"]),
    }


def draw_file(draw):
    is_foreign = draw.random() < 0.5
    lots = draw_lots(draw, list(RATES) if is_foreign else ["USD"])
    columns, written = draw_columns(draw, is_foreign), draw_style(draw)
    body = [cells_of(each, written, draw) for each in lots]
    cash = dict.fromkeys(["value", "base", "local", "own"], written(1234.5))
    if cash.keys() & columns.keys() and draw.random() < 0.3:
        body.append({"asset": "Cash", "currency": "USD", **cash})
    if draw.random() < 0.3:
        body.append(cells_of(Lot("SOLD", 0, 12.5, "USD"), written, draw))
    draw.shuffle(body)
    if draw.random() < 0.4:
        total = written(sum(each.base for each in lots))
        body.append({"asset": draw.choice(["Total", "Account Total", "Summe"]), "base": total})
        body[-1]["value"] = total
    rows = [
        *draw.choice(
            [[], [["Positions of 2 May 2025"], []], [["Account:", "123"], ["Value:", "9"]]]
        ),
        list(columns.values()),
        *([each.get(column, "") for column in columns] for each in body),
        *draw.choice(
            [
                [],
                [[], ["Figures are unaudited, and may change."]],
                [
                    [],
                    ["Trade Date", "Type", "Symbol", "Net Amount"],
                    ["2025-05-02", "Buy", "X", "9"],
                ],
            ]
        ),
    ]
    text = io.StringIO()
    quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    if written(1000, 0) == "1.000":  # unquoted between commas, that is one in any program's CSV
        quoting = csv.QUOTE_ALL
    ending = draw.choice(["\n", "\r\n"])
    csv.writer(
        text, delimiter=draw.choice(",;\t|"), quoting=quoting, lineterminator=ending
    ).writerows(rows)
    return lots, text.getvalue()


@pytest.mark.slow
def test_a_book_comes_back_or_is_refused_by_cause(tmp_path):
    path = tmp_path / "book.csv"
    refusals = []
    for seed in range(FILES):
        draw = random.Random(seed)
        lots, text = draw_file(draw)
        path.write_bytes(text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))
        closes = CLOSES | {each.asset: each.price for each in lots}
        try:
            found = value(Listing.of(path, {}), Market(closes, closes.__getitem__), "USD", FX)
        except riskvol.RiskvolError as error:
            refusals.append(str(error))
            continue
        expected = (
            pd.Series([each.base for each in lots]).groupby([each.asset for each in lots]).sum()
        )
        amounts = found.rows.groupby("asset")["amount"].sum()
        assert amounts.to_dict() == pytest.approx(expected.to_dict(), abs=0.05), text
        assert set(found.rates) == {each.asset for each in lots if each.currency != "USD"}, text
    assert [each for each in refusals if not re.search(CAUSES, each)] == []
    assert len(refusals) < FILES / 5
