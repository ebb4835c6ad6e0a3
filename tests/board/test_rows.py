"""What the board says, against a backtest of the same prices."""

import io

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol.errors import DataError
from riskvol.service.stored.term_structure import term_structure
from tests.board.desk import MORNING, NAMES
from tests.support import FakeClock, cli, write_prices


@pytest.fixture
def board(desk_url):
    return riskvol.board(db=desk_url, clock=FakeClock(MORNING)).set_index("index_name")


def test_a_row_has_the_last_two_days_of_a_backtest(board, returns):
    days = riskvol.backtest(
        returns["2006-01-04":"2008-09-29"], window=250, levels=0.99, start="2008-09-25"
    ).forecasts
    before, latest = days.iloc[-2], days.iloc[-1]
    row = board.loc["spx"]
    assert row["target_date"] == pd.Timestamp("2008-09-30")
    assert row["var"] == pytest.approx(latest["var"])
    assert row["es"] == pytest.approx(latest["es"])
    assert row["var_amount"] == pytest.approx(10e6 * (1 - np.exp(-latest["var"])))
    assert row["change"] == pytest.approx(latest["var"] - before["var"])
    assert row["last_return"] == pytest.approx(returns["2008-09-29"])
    assert row["breached"]
    assert not board.loc["short", "breached"]


def test_the_most_worrying_come_first(board):
    assert sorted(board.index) == sorted(NAMES)
    assert board["marks"][:3].to_dict() == {
        "held": "overdue, held, doubtful",
        "vendor": "overdue, failed",
        "stale": "overdue",
    }
    assert set(board["marks"][3:]) == {""}
    assert board["breached"][3:].is_monotonic_decreasing
    assert board["breached"][3:].nunique() == 2


def test_show_without_a_name_is_the_board(desk_url, board):
    shown = cli("show", "--db", desk_url).stdout
    assert f"{board.loc['spx', 'var_amount']:,.0f} USD" in shown
    assert max(map(len, shown.splitlines())) <= 100
    table = pd.read_csv(io.StringIO(cli("show", "--db", desk_url, "--format", "csv").stdout))
    assert sorted(table["var"].dropna()) == pytest.approx(sorted(board["var"].dropna()))


def test_the_term_structure_passes_through_the_stored_horizons(desk_url):
    with riskvol.connect(desk_url) as db:
        curve = term_structure("spx", db).set_index("horizon")
        stored = db.latest("spx").query("model == 'egarch-set' and level == 0.99")
        for name in "short", "book":
            assert term_structure(name, db)["var"].is_monotonic_increasing
    np.testing.assert_allclose(curve.loc[[1, 10], ["var", "es"]], stored[["var", "es"]], rtol=1e-9)


def test_no_term_structure_is_drawn_from_other_inputs_than_the_forecasts(closes, returns, tmp_path):
    write_prices(tmp_path / "spx.csv", closes["2005":"2008"])
    returns.abs().rolling(10).mean().dropna().rename("fear").to_csv(tmp_path / "fear.csv")
    with riskvol.connect() as db:
        riskvol.track(
            "spx",
            tmp_path / "spx.csv",
            model="har",
            window=500,
            regressors=tmp_path / "fear.csv",
            db=db,
        )
        riskvol.run(db=db)
        with pytest.raises(DataError, match="do not give the forecast"):
            term_structure("spx", db)
