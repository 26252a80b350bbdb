"""What `design` prints, against what `monitor` does with users' tables of raw data at looks that miss the plan.

The data come from `tests.trials`, which shares no code with the product. No study names its null.
"""

import math

import numpy as np

import pgxframe
from tests import trials
from tests.comparisons import Gap

LOWEST_COVERAGE, HIGHEST_COVERAGE = 0.93, 0.98
DOMINANT = {"name": "trend", "mode": "dominant"}
DOSES = [[0.2, 0.2, 0.2], [0.2, 0.6, 0.9]]


def study(name, frequency, mode, risk, keys, **model):
    return {
        "model": {"name": name, "allele_frequency": frequency, "mode": mode, "relative_risk": risk, **model},
        **keys,
    }


def measured(frequency, difference, keys, **model):
    return {"model": {"name": "quantitative", "allele_frequency": frequency, "difference": difference, **model}, **keys}


def dose(frequency, response=DOSES, **keys):
    return {"model": {"name": "genotype-dose", "allele_frequency": frequency, "response": response}, **keys}


ONE_SIDED = {"statistic": "trend", "sides": 1, "alpha": 0.025}
POCOCK = {"looks": 2, "spending": "pocock"}
CROSSOVER = {"name": "crossover", "interaction": -10, "sd": 14, "correlation": 0.8, "carrier_fraction": 0.15}
# Each has the trials under each hypothesis in the full run, and in the quick one.
STUDIES = {
    "common allele": (
        study("case-control", 0.3, "additive", 2.2, {"looks": 3, "stopping": "both"}, response_rate=0.1),
        1500,
        0,
    ),
    "frequency 0.45": (
        study(
            "case-control",
            0.45,
            "multiplicative",
            3,
            {**ONE_SIDED, "looks": 2, "effect_allele": "T"},
            response_rate=0.1,
        ),
        2000,
        100,
    ),
    "frequency 0.75": (
        study("case-control", 0.75, "multiplicative", 3, {**ONE_SIDED, **POCOCK}, response_rate=0.1),
        2000,
        100,
    ),
    "1:50, max3": (
        study("case-control", 0.05, "dominant", 6, POCOCK, response_rate=0.01, case_fraction=0.02),
        1000,
        40,
    ),
    "1:50, min3": (
        study("case-control", 0.05, "dominant", 6, {"statistic": "min3"}, response_rate=0.01, case_fraction=0.02),
        1500,
        0,
    ),
    "odds ratio 100": (
        study("case-control", 0.01, "dominant", 80, {"statistic": DOMINANT}, response_rate=0.005, case_fraction=0.1),
        3000,
        100,
    ),
    "rare cohort": (
        study(
            "cohort", 0.03, "dominant", 6, {"statistic": DOMINANT, "looks": 3, "stopping": "both"}, response_rate=0.03
        ),
        1500,
        0,
    ),
    "rare matched": (study("matched", 0.01, "dominant", 8, {"statistic": DOMINANT, **POCOCK}, controls=4), 1500, 0),
    "rare sibships": (study("sibships", 0.05, "dominant", 8, {}, siblings=4, affected=2), 1500, 0),
    "rare trios": (study("trios", 0.02, "multiplicative", 30, {"statistic": "trend", **POCOCK}), 1500, 0),
    "trios": (
        study("trios", 0.55, "multiplicative", 3, {"stopping": "double-triangular", "looks": 3, "effect_allele": "T"}),
        800,
        0,
    ),
    "rare times": (
        study("time-to-event", 0.02, "dominant", 5, {"statistic": DOMINANT, **POCOCK}, event_rate=0.2),
        800,
        0,
    ),
    "hazard ratio 30": (
        study("time-to-event", 0.02, "dominant", 30, {"statistic": DOMINANT}, event_rate=0.3),
        3000,
        60,
    ),
    "two homozygotes": (study("time-to-event", 0.13, "dominant", 2.6, {"statistic": "genotypic"}), 2000, 0),
    "times": (
        study("time-to-event", 0.4, "multiplicative", 2.5, {"statistic": "trend", "looks": 3, "effect_allele": "T"}),
        1500,
        0,
    ),
    "twenty measurements": (measured(0.4, 2.2, {"effect_allele": "T", **POCOCK}), 2000, 0),
    "rare measurements": (measured(0.03, 2, {"statistic": DOMINANT, **POCOCK}, mode="dominant"), 2000, 40),
    "adjusted measurements": (measured(0.25, 1, {"looks": 3, "effect_allele": "T"}), 1500, 25),
    "adjusted cases": (
        study("case-control", 0.25, "additive", 2.2, {"looks": 3, "effect_allele": "T"}, response_rate=0.1),
        1500,
        20,
    ),
    "adjusted 1:50": (
        study("case-control", 0.05, "dominant", 5, POCOCK, response_rate=0.01, case_fraction=0.02),
        1000,
        0,
    ),
    "adjusted times": (
        study("time-to-event", 0.25, "multiplicative", 3, {"statistic": "trend", "looks": 3, "effect_allele": "T"}),
        1500,
        20,
    ),
    "two doses of 30": (dose(0.3, n=60, effect_allele="T", **POCOCK), 1000, 0),
    "four doses of 30": (dose(0.25, [*DOSES, [0.2, 0.3, 0.4], [0.2, 0.5, 0.7]], n=120), 2000, 150),
    "doses by trend": (dose(0.1, statistic="trend"), 400, 0),
    "few carriers": ({"model": {**CROSSOVER, "stay": [[0.5, 0.3], [0.3, 0.3]]}}, 200, 0),
    "single arm": (
        {"model": {"name": "single-arm", "p0": 0.1, "p1": 0.3}, "looks": 2, "stopping": "both", "alpha": 0.025},
        2000,
        0,
    ),
    "normal": ({"model": {"name": "normal", "effect": 0.2}, "looks": 4, "stopping": "both", "alpha": 0.025}, 2000, 0),
}


def truths(model, statistic, effect):
    """Return the true value of whatever the study estimates, by the start of its name."""
    if model["name"] in ("crossover", "normal", "single-arm"):
        return {"": effect}
    if model["name"] == "quantitative":
        _, one, two = trials.shifts(model, effect)
        return {
            "difference of 1": one,
            "difference of 2": two,
            "difference of carriers": one,
            "difference per": two / 2,
        }
    if model["name"] == "genotype-dose":
        rates = trials.dose_rates(model, effect)
        return {"additive effect": (rates[:, 2] - rates[:, 0]).mean(), **({"log": 0.0} if effect == 0 else {})}
    one, two = trials.log_ratios(model, effect)
    by_genotype = {f"{name} of {copies}": math.exp(log) for name in ("odds ratio", "hazard ratio", "relative risk")
                   for copies, log in ((1, one), (2, two))}  # fmt: skip
    return {"log": one if statistic == DOMINANT else two / 2, **by_genotype}


def monitored(design, keys, effect, count, rng, adjusted=False):
    """Return the shares of studies that reject and that are refused, and whether each interval covers the truth."""
    rejected, refused, covered = 0, 0, {}
    truth = truths(keys["model"], keys.get("statistic"), effect)
    for _ in range(count):
        interim = [round(n * rng.uniform(0.85, 1.15)) for n in design.sizes[:-1]]
        sizes = sorted({*(n for n in interim if n < design.n), design.n})
        try:
            looks = trials.looks(keys["model"], effect, sizes, rng, trials.confounded if adjusted else None)
            found = pgxframe.monitor(design, looks, covariates="origin,age" if adjusted else None, final=True)
        except pgxframe.DataError:
            refused += 1
            continue
        rejected += found.decision == "efficacy"
        for estimate in filter(None, (found.inference, *found.adjusted)):
            for name, value in truth.items():
                if estimate.estimand.startswith(name) and "against 1" not in estimate.estimand:
                    low, high = estimate.interval
                    few = "continuity" in estimate.method or "exact" in estimate.method
                    covered.setdefault(name, []).append((low <= value <= high, few, estimate.confidence))
    return rejected / count, refused / count, covered


def gaps(name, full):
    keys, count = STUDIES[name][0], STUDIES[name][1 if full else 2]
    design, rng = pgxframe.design(keys), np.random.default_rng(list(name.encode()))
    for quantity, claimed in (("level", design.under_h0), ("power", design.under_h1)):
        share, refused, covered = monitored(design, keys, claimed.effect, count, rng, name.startswith("adjusted"))
        case = name, design.study.null.name, design.n, share
        error = 4 * math.sqrt(claimed.reject * (1 - claimed.reject) / count + (claimed.reject_se or 0) ** 2)
        if quantity == "level":
            printed = design.true_level or claimed.reject
            yield Gap("level above the tolerance", max(share - 1.1 * design.level, 0), error, case)
            yield Gap("level", share - printed, error + 0.1 * design.level, case)
        elif not name.startswith("adjusted") or keys["model"]["name"] == "quantitative":
            # A measurement's sd is planned after the covariates. No other model's plan knows what they cost.
            yield Gap("power", share - claimed.reject, error + 0.02, case)
        yield Gap("studies refused", refused, 0.02 + 2 / count, case)
        for estimand, outcomes in covered.items():
            hits, few, confidence = np.mean(outcomes, axis=0)
            # The limits are those of a 95% interval; another has the same in proportion to what it may miss.
            most, least = ((1 - confidence) * (1 - limit) / 0.05 for limit in (LOWEST_COVERAGE, HIGHEST_COVERAGE))
            room = 3 * math.sqrt(confidence * (1 - confidence) / len(outcomes))
            yield Gap("coverage below 93%", max(1 - hits - most, 0), room, (*case, quantity, estimand, hits))
            if few < 0.1:
                yield Gap("coverage above 98%", max(least - 1 + hits, 0), room, (*case, quantity, estimand, hits))


def _some(full, *models):
    for name, (keys, _, quick) in STUDIES.items():
        if ("adjusted" if name.startswith("adjusted") else keys["model"]["name"]) in models and (full or quick):
            yield from gaps(name, full)


def compare_case_control(full):
    yield from _some(full, "case-control")


def compare_other_genetic_models(full):
    yield from _some(full, "cohort", "matched", "sibships", "trios", "time-to-event")


def compare_trials(full):
    yield from _some(full, "genotype-dose", "crossover", "single-arm", "normal")


def compare_measurements(full):
    yield from _some(full, "quantitative")


def compare_covariates(full):
    """Ancestry confounds these studies, so they keep their level only if it is adjusted for."""
    yield from _some(full, "adjusted")
