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

from pgxframe.contracts.table import Table, column_key
from pgxframe.errors import DataError
from pgxframe.io.outcomes import OUTCOME_COLUMNS
from pgxframe.io.text import FilePath, encoding_of, reading
from pgxframe.io.workbooks import is_workbook, sheet_rows

Data: TypeAlias = FilePath | Mapping[str, Any]
"""A file, or a mapping from column names to columns or to the values of a single row."""
Rows: TypeAlias = Iterator[tuple[int, list[str]]]
_DELIMITERS = "\t,;|"
_TELLING = ({"outcome"}, {"information"}, {"n", "responders"}, {"id"}, {"iid"})
_SAMPLE_ROWS = 50
_INVISIBLE = "\ufeff\u200b"


@attrs.frozen
class Hints:
    """What a user says about files that cannot say it themselves."""

    sheet: str | None = None
    encoding: str | None = None


def one_or_more(data: Any) -> list[Data]:
    """Return a file or a mapping as a list of one, and several as they are."""
    return [data] if isinstance(data, str | os.PathLike) or hasattr(data, "items") else list(data)


def read_table(data: Data, label: str = "the data", hints: Hints | None = None) -> Table:
    """Return the rows of a file, or of a mapping, which errors call ``label``."""
    (table,) = read_parts(data, label, hints or Hints(), cells=sys.maxsize)
    return table


def read_parts(data: Data, label: str, hints: Hints, cells: int) -> Iterator[Table]:
    """Yield a table in parts of about so many cells. Delimited text is never in memory all at once."""
    if not isinstance(data, str | os.PathLike):
        yield _from_mapping(data, label)
        return
    with reading(data) as stream:
        if is_workbook(stream):
            name, rows = sheet_rows(stream, str(data), hints.sheet)
            yield from _parts(rows, str(data), cells, False, (f"Sheet {name} of {data} was read.",) if name else ())
        else:
            yield from _from_text(stream, str(data), cells, hints.encoding)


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


def _from_text(stream: BinaryIO, origin: str, cells: int, named: str | None) -> Iterator[Table]:
    encoding = encoding_of(stream, origin, named)
    with io.TextIOWrapper(stream, encoding, errors="replace") as text:
        head = list(itertools.islice(text, _SAMPLE_ROWS))
        if head and (declared := re.fullmatch(r'"?sep=(.)"?\n?', head[0], re.IGNORECASE)):
            delimiter, head[0] = declared[1], "\n"
        else:
            delimiter = max(_DELIMITERS, key=lambda candidate: _usual_width(head, candidate))
            filled, spaced = (
                sum(bool(line.strip()) for line in head),
                _usual_width([line.strip() for line in head], " "),
            )
            if _usual_width(head, delimiter)[0] <= filled / 2 and spaced[0] >= max(filled - 1, 2):
                delimiter = " "
        lines: Iterable[str] = itertools.chain(head, text)
        reader = csv.reader(
            (f"{line.strip()}\n" for line in lines) if delimiter == " " else lines,
            delimiter=delimiter,
            skipinitialspace=True,
        )
        guessed = (
            ()
            if named or encoding.startswith("utf")
            else (f"{origin} is not Unicode, and was read as {encoding}; if names look wrong, give --encoding.",)
        )
        try:
            yield from _parts(_numbered(reader, delimiter, origin), origin, cells, delimiter != ",", guessed)
        except csv.Error as error:
            raise DataError(f"{origin}, row {reader.line_num}: {error}.") from None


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


def _header_index(rows: Sequence[Sequence[str]]) -> int:
    """Return which of the first rows is the header. A title above it fills few of the table's columns."""
    filled = [sum(map(bool, row)) for row in rows]
    wide = sorted(count for count in filled if count > 1)
    if not wide or (filled[-1] == 1 and 2 * len(wide) < len(filled)):
        return next((i for i, row in enumerate(rows[:-1]) if column_key("".join(row)) in OUTCOME_COLUMNS), 0)
    candidates = [i for i, count in enumerate(filled) if count >= max(2, 0.7 * wide[len(wide) // 2])]
    # In a narrow table, a title with a comma is as wide as the header.
    named = (i for i in candidates[:5] if any(names <= set(map(column_key, rows[i])) for names in _TELLING))
    return next(named, candidates[0])


def _parts(rows: Rows, origin: str, cells: int, decimal_comma: bool, notes: tuple[str, ...]) -> Iterator[Table]:
    trimmed = ((line, list(map(str.strip, row))) for line, row in rows)
    filled = ((line, row) for line, row in trimmed if any(row))
    head = list(itertools.islice(filled, _SAMPLE_ROWS))
    top = _header_index([row for _, row in head]) if head else 0
    if len(head) < top + 2:
        raise DataError(f"{origin} has no data: it needs a header and at least one row.")
    header = [name.strip(_INVISIBLE) for name in head[top][1]]
    named = max(index for index, name in enumerate(head[top][1]) if name) + 1
    body = itertools.chain(head[top + 1 :], filled)
    while part := list(itertools.islice(body, max(cells // named, 1))):
        for line, row in part:
            if len(row) < named or any(row[len(header) :]):
                raise DataError(f"{origin}, row {line}: {len(row)} cells, but the header has {named}.")
            del row[named:]
        yield Table(origin, header[:named], [row for _, row in part], [line for line, _ in part], decimal_comma, notes)
