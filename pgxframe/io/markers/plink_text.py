"""The text files beside a PLINK .bed file: the .fam file of samples, and the .bim file of markers."""

import re
from pathlib import Path
from typing import NamedTuple

from pgxframe import limits
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.markers.block import MARKERS_AT_ONCE, name_by_position
from pgxframe.io.markers.phenotypes import FAM_COLUMNS, with_further_outcomes
from pgxframe.io.text import read_text, reading

_BYTES_A_MARKER = 32
_POSITION = re.compile(r"-?\d+(\.\d+)?([eE]\+?\d{1,2})?", re.ASCII)
"""R writes 100000 as 1e+05."""


def read_fam(fam: Path) -> Table:
    """Return the samples. As in PLINK, there may be more columns after the outcome, or none for it."""
    numbered = [(line, text.split()) for line, text in enumerate(read_text(fam).splitlines(), start=1) if text.strip()]
    if not numbered:
        raise DataError(f"{fam} has no samples.")
    width = len(numbered[0][1])
    for line, row in numbered:
        if len(row) != width or width < len(FAM_COLUMNS) - 1:
            usual = f"row {numbered[0][0]} has {width}" if len(row) != width else "a .fam file has 6"
            raise DataError(f"{fam}, row {line}: {len(row)} cells, but {usual}.")
    lines, rows = zip(*numbered, strict=True)
    return with_further_outcomes(str(fam), FAM_COLUMNS[:width], list(rows), list(lines))


class Span(NamedTuple):
    """Some rows of a .bim file."""

    first_byte: int
    length: int
    first_marker: int
    markers: int


def bim_spans(bim: Path) -> list[Span]:
    """Return the blocks of a .bim file, without parsing them."""
    spans, start, first = [], 0, 0
    with reading(bim) as stream:
        while text := stream.read(_BYTES_A_MARKER * MARKERS_AT_ONCE) + stream.readline(limits.MAX_LINE_BYTES):
            count = text.rstrip().count(b"\n") + 1 if text.strip() else 0
            if count:
                spans.append(Span(start, len(text), first, count))
            start, first = start + len(text), first + count
            if first > limits.MAX_MARKERS or len(text) >= limits.MAX_LINE_BYTES:
                raise DataError(
                    f"{bim} is past the limit of {limits.MAX_MARKERS:,} markers, or of "
                    f"{limits.MAX_LINE_BYTES / 1e6:,g} MB for a line."
                )
    return spans


def read_bim(bim: Path, span: Span) -> list[list[str]]:
    """Return the chromosomes, names, positions, first alleles and second alleles of a block.

    As in PLINK, a file of five columns lacks the genetic distance, and columns after the sixth are not read.
    """
    with reading(bim) as stream:
        stream.seek(span.first_byte)
        text = stream.read(span.length).decode("utf-8-sig", errors="replace")
    cells, width = text.split(), len(text.partition("\n")[0].split())
    position = 2 if width == 5 else 3
    if width < 5 or len(cells) != width * span.markers or not _are_digits(cells[position::width]):
        cells = _checked_cells(bim, text, span, width, position)
    chromosomes, names, *rest = (cells[column::width] for column in (0, 1, position, position + 1, position + 2))
    if "." in names:
        places = map(name_by_position, chromosomes, rest[0])
        names = [place if name == "." else name for name, place in zip(names, places, strict=True)]
    return [chromosomes, names, *rest]


def _are_digits(cells: list[str]) -> bool:
    joined = "".join(cells)
    return joined.isascii() and joined.isdigit()


def _checked_cells(bim: Path, text: str, span: Span, width: int, position: int) -> list[str]:
    """Return a block's cells row by row, with each position as a whole number, or name the row that is wrong."""
    cells = []
    for line, row in enumerate(map(str.split, text.rstrip().split("\n")), start=span.first_marker + 1):
        is_whole = width >= 5 and len(row) == width
        if not (is_whole and _POSITION.fullmatch(row[position]) and float(row[position]).is_integer()):
            raise DataError(
                f"{bim}, row {line}: each row of a .bim file has a chromosome, a name, a genetic distance or none, "
                "a position and two alleles."
            )
        row[position] = str(int(float(row[position])))
        cells += row
    return cells
