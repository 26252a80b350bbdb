"""Elston et al.'s contrast: the reference tables, a plain listing of tables, and the three nulls against each other."""

import itertools
import math

import numpy as np
from scipy.stats import multinomial

import pgxframe
from tests.comparisons import Gap, simulated_gap
from tests.support import ELSTON, YAN, reference

SIZES = [
    ("additive", 0.05, (127.1, 176), (139.3, 150)),
    ("additive", 0.001, (317.8, 422), (348.3, 356)),
    ("dominant", 0.05, (69.4, 100), (82.6, 94)),
    ("recessive", 0.05, (280.3, 344), (291.1, 300)),
]
"""Formula and simulated sizes under each variance, computed independently of pgxframe."""


def study(variance="pooled", mode="additive", **keys):
    statistic = {"name": "contrast", "interaction": True, "mode": mode, "variance": variance}
    return {"model": ELSTON, "statistic": statistic, **keys}


def at_bound(row, null):
    stopping = {"name": "given", "efficacy": [float(row["critical"])]}
    return pgxframe.design(study(row["variance"], n=int(row["n"]), null=null, stopping=stopping))


def compare_sizes(full):
    null = {"name": "monte-carlo", "replicates": None if full else 40_000}
    for mode, alpha, *pairs in SIZES if full else SIZES[:1]:
        for variance, (formula, simulated) in zip(("cell", "pooled"), pairs, strict=True):
            found, case = pgxframe.design(study(variance, mode, alpha=alpha, null=null)), (mode, alpha, variance)
            yield Gap("formula's size", found.comparison.n - math.ceil(formula), 0, case)
            yield Gap("simulated size, relative", found.n / simulated - 1, 0.08, case)


def compare_exact_table(full):
    rows = reference("contrast-exact.csv")
    for row in rows if full else rows[7:8]:
        exact, sampled = at_bound(row, "enumeration"), at_bound(row, "importance-sampling")
        level, power = float(row["reject_h0"]), float(row["reject_h1"])
        yield Gap("enumerated level, relative", exact.alpha_attained / level - 1, 1e-5, row)
        yield Gap("enumerated power, relative", exact.power / power - 1, 1e-5, row)
        yield Gap("sampled level, relative", sampled.alpha_attained / level - 1, 0.25, row)
        yield Gap("sampled level, in errors", (sampled.alpha_attained - level) / sampled.under_h0.reject_se, 4, row)
        yield simulated_gap("simulated level", at_bound(row, "monte-carlo").alpha_attained, level, 200_000, row)
        yield simulated_gap("simulated power", sampled.power, power, 200_000, row)


def contrast(cells, weights, variance):
    """Equation (1) for one table: a row per dose, of responders by genotype and then the rest."""
    total = spread = 0.0
    for row, dose in zip(cells, weights, strict=True):
        for g, w in enumerate(dose):
            n = row[g] + row[g + 3]
            if w and not n:
                return math.nan
            if w:
                p = row[g] / n if variance == "cell" else sum(row[:3]) / sum(row)
                total, spread = total + w * row[g] / n, spread + w * w * p * (1 - p) / n
    return total / math.sqrt(spread) if spread else math.nan


def listed(n, rates):
    cells = [*([0.36, 0.48, 0.16] * np.array(rates)), *([0.36, 0.48, 0.16] * (1 - np.array(rates)))]
    tables = [table for table in itertools.product(range(n + 1), repeat=6) if sum(table) == n]
    return list(zip(tables, multinomial.pmf(tables, n, cells), strict=True))


def compare_plain_listing(full):
    rates, weights = [[0.2, 0.3, 0.1], [0.2, 0.5, 0.9]], [[1, 0, -1], [-3, 1, 2]]
    model = {**ELSTON, "allele_frequency": 0.4, "response": rates, "allocation": [4 / 9, 5 / 9]}
    for variance, sides in itertools.product(("cell", "pooled"), (1, 2)):
        statistic = {"name": "contrast", "weights": weights, "variance": variance}
        found = pgxframe.design({"model": model, "statistic": statistic, "sides": sides, "n": 9, "null": "enumeration"})
        for truth, computed in (
            ([[np.dot(row, [0.36, 0.48, 0.16])] * 3 for row in rates], found.under_h0),
            (rates, found.under_h1),
        ):
            pairs = list(itertools.product(listed(4, truth[0]), listed(5, truth[1])))
            values = np.array([contrast((a, b), weights, variance) for (a, _), (b, _) in pairs])
            values, masses = abs(values) if sides == 2 else values, np.array([p * q for (_, p), (_, q) in pairs])
            rejected = values >= found.looks[0].efficacy - 1e-9
            yield Gap("chance of rejecting", computed.reject - masses[rejected].sum(), 1e-8, (variance, sides))
            yield Gap(
                "chance of no value", computed.undefined - masses[np.isnan(values)].sum(), 1e-8, (variance, sides)
            )
            if computed is found.under_h0:
                lower = masses[values >= np.nanmax(values[~rejected]) - 1e-9].sum()
                yield Gap("bound is the lowest allowed", not computed.reject <= 0.05 < lower, 0, (variance, sides))


def compare_enumerated_looks(full):
    """Enumeration over several looks, against whole simulated trials."""
    strong = {**YAN, "relative_risk": 6}
    for keys in (
        {"model": strong, "n": 60 if full else 36, "looks": 3, "stopping": "both"},
        {
            "model": {**strong, "name": "cohort", "response_rate": 0.3},
            "n": 24 if full else 16,
            "looks": 2,
            "statistic": "genotypic",
        },
        study("cell", "max", n=16 if full else 12, looks=2, sides=2, alpha=0.1),
    ):
        found = pgxframe.design({**keys, "null": "enumeration", "spending": "pocock"})
        replicates = 2_000_000 if full else 100_000
        simulated = pgxframe.simulate(found, replicates)
        for ours, theirs in ((found.under_h0, simulated.under_h0), (found.under_h1, simulated.under_h1)):
            for exact, share in zip(
                ours.stop_efficacy + ours.stop_futility, theirs.stop_efficacy + theirs.stop_futility, strict=True
            ):
                yield simulated_gap("chance of stopping", share, exact, replicates, keys)


def compare_far_tails(full):
    """Importance sampling's bounds, judged by an exact law."""
    cases = [
        {"model": YAN, "n": 80, "alpha": 1e-8},
        {"model": YAN, "n": 80, "alpha": 1e-6, "looks": 2, "spending": "pocock"},
        {"model": {"name": "single-arm", "p0": 0.2, "p1": 0.6}, "n": 80, "alpha": 1e-10, "looks": 3 if full else 2},
        study("cell", n=80, alpha=5e-8, sides=2),
        # These two are reached in ways that open only far out in the tail.
        study("cell", "recessive", n=44, alpha=1e-7, sides=2),
        study("cell", n=90, alpha=1e-11, sides=2),
        study("pooled", "dominant", n=44, alpha=1e-7),
    ]
    for keys in cases if full else cases[2:3]:
        sampled = pgxframe.design({**keys, "null": "importance-sampling"})
        given = {"name": "given", "efficacy": list(sampled.boundaries.efficacy)}
        exact = pgxframe.design({**keys, "null": "enumeration", "stopping": given}).alpha_attained
        yield Gap("level, in errors", (sampled.alpha_attained - exact) / sampled.under_h0.reject_se, 4, keys)
        yield Gap("level, relative", sampled.alpha_attained / exact - 1, 0.25, keys)
