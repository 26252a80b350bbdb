"""A genome-wide design with 2% cases, which needs the exact test, against the README's ordinary design."""

from collections.abc import Iterator

from benchmarks import PGXFRAME, Figure, process

ORDINARY = "--allele-frequency 0.3 --relative-risk 1.5 --response-rate 0.1 --looks 2 --spending pocock"
RARE = (
    "--allele-frequency 0.2 --mode multiplicative --relative-risk 5 --response-rate 0.001 --case-fraction 0.02 "
    "--tests 1000000"
)


def measure() -> Iterator[Figure]:
    ordinary, _ = process(PGXFRAME, "design", "case-control", *ORDINARY.split(), repeats=7)
    rare, memory = process(PGXFRAME, "design", "case-control", *RARE.split(), repeats=2)
    yield Figure(
        "whole process, rare over ordinary", rare / ordinary, at_most=30, detail=f"{rare:.1f} s, {ordinary:.2f} s"
    )
    yield Figure("MB", memory, at_most=500)
