"""Whole simulated trials, against numpy drawing their random numbers alone."""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

import pgxframe
from benchmarks import Figure, design_memory, process, seconds

DOSES = {"name": "genotype-dose", "allele_frequency": 0.3, "response": [[0.1, 0.1, 0.1], [0.1, 0.5, 0.7]]}
CROSSOVER = {
    "name": "crossover",
    "interaction": -10,
    "sd": 14,
    "correlation": 2 / 3,
    "carrier_fraction": 1 / 9,
    "stay": [[0.6, 0.3], [0.3, 0.3]],
}
REPLICATES, CHUNK = 2**19, 2**12


def draw_cells(design: pgxframe.Design) -> None:
    rng = np.random.default_rng(0)
    for effect in (0, 1):
        for row in design.study.model.source(effect).probabilities:
            for _ in range(REPLICATES // CHUNK):
                rng.multinomial(design.n // 2, row, CHUNK)


def draw_outcomes(design: pgxframe.Design) -> None:
    rng, outcomes = np.random.default_rng(0), np.empty((CHUNK, design.n, 2))
    for _ in range(2 * REPLICATES // CHUNK):
        rng.standard_normal(out=outcomes)


def simulation_memory(study: object, replicates: int) -> float:
    return process(sys.executable, "-c", f"import pgxframe as p; p.simulate(p.design({study!r}), {replicates})")[1]


def measure() -> Iterator[Figure]:
    for variance in ("cell", "pooled"):
        statistic = {"name": "contrast", "interaction": True, "variance": variance}
        doses = {"model": DOSES, "statistic": statistic, "n": 176, "null": "gaussian"}
        design = pgxframe.design(doses)
        ours, theirs = seconds(partial(pgxframe.simulate, design, REPLICATES)), seconds(partial(draw_cells, design))
        yield Figure(f"dose trials over numpy, {variance} variance", ours / theirs, at_most=2, detail=f"{ours:.2f} s")
    for statistic, switching in (("mixture", "random"), ("mixture", "outcome"), ("likelihood", "outcome")):
        patients = {"model": {**CROSSOVER, "switching": switching}, "statistic": statistic, "n": 166}
        design = pgxframe.design(patients)
        ours, theirs = (
            seconds(work, 2)
            for work in (partial(pgxframe.simulate, design, REPLICATES), partial(draw_outcomes, design))
        )
        what = f"crossover trials over numpy, {statistic}, switching {switching}"
        yield Figure(what, ours / theirs, at_most=3, detail=f"{ours:.2f} s")
    few, many = (simulation_memory({**patients, "statistic": "mixture"}, count) for count in (200_000, 2_000_000))
    yield Figure("memory at ten times the crossover trials", many / few, at_most=1.1, detail=f"{many:.0f} MB")
    yield Figure("MB, simulating 1e8 dose trials", simulation_memory(doses, 5 * 10**7), at_most=500)
    null = {"name": "monte-carlo", "replicates": 10**8}
    yield Figure("MB, a design from 1e8 replicates", design_memory({**doses, "null": null}), at_most=500)
