"""One reader of delimited text for every model."""

import collections
import csv
import io
import itertools
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.text import FilePath, read_text

Data: TypeAlias = FilePath | Mapping[str, Any]
"""A file, or a mapping from column names to columns or to the values of a single row."""

_DELIMITERS = "\t,;"
_SAMPLE_ROWS = 50


def read_table(data: Data, label: str = "the data") -> Table:
    """Return the rows of a CSV or TSV file, or of a mapping, which errors call ``label``."""
    if isinstance(data, str | os.PathLike):
        return _from_text(read_text(data), str(data))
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


def _from_text(text: str, origin: str) -> Table:
    delimiter = max(_DELIMITERS, key=lambda candidate: _usual_width(text, candidate))
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        numbered = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise DataError(f"{origin}, row {reader.line_num}: {error}.") from None
    numbered = [(line, row) for line, row in numbered if any(row)]
    # A title above the header fills one cell.
    top = next((i for i, (_, row) in enumerate(numbered) if sum(map(bool, row)) > 1), 0)
    if len(numbered) < top + 2:
        raise DataError(f"{origin} has no data: it needs a header and at least one row.")
    header, body = numbered[top][1], numbered[top + 1 :]
    named = max(index for index, name in enumerate(header) if name) + 1
    for line, row in body:
        if len(row) < named or any(row[len(header) :]):
            raise DataError(f"{origin}, row {line}: {len(row)} cells, but the header has {named}.")
    rows = [row[:named] for _, row in body]
    return Table(origin, header[:named], rows, [line for line, _ in body], decimal_comma=delimiter != ",")


def _usual_width(text: str, delimiter: str) -> tuple[int, int]:
    """Return how many of the first rows share the commonest width above one, and that width."""
    rows = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
    try:
        widths = collections.Counter(len(row) for row in itertools.islice(rows, _SAMPLE_ROWS) if len(row) > 1)
    except csv.Error:
        return 0, 0
    return max(((count, width) for width, count in widths.items()), default=(0, 0))
