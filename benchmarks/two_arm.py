"""Randomised trials: a survival design against rpact's calls, and simulated trials against numpy's draws alone."""

import itertools
import shutil
import subprocess
from collections.abc import Iterator
from functools import partial

import numpy as np

import pgxframe
from benchmarks import Figure, seconds

SCRIPT = """
suppressMessages(library(rpact))
work <- function() getSampleSizeSurvival(
  getDesignGroupSequential(kMax = 3, alpha = 0.025, beta = 0.1, typeOfDesign = "asOF", typeBetaSpending = "bsOF"),
  pi2 = 0.5, eventTime = 20, hazardRatio = 0.7, accrualTime = c(0, 24), followUpTime = 12)
found <- work()
cat(median(replicate(9, system.time(work())[["elapsed"]])), found$maxNumberOfEvents)
"""
MODELS: dict[str, dict[str, object]] = {
    "binary": {"control": 0.25, "treatment": 0.4},
    "continuous": {"control": 0, "treatment": 0.3, "sd": 1},
    "survival": {"control": 0.5, "horizon": 20, "hazard_ratio": 0.7, "accrual": 24, "follow_up": 12},
}
REPLICATES, CHUNK = 2**19, 2**14
_calls = itertools.count()


def survival_design() -> pgxframe.Design:
    """Return the design, from a model that differs a trifle each time, so that nothing is remembered."""
    model = {"name": "two-arm", "outcome": "survival", **MODELS["survival"], "control": 0.5 + 1e-9 * next(_calls)}
    return pgxframe.design({"model": model, "looks": 3, "stopping": "both", "sides": 1, "alpha": 0.025, "power": 0.9})


def draws(design: pgxframe.Design) -> None:
    """Draw what a trial's totals need: each arm's counts, or its sum and the sum of squares."""
    rng = np.random.default_rng(0)
    for effect in (design.under_h0.effect, design.alternative):
        cells = design.study.model.source(effect).multinomials()
        for _ in range(REPLICATES // CHUNK):
            if cells is None:
                rng.standard_normal((2, CHUNK))
                rng.chisquare(design.n - 2, CHUNK)
            else:
                for size, row in zip(cells.group_sizes(design.n), cells.probabilities, strict=True):
                    rng.multinomial(size, row, CHUNK)


def measure() -> Iterator[Figure]:
    printed = subprocess.run(["Rscript", "-e", SCRIPT], capture_output=True).stdout if shutil.which("Rscript") else b""
    if printed:
        (theirs, events), n = map(float, printed.split()), survival_design().n
        ours = float(np.median([seconds(survival_design, 1) for _ in range(9)]))
        detail = f"{theirs * 1e3:.0f} ms, {ours * 1e3:.1f} ms; {events:.0f} and {n} events"
        yield Figure("rpact over pgxframe, survival, 3 looks with futility", theirs / ours, at_least=10, detail=detail)
    else:
        print("  skipped: rpact is not installed (apt install r-cran-rpact)")
    for outcome, keys in MODELS.items():
        design = pgxframe.design({"model": {"name": "two-arm", "outcome": outcome, **keys}})
        ours, theirs = seconds(partial(pgxframe.simulate, design, REPLICATES)), seconds(partial(draws, design))
        yield Figure(f"simulated trials over numpy, {outcome}", ours / theirs, at_most=3, detail=f"{ours:.2f} s")
