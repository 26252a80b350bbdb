"""MAX3 with ten covariates, in 5,000 subjects and 100,000 markers with 1% missing, against `plink2 --glm`."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import PGXFRAME, Figure, process
from benchmarks.scan import SUBJECTS, write

MARKERS, COVARIATES = 100_000, 10
BIOBANK, BIOBANK_MARKERS = 100_000, 4000


def write_subjects(prefix: Path, subjects: int) -> None:
    """Write the covariates, and a binary and a quantitative outcome that depend on them."""
    rng = np.random.default_rng(2)
    covariates = rng.normal(size=(subjects, COVARIATES))
    predictor = covariates @ np.linspace(0.3, 0, COVARIATES)
    outcomes = np.column_stack([1 + (rng.logistic(predictor) > 0), rng.normal(predictor)])
    for suffix, names, values in (
        ("cov", [f"PC{k + 1}" for k in range(COVARIATES)], covariates),
        ("pheno", ["binary", "quantitative"], outcomes),
    ):
        lines = (" ".join([f"f{k}", f"s{k}", *(f"{value:.6g}" for value in row)]) for k, row in enumerate(values))
        Path(f"{prefix}.{suffix}").write_text("\n".join([" ".join(["FID", "IID", *names]), *lines, ""]))


def ours(prefix: Path, outcome: str, repeats: int) -> tuple[float, float]:
    files = ("--phenotypes", f"{prefix}.pheno", "--covariate-file", f"{prefix}.cov", "-o", f"{prefix}.tsv")
    return process(PGXFRAME, "scan", f"{prefix}.bed", "--outcome", outcome, *files, repeats=repeats)


def plink2(prefix: Path, outcome: str) -> float:
    files = ("--bfile", prefix, "--pheno", f"{prefix}.pheno", "--covar", f"{prefix}.cov", "--out", prefix)
    return process("plink2", *files, "--no-psam-pheno", "--pheno-name", outcome, "--glm", "hide-covar")[0]


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        prefix = Path(folder, "genome")
        write(prefix, MARKERS)
        write_subjects(prefix, SUBJECTS)
        for outcome in ("quantitative", "binary"):
            time, memory = ours(prefix, outcome, repeats=3)
            if shutil.which("plink2"):
                theirs = plink2(prefix, outcome)
                detail = f"{time:.1f} s, {theirs:.1f} s"
                yield Figure(f"plink2 over pgxframe, {outcome}", theirs / time, at_least=5, detail=detail)
            else:
                print("  plink2 is not installed, so there is no ratio against it")
        write(prefix, 10 * MARKERS)
        longer, more = ours(prefix, "binary", repeats=1)
        yield Figure("time at ten times the markers", longer / time, at_most=10, detail=f"{longer:.1f} s")
        yield Figure("memory at ten times the markers", more / memory, at_most=1.1, detail=f"{more:.0f} MB")
        write(prefix, BIOBANK_MARKERS, BIOBANK // 2, BIOBANK)
        write_subjects(prefix, BIOBANK)
        for outcome in ("quantitative", "binary"):
            time, memory = ours(prefix, outcome, repeats=1)
            yield Figure(f"MB of a process, 100,000 subjects, {outcome}", memory, at_most=1000, detail=f"{time:.1f} s")
