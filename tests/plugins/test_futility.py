"""Futility rules beside efficacy rules. Their numbers are in the comparison `combined`."""

import math

import attrs
import pytest
from scipy import stats

import pgxframe
from pgxframe.scaffold import rendered
from tests.support import NORMAL, YAN, cli, counts, write_table

COUNT = {"name": "single-arm", "p0": 0.2, "p1": 0.4}
CURTAILED = {"name": "conditional-power", "below": 0.2}


def figures(looks):
    return [value for look in looks for value in (look.n, look.efficacy, look.futility)]


@pytest.mark.parametrize("model", [NORMAL, YAN, COUNT], ids=lambda model: model["name"])
@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize(("short", "keys"), [("both", {}), ("futility", {"efficacy_looks": [3]})])
def test_the_short_forms_are_beta_spending(model, binding, short, keys):
    long = pgxframe.design(
        {"model": model, "looks": 3, "futility": {"name": "beta-spending", "binding": binding}, **keys}
    )
    same = pgxframe.design({"model": model, "looks": 3, "stopping": {"name": short, "binding": binding}})
    assert figures(long.looks) == pytest.approx(figures(same.looks), abs=1e-6)
    assert pgxframe.load(long.to_dict()).study == long.study


def test_the_exact_search_takes_beta_spending_as_it_takes_both():
    keys = {"model": COUNT, "looks": 2, "spending": "optimal"}
    long = pgxframe.design({**keys, "futility": {"name": "beta-spending", "binding": True}})
    assert long.looks == pgxframe.design({**keys, "stopping": "both"}).looks


def test_a_third_partys_efficacy_rule_is_lowered_by_stops_that_bind(install):
    install("mine", rendered("mine", "stopping")["pgxframe_mine/__init__.py"])
    keys = {"model": NORMAL, "looks": [300, 600], "stopping": "mine"}
    design = pgxframe.design({**keys, "futility": {"name": "fixed", "bounds": [0.5], "binding": True}})
    assert design.under_h0.reject == pytest.approx(0.05, abs=1e-7)
    assert design.looks[1].efficacy < pgxframe.design(keys).looks[1].efficacy - 0.02


@pytest.mark.parametrize("binding", [False, True])
def test_monitoring_stops_where_the_conditional_power_that_it_shows_is_below_the_threshold(binding):
    design = pgxframe.design({"model": NORMAL, "looks": [200, 400, 600], "futility": {**CURTAILED, "binding": binding}})
    for change, decision in ((0.01, "continue"), (-0.01, "futility")):
        (look,) = pgxframe.monitor(design, {"information": 200, "z": design.looks[0].futility + change}).looks
        assert (look.decision, look.conditional_power > 0.2) == (decision, decision == "continue")
        assert look.conditional_power == pytest.approx(0.2, abs=0.005)


def test_haybittle_and_petos_bound_stands_whenever_the_look_comes():
    design = pgxframe.design({"model": NORMAL, "looks": [200, 400, 600], "stopping": "haybittle-peto"})
    looks = pgxframe.monitor(design, [{"information": v, "z": 1} for v in (90, 260, 300, 470, 640)]).looks
    assert [look.efficacy for look in looks[:-1]] == [3] * 4
    assert looks[-1].alpha_spent == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stopping": "both"}, "futility bounds of its own"),
        ({"stopping": "triangular"}, "futility bounds of its own"),
        ({"futility": {"name": "fixed", "bounds": [0]}}, "one for each of the 2 interim looks"),
        ({"futility": {"name": "fixed", "bounds": [0, 0]}, "sides": 2}, "must be above 0"),
        ({"model": COUNT, "spending": "optimal"}, "would not use futility 'conditional-power'"),
        ({"model": COUNT, "null": "monte-carlo"}, "gives no conditional power"),
        ({"stopping": "haybittle-peto", "alpha": 1e-4}, "raise the bound"),
        ({"first_stage": [10]}, "first_stage is for an exact search"),
        ({"first_stage": [10, 4, 2]}, "a higher efficacy bound"),
    ],
)
def test_what_does_not_combine_is_refused(keys, message):
    with pytest.raises(pgxframe.StudyError, match=message):
        pgxframe.design({"model": NORMAL, "looks": 3, "futility": CURTAILED, **keys})


def test_a_rule_that_is_never_used_is_reported():
    assert "is not used" in " ".join(pgxframe.design({"model": NORMAL, "futility": CURTAILED}).warnings)


@pytest.mark.parametrize(
    "keys",
    [{}, {"stopping": "wang-tsiatis"}, {"stopping": "triangular"}, {"stopping": "both", "spending": "optimal"}],
    ids=str,
)
def test_repeated_inference_agrees_with_the_decision_off_the_plan(keys):
    design = pgxframe.design({"model": NORMAL, "alpha": 0.025, "looks": 3, **keys})
    first, size = {"information": 0.3 * design.n, "z": 1.5}, 0.7 * design.n
    bound = pgxframe.monitor(design, [first, {"information": size, "z": 2}]).looks[1].efficacy
    for change in (1e-4, -1e-4):
        look = pgxframe.monitor(design, [first, {"information": size, "z": bound + change}]).looks[1]
        assert (look.repeated_p <= 0.025, look.repeated_p) == (change > 0, pytest.approx(0.025, rel=1e-3))
        if not design.binding:
            assert look.repeated_interval[0] == pytest.approx(change / math.sqrt(size), abs=1e-8)


def test_the_repeated_interval_of_a_count_at_its_bound_ends_at_the_null_rate():
    design = pgxframe.design({"model": COUNT, "looks": [20, 40], "spending": "pocock"})
    (look,) = pgxframe.monitor(design, {"n": 20, "responders": design.looks[0].efficacy}).looks
    assert look.repeated_interval[0] == pytest.approx(0.2)
    assert look.repeated_p == pytest.approx(design.looks[0].alpha_spent / math.log1p((math.e - 1) / 2), rel=1e-5)


def test_repeated_inference_is_printed_with_ratios_as_ratios(tmp_path):
    design = pgxframe.design({"model": YAN, "statistic": "trend", "looks": 2, "spending": "pocock"})
    design.save(tmp_path / "design.json")
    data = write_table(tmp_path / "look.csv", counts((150, 160, 40), (175, 145, 30)))
    (look,) = pgxframe.monitor(design, data).looks
    low, high = map(math.exp, look.repeated_interval)
    assert f"{low:.4g} to {high:.4g}" in cli("monitor", tmp_path / "design.json", data).stdout
    assert low < 1 < high
    assert attrs.asdict(look)["repeated_estimand"] == "log odds ratio per copy"


@pytest.mark.parametrize(
    ("p0", "p1", "below", "keys"),
    [(0.2, 0.4, 0.2, {}), (0.8, 0.95, 0.05, {"alpha": 0.1, "stopping": {"name": "wang-tsiatis", "delta": 0.5}})],
)
def test_a_counts_binding_stop_never_has_more_conditional_power_than_its_threshold(p0, p1, below, keys):
    rule = {"name": "conditional-power", "below": below, "binding": True}
    model = {"name": "single-arm", "p0": p0, "p1": p1}
    first, last = pgxframe.design({"model": model, "looks": 2, "futility": rule, **keys}).looks
    assert stats.binom.sf(last.efficacy - first.futility - 1, last.n - first.n, p1) < below


def test_binding_bounds_that_overshoot_still_settle():
    rule = {"name": "conditional-power", "under": "predictive", "below": 0.05, "binding": True}
    keys = {"sides": 2, "looks": 2, "stopping": {"name": "wang-tsiatis", "delta": -0.5}, "futility": rule}
    assert pgxframe.design({"model": NORMAL, "alpha": 0.05, **keys}).alpha_attained == pytest.approx(0.05)


@pytest.mark.parametrize("stopping", ["wang-tsiatis", "haybittle-peto"])
def test_a_planned_bound_that_h0_cannot_reach_is_kept(stopping):
    model = {"name": "single-arm", "p0": 0.02, "p1": 0.15, "population": 100}
    design = pgxframe.design({"model": model, "alpha": 0.005, "n": 48, "looks": 2, "stopping": stopping})
    (look,) = pgxframe.monitor(design, {"n": 24, "responders": 5}).looks
    assert (look.efficacy, look.decision, look.repeated_p) == (3, "efficacy", pytest.approx(1e-12, abs=1e-15))


def test_extra_looks_leave_haybittle_and_petos_last_look_half_of_its_alpha():
    design = pgxframe.design({"model": NORMAL, "alpha": 0.005, "looks": [300, 600], "stopping": "haybittle-peto"})
    looks = [{"information": size, "z": 6 if size == 600 else 0} for size in (30, 60, 120, 200, 300, 600)]
    found = pgxframe.monitor(design, looks)
    assert (found.decision, found.looks[0].efficacy) == ("efficacy", 3)
    assert 0.005 - found.looks[-2].alpha_spent == pytest.approx((0.005 - stats.norm.sf(3)) / 2)


def test_a_statistic_on_haybittle_and_petos_bound_has_its_nominal_p():
    design = pgxframe.design({"model": NORMAL, "alpha": 0.025, "looks": [200, 400], "stopping": "haybittle-peto"})
    (look,) = pgxframe.monitor(design, {"information": 200, "z": 3}).looks
    assert look.repeated_p == pytest.approx(stats.norm.sf(3), rel=1e-4)


def test_a_repeated_p_value_of_an_exact_test_does_not_depend_on_the_designs_level():
    keys = {"looks": [600, 1200], "stopping": "wang-tsiatis", "statistic": "trend"}
    study = {"model": YAN, "null": {"name": "conditional", "replicates": 1000}, **keys}
    table = counts((130, 135, 35), (164, 117, 19))
    found = [pgxframe.monitor(pgxframe.design({**study, "alpha": alpha}), table).looks[0] for alpha in (0.02, 0.05)]
    assert [look.decision for look in found] == ["continue", "efficacy"]
    assert found[0].repeated_p == pytest.approx(found[1].repeated_p, rel=1e-3)


SIMON = {
    "model": {"name": "single-arm", "p0": 0.1, "p1": 0.3},
    "looks": 2,
    "stopping": "futility",
    "spending": "optimal",
}


@pytest.mark.parametrize(("n", "needed", "power"), [(26, 6, 0.8254), (40, 8, 0.9124)])
def test_a_fixed_first_stage_and_size_leave_only_the_last_bound(n, needed, power):
    found = pgxframe.design({**SIMON, "first_stage": [14, 1], "n": n})
    assert (found.looks[1].efficacy, found.power) == (needed, pytest.approx(power, abs=5e-5))


def test_a_first_stage_may_be_large_but_not_have_a_bound_that_the_rule_lacks():
    assert pgxframe.design({**SIMON, "first_stage": [60, 9]}).sizes == (60, 61)
    with pytest.raises(pgxframe.StudyError, match="leaves out"):
        pgxframe.design({**SIMON, "stopping": "efficacy", "first_stage": [10, 1]})
