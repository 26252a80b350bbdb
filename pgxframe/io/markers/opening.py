"""Which reader a file of markers needs."""

import os
from collections.abc import Callable
from pathlib import Path

from pgxframe.contracts.model import Selection
from pgxframe.errors import DataError
from pgxframe.io.counts import holds_counts
from pgxframe.io.markers.block import Markers
from pgxframe.io.markers.delimited import from_counts, from_subjects
from pgxframe.io.markers.plink import open_bed
from pgxframe.io.markers.vcf import open_vcf
from pgxframe.io.tables import Data, Hints, read_parts, read_table
from pgxframe.io.text import reading

_CELLS_AT_ONCE = 2**19


def open_markers(
    data: Data, phenotypes: Data | None, selection: Selection, pattern: str | None, hints: Hints
) -> Markers:
    """Return the markers whose names match ``pattern``, or all of them."""
    if isinstance(data, str | os.PathLike):
        path = Path(data)
        opener: Callable[..., Markers] | None = None
        if path.suffix in (".bed", ".bim", ".fam"):
            path, opener = path.with_suffix(".bed"), open_bed
        elif not path.exists() and os.path.exists(f"{path}.bed"):
            path, opener = Path(f"{path}.bed"), open_bed
        elif path.is_file():
            with reading(path) as stream:
                is_vcf = stream.read(16).startswith((b"##fileformat=VCF", b"BCF\x02")) or {".vcf", ".bcf"} & {
                    *path.suffixes[-1:]
                }
            opener = open_vcf if is_vcf else None
        if opener is not None:
            return opener(
                path,
                None if phenotypes is None else read_table(phenotypes, "the phenotypes", hints),
                selection,
                pattern,
            )
    parts = read_parts(data, "the data", hints, _CELLS_AT_ONCE)
    first = next(parts)
    if phenotypes is not None:
        raise DataError(f"--phenotypes goes with PLINK, VCF and BCF files; {first.origin} must hold its own outcomes.")
    return (
        from_counts(first, parts, pattern) if holds_counts(first) else from_subjects(first, parts, selection, pattern)
    )
