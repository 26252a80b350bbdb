"""Group sequential designs against rpact (Debian's r-cran-rpact), timing the calls alone."""

import shutil
import subprocess
from collections.abc import Iterator
from functools import partial

import pgxframe
from benchmarks import Figure, design_memory, seconds

SCRIPT = """
suppressMessages(library(rpact))
work <- function() getDesignCharacteristics(getDesignGroupSequential(
  kMax = {looks}, alpha = 0.025, beta = 0.2, sided = 1, typeOfDesign = "asOF"{futility}))
found <- work()
cat(min(replicate(3, system.time(work())[["elapsed"]])), found$shift, found$.design$criticalValues, "\\n")
"""


def study(looks: int, stopping: str) -> dict[str, object]:
    return {"model": {"name": "normal", "effect": 0.001}, "alpha": 0.025, "looks": looks, "stopping": stopping}


def measure() -> Iterator[Figure]:
    yield Figure("MB, 50 looks with futility", design_memory(study(50, "both")), at_most=300)
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(rpact)"], capture_output=True).returncode
    ):
        print("  skipped: rpact is not installed (apt install r-cran-rpact)")
        return
    for stopping, futility, target in (("both", ', typeBetaSpending = "bsOF"', 20), ("efficacy", "", 5)):
        for looks in (5, 10):
            script = SCRIPT.format(looks=looks, futility=futility)
            printed = subprocess.run(["Rscript", "-e", script], capture_output=True, check=True).stdout
            theirs, information, *bounds = map(float, printed.split())
            work = partial(pgxframe.design, study(looks, stopping))
            ours, found = seconds(work, 9), work()
            gap = max(abs(look.efficacy - bound) for look, bound in zip(found.looks, bounds, strict=True))
            agreement = f"bounds within {gap:.0e}, n within {abs(found.n / 1e6 / information - 1):.0e}"
            detail = f"{theirs * 1e3:.0f} ms, {ours * 1e3:.1f} ms; {agreement}"
            yield Figure(
                f"rpact over pgxframe, {stopping}, {looks} looks", theirs / ours, at_least=target, detail=detail
            )
