import pytest

import riskvol
from tests.support import reference_returns

EGARCH_ROWS = [
    ("sp500", [0.1105], [-0.1437], [0.9795], None),
    ("sp500", [-0.1147, 0.2492], [-0.2309, 0.0799], [0.9752], None),
    ("sp500", [-0.0794, 0.1465], [-0.2679, 0.2040], [1.5062, -0.5167], None),
    ("sp500", [0.1017], [-0.1521], [0.9844], 8.72),
    ("nikkei225", [0.1927], [-0.0822], [0.9679], None),
    ("dax", [0.1223], [-0.1182], [0.9791], None),
    ("ftse100", [0.1139], [-0.1209], [0.9826], None),
    ("bovespa", [0.1203], [-0.0746], [0.9804], 14.99),
]


@pytest.mark.parametrize(("series", "alpha", "gamma", "beta", "nu"), EGARCH_ROWS)
def test_published_egarch_estimates(series, alpha, gamma, beta, nu, returns):
    if series == "sp500":
        sample = returns["2000-01-04":"2015-04-09"]
    else:
        sample = reference_returns(series, "2000-01-03", "2015-04-09")
    spec = f"egarch(p={len(alpha)}, q={len(beta)}, mean=constant, dist={'t' if nu else 'normal'})"
    fit = riskvol.fit(sample, spec)
    assert fit.status == "ok"
    dynamics = fit.params.filter(regex="alpha|gamma|beta")
    assert list(dynamics) == pytest.approx(
        alpha + gamma + beta, abs=0.03 if len(beta) == 2 else 0.01
    )
    if nu:
        assert fit.params["nu"] == pytest.approx(nu, abs=0.6)
