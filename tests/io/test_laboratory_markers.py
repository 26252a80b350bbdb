"""Markers as laboratories report them give the scan of the copies that they stand for."""

import zipfile

import numpy as np
import pytest

import pgxframe
from tests.support import YAN, cli, refusal, shared, write_table

RNG = np.random.default_rng(0)
N = 240
IDS = [f"s{k}" for k in range(N)]
STARS = RNG.choice(["*1", "*2", "*3", "*17"], (N, 2), p=[0.55, 0.2, 0.1, 0.15])
REDUCED = np.isin(STARS, ["*2", "*3"]).sum(axis=1)
OUTCOME = (RNG.random(N) < 0.25 + 0.2 * REDUCED) * 1
DIPLOTYPES = ["/".join(pair) for pair in STARS]
FUNCTIONS = {
    "gene": ["CYP2C19"] * 4,
    "allele": ["*1", "*2", "*3", "*17"],
    "function": ["Normal function", "No function", "Decreased function", "Increased function"],
}


def numbers(row):
    return row.n, pytest.approx(row.statistic), pytest.approx(row.p), pytest.approx(row.estimate)


def of_copies(copies):
    (row,) = pgxframe.scan({"outcome": OUTCOME, "rs1": ["NA" if np.isnan(k) else int(k) for k in copies]})
    return row.n, row.statistic, row.p, row.estimate


def scanned(columns, **options):
    return list(pgxframe.scan({"id": IDS, "outcome": OUTCOME, **columns}, **options))


def test_with_no_allele_named_each_stands_against_the_rest():
    found = scanned({"CYP2C19": DIPLOTYPES})
    assert sorted(row.effect_allele for row in found) == ["*1", "*17", "*2", "*3"]
    for row in found:
        assert numbers(row) == of_copies((row.effect_allele == STARS).sum(axis=1))


@pytest.mark.parametrize("spelling", ["{}/{}", "{}|{}", "CYP2C19{}/{}", "CYP2C19{}/CYP2C19{}", "{} / {}", "{}{}"])
@pytest.mark.parametrize("options", [{"effect_allele": "*2,*3"}, {"allele_functions": FUNCTIONS}])
def test_the_alleles_named_or_of_reduced_function_are_counted(spelling, options):
    (row,) = scanned({"CYP2C19": [spelling.format(*pair) for pair in STARS]}, **options)
    assert (row.effect_allele, numbers(row)) == ("*2,*3", of_copies(REDUCED))


def test_an_allele_of_unknown_function_is_never_normal():
    cells = ["*1/*99", "*2/*12", *DIPLOTYPES[2:]]
    functions = {
        name: [*column, extra]
        for (name, column), extra in zip(FUNCTIONS.items(), ("CYP2C19", "*12", "Uncertain function"), strict=True)
    }
    (row,) = scanned({"CYP2C19": cells}, allele_functions=functions)
    assert numbers(row) == of_copies([np.nan, np.nan, *REDUCED[2:]])
    assert "2 with an allele of unknown function (*12, *99)" in row.note


@pytest.mark.parametrize(
    ("cell", "copies"),
    [
        ("*1/*4x2", 1),
        ("*1x2/*4", 1),
        ("*10x2/*1", 1),
        ("*41x2/*1", 0),
        ("*4.001/*5", 2),
        ("*4+*10/*1", 1),
        ("*41xN/*1", 0),
    ],
)
def test_copies_of_a_gene_add_their_activities(cell, copies):
    alleles = {"*1": 1, "*4": 0, "*5": 0, "*10": 0.25, "*41": 0.5}
    functions = {"allele": list(alleles), "activity": list(alleles.values())}
    cells = [cell, *np.array(["*1/*1", "*1/*4", "*4/*41"])[REDUCED[1:]]]
    (row,) = scanned({"CYP2D6": cells}, allele_functions=functions)
    assert numbers(row) == of_copies([copies, *REDUCED[1:]])


HLA = np.where(np.isin(STARS, ["*2", "*3"]), "57:01", np.where(STARS == "*1", "08:01", "57:03"))


@pytest.mark.parametrize(
    "columns",
    [
        {"HLA-B": [f"B*{a}/B*{b}" for a, b in HLA]},
        {"HLA-B": [f"HLA-B*{a}:01+HLA-B*{b}:01" for a, b in HLA]},
        {"HLA-B": [f"{a}/{b}" for a, b in HLA]},
        {"HLA-B_1": [f"B*{a}" for a, _ in HLA], "HLA-B_2": [f"B*{b}" for _, b in HLA]},
        {"HLA_B.1": list(HLA[:, 0]), "HLA_B.2": list(HLA[:, 1])},
    ],
)
def test_hla_types_in_one_column_or_two(columns, tmp_path):
    (row,) = scanned(columns, effect_allele="B*57:01")
    assert numbers(row) == of_copies(REDUCED)
    design = pgxframe.design({"model": YAN, "n": N, "effect_allele": "B*57:01", "null": "gaussian"})
    assert pgxframe.monitor(design, {"outcome": OUTCOME, **columns}).looks[0].statistic == pytest.approx(row.statistic)


def test_a_type_that_is_too_coarse_is_left_out():
    cells = ["B*57/B*08:01", *(f"B*{a}/B*{b}" for a, b in HLA[1:])]
    (row,) = scanned({"HLA-B": cells}, effect_allele="B*57:01")
    assert (numbers(row), "too coarse" in row.note) == (of_copies([np.nan, *REDUCED[1:]]), True)


@pytest.mark.parametrize(
    ("name", "words", "copies"),
    [
        ("HLA-B*57:01", ["negative", "positive", "positive"], [0, 1, 1]),
        ("carrier", ["no", "yes", "yes"], [0, 1, 1]),
        ("CYP2C19", ["Normal Metabolizer", "Intermediate Metabolizer", "Poor Metabolizer"], [0, 1, 2]),
        ("CYP2C19", ["UM", "IM", "PM"], [0, 1, 2]),
        ("GSTM1", ["present", "null", "null"], [0, 1, 1]),
        ("GSTT1", ["present/present", "present/null", "null/null"], [0, 1, 2]),
        ("ACE", ["I/I", "I/D", "D/D"], [0, 1, 2]),
        ("rs1", ["CT/CT", "CT/C", "C/C"], [0, 1, 2]),
        ("UGT1A1", ["TA6/TA6", "TA6/TA7", "TA7/TA7"], [0, 1, 2]),
    ],
)
def test_carriers_metabolisers_and_indels(name, words, copies):
    (row,) = scanned({name: np.array(words)[REDUCED]})
    assert numbers(row) == of_copies(np.array(copies)[REDUCED])


@pytest.mark.parametrize(
    ("gene", "usual", "named", "cell", "copies"),
    [
        ("DPYD", "Reference", "c.1905+1G>A (*2A)", "[c.85T>C (*9A) + c.1905+1G>A (*2A)]", 1),
        ("CYP2C19", "*1", "*2", "[*2 + g.94762706A>G]", 1),
        ("CYP2D6", "*1", "*4", "*4A", 1),
        ("CYP2D6", "*1", "*4", "*41", 0),
        ("CYP2D6", "*1", "*4", "*4?", np.nan),
        ("HLA-B", "B*08:01", "B*57:01", "B57", np.nan),
    ],
)
def test_a_carrier_is_never_taken_for_a_non_carrier(gene, usual, named, cell, copies):
    cells = np.array([f"{usual}/{usual}", f"{usual}/{named}", f"{named}/{named}"])[REDUCED[1:]]
    (row,) = scanned({gene: [f"{usual}/{cell}", *cells]}, effect_allele=named)
    assert numbers(row) == of_copies([copies, *REDUCED[1:]])


def test_mistakes_are_named(tmp_path):
    path = write_table(tmp_path / "t.csv", {"outcome": OUTCOME, "CYP2C19": ["*1/*2/*3", *DIPLOTYPES[1:]]})
    design = tmp_path / "d.json"
    pgxframe.design({"model": YAN, "n": N, "null": "gaussian"}).save(design)
    assert "'*1/*2/*3' is not a pair" in refusal("monitor", design, path, "--effect-allele", "*2")
    write_table(path, {"outcome": OUTCOME, "CYP2C19": DIPLOTYPES})
    assert "--effect-allele" in refusal("monitor", design, path)
    assert "*2" in cli("monitor", design, path, "--effect-allele", "*2,*3").output
    other = write_table(tmp_path / "f.csv", {**FUNCTIONS, "gene": ["TPMT"] * 4})
    assert "f.csv" in refusal("scan", path, "--allele-functions", other)
    assert "give one of them" in refusal("scan", path, "--allele-functions", other, "--effect-allele", "*2")
    wrong = write_table(tmp_path / "f.csv", {**FUNCTIONS, "function": ["normal", "no", "lowish", "normal"]})
    assert "row 4" in refusal("scan", path, "--allele-functions", wrong)


def test_a_folder_of_pharmcat_reports(tmp_path):
    for name, diplotype in zip(IDS, DIPLOTYPES, strict=True):
        lines = ["PharmCAT v3.1.0", "Gene\tSource Diplotype\tPhenotype", f"CYP2C19\t{diplotype}\t", "TPMT\t*1/*1\t"]
        (tmp_path / f"{name}.report.tsv").write_text("\n".join(lines) + "\n")
    outcomes = {"id": IDS[::-1], "outcome": OUTCOME[::-1]}
    first, second = pgxframe.scan(tmp_path, phenotypes=outcomes, effect_allele="CYP2C19*2,CYP2C19*3")
    assert (numbers(first), second.marker, second.p) == (of_copies(REDUCED), "TPMT", None)
    design = pgxframe.design({"model": YAN, "n": N, "null": "gaussian", "effect_allele": "*2,*3"})
    found = pgxframe.monitor(design, outcomes, genotypes=tmp_path, marker="CYP2C19")
    assert found.looks[0].statistic == pytest.approx(first.statistic)


def test_pharmcats_own_example(tmp_path):
    report = shared("data/pharmcat.report.tsv").read_text()
    for name, diplotype in zip(IDS, DIPLOTYPES, strict=True):
        (tmp_path / f"{name}.report.tsv").write_text(report.replace("TPMT\t*1/*1", f"TPMT\t{diplotype}"))
    found = pgxframe.scan(tmp_path, phenotypes={"id": IDS, "outcome": OUTCOME}, effect_allele="TPMT*2,TPMT*3")
    assert [numbers(row) for row in found if row.p is not None] == [of_copies(REDUCED)]


@pytest.mark.parametrize("zipped", [False, True])
def test_pypgxs_table(zipped, tmp_path):
    header = "\tGenotype\tPhenotype\tHaplotype1\tHaplotype2\tAlternativePhase\tVariantData\tCNV\n"
    groups = np.array(["Normal Metabolizer", "Intermediate Metabolizer", "Poor Metabolizer"])[REDUCED]
    text = header + "".join(
        f"{row[0]}\t{row[1]}\t{row[2]}\t;\t;\t;\t;\t\n" for row in zip(IDS, DIPLOTYPES, groups, strict=True)
    )
    path = tmp_path / ("results.zip" if zipped else "CYP2C19.tsv")
    if zipped:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("tmp1/metadata.txt", "Gene=CYP2C19\nSemanticType=SampleTable[Results]\n")
            archive.writestr("tmp1/data.tsv", text)
    else:
        path.write_text(text)
    found = pgxframe.scan(path, phenotypes={"id": IDS, "outcome": OUTCOME}, allele_functions=FUNCTIONS)
    assert [numbers(row) for row in found] == [of_copies(REDUCED)] * 2


@pytest.mark.parametrize(
    "model", [YAN, {"name": "quantitative", "difference": 0.3}, {"name": "trios", "relative_risk": 2}]
)
def test_a_design_takes_the_share_of_carriers(model):
    keys = {name: value for name, value in model.items() if name != "allele_frequency"}
    sizes = [
        pgxframe.design({"model": {**keys, **frequency}, "null": "gaussian"}).n
        for frequency in ({"carrier_frequency": 0.36}, {"allele_frequency": 0.2})
    ]
    assert sizes[0] == sizes[1]
    with pytest.raises(pgxframe.StudyError, match="carrier_frequency"):
        pgxframe.design({"model": {**keys, "carrier_frequency": 0.36, "allele_frequency": 0.2}})
