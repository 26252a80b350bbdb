"""PLINK's .raw table, from --recode A or AD: a row per subject, and a column of copies per marker."""

from collections.abc import Iterator

import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.counting import log_choose
from pgxframe.contracts.table import Table, column_key
from pgxframe.io.genotypes import PLINK_COLUMN
from pgxframe.io.markers.block import Block, Markers, Ready, Request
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
    subjects = SubjectRows.read(first, rest, request, also_by="sex")
    after_the_fixed = range(len(_FIXED_COLUMNS), len(first.header))
    # --recode AD follows each marker with a column that marks its heterozygotes.
    markers = [index for index in after_the_fixed if not first.header[index].endswith("_HET")]
    columns = [index for index in markers if request.wants(first.header[index])]
    block = subjects.block(columns)
    for row, name in enumerate(block.names):
        parts = PLINK_COLUMN.fullmatch(name)
        assert parts is not None
        block.effect_alleles[row], block.other_alleles[row] = parts["counted"], parts["other"] or "?"
        block.keys[row] = parts["marker"]
    _recount_single_copies(block, subjects, columns)
    notes = [
        *subjects.notes,
        f"Taken as markers: {some_names(list(block.names))}.",
        f"{first.origin} names no chromosomes, so a marker of X, Y or the mitochondria is known only where its calls "
        "show it; leave those out, or scan the .bed file.",
    ]
    return Markers(first.origin, [Ready(block.count_minor())], 1, notes, subjects.analysed)


def _recount_single_copies(block: Block, subjects: SubjectRows, columns: list[int]) -> None:
    """Treat as X, or as haploid, each marker at which PLINK has plainly written one copy as two."""
    males, females = subjects.block(columns, only=_MALE), subjects.block(columns, only=_FEMALE)
    female_count = subjects.count(only=_FEMALE)
    for row in np.flatnonzero(_lacks_heterozygotes(males.counts)).tolist():
        has_two_in_females = females.counts[row].any() and not _lacks_heterozygotes(females.counts[[row]])[0]
        block.counts[row], block.missing[row] = females.counts[row], females.missing[row]
        block.note_chromosome(row, "X" if has_two_in_females or not female_count else "haploid", female_count)


def _lacks_heterozygotes(counts: Array) -> np.typing.NDArray[np.bool]:
    """Return which markers have no heterozygote, where random pairing of their alleles would hardly ever give none."""
    none, one, two = (counts[:, :3] + counts[:, 3:]).astype(int).T
    log_chance = log_choose(none + two, two) - log_choose(2 * (none + two), 2 * two)
    return np.asarray((one == 0) & (log_chance < np.log(_BY_CHANCE)))
