"""The data of randomised trials, in `monitor` and in `scan`."""

import subprocess

import numpy as np
import pytest
from scipy import stats

import pgxframe
from tests import genomes, randomised
from tests.comparisons.two_arm import INTERACTION, SNP, binary, continuous, survival
from tests.support import counts, refusal, require_r, write_table


def design(model, n=200, **keys):
    return pgxframe.design({"model": model, "n": n, "null": "gaussian", **keys})


def trial(model, n=200, seed=0, subjects=None):
    rng = np.random.default_rng(seed)
    (table,) = randomised.looks(model, False, [n], subjects or n, rng)
    count = len(table["arm"])
    return {**table, "age": rng.normal(size=count).round(3), "site": rng.choice(["a", "b", "c"], count)}


def test_a_summary_of_rates_is_pearsons_test_with_the_score_interval():
    summary = {"arm": ["drug", "placebo"], "n": [70, 80], "events": [56, 48]}
    found = pgxframe.monitor(design(binary(0.6, 0.8), 150), summary, final=True)
    assert found.p_value == pytest.approx(stats.chi2_contingency([[56, 14], [48, 32]], correction=False).pvalue)
    assert found.estimate == pytest.approx(0.2)
    for limit, deviate in zip(found.interval, (1.959964, -1.959964), strict=True):
        rates = np.linspace(0.3, 0.99 - limit, 100_001)
        control = rates[(stats.binom.logpmf(48, 80, rates) + stats.binom.logpmf(56, 70, rates + limit)).argmax()]
        variance = control * (1 - control) / 80 + (control + limit) * (1 - control - limit) / 70
        assert (0.2 - limit) / variance**0.5 == pytest.approx(deviate, abs=1e-4)


def test_a_summary_of_means_is_students_t():
    summary = {"arm": ["usual care", "guided"], "n": [9, 14], "mean": [60.5, 52.25], "sd": [7, 9.5]}
    found = pgxframe.monitor(design(continuous(1, 0), 23), summary, final=True)
    test = stats.ttest_ind_from_stats(52.25, 9.5, 14, 60.5, 7, 9)
    reach = stats.t.isf(0.025, 21) * -8.25 / test.statistic
    assert (found.p_value, *found.interval) == pytest.approx((test.pvalue, -8.25 - reach, -8.25 + reach), rel=1e-5)


def test_non_inferiority_rejects_just_when_the_interval_excludes_the_margin():
    plan = design(binary(0.3, 0.3, margin=0.15, better="lower"), alpha=0.025)
    found = [pgxframe.monitor(plan, {"arm": [0, 1], "n": [100, 100], "events": [30, k]}) for k in range(28, 37)]
    assert [each.decision == "efficacy" for each in found] == [each.interval[1] < 0.15 for each in found]
    assert len({each.decision for each in found}) == 2


def test_an_arm_with_no_events_leaves_a_ratio_open():
    summary = {"arm": [0, 1], "n": [100, 100], "events": [9, 0]}
    found = pgxframe.monitor(design(binary(0.1, 0.02, scale="ratio")), summary).inference
    assert (found.open_side, found.value < found.interval[1] < 0) == (-1, True)


SCORE_OF_COX = (
    "h0 <- coxph(Surv(time, event) ~ {0}, d); both <- Surv(time, event) ~ {0} + {1};"
    "z <- sqrt(coxph(both, d, init = c(coef(h0), 0), iter.max = 0)$score); fit <- coxph(both, d)"
)
SCORE_OF_GLM = (
    "h0 <- glm(outcome ~ {0}, binomial, d, epsilon = 1e-12); fit <- update(h0, ~ . + {1});"
    "z <- sqrt(anova(h0, fit, test = 'Rao')$Rao[2])"
)
T_OF_LM = "fit <- lm(outcome ~ {0} + {1}, d); z <- qnorm(tail(coef(summary(fit))[, 4], 1) / 2, lower.tail = FALSE)"
IN_R = [
    (survival(0.6, 0.6), {"covariates": "age", "strata": "site"}, SCORE_OF_COX.format("age + strata(site)", "x")),
    (survival(0.6, [1, 0.4], **INTERACTION), {"strata": "site"}, SCORE_OF_COX.format("x + group + strata(site)", "xg")),
    (binary(0.3, 0.5), {"covariates": "age", "strata": "site"}, SCORE_OF_GLM.format("age + site", "x")),
    (binary(0.3, [0.3, 0.6], **INTERACTION), {}, SCORE_OF_GLM.format("x + group", "xg")),
    (binary(0.3, [0.3, 0.6], **INTERACTION), {"covariates": "age"}, SCORE_OF_GLM.format("x + group + age", "xg")),
    (continuous(0, -0.3), {"covariates": "age", "strata": "site"}, T_OF_LM.format("age + site", "x")),
    (continuous([0, 9], [1, 9], **INTERACTION), {"covariates": "age"}, T_OF_LM.format("x + group + age", "xg")),
    (
        binary(0.4, [0.5, 0.25], **INTERACTION, cases_only=True),
        {},
        "d <- d[d$outcome == 1, ]; d$outcome <- d$x;" + SCORE_OF_GLM.format("1", "group"),
    ),
    (
        binary(0.3, 0.5, scale="ratio"),
        {"strata": "site"},
        "z <- sqrt(mantelhaen.test(d$x, d$outcome, d$site, correct = FALSE)$statistic);"
        "fit <- glm(outcome ~ site + x, binomial, d)",
    ),
]


def test_strata_covariates_and_interactions_agree_with_r(tmp_path):
    require_r("survival")
    script, found = ["library(survival)"], []
    for k, (model, options, code) in enumerate(IN_R):
        table = trial(model, 120 if "horizon" in model else 300, k, 300)
        table |= {"time": np.ceil(table["time"])} if "time" in table else {}
        path = write_table(tmp_path / f"{k}.csv", table)
        script += [
            f"d <- read.csv('{path}'); d$x <- 1 * (d$arm == 'drug'); if (!is.null(d$group)) d$xg <- d$x * d$group"
        ]
        script += [code, "cat(format(c(z, tail(coef(fit), 1)), digits = 10), '\\n')"]
        monitored = pgxframe.monitor(design(model), path, final=True, **options)
        found.append([monitored.looks[0].statistic, monitored.estimate])
    (tmp_path / "peer.R").write_text("\n".join(script))
    printed = subprocess.run(["Rscript", tmp_path / "peer.R"], capture_output=True, check=True, text=True).stdout
    assert np.array(found) == pytest.approx(np.loadtxt(printed.splitlines()), abs=2e-4)


SNP_MODELS = [
    binary([0.2, 0.4, 0.6], [0.5, 0.4, 0.3], **SNP),
    continuous([0, 3, 6], [1, 3.5, 6], **SNP),
    survival([0.4, 0.6, 0.8], [1, 0.5, 0.25], **SNP),
    binary([0.2, 0.4, 0.6], [0.5, 0.4, 0.3], **SNP, cases_only=True),
]


@pytest.mark.parametrize("statistic", ["trend", "max3", "genotypic"])
@pytest.mark.parametrize("model", SNP_MODELS)
def test_a_scan_of_a_trial_agrees_with_monitoring(model, statistic):
    table = trial(model, 200 if "horizon" in model else 400, subjects=400)
    options = {"covariates": "age", "arm": "arm", "time": "time" if "time" in table else None}
    named = {"name": "two-arm", "cases_only": True} if model.get("cases_only") else None
    (row,) = pgxframe.scan(table, statistic, model=named, null="gaussian", **options)
    found = pgxframe.monitor(design(model, statistic=statistic, effect_allele="T"), table, final=True, **options)
    assert (row.statistic, row.p) == pytest.approx((found.looks[0].statistic, found.p_value), rel=1e-3)
    if statistic == "trend":
        assert (row.estimate, row.estimate < 0) == (pytest.approx(found.estimate, abs=1e-4), True)
    else:
        assert [each.value < 0 for each in found.adjusted] == [True, True]


@pytest.mark.parametrize("outcome", ["binary", "continuous", "survival"])
def test_a_genome_scan_is_not_misled_by_main_effects(outcome, tmp_path):
    rng = np.random.default_rng(3)
    copies, arm = genomes.simulated(600, 60, seed=2)[0], np.arange(600) % 2
    predictor = arm + np.nan_to_num(copies[:, 0]) * 1.5 - 1.5 + np.nan_to_num(copies[:, 1]) * (arm - 0.5) * 2.2
    columns = {
        "outcome": predictor + rng.normal(size=600) if outcome == "continuous" else 1 * (rng.logistic(predictor) > 0)
    }
    if outcome == "survival":
        columns = {"outcome": rng.integers(2, size=600), "time": rng.exponential(np.exp(-predictor))}
    table = {**genomes.columns(copies, columns["outcome"]), **columns, "arm": arm}
    options = {"arm": "arm", "time": "time" if "time" in table else None}
    bed = genomes.write_bed(tmp_path / "g.bed", copies, arm)
    quick, fitted = pgxframe.scan(bed, phenotypes=table, **options), pgxframe.scan(table, **options)
    assert (quick.top[0].marker, quick.markers[0].p > 0.01) == ("rs2", True)
    errors = np.array([abs(ours.statistic - full.statistic) for ours, full in zip(quick, fitted, strict=True)])
    assert errors[[full.p < 0.01 for full in fitted]].max() < 1e-6
    assert np.median(errors) < 0.05


@pytest.mark.parametrize("model", [binary(0.3, 0.2), continuous(0, -0.3), survival(0.6, 0.7)])
def test_a_resized_trial_keeps_its_estimate_within_its_interval(model):
    plan = design(model, looks=2, sides=1)
    tables = randomised.looks(model, False, [100, 300], 900, np.random.default_rng(2))
    assert pgxframe.monitor(plan, tables[:1], reestimate="planned", target_power=0.99).reestimate.n > 200
    found = pgxframe.monitor(plan, tables, resized_at=1)
    assert found.interval[0] < found.estimate < found.interval[1]
    assert (found.decision == "efficacy") == (found.interval[1] < 0)


ROWS = {"id": range(8), "arm": ["A", "B"] * 4, "outcome": [0, 1, 1, 0, 0, 1, 0, 1]}


@pytest.mark.parametrize(
    ("looks", "options", "message"),
    [
        ([ROWS], [], "has the arms A and B; name the control with --control-arm"),
        ([ROWS], ["--control-arm", "placebo"], "has the arms A and B"),
        ([{**ROWS, "arm": [*"ABABABAC"]}], ["--control-arm", "A"], "row 9, column arm: 'C' is a third arm"),
        (
            [{k: v[:4] for k, v in ROWS.items()}, {**ROWS, "arm": [*"BAABABAB"]}],
            ["--control-arm", "A"],
            "the arm of subject 0",
        ),
        ([{**ROWS, "arm": ["A"] * 8}], ["--control-arm", "A"], "needs subjects of two arms"),
        ([ROWS], ["--control-arm", "A", "--time", "id"], "--time cannot be used"),
        ([{"arm": [0, 1], "n": [5, 5], "events": [2, 6]}], [], "more events than the 5 subjects"),
        ([{"arm": [0, 1], "n": [5, 5], "events": [2, k]} for k in (3, 2)], [], "give the looks in order"),
        ([{"arm": [0, 1, 0, 1], "n": [5, 5, 9, 9], "events": [2] * 4}], [], "about the same subjects"),
        ([{"look": [1, 1, 2, 2], "arm": [0, 1, 0, 1], "n": [5, 5, 9, 9], "events": [2] * 4}], [], "only by look"),
    ],
)
def test_bad_data_are_refused(looks, options, message, tmp_path):
    design(binary(0.3, 0.5), looks=3).save(tmp_path / "d.json")
    paths = [write_table(tmp_path / f"{k}.csv", look) for k, look in enumerate(looks)]
    assert message in refusal("monitor", tmp_path / "d.json", *paths, *options)


def test_another_model_refuses_an_arm():
    plan = pgxframe.design({"model": {"name": "single-arm", "p0": 0.1, "p1": 0.3}})
    with pytest.raises(pgxframe.StudyError, match="does not compare randomised arms"):
        pgxframe.monitor(plan, ROWS, arm="arm")


def test_conditional_power_follows_the_sd_that_is_seen():
    plan = design(continuous(0, 0.5), looks=2, sides=1, alpha=0.025)
    found = pgxframe.monitor(plan, {"arm": [0, 1], "n": [50, 50], "mean": [0, 0.6], "sd": [3, 3]}).looks[0]
    needed = plan.looks[1].efficacy * 2**0.5 - found.statistic
    assert found.conditional_power == pytest.approx(stats.norm.sf(needed - 0.5 / 3 * 5), abs=0.003)


def test_a_scan_does_not_take_events_for_a_binary_outcome_unasked():
    with pytest.raises(pgxframe.DataError, match="--time time"):
        pgxframe.scan(trial(SNP_MODELS[2], 100, subjects=200), arm="arm")


@pytest.mark.parametrize("option", ["arm", "control_arm", "strata"])
def test_a_scan_of_counts_refuses_arms_and_strata(option):
    with pytest.raises(pgxframe.DataError, match="arms and strata need a row for each subject"):
        pgxframe.scan(counts((5, 4, 1), (7, 2, 1)), **{option: "x"})
