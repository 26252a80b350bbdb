"""Ratios against direct maximisation and R's survival, and their coverage summed over every likely table."""

import itertools
import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.stats import binom

import pgxframe
from tests import trials
from tests.comparisons import Gap
from tests.comparisons.conditional import DOSES, MODELS, strata
from tests.support import YAN, counts, require_r, write_table

PLAN = {"null": "gaussian", "n": 100_000, "effect_allele": "T"}


def log_likelihood(name, table):
    """Return the log likelihood as a function of the genotypes' log ratios, and of any intercepts."""
    if name == "genotype-dose":
        copies, dose, outcome = np.char.count(table["rs1"], "T"), np.array(table["dose"]) // 10, table["outcome"]
        return lambda logs, own: (logs[copies] + own[dose]) @ outcome - np.logaddexp(0, logs[copies] + own[dose]).sum()
    sets = [
        (np.array(list(itertools.combinations(members, len(cases)))), np.array(cases))
        for members, cases in strata(name, table)
    ]
    return lambda logs, _: sum(logs[cases].sum() - np.log(np.exp(logs[ways].sum(axis=1)).sum()) for ways, cases in sets)


def compare_direct_maximisation(full):
    rng = np.random.default_rng(1)
    for model in [*MODELS, DOSES] * (5 if full else 1):
        (table,) = trials.looks({**model, "allele_frequency": 0.5}, 3 if "relative_risk" in model else 1, [150], rng)
        if "time" in table:
            # Efron's likelihood for tied events is not the conditional one used here, so rounding's ties are broken.
            table["time"] = (np.array(table["time"]) + 1e-9 * np.arange(150)).tolist()
        likelihood = log_likelihood(model["name"], table)

        def best(logs, free, likelihood=likelihood):
            return minimize(lambda x: -likelihood(logs(x), x[-2:]), np.zeros(free + 2), tol=1e-9)

        fit = best(lambda x: np.array([0, *x[:2]]), 2)
        found = pgxframe.monitor(
            pgxframe.design({"model": model, "statistic": "max3", "sides": 2, **PLAN}), table, final=True
        )
        for estimate, log in zip(found.adjusted, fit.x, strict=False):
            yield Gap("log ratio", math.log(estimate.value) - log, 1e-4, model)
        for limit in map(math.log, found.adjusted[1].interval if "continuity" not in found.adjusted[1].method else ()):
            profile = best(lambda x, limit=limit: np.array([0, x[0], limit]), 1)
            yield Gap("deviance at a limit", 2 * (profile.fun - fit.fun) - 1.959964**2, 1e-3, model)
        found = pgxframe.monitor(pgxframe.design({"model": model, "statistic": "trend", **PLAN}), table, final=True)
        yield Gap("log ratio", found.estimate - best(lambda x: x[0] * np.arange(3), 1).x[0], 1e-4, model)


def compare_coxph_with_ties(full):
    require_r("survival")
    model = {"name": "time-to-event", "allele_frequency": 0.3, "relative_risk": 20, "event_rate": 0.7}
    (table,) = trials.looks(model, 20, [300], np.random.default_rng(2))
    table["time"] = (np.ceil(np.array(table["time"]) * 12) / 12).tolist()
    with tempfile.TemporaryDirectory() as folder:
        path = write_table(Path(folder, "times.csv"), table)
        script = "library(survival); cat(coef(coxph(Surv(time, event) ~ rs1, read.csv(commandArgs(TRUE)))))"
        logs = subprocess.run(["Rscript", "-e", script, path], capture_output=True, check=True).stdout.split()
        found = pgxframe.monitor(pgxframe.design({"model": model, **PLAN}), path, final=True)
    for estimate, log in zip(found.adjusted, logs, strict=True):
        yield Gap("log hazard ratio", math.log(estimate.value) - float(log), 1e-5)


def compare_coverage_at_one_look(full):
    """The carriers among the cases and among the controls are binomial, so coverage is a sum."""
    design = pgxframe.design({"model": YAN, "statistic": {"name": "trend", "mode": "dominant"}, **PLAN})
    grid = list(itertools.product((1, 3, 10, 100), (0.01, 0.05, 0.3), ((10, 490), (40, 1960), (30, 30), (150, 150))))
    rng = np.random.default_rng(3)
    for ratio, frequency, (cases, controls) in grid if full else [grid[8 + 2], grid[36], grid[38]]:
        share = 1 - (1 - frequency) ** 2
        laws = binom(cases, ratio * share / (1 - share + ratio * share)), binom(controls, share)
        # The controls' counts are many, and matter little one by one, so they are taken at even quantiles.
        others = np.unique(laws[1].ppf((np.arange(40) + rng.random()) / 40), return_counts=True)
        covered = estimated = 0.0
        for own in range(int(laws[0].ppf(1e-4)), int(laws[0].ppf(1 - 1e-4)) + 1):
            for other, times in zip(others[0].astype(int).tolist(), others[1], strict=True):
                table = counts((cases - own, own, 0), (controls - other, other, 0))
                if interval := pgxframe.monitor(design, table, final=True).interval:
                    estimated += (chance := laws[0].pmf(own) * times)
                    covered += chance * (interval[0] <= math.log(ratio) <= interval[1])
        case = ratio, frequency, cases, controls, covered / estimated
        yield Gap("coverage below 93%", max(0.93 - covered / estimated, 0), 0, case)
        if min(min(law.mean(), law.args[0] - law.mean()) for law in laws) >= 5:
            yield Gap("coverage above 98%, with 5 expected", max(covered / estimated - 0.98, 0), 0, case)
