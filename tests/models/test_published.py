import pytest

from benchmarks.published_cases import EGARCH_ROWS, STUDIES, egarch_row, portfolios
from tests.support import reference_path


def assert_reproduced(figures):
    checked = [each for each in figures if each.tolerance is not None]
    assert checked
    assert [each for each in checked if not abs(each.ours - each.published) <= each.tolerance] == []


@pytest.mark.parametrize("study", [each for each in STUDIES.values() if each is not portfolios])
def test_published_figures(study):
    assert_reproduced(list(study(lambda name: reference_path("series", f"{name}.csv"))))


@pytest.mark.parametrize("row", [row for row in EGARCH_ROWS if row[0] == "sp500"])
def test_published_sp500_rows_on_the_bundled_prices(row, returns):
    assert_reproduced(egarch_row(returns["2000-01-04":"2015-04-09"], *row))
