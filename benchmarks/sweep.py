"""A sweep of two-look MAX3 designs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import PGXFRAME, Figure, process

STUDY = Path(__file__).parent.parent / "examples" / "max3.toml"


def run(step: str, jobs: int, repeats: int) -> tuple[float, float]:
    vary = ["looks=2", "model.allele_frequency=0.11:0.5:0.01", f"model.relative_risk=1.5:1.999:{step}"]
    with tempfile.TemporaryDirectory() as folder:
        options = [*(f"--vary={values}" for values in vary), f"--jobs={jobs}", "-o", Path(folder, "sweep.csv")]
        return process(PGXFRAME, "sweep", STUDY, *options, repeats=repeats)


def measure() -> Iterator[Figure]:
    (one, _), (two, few) = run("0.02", 1, 2), run("0.02", 2, 2)
    yield Figure("1,000 designs, one worker over two", one / two, at_least=1.6, detail=f"{one:.1f} s, {two:.1f} s")
    _, many = run("0.002", 2, 1)
    yield Figure("memory at ten times the designs", many / few, at_most=1.1, detail=f"{many:.0f} MB")
