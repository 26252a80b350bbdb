"""Rows in the GWAS Catalog's summary statistics format, GWAS-SSF."""

import re

import numpy as np

from pgxframe.io.digits import spelt
from pgxframe.io.markers.block import plain_chromosome
from pgxframe.scanning.rows import Rows

HEADER = (
    "chromosome\tbase_pair_location\teffect_allele\tother_allele\tbeta\tstandard_error\teffect_allele_frequency\t"
    "p_value\trsid\tn\n"
)
NEEDS = "a test, a human chromosome, a position and alleles of A, C, G and T"
_MISSING = "#NA"
# The format numbers the mitochondrion 25, where PLINK's 25 is the part of X that Y has too.
_CHROMOSOMES = {str(number): str(number) for number in range(1, 23)} | dict.fromkeys(
    ("X", "23", "XY", "25", "PAR1", "PAR2"), "23"
)
_SEQUENCE, _RSID = re.compile(r"[ACGTacgt]+"), re.compile(r"rs[0-9]+")


def catalog_lines(rows: Rows) -> list[str]:
    """Return a line for each marker that has everything that the format demands."""
    figures = [rows.estimate, rows.se, rows.allele_frequency, rows.p]
    numbers, lines = spelt(figures) if len(rows.marker) else [], []
    for row in np.flatnonzero(np.isfinite(figures).all(axis=0)).tolist():
        chromosome, alleles = (
            _CHROMOSOMES.get(plain_chromosome(rows.chromosome[row])),
            (rows.effect_allele[row], rows.other_allele[row]),
        )
        if chromosome and rows.position[row].isdigit() and all(map(_SEQUENCE.fullmatch, alleles)):
            rsid = rows.marker[row] if _RSID.fullmatch(rows.marker[row]) else _MISSING
            cells = (chromosome, rows.position[row], *map(str.upper, alleles), numbers[row], rsid, str(rows.n[row]))
            lines.append("\t".join(cells) + "\n")
    return lines
