import math

import pytest
from scipy.stats import norm

import pgxframe
from tests.support import NORMAL


@pytest.mark.parametrize(
    ("spending", "expected"),
    [
        ("obrien-fleming", 4 * norm.sf(norm.isf(0.0125) / math.sqrt(0.4))),
        ("pocock", 0.05 * math.log(1 + (math.e - 1) * 0.4)),
        ("linear", 0.02),
        ({"name": "power", "rho": 3}, 0.05 * 0.4**3),
        ({"name": "hwang-shih-decani", "gamma": 0}, 0.02),
        ({"name": "hwang-shih-decani", "gamma": 2}, 0.05 * (1 - math.exp(-0.8)) / (1 - math.exp(-2))),
        ({"name": "custom", "cumulative": [0.1, 1]}, 0.005),
    ],
)
def test_the_first_look_spends_by_the_formula(spending, expected):
    found = pgxframe.design({"model": NORMAL, "sides": 2, "looks": [400, 1000], "spending": spending})
    assert 2 * norm.sf(found.looks[0].efficacy) == pytest.approx(expected)
    assert found.alpha_attained == pytest.approx(0.05)
