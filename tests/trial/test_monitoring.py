import pytest
from scipy import stats

import pgxframe
from tests.support import NORMAL, YAN, counts

PLAN = {"model": NORMAL, "alpha": 0.025, "looks": [100, 200, 300]}


def looks(*pairs):
    return [{"information": v, "z": z} for v, z in pairs]


def test_looks_on_plan_have_the_planned_bounds():
    design = pgxframe.design(PLAN)
    found = pgxframe.monitor(design, looks((100, 1), (200, 1), (300, 1)))
    assert [look.efficacy for look in found.looks] == pytest.approx([look.efficacy for look in design.looks])
    assert [look.decision for look in found.looks] == ["continue", "continue", "futility"]


def test_a_stop_at_the_first_look_has_the_fixed_sample_inference():
    found = pgxframe.monitor(pgxframe.design(PLAN), looks((100, 4)))
    assert found.p_value == pytest.approx(stats.norm.sf(4))
    assert found.estimate == pytest.approx(0.4)
    assert found.interval == pytest.approx(stats.norm.interval(0.95, 0.4, 0.1))


def test_later_inference_inverts_the_stagewise_ordering():
    found = pgxframe.monitor(pgxframe.design(PLAN), looks((100, 2), (200, 3)))

    def as_extreme(effect):
        law = stats.multivariate_normal([effect * 10, effect * 200**0.5], [[1, 0.5**0.5], [0.5**0.5, 1]])
        return 1 - law.cdf([found.looks[0].efficacy, 3])

    effects = (0, found.interval[0], found.estimate, found.interval[1])
    assert list(map(as_extreme, effects)) == pytest.approx([found.p_value, 0.025, 0.5, 0.975], abs=2e-5)


def test_later_data_never_change_an_earlier_bound():
    design = pgxframe.design({"model": YAN, "looks": 3, "n": 1500})
    data = [counts((120, 100, 30), (125, 105, 20)), counts((300, 150, 40), (310, 160, 45))]
    first, both = pgxframe.monitor(design, data[:1]), pgxframe.monitor(design, data)
    assert both.looks[0] == first.looks[0]
    assert both.looks[1].fraction == pytest.approx(490 * 515 / 1005 / (1500 / 4))


def test_a_simulated_null_agrees_with_the_gaussian_one():
    study, data = {"model": YAN, "looks": 2, "n": 1600, "spending": "pocock"}, [counts((190, 170, 40), (200, 165, 35))]
    simulated = pgxframe.design({**study, "null": {"name": "monte-carlo", "replicates": 50_000}})
    bounds = [pgxframe.monitor(design, data).looks[0].efficacy for design in (simulated, pgxframe.design(study))]
    assert bounds[0] == pytest.approx(bounds[1], abs=0.05)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([counts((10, -1, 3), (5, 5, 5))], "column case_1: the count -1 is negative"),
        ([counts((10, 9, 3), (5, 5, 5)), counts((30, 8, 9), (15, 15, 15))], "shrinks from 9"),
        ([counts((10, 9, 3), (5, 5, 5))] * 2, "no more information"),
        ([counts((10, 9, 3), (5, 5, 5)), counts((20, 19, 13), (15, 15, 15), "rs2")], "different markers"),
    ],
)
def test_impossible_data_are_refused(data, message):
    with pytest.raises(pgxframe.DataError, match=message):
        pgxframe.monitor(pgxframe.design({"model": YAN, "looks": 2}), data)
