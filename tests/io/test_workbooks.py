"""Cells of a workbook that are neither values nor missing."""

import datetime

import openpyxl
import pytest

import pgxframe
from tests import genomes
from tests.support import ROOT, refusal

FAULTS = ROOT / "tests" / "faults" / "tables"
COLUMNS = genomes.columns(*genomes.simulated(60, 2))
ROWS = [list(COLUMNS), *([str(cell) for cell in row] for row in zip(*COLUMNS.values(), strict=True))]


def edited(tmp_path, edit, rows=ROWS):
    book = openpyxl.load_workbook(path := genomes.write_workbook(tmp_path / "data.xlsx", data=rows))
    edit(book.active)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("name", "message"),
    [("errors", "cell C2 of sheet Sheet holds the error #DIV/0!"), ("formulas_uncached", "cell B2 of sheet Sheet")],
)
def test_a_faulty_cell_is_named_with_its_place(name, message):
    assert message in refusal("scan", FAULTS / f"{name}.xlsx")


def test_merged_cells_are_filled():
    header, *rows = openpyxl.load_workbook(FAULTS / "merged.xlsx").active.values
    filled = dict(zip(header, zip(*rows, strict=True), strict=True)) | {"outcome": ["case"] * 100 + ["control"] * 100}
    assert pgxframe.scan(FAULTS / "merged.xlsx").markers == pgxframe.scan(filled).markers


def test_a_merged_title_is_not_the_header(tmp_path):
    path = edited(tmp_path, lambda sheet: sheet.merge_cells("A1:D1"), [["Study 7"], *ROWS])
    assert pgxframe.scan(path).markers == pgxframe.scan(COLUMNS).markers


def test_one_name_over_two_columns_is_refused(tmp_path):
    rows = [[*row, row[2]] for row in ROWS]
    rows[0][4] = "rs3"
    assert "C1:D1 are merged" in refusal("scan", edited(tmp_path, lambda sheet: sheet.merge_cells("C1:D1"), rows))


def test_not_available_is_missing_and_said(tmp_path):
    found = pgxframe.scan(edited(tmp_path, lambda sheet: sheet.cell(2, 3, "#N/A")))
    assert found.markers == pgxframe.scan({**COLUMNS, "rs1": ["NA", *COLUMNS["rs1"][1:]]}).markers
    assert any("#N/A is taken as missing" in note for note in found.notes)


def test_an_error_in_a_column_that_is_not_used_is_only_noted(tmp_path):
    rows = [[*row, "weight" if row is ROWS[0] else "71.5"] for row in ROWS]
    found = pgxframe.scan(edited(tmp_path, lambda sheet: sheet.cell(3, 5, "#DIV/0!"), rows))
    assert found.markers == pgxframe.scan(COLUMNS).markers
    assert any("cell E3" in note for note in found.notes)


def test_an_identifier_that_became_a_date_is_refused(tmp_path):
    assert "cell A4" in refusal("scan", edited(tmp_path, lambda sheet: sheet.cell(4, 1, datetime.date(2024, 3, 12))))


def test_hidden_rows_are_read_and_said(tmp_path):
    found = pgxframe.scan(edited(tmp_path, lambda sheet: sheet.row_dimensions.group(5, 7, hidden=True)))
    assert found.markers == pgxframe.scan(COLUMNS).markers
    assert any("3 in all, from row 5" in note for note in found.notes)


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(tmp_path):
    assert "XFD1000000" in refusal("scan", edited(tmp_path, lambda sheet: sheet.cell(1_000_000, 16_384, "x")))


def test_a_locked_workbook_and_an_owner_file_are_named(tmp_path):
    (locked := tmp_path / "locked.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"))
    assert "protected by a password" in refusal("scan", locked)
    (owner := tmp_path / "~$data.xlsx").write_bytes(b"\x03Ann")
    assert "give data.xlsx itself" in refusal("scan", owner)
