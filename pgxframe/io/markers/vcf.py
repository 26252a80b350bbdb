"""VCF and BCF, through cyvcf2."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.reader import DataFile, GenotypeBlock, GenotypeFile
from pgxframe.errors import DataError
from pgxframe.io.markers.block import name_by_position
from pgxframe.io.markers.vcf_text import prepared

_MOST_MARKERS, _MOST_CALLS = 2**11, 2**22
"""In one block."""
_PADDING = -2
"""What cyvcf2 gives for the second allele of a haploid call; −1 is a missing allele."""
_NOT_DIPLOID = -1
_DOSAGES = {"DS", "HDS", "GP"}


def read_vcf(file: DataFile) -> GenotypeFile:
    """Return the samples and markers of a VCF or BCF file."""
    path = file.path
    try:
        import cyvcf2
    except ImportError:
        raise DataError(f"reading {path} needs cyvcf2: pip install 'pgxframe[vcf]'.") from None
    ready = prepared(file)
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    try:
        # An absolute path, so that htslib cannot take it for an address.
        reader = cyvcf2.VCF(str(ready.path.resolve()))
        file.cleanup.callback(reader.close)
        samples = reader.samples
    except Exception as error:
        raise DataError(f"{path} is not a valid VCF or BCF file: {error}.") from None
    if not samples:
        raise DataError(f"{path} has no samples.")
    blocks = _blocks(_records(reader, path, ready.records), file, len(samples))
    return GenotypeFile({"IID": samples}, blocks, ready.notes)


def _records(reader: Any, path: Path, count: int | None) -> Iterator[Any]:
    done, where = 0, ""
    try:
        for record in itertools.islice(reader, count):
            done, where = done + 1, f", after {record.CHROM}:{record.POS}"
            yield record
    except Exception:
        # cyvcf2 raises nothing more specific.
        raise DataError(f"{path}, record {done + 1}{where}: it is malformed, or the file is truncated.") from None


class _Row(NamedTuple):
    name: str
    chromosome: str
    position: int
    effect_allele: str
    other_allele: str
    copies: NDArray[np.float32] | None = None
    problem: str = ""


def _blocks(records: Iterator[Any], file: DataFile, samples: int) -> Iterator[GenotypeBlock]:
    named = ((record.ID or name_by_position(record.CHROM, record.POS), record) for record in records)
    rows = (_row(name, record) for name, record in named if file.wants(name))
    no_calls = np.full(samples, np.nan, dtype=np.float32)
    while part := list(itertools.islice(rows, min(_MOST_MARKERS, max(_MOST_CALLS // samples, 1)))):
        yield GenotypeBlock(
            names=[row.name for row in part],
            copies=np.array([no_calls if row.copies is None else row.copies for row in part]),
            effect_alleles=[row.effect_allele for row in part],
            other_alleles=[row.other_allele for row in part],
            chromosomes=[row.chromosome for row in part],
            positions=[row.position for row in part],
            untested={index: row.problem for index, row in enumerate(part) if row.problem},
        )


def _row(name: str, record: Any) -> _Row:
    alleles = [record.REF, *(record.ALT or ["?"])]
    row = _Row(name, record.CHROM, record.POS, alleles[1], alleles[0])
    if "GT" not in record.FORMAT:
        dosages = "dosages but no calls, which `plink2 --vcf FILE dosage=DS --make-bed` makes from them"
        return row._replace(problem=dosages if _DOSAGES & set(record.FORMAT) else "no genotype calls")
    # The last column is the phase.
    calls = record.genotype.array()[:, :-1]
    if calls.max() > len(record.ALT):
        return row._replace(problem="a call names an allele that the record lacks")
    first, second = calls[:, 0], calls[:, 1] if calls.shape[1] > 1 else np.full(len(calls), _PADDING)
    uncalled, other, effect = (first < 0) | (second < 0), 0, 1
    if len(alleles) > 2:
        # A record may list alleles that nobody here has, such as <NON_REF>.
        called = np.unique(calls[~uncalled, :2]).tolist()
        if len(called) > 2:
            return row._replace(problem=f"multi-allelic ({', '.join(alleles[index] for index in called)})")
        other, effect = sorted(list(dict.fromkeys([*called, 0, 1]))[:2])
    copies = (first == effect).astype(np.float32) + (second == effect)
    copies[uncalled] = np.nan
    copies[(second == _PADDING) & (first >= 0)] = _NOT_DIPLOID
    if calls.shape[1] > 2:
        copies[(calls[:, 2] != _PADDING) & (calls >= 0).any(axis=1)] = _NOT_DIPLOID
    return row._replace(effect_allele=alleles[effect], other_allele=alleles[other], copies=copies)
