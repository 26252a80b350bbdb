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
from pgxframe.io.markers.sites import tested_alleles
from pgxframe.io.markers.vcf_text import prepared

_MOST_MARKERS, _MOST_CALLS = 2**11, 2**22
"""In one block."""
_PADDING = -2
"""What cyvcf2 gives for the second allele of a haploid call; −1 is a missing allele."""
_NOT_DIPLOID = -1
_DOSAGES = {"DS", "HDS", "GP"}
_ROUNDING = 0.02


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
    declared = [field for field in sorted(_DOSAGES) if f"##FORMAT=<ID={field}," in reader.raw_header]
    dosages, notes = bool(declared) and not file.hard_calls, ready.notes
    if dosages and "##FORMAT=<ID=GT," in reader.raw_header:
        by_dosage = "dosages, which are tested; --hard-calls tests its calls instead"
        by_call = "the field GP but not DS, so its calls are tested wherever it has them"
        notes = (*notes, f"{path} has {by_call if declared == ['GP'] else by_dosage}.")
    blocks = _blocks(_records(reader, path, ready.records), file, len(samples), dosages)
    return GenotypeFile({"IID": samples}, blocks, notes, dosages=dosages)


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


def _blocks(records: Iterator[Any], file: DataFile, samples: int, dosages: bool) -> Iterator[GenotypeBlock]:
    named = ((record.ID or name_by_position(record.CHROM, record.POS), record) for record in records)
    sites = (_rows(name, record, dosages) for name, record in named if file.wants(name))
    no_calls = np.full(samples, np.nan, dtype=np.float32)
    at_once = min(_MOST_MARKERS, max(_MOST_CALLS // samples, 1))
    while part := [row for site in itertools.islice(sites, at_once) for row in site]:
        yield GenotypeBlock(
            names=[row.name for row in part],
            copies=np.array([no_calls if row.copies is None else row.copies for row in part]),
            effect_alleles=[row.effect_allele for row in part],
            other_alleles=[row.other_allele for row in part],
            chromosomes=[row.chromosome for row in part],
            positions=[row.position for row in part],
            untested={index: row.problem for index, row in enumerate(part) if row.problem},
            against_the_rest={index for index, row in enumerate(part) if "," in row.other_allele},
        )


def _rows(name: str, record: Any, dosages: bool) -> list[_Row]:
    """Return a site's marker, or one for each of its alleles."""
    alleles = [record.REF, *(record.ALT or ["?"])]
    row = _Row(name, record.CHROM, record.POS, alleles[1], alleles[0])
    copies = _called(record, len(alleles))
    if (imputed := _imputed(record, len(alleles)) if dosages else None) is not None:
        if isinstance(imputed, str) or isinstance(copies, str):
            copies = imputed
        else:
            # PLINK leaves a dosage out where it equals the call, and a haploid call's dosage is of one copy.
            copies = np.where(np.isnan(imputed) | (copies == _NOT_DIPLOID), copies, imputed)
    if isinstance(copies, str):
        return [row._replace(problem=copies)]
    seen = np.flatnonzero((copies > 0).any(axis=1)).tolist() if len(alleles) > 2 else [0, 1]
    return [
        row._replace(effect_allele=alleles[allele], other_allele=others, copies=copies[allele])
        for allele, others in tested_alleles(alleles, seen)
    ]


def _called(record: Any, alleles: int) -> NDArray[np.float32] | str:
    """Return a row of called copies for each allele, or why there are none."""
    if "GT" not in record.FORMAT:
        return "dosages but no calls" if _DOSAGES & set(record.FORMAT) else "no genotype calls"
    # The last column is the phase.
    calls = record.genotype.array()[:, :-1]
    if calls.max() > len(record.ALT):
        return "a call names an allele that the record lacks"
    first, second = calls[:, 0], calls[:, 1] if calls.shape[1] > 1 else np.full(len(calls), _PADDING)
    each = np.arange(alleles, dtype=calls.dtype)[:, None]
    copies: NDArray[np.float32] = (first == each).astype(np.float32) + (second == each)
    copies[:, (first < 0) | (second < 0)] = np.nan
    copies[:, (second == _PADDING) & (first >= 0)] = _NOT_DIPLOID
    if calls.shape[1] > 2:
        copies[:, (calls[:, 2] != _PADDING) & (calls >= 0).any(axis=1)] = _NOT_DIPLOID
    return copies


def _imputed(record: Any, alleles: int) -> NDArray[np.float32] | str | None:
    """Return a row of dosages for each allele, or why they cannot be read; None if the record has none."""
    # Callers of sequence write GP beside their calls, often on the Phred scale, and mean the calls to be used.
    fields = ("DS", "HDS") if "GT" in record.FORMAT else ("DS", "HDS", "GP")
    if (field := next((each for each in fields if each in record.FORMAT), None)) is None:
        return None
    values = record.format(field)
    if values is None or values.dtype.kind not in "fi":
        return f"{field} is not declared as a number in the header"
    values = np.where(values == np.iinfo(np.int32).min, np.nan, values).astype(np.float32).T
    if field == "DS" and len(values) == alleles - 1:
        alternates = values
    elif field == "HDS" and (alleles, len(values)) == (2, 2):
        alternates = values.sum(axis=0, keepdims=True)
    elif field == "GP" and (alleles, len(values)) == (2, 3) and not (abs(values.sum(axis=0) - 1) > _ROUNDING).any():
        alternates = values[1:2] + 2 * values[2:]
    else:
        return f"{field} does not give a dosage of each allele"
    total = alternates.sum(axis=0)
    if (alternates < 0).any() or (total > 2 + _ROUNDING).any():
        return "a dosage is outside 0 to 2"
    return np.asarray(np.vstack([2 - total, alternates]).clip(0, 2), dtype=np.float32)
