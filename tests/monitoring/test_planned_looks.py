"""Bounds belong to a look's information, and a look that was to have none gets none."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import pgxframe
from pgxframe.scaffold import rendered
from tests import unpruned
from tests.support import NORMAL, ROOT, YAN, counts

FAULTS = ROOT / "tests" / "faults" / "looks"
SINGLE_ARM = {"name": "single-arm", "p0": 0.3, "p1": 0.5}
PLAN = {"model": NORMAL, "alpha": 0.025, "looks": [300, 600, 900]}


def looks(*information):
    return [{"information": v, "z": 1.5} for v in information]


def normal_level(sizes, bounds):
    correlation = np.sqrt(np.minimum.outer(sizes, sizes) / np.maximum.outer(sizes, sizes))
    limits = [40 if bound is None else bound for bound in bounds]
    return 1 - stats.multivariate_normal.cdf(limits, cov=correlation, abseps=1e-7, releps=1e-7)


@pytest.mark.parametrize(
    ("design", "files", "final", "decision"),
    [
        ("simon", ["6-of-6"], False, "continue"),
        ("simon", ["6-of-16"], False, "continue"),
        ("simon", ["10-of-19", "16-of-32"], True, "efficacy"),
        ("given", ["at-100", "at-333"], False, "continue"),
        ("skip", ["at-102"], False, "continue"),
    ],
)
def test_looks_off_the_plan(design, files, final, decision):
    found = pgxframe.monitor(FAULTS / f"{design}.json", [FAULTS / f"{name}.csv" for name in files], final=final)
    assert [look.decision for look in found.looks] == [*["continue"] * (len(files) - 1), decision]


def test_a_typed_design_is_monitored_as_the_same_one_found_by_search():
    searched = pgxframe.design({"model": SINGLE_ARM, "looks": 2, "stopping": "futility", "spending": "optimal"})
    rule = {"name": "given", "efficacy": [math.inf, 19], "futility": [5], "binding": True}
    typed = pgxframe.design({"model": SINGLE_ARM, "looks": [15, 46], "stopping": rule})
    assert (searched.sizes, searched.boundaries) == (typed.sizes, typed.boundaries)
    for first, last in itertools.product((6, 12, 14, 15, 16, 19), (38, 44, 47, 52)):
        data = [{"n": first, "responders": first - 1}, {"n": last, "responders": first + 5}]
        one, other = (pgxframe.monitor(design, data, final=True).looks for design in (typed, searched))
        assert [(look.futility, look.efficacy) for look in one] == [(look.futility, look.efficacy) for look in other]
        low = -1 if one[0].futility is None else one[0].futility
        assert unpruned.rejection(0.3, None, [(first, low, math.inf), (last, -1, one[1].efficacy)])[0] <= 0.05


@pytest.mark.parametrize("sizes", [(250, 640, 930), (100, 300, 600, 900), (600, 880), (301, 599, 901)])
def test_given_bounds_keep_their_own_level_and_not_a_looser_alpha(sizes):
    design = pgxframe.design({**PLAN, "stopping": {"name": "given", "efficacy": [3.5, 2.9, 2.5]}})
    found = pgxframe.monitor(design, looks(*sizes), final=True)
    level = normal_level(sizes, [look.efficacy for look in found.looks])
    assert level == pytest.approx(normal_level(design.sizes, [3.5, 2.9, 2.5]), abs=3e-6)


def test_a_look_on_plan_has_the_protocols_bounds_even_after_an_extra_one():
    rule = {"name": "given", "efficacy": [3.5, 2.9, 2.5], "futility": [0.0, 0.5]}
    design = pgxframe.design({**PLAN, "stopping": rule})
    found = pgxframe.monitor(design, looks(100, 300, 600)).looks
    assert [(look.futility, look.efficacy) for look in found[1:]] == [(0.0, 3.5), (0.5, 2.9)]
    missed_by_then = stats.norm.cdf(0, 0.1 * 300**0.5) * 100 / 300
    assert found[0].futility == pytest.approx(stats.norm.ppf(missed_by_then, 0.1 * 100**0.5), abs=1e-5)


def test_the_protocols_bound_stands_when_the_data_change_its_level_and_that_is_said():
    keys = {"model": {**YAN, "allele_frequency": 0.5}, "null": "gaussian", "n": 2000, "alpha": 0.01}
    design = pgxframe.design({**keys, "stopping": {"name": "given", "efficacy": [2.85]}})
    found = pgxframe.monitor(design, counts((100, 800, 100), (100, 800, 100)))
    assert found.looks[0].efficacy == 2.85
    assert any("the bounds are the protocol's" in warning for warning in found.warnings)


def test_a_skipped_look_spends_nothing_and_the_next_catches_up():
    design = pgxframe.design({**PLAN, "spending": "linear", "efficacy_looks": [2, 3]})
    assert [look.alpha_spent for look in design.looks] == pytest.approx([0, 0.025 * 2 / 3, 0.025])
    assert design.looks[1].efficacy == pytest.approx(stats.norm.isf(0.025 * 2 / 3))
    assert normal_level(design.sizes, [look.efficacy for look in design.looks]) == pytest.approx(0.025, abs=2e-6)
    assert pgxframe.load(design.to_dict()).study.efficacy_looks == (2, 3)


@pytest.mark.parametrize("stopping", ["both", "triangular", "sprt"])
@pytest.mark.parametrize("sizes", [(270, 560, 900), (330, 640, 900)])
def test_named_looks_alone_have_bounds_at_design_and_off_the_plan(stopping, sizes):
    design = pgxframe.design({**PLAN, "stopping": stopping, "efficacy_looks": [2, 3], "futility_looks": [1]})
    assert design.alpha_attained == pytest.approx(0.025, abs=1e-6)
    for found in (design.looks, pgxframe.monitor(design, looks(*sizes)).looks):
        assert [(look.efficacy is None, look.futility is None) for look in found[:2]] == [(True, False), (False, True)]


def test_a_look_with_no_futility_bound_does_not_take_what_an_early_one_left():
    found = pgxframe.monitor(FAULTS / "skip.json", looks(90, 200))
    assert found.looks[0].futility is not None
    assert found.looks[1].futility is None


def test_the_exact_search_keeps_to_the_named_looks():
    model = {"name": "single-arm", "p0": 0.1, "p1": 0.55}
    keys = {"model": model, "looks": 3, "stopping": "both", "spending": "optimal"}
    design = pgxframe.design({**keys, "futility_looks": [1], "efficacy_looks": [2, 3]})
    best = math.inf
    for first, second, n in itertools.combinations(range(1, 13), 3):
        for low, high, last in itertools.product(range(-1, min(first, 2)), [*range(1, 5), 99], range(1, 5)):
            plan = [(first, low, 99), (second, -1, high), (n, -1, last)]
            level, expected = unpruned.rejection(0.1, None, plan)
            if expected < best and level <= 0.05 and unpruned.rejection(0.55, None, plan)[0] >= 0.8:
                best = expected
    assert (design.looks[0].efficacy, design.looks[1].futility) == (None, None)
    assert design.under_h0.expected_n == pytest.approx(best)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"efficacy_looks": [1, 2]}, "must include the last look"),
        ({"efficacy_looks": [3, 4]}, "from 1 to 3"),
        ({"futility_looks": [1]}, "has no futility bound"),
    ],
)
def test_looks_that_cannot_be_meant_are_refused(keys, message):
    with pytest.raises(pgxframe.StudyError, match=message):
        pgxframe.design({**PLAN, **keys})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stopping": {"name": "given", "efficacy": [4, 3, 2]}, "efficacy_looks": [2, 3]}, "bound 4 of look 1 is not"),
        ({"stopping": "triangular", "spending": "pocock"}, "Spending 'pocock' is not used"),
        ({"stopping": "futility", "efficacy_looks": [2, 3]}, "Look 2 has no efficacy bound"),
        ({"compare": "bonferroni"}, "no comparison with bonferroni"),
    ],
)
def test_what_a_study_names_and_cannot_use_is_reported(keys, message):
    assert any(message in warning for warning in pgxframe.design({**PLAN, **keys}).warnings)


def test_a_third_partys_rule_is_used_or_refused(install):
    source = rendered("mine", "stopping")["pgxframe_mine/__init__.py"]
    install("mine", source.replace("spends_alpha: ClassVar[bool] = False", "spends_alpha: ClassVar[bool] = True"))
    with pytest.raises(pgxframe.StudyError, match="would not use stopping 'mine'"):
        pgxframe.design({"model": SINGLE_ARM, "looks": 2, "stopping": "mine", "spending": "optimal"})
    with pytest.raises(pgxframe.StudyError, match="keeps a bound that efficacy_looks leaves out"):
        pgxframe.design({**PLAN, "stopping": "mine", "efficacy_looks": [3]})


def test_the_weights_of_the_weighted_objective_are_each_for_their_own_hypothesis():
    keys = {"model": SINGLE_ARM, "looks": 2, "stopping": "both", "spending": "optimal"}
    designs = [pgxframe.design({**keys, "objective": {"name": "weighted", key: 1}}) for key in ("null", "alternative")]
    assert designs[0].loss == pytest.approx(designs[0].under_h0.expected_n)
    assert designs[1].loss == pytest.approx(designs[1].under_h1.expected_n)
    assert designs[0].under_h0.expected_n < designs[1].under_h0.expected_n
