"""Each limit on a data file refuses one that passes it, and is named in the message."""

import gzip

import pytest

import pgxframe
from pgxframe import limits
from tests import genomes
from tests.support import write_table

COPIES, OUTCOMES = genomes.simulated(60, 8)
COLUMNS = genomes.columns(COPIES, OUTCOMES)


def table(folder):
    return {"data": write_table(folder / "data.csv", COLUMNS)}


def workbook(folder):
    rows = [list(COLUMNS), *([str(cell) for cell in row] for row in zip(*COLUMNS.values(), strict=True))]
    return {"data": genomes.write_workbook(folder / "data.xlsx", data=rows)}


def bed(folder):
    return {"data": genomes.write_bed(folder / "g.bed", COPIES, OUTCOMES)}


def vcf(folder):
    return dict(zip(("data", "phenotypes"), genomes.write_vcf(folder / "g.vcf", COPIES, OUTCOMES), strict=True))


@pytest.mark.parametrize(
    ("limit", "value", "files"),
    [
        ("MAX_STREAMED_LINES", 60, table),
        ("MAX_STREAMED_BYTES", 1000, table),
        ("MAX_COLUMNS", 9, table),
        ("MAX_HELD_LINES", 60, vcf),
        ("MAX_HELD_BYTES", 100, vcf),
        ("MAX_LINE_BYTES", 200, vcf),
        ("MAX_MARKERS", 7, vcf),
        ("MAX_MARKERS", 7, bed),
        ("MAX_TEXT_BYTES", 100, bed),
        ("MAX_WORKBOOK_BYTES", 10_000, workbook),
        ("MAX_SHEET_CELLS", 600, workbook),
    ],
)
def test_a_file_past_a_limit_is_refused(limit, value, files, tmp_path, monkeypatch):
    arguments = files(tmp_path)
    assert len(pgxframe.scan(**arguments)) == 8
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(pgxframe.DataError, match="limit"):
        pgxframe.scan(**arguments)


def test_a_small_file_that_unpacks_to_too_many_rows_is_refused(tmp_path):
    rows = gzip.compress(b"1,AG\n0,GG\n" * 500_000)
    (path := tmp_path / "many.csv.gz").write_bytes(gzip.compress(b"outcome,rs1\n") + rows * 600)
    with pytest.raises(pgxframe.DataError, match="more than 50,000,000 lines"):
        pgxframe.scan(path)
