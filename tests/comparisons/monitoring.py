"""Monitoring against simulated studies: levels, coverage and conditional power."""

import itertools

import numpy as np
from scipy.stats import binom, hypergeom, norm

import pgxframe
from tests.comparisons import Gap, simulated_gap
from tests.support import NORMAL, YAN, counts


def normal(information, score):
    return {"information": information, "score": score}


def table(totals):
    return counts(totals[:3].astype(int), totals[3:].astype(int))


def paths(source, sizes, replicates, rng):
    totals, found = source.empty(replicates), []
    for start, stop in itertools.pairwise((0, *sizes)):
        found.append(totals := source.extend(totals, start, stop, rng))
    return found


def rejected(values, looks):
    running, found = np.ones(len(values[0]), dtype=bool), 0
    for value, look in zip(values, looks, strict=True):
        high = running & (value >= (np.inf if look.efficacy is None else look.efficacy))
        found, running = (
            found + high.mean(),
            running & ~high & (value > (-np.inf if look.futility is None else look.futility)),
        )
    return found


def compare_level_with_unplanned_looks(full):
    rng, replicates = np.random.default_rng(1), 2_000_000 if full else 200_000
    for stopping, sizes in itertools.product(
        ("efficacy", {"name": "both", "binding": True}, "triangular"), ((40, 90, 250, 300, 560), (300, 900))
    ):
        design = pgxframe.design({"model": NORMAL, "alpha": 0.025, "looks": 3, "stopping": stopping})
        # A study on this path meets no bound before its end.
        looks = pgxframe.monitor(design, [normal(n, 1.7 * n**0.5 * (n / 600) ** 0.5) for n in sizes], final=True).looks
        values = [
            totals[:, 0] / totals[:, 1] ** 0.5 for totals in paths(design.study.model.source(0), sizes, replicates, rng)
        ]
        yield simulated_gap("level", rejected(values, looks), 0.025, replicates, (stopping, sizes))


def compare_conditional_power(full):
    design = pgxframe.design({"model": NORMAL, "alpha": 0.025, "looks": [400, 800]})
    for z in (-3, 0.5, 2.5):
        found = pgxframe.monitor(design, normal(400, 20 * z)).looks[0].conditional_power
        yield Gap("closed form", found - norm.sf((design.looks[1].efficacy * 800**0.5 - 20 * z - 40) / 20), 1e-7, z)
    for population in (None, 100):
        model = {"name": "single-arm", "p0": 0.2, "p1": 0.4, "population": population}
        design = pgxframe.design({"model": model, "looks": [15, 40], "stopping": "futility"})
        found = pgxframe.monitor(design, {"n": 15, "responders": 5}).looks[0].conditional_power
        rest = hypergeom(85, 35, 25) if population else binom(25, 0.4)
        yield Gap("closed form", found - rest.sf(design.looks[1].efficacy - 6), 1e-7, population)
    rng, replicates, first = (
        np.random.default_rng(2),
        400_000 if full else 50_000,
        np.array([933, 871, 196, 990, 831, 179.0]),
    )
    for statistic, null in (
        ("max3", "gaussian"),
        ("genotypic", "gaussian"),
        ("trend", "gaussian"),
        ("max3", {"name": "monte-carlo", "replicates": 200_000 if full else 20_000}),
    ):
        keys = {"statistic": statistic, "null": null, "looks": [4000, 8000, 12_000], "stopping": "both"}
        design = pgxframe.design({"model": {**YAN, "relative_risk": 1.15}, **keys})
        found = pgxframe.monitor(design, table(first)).looks[0].conditional_power
        later = paths(design.study.model.source(1.15), (4000, 8000), replicates, rng)
        simulated = rejected([design.study.criterion.values(first + totals) for totals in later], design.looks[1:])
        yield simulated_gap("simulated continuations", simulated, found, replicates, keys, slack=0.005)


def compare_coverage(full):
    rng, replicates = np.random.default_rng(3), 2000 if full else 150
    for keys, effect in (
        ({"alpha": 0.1, "stopping": "triangular"}, 0.1),
        ({"alpha": 0.2, "sides": 2, "spending": "pocock"}, -0.06),
    ):
        design = pgxframe.design({"model": NORMAL, "looks": 3, **keys})
        sizes, covered, above = (100, 270, design.n + 20), 0, 0
        for scores in np.array(paths(design.study.model.source(effect), sizes, replicates, rng))[..., 0].T:
            found = pgxframe.monitor(design, list(map(normal, sizes, scores)))
            covered, above = (
                covered + (found.interval[0] < effect < found.interval[1]),
                above + (found.estimate > effect),
            )
        yield simulated_gap("coverage", covered / replicates, 0.8, replicates, keys)
        yield simulated_gap("estimates above the truth", above / replicates, 0.5, replicates, keys)


def compare_level_after_reestimation(full):
    """The new size is chosen from the interim data, and the last look is told so."""
    rng, replicates = np.random.default_rng(4), 3000 if full else 60
    for keys, read in (({"model": NORMAL}, lambda t: normal(t[1], t[0])), ({"model": YAN}, table)):
        design = pgxframe.design({**keys, "alpha": 0.2, "looks": [400, 800]})
        source, rejections, covered = design.study.model.source(design.under_h0.effect), 0, []
        for first in source.extend(source.empty(replicates), 0, 400, rng):
            if (found := pgxframe.monitor(design, read(first))).decision == "continue":
                n = pgxframe.monitor(design, read(first), reestimate="observed").reestimate.n
                last = source.extend(first[None], 400, n, rng)[0]
                found = pgxframe.monitor(design, [read(first), read(last)], resized_at=1)
            rejections += found.decision == "efficacy"
            covered += [found.interval[0] < 0 < found.interval[1]] if found.interval else []
        yield simulated_gap("level", rejections / replicates, 0.2, replicates, keys)
        if covered:
            yield simulated_gap("coverage short of 60%", min(np.mean(covered), 0.6), 0.6, replicates, keys)


def compare_exact_level_after_reestimation(full):
    design = pgxframe.design({"model": {"name": "single-arm", "p0": 0.2, "p1": 0.4}, "looks": [15, 35]})
    level = 0
    for count in range(16):
        first = {"n": 15, "responders": count}
        chance = float(pgxframe.monitor(design, first).decision == "efficacy")
        if not chance:
            n = pgxframe.monitor(design, first, reestimate="observed").reestimate.n
            bound = pgxframe.monitor(design, [first, {**first, "n": n}], resized_at=1).looks[1].efficacy
            chance = 0 if bound is None else binom.sf(bound - count - 1, n - 15, 0.2)
        level += binom.pmf(count, 15, 0.2) * chance
    yield Gap("level above the design's", max(level - design.alpha_attained, 0), 1e-12)
    yield Gap("level given up, relative", level / design.alpha_attained - 1, 0.3)
