"""One way to a table for every model: from a file of any format, or from a mapping."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import attrs

from pgxframe.contracts.faulty_cells import first_fault
from pgxframe.contracts.reader import DataFile, GenotypeFile, Reader
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError, PluginError
from pgxframe.io.count_columns import require_all_counted
from pgxframe.io.files import data_file, reader_of
from pgxframe.io.headers import holds_names
from pgxframe.io.text import FilePath
from pgxframe.registry import is_built_in

Data: TypeAlias = FilePath | Mapping[str, Any]
"""A file, or a mapping from column names to columns or to the values of a single row."""


@attrs.frozen
class Hints:
    """What a user says about files that cannot say it themselves."""

    sheet: str | None = None
    encoding: str | None = None
    hard_calls: bool = False


def one_or_more(data: Any) -> list[Data]:
    """Return a file or a mapping as a list of one, and several as they are."""
    return [data] if isinstance(data, str | os.PathLike) or hasattr(data, "items") else list(data)


def read_table(data: Data, label: str = "the data", hints: Hints | None = None) -> Table:
    """Return the rows of a file, or of a mapping, which errors call ``label``."""
    if not isinstance(data, str | os.PathLike):
        return next(_checked(iter([from_mapping(data, label)])))
    hints = hints or Hints()
    with contextlib.ExitStack() as cleanup:
        file = data_file(data, cleanup, encoding=hints.encoding, sheet=hints.sheet)
        reader = reader_of(file, tables_only=True)
        if reader.holds != "table":
            raise DataError(f"{data} is a genome-wide file of format {reader.name!r}, which only a scan reads.")
        first, *rest = table_parts(reader, file)
    if not rest:
        return first
    rows, lines = ([cell for part in (first, *rest) for cell in getattr(part, name)] for name in ("rows", "lines"))
    return attrs.evolve(first, rows=rows, lines=lines)


def read_parts(path: FilePath, cells: int) -> Iterator[Table]:
    """Yield a file's table in parts of about so many cells."""
    with contextlib.ExitStack() as cleanup:
        file = data_file(path, cleanup, cells_at_once=cells)
        yield from table_parts(reader_of(file, tables_only=True), file)


def table_parts(reader: Reader, file: DataFile) -> Iterator[Table]:
    """Yield what a reader of tables makes of a file."""
    found = reader.read(file)
    if isinstance(found, GenotypeFile):
        raise PluginError(f'reader {reader.name!r} returned genotypes, so it must set holds = "genotypes".')
    parts = found if isinstance(found, Iterator) else iter([from_mapping(found, str(file.path))])
    notes, table = reader_note(reader, file), None
    for table in _checked(parts):
        yield attrs.evolve(table, notes=(*notes, *table.notes)) if notes else table
    if table is None:
        raise DataError(f"{file.path} has no data: it needs a header and at least one row.")


def reader_note(reader: Reader, file: DataFile) -> tuple[str, ...]:
    return () if is_built_in(reader) else (f"{file.path} was read by reader {reader.name}.",)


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


def from_mapping(data: Mapping[str, Any], label: str) -> Table:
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
