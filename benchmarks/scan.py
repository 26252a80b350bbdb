"""A genome scan of 5,000 subjects, against `plink1.9 --model`."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import PGXFRAME, Figure, process

SUBJECTS, MARKERS, DISTINCT = 5000, 200_000, 20_000


def write(prefix: Path, markers: int, cases: int = SUBJECTS // 2, subjects: int = SUBJECTS) -> None:
    """Write simulated genotypes with 1% missing. The same block of markers is repeated."""
    rng, rows = np.random.default_rng(1), []
    for q in rng.uniform(0.02, 0.5, min(DISTINCT, markers)):
        chances = np.array([0.99 * q * q, 0.01, 0.99 * 2 * q * (1 - q)]).cumsum()
        codes = np.searchsorted(chances, rng.random(subjects)).reshape(-1, 4)
        rows.append((codes @ [1, 4, 16, 64]).astype(np.uint8).tobytes())
    with open(f"{prefix}.bed", "wb") as stream:
        stream.write(b"\x6c\x1b\x01")
        for _ in range(markers // len(rows)):
            stream.writelines(rows)
    with open(f"{prefix}.bim", "w") as text:
        text.writelines(f"{1 + 22 * k // markers}\trs{k + 1}\t0\t{100 * k + 1}\tA\tG\n" for k in range(markers))
    outcomes = 1 + (rng.permutation(subjects) < cases)
    Path(f"{prefix}.fam").write_text("".join(f"f{k} s{k} 0 0 {1 + k % 2} {outcomes[k]}\n" for k in range(subjects)))


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        prefix = Path(folder, "genome")
        command = (PGXFRAME, "scan", f"{prefix}.bed", "-o", f"{prefix}.tsv")
        for groups, cases, target in (("1:50", SUBJECTS // 51, 4), ("balanced", SUBJECTS // 2, 1.5)):
            write(prefix, MARKERS, cases)
            ours, memory = process(*command, repeats=7)
            yield Figure(f"MB, {groups}", memory, at_most=500)
            if not shutil.which("plink1.9"):
                print("  plink1.9 is not installed, so there is no ratio against it")
                continue
            theirs, _ = process("plink1.9", "--bfile", prefix, "--model", "--out", prefix, repeats=7)
            detail = f"{ours:.2f} s, {theirs:.2f} s"
            yield Figure(f"whole process over plink1.9, {groups}", ours / theirs, at_most=target, detail=detail)
            alone, _ = process(*command, "--jobs", 1, repeats=7)
            yield Figure("the same with --jobs 1", alone / theirs, detail=f"{alone:.2f} s")
        write(prefix, 10 * MARKERS)
        longer, memory = process(*command, repeats=2)
        yield Figure("time at ten times the markers", longer / ours, at_most=10, detail=f"{longer:.1f} s")
        yield Figure("MB at ten times the markers", memory, at_most=500)
