"""Futility rules beside efficacy rules. Their numbers are in the comparison `combined`."""

import math

import attrs
import pytest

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
