import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import pgxframe
from tests.support import NORMAL, YAN


@given(st.floats(0.01, 0.9), st.floats(-12, -1), st.floats(0.5, 0.999))
def test_one_look_size_is_the_textbook_formula(effect, log_alpha, power):
    found = pgxframe.design({"model": {**NORMAL, "effect": effect}, "alpha": 10**log_alpha, "power": power})
    assert found.n == math.ceil(((norm.isf(10**log_alpha) + norm.ppf(power)) / effect) ** 2)


@given(st.floats(0.05, 0.6), st.integers(2, 6), st.sampled_from(["pocock", "obrien-fleming", "linear"]))
def test_the_size_is_the_smallest_that_reaches_the_power(effect, looks, spending):
    study = {"model": {**NORMAL, "effect": effect}, "looks": looks, "spending": spending}
    found = pgxframe.design(study)
    assert pgxframe.design({**study, "n": found.n}).power == pytest.approx(found.power)
    assert pgxframe.design({**study, "n": found.n - 1}).power < 0.8 <= found.power
    for behaviour in (found.under_h0, found.under_h1):
        assert sum(behaviour.stop_efficacy + behaviour.stop_futility) == pytest.approx(1)


def test_the_detectable_effect_has_the_power():
    found = pgxframe.design(
        {"model": {**YAN, "relative_risk": None}, "n": 900, "power": 0.9, "solve": "effect", "looks": 3}
    )
    again = pgxframe.design({"model": {**YAN, "relative_risk": found.effect}, "n": 900, "looks": 3})
    assert again.power == pytest.approx(0.9, abs=1e-6)


def test_affordable_tests_follow_from_the_formula():
    found = pgxframe.design({"model": {**NORMAL, "effect": 0.5}, "n": 100, "power": 0.9, "solve": "tests"})
    assert found.tests == int(0.05 / norm.sf(5 - norm.ppf(0.9)))


@pytest.mark.parametrize(
    ("objective", "keys", "loss"),
    [
        ("expected-n-alternative", {}, lambda design: design.under_h1.expected_n),
        ("expected-n-null", {}, lambda design: design.under_h0.expected_n),
        ("minimax", {}, lambda design: design.n),
        ("max-power", {"n": 50_000}, lambda design: -design.power),
    ],
)
def test_timing_beats_every_listed_timing(objective, keys, loss):
    study, grid = {"model": {**NORMAL, "effect": 0.01}, "spending": "pocock", **keys}, [0.1, 0.3, 0.5, 0.7, 0.9]
    best = min(loss(pgxframe.design({**study, "looks": [first, 1]})) for first in grid)
    chosen = {**study, "looks": 2, "objective": objective}
    assert loss(pgxframe.design({**chosen, "look_grid": grid})) == pytest.approx(best, rel=1e-9)
    assert loss(pgxframe.design(chosen)) < best


def test_a_local_search_says_so():
    study = {"model": {**NORMAL, "effect": 0.01}, "looks": 4}
    found = pgxframe.design({**study, "objective": "expected-n-alternative"})
    assert found.under_h1.expected_n < pgxframe.design(study).under_h1.expected_n
    assert not found.exhaustive
    assert "local search" in found.warnings[-1]


def test_a_cap_that_binds_gives_the_size_that_works():
    needed = pgxframe.design({"model": YAN, "looks": 2}).n
    with pytest.raises(pgxframe.InfeasibleError, match=f"smallest n that works is {needed}"):
        pgxframe.design({"model": YAN, "looks": 2, "max_n": "single-stage"})


def test_the_limits_can_be_reached():
    found = pgxframe.design({"model": {**NORMAL, "effect": 2.5e-4}, "looks": 50, "alpha": 1e-12, "n": 10**9})
    assert found.alpha_attained == pytest.approx(1e-12, rel=1e-6)
    with pytest.raises(pgxframe.InfeasibleError, match="limit on n"):
        pgxframe.design({"model": {**NORMAL, "effect": 1e-6}})


def test_a_rare_genotype_is_checked_and_simulation_shows_why():
    found = pgxframe.design({"model": {**YAN, "allele_frequency": 0.1}, "n": 100, "null": "gaussian"})
    # Monitoring lowers the bound when a genotype is absent, which the design's fixed bound does not.
    assert 0.02661 < found.true_level < 0.045
    simulated = pgxframe.simulate(found)
    # By enumeration of every table of 50 cases and 50 controls.
    assert simulated.under_h0.reject == pytest.approx(0.02661, abs=0.002)
    assert "simulated level" in simulated.warnings[0]
