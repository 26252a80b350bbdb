"""One reader of tables for every model: delimited text, workbooks and mappings."""

import collections
import csv
import io
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, BinaryIO, TypeAlias

import attrs

from pgxframe import limits
from pgxframe.contracts.faulty_cells import fault, first_fault
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.count_columns import require_all_counted
from pgxframe.io.formats import refuse_genome_file
from pgxframe.io.headers import SAMPLE_ROWS, column_name, header_index, holds_names, row_name_column, short_header_index
from pgxframe.io.text import FilePath, SizeLimit, encoding_of, reading
from pgxframe.io.workbooks import is_workbook, read_sheet

Data: TypeAlias = FilePath | Mapping[str, Any]
"""A file, or a mapping from column names to columns or to the values of a single row."""
Rows: TypeAlias = Iterator[tuple[int, list[str]]]
_DELIMITERS = "\t,;|"
_ESCAPED_PAIR = re.compile(r'\\"([^"]*)\\"')
_QUOTED_NAMES = re.compile(r'"[^"]*"( "[^"]*")+')


@attrs.frozen
class Hints:
    """What a user says about files that cannot say it themselves."""

    sheet: str | None = None
    encoding: str | None = None


@attrs.frozen
class _Form:
    """How a file writes its rows."""

    origin: str
    notes: tuple[str, ...]
    delimiter: str | None = None
    """None in a workbook."""
    quoted: bool = False
    """Whether rows start with a quotation mark."""
    guessed_encoding: str | None = None


def one_or_more(data: Any) -> list[Data]:
    """Return a file or a mapping as a list of one, and several as they are."""
    return [data] if isinstance(data, str | os.PathLike) or hasattr(data, "items") else list(data)


def read_table(data: Data, label: str = "the data", hints: Hints | None = None) -> Table:
    """Return the rows of a file, or of a mapping, which errors call ``label``."""
    limit = SizeLimit(
        "a table that is held in memory",
        "keep only the rows and columns that are needed",
        limits.MAX_HELD_BYTES,
        limits.MAX_HELD_LINES,
    )
    (table,) = _checked(_read(data, label, hints or Hints(), sys.maxsize, limit))
    return table


def read_parts(data: Data, label: str, hints: Hints, cells: int) -> Iterator[Table]:
    """Yield a table in parts of about so many cells. Delimited text is never in memory all at once."""
    limit = SizeLimit(
        "a table",
        "split it, or give genotypes as a .bed or VCF file",
        limits.MAX_STREAMED_BYTES,
        limits.MAX_STREAMED_LINES,
    )
    return _checked(_read(data, label, hints, cells, limit))


def _read(data: Data, label: str, hints: Hints, cells: int, limit: SizeLimit) -> Iterator[Table]:
    if not isinstance(data, str | os.PathLike):
        yield _from_mapping(data, label)
        return
    with reading(data) as stream:
        if is_workbook(stream):
            sheet = read_sheet(stream, str(data), hints.sheet)
            yield from _parts(sheet.numbered(), _Form(str(data), tuple(sheet.notes)), cells)
        else:
            refuse_genome_file(stream, str(data))
            yield from _from_text(stream, str(data), cells, hints.encoding, limit)


def _checked(parts: Iterator[Table]) -> Iterator[Table]:
    """Refuse here what is wrong whichever model reads the table, so that no model has to remember to."""
    naming = None
    for table in parts:
        if naming is None:
            naming = [index for index, name in enumerate(table.header) if holds_names(name)]
        for index in naming:
            if found := first_fault([row[index] for row in table.rows]):
                raise table.error(found[0], table.header[index], found[1])
        require_all_counted(table)
        yield table


def _from_mapping(data: Mapping[str, Any], label: str) -> Table:
    if not hasattr(data, "items"):
        raise DataError(f"{label} must be a file or a mapping of columns, not {type(data).__name__}.")
    columns = [
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        for _, values in data.items()
    ]
    if len({len(column) for column in columns}) != 1 or not columns[0]:
        raise DataError(f"the columns of {label} must have one length, and at least one row.")
    rows = [["" if cell is None else str(cell).strip() for cell in row] for row in zip(*columns, strict=True)]
    return Table(label, [str(name) for name in data], rows, range(1, len(rows) + 1))


def _from_text(stream: BinaryIO, origin: str, cells: int, named: str | None, limit: SizeLimit) -> Iterator[Table]:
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
        form = _Form(origin, (), delimiter, quoted=last_line.startswith('"'))
        if not named and not encoding.startswith("utf"):
            note = f"{origin} is not Unicode, and was read as {encoding}; if names look wrong, give --encoding."
            form = attrs.evolve(form, notes=(note,), guessed_encoding=encoding)
        try:
            yield from _parts(_numbered(reader, delimiter, origin), form, cells)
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


def _parts(rows: Rows, form: _Form, cells: int) -> Iterator[Table]:
    trimmed = ((line, list(map(str.strip, row))) for line, row in rows)
    filled = ((line, row) for line, row in trimmed if any(row))
    head = list(itertools.islice(filled, SAMPLE_ROWS))
    header, top, is_short = _header(head, form)
    body: Rows = itertools.chain(head[top + 1 :], filled)
    notes = list(form.notes)
    if is_short:
        body = _one_longer(body, len(header) - 1, form.origin)
        notes.append(
            f"The header of {form.origin} is one cell short, so each row is taken to start with its name, as in R."
        )
    if not header[0] and (column := row_name_column(header, [row[0] for _, row in head[top + 1 :]])):
        header[0] = column
        notes.append(f"The row names of {form.origin} are taken as its column {column}.")
    # What is left with no name at the start numbers the rows, or is a margin.
    named = [index for index, name in enumerate(header) if name]
    first, end = named[0], named[-1] + 1
    unnamed = [index for index, name in enumerate(header) if not name and not (is_short and index == 0)]
    while part := list(itertools.islice(body, max(cells // end, 1))):
        unread = [index for index in unnamed if any(row[index] for _, row in part if index < len(row))]
        for line, row in part:
            if len(row) < end or any(row[len(header) :]):
                raise DataError(f"{form.origin}, row {line}: {len(row)} cells, but the header has {end}.")
            del row[end:]
        yield Table(
            form.origin,
            header[first:end],
            [row[first:] for _, row in part] if first else [row for _, row in part],
            [line for line, _ in part],
            decimal_comma=form.delimiter not in (",", None),
            notes=(
                *notes,
                *(f"Column {index + 1} of {form.origin} has no name, and was not read." for index in unread),
            ),
            guessed_encoding=form.guessed_encoding,
        )


def _header(head: Sequence[tuple[int, list[str]]], form: _Form) -> tuple[list[str], int, bool]:
    """Return a name for every column, the header's index among the first rows, and whether it was one cell short."""
    no_data = DataError(f"{form.origin} has no data: it needs a header and at least one row.")
    if not head:
        raise no_data
    rows = [row for _, row in head]
    short = short_header_index(rows, form.delimiter, form.quoted) if form.delimiter else None
    top = header_index(rows) if short is None else short
    header = [column_name(cell) for cell in rows[top]]
    if len(head) < top + 2 or not any(header):
        raise no_data
    if problem := next(filter(None, map(fault, header)), None):
        raise DataError(f"{form.origin}, row {head[top][0]}: {problem}.")
    return (header, top, False) if short is None else (["", *header], top, True)


def _one_longer(rows: Rows, width: int, origin: str) -> Rows:
    for line, row in rows:
        if len(row) != width + 1:
            raise DataError(f"{origin}, row {line}: {len(row)} cells, but the rows above have a name and {width} more.")
        yield line, row
