import json
import re

import numpy as np
import pandas as pd
import pytest

import riskvol
from tests.service.fund import MONTH, SECTORS, WINDOW, Fund
from tests.support import cli, sql

pytestmark = pytest.mark.filterwarnings("ignore::riskvol.DataWarning")


@pytest.fixture
def fund(db, tmp_path):
    return Fund(db, tmp_path)


on_sqlite = pytest.mark.parametrize("url", ["sqlite"], indirect=True)


@pytest.mark.parametrize("url", ["postgres"], indirect=True)
def test_a_month_of_trades_a_listing_a_halt_and_a_limit_breach(fund, db):
    fund.closes.loc[:"2021-03-03", "newco"] = np.nan
    fund.closes.loc["2021-03-15":"2021-03-19", "mine"] = np.nan
    (fund.prices / "newco.csv").unlink()
    trades = {
        "2021-03-03": {"bank": 5.5e6},
        "2021-03-05": {"bank": 8e6},
        "2021-03-09": {"bank": 6.2e6, "newco": 0.3e6},
        "2021-03-11": {"bank": 3.5e6},
        "2021-03-23": {"shop": None},
    }
    fund.track(limits=["230k"], horizon=[1, 5])
    held, expected = {}, []
    for day in MONTH:
        changed = fund.amounts | trades.get(f"{day:%Y-%m-%d}", {})
        fund.hold({name: amount for name, amount in changed.items() if amount})
        fund.publish(day)
        first, again = fund.run(), fund.run()
        assert (first["new_forecasts"], again["new_forecasts"], first["failure"]) == (1, 0, "")
        assert ("mine" in first["message"]) == np.isnan(fund.closes["mine"][day])
        held[day] = pd.Series(fund.amounts)
        book = riskvol.Book(fund.closes[:day], fund.amounts, "USD", calendar="weekdays")
        expected.append(book.forecast(levels=0.99, horizon=[1, 5], window=WINDOW).forecasts)

    stored, expected = db.forecasts("fund"), pd.concat(expected, ignore_index=True)
    assert set(stored["origin"]) == {"live"}
    assert set(stored["revision"]) == {1}
    for column in "as_of", "target_date", "status", "reason":
        assert list(stored[column]) == list(expected[column])
    figures = ["sigma", "var", "es", "position", "var_amount", "es_amount"]
    np.testing.assert_allclose(stored[figures], expected[figures], rtol=1e-9)

    carried = fund.closes.ffill()
    for row in stored.itertuples():
        gains = carried.shift(-row.horizon).loc[row.as_of] / carried.loc[row.as_of] - 1
        earned = (held[row.as_of] * gains).sum(min_count=1)
        assert row.realized * row.position == pytest.approx(earned, nan_ok=True, abs=1e-6)
    kept = sql(db, "SELECT as_of, asset, amount FROM book_holdings")
    assert set(kept) == {(day.date(), *each) for day in held for each in held[day].items()}
    for label in "asset", "sector":
        query = f"""SELECT SUM(var_amount) FROM book_parts WHERE lower(label) = '{label}'
            GROUP BY as_of, horizon ORDER BY as_of, horizon"""
        np.testing.assert_allclose(np.ravel(sql(db, query)), stored["var_amount"], rtol=1e-6)

    daily = stored[stored["horizon"] == 1].set_index("as_of")
    used = daily["var_amount"] / 230e3
    np.testing.assert_allclose(np.ravel(sql(db, "SELECT used FROM limit_use ORDER BY as_of")), used)
    states = (used > 0.8).astype(int) + (used > 1)
    crossings = states[states.diff().fillna(states) != 0]
    assert set(crossings) == {0, 1, 2}
    alerts = fund.alerts("limit")
    assert [day for day, _ in alerts] == list(crossings.index.strftime("%Y-%m-%d"))
    assert ["is breached" in message for _, message in alerts] == list(crossings == 2)
    breaches = fund.alerts("breach")
    hits = daily[daily["hit"].fillna(False)]
    assert [day for day, _ in breaches] == list(hits["target_date"].dt.strftime("%Y-%m-%d"))
    crash = daily.loc["2021-03-24"]
    assert f"{-crash.realized * crash.position:,.0f} USD" in dict(breaches)["2021-03-25"]


SPOILT = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_text(""),
    "cut in a number": lambda path: path.write_text(path.read_text()[:-12]),
    "cut after a row": lambda path: path.write_text("".join(path.read_text().splitlines(True)[:2])),
    "in thousands": lambda path: path.write_text(path.read_text().replace("000,", ",")),
    "without prices": lambda path: path.write_text(path.read_text() + "other,5000,Retail\n"),
}


@pytest.mark.slow
@on_sqlite
@pytest.mark.parametrize("fault", SPOILT)
def test_a_spoilt_file_is_a_doubt_and_not_a_new_book(fund, db, fault):
    fund.track()
    fund.run()
    fund.publish(MONTH[1])
    SPOILT[fault](fund.positions)
    first, again = fund.run(), fund.run()
    assert (first["new_forecasts"], again["new_forecasts"]) == (1, 0)
    assert first["message"].count("The positions file") == 1
    latest = fund.latest()
    assert (latest["position"], latest["status"]) == (8e6, "degraded")
    assert latest["reason"] == "the holdings are those of 2021-03-01"
    [doubts] = riskvol.status(db=db)["doubts"]
    assert "The positions file is" in doubts
    assert str(fund.positions.parent) not in doubts
    assert len(fund.alerts("doubt")) == 1

    fund.hold(fund.amounts | {"bank": 4.5e6})
    assert fund.run()["outcome"] == "ok"
    assert tuple(fund.latest()[["position", "status", "revision"]]) == (8.5e6, "ok", 2)
    assert riskvol.held(db=db).empty
    assert not fund.alerts("revision")


def test_a_very_different_file_counts_once_it_is_accepted(fund, db):
    fund.track()
    fund.run()
    fund.hold({"bank": 40e6, "mine": 30e6})
    assert "riskvol accept fund 2021-03-01" in fund.run()["message"]
    assert fund.latest()["position"] == 8e6
    with pytest.raises(riskvol.UsageError, match="no closes to rescale"):
        riskvol.accept("fund", "2021-03-01", split=True, db=db)
    riskvol.accept("fund", "2021-03-01", db=db)
    fund.run()
    assert fund.latest()["position"] == 70e6
    assert fund.run()["outcome"] == "ok"
    fund.hold({"bank": -40e6, "mine": -30e6})  # as large, but the decision was about another file
    assert "very different" in fund.run()["message"]


@on_sqlite
def test_a_late_asset_is_carried_named_and_revised(fund, url):
    fund.track()
    fund.run()
    fund.closes.loc[MONTH[1], "mine"] *= 0.93
    fund.publish(MONTH[1], late=["mine"])
    result = fund.run()
    assert (result["outcome"], result["new_forecasts"]) == ("late", 1)
    assert "no close of 2021-03-02 for mine" in result["message"].replace("'", "")
    before = fund.latest()["var"]
    assert "is carried for 'mine'" in cli("show", "fund", "--db", url).stdout

    fund.publish(MONTH[1])
    assert fund.run()["outcome"] == "ok"
    assert fund.latest()["var"] > before
    assert "is carried" not in cli("show", "fund", "--db", url).stdout
    assert len(fund.alerts("revision")) == 1
    gains = fund.closes.pct_change().loc[MONTH[1]]
    earned = (pd.Series(fund.amounts) * gains).sum()
    assert fund.db.forecasts("fund")["realized"][0] == pytest.approx(earned / 8e6)

    (fund.prices / "shop.csv").write_text("half a file")
    assert "No prices can be read for shop" in fund.run()["message"].replace("'", "")
    assert fund.db.forecasts("fund")["realized"][0] == pytest.approx(earned / 8e6)


@on_sqlite
def test_alerts_that_rest_on_a_split_in_a_price_file_say_so(fund):
    fund.track(limits="250k")
    fund.run()
    fund.publish(MONTH[1])
    fund.run()
    fund.closes.loc[MONTH[1], "bank"] /= 2
    fund.publish(MONTH[1])
    fund.run()
    assert fund.latest()["status"] == "degraded"
    for kind in "breach", "limit", "revision":
        assert "bank's close of 2021-03-02 may be a split" in fund.alerts(kind)[-1][1]

    fund.closes.loc[: MONTH[0], "bank"] /= 2
    fund.publish(MONTH[1])
    fund.run()
    assert fund.latest()["status"] == "ok"
    assert [day for day, _ in fund.alerts("withdrawn")] == ["2021-03-02"]


@on_sqlite
def test_half_written_prices_fail_the_pass_and_change_no_outcome(fund, db):
    wide = fund.prices / "wide.txt"
    fund.closes[: MONTH[3]].to_csv(wide)
    fund.clock.advance(days=3)
    fund.track(prices=wide, since=MONTH[0])
    fund.run()
    before = db.forecasts("fund")
    wide.write_text(f"{fund.closes[: MONTH[0]].to_csv()}2021-03-02,70,70,7")
    assert tuple(fund.run()[["outcome", "failure"]]) == ("failed", "incomplete")
    pd.testing.assert_frame_equal(db.forecasts("fund"), before)


@on_sqlite
def test_accepting_an_assets_crash_lifts_the_doubt_from_the_book(fund, db):
    fund.closes.loc[MONTH[0], "bank"] *= 0.7
    fund.publish(MONTH[0])
    for name in fund.amounts:
        source = fund.prices / f"{name}.csv"
        riskvol.track(name, source, db=db, model="ewma", window=WINDOW, since="2021-03")
    fund.track(prices=None)
    fund.run()
    assert fund.latest()["status"] == "degraded"
    riskvol.accept("bank", MONTH[0], db=db)
    fund.run()
    assert fund.latest()["status"] == "ok"


@on_sqlite
def test_a_column_of_names_does_not_repeat_the_assets(fund, url):
    rows = [f"{name},1000000,{name} plc,{sector}\n" for name, sector in SECTORS.items()]
    fund.positions.write_text("".join(["Ticker,Market value,Name,Sector\n", *rows]))
    fund.track()
    fund.run()
    shown = cli("show", "fund", "--db", url).stdout
    assert re.findall(r"Parts by (\w+)", shown) == ["asset", "sector"]


@pytest.mark.slow
@on_sqlite
def test_past_forecasts_keep_their_holdings_even_when_restated(fund, db):
    fund.track(since="2021-02-26")
    assert fund.run()["new_forecasts"] == 3
    fund.hold(fund.amounts | {"bank": 5e6})
    fund.clock.advance(days=1)
    assert "count from the next close" in fund.run()["message"]
    fund.publish(MONTH[2])  # a day was missed
    fund.run()
    assert fund.run(restate=True)["new_forecasts"] == 0
    fund.closes.loc["2021-02-10", "bank"] *= 1.02
    fund.publish(MONTH[2])
    assert fund.run(restate=True)["new_forecasts"] == 5
    stored = db.forecasts("fund")
    assert list(stored["position"]) == [8e6] * 4 + [9e6]
    assert list(stored["status"]) == ["ok"] * 3 + ["degraded", "ok"]
    assert stored["realized"][:4].notna().all()
    why = riskvol.stored_explanation("fund", db=db)
    assert why.parts.sum() == pytest.approx(stored["var_amount"].diff().iloc[-1])
    assert "its amount went from 4,000,000 USD to 5,000,000 USD" in why.sentence


def test_tracked_indices_give_their_prices_and_wake_the_book(fund, db):
    for name in "bank", "mine", "shop", "eurusd":
        riskvol.track(
            name, fund.prices / f"{name}.csv", db=db, model="ewma", window=WINDOW, since="2021-03"
        )
    fx = {"mine": "1/eurusd", "newco": "eurusd"}  # it need not be held
    fund.track(prices=None, fx=fx)
    fund.run()
    fund.publish(MONTH[1])
    riskvol.run(["bank", "mine", "shop", "eurusd"], db=db, clock=fund.clock)
    assert sql(db, "SELECT next_run FROM tracked_indices WHERE is_book") == [(None,)]
    fund.run()
    book = riskvol.Book(fund.closes[: MONTH[1]], fund.amounts, fx={"mine": "1/eurusd"})
    expected = book.backtest(start=MONTH[1], levels=0.99, window=WINDOW).forecasts
    stored = db.forecasts("fund")
    np.testing.assert_allclose(
        stored[["var", "realized"]], expected[["var", "realized"]], rtol=1e-9
    )


def test_a_config_file_comes_back_as_it_went_in(fund, db, tmp_path):
    path = tmp_path / "riskvol.toml"
    text = f"""[defaults]\nwindow = {WINDOW}\nmodels = "ewma"\nrefit_every = 5
        [indices.bank]\nsource = "prices/bank.csv"\nlimits = "5%"
        [books.fund]\npositions = "holdings.csv"\nprices = "prices/"\ncurrency = "USD"\n"""
    limits = """nav = "9m"\nfx = { mine = "eurusd" }
        limits = [{ var = "20%", level = 0.99, horizon = 20 }, { var = "500k" }, { times = 2, benchmark = "bank" }]"""
    path.write_text(text + limits)
    assert list(riskvol.apply(path, db=db)["action"]) == ["add", "add"]
    written = riskvol.config(db=db)
    assert '["20% at 99% over 20 days", "500,000 at 99%", "2x bank at 99%"]' in written
    fund.positions.rename(tmp_path / "away.csv")  # an unchanged entry needs no file
    assert riskvol.apply(path, db=db).empty
    (tmp_path / "away.csv").rename(fund.positions)
    (tmp_path / "again.toml").write_text(written)
    assert riskvol.apply(tmp_path / "again.toml", db=db).empty
    riskvol.apply(tmp_path / "again.toml", db=tmp_path / "fresh.db")
    assert riskvol.config(db=tmp_path / "fresh.db") == written
    path.write_text(text)
    assert set(riskvol.apply(path, db=db)["key"]) == {"limits", "nav", "fx"}


@pytest.mark.slow
@on_sqlite
def test_the_commands_track_show_and_gate_a_book(fund, db, url):
    flags = "--book", fund.positions, "--prices", fund.prices, "--window", WINDOW, "--db", url
    assert (
        "takes no --refit-every" in cli("track", "fund", *flags, "--refit-every", 5, code=2).output
    )
    cli("track", "fund", *flags, "--model", "fhs", "--model", "historical", "--limit", "1m")
    assert "not measured yet" in cli("show", "--fail-on", "limit", "--db", url, code=3).output
    cli("run", "--fail-on", "limit", "--db", url)
    # A forecast that is no longer live gains the rows that a new limit needs.
    cli("track", "fund", "--limit", "ucits", "--limit", "50k", "--db", url)
    gated = cli("run", "--fail-on", "limit", "--db", url, code=3)
    assert "the limit of 50,000 at 99% is breached" in gated.output

    shown = json.loads(cli("show", "fund", "--format", "json", "--db", url).stdout)
    uses = {row["rule"]: row["measured"] for row in shown["limits"]}
    month = db.latest("fund").query("model == 'fhs' and horizon == 20 and level == 0.99")
    assert uses["20% at 99% over 20 days"] == pytest.approx(month["var_amount"].item() / 6e6)
    alone = "book", fund.positions, "--prices", fund.prices, "--window", WINDOW, "--format", "json"
    limits = "--limit", "ucits", "--limit", "50k", "--fail-on", "limit"
    once = json.loads(cli(*alone, *limits, code=3).stdout)
    del uses["4 breaches at 99%"]
    assert {row["rule"]: row["measured"] for row in once["limits"]} == pytest.approx(uses)
    assert [row["pnl"] for row in shown["stress"][2:]] == [row["pnl"] for row in once["scenarios"]]

    screen = cli("show", "fund", "--db", url).stdout
    places = [screen.index(each) for each in ("Parts by asset", "Limits", "Stress", "latest days")]
    assert places == sorted(places)
    assert "breached" in cli("show", "--db", url).stdout
    assert "is a book" in cli("stress", "fund", "--db", url, code=1).output
    cli("status", "--db", url, code=1)
    cli("report", "fund", "--db", url)


@pytest.mark.slow
@on_sqlite
def test_quantities_cash_and_an_option_are_valued_as_book_values_them(fund, db, url):
    fund.positions.write_text(
        "Symbol,Quantity,Currency\nbank,20000,USD\nMINE.DE,100,EUR\nEUR,3000,EUR\nUSD,500000,USD\n"
        "BANK  210618C00100000,10,USD\n"
    )
    files = "--book", fund.positions, "--prices", fund.prices
    valuing = "--priced-as", "MINE.DE=mine", "--leave-out", "unpriced", "--fx", "EUR=eurusd"
    usual = "--currency", "USD", "--window", WINDOW, "--level", 0.99, "--limit", "10%", "--db", url
    cli("track", "fund", *files, *valuing, *usual)
    settings = {"priced_as": {"MINE.DE": "mine"}, "leave_out": "unpriced", "fx": {"EUR": "eurusd"}}
    values = []
    for day in MONTH[:3]:
        fund.publish(day)
        assert (fund.run()["outcome"], fund.run()["new_forecasts"]) == ("ok", 0)
        book = riskvol.Book(fund.prices, fund.positions, "USD", calendar="weekdays", **settings)
        expected = book.forecast(levels=0.99, window=WINDOW).forecasts.iloc[0]
        latest = fund.latest()
        assert latest["var_amount"] == pytest.approx(expected["var_amount"], rel=1e-12)
        assert (latest["status"], latest["reason"]) == ("degraded", expected["reason"])
        bank, mine, rate = fund.closes.loc[day, ["bank", "mine", "eurusd"]]
        values.append(20000 * bank + (100 * mine + 3000) * rate + 500000)
        [(share,)] = sql(db, "SELECT measured FROM limit_use WHERE latest")
        assert share == pytest.approx(latest["var_amount"] / values[-1])
    stored = db.forecasts("fund")[:2]
    np.testing.assert_allclose(stored["realized"] * stored["position"], np.diff(values))
    assert "do not cover" in cli("show", "fund", "--db", url).stdout
