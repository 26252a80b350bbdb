"""From the rows of a text file or a sheet to tables with a header."""

import itertools
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import attrs

from pgxframe.contracts.faulty_cells import fault
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.headers import SAMPLE_ROWS, column_name, header_index, row_name_column, short_header_index

Rows: TypeAlias = Iterator[tuple[int, list[str]]]


@attrs.frozen
class Form:
    """How a file writes its rows."""

    origin: str
    notes: tuple[str, ...]
    delimiter: str | None = None
    """None in a workbook."""
    quoted: bool = False
    """Whether rows start with a quotation mark."""
    guessed_encoding: str | None = None


def tables_of(rows: Rows, form: Form, cells: int | None) -> Iterator[Table]:
    """Yield the table under the rows' header, in parts of about so many cells."""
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
    rows_at_once = None if cells is None else max(cells // len(header), 1)
    while part := list(itertools.islice(body, rows_at_once)):
        yield _table(part, header, form, [*notes, *_unread_columns(part, header, form, skip_first=is_short)])


def _unread_columns(
    part: Sequence[tuple[int, list[str]]], header: list[str], form: Form, skip_first: bool
) -> Iterator[str]:
    for index in range(1 if skip_first else 0, len(header)):
        if not header[index] and any(row[index] for _, row in part if index < len(row)):
            yield f"Column {index + 1} of {form.origin} has no name, and was not read."


def _table(part: Sequence[tuple[int, list[str]]], header: list[str], form: Form, notes: Sequence[str]) -> Table:
    """Return some rows from the first named column to the last. What lies before numbers them, or is a margin."""
    named = [index for index, name in enumerate(header) if name]
    first, end = named[0], named[-1] + 1
    for line, row in part:
        if len(row) < end or any(row[len(header) :]):
            raise DataError(f"{form.origin}, row {line}: {len(row)} cells, but the header has {end}.")
        del row[end:], row[:first]
    return Table(
        form.origin,
        header[first:end],
        [row for _, row in part],
        [line for line, _ in part],
        decimal_comma=form.delimiter not in (",", None),
        notes=tuple(notes),
        guessed_encoding=form.guessed_encoding,
    )


def _header(head: Sequence[tuple[int, list[str]]], form: Form) -> tuple[list[str], int, bool]:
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
