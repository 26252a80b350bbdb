"""The markers of a file or a mapping, whichever reader it needs."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from pgxframe.contracts.table import Table
from pgxframe.io.counts import holds_counts
from pgxframe.io.files import data_file, reader_of, readers
from pgxframe.io.laboratory_reports import is_report_of_one_sample, reports_as_columns
from pgxframe.io.markers.block import Markers, Request
from pgxframe.io.markers.delimited import from_counts, from_subjects
from pgxframe.io.markers.foreign import refuse_foreign
from pgxframe.io.markers.genome import from_genotypes
from pgxframe.io.markers.raw import from_raw, is_raw
from pgxframe.io.tables import Data, read_table, table_parts
from pgxframe.io.text import FilePath

_CELLS_AT_ONCE = 2**19


def files_of(data: Data) -> list[FilePath]:
    """Return every file that opening these data would read."""
    if not isinstance(data, str | os.PathLike):
        return []
    return [data, *(path for reader in readers() for path in reader.companions(Path(data)))]


def as_looks(files: Sequence[Data]) -> list[Data]:
    """Return the data of each look. PharmCAT's reports, a file for each subject, are together one look."""
    paths = [Path(file) for file in files if isinstance(file, str | os.PathLike)]
    if len(paths) == len(files) > 1 and all(map(is_report_of_one_sample, paths)):
        return [reports_as_columns(paths)]
    return list(files)


def marker_source(data: Data, request: Request, cleanup: contextlib.ExitStack) -> Callable[[Request], Markers]:
    """Return what reads these data's markers, as often as is needed. ``cleanup`` ends the reading."""
    if not isinstance(data, str | os.PathLike):
        return lambda asked: _from_table(iter([read_table(data)]), asked)
    hints = request.hints
    file = data_file(
        data,
        cleanup,
        encoding=hints.encoding,
        sheet=hints.sheet,
        hard_calls=hints.hard_calls,
        markers=request.pattern,
        cells_at_once=_CELLS_AT_ONCE,
    )
    reader = reader_of(file)
    if reader.holds == "genotypes":
        return lambda asked: from_genotypes(reader, file, asked)
    if reader.last_resort:
        refuse_foreign(str(data), file.start, request.selection.outcome)
    return lambda asked: _from_table(table_parts(reader, file), asked)


def _from_table(parts: Iterator[Table], request: Request) -> Markers:
    first = next(parts)
    if holds_counts(first):
        return from_counts(first, parts, request)
    return from_raw(first, parts, request) if is_raw(first) else from_subjects(first, parts, request)
