"""`riskvol apply` and `riskvol config`."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import riskvol
from riskvol.errors import RiskvolError
from riskvol.service.demo import sample_closes
from tests.support import assert_same_forecasts, cli, sql
from tests.web import reply

DESK = """
[defaults]
window = 250
since = 2008-12-01
currency = "USD"

[indices.spx]
source = "prices.csv"
calendar = "XNYS"
holidays = [2009-03-03]
models = ["egarch-set", "quick: ewma(decay=0.97)"]
horizon = [1, 10]
position = "10m"

[indices."Nasdaq, \\"all\\""]
source = "nasdaq.csv"
column = "last"
model = "ewma"
levels = 0.99

[portfolios.book]
positions = { spx = 5e6, 'Nasdaq, "all"' = "-3m" }

[portfolios.safest]
assets = ["spx", 'Nasdaq, "all"']
allocation = "min-variance"
bounds = [0.1, 0.9]
"""


@pytest.fixture
def write(tmp_path, prices_file):
    sample_closes("nasdaq")["2006":"2008"].rename("last").to_csv(tmp_path / "nasdaq.csv")

    def written(text, encoding="utf-8"):
        (tmp_path / "riskvol.toml").write_text(text, encoding)
        return tmp_path / "riskvol.toml"

    return written


def contents(db):
    with db.read() as transaction:
        names = sa.inspect(transaction).get_table_names()
    return {name: sql(db, f"SELECT * FROM {name}") for name in names}


def test_apply_config_apply_changes_nothing(db, write, tmp_path):
    assert list(riskvol.apply(write(DESK), db=db)["action"]) == ["add"] * 4
    riskvol.run(db=db)
    before = contents(db)
    assert riskvol.apply(write(DESK), db=db).empty
    printed = riskvol.config(db=db)
    assert riskvol.apply(write(printed), db=db, prune=True).empty
    assert contents(db) == before

    with riskvol.connect(tmp_path / "copy.db") as copy:
        riskvol.apply(write(printed), db=copy)
        riskvol.run(db=copy)
        assert riskvol.config(db=copy) == printed
        for name in "spx", "book", "safest":
            assert_same_forecasts(copy.forecasts(name), db.forecasts(name))


@pytest.mark.slow
@given(
    name=st.text(st.sampled_from("a.'\"\\[],# $é{}"), min_size=1, max_size=12).filter(
        lambda text: text == text.strip()
    )
)
def test_any_name_survives_the_round_trip(write, name):
    path = write(
        tomli_w.dumps({"indices": {name: {"source": "prices.csv", "model": "ewma", "window": 250}}})
    )
    riskvol.apply(path, prune=True)
    printed = riskvol.config()
    assert list(tomllib.loads(printed)["indices"]) == [name]
    assert riskvol.apply(write(printed), prune=True).empty


def test_a_dry_run_shows_what_applying_then_does(db, write):
    riskvol.apply(write(DESK), db=db)
    before = contents(db)
    path = write(DESK.replace('"10m"', '"12m"').partition("[portfolios.safest]")[0])
    planned = riskvol.apply(path, db=db, dry_run=True, prune=True)
    assert contents(db) == before
    assert sorted(planned.itertuples(index=False, name=None)) == [
        ("safest", "untrack", "", "", ""),
        ("spx", "change", "position", "10,000,000", "12,000,000"),
    ]
    assert list(riskvol.apply(path, db=db, dry_run=True)["index_name"]) == ["spx"]
    assert riskvol.apply(path, db=db, prune=True).equals(planned)
    assert "safest" not in riskvol.config(db=db)
    assert "resume" in set(riskvol.apply(write(DESK), db=db)["action"])


def test_one_wrong_entry_changes_nothing(db, write):
    riskvol.apply(write(DESK), db=db)
    riskvol.run(db=db)
    before = contents(db)
    good = DESK.replace('"10m"', '"12m"') + '[indices.new]\nsource = "prices.csv"\n'
    # The first is found on reading, and the second only while saving.
    for bad in (
        good + '[indices.last]\nsource = "none.csv"',
        good.replace("levels = 0.99", "window = 300"),
    ):
        for dry_run in True, False:
            with pytest.raises(RiskvolError, match=r"^indices\."):
                riskvol.apply(write(bad), db=db, dry_run=dry_run)
            assert contents(db) == before


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("window = 250", "windw = 250", "defaults.windw: Unknown key"),
        ("window = 250", "window = true", "defaults.window: Write it like 1000"),
        ("window = 250", "window = 3", "indices.spx: Too few returns in a window of 3"),
        ("[defaults]", "[default]", "Unknown section"),
        ('"XNYS"', '"XNYSE"', "indices.spx.calendar: "),
        ('"egarch-set"', '"egarh"', "indices.spx.models: "),
        ('"10m"', "0", "indices.spx.position: "),
        ('"10m"', "nan", "indices.spx.position: "),
        ("[1, 10]", '["10w"]', "indices.spx.horizon: "),
        ("2008-12-01", '"soon"', "defaults.since: "),
        ("levels = 0.99", "levels = 2000", "levels: "),
        ('"prices.csv"', '"${UNSET_FOLDER}/p.csv"', "indices.spx.source: The environment variable"),
        ('source = "prices.csv"', "", "indices.spx: "),
        ("{ spx = 5e6", "{ spy = 5e6", "portfolios.book: Unknown asset"),
        ("[0.1, 0.9]", "[0.1]", "portfolios.safest.bounds: "),
        ("[portfolios.book]", "[portfolios.spx]", "has that name too"),
        ('"prices.csv"', '"C:\\Users\\p.csv"', "single quotes"),
    ],
)
def test_errors_name_the_key(write, old, new, said):
    with pytest.raises(RiskvolError) as caught:
        riskvol.apply(write(DESK.replace(old, new, 1)))
    assert said in str(caught.value)
    assert " --" not in str(caught.value)


def test_an_empty_file_does_not_prune_everything(write):
    riskvol.apply(write(DESK, "utf-16"))
    assert "lists nothing" in cli("apply", write("", "utf-8-sig"), "--prune", code=2).output
    assert len(riskvol.status()) == 4


def test_secrets_come_from_the_environment_and_are_never_shown(
    write, web, prices_file, monkeypatch
):
    web.routes["/p.csv"] = reply(prices_file.read_bytes())
    template = web.url("/p.csv?key=${VENDOR_KEY}")
    path = write(f'[indices.spx]\nsource = "{template}"\nwindow = 250\nmodel = "ewma"')
    riskvol.track("by-hand", web.url("/p.csv?key=hunter0"), window=250, model="ewma")
    said = ""
    for key in "hunter1", "hunter2":
        monkeypatch.setenv("VENDOR_KEY", key)
        said += cli("apply", path).output
    assert "change" in said
    with riskvol.connect() as db:
        assert (web.url("/p.csv?key=hunter2"),) in sql(db, "SELECT source FROM riskvol_indices")

    printed = cli("config").stdout
    assert template in printed
    web.routes["/p.csv"] = reply(b"", 404)
    said += cli("apply", write(printed), "--prune").output
    assert said.endswith("Nothing to change.\n")
    monkeypatch.setenv("VENDOR_KEY", "hunter3")
    said += cli("apply", write(printed), code=1).output
    assert "hunter" not in said + printed


def test_the_compose_files_sample_applies_as_it_is_and_with_its_example(write):
    sample = (Path(__file__).parents[2] / "docker" / "riskvol.toml").read_text()
    assert riskvol.apply(write(sample)).empty
    comments, _, example = sample.partition("# [indices")
    example = example.replace("# ", "").replace('/prices/spx.csv"', 'prices.csv"\nwindow = 250')
    assert list(riskvol.apply(write(f"{comments}[indices{example}"))["action"]) == ["add"]


def changed(write, db, old, new):
    """What applying the desk with that edit changes. Applying it again changes nothing."""
    path = write(DESK.replace(old, new, 1))
    found = riskvol.apply(path, db=db)
    assert riskvol.apply(path, db=db).empty
    assert riskvol.apply(write(riskvol.config(db=db)), db=db).empty
    return {(row.index_name, row.key): row.after for row in found.itertuples()}


def test_a_files_holidays_replace_the_stored_ones(db, write):
    riskvol.apply(write(DESK), db=db)
    assert changed(write, db, "holidays = [2009-03-03]", "") == {}
    assert changed(write, db, "03-03", "03-04")["spx", "calendar"] == "XNYS except 2009-03-04"
    assert changed(write, db, "[2009-03-03]", "[]")["spx", "calendar"] == "XNYS"


def test_the_first_of_a_files_models_is_the_boards(db, write):
    riskvol.apply(write(DESK), db=db)
    models = '"egarch-set"', '"quick: ewma(decay=0.97)"'
    assert list(changed(write, db, ", ".join(models), ", ".join(models[::-1]))) == [
        ("spx", "models")
    ]
    assert riskvol.board(db=db).set_index("index_name").loc["spx", "model"] == "quick"


def test_a_column_stays_when_the_source_changes(db, write, closes, tmp_path):
    riskvol.apply(write(DESK), db=db)
    both = {"close": closes, "last": sample_closes("nasdaq")}
    pd.DataFrame(both)["2006":"2008"].to_csv(tmp_path / "both.csv")
    old = '"nasdaq.csv"\ncolumn = "last"'
    assert [key for _, key in changed(write, db, old, '"both.csv"')] == ["source"]
    unset = changed(write, db, old, '"prices.csv"\ncolumn = ""')
    assert unset['Nasdaq, "all"', "column"] == ""


def test_a_foreign_asset_needs_a_rate(write):
    in_yen = DESK.replace("levels = 0.99", 'position = "1m"\ncurrency = "JPY"')
    with pytest.raises(RiskvolError, match=r"portfolios.book: .* is in JPY and 'book' in USD"):
        riskvol.apply(write(in_yen))
    rate = """fx = { 'Nasdaq, "all"' = "1/usdjpy" }\n[indices.usdjpy]\nsource = "prices.csv"\n"""
    assert len(riskvol.apply(write(in_yen.partition("[portfolios.safest]")[0] + rate))) == 4


def test_a_tracked_portfolio_with_a_foreign_asset_is_kept_with_a_warning(write):
    riskvol.apply(write(DESK))
    with pytest.warns(riskvol.DataWarning, match="no exchange rate"):
        riskvol.apply(write(DESK.replace('"10m"', '"10m"\ncurrency = "JPY"')))


def test_no_portfolio_is_left_without_its_asset(db, write):
    riskvol.apply(write(DESK), db=db)
    with pytest.raises(riskvol.UsageError, match=r"needed by .*book.*safest"):
        riskvol.untrack("spx", db=db)
    sql(db, "UPDATE riskvol_indices SET active = false WHERE name = 'spx'")  # as a release allowed
    found = riskvol.apply(write(riskvol.config(db=db)), db=db)
    assert found[["index_name", "action"]].to_numpy().tolist() == [["spx", "resume"]]
