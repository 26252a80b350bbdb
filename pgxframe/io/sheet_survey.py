"""What python-calamine does not tell about a sheet.

It reads error cells and formulas with no value as empty, and knows nothing of hidden rows. It also allocates the whole
rectangle that a sheet's values span, and ends the process if it cannot, so the size must be known beforehand.
"""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.etree import ElementTree

import attrs

from pgxframe import limits
from pgxframe.contracts.faulty_cells import fault
from pgxframe.errors import DataError

Place = tuple[int, int]
"""A row and a column, counted from 0."""

_BLOCK = 2**20
_OVERLAP = 64
_TRUE = ("1", "true")
_WORTH_PARSING = (b'"e"', b"'e'", b"<f>", b"<f ", b"<f/", b"mergeCell ", b'hidden="1', b'hidden="t', b"hidden='")
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


class Merge(NamedTuple):
    """Cells that are shown as one, with the value of the first."""

    rows: range
    columns: range


@attrs.define
class Survey:
    """One sheet's error cells, formulas with no value, merged cells and hidden rows."""

    origin: str
    name: str
    errors: dict[Place, str] = attrs.field(factory=dict)
    uncomputed: list[Place] = attrs.field(factory=list)
    merges: list[Merge] = attrs.field(factory=list)
    hidden_rows: list[int] = attrs.field(factory=list)
    height: int = 0
    width: int = 0

    def reach(self, row: int, column: int) -> None:
        """Take account of a cell that is not empty, and refuse a sheet that it makes too large."""
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        if self.height * self.width > limits.MAX_SHEET_CELLS:
            raise DataError(
                f"{self.origin}, sheet {self.name} reaches cell {cell_name(self.height - 1, self.width - 1)}, past the "
                f"limit of {limits.MAX_SHEET_CELLS:,} cells; delete any stray cells far from the table, "
                "or save it as CSV."
            )


def cell_name(row: int, column: int) -> str:
    """Return a name such as B7."""
    letters, left = "", column + 1
    while left:
        left, letter = divmod(left - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def _place(name: str) -> Place:
    letters = name.rstrip("0123456789")
    column = 0
    for letter in letters.upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(name[len(letters) :]) - 1, column - 1


def _part(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    """Open a part of a workbook. Letter case and the kind of slash do not count in its name."""
    spelt = {found.lower().replace("\\", "/"): found for found in archive.namelist()}
    return archive.open(spelt[name.lower()])


def survey_xlsx(archive: zipfile.ZipFile, origin: str, name: str) -> Survey:
    """Return the survey of one sheet, from its SpreadsheetML."""
    with _part(archive, "xl/workbook.xml") as workbook, _part(archive, "xl/_rels/workbook.xml.rels") as relations:
        book = ElementTree.parse(workbook)
        targets = {link.get("Id"): link.attrib["Target"] for link in ElementTree.parse(relations).getroot()}
    sheets = {sheet.get("name"): sheet for sheet in book.iterfind(".//{*}sheet")}
    (target,) = (targets[value] for key, value in sheets[name].items() if key.endswith("}id"))
    path = "xl/" + target.removeprefix("/").removeprefix("xl/")
    survey = Survey(origin, name)
    with _part(archive, path) as part:
        if not _is_plain(part):
            part.seek(0)
            stale = any(found.get("fullCalcOnLoad") in _TRUE for found in book.iterfind("{*}calcPr"))
            _parse_xlsx(part, survey, stale)
    return survey


def _is_plain(part: IO[bytes]) -> bool:
    """Return whether a sheet surely has nothing to report. Searching its bytes is many times faster than parsing."""
    block, height, width = b"", 0, 0
    while more := part.read(_BLOCK):
        block = block[-_OVERLAP:] + more
        if any(sign in block for sign in _WORTH_PARSING) or re.search(rb"<c(>| [^r])", block):
            return False
        columns = set(re.findall(rb'<c r="([A-Z]+)', block))
        rows = set(re.findall(rb'<c r="[A-Z]+(\d+)', block))
        width = max([width, *(_place(f"{letters.decode()}1")[1] + 1 for letters in columns)])
        height = max([height, *map(int, rows)])
    return 0 < height * width <= limits.MAX_SHEET_CELLS


def _parse_xlsx(part: IO[bytes], survey: Survey, stale: bool) -> None:
    """Fill in a survey. ``stale`` says that the workbook asks to be computed when it is next opened."""
    row = -1
    formulas: dict[Place, str | None] = {}
    for _, element in ElementTree.iterparse(part):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            corners = element.attrib["ref"].replace("$", "").split(":")
            (top, left), (bottom, right) = _place(corners[0]), _place(corners[-1])
            survey.merges.append(Merge(range(top, bottom + 1), range(left, right + 1)))
        elif tag == "row":
            # A row or a cell that does not give its place follows the one before.
            row, column = int(element.get("r", row + 2)) - 1, -1
            if element.get("hidden") in _TRUE:
                survey.hidden_rows.append(row)
            for cell in element:
                row, column = _place(cell.attrib["r"]) if "r" in cell.attrib else (row, column + 1)
                contents = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
                if contents:
                    survey.reach(row, column)
                # A formula may give empty text, and then says that its value is text.
                has_value = contents.get("v") or "is" in contents or (cell.get("t") == "str" and "v" in contents)
                if cell.get("t") == "e":
                    survey.errors[row, column] = contents.get("v", "")
                elif "f" in contents and not has_value:
                    survey.uncomputed.append((row, column))
                elif "f" in contents and stale:
                    formulas[row, column] = contents.get("v")
            element.clear()
    # XlsxWriter, which pandas uses, computes nothing and stores 0 as the value of every formula.
    if set(formulas.values()) == {"0"}:
        survey.uncomputed += formulas


def survey_ods(archive: zipfile.ZipFile, origin: str) -> dict[str, Survey]:
    """Return the survey of every sheet, since python-calamine loads them all on opening the file."""
    surveys = {}
    survey, row = Survey(origin, ""), 0
    with _part(archive, "content.xml") as part:
        for event, element in ElementTree.iterparse(part, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                survey, row = Survey(origin, element.get(f"{_TABLE}name", "")), 0
                surveys[survey.name] = survey
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                rows = range(row, row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
                _parse_ods_row(element, rows, survey)
                row = rows.stop
                element.clear()
    return surveys


def _parse_ods_row(element: ElementTree.Element, rows: range, survey: Survey) -> None:
    for columns, cell in _filled_ods_cells(element):
        survey.reach(rows.stop - 1, columns.stop - 1)
        shown = "".join(text for paragraph in cell.findall(_PARAGRAPH) for text in paragraph.itertext())
        is_formula = f"{_TABLE}formula" in cell.attrib
        # Only LibreOffice marks an error as one. Others store a 0 or nothing, and show the error's word.
        if cell.get(f"{_CALC}value-type") == "error" or (is_formula and (shown == "#N/A" or fault(shown))):
            survey.errors |= dict.fromkeys(itertools.product(rows, columns), shown)
        elif is_formula and f"{_OFFICE}value-type" not in cell.attrib and cell.find(_PARAGRAPH) is None:
            survey.uncomputed += itertools.product(rows, columns)
        down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            for top, left in itertools.product(rows, columns):
                survey.merges.append(Merge(range(top, top + down), range(left, left + across)))
    if element.get(f"{_TABLE}visibility") in ("collapse", "filter") and survey.height == rows.stop:
        survey.hidden_rows += rows


def _filled_ods_cells(row: ElementTree.Element) -> Iterator[tuple[range, ElementTree.Element]]:
    column = 0
    for cell in row:
        columns = range(column, column + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        column = columns.stop
        if len(cell) or f"{_OFFICE}value-type" in cell.attrib or f"{_TABLE}formula" in cell.attrib:
            yield columns, cell


def survey_xls(contents: bytes, origin: str, name: str) -> Survey | None:
    """Return the survey of one sheet, or None if xlrd cannot make it. The format itself bounds a sheet's size."""
    import xlrd  # type: ignore[import-untyped]

    try:
        with xlrd.open_workbook(
            file_contents=contents, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        ) as book:
            sheet = book.sheet_by_name(name)
    # xlrd is stricter than python-calamine, and fails on an odd file with whatever error it meets.
    except Exception:
        return None
    survey = Survey(origin, name)
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                survey.errors[row, column] = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "")
    survey.merges += (Merge(range(top, end), range(left, right)) for top, end, left, right in sheet.merged_cells)
    survey.hidden_rows += sorted(row for row, info in sheet.rowinfo_map.items() if info.hidden)
    return survey
