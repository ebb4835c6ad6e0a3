import datetime as dt
import pickle
from dataclasses import replace

import pandas as pd
import pytest

import riskvol
from riskvol.data.reader.options import ReadOptions
from riskvol.data.sources.opening import naming, open_source
from riskvol.errors import Advice, DataError, DataWarning, Message, Option, UsageError, with_flags
from tests.support import cli

DAYS = pd.bdate_range("2020-01-01", periods=80, name="Date")
CLOSES = pd.Series([100.0 + n % 7 / 4 for n in range(80)], DAYS, name="Close")


@pytest.mark.parametrize(
    ("part", "in_python", "as_flag"),
    [
        (Option("unit", "percent"), 'unit="percent"', "--unit percent"),
        (Option("decimal", ","), 'decimal=","', "--decimal ,"),
        (Option("date_order", "dmy"), 'date_order="dmy"', "--date-order dmy"),
        (Option("accept", dt.date(2020, 3, 16)), 'accept="2020-03-16"', "--accept 2020-03-16"),
        (Option("column", "TICKER:COLUMN"), 'column="TICKER:COLUMN"', "--column TICKER:COLUMN"),
        (Option("return_type"), "return_type=", "--return-type"),
        (Option("levels"), "levels=", "--level"),
        (Advice("read_returns", "--input returns"), "read_returns", "--input returns"),
    ],
)
def test_an_option_is_an_argument_in_python_and_a_flag_elsewhere(part, in_python, as_flag):
    message = Message("The file's '--unit' needs ", part, ".")
    for told in message, DataError(*message.parts), DataWarning(message):
        assert str(told) == f"The file's '--unit' needs {in_python}."
        assert with_flags(told) == f"The file's '--unit' needs {as_flag}."


def test_adding_wrapping_and_pickling_keep_the_parts():
    added = "Add " + Message(Option("unit", "percent")) + "."
    wrapped = UsageError("a.csv: ", DataError(added))
    for told in wrapped, "a.csv: " + added, DataWarning("a.csv: " + added):
        copy = pickle.loads(pickle.dumps(told))
        assert type(copy) is type(told)
        assert str(copy) == 'a.csv: Add unit="percent".'
        assert with_flags(copy) == "a.csv: Add --unit percent."


@pytest.mark.parametrize("quoted", [["s3cret-token"], ["s3cret", "-token"]])
def test_naming_a_source_hides_its_token_and_keeps_the_options(quoted):
    url = "https://vendor.example/prices?key=s3cret-token"
    with pytest.raises(DataError) as caught, naming("vendor", url):
        raise DataError("It says ", *quoted, ". Add ", Option("unit", "percent"), ".")
    assert str(caught.value) == 'vendor: It says ***. Add unit="percent".'
    assert with_flags(caught.value) == "vendor: It says ***. Add --unit percent."
    assert b"s3cret" not in pickle.dumps(caught.value)


def test_a_token_that_a_vendor_echoes_is_hidden_when_choosing_among_series(tmp_path):
    CLOSES.rename("s3cret-token").to_csv(tmp_path / "a.csv")
    opened = open_source(str(tmp_path / "a.csv"), ReadOptions())
    served = replace(opened, source="https://vendor.example/prices?key=s3cret-token")
    with pytest.raises(DataError, match=r"one of: '\*\*\*'"):
        served.choices(["other"])
    assert "?key=" not in repr(served)


@pytest.mark.parametrize(
    "text",
    [
        "Run `riskvol track x --calendar XNYS`.",
        "Add --no-such-flag.",
        "a--unit.csv, --unit.csv, --unit_2, --unit/a.csv and C:\\--unit",
        repr("Moody's --unit"),
        repr('Moody\'s "A" --unit'),
    ],
)
def test_commands_paths_and_quoted_text_stay(text):
    assert str(DataError(text)) == with_flags(DataError(text)) == text


@pytest.mark.parametrize("name", ["--unit.csv", "my --unit percent file.csv", "a --sheet"])
def test_a_path_and_a_column_that_hold_a_flag_stay(name, tmp_path):
    path = tmp_path / name
    with pytest.raises(DataError) as missing:
        riskvol.read_prices(path)
    assert str(path) in str(missing.value)

    pd.DataFrame({"a --window": CLOSES, "it's --end": 2 * CLOSES}).to_csv(path)
    with pytest.raises(DataError) as doubtful:
        riskvol.read_prices(path)
    assert str(doubtful.value).startswith(f"{path}: ")
    assert """column= from: 'a --window', "it's --end\"""" in str(doubtful.value)


def test_a_warning_names_the_argument(tmp_path):
    misprinted = CLOSES.copy()
    misprinted["2020-03-02"] *= 100
    misprinted.to_csv(tmp_path / "a.csv")
    with pytest.warns(DataWarning, match='accept="2020-03-02" keeps it') as caught:
        riskvol.read_prices(tmp_path / "a.csv")
    assert "(--accept 2020-03-02 keeps it)" in with_flags(caught[0].message)


def test_a_fact_names_the_argument_or_the_flag(tmp_path):
    path = tmp_path / "returns.csv"
    riskvol.log_returns(CLOSES).rename("return").to_csv(path)
    assert 'return_type="simple"' in riskvol.inspect(path, input="returns").reading.facts["returns"]
    for form in "table", "json":
        said = cli("inspect", path, "--input", "returns", "--format", form).stdout
        assert "--return-type simple" in said


def test_a_remark_on_missing_days_names_the_argument():
    var = pd.Series(0.02, DAYS).drop(DAYS[5])
    with pytest.warns(DataWarning, match='missing="breach" counts') as caught:
        riskvol.evaluate(riskvol.log_returns(CLOSES), var, 0.99)
    assert "--missing breach counts" in with_flags(caught[0].message)


def test_advice_on_returns_and_prices_suits_the_caller(tmp_path):
    riskvol.log_returns(CLOSES).to_csv(tmp_path / "returns.csv")
    CLOSES.to_csv(tmp_path / "prices.csv")
    with pytest.raises(DataError, match="Use read_returns") as caught:
        riskvol.read_prices(tmp_path / "returns.csv")
    assert with_flags(caught.value).endswith("Add --input returns.")
    with pytest.raises(DataError, match='Give input="prices"'):
        riskvol.read_returns(tmp_path / "prices.csv", "Close")


@pytest.mark.parametrize("name", ["inspect", "read_prices", "read_bars", "read_returns"])
def test_a_misspelt_option_is_told_the_right_one(name):
    read = getattr(riskvol, name)
    with pytest.raises(UsageError, match=f"{name} has no option 'dateorder'.*'date_order'"):
        read("a.csv", dateorder="dmy")
    with pytest.raises(UsageError, match="Its options are accept, adjust"):
        read("a.csv", xyz=1)
