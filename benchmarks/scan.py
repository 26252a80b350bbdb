"""A genome scan of 5,000 subjects, against `plink1.9 --model`."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import PGXFRAME, Figure, process

SUBJECTS, MARKERS, DISTINCT = 5000, 200_000, 20_000


def write(prefix: Path, markers: int) -> None:
    """Write simulated genotypes with 1% missing. The same block of markers is repeated."""
    rng, rows = np.random.default_rng(1), []
    for q in rng.uniform(0.02, 0.5, DISTINCT):
        chances = np.array([0.99 * q * q, 0.01, 0.99 * 2 * q * (1 - q)]).cumsum()
        codes = np.searchsorted(chances, rng.random(SUBJECTS)).reshape(-1, 4)
        rows.append((codes @ [1, 4, 16, 64]).astype(np.uint8).tobytes())
    with open(f"{prefix}.bed", "wb") as stream:
        stream.write(b"\x6c\x1b\x01")
        for _ in range(markers // DISTINCT):
            stream.writelines(rows)
    with open(f"{prefix}.bim", "w") as text:
        text.writelines(f"{1 + 22 * k // markers}\trs{k + 1}\t0\t{100 * k + 1}\tA\tG\n" for k in range(markers))
    Path(f"{prefix}.fam").write_text(
        "".join(f"f{k} s{k} 0 0 {1 + k % 2} {rng.integers(1, 3)}\n" for k in range(SUBJECTS))
    )


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        prefix = Path(folder, "genome")
        command = (PGXFRAME, "scan", f"{prefix}.bed", "-o", f"{prefix}.tsv")
        write(prefix, MARKERS)
        ours, _ = process(*command, repeats=5)
        if shutil.which("plink1.9"):
            theirs, _ = process("plink1.9", "--bfile", prefix, "--model", "--out", prefix, repeats=5)
            yield Figure(
                "whole process over plink1.9", ours / theirs, at_most=1.5, detail=f"{ours:.2f} s, {theirs:.2f} s"
            )
        else:
            print("  plink1.9 is not installed, so there is no ratio against it")
        write(prefix, 10 * MARKERS)
        longer, memory = process(*command, repeats=2)
        yield Figure("time at ten times the markers", longer / ours, at_most=10, detail=f"{longer:.1f} s")
        yield Figure("MB at ten times the markers", memory, at_most=500)
