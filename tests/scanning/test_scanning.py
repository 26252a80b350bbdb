import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pgxframe
from tests.support import counts

GROUP = st.tuples(*[st.integers(1, 500)] * 3)


def one(cases, controls, *arguments, **options):
    (found,) = pgxframe.scan(counts(cases, controls), *arguments, **options)
    return found


def test_an_empty_genotype_is_not_padded():
    found = one((80, 20, 0), (900, 100, 0), null="gaussian")
    assert found.statistic == pytest.approx(3.058, abs=5e-4)
    assert found.p == pytest.approx(2 * stats.norm.sf(found.statistic))


def test_a_far_tail_keeps_its_digits():
    found = one((300, 500, 200), (500, 420, 80), null="gaussian")
    assert found.statistic == pytest.approx(10.4107, abs=5e-5)
    assert 2.2e-25 < found.p < 6.7e-25


def test_a_monomorphic_marker_has_a_note_and_no_number():
    found = one((50, 0, 0), (70, 0, 0))
    assert (found.statistic, found.p, found.note) == (None, None, "monomorphic")


@given(GROUP, GROUP)
def test_swapping_the_alleles_changes_nothing(cases, controls):
    found, swapped = one(cases, controls), one(cases[::-1], controls[::-1])
    assert (found.statistic, found.p) == pytest.approx((swapped.statistic, swapped.p), rel=1e-6, abs=1e-9)


@given(GROUP, GROUP)
def test_genotypic_is_pearsons_test_and_trend_a_correlation(cases, controls):
    assert one(cases, controls, "genotypic", null="gaussian").p == pytest.approx(
        stats.chi2_contingency([cases, controls]).pvalue, rel=1e-6
    )
    copies, outcome = np.repeat([0, 1, 2] * 2, cases + controls), np.repeat([1, 1, 1, 0, 0, 0], cases + controls)
    expected = np.corrcoef(copies, outcome)[0, 1] * np.sqrt(len(copies))
    assert one(cases, controls, "trend", sides=1).statistic == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("statistic", ["max3", "mert"])
def test_closed_forms_agree_with_simulation(statistic, sides):
    data = (490, 410, 100), (520, 400, 80)
    simulated = one(*data, statistic, sides=sides, null="monte-carlo")
    assert one(*data, statistic, sides=sides).p == pytest.approx(simulated.p, abs=0.005)


def test_the_bounds_are_ordered_as_theory_says():
    exact, efron, bonferroni = (
        one((45, 40, 15), (60, 32, 8), null=null).p for null in ("gaussian", "efron", "bonferroni")
    )
    assert exact <= efron * (1 + 1e-12) < bonferroni
