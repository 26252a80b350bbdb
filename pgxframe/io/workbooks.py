"""Opening a workbook, and choosing the sheet that holds its table."""

import io
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO
from xml.etree.ElementTree import ParseError

from pgxframe import limits
from pgxframe.contracts.reader import DataFile
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.packing import ZIP_SIGNATURES, open_zip, workbook_kind
from pgxframe.io.rows import Form, tables_of
from pgxframe.io.sheet_survey import Survey, survey_ods, survey_xls, survey_xlsx
from pgxframe.io.sheets import Sheet

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
"""How an xls file starts, and also an xlsx file with a password."""


def starts_as_workbook(start: bytes) -> bool:
    """Return whether a file starts as xlsx, xlsb, ods and xls files do, whatever its name."""
    return start[:4] in (*ZIP_SIGNATURES, _COMPOUND_FILE)


def read_workbook(file: DataFile) -> Iterator[Table]:
    """Yield the table of the sheet named, or of the only one with a table."""
    with file.open() as stream:
        sheet = read_sheet(stream, str(file.path), file.sheet)
    yield from tables_of(sheet.numbered(), Form(str(file.path), tuple(sheet.notes)), file.cells_at_once)


def read_sheet(stream: BinaryIO, origin: str, wanted: str | None) -> Sheet:
    """Return the sheet named, or the only one with a table."""
    from python_calamine import CalamineError, PasswordError

    try:
        return _read_sheet(_contents(stream, origin), origin, wanted)
    except PasswordError:
        raise _locked(origin) from None
    # Besides python-calamine's own, these are what a missing or malformed part raises in a survey.
    except (CalamineError, ParseError, LookupError, ValueError, NotImplementedError) as error:
        raise DataError(
            f"{origin} cannot be read as a workbook ({error}); open it, and save it again as xlsx or CSV."
        ) from None


def _contents(stream: BinaryIO, origin: str) -> bytes:
    contents = io.BytesIO()
    while block := stream.read(2**20):
        contents.write(block)
        _require_small(contents.tell(), origin)
    return contents.getvalue()


def _require_small(size: int, origin: str) -> None:
    if size > limits.MAX_WORKBOOK_BYTES:
        raise DataError(
            f"{origin} unpacks to more than {limits.MAX_WORKBOOK_BYTES / 1e6:,g} MB, the limit for a workbook; "
            "save its table as CSV."
        )


def _locked(origin: str) -> DataError:
    return DataError(f"{origin} is a workbook protected by a password; open it, and save a copy with no password.")


def _read_sheet(contents: bytes, origin: str, wanted: str | None) -> Sheet:
    from python_calamine import CalamineWorkbook

    archive = None
    if not contents.startswith(_COMPOUND_FILE):
        archive = _checked_archive(contents, origin)
    elif _is_encrypted(contents):
        raise _locked(origin)
    kind = workbook_kind(archive) if archive else "xls"
    surveys: dict[str, Survey] = survey_ods(archive, origin) if archive and kind == "ods" else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(contents))
    names = _candidates(book, origin, wanted)
    if archive and kind == "xlsx":
        surveys = {name: survey_xlsx(archive, origin, name) for name in names}
    sheet = _only_table([book.get_sheet_by_name(name) for name in names], origin)
    survey = survey_xls(contents, origin, sheet.name) if kind == "xls" else surveys.get(sheet.name)
    notes = [f"Sheet {sheet.name} of {origin} was read."] if len(book.sheet_names) > 1 else []
    if survey is None:
        notes.append(
            f"In this {kind} file, {origin}, error cells and merged cells cannot be told from empty ones; "
            "if it has any, save it as xlsx."
        )
    return Sheet.of(sheet.to_python(skip_empty_area=False), survey or Survey(origin, sheet.name), notes)


def _is_encrypted(contents: bytes) -> bool:
    """Return whether a compound file wraps an encrypted xlsx file, or is an encrypted xls file."""
    if "EncryptedPackage".encode("utf-16-le") in contents:
        return True
    # In an xls file, the record FilePass follows the 20 bytes of the record that opens the workbook.
    opening = contents.find(b"\x09\x08\x10\x00\x00\x06\x05\x00")
    return opening >= 0 and contents[opening + 20 : opening + 22] == b"\x2f\x00"


def _checked_archive(contents: bytes, origin: str) -> zipfile.ZipFile:
    archive = open_zip(io.BytesIO(contents), origin)
    kind = workbook_kind(archive)
    if kind is None:
        raise DataError(f"{origin} holds a zip archive; unpack both, and give the file inside.")
    _require_small(sum(member.file_size for member in archive.infolist()), origin)
    if kind == "ods" and b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise _locked(origin)
    return archive


def _candidates(book: "CalamineWorkbook", origin: str, wanted: str | None) -> list[str]:
    """Return the sheet named, or else those that a user sees."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not sheets:
        raise DataError(f"{origin} has no sheet of cells.")
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or [sheets[0].name]
    if names := [sheet.name for sheet in sheets if sheet.name.casefold() == wanted.casefold()]:
        return names
    raise DataError(f"{origin} has no sheet {wanted}; it has {', '.join(sheet.name for sheet in sheets)}.")


def _only_table(sheets: "list[CalamineSheet]", origin: str) -> "CalamineSheet":
    # A sheet of notes has one column, or one row.
    tables = [sheet for sheet in sheets if sheet.height > 1] or sheets[:1]
    tables = [sheet for sheet in tables if sheet.width > 1] or tables
    if len(tables) > 1:
        raise DataError(
            f"{origin} has tables in the sheets {', '.join(sheet.name for sheet in tables)}; choose one with --sheet."
        )
    return tables[0]
