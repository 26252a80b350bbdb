"""PLINK 2's .pgen file, with its .pvar and .psam, through pgenlib."""

import functools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.reader import DataFile, GenotypeBlock, GenotypeFile
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.markers.block import MARKERS_AT_ONCE, name_by_position
from pgxframe.io.markers.plink_text import read_fam
from pgxframe.io.markers.sites import tested_alleles
from pgxframe.io.text import read_text

_MAGIC = re.compile(rb"\x6c\x1b[\x02-\x04\x10\x11\x20\x21]")
_SUFFIXES = (".pgen", ".pvar.zst", ".pvar", ".psam")
_NO_CALL = -9


class PgenFiles(NamedTuple):
    pgen: Path
    variants: Path
    samples: Path


def pgen_files(path: Path) -> PgenFiles | None:
    """Return the three files that one of them, or their common prefix, stands for. A .bim and a .fam may serve."""
    prefix = next((str(path).removesuffix(suffix) for suffix in _SUFFIXES if path.name.endswith(suffix)), None)
    if prefix is None and (path.is_file() or not os.path.exists(f"{path}.pgen") or os.path.exists(f"{path}.bed")):
        return None

    def first_of(*suffixes: str) -> Path:
        paths = [Path(f"{prefix or path}{suffix}") for suffix in suffixes]
        return next((each for each in paths if each.exists()), paths[0])

    return PgenFiles(first_of(".pgen"), first_of(".pvar", ".pvar.zst", ".bim"), first_of(".psam", ".fam"))


def starts_as_pgen(head: bytes) -> bool:
    return bool(_MAGIC.match(head))


@attrs.frozen(eq=False)
class _Pgen:
    """What any process needs to open the genotypes."""

    path: Path
    samples: int
    variants: int
    allele_offsets: NDArray[np.uintp] | None
    """Where each variant's alleles start, if some have more than two."""
    hard_calls: bool

    def read(self, variants: NDArray[np.uint32], alleles: NDArray[np.uint32]) -> NDArray[np.float32]:
        """Return the copies of one allele of each variant. A variant with more than two alleles has no dosages."""
        copies, calls = np.empty((len(variants), self.samples), np.float32), np.empty(self.samples, np.int8)
        offsets = self.allele_offsets
        try:
            reader = _opened(self, os.getpid())
            for row, (variant, allele) in enumerate(zip(variants.tolist(), alleles.tolist(), strict=True)):
                if self.hard_calls or (offsets is not None and offsets[variant + 1] - offsets[variant] > 2):
                    reader.read(variant, calls, allele)
                    copies[row] = calls
                else:
                    reader.read_dosages(variant, copies[row], allele)
        except RuntimeError as error:
            raise DataError(
                f"{self.path} cannot be read with its {self.variants:,} variants and {self.samples:,} samples "
                f"({_reason(error)}); it is damaged, or the files do not belong together."
            ) from None
        copies[copies == _NO_CALL] = np.nan
        return copies


@functools.lru_cache(maxsize=4)
def _opened(pgen: _Pgen, process: int) -> Any:
    """Return a reader. Each process has its own, since a forked one would share its place in the file."""
    import pgenlib

    return pgenlib.PgenReader(os.fsencode(pgen.path), pgen.samples, pgen.variants, None, pgen.allele_offsets)


def _reason(error: Exception) -> str:
    said = error.args[0].decode(errors="replace") if error.args and isinstance(error.args[0], bytes) else str(error)
    return said.strip().removeprefix("Error: ").rstrip(".")


@attrs.frozen(eq=False, kw_only=True)
class _PgenBlock(GenotypeBlock):
    pgen: _Pgen
    variants: NDArray[np.uint32]
    alleles: NDArray[np.uint32]

    def read(self, rows: NDArray[np.intp]) -> NDArray[np.floating]:
        return self.pgen.read(self.variants[rows], self.alleles[rows])


class _Variant(NamedTuple):
    number: int
    name: str
    chromosome: str
    position: int
    alleles: Sequence[str]


def read_pgen(file: DataFile) -> GenotypeFile:
    """Return the samples and markers of a .pgen file."""
    if (files := pgen_files(file.path)) is None:
        raise DataError(
            f"{file.path} is a PLINK 2 .pgen file; unpack it if need be, and name it as its .pvar and .psam are."
        )
    if absent := [path for path in files if not path.is_file()]:
        raise DataError(f"{absent[0]} is missing; a .pgen file needs its .pvar and .psam beside it.")
    try:
        import pgenlib
    except ImportError:
        raise DataError(f"reading {files.pgen} needs pgenlib: pip install 'pgxframe[pgen]'.") from None
    samples = _read_psam(files.samples)
    try:
        pvar = pgenlib.PvarReader(os.fsencode(files.variants.resolve()))
    except RuntimeError as error:
        raise DataError(f"{files.variants} cannot be read: {_reason(error)}.") from None
    file.cleanup.callback(pvar.close)
    file.cleanup.callback(_opened.cache_clear)
    offsets = np.array(pvar.get_allele_idx_offsets()) if pvar.get_max_allele_ct() > 2 else None
    pgen = _Pgen(files.pgen.resolve(), len(samples.rows), pvar.get_variant_ct(), offsets, file.hard_calls)
    # The last variant shows at once whether the file is whole.
    pgen.read(np.array([pgen.variants - 1], np.uint32), np.ones(1, np.uint32))
    return GenotypeFile(samples, _blocks(pvar, pgen, file), dosages=not file.hard_calls)


def _read_psam(path: Path) -> Table:
    lines = [
        (number, text.split()) for number, text in enumerate(read_text(path).splitlines(), start=1) if text.strip()
    ]
    headers = [place for place, (_, cells) in enumerate(lines) if cells[0] in ("#FID", "#IID")]
    if not headers:
        return read_fam(path)
    (_, header), *rows = lines[headers[0] :]
    for number, cells in rows:
        if len(cells) != len(header):
            raise DataError(f"{path}, row {number}: {len(cells)} cells, but its header has {len(header)}.")
    if not rows:
        raise DataError(f"{path} has no samples.")
    return Table(str(path), header, [cells for _, cells in rows], [number for number, _ in rows])


def _blocks(pvar: Any, pgen: _Pgen, file: DataFile) -> Iterator[Callable[[], GenotypeBlock]]:
    for start in range(0, pgen.variants, MARKERS_AT_ONCE):
        variants = (_variant(pvar, number) for number in range(start, min(start + MARKERS_AT_ONCE, pgen.variants)))
        yield functools.partial(_block, pgen, [variant for variant in variants if file.wants(variant.name)])


def _variant(pvar: Any, number: int) -> _Variant:
    chromosome, position = pvar.get_variant_chrom(number).decode(errors="replace"), pvar.get_variant_pos(number)
    name = pvar.get_variant_id(number).decode(errors="replace")
    alleles = [pvar.get_allele_code(number, k).decode(errors="replace") for k in range(pvar.get_allele_ct(number))]
    return _Variant(
        number, name_by_position(chromosome, position) if name == "." else name, chromosome, position, alleles
    )


def _block(pgen: _Pgen, variants: Sequence[_Variant]) -> GenotypeBlock:
    rows = []
    for variant in variants:
        seen = [0, 1]
        if (count := len(variant.alleles)) > 2:
            copies = pgen.read(np.full(count, variant.number, np.uint32), np.arange(count, dtype=np.uint32))
            seen = np.flatnonzero((copies > 0).any(axis=1)).tolist()
        rows += [(variant, allele, others) for allele, others in tested_alleles(variant.alleles, seen)]
    return _PgenBlock(
        names=[variant.name for variant, _, _ in rows],
        copies=None,
        effect_alleles=[variant.alleles[allele] for variant, allele, _ in rows],
        other_alleles=[others for _, _, others in rows],
        chromosomes=[variant.chromosome for variant, _, _ in rows],
        positions=[variant.position for variant, _, _ in rows],
        against_the_rest={row for row, (_, _, others) in enumerate(rows) if "," in others},
        pgen=pgen,
        variants=np.array([variant.number for variant, _, _ in rows], np.uint32),
        alleles=np.array([allele for _, allele, _ in rows], np.uint32),
    )
