"""VCF and BCF, through cyvcf2."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pgxframe.errors import DataError
from pgxframe.io.identity import Roster
from pgxframe.io.markers.block import Block, Markers, Ready, Request, chromosome_kind, name_by_position
from pgxframe.io.markers.phenotypes import Phenotypes, read_phenotypes
from pgxframe.io.markers.vcf_text import prepared

_AT_ONCE = 2**11
_PADDING = -2
"""What cyvcf2 gives for the second allele of a haploid call; −1 is a missing allele."""
_CASE, _CONTROL, _LEFT_OUT = 0, 4, 8
"""Where each group's tally starts. It has a cell for 0, 1 and 2 copies, and one for no call."""
_NO_CALL = 3
_DOSAGES = {"DS", "HDS", "GP"}


def open_vcf(path: Path, request: Request, cleanup: contextlib.ExitStack) -> Markers:
    """Return the markers of a VCF or BCF file."""
    try:
        import cyvcf2
    except ImportError:
        raise DataError(f"reading {path} needs cyvcf2: pip install 'pgxframe[vcf]'.") from None
    if request.phenotypes is None:
        raise DataError(f"{path} holds no outcomes; give a table of identifiers and outcomes with --phenotypes.")
    ready = prepared(path, request.hints.encoding, cleanup)
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    try:
        # An absolute path, so that htslib cannot take it for an address.
        reader = cyvcf2.VCF(str(ready.path.resolve()))
        cleanup.callback(reader.close)
        samples = reader.samples
    except Exception as error:
        raise DataError(f"{path} is not a valid VCF or BCF file: {error}.") from None
    if not samples:
        raise DataError(f"{path} has no samples.")
    subjects = read_phenotypes(request.phenotypes, request, Roster(str(path), samples))
    pieces = _pieces(_records(reader, path, ready.records), subjects, request)
    return Markers(str(path), pieces, None, (*ready.notes, *subjects.notes), subjects.analysed)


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
    position: str
    effect_allele: str
    other_allele: str
    tally: NDArray[np.intp] | None
    problem: str = ""


def _pieces(records: Iterator[Any], subjects: Phenotypes, request: Request) -> Iterator[Ready]:
    everyone, females = (np.select(list(subjects.groups(only)), [_CASE, _CONTROL], _LEFT_OUT) for only in (False, True))
    female_count = int((females != _LEFT_OUT).sum())
    named = ((record.ID or name_by_position(record.CHROM, record.POS), record) for record in records)
    rows = (
        _row(name, record, females if chromosome_kind(record.CHROM) == "X" else everyone)
        for name, record in named
        if request.wants(name)
    )
    while part := list(itertools.islice(rows, _AT_ONCE)):
        yield Ready(_block(part, female_count))


def _block(rows: Sequence[_Row], females: int) -> Block:
    tallies = np.array([np.zeros(_LEFT_OUT) if row.tally is None else row.tally for row in rows], dtype=float)
    by_group = tallies.reshape(-1, 2, 4)
    block = Block(
        names=[row.name for row in rows],
        counts=by_group[:, :, :_NO_CALL].reshape(-1, 6),
        effect_alleles=[row.effect_allele for row in rows],
        other_alleles=[row.other_allele for row in rows],
        chromosomes=[row.chromosome for row in rows],
        positions=[row.position for row in rows],
        missing=by_group[:, :, _NO_CALL].sum(axis=1) / np.maximum(tallies.sum(axis=1), 1),
    )
    for index, row in enumerate(rows):
        if kind := chromosome_kind(row.chromosome):
            block.note_chromosome(index, kind, females)
        if row.problem and kind != "haploid":
            block.set_aside(index, row.problem)
    return block.count_minor()


def _row(name: str, record: Any, groups: NDArray[np.intp]) -> _Row:
    alleles = [record.REF, *(record.ALT or ["?"])]
    row = _Row(name, record.CHROM, str(record.POS), alleles[1], alleles[0], None)
    if "GT" not in record.FORMAT:
        dosages = "dosages but no calls, which `plink2 --vcf FILE dosage=DS --make-bed` makes from them"
        return row._replace(problem=dosages if _DOSAGES & set(record.FORMAT) else "no genotype calls")
    # The last column is the phase.
    calls = record.genotype.array()[:, :-1]
    first, second = calls[:, 0], calls[:, 1] if calls.shape[1] > 1 else np.full(len(calls), _PADDING)
    analysed = groups != _LEFT_OUT
    odd = (second == _PADDING) & (first >= 0)
    if calls.shape[1] > 2:
        odd |= (calls[:, 2] != _PADDING) & (calls >= 0).any(axis=1)
    if (odd & analysed).any():
        return row._replace(problem="some calls are not diploid")
    if calls.max() > len(record.ALT):
        return row._replace(problem="a call names an allele that the record lacks")
    uncalled, other, effect = (first < 0) | (second < 0), 0, 1
    if len(alleles) > 2:
        # A record may list alleles that nobody here has, such as <NON_REF>.
        called = np.unique(calls[analysed & ~uncalled, :2]).tolist()
        if len(called) > 2:
            return row._replace(problem=f"multi-allelic ({', '.join(alleles[index] for index in called)})")
        other, effect = sorted(list(dict.fromkeys([*called, 0, 1]))[:2])
    copies = (first == effect).astype(np.intp) + (second == effect)
    tally = np.bincount(groups + np.where(uncalled, _NO_CALL, copies), minlength=_LEFT_OUT)[:_LEFT_OUT]
    return row._replace(effect_allele=alleles[effect], other_allele=alleles[other], tally=tally)
