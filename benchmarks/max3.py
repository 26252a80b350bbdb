"""Sequential MAX3 by integration, against simulation."""

import sys
from collections.abc import Iterator
from functools import partial

import pgxframe
from benchmarks import PGXFRAME, Figure, design_memory, process, seconds

MODEL = {"name": "case-control", "allele_frequency": 0.3, "relative_risk": 1.5, "response_rate": 0.1}
# The standard error of a power of 0.8 is then 0.001.
SIMULATED = {"name": "monte-carlo", "replicates": 160_000}


def study(looks: int, **keys: object) -> dict[str, object]:
    return {"model": MODEL, "spending": "pocock", "looks": looks, **keys}


def measure() -> Iterator[Figure]:
    ours = {looks: seconds(partial(pgxframe.design, study(looks)), 5) for looks in (2, 5, 10, 20, 50)}
    for looks in (2, 5):
        slow = seconds(partial(pgxframe.design, study(looks, null=SIMULATED)), 1)
        detail = f"{slow:.2f} s, {ours[looks] * 1e3:.0f} ms"
        yield Figure(f"monte-carlo over gaussian, {looks} looks", slow / ours[looks], at_least=20, detail=detail)
    for looks in (5, 10, 20, 50):
        growth = ours[looks] / looks / (ours[2] / 2)
        yield Figure(
            f"time per look at {looks} looks over that at 2", growth, at_most=1, detail=f"{ours[looks] * 1e3:.0f} ms"
        )
    ordinary = seconds(partial(pgxframe.design, study(5, stopping="both")), 5)
    searched = seconds(partial(pgxframe.design, study(5, stopping="both", spending="optimal")), 1)
    detail = f"{searched:.2f} s, {ordinary * 1e3:.0f} ms"
    yield Figure("optimal over Pocock spending, both, 5 looks", searched / ordinary, at_most=60, detail=detail)
    options = [f"--{key.replace('_', '-')}={value}" for key, value in MODEL.items() if key != "name"]
    whole, _ = process(PGXFRAME, "design", "case-control", *options, "--looks=2", repeats=7)
    imports, _ = process(sys.executable, "-c", "import numpy, scipy.special, scipy.optimize", repeats=7)
    yield Figure(
        "whole process over importing numpy and scipy",
        whole / imports,
        at_most=2,
        detail=f"{whole:.2f} s, {imports:.2f} s",
    )
    yield Figure("MB, gaussian, 50 looks", design_memory(study(50)), at_most=300)
    yield Figure("MB, monte-carlo, 5 looks", design_memory(study(5, null=SIMULATED)), at_most=300)
