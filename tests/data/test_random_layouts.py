import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskvol

DATE_FORMS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%m-%d-%y",
    "%Y%m%d",
    "%d %B %Y",
    "%b %d, %Y",
    "%Y-%m-%d 00:00:00+01:00",
    "%d-%b-%y",
]
HEADERS = [
    ("Date", "Close", "Open", "Volume"),
    ("DATE", "ADJ CLOSE", "CLOSE", "VOL"),
    ("Datum", "Schluss", "Hoch", "Umsatz"),
    ("Fecha", "Último", "Máximo", "Vol."),
    ("when", "FTSE 100", "High", "Volume"),
]
NUMBER_MARKS = [("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]


@st.composite
def layouts(draw):
    def one_of(*options):
        return draw(st.sampled_from(options))

    return {
        "header": one_of(None, *HEADERS),
        "columns": draw(st.permutations(range(draw(st.integers(2, 4))))),
        "date": one_of(*DATE_FORMS),
        "marks": one_of(*NUMBER_MARKS),
        "currency": one_of("{}", "${}", "{} €", " {} "),
        "delimiter": one_of(*",;\t|"),
        "quoting": one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        "newline": one_of("\n", "\r\n"),
        "encoding": one_of("utf-8", "utf-8-sig", "utf-16", "cp1252"),
        "title": one_of(
            [], [["Prices, as exported"], []], [["From", "2001-01-01"], ["Unit", "points"]]
        ),
        "footer": one_of([], [[], ["Source: a vendor"]], [["Highest", "99.5"]]),
        "missing": one_of("", "NA", "null", "#N/A", "."),
        "step": one_of(1, -1),
    }


def write(prices, gaps, layout):
    marks = str.maketrans({",": layout["marks"][0], ".": layout["marks"][1]})
    columns = layout["columns"] if layout["header"] else [0, 1]

    def number(value):
        return layout["currency"].format(f"{value:,.2f}".translate(marks))

    rows = [
        [
            day.strftime(layout["date"]),
            layout["missing"] if day in gaps else number(price),
            number(price + 9),
            5000 + day.day,
        ]
        for day, price in prices[:: layout["step"]].items()
    ]
    table = [[row[n] for n in columns] for row in [*filter(None, [layout["header"]]), *rows]]
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=layout["delimiter"],
        quoting=layout["quoting"],
        lineterminator=layout["newline"],
    )
    writer.writerows([*(layout["title"] if layout["header"] else []), *table, *layout["footer"]])
    return text.getvalue().encode(layout["encoding"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*The values end on")
@settings(max_examples=400)
@given(layouts(), st.integers(0, 4500), st.integers(70, 300), st.sampled_from([0.01, 1, 1000]))
def test_a_random_layout_reads_back_exactly(closes, tmp_path, layout, first, count, scale):
    prices = (closes[first : first + count] * scale).round(2)
    gaps = prices.index[first % 7 :: 23]
    (tmp_path / "prices").write_bytes(write(prices, gaps, layout))
    assert riskvol.read_prices(tmp_path / "prices").to_dict() == prices.drop(gaps).to_dict()
