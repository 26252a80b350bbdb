"""The rows of a spreadsheet, as text."""

from collections.abc import Iterator
from typing import BinaryIO

from pgxframe.errors import DataError

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(stream: BinaryIO) -> bool:
    """Return whether a file starts as xlsx, ods and xls files do, whatever its name."""
    found = stream.read(4) in _SIGNATURES
    stream.seek(0)
    return found


def sheet_rows(stream: BinaryIO, origin: str, wanted: str | None) -> tuple[str | None, Iterator[tuple[int, list[str]]]]:
    """Return the sheet's name, if there were others, and its numbered rows."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(stream)
        names = [name for name in book.sheet_names if wanted is None or name.casefold() == wanted.casefold()]
        if not names:
            raise DataError(f"{origin} has no sheet {wanted}; it has {', '.join(book.sheet_names)}.")
        sheets = [book.get_sheet_by_name(name) for name in names]
        visible = {found.name for found in book.sheets_metadata if found.visible == SheetVisibleEnum.Visible}
        # A sheet of notes has one column, or one row.
        tables = [sheet for sheet in sheets if sheet.height > 1 and sheet.name in visible] or sheets[:1]
        tables = [sheet for sheet in tables if sheet.width > 1] or tables
        if len(tables) > 1:
            raise DataError(
                f"{origin} has tables in the sheets {', '.join(sheet.name for sheet in tables)}; "
                "choose one with --sheet."
            )
        rows = tables[0].to_python(skip_empty_area=False)
    except CalamineError as error:
        raise DataError(f"{origin} cannot be read as a workbook: {error}.") from None
    name = tables[0].name if len(book.sheet_names) > 1 else None
    return name, enumerate(([_text(cell) for cell in row] for row in rows), start=1)


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
