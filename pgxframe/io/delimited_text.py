"""Delimited text: its encoding, its delimiter and its quoting."""

import collections
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

import attrs

from pgxframe import limits
from pgxframe.contracts.reader import DataFile
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.formats import refuse_genome_file, refuse_other_formats, refuse_owner_file
from pgxframe.io.headers import SAMPLE_ROWS
from pgxframe.io.rows import Form, Rows, tables_of
from pgxframe.io.text import SizeLimit, encoding_of

_DELIMITERS = "\t,;|"
_ESCAPED_PAIR = re.compile(r'\\"([^"]*)\\"')
_QUOTED_NAMES = re.compile(r'"[^"]*"( "[^"]*")+')


def read_text_table(file: DataFile) -> Iterator[Table]:
    """Yield a table whole, or in parts that are never in memory all at once."""
    origin = str(file.path)
    with file.open() as stream:
        for refuse in (refuse_owner_file, refuse_other_formats, refuse_genome_file):
            refuse(stream, origin)
        yield from _from_text(stream, origin, file.cells_at_once, file.encoding, _limit(file))


def _limit(file: DataFile) -> SizeLimit:
    if file.cells_at_once is None:
        advice = "keep only the rows and columns that are needed"
        return SizeLimit("a table that is held in memory", advice, limits.MAX_HELD_BYTES, limits.MAX_HELD_LINES)
    advice = "split it, or give genotypes as a .bed or VCF file"
    return SizeLimit("a table", advice, limits.MAX_STREAMED_BYTES, limits.MAX_STREAMED_LINES)


def _from_text(
    stream: BinaryIO, origin: str, cells: int | None, named: str | None, limit: SizeLimit
) -> Iterator[Table]:
    encoding = encoding_of(stream, origin, named, limit)
    with io.TextIOWrapper(stream, encoding, errors="replace") as wrapper:
        text = map(_with_doubled_quotes, wrapper)
        head = _head(text, origin)
        if head and (declared := re.fullmatch(r'"?sep=(.)"?\n?', head[0], re.IGNORECASE)):
            delimiter, head[0] = declared[1], "\n"
        else:
            delimiter = _delimiter([line for line in head if line.strip()])
        lines: Iterable[str] = itertools.chain(head, text)
        aligned = delimiter == " " and not _has_empty_cells(head)
        reader = csv.reader(
            (f"{line.strip()}\n" for line in lines) if aligned else lines,
            delimiter=delimiter,
            skipinitialspace=aligned or delimiter != " ",
        )
        last_line = next((line for line in reversed(head) if line.strip()), "")
        form = Form(origin, (), delimiter, quoted=last_line.startswith('"'))
        if not named and not encoding.startswith("utf"):
            note = f"{origin} is not Unicode, and was read as {encoding}; if names look wrong, give --encoding."
            form = attrs.evolve(form, notes=(note,), guessed_encoding=encoding)
        try:
            yield from tables_of(_numbered(reader, delimiter, origin), form, cells)
        except csv.Error as error:
            raise DataError(f"{origin}, row {reader.line_num}: {error}.") from None


def _with_doubled_quotes(line: str) -> str:
    """Return a line with each quotation mark that R put after a backslash doubled, as CSV has it."""
    return _ESCAPED_PAIR.sub(r'""\1""', line) if '\\"' in line else line


def _has_empty_cells(lines: Sequence[str]) -> bool:
    """Return whether single spaces part the cells and some are empty, so that runs of spaces are no alignment."""
    try:
        rows = [row for row in csv.reader(lines, delimiter=" ") if any(row)]
    except csv.Error:
        return False
    if len(rows) < 3 or not all(rows[0][1:]) or not any(row[0] for row in rows[1:]):
        return False
    widths = {len(row) for row in rows[1:]}
    return widths in ({len(rows[0])}, {len(rows[0]) + 1}) and len(rows[0]) > 2 and not all(map(all, rows[1:]))


def _head(text: Iterable[str], origin: str) -> list[str]:
    """Return the first lines, refusing one with too many cells before it is split into them."""
    head = []
    for line in itertools.islice(text, SAMPLE_ROWS):
        if max(map(line.count, _DELIMITERS + " ")) >= limits.MAX_COLUMNS:
            raise DataError(
                f"{origin} has more than {limits.MAX_COLUMNS:,} columns, the limit for a table; split it, or give "
                "genotypes as a .bed or VCF file."
            )
        head.append(line)
    return head


def _delimiter(lines: Sequence[str]) -> str:
    """Return what splits the most of these lines alike. Spaces count only if they split nearly all."""
    widths = {candidate: _usual_width(lines, candidate) for candidate in _DELIMITERS}
    best = max(widths, key=widths.__getitem__)
    stripped = [line.strip() for line in lines]
    alike, spaced_alike = widths[best][0], _usual_width(stripped, " ")[0]
    if alike <= len(lines) / 2 and _has_empty_cells(lines):
        return " "
    # R's header is one cell short, so above a single row no two lines are alike.
    if spaced_alike >= len(lines) - 1 > 0 and (
        _QUOTED_NAMES.fullmatch(stripped[0]) or (not alike and " " in stripped[0])
    ):
        return " "
    return " " if alike <= len(lines) / 2 and spaced_alike >= max(len(lines) - 1, 2) else best


def _numbered(reader: Any, delimiter: str, origin: str) -> Rows:
    line = 1
    for row in reader:
        if reader.line_num > line and any("\n" in cell and cell.count(delimiter) >= len(row) - 1 for cell in row):
            raise DataError(f"{origin}, row {line}: a quotation mark is not closed, so it swallows the rows after it.")
        yield line, row
        line = reader.line_num + 1


def _usual_width(lines: Sequence[str], delimiter: str) -> tuple[int, int]:
    """Return how many rows share the commonest width above one, and that width."""
    try:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        widths = collections.Counter(len(row) for row in rows if len(row) > 1)
    except csv.Error:
        return 0, 0
    return max(((count, width) for width, count in widths.items()), default=(0, 0))
