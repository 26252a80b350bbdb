from typing import ClassVar

import attrs
import numpy as np
import pytest
from scipy import stats

import pgxframe
from tests.support import YAN, counts


@pytest.mark.parametrize("alpha", [0.05, 1e-12])
def test_genotypic_has_the_chi_squared_law(alpha):
    study = {"model": YAN, "statistic": "genotypic", "n": 4000, "alpha": alpha}
    assert pgxframe.design(study).looks[0].efficacy ** 2 == pytest.approx(stats.chi2.isf(alpha, 2), rel=1e-7)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("alpha", [0.05, 1e-6, 1e-12])
def test_integration_agrees_with_owens_function(alpha, sides):
    (marker,) = pgxframe.scan(counts((4400, 4500, 1100), (5400, 3900, 700)), sides=sides, null="gaussian")
    study = {"model": YAN, "n": 1000, "sides": sides, "alpha": alpha, "null": "gaussian"}
    found = pgxframe.design({**study, "stopping": {"name": "given", "efficacy": [marker.statistic]}})
    assert found.alpha_attained == pytest.approx(marker.p, rel=1e-6, abs=0)


@pytest.mark.parametrize("statistic", ["max3", "genotypic", "mert", {"name": "trend", "scores": [0, 0.2, 1]}])
def test_fifty_looks_or_few_are_confirmed_by_simulation(statistic):
    design = pgxframe.design(
        {"model": YAN, "statistic": statistic, "looks": 50 if statistic == "max3" else 3, "n": 1800}
    )
    found = pgxframe.simulate(design, 30_000)
    assert found.under_h0.reject == pytest.approx(0.05, abs=0.005)
    assert found.under_h1.reject == pytest.approx(design.power, abs=0.01)


@attrs.frozen
class ThreeWay(pgxframe.Model):
    """Three independent proportions."""

    name: ClassVar = "three-way"
    gives: ClassVar = np.ndarray
    usual: ClassVar = {"null": "gaussian", "sides": 1}

    def hypotheses(self):
        return pgxframe.Effect("lift", 0.0, 0.1)

    def source(self, effect):
        return pgxframe.Multinomials(np.array([[0.5 + effect, 0.5 - effect], [0.5, 0.5], [0.5, 0.5]]), (1 / 3,) * 3)

    def summarise(self, totals):
        return totals


@attrs.frozen
class Largest(pgxframe.Statistic):
    name: ClassVar = "largest"
    reads: ClassVar = np.ndarray

    def components(self, data):
        return pgxframe.ratio(data[:, ::2] - data[:, 1::2], np.sqrt(data[:, ::2] + data[:, 1::2]))


@pytest.mark.parametrize("alpha", [0.05, 1e-9])
def test_three_dimensions_agree_with_independent_tests(alpha):
    study = {"n": 900, "looks": 2, "alpha": alpha, "spending": "linear"}
    found = pgxframe.design({**study, "model": ThreeWay(), "statistic": Largest()})
    given = {"name": "given", "efficacy": [look.efficacy for look in found.looks]}
    each = pgxframe.design({**study, "model": {"name": "normal", "effect": 0.1}, "stopping": given}).alpha_attained
    assert 1 - (1 - each) ** 3 == pytest.approx(alpha, rel=0.05, abs=0)
    assert found.under_h0.reject_se > 0
