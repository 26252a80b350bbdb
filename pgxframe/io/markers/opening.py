"""Which reader a file of markers needs."""

import contextlib
import os
from pathlib import Path

import attrs

from pgxframe.errors import DataError
from pgxframe.io.count_columns import COLUMNS
from pgxframe.io.counts import holds_counts
from pgxframe.io.markers.block import Markers, Request
from pgxframe.io.markers.delimited import from_counts, from_subjects
from pgxframe.io.markers.foreign import refuse_foreign
from pgxframe.io.markers.plink import open_bed, plink_files, starts_as_bed
from pgxframe.io.markers.raw import from_raw, is_raw
from pgxframe.io.markers.vcf import open_vcf
from pgxframe.io.markers.vcf_text import starts_as_vcf
from pgxframe.io.outcomes import OUTCOME_COLUMNS
from pgxframe.io.tables import Data, read_parts
from pgxframe.io.text import FilePath, reading

_CELLS_AT_ONCE = 2**19
_HEAD_BYTES = 2**16


def files_of(data: Data) -> list[FilePath]:
    """Return every file that opening these data would read."""
    if not isinstance(data, str | os.PathLike):
        return []
    return [data, *(plink_files(Path(data)) or ())]


def open_markers(data: Data, request: Request, cleanup: contextlib.ExitStack) -> Markers:
    """Return a file's markers. What must last while they are read, such as a temporary copy, is left to ``cleanup``."""
    if isinstance(data, str | os.PathLike) and (genome := _open_genome(Path(data), request, cleanup)):
        return attrs.evolve(genome, takes_phenotypes=True)
    parts = read_parts(data, "the data", request.hints, _CELLS_AT_ONCE)
    first = next(parts)
    if holds_counts(first):
        return from_counts(first, parts, request)
    return from_raw(first, parts, request) if is_raw(first) else from_subjects(first, parts, request)


def _open_genome(path: Path, request: Request, cleanup: contextlib.ExitStack) -> Markers | None:
    """Return the markers of a PLINK or VCF file, or None for what may be a table."""
    plink = plink_files(path)
    if plink and plink.bed.exists() and plink.bim.exists():
        return open_bed(plink, request)
    if path.exists() and not (path.is_file() or path.is_dir()):
        # A pipe cannot be looked into and then opened again, but only a VCF comes with phenotypes.
        return None if request.phenotypes is None else open_vcf(path, request, cleanup)
    table_columns = (*OUTCOME_COLUMNS, *COLUMNS, (request.selection.outcome or "outcome").casefold())
    try:
        with reading(path) as stream:
            head = stream.read(_HEAD_BYTES)
    except DataError:
        refuse_foreign(str(path), b"", table_columns)
        if plink is None:
            raise
        head = b""
    if starts_as_vcf(head) or path.suffix in (".vcf", ".bcf"):
        return open_vcf(path, request, cleanup)
    refuse_foreign(str(path), head, table_columns)
    if plink:
        return open_bed(plink, request)
    if starts_as_bed(head):
        raise DataError(f"{path} is a PLINK .bed file; unpack it if need be, and name it as its .bim and .fam are.")
    return None
