"""Random studies that name no null, against plain simulation: whichever null they get, and whether or not checked."""

import math

import numpy as np

import pgxframe
from tests.comparisons import Gap

GENETIC = ("case-control", "case-control", "cohort", "matched", "trios", "sibships", "time-to-event")


def random_study(rng):
    name, mode = str(rng.choice(GENETIC)), str(rng.choice(["dominant", "additive", "multiplicative"]))
    frequency, risk = math.exp(rng.uniform(math.log(0.02), math.log(0.6))), math.exp(math.exp(rng.uniform(-1, 0.7)))
    model = {"name": name, "allele_frequency": frequency, "mode": mode, "relative_risk": risk}
    if name in ("case-control", "cohort"):
        model["response_rate"] = float(rng.choice([0.02, 0.1]))
    if name == "case-control":
        model["case_fraction"] = float(rng.choice([0.5, 0.1, 0.02]))
    statistic = [{"name": "trend", "mode": mode}, "mert"][rng.integers(2)]
    keys = {
        "looks": int(rng.integers(1, 4)),
        "sides": int(rng.integers(1, 3)),
        "alpha": float(rng.choice([0.05, 0.005])),
    }
    return {"model": model, "statistic": statistic, **keys}


def compare_default_nulls(full):
    rng = np.random.default_rng(1 if full else 4)
    for _ in range(60 if full else 3):
        design = pgxframe.design(study := random_study(rng))
        exact = design.study.null.name == "conditional"
        found = pgxframe.simulate(design, (40_000 if exact else 400_000) // (1 if full else 4), seed=1)
        how = "conditional" if exact else "unchecked" if design.true_power is None else "checked"
        level, power = found.under_h0, found.under_h1
        yield Gap(
            f"level above 1.1 alpha, {how}", max(level.reject - 1.1 * design.level, 0), 3 * level.reject_se, study
        )
        yield Gap(f"power, {how}", power.reject - design.power, 0.02 + 2 * power.reject_se, study)
