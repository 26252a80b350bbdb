"""PLINK's .raw table, from --recode A or AD: a row per subject, and a column of copies per marker."""

from collections.abc import Iterator, Sequence

import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.counting import log_choose
from pgxframe.contracts.reader import GenotypeBlock
from pgxframe.contracts.table import Table, column_key
from pgxframe.io.genotypes import PLINK_COLUMN
from pgxframe.io.markers.block import Block, Markers, Ready, Request
from pgxframe.io.markers.coded_table import coded_table
from pgxframe.io.markers.delimited import SubjectRows, some_names

_FIXED_COLUMNS = ["fid", "iid", "pat", "mat", "sex", "phenotype"]
_MALE, _FEMALE = "1", "2"
_BY_CHANCE = 1e-6
"""Where homozygotes alone are less likely than this, they are taken for the calls of a single copy."""


def is_raw(table: Table) -> bool:
    """Return whether a table is as PLINK wrote it, with no column added."""
    fixed, markers = table.header[: len(_FIXED_COLUMNS)], table.header[len(_FIXED_COLUMNS) :]
    is_plinks = list(map(column_key, fixed)) == _FIXED_COLUMNS and all(map(PLINK_COLUMN.fullmatch, markers))
    return is_plinks and bool(markers) and not any(cell.isalpha() and cell != "NA" for cell in table.rows[0][6:])


def from_raw(first: Table, rest: Iterator[Table], request: Request) -> Markers:
    table, _ = coded_table(first, rest)
    subjects = SubjectRows.of(table, request)
    # --recode AD follows each marker with a column that marks its heterozygotes.
    markers = [name for name in first.header[len(_FIXED_COLUMNS) :] if not name.endswith("_HET")]
    free = set(subjects.free_columns())
    markers = [name for name in markers if request.wants(name) and name in free]
    notes = [
        *subjects.notes,
        f"Taken as markers: {some_names(markers)}.",
        f"{first.origin} names no chromosomes, so a marker of X, Y or the mitochondria is known only where its calls "
        "show it; leave those out, or scan the .bed file.",
    ]
    return subjects.markers((Ready(_block(subjects, part)) for part in subjects.in_blocks(markers)), notes)


def _block(subjects: SubjectRows, markers: Sequence[str]) -> Block:
    genotypes = subjects.genotypes([subjects.columns(name, dosages=1)[0] for name in markers])
    block = subjects.counter.counted(genotypes, _single_copies(genotypes, subjects))
    for row, name in enumerate(block.names):
        parts = PLINK_COLUMN.fullmatch(name)
        assert parts is not None
        block.effect_alleles[row], block.other_alleles[row] = parts["counted"], parts["other"] or "?"
        block.keys[row] = parts["marker"]
    return block.choose_effect_alleles(subjects.wanted.alleles)


def _single_copies(genotypes: GenotypeBlock, subjects: SubjectRows) -> dict[int, str]:
    """Return X, or haploid, for each marker at which PLINK has plainly written one copy as two."""
    sexes = np.array([np.array(subjects.table.text("sex")) == sex for sex in (_MALE, _FEMALE)])
    sexes &= subjects.cohort.outcomes.used
    counts = genotypes.counts(np.arange(len(genotypes.names)), sexes)
    is_whole = counts[:, 0].sum(axis=1) == sexes[0].sum()
    males, females = counts[:, 0, :3], counts[:, 1, :3]
    two_in_females = (females.any(axis=1) & ~_lacks_heterozygotes(females)) | ~sexes[1].any()
    rows = np.flatnonzero(is_whole & _lacks_heterozygotes(males)).tolist()
    return {row: "X" if two_in_females[row] else "haploid" for row in rows}


def _lacks_heterozygotes(counts: Array) -> np.typing.NDArray[np.bool]:
    """Return which markers have no heterozygote, where random pairing of their alleles would hardly ever give none."""
    none, one, two = counts.astype(int).T
    log_chance = log_choose(none + two, two) - log_choose(2 * (none + two), 2 * two)
    return np.asarray((one == 0) & (log_chance < np.log(_BY_CHANCE)))
