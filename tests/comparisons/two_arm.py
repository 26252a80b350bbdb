"""Randomised trials: against rpact's sizes, a real trial, and raw patients who go through `monitor`."""

import math

import numpy as np

import pgxframe
from tests import randomised
from tests.comparisons import Gap
from tests.comparisons.closed_loop import HIGHEST_COVERAGE, LOWEST_COVERAGE
from tests.support import reference, shared


def compare_rpact(full):
    for row in reference("two-arm.json"):
        design, outcome = pgxframe.design(row["study"]), row["study"]["model"]["outcome"]
        allowed = {"binary": 0.02, "continuous": 0.005 + 2 / row["n"], "survival": 0.07}[outcome]
        yield Gap(f"{outcome}: n, relative", design.n / row["n"] - 1, allowed, row)
        # rpact's means allow for Student's t, and the formula beside ours does not.
        yield Gap("the formula's n", design.alternatives[-1].n - row["n"], 2.5 if outcome == "continuous" else 1.5, row)
        if outcome == "survival":
            yield Gap("subjects, relative", design.subjects / row["subjects"] - 1, 0.07, row)
            for look, time in zip(design.looks, row["time"], strict=True):
                yield Gap("time, relative", look.time / time - 1, 0.02, row)


def compare_myeloid_trial(full):
    model = {"name": "two-arm", "outcome": "survival", "control": 0.5, "hazard_ratio": 0.7}
    columns = {"arm": "trt", "control_arm": "A", "time": "futime", "outcome": "death", "final": True}
    subgroup = {"groups": [0.23, 0.49, 0.28], "subgroup": [2], "question": "subgroup"}
    for keys, options, z in (
        ({}, {}, 3.096764),
        ({}, {"strata": "flt3"}, 3.203603),
        (subgroup, {"marker": "flt3"}, 2.490333),
    ):
        design = pgxframe.design({"model": model | keys, "n": 320})
        found = pgxframe.monitor(design, shared("data/myeloid.csv"), **columns, **options)
        yield Gap("log-rank z", found.looks[0].statistic - z, 1e-6, options)
        if not options:
            yield Gap("log hazard ratio", found.estimate + 0.3457, 1e-4)
            yield Gap("its standard error", np.ptp(found.interval) / (2 * 1.959964) - 0.1122, 5e-4)


def binary(control, treatment, **keys):
    return {"name": "two-arm", "outcome": "binary", "control": control, "treatment": treatment, **keys}


def continuous(control, treatment, **keys):
    return {**binary(control, treatment, **keys), "outcome": "continuous", "sd": 1}


def survival(control, hazard_ratio, **keys):
    timing = {"horizon": 12, "accrual": 12, "follow_up": 6}
    return {
        "name": "two-arm",
        "outcome": "survival",
        "control": control,
        "hazard_ratio": hazard_ratio,
        **timing,
        **keys,
    }


ONE_SIDED, POCOCK = {"sides": 1, "alpha": 0.025}, {"looks": 2, "spending": "pocock"}
GROUPS = {"groups": [0.6, 0.4]}
SUBGROUP, INTERACTION = {**GROUPS, "question": "subgroup"}, {**GROUPS, "question": "interaction"}
SNP = {"allele_frequency": 0.35, "question": "interaction"}
TREND = {"statistic": "trend", "effect_allele": "T"}
# Each has its model, its other keys, and the trials under each hypothesis in the full run and in the quick one.
TRIALS = {
    "rates, guided": (binary([0.2, 0.55], 0.2, **GROUPS), {"looks": 3, "stopping": "both"}, 1000, 60),
    "rare events": (binary(0.027, 0.002), POCOCK, 1000, 0),
    "rates, 3:1": (binary(0.1, 0.35, ratio=3), ONE_SIDED, 1000, 0),
    "rates, non-inferior": (binary(0.3, 0.3, margin=0.15, better="lower"), {"alpha": 0.025, "looks": 2}, 1000, 0),
    "rates, subgroup": (binary([0.1, 0.5], [0.4, 0.2], **SUBGROUP), {"looks": 2}, 1000, 0),
    "odds, large main effects": (binary([0.1, 0.6], [0.35, 0.5], **INTERACTION), POCOCK, 1000, 0),
    "rate differences": (binary([0.1, 0.5], [0.45, 0.45], **INTERACTION, scale="difference"), {"looks": 2}, 1000, 0),
    "odds, max3": (binary([0.15, 0.35, 0.6], [0.5, 0.4, 0.3], **SNP), {"looks": 2}, 600, 0),
    "cases only": (binary([0.1, 0.3], [0.2, 0.15], **INTERACTION, cases_only=True), {"looks": 2}, 1000, 0),
    "12 per arm": (continuous(0, 1.2), {"n": 24, **POCOCK}, 2000, 60),
    "means, 3:1, lower": (continuous(5, 4.2, ratio=3), {**ONE_SIDED, "looks": 3, "stopping": "both"}, 1000, 0),
    "means, guided": (continuous([0, 2], [0, 3.5], **GROUPS), {"looks": 2}, 1000, 0),
    "means, carriers only": (continuous(0, [0, 0.9], **SUBGROUP, enrol="subgroup"), POCOCK, 1000, 0),
    "means, large main effects": (continuous([0, 20], [10, 31.6], **INTERACTION), POCOCK, 1000, 60),
    "means, trend": (continuous([0, 5, 10], [3, 7, 11], **SNP), {**TREND, **ONE_SIDED, "looks": 2}, 1000, 0),
    "times": (survival(0.5, 0.55, dropout=0.1), {"looks": 3, "stopping": "both"}, 1000, 25),
    "times, 3:1": (survival(0.6, 0.35, ratio=3), ONE_SIDED, 200, 0),
    "rare times": (survival(0.06, 0.25), POCOCK, 1000, 0),
    "times, non-inferior": (survival(0.7, 1, margin=1.7, better="lower"), {"alpha": 0.025, "looks": 2}, 1000, 0),
    "times, guided": (survival([0.4, 0.8], [1, 0.25], **GROUPS), {"looks": 2}, 1000, 0),
    "times, subgroup": (survival(0.6, [2, 0.45], **SUBGROUP), {"looks": 2}, 1000, 0),
    "times, large main effects": (survival([0.3, 0.85], [0.7, 0.2], **INTERACTION), {"looks": 2}, 1000, 0),
    "times, max3": (survival([0.4, 0.6, 0.8], [1, 0.45, 0.2], **SNP), {}, 600, 0),
}  # fmt: skip


def gaps(name, count):
    model, keys, *_ = TRIALS[name]
    design, rng = pgxframe.design({"model": model, **keys}), np.random.default_rng(list(name.encode()))
    for quantity, claimed in (("level", design.under_h0), ("power", design.under_h1)):
        truth, rejected, covered, ends = randomised.true_effect(model, quantity == "level"), 0, [], []
        for _ in range(count):
            sizes = [*(round(n * rng.uniform(0.85, 1.15)) for n in design.sizes[:-1]), design.n]
            tables = randomised.looks(model, quantity == "level", sizes, design.subjects, rng)
            found = pgxframe.monitor(design, tables, final=True)
            rejected += found.decision == "efficacy"
            ends.append(len(tables[len(found.looks) - 1]["arm"]))
            if found.interval and truth is not None:
                covered.append(found.interval[0] <= truth <= found.interval[1])
        share, case = rejected / count, (name, design.study.null.name, design.n, rejected / count)
        error = 4 * math.sqrt(claimed.reject * (1 - claimed.reject) / count + (claimed.reject_se or 0) ** 2)
        if quantity == "level":
            yield Gap("level above the tolerance", max(share - 1.1 * design.level, 0), error, case)
        else:
            yield Gap("power", share - claimed.reject, error + 0.02, case)
            room = 4 * np.std(ends) / math.sqrt(count) / claimed.expected_subjects + 0.03
            yield Gap("mean randomised, relative", np.mean(ends) / claimed.expected_subjects - 1, room, case)
        if covered:
            room, case = 3 * math.sqrt(0.05 * 0.95 / len(covered)), (*case, quantity, np.mean(covered))
            yield Gap("coverage below 93%", max(LOWEST_COVERAGE - np.mean(covered), 0), room, case)
            if "rare" not in name:
                yield Gap("coverage above 98%", max(np.mean(covered) - HIGHEST_COVERAGE, 0), room, case)


def _some(full, outcome):
    for name, (model, _, *counts) in TRIALS.items():
        if model["outcome"] == outcome and (count := counts[0 if full else 1]):
            yield from gaps(name, count)


def compare_raw_rates(full):
    yield from _some(full, "binary")


def compare_raw_means(full):
    yield from _some(full, "continuous")


def compare_raw_times(full):
    yield from _some(full, "survival")
