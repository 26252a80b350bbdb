"""PLINK 1 binary files. Genotypes are counted on the packed bits.

A marker is a row of two bits per sample, lowest first: 00 for two copies of the .bim file's first allele, 10 for one,
11 for none, and 01 for no call.
"""

import functools
import io
import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.reader import DataFile, GenotypeBlock, GenotypeFile
from pgxframe.errors import DataError
from pgxframe.io.markers.foreign import refuse_foreign
from pgxframe.io.markers.plink_text import Span, bim_spans, read_bim, read_fam
from pgxframe.io.text import reading

_MAGIC = b"\x6c\x1b\x01"
_SAMPLE_MAJOR = b"\x6c\x1b\x00"
_SUFFIXES = (".bed", ".bim", ".fam")
_EVEN = np.uint64(0x5555555555555555)
_WORDS_AT_ONCE = 2**15
"""Few enough that the working arrays stay in the processor's cache."""
_COPIES = np.array([2, np.nan, 1, 0], dtype=np.float32)
_COPIES_OF_BYTE = _COPIES[np.arange(256)[:, None] >> np.array([0, 2, 4, 6]) & 3].view("V16").ravel()
"""The four samples of each byte as a single item, so that one look-up unpacks them."""
Words = NDArray[np.uint64]


class PlinkFiles(NamedTuple):
    bed: Path
    bim: Path
    fam: Path


def plink_files(path: Path) -> PlinkFiles | None:
    """Return the three files that one of them, or their common prefix, stands for."""
    if path.suffix in _SUFFIXES:
        return PlinkFiles(*map(path.with_suffix, _SUFFIXES))
    if not path.is_file() and os.path.exists(f"{path}.bed"):
        return PlinkFiles(*(Path(f"{path}{suffix}") for suffix in _SUFFIXES))
    return None


def starts_as_bed(head: bytes) -> bool:
    return head.startswith((_MAGIC, _SAMPLE_MAJOR))


def read_bed(file: DataFile) -> GenotypeFile:
    """Return the samples and markers of a .bed file, having checked it against its .bim and .fam."""
    files = plink_files(file.path)
    if files is None or not (files.bed.exists() and files.bim.exists()):
        refuse_foreign(str(file.path), file.start)
    if files is None:
        raise DataError(
            f"{file.path} is a PLINK .bed file; unpack it if need be, and name it as its .bim and .fam are."
        )
    _require_marker_major(files.bed)
    fam = read_fam(files.fam)
    samples = len(fam.rows)
    spans = bim_spans(files.bim)
    markers, size = sum(span.markers for span in spans), os.path.getsize(files.bed)
    needed = len(_MAGIC) + markers * ((samples + 3) // 4)
    if not markers or size != needed:
        raise DataError(
            f"{files.bed} has {size:,} bytes, but {markers:,} markers in {files.bim.name} and {samples:,} samples in "
            f"{files.fam.name} need {needed:,}; it is truncated, or they do not belong together."
        )
    bed, bim = files.bed.resolve(), files.bim.resolve()
    return GenotypeFile(fam, [functools.partial(_block, bed, bim, samples, span) for span in spans])


def _require_marker_major(bed: Path) -> None:
    with reading(bed) as stream:
        head = stream.read(len(_MAGIC))
    if head == _SAMPLE_MAJOR:
        prefix = str(bed.with_suffix(""))
        raise DataError(
            f"{bed} is in the format PLINK sample-major .bed, which pgxframe does not read. Convert it with "
            f"`plink --bfile {shlex.quote(prefix)} --make-bed --out {shlex.quote(f'{prefix}-bed')}`."
        )
    if head != _MAGIC:
        raise DataError(f"{bed} is not a PLINK .bed file.")


def _block(bed: Path, bim: Path, samples: int, span: Span) -> GenotypeBlock:
    chromosomes, names, positions, effect, other = read_bim(bim, span)
    untested = {}
    if "-" in "".join(positions):
        for row in (row for row, position in enumerate(positions) if position.startswith("-")):
            untested[row] = "a negative position, which is PLINK's mark for leaving a marker out"
            positions[row] = ""
    return _PackedBlock(
        names=names,
        copies=None,
        effect_alleles=effect,
        other_alleles=other,
        chromosomes=chromosomes,
        positions=positions,
        untested=untested,
        bed=bed,
        samples=samples,
        first_marker=span.first_marker,
    )


def _to_planes(halves: Words, spare: Words) -> None:
    """Turn the two halves of each row into the low and the high bits of 64 samples to a word, by swapping bits."""
    first, second = halves
    np.right_shift(first, 1, out=spare)
    spare ^= second
    spare &= _EVEN
    second ^= spare
    spare += spare
    first ^= spare


@attrs.frozen(eq=False, kw_only=True)
class _PackedBlock(GenotypeBlock):
    """Markers that are counted on the file's own bits."""

    bed: Path
    samples: int
    first_marker: int

    def _packed(self, rows: NDArray[np.intp], step: int) -> Iterator[NDArray[np.uint8]]:
        width = (self.samples + 3) // 4
        buffer = np.empty((step, width), dtype=np.uint8)
        with reading(self.bed) as stream:
            for run in np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1) if len(rows) else ():
                stream.seek(3 + int(run[0]) * width)
                for done in range(0, len(run), step):
                    part = buffer[: len(run) - done]
                    if cast(io.BufferedIOBase, stream).readinto(part.data) < part.size:
                        raise DataError(f"{self.bed} changed while it was being read.")
                    yield part

    def read(self, rows: NDArray[np.intp]) -> NDArray[np.floating]:
        copies = np.empty((len(rows), (self.samples + 3) // 4), dtype=_COPIES_OF_BYTE.dtype)
        done = 0
        for packed in self._packed(rows + self.first_marker, max(len(rows), 1)):
            _COPIES_OF_BYTE.take(packed, out=copies[done : done + len(packed)], mode="clip")
            done += len(packed)
        return copies.view(np.float32)[:, : self.samples]

    def counts(self, rows: NDArray[np.intp], groups: NDArray[np.bool]) -> Array:
        half = -(-self.samples // 64)
        step = max(_WORDS_AT_ONCE // half, 1)
        bits = np.zeros((2, 64 * half, 2), dtype=bool)
        bits[:, : self.samples, 0] = groups
        members = np.packbits(bits.reshape(2, 2, -1), axis=2, bitorder="little").view("<u8")
        members = members.swapaxes(0, 1).copy()
        _to_planes(members, np.empty_like(members[0]))
        masks = np.repeat(members[0][:, None], step, axis=1)
        # Everything is allocated once: fresh arrays of this size would each be mapped and cleared by the system.
        buffer, work = np.zeros((2, step, 8 * half), dtype=np.uint8), np.empty((2, step, half), dtype=np.uint64)
        ones, totals, done = np.empty((2, 3, step, half), dtype=np.uint8), np.empty((2, 3, len(rows))), 0
        # A sum of 1,023 words' counts fits 16 bits.
        adder = np.uint16 if half < 1024 else np.uint32
        for packed in self._packed(rows + self.first_marker, step):
            count = len(packed)
            if self.samples % 4 and (packed[:, -1] >> 2 * (self.samples % 4)).any():
                raise DataError(
                    f"{self.bed} has calls past the last of the {self.samples:,} samples of its .fam file; "
                    "they do not belong together."
                )
            left, right = packed[:, : 8 * half], packed[:, 8 * half :]
            buffer[0, :count, : left.shape[1]], buffer[1, :count, : right.shape[1]] = left, right
            _to_planes(buffer.view("<u8"), work[0])
            for mask, found in zip(masks, ones, strict=True):
                np.bitwise_and(buffer.view("<u8"), mask, out=work)
                np.bitwise_count(work, out=found[:2])
                np.bitwise_count(np.bitwise_and(work[0], work[1], out=work[0]), out=found[2])
            totals[..., done : done + count] = np.einsum("gkmw->gkm", ones[:, :, :count], dtype=adder)
            done += count
        lows, highs, none = totals.swapaxes(0, 1)
        sizes = groups.sum(axis=1)[:, None]
        return np.moveaxis(np.stack([none, highs - none, sizes - lows - highs + none, lows - none], axis=1), -1, 0)
