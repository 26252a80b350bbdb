"""PLINK 1 binary files. Genotypes are counted on the packed bits.

A marker is a row of two bits per sample, lowest first: 00 for two copies of the .bim file's first allele, 10 for one,
11 for none, and 01 for no call.
"""

import fnmatch
import functools
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.markers.block import MARKERS_AT_ONCE, Block, Markers, analysed, chromosome_kind
from pgxframe.io.markers.phenotypes import Phenotypes, read_phenotypes
from pgxframe.io.text import read_text, reading

_MAGIC = b"\x6c\x1b\x01"
_EVEN = np.uint64(0x5555555555555555)
_WORDS_AT_ONCE = 2**15
"""Few enough that the working arrays stay in the processor's cache."""
Words = NDArray[np.uint64]


def open_bed(bed: Path, phenotypes: Table | None, selection: Selection, pattern: str | None) -> Markers:
    """Return the markers of a .bed file, having checked it against its .bim and .fam."""
    subjects, samples = _subjects(bed.with_suffix(".fam"), phenotypes, selection)
    bim, spans = bed.with_suffix(".bim"), _spans(bed.with_suffix(".bim"))
    with reading(bed) as stream:
        head, size = stream.read(3), os.path.getsize(bed)
    if head != _MAGIC:
        what = (
            "is in the old sample-major order; rewrite it with plink --make-bed"
            if head == b"\x6c\x1b\0"
            else "is not a PLINK .bed file"
        )
        raise DataError(f"{bed} {what}.")
    markers = sum(span[-1] for span in spans)
    if not markers or size != 3 + markers * ((samples + 3) // 4):
        raise DataError(
            f"{bed} has {size:,} bytes, but {markers:,} markers in {bim.name} and {samples:,} samples in "
            f"{bed.with_suffix('.fam').name} need {3 + markers * ((samples + 3) // 4):,}; it is truncated, "
            "or they do not belong together."
        )
    reader = _Reader(bed.resolve(), bim.resolve(), samples, subjects.groups(), subjects.groups(True), pattern)
    pieces = [functools.partial(reader.block, *span) for span in spans]
    return Markers(str(bed), pieces, len(pieces), subjects.notes, analysed(subjects.names, subjects.outcomes))


def _subjects(fam: Path, table: Table | None, selection: Selection) -> tuple[Phenotypes, int]:
    numbered = [(line, text.split()) for line, text in enumerate(read_text(fam).splitlines(), start=1) if text.strip()]
    for line, row in numbered or [(1, [])]:
        if len(row) != 6:
            raise DataError(f"{fam}, row {line}: {len(row)} cells, but a .fam file has 6.")
    own = Table(
        str(fam),
        ["FID", "IID", "father", "mother", "sex", "phenotype"],
        [row for _, row in numbered],
        [line for line, _ in numbered],
    )
    if table is None and selection.outcome is not None and not own.has(selection.outcome):
        raise DataError(f"{fam} has one outcome; --outcome names a column of --phenotypes.")
    found = read_phenotypes(table or own, selection, own.text("IID"), own.text("FID"), plink=table is None)
    sexes = np.array(own.text("sex"))
    found = attrs.evolve(found, female=(sexes == "2") | (found.female & (sexes != "1")))
    if related := sum(row[2:4] != ["0", "0"] for _, row in numbered):
        found = attrs.evolve(
            found,
            notes=(
                *found.notes,
                f"{related} samples have parents in {fam.name}; the test treats everyone as unrelated.",
            ),
        )
    return found, len(numbered)


def _spans(bim: Path) -> list[tuple[int, int, int, int]]:
    """Return the first byte, the bytes, the first marker and the markers of each block of the .bim file."""
    spans, start, first = [], 0, 0
    with reading(bim) as stream:
        while text := stream.read(32 * MARKERS_AT_ONCE) + stream.readline():
            count = text.rstrip().count(b"\n") + 1 if text.strip() else 0
            spans += [(start, len(text), first, count)] * bool(count)
            start, first = start + len(text), first + count
    return spans


def _to_planes(halves: Words, spare: Words) -> None:
    """Turn the two halves of each row into the low and the high bits of 64 samples to a word, by swapping bits."""
    first, second = halves
    np.right_shift(first, 1, out=spare)
    spare ^= second
    spare &= _EVEN
    second ^= spare
    spare += spare
    first ^= spare


@attrs.frozen(eq=False)
class _Reader:
    bed: Path
    bim: Path
    samples: int
    groups: NDArray[np.bool]
    females: NDArray[np.bool]
    pattern: str | None

    def block(self, start: int, length: int, first: int, count: int) -> Block:
        chromosomes, names, _, positions, effect, other = self._described(start, length, first, count)
        rows = np.arange(first, first + count)
        if self.pattern is not None:
            kept = [row for row, name in enumerate(names) if fnmatch.fnmatchcase(name, self.pattern)]
            chromosomes, names, positions, effect, other = (
                [column[row] for row in kept] for column in (chromosomes, names, positions, effect, other)
            )
            rows = rows[kept]
        counts, missing = self._counted(rows, self.groups)
        block = Block(
            names=names,
            counts=counts,
            effect_alleles=effect,
            other_alleles=other,
            chromosomes=chromosomes,
            positions=positions,
            missing=missing,
        )
        kinds = {name: kind for name in set(chromosomes) if (kind := chromosome_kind(name))}
        if kinds:
            special = [row for row, name in enumerate(chromosomes) if name in kinds]
            counts[special], missing[special] = self._counted(rows[special], self.females)
            females = int(self.females.sum())
            for row in special:
                block.note_chromosome(row, kinds[chromosomes[row]], females)
        return block.count_minor()

    def _described(self, start: int, length: int, first: int, count: int) -> list[list[str]]:
        with reading(self.bim) as stream:
            stream.seek(start)
            text = stream.read(length).decode("utf-8-sig", errors="replace")
        cells = text.split()
        if len(cells) != 6 * count or not "".join(cells[3::6]).replace("-", "").isdigit():
            rows = enumerate(map(str.split, text.split("\n")), start=first + 1)
            line = next((line for line, row in rows if len(row) != 6 or not row[3].lstrip("-").isdigit()), first + 1)
            raise DataError(f"{self.bim}, row {line}: a .bim file has 6 cells in a row, and a position in the fourth.")
        return [cells[column::6] for column in range(6)]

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

    def _counted(self, rows: NDArray[np.intp], groups: NDArray[np.bool]) -> tuple[Array, Array]:
        """Return the six counts of the first allele's copies, and the share with no call."""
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
        for packed in self._packed(rows, step):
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
        counts = np.stack([none, highs - none, sizes - lows - highs + none], axis=1).reshape(6, -1).T
        return counts, (lows - none).sum(axis=0) / max(sizes.sum(), 1)
