"""VCF and BCF, through cyvcf2."""

import fnmatch
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.markers.block import Block, Markers, Ready, analysed, chromosome_kind
from pgxframe.io.markers.phenotypes import Phenotypes, read_phenotypes
from pgxframe.io.text import reading

_AT_ONCE = 2**11
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_RECORD = re.compile(rb"[^\s#]+\t\d{1,18}\t")
_PADDING = -2
"""What cyvcf2 gives for the second allele of a haploid call; −1 is a missing allele."""


def open_vcf(path: Path, phenotypes: Table | None, selection: Selection, pattern: str | None) -> Markers:
    """Return the markers of a VCF or BCF file."""
    try:
        import cyvcf2
    except ImportError:
        raise DataError(f"reading {path} needs cyvcf2: pip install 'pgxframe[vcf]'.") from None
    if phenotypes is None:
        raise DataError(f"{path} holds no outcomes; give a table of identifiers and outcomes with --phenotypes.")
    with path.open("rb") as stream:
        blocked = stream.read(14)[12:] == b"BC"
        stream.seek(max(os.path.getsize(path) - len(_BGZF_END), 0))
        if blocked and stream.read() != _BGZF_END:
            raise DataError(f"{path} is truncated: it lacks its last block.")
    count = _count_records(path)
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    try:
        # An absolute path, so that htslib cannot take it for an address.
        reader = cyvcf2.VCF(str(path.resolve()))
    except Exception as error:
        raise DataError(f"{path} is not a valid VCF or BCF file: {error}.") from None
    if not reader.samples:
        raise DataError(f"{path} has no samples.")
    subjects = read_phenotypes(phenotypes, selection, reader.samples)
    return Markers(
        str(path),
        _pieces(_records(reader, path, count), subjects, pattern),
        None,
        subjects.notes,
        analysed(subjects.names, subjects.outcomes),
    )


def _count_records(path: Path) -> int | None:
    """Return the records of a text file, having checked their shape: htslib can crash on a short or blank line."""
    count, tabs, blank, last = 0, None, 0, b"\n"
    with reading(path) as stream:
        if stream.read(3) == b"BCF":
            return None
        for number, line in enumerate(stream, start=1):
            if tabs is None:
                tabs = line.count(b"\t") if line.startswith(b"#CHROM") else None
            elif line.isspace():
                blank = blank or number
            elif blank or line.count(b"\t") != tabs or not _RECORD.match(line):
                raise DataError(
                    f"{path}, line {blank or number}: it is not a whole record with {tabs + 1} cells; "
                    "the file may be truncated."
                )
            else:
                count, last = count + 1, line
    if not last.endswith(b"\n") and not re.match(rb"[\d.]+[/|][\d.]", last.rpartition(b"\t")[2]):
        raise DataError(f"{path} is truncated: it ends in the middle of a call.")
    return count


def _records(reader: Any, path: Path, count: int | None) -> Iterator[Any]:
    done, where = 0, ""
    try:
        for record in itertools.islice(reader, count):
            done, where = done + 1, f", after {record.CHROM}:{record.POS}"
            yield record
    except Exception:
        # cyvcf2 raises nothing more specific.
        raise DataError(f"{path}, record {done + 1}{where}: it is malformed, or the file is truncated.") from None
    finally:
        reader.close()


def _pieces(records: Iterator[Any], subjects: Phenotypes, pattern: str | None) -> Iterator[Ready]:
    # Each sample's first cell among cases, controls and those left out, with room for no call.
    cells = [np.select(list(subjects.groups(females_only)), [0, 4], 8) for females_only in (False, True)]
    named = ((record.ID or f"{record.CHROM}:{record.POS}", record) for record in records)
    rows = (
        _row(name, record, cells) for name, record in named if pattern is None or fnmatch.fnmatchcase(name, pattern)
    )
    while part := list(itertools.islice(rows, _AT_ONCE)):
        names, chromosomes, positions, effect, other, tallies, problems = zip(*part, strict=True)
        found = np.array(tallies, dtype=float)
        block = Block(
            names=names,
            counts=found[:, [0, 1, 2, 4, 5, 6]],
            effect_alleles=list(effect),
            other_alleles=list(other),
            chromosomes=chromosomes,
            positions=positions,
            missing=(found[:, 3] + found[:, 7]) / np.maximum(found.sum(axis=1), 1),
        )
        females = int((cells[1] < 8).sum())
        for row, (chromosome, problem) in enumerate(zip(chromosomes, problems, strict=True)):
            if kind := chromosome_kind(chromosome):
                block.note_chromosome(row, kind, females)
            if problem and kind != "haploid":
                block.set_aside(row, problem)
        yield Ready(block.count_minor())


def _row(name: str, record: Any, cells: Sequence[np.typing.NDArray[np.intp]]) -> tuple[Any, ...]:
    tally, problem = np.zeros(8, dtype=np.intp), ""
    starts = cells[chromosome_kind(record.CHROM) == "X"]
    if len(record.ALT) > 1:
        problem = f"multi-allelic ({record.REF}, {', '.join(record.ALT)})"
    elif "GT" not in record.FORMAT:
        problem = "no genotype calls"
    else:
        calls = record.genotype.array()[:, :-1]
        first, second = calls[:, 0], calls[:, 1] if calls.shape[1] > 1 else np.full(len(calls), _PADDING)
        odd = ((second == _PADDING) & (first >= 0)) | (calls[:, 2:] != _PADDING).any(axis=1)
        if (odd & (starts < 8)).any():
            problem = "some calls are not diploid"
        elif calls.max() > len(record.ALT):
            problem = "a call names an allele that the record lacks"
        else:
            tally = np.bincount(starts + np.where((first < 0) | (second < 0), 3, first + second), minlength=8)[:8]
    return name, record.CHROM, str(record.POS), "".join(record.ALT[:1]) or "?", record.REF, tally, problem
