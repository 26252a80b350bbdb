"""Files as people save them give the clean file's result."""

import gzip
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pgxframe
from pgxframe.io.digits import spelt
from tests import genomes
from tests.support import ROOT, cli, counts, refusal, write_table

SUBJECTS = genomes.columns(*genomes.simulated(60, 3))
TABLES = {
    "subjects": SUBJECTS,
    "counts": {key: [value] for key, value in counts((30, 20, 9), (40, 15, 3), "résumé").items()},
}


def lines(columns):
    return [",".join(map(str, row)) for row in (columns, *zip(*columns.values(), strict=True))]


ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
FORMS = {
    "semicolons": lambda rows: [row.replace(",", ";") for row in rows],
    "tabs": lambda rows: [row.replace(",", "\t") for row in rows],
    "spaces": lambda rows: ["  " + row.replace(",", "   ") for row in rows],
    "declared": lambda rows: ["sep=;", *(row.replace(",", ";") for row in rows)],
    "padded header": lambda rows: [rows[0].replace("outcome", " OUTCOME ").replace("case_", " Case "), *rows[1:]],
    "title": lambda rows: ["Study 12, exported by Zoë", "", *rows],
    "padded title": lambda rows: ["Study 12" + "," * rows[0].count(","), *rows],
    "empty rows": lambda rows: [rows[0], "", ",,,", *rows[1:], "", ""],
    "windows": lambda rows: [f"{row}\r" for row in rows],
    "quoted": lambda rows: ['"' + row.replace(",", '","') + '"' for row in rows],
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("form", [*FORMS, *ENCODINGS, "gzip", "xlsx"])
def test_tables(table, form, tmp_path):
    rows, path = FORMS.get(form, list)(lines(TABLES[table])), tmp_path / "data"
    raw = "\n".join(rows).encode(form if form in ENCODINGS else "utf-8")
    path.write_bytes(gzip.compress(raw) if form == "gzip" else raw)
    if form == "xlsx":
        genomes.write_workbook(path, notes=[["Read me"]], data=[["Title"], [], *(row.split(",") for row in rows)])
    assert pgxframe.scan(path).markers == pgxframe.scan(TABLES[table]).markers


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_study_files(encoding, tmp_path):
    clean = ROOT / "examples" / "max3.toml"
    (tmp_path / "study.toml").write_bytes(f"# Étude\r\n{clean.read_text()}".encode(encoding))
    assert pgxframe.design(tmp_path / "study.toml") == pgxframe.design(clean)


@pytest.mark.parametrize(
    "codes",
    [
        {"AG": "GA", "NA": "00"},
        {"AA": "A/A", "AG": "A|G", "GG": "g/g", "NA": "./."},
        {"NA": "--"},
        {"NA": ""},
        {"AA": "2", "AG": "1", "GG": "0"},
        {"1": "yes", "0": "No"},
        {"1": "Case", "0": "control"},
        {"1": "responder", "0": "non-responder"},
        {"1": "2", "0": "1"},
    ],
)
def test_spellings(codes):
    recoded = {key: [codes.get(str(cell), cell) for cell in column] for key, column in SUBJECTS.items()}
    assert [(row.n, row.p) for row in pgxframe.scan(recoded)] == [
        pytest.approx((row.n, row.p)) for row in pgxframe.scan(SUBJECTS)
    ]


def test_decimal_commas(tmp_path):
    design, path = pgxframe.design({"model": {"name": "normal", "effect": 0.1}}), tmp_path / "look.csv"
    for text in ("information;z\n200,5;1,25", 'information,z\n"200,5","1,25"'):
        path.write_text(text)
        assert pgxframe.monitor(design, path).looks[0].statistic == 1.25
    path.write_text('information,z\n"1,250",1.25')
    with pytest.raises(pgxframe.DataError, match=r"row 2, column information: '1,250' is ambiguous"):
        pgxframe.monitor(design, path)


def test_ambiguity_names_the_option_that_settles_it(tmp_path):
    path = write_table(tmp_path / "a.csv", {**SUBJECTS, "outcome": np.arange(60) % 3})
    assert "--cases 2 --controls 1" in refusal("scan", path)
    assert "20 of the 60 rows of" in cli("scan", path, "--cases=2", "--controls=1").stderr
    rows = [row.split(",") for row in lines(SUBJECTS)]
    book = genomes.write_workbook(tmp_path / "a.xlsx", first=rows[:30], second=rows)
    assert "--sheet" in refusal("scan", book)
    assert pgxframe.scan(book, sheet="Second").markers == pgxframe.scan(SUBJECTS).markers


def test_an_error_gives_the_file_row_and_column(tmp_path):
    path = write_table(tmp_path / "a.csv", {**SUBJECTS, "rs2": [*SUBJECTS["rs2"][:9], "A?G", *SUBJECTS["rs2"][10:]]})
    assert "a.csv, row 11, column rs2" in refusal("scan", path)


def test_a_formula_stays_text(tmp_path):
    path = write_table(tmp_path / "a.csv", counts((3, 4, 5), (5, 4, 3), "=1+1"))
    assert cli("scan", path).stdout.splitlines()[1].startswith("'=1+1\t")


@given(st.lists(st.floats(-1e300, 1e300).filter(lambda x: x == 0 or abs(x) > 1e-305)))
def test_numbers_keep_seven_digits(values):
    values += [0.99999996, 9999999.6, 1e-4, 1e-5, 123456.7, 1234567.0, -1e-300]
    *texts, last = spelt([np.array([*values, math.nan])])
    assert [float(text) for text in texts] == pytest.approx(values, rel=5.001e-7, abs=0)
    assert last == ""


@pytest.mark.parametrize(
    ("name", "encoding"), [("łącze", "cp1250"), ("маркер ответа", "cp1251"), ("遺伝子表", "shift_jis")]
)
def test_a_code_page_is_named_or_its_guess_is_noted(name, encoding, tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes("\n".join(lines({**TABLES["counts"], "marker": [name]})).encode(encoding))
    assert "--encoding" in pgxframe.scan(path).notes[0]
    assert pgxframe.scan(path, encoding=encoding).markers[0].marker == name
    assert "no text encoding" in refusal("scan", path, "--encoding=hex")


def test_an_unclosed_quotation_loses_no_rows(tmp_path):
    rows = lines({**SUBJECTS, "note": ["", "", '"big', *[""] * 57]})
    (tmp_path / "a.csv").write_text("\n".join(rows))
    assert "row 4: a quotation mark is not closed" in refusal("scan", tmp_path / "a.csv")


@pytest.mark.parametrize("title", ["Study 12\nInterim\nDraft", "Study 12, interim"])
def test_titles_above_a_small_table(title, tmp_path):
    (tmp_path / "a.csv").write_text(f"{title}\ninformation,z\n200,1.25")
    assert (
        pgxframe.monitor(pgxframe.design({"model": {"name": "normal", "effect": 0.1}}), tmp_path / "a.csv").looks[0].n
        == 200
    )
