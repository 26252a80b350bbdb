"""Delimited text as R, pandas and people write it: read rightly, or refused with the cause."""

import bz2
import gzip
import lzma
import os
import threading
import zipfile

import pytest

import pgxframe
from tests import genomes
from tests.support import ELSTON, ROOT, YAN, counts, refusal, rows, write_table

FAULTS = ROOT / "tests" / "faults" / "tables"
COLUMNS = genomes.columns(*genomes.simulated(60, 2))
COUNTS = counts((30, 50, 20), (50, 40, 10))


def numbers(data, **options):
    return [(row.marker, row.n, row.p) for row in pgxframe.scan(data, **options)]


@pytest.fixture
def plain(tmp_path):
    return write_table(tmp_path / "plain.csv", COLUMNS)


def test_a_fourth_level_is_refused_by_name():
    assert "case_3, control_3" in refusal("scan", FAULTS / "four-levels.csv")


@pytest.mark.parametrize("column", ["case_3", "Control_NA", "cases_missing", "n_case_AG"])
def test_monitoring_refuses_counts_that_would_be_left_out(column):
    design = pgxframe.design({"model": YAN, "null": "gaussian", "looks": 2})
    with pytest.raises(pgxframe.DataError, match=column):
        pgxframe.monitor(design, {**COUNTS, column: 4})


def test_a_dose_table_with_a_fourth_level_is_refused():
    design = pgxframe.design({"model": ELSTON, "null": "gaussian", "n": 400})
    table = {name: [value, value] for name, value in COUNTS.items() if name != "marker"}
    with pytest.raises(pgxframe.DataError, match="case_3"):
        pgxframe.monitor(design, {"dose": [0, 1], **table, "case_3": [1, 2]})


def test_a_total_must_be_the_sum_of_its_counts():
    assert numbers({**COUNTS, "n_cases": 100, "total": 200}) == numbers(COUNTS)
    with pytest.raises(pgxframe.DataError, match="104 is not the sum"):
        pgxframe.scan({**COUNTS, "n_cases": 104})


def test_a_cross_tabulation_does_not_pass_for_six_subjects():
    with pytest.raises(pgxframe.DataError, match="column Freq"):
        pgxframe.scan({"outcome": [0, 1] * 3, "rs1": ["AA", "AA", "AG", "AG", "GG", "GG"], "Freq": [9, 5, 7, 8, 2, 6]})


def test_what_r_writes_by_default_is_read():
    lines = [line.replace('"', "").split() for line in (FAULTS / "from-r.txt").read_text().splitlines()[1:]]
    _, outcomes, calls = zip(*lines, strict=True)
    assert numbers(FAULTS / "from-r.txt") == numbers({"outcome": outcomes, "rs1": calls})


@pytest.mark.parametrize(("delimiter", "quote"), [(" ", '"'), (" ", ""), ("\t", '"'), ("\t", ""), (",", '"')])
@pytest.mark.parametrize("named", [False, True])
def test_row_names_under_a_short_header(delimiter, quote, named, tmp_path):
    ids, *data = COLUMNS.values()
    body = zip(ids if named else range(1, len(ids) + 1), *data, strict=True)
    path = tmp_path / "r.txt"
    path.write_text(
        "".join(delimiter.join(f"{quote}{cell}{quote}" for cell in row) + "\n" for row in [list(COLUMNS)[1:], *body])
    )
    assert numbers(path) == numbers(COLUMNS)


def test_a_header_that_lost_a_name_does_not_shift_the_columns(plain):
    plain.write_text(plain.read_text().replace(",rs2", "", 1))
    assert "cells, but the header has 3" in refusal("scan", plain)


def test_insertions_and_deletions_are_alleles():
    table = rows(FAULTS / "del.csv")
    copies = {
        "outcome": [row["outcome"] for row in table],
        "rs1799752": [row["rs1799752"].count("ins") for row in table],
    }
    assert numbers(FAULTS / "del.csv")[:1] == numbers(copies)


def test_a_wrong_guess_at_the_code_page_suggests_the_option():
    assert "--encoding" in refusal("scan", FAULTS / "cp1250.csv", "--outcome", "odpověď")
    lines = [line.split(",") for line in (FAULTS / "cp1250.csv").read_text("cp1250").splitlines()[1:]]
    expected = numbers({"outcome": [int(line[1] == "zlepšení") for line in lines], "rs1": [line[2] for line in lines]})
    (other,) = {line[1] for line in lines} - {"zlepšení"}
    options = {"outcome": "odpověď", "encoding": "cp1250", "cases": "zlepšení", "controls": other}
    assert numbers(FAULTS / "cp1250.csv", **options) == expected


@pytest.mark.parametrize("error", ["#DIV/0!", "#WERT!", "####", "Err:502"])
def test_a_spreadsheets_error_in_text_is_not_a_missing_call(error):
    with pytest.raises(pgxframe.DataError, match="row 1, column rs1"):
        pgxframe.scan({**COLUMNS, "rs1": [error, *COLUMNS["rs1"][1:]]})


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_known_by_content(compress, plain):
    packed = compress(plain.read_bytes())
    plain.write_bytes(packed)
    assert numbers(plain) == numbers(COLUMNS)
    plain.write_bytes(packed[:-12])
    assert "truncated" in refusal("scan", plain)


def test_a_zip_archive_is_read_if_it_holds_one_file(plain, tmp_path):
    path = tmp_path / "data.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(plain, "plain.csv")
        archive.writestr("__MACOSX/._plain.csv", "hidden")
    assert numbers(path) == numbers(COLUMNS)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("notes.txt", "more")
    assert "archive of 2 files" in refusal("scan", path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read(plain, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[gzip.compress(plain.read_bytes())], daemon=True).start()
    assert numbers(pipe) == numbers(COLUMNS)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"PAR1\x15", "Parquet"),
        (gzip.compress(b"X\n\0\0\0\x03"), "RDS"),
        (b"$FL2@(#) SPSS", "SPSS"),
        (b"<!DOCTYPE html>", "HTML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(start, name, tmp_path):
    (path := tmp_path / "data.csv").write_bytes(start)
    assert name in refusal("scan", path)


def test_monitoring_names_a_genome_wide_file():
    design = pgxframe.design({"model": YAN, "null": "gaussian"})
    for path, name in (("plink/sub.bed", "PLINK .bed"), ("vcf/mix.vcf", "VCF")):
        with pytest.raises(pgxframe.DataError, match=f"{name}.* not a table"):
            pgxframe.monitor(design, FAULTS.parent / path)


@pytest.mark.parametrize("spellings", [("AA", "Aa", "aa", "NA"), ("1/1", "1/2", "2/2", "0/0")])
def test_alleles_told_by_letter_case_or_by_number(spellings):
    spelt = dict(zip(("AA", "AG", "GG", "NA"), spellings, strict=True))
    assert numbers({**COLUMNS, "rs1": [spelt[call] for call in COLUMNS["rs1"]]}) == numbers(COLUMNS)


def test_several_codes_may_mark_a_response_and_those_left_out_are_named():
    graded = {**COLUMNS, "outcome": [(("SD", "PD"), ("CR", "PR"))[y][k % 2] for k, y in enumerate(COLUMNS["outcome"])]}
    assert numbers(graded, cases="CR,PR", controls="SD,PD") == numbers(COLUMNS)
    assert "Taken as missing: CR, SD." in " ".join(pgxframe.scan(graded, cases="PR", controls="PD").notes)


@pytest.mark.parametrize("quote", ['"', ""])
def test_empty_cells_between_single_spaces(quote, tmp_path):
    table = [list(COLUMNS), *zip(*COLUMNS.values(), strict=True)]
    lines = (" ".join("" if cell == "NA" else f"{quote}{cell}{quote}" for cell in row) for row in table)
    (path := tmp_path / "spaced.txt").write_text("\n".join(lines))
    assert numbers(path) == numbers(COLUMNS)


def test_a_quotation_mark_that_r_escaped(tmp_path):
    table = [[*COLUMNS, "note"], *([*row, 'said \\"no\\", ok'] for row in zip(*COLUMNS.values(), strict=True))]
    (path := tmp_path / "r.txt").write_text("\n".join(" ".join(f'"{cell}"' for cell in row) for row in table))
    assert numbers(path) == numbers(COLUMNS)
