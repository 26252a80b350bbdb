"""What a reader of Yan et al. and of Todd et al. expects to see at a look."""

import numpy as np
import pytest
from scipy import stats

import pgxframe
from pgxframe import StudyError
from tests import raw
from tests.support import NORMAL, YAN, cli, counts, write_table

CASES, CONTROLS = np.array([130, 135, 35]), np.array([150, 120, 30])
LOOK = counts(CASES.tolist(), CONTROLS.tolist())
SCORES = np.array([[0, 0, 1], [0, 1, 2], [0, 1, 1]])


def trends(cases, controls):
    """Return Yan et al.'s equation (1) for equal groups: Z, and the covariance of its three forms."""
    n, pooled = (cases + controls).sum(axis=-1), (cases + controls) / (cases + controls).sum(axis=-1, keepdims=True)
    means = pooled @ SCORES.T
    covariance = np.einsum("ig,jg,...g->...ij", SCORES, SCORES, pooled) - means[..., None] * means[..., None, :]
    return (cases - controls) @ SCORES.T / 2, covariance * np.reshape(n / 4, (*np.shape(n), 1, 1))


def standardised(cases, controls):
    z, covariance = trends(cases, controls)
    return z / np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))


def test_a_look_has_the_three_trend_tests_and_their_correlations(tmp_path):
    design = pgxframe.design({"model": YAN, "looks": [600, 1500]})
    (look,) = pgxframe.monitor(design, LOOK).looks
    assert list(look.components.values()) == pytest.approx(standardised(CASES, CONTROLS))
    covariance = trends(CASES, CONTROLS)[1]
    expected = covariance[0, 2] / np.sqrt(covariance[0, 0] * covariance[2, 2])
    assert look.correlations["recessive, dominant"] == pytest.approx(expected)
    design.save(tmp_path / "design.json")
    printed = cli("monitor", tmp_path / "design.json", write_table(tmp_path / "look.csv", LOOK)).output
    assert all(f"{value:.4f}" in printed for value in (expected, *look.components.values()))


@pytest.mark.parametrize("null", ["gaussian", "conditional"])
def test_the_new_size_follows_each_groups_frequencies_whatever_mode_was_planned(null):
    designs = [
        pgxframe.design({"model": {**YAN, "mode": mode}, "looks": [600, 1200], "null": null})
        for mode in ("additive", "recessive")
    ]
    asked = {"reestimate": "observed", "max_n": 1201 if null == "conditional" else None}
    additive, recessive = (pgxframe.monitor(design, LOOK, **asked).reestimate for design in designs)
    assert (additive.n, additive.conditional_power) == (recessive.n, pytest.approx(recessive.conditional_power))
    assert "frequencies seen in each group" in additive.assumes
    if null == "gaussian":
        rng = np.random.default_rng(0)
        later = [rng.multinomial(additive.more // 2, group / 300, 40_000) for group in (CASES, CONTROLS)]
        combined = (standardised(CASES, CONTROLS) + standardised(*later)) / 2**0.5
        assert np.mean(abs(combined).max(axis=1) >= designs[0].looks[1].efficacy) == pytest.approx(0.8, abs=0.012)


def test_families_are_resized_by_the_effect_in_each_component():
    keys = {"name": "trios", "allele_frequency": 0.3, "relative_risk": 1.5}
    rows = raw.rows(keys, 1.5, 300, np.random.default_rng(3))
    designs = [
        pgxframe.design({"model": {**keys, "mode": mode}, "looks": [300, 500]}) for mode in ("dominant", "recessive")
    ]
    one, other = (pgxframe.monitor(design, rows, marker="g", reestimate="observed").reestimate for design in designs)
    assert (one.n, one.assumes) == (other.n, "the effect seen in each component")


@pytest.mark.parametrize("frequency", [0.3, 0.1])
@pytest.mark.parametrize("stopping", ["efficacy", "triangular"])
def test_z_and_v_come_from_the_data_whatever_the_plan(frequency, stopping):
    model = {**YAN, "allele_frequency": frequency}
    design = pgxframe.design({"model": model, "statistic": "trend", "stopping": stopping, "looks": 4})
    found = pgxframe.monitor(design, LOOK)
    (look,), (z, covariance) = found.looks, trends(CASES, CONTROLS)
    assert (look.score, look.information) == pytest.approx((z[1], covariance[1, 1]))
    drawn = next(line for line in pgxframe.plot(found, "scores").axes[0].lines if line.get_label() == "Observed")
    assert drawn.get_xydata()[0] == pytest.approx([look.information, look.score])
    if stopping == "triangular":
        each, v = design.constants["v_per_subject"], look.information
        line = design.constants["efficacy_intercept"] * each**0.5 + design.constants["efficacy_slope"] / each**0.5 * v
        assert look.efficacy * v**0.5 == pytest.approx(line - 0.583 * v**0.5)
        assert look.fraction == pytest.approx(v / design.looks[-1].v)


def test_continuous_monitoring_needs_only_the_latest_data():
    design = pgxframe.design({"model": YAN, "stopping": {"name": "double-triangular", "continuous": True}, "looks": 20})
    one_more = counts([131, 135, 35], CONTROLS.tolist())
    both, alone = pgxframe.monitor(design, [LOOK, one_more]), pgxframe.monitor(design, one_more)
    assert both.looks[1] == alone.looks[0]
    assert len(pgxframe.plot(alone).axes[0].lines) >= 3
    with pytest.raises(StudyError, match="monitored continuously"):
        pgxframe.monitor(design, one_more, reestimate="planned")


def test_the_first_few_measurements_are_too_few_to_be_futile():
    """The lower line is so far down that its nominal level rounds to 1."""
    model = {"name": "quantitative", "allele_frequency": 0.3, "difference": 0.4}
    design = pgxframe.design({"model": model, "statistic": "trend", "sides": 1, "stopping": "triangular", "looks": 3})
    found = pgxframe.monitor(design, {"rs1": [0, 0, 1, 1, 2], "outcome": [0.9, 0.3, 0.4, -0.2, -0.5]})
    assert (found.decision, found.looks[0].futility) == ("continue", None)


def test_a_walk_can_spend_everything():
    class Normal(pgxframe.Walk):
        above, below, advance = staticmethod(stats.norm.sf), staticmethod(stats.norm.cdf), None

    (low, spent_above), (high, spent_below) = Normal().spend_above(1.0), Normal().spend_below(1.0)
    assert (spent_above, spent_below) == (1, 1)
    assert low < -40 < 40 < high


def test_past_the_point_where_the_lines_meet_their_middle_decides():
    design = pgxframe.design({"model": NORMAL, "stopping": {"name": "triangular", "continuous": True}})
    apex = 2 * design.constants["efficacy_slope"] * (1.2 * design.n) ** 0.5
    decisions = [
        pgxframe.monitor(design, {"information": 1.2 * design.n, "z": apex + d}).decision for d in (-0.01, 0.01)
    ]
    assert decisions == ["futility", "efficacy"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stopping": "triangular", "looks": 200}, "give continuous = true"),
        ({"stopping": {"name": "sprt", "continuous": True}, "looks": 3}, "only the grid"),
        ({"stopping": {"name": "sprt", "continuous": True}, "null": "monte-carlo"}, "raw data do not follow"),
    ],
)
def test_what_cannot_be_monitored_continuously_says_so(keys, message):
    with pytest.raises(StudyError, match=message):
        pgxframe.design({"model": NORMAL, **keys})


def test_data_far_past_a_continuous_line_get_no_adjusted_inference():
    design = pgxframe.design({"model": NORMAL, "stopping": {"name": "triangular", "continuous": True}})
    found = pgxframe.monitor(design, {"information": design.n / 2, "z": -3})
    assert (found.decision, found.p_value, found.estimate) == ("futility", None, None)
    assert "too far past a line" in found.warnings[0]


def test_few_events_do_not_count_as_much_information():
    model = {"name": "two-arm", "control": 0.05, "treatment": 0.15}
    design = pgxframe.design({"model": model, "stopping": "triangular", "looks": 5})
    found = pgxframe.monitor(design, {"arm": ["control", "treatment"], "n": [33, 33], "events": [0, 1]})
    assert (found.looks[0].fraction, found.decision) == (pytest.approx(66 / design.n), "continue")


RARE_COHORT = {
    "name": "cohort",
    "allele_frequency": 0.02,
    "relative_risk": 6,
    "mode": "dominant",
    "response_rate": 0.05,
}


@pytest.mark.parametrize("null", [{}, {"null": "conditional"}, {"null": "monte-carlo"}])
def test_a_rare_allele_cannot_be_monitored_continuously(null):
    study = {"model": RARE_COHORT, "statistic": "trend", "stopping": {"name": "triangular", "continuous": True}}
    with pytest.raises(StudyError, match="leave out continuous"):
        pgxframe.design({**study, "looks": 20, **null})


def test_a_size_re_estimated_from_one_carrier_has_the_power_stated():
    model = {"name": "case-control", "allele_frequency": 0.01, "relative_risk": 10, "mode": "dominant"}
    model |= {"response_rate": 0.01, "case_fraction": 0.2}
    design = pgxframe.design({"model": model, "statistic": "trend", "looks": [77, 154], "null": "conditional"})
    first = counts([14, 1, 0], [62, 0, 0])
    found = pgxframe.monitor(design, first, reestimate="observed")
    assert any("All but 1 of the subjects" in warning for warning in found.warnings)
    cases = round(0.2 * found.reestimate.more)

    def rejects(carriers):
        last = counts([14 + cases - carriers, 1 + carriers, 0], [62 + found.reestimate.more - cases, 0, 0])
        return pgxframe.monitor(design, [first, last], resized_at=1, final=True).decision == "efficacy"

    fewest = next(carriers for carriers in range(5) if rejects(carriers))
    assert stats.binom.sf(fewest - 1, cases, 1 / 15) == pytest.approx(found.reestimate.conditional_power, abs=0.03)


def test_a_contrast_of_a_small_cell_warns_that_monitoring_has_less_power():
    model = {"name": "genotype-dose", "allele_frequency": 0.05, "response": [[0.1, 0.1, 0.1], [0.1, 0.8, 0.8]]}
    study = {"model": model, "statistic": {"name": "contrast", "weights": [[-1, 0, 0], [0, 1, 0]]}}
    assert any("less power" in warning for warning in pgxframe.design({**study, "n": 71}).warnings)
    assert not any("less power" in warning for warning in pgxframe.design({**study, "n": 200}).warnings)
