import numpy as np
import pytest
from scipy import stats

import pgxframe
from tests import raw
from tests.comparisons.genetic_models import MODELS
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


def z_at(*pairs):
    return [{"information": n, "z": z} for n, z in pairs]


def test_data_after_the_stop_are_an_overrun():
    design = pgxframe.design({"model": NORMAL, "alpha": 0.025, "looks": 3})
    found = pgxframe.monitor(design, z_at((200, 1.0), (520, 3.0), (560, 1.5)))
    waited = pgxframe.monitor(design, z_at((200, 1.0), (560, 1.5)), final=True)
    assert (found.decision, len(found.looks), found.overrun.rejects) == ("efficacy", 2, False)
    assert (found.overrun.p_value, found.overrun.inference) == (waited.p_value, waited.inference)
    assert "reverse the decision" in found.warnings[0]


def test_only_a_futility_stop_that_does_not_bind_can_be_overruled():
    looks, study = z_at((400, -1.0), (900, 3.0)), {"model": NORMAL, "looks": 2, "stopping": "both"}
    assert pgxframe.monitor(pgxframe.design(study), looks).decision == "futility"
    assert pgxframe.monitor(pgxframe.design(study), looks, overrule_futility=True).decision == "efficacy"
    with pytest.raises(pgxframe.StudyError, match="cannot be overruled"):
        pgxframe.monitor(pgxframe.design({**study, "stopping": "triangular"}), looks, overrule_futility=True)


def test_a_resized_study_keeps_its_planned_weights_and_bounds():
    design = pgxframe.design({"model": NORMAL, "alpha": 0.025, "looks": [400, 800]})
    new = pgxframe.monitor(design, z_at((400, 1.5)), reestimate="observed").reestimate
    needed = (design.looks[1].efficacy * 2**0.5 - 1.5 + 0.841621) ** 2 / (1.5 / 20) ** 2
    assert (new.effect, new.n) == (pytest.approx(0.075), int(400 + needed) + 1)
    last = pgxframe.monitor(design, z_at((400, 1.5), (1300, 2.0)), resized_at=1).looks[1]
    assert last.statistic == pytest.approx((1.5 + (2 * 1300**0.5 - 30) / 30) / 2**0.5)
    assert last.efficacy == pytest.approx(design.looks[1].efficacy)


def test_max3_ends_with_unadjusted_odds_ratios():
    found = pgxframe.monitor(pgxframe.design({"model": YAN, "n": 2000}), counts((300, 500, 200), (500, 420, 80)))
    assert found.estimate is None
    assert [ratio.value for ratio in found.unadjusted] == pytest.approx([500 * 500 / 420 / 300, 200 * 500 / 80 / 300])
    assert all("unadjusted" in ratio.method for ratio in found.unadjusted)


@pytest.mark.parametrize("keys", MODELS, ids=lambda keys: keys["name"])
@pytest.mark.parametrize("statistic", ["trend", "max3"])
def test_every_genetic_model_is_monitored_and_resized(keys, statistic):
    design = pgxframe.design({"model": keys, "statistic": statistic, "looks": [400, 800, 1200], "alpha": 0.001})
    rows = raw.rows(keys, 1.0, 2000, np.random.default_rng(1))
    per = len(next(iter(rows.values()))) // 2000
    order = np.argsort(rows.get("set", rows.get("family", np.random.default_rng(0).random(2000 * per))), kind="stable")
    looks = [{key: np.asarray(column)[order[: n * per]] for key, column in rows.items()} for n in (450, 1100, 2000)]
    first = pgxframe.monitor(design, looks[:1], marker="g", reestimate="planned")
    assert 0 < first.looks[0].conditional_power < first.reestimate.conditional_power
    last = pgxframe.monitor(design, looks, marker="g", resized_at=1)
    assert (last.decision, last.looks[0]) == ("futility", first.looks[0])
    assert last.looks[2].alpha_spent == pytest.approx(0.001)
