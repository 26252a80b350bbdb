import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pgxframe
from tests import unpruned

SIMON = {"name": "single-arm", "p0": 0.1, "p1": 0.3}
RARE = {"name": "single-arm", "p0": 0.2, "p1": 0.35, "population": 80}
OPTIMAL = {"looks": 2, "spending": "optimal", "stopping": "futility"}


def looks_of(design):
    return list(zip(design.sizes, design.boundaries.futility, design.boundaries.efficacy, strict=True))


def data(*pairs):
    return [{"n": n, "responders": count} for n, count in pairs]


@given(
    st.integers(2, 6),
    st.sampled_from([80, 120, None]),
    st.integers(2, 5),
    st.sampled_from(["efficacy", "futility", "both"]),
)
def test_the_theorems_hold(tenths, population, looks, stop_for):
    model = {"name": "single-arm", "p0": tenths / 10, "p1": (tenths + 2) / 10, "population": population}
    single = pgxframe.design({"model": model})
    curtailed = pgxframe.design(
        {"model": model, "looks": looks, "stopping": {"name": "curtailed", "stop_for": stop_for}}
    )
    assert curtailed.sizes == tuple(range(single.n - looks + 1, single.n + 1))
    assert curtailed.under_h0.expected_n < single.n
    for rate in (0.1, 0.25, 0.5, 0.9):
        powers = [unpruned.rejection(rate, population, looks_of(design))[0] for design in (single, curtailed)]
        assert powers[0] == pytest.approx(powers[1], abs=1e-12)


def test_a_failed_condition_is_explained():
    with pytest.raises(pgxframe.InfeasibleError, match=r"needs b >= k - 1.*at most 6 looks"):
        pgxframe.design({"model": SIMON, "looks": 8, "stopping": "curtailed"})


@pytest.mark.parametrize("model", [SIMON, RARE])
@pytest.mark.parametrize("stopping", ["efficacy", "futility", "both"])
def test_ordinary_spending_is_exact_and_within_the_rule(model, stopping):
    study = {"model": model, "looks": 3, "spending": "linear", "stopping": stopping}
    found = pgxframe.design(study)
    assert all(look.alpha_spent <= 0.05 * look.n / found.n for look in found.looks)
    for rate, behaviour in ((model["p0"], found.under_h0), (model["p1"], found.under_h1)):
        assert unpruned.rejection(rate, model.get("population"), looks_of(found)) == pytest.approx(
            (behaviour.reject, behaviour.expected_n)
        )
    assert found.power >= 0.8
    assert pgxframe.simulate(found, 20_000).under_h1.reject == pytest.approx(found.power, abs=0.012)


@pytest.mark.parametrize("stopping", ["futility", "both"])
def test_more_stages_are_never_worse_and_say_when_unproven(stopping):
    found = [pgxframe.design({"model": SIMON, **OPTIMAL, "stopping": stopping, "looks": k}) for k in (2, 3, 4, 5)]
    assert all(a.loss > b.loss for a, b in itertools.pairwise(found))
    assert [design.exhaustive for design in found] == [True, True, False, False]
    assert "not exhaustive" in found[-1].warnings[-1]
    assert unpruned.rejection(0.1, None, looks_of(found[-1]))[0] <= 0.05
    assert unpruned.rejection(0.3, None, looks_of(found[-1]))[0] >= 0.8


def test_a_users_design_is_evaluated_and_put_into_words():
    rule = {"name": "given", "efficacy": [math.inf, 6], "futility": [1]}
    found = pgxframe.design({"model": SIMON, "looks": [10, 29], "stopping": rule})
    assert (found.alpha_attained, found.under_h0.expected_n) == pytest.approx((0.04708631, 15.01412))
    assert "stop if 1 or fewer of the first 10 respond" in found.notes[0]


def test_the_most_powerful_design_of_a_size_beats_one_stage():
    found = pgxframe.design({"model": RARE, **OPTIMAL, "stopping": "both", "n": 32, "objective": "max-power"})
    assert found.power > 0.8 > pgxframe.design({"model": RARE, "n": 32}).power
    assert found.alpha_attained <= 0.05


def test_the_detectable_rate_is_whole_in_the_population():
    found = pgxframe.design({"model": {**RARE, "p1": None}, "n": 36, "power": 0.8, "solve": "effect"})
    assert found.effect == pytest.approx(0.35)


def outcomes(design, sizes, rate, population):
    """Yield the chance and the analysis of every way in which a two-look trial can end."""
    for first, chance in enumerate(unpruned.step(rate, population, 0, sizes[0])[0]):
        seen = pgxframe.monitor(design, data((sizes[0], first)))
        if seen.decision != "continue":
            yield chance, seen
            continue
        for last, then in enumerate(unpruned.step(rate, population, *sizes)[first]):
            if chance * then > 1e-9:
                yield chance * then, pgxframe.monitor(design, data((sizes[0], first), (sizes[1], last)), final=True)


@pytest.mark.parametrize(("population", "more"), [(None, (0, 0)), (None, (2, -2)), (40, (0, 0)), (40, (-1, 3))])
def test_enrolment_off_plan_keeps_the_level_the_coverage_and_no_bias(population, more):
    model = {"name": "single-arm", "p0": 0.2, "p1": 0.5, "population": population}
    design = pgxframe.design({"model": model, **OPTIMAL, "stopping": "both"})
    every = list(outcomes(design, [n + extra for n, extra in zip(design.sizes, more, strict=True)], 0.2, population))
    level = sum(chance for chance, seen in every if seen.decision == "efficacy")
    assert level == pytest.approx(design.alpha_attained, abs=1e-7) if more == (0, 0) else 0.01 < level <= 0.05
    assert sum(chance * seen.estimate for chance, seen in every) == pytest.approx(0.2, abs=1e-7)
    assert sum(chance for chance, seen in every if seen.interval[0] <= 0.2 <= seen.interval[1]) >= 0.9
    assert all((seen.p_value <= 0.05) == (seen.decision == "efficacy") for _, seen in every)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": {**SIMON, "p1": 0.1}}, "no effect at all"),
        ({"model": {**RARE, "p1": 0.33}}, "not a whole number; the nearest rates that give one are 0.325 and 0.3375"),
        ({"model": RARE, "n": 81}, "larger than the population"),
        ({"sides": 2}, "needs sides = 1"),
        ({"null": "gaussian"}, "These fit: .*exact"),
        ({"model": {**SIMON, "p0": 0.5, "p1": 0.52}, **OPTIMAL}, "limited to 2,500"),
        ({**OPTIMAL, "stopping": {"name": "futility", "binding": False}}, "set binding = true"),
    ],
)
def test_bad_studies_are_refused(keys, message):
    with pytest.raises(pgxframe.StudyError, match=message):
        pgxframe.design({"model": SIMON, **keys})


def test_a_cap_too_small_gives_the_smallest_that_works():
    with pytest.raises(pgxframe.InfeasibleError, match="smallest n that works is 32"):
        pgxframe.design({"model": RARE, **OPTIMAL, "stopping": "both", "max_n": 30})


@pytest.mark.parametrize(
    ("pairs", "message"),
    [([(10, 11)], "more responders than"), ([(81, 11)], "more than population"), ([(10, 3), (12, 7)], "cannot follow")],
)
def test_bad_data_are_refused(pairs, message):
    with pytest.raises(pgxframe.DataError, match=message):
        pgxframe.monitor(pgxframe.design({"model": RARE, **OPTIMAL}), data(*pairs))
