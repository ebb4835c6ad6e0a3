import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riskvol import evaluation


def hits(count, days):
    return np.arange(days) < count


@given(st.lists(st.booleans(), min_size=30, max_size=200))
def test_independence_is_the_g_test_of_the_transition_table(sequence):
    table = np.zeros((2, 2))
    for before, after in itertools.pairwise(sequence):
        table[int(before), int(after)] += 1
    outcome = evaluation.independence(sequence)
    if table.sum(axis=0).all() and table.sum(axis=1).all():
        expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
        assert outcome.statistic == pytest.approx(expected.statistic, abs=1e-9)
        total = outcome.statistic + evaluation.kupiec(sequence, 0.9).statistic
        assert evaluation.joint(sequence, 0.9).pvalue == pytest.approx(stats.chi2.sf(total, 2))
    else:
        assert outcome.note.startswith("undefined") or outcome.statistic == 0


@pytest.mark.parametrize(
    ("count", "note"),
    [
        (0, "green; multiplier 3.00 (FRTB 1.50)"),
        (4, "green; multiplier 3.00 (FRTB 1.50)"),
        (5, "amber; multiplier 3.40 (FRTB 1.70)"),
        (9, "amber; multiplier 3.85 (FRTB 1.92)"),
        (10, "red; multiplier 4.00 (FRTB 2.00)"),
        (250, "red; multiplier 4.00 (FRTB 2.00)"),
    ],
)
def test_basel_zones(count, note):
    assert evaluation.traffic_light(hits(count, 250), 0.99).note == note


@pytest.mark.parametrize(
    ("count", "days"), [(0, 500), (500, 500), (1000, 100_000), (100_000, 100_000), (1, 1)]
)
def test_extreme_samples_have_an_answer_or_a_reason(count, days):
    assert math.isfinite(evaluation.joint(hits(count, days), 0.99).statistic)
    clustering = evaluation.independence(hits(count, days))
    assert math.isfinite(clustering.pvalue) != clustering.note.startswith("undefined")
