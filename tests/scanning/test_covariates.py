import numpy as np
import pytest

import pgxframe
from tests import genomes
from tests.support import YAN, cli, refusal, write_table

COPIES, OUTCOMES = genomes.simulated(200, 3)
RNG = np.random.default_rng(4)
COVARIATES = {"PC1": RNG.normal(size=200), "PC2": RNG.normal(size=200), "site": RNG.choice(["a", "b", "c"], 200)}
TABLE = {**genomes.columns(COPIES, OUTCOMES), **COVARIATES}
OUTCOME_KINDS = {
    "binary": ({}, []),
    "measurement": ({"outcome": OUTCOMES + RNG.normal(size=200)}, []),
    "time": ({"months": RNG.exponential(size=200)}, ["--time", "months"]),
}


def numbers(found):
    return [(row.n, pytest.approx(row.statistic), pytest.approx(row.p)) for row in found]


@pytest.mark.parametrize("header", [["#FID IID PC1 PC2 site"], ["FID\tIID\tPC1\tPC2\tsite"], []])
def test_plinks_file_is_matched_by_name_and_knows_its_missing_code(header, tmp_path):
    values = [[f"{COVARIATES[name][k]}" for name in COVARIATES][: 3 if header else 2] for k in range(200)]
    values[0][0] = "-9"
    separator = "\t" if "\t" in "".join(header) else " "
    lines = [separator.join(["0", f"s{k + 1}", *values[k]]) for k in reversed(range(199))]
    (path := tmp_path / "cov.txt").write_text("\n".join([*header, *lines, ""]))
    found = pgxframe.scan(genomes.columns(COPIES, OUTCOMES), covariate_file=path)
    rest = {name: column[1:199] for name, column in TABLE.items()}
    assert numbers(found) == numbers(pgxframe.scan(rest, covariates="PC*,site" if header else "PC*"))
    assert "2 with no value of a covariate" in " ".join(found.notes)


def test_neither_the_units_nor_the_coding_of_covariates_matter():
    recoded = {"PC1": 1e9 + 1e6 * COVARIATES["PC1"], "PC2": 1e-9 * (COVARIATES["PC2"] + COVARIATES["PC1"])}
    recoded["site"] = [ord(site) ** 3 % 7 * 10 + ord(site) for site in COVARIATES["site"]]
    found = pgxframe.scan({**TABLE, **recoded}, covariates="PC?,site:category")
    assert numbers(found) == numbers(pgxframe.scan(TABLE, covariates=["PC1", "PC2", "site"]))


@pytest.mark.parametrize("kind", OUTCOME_KINDS)
@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda table: 2 * table["PC1"] - table["PC2"], "extra is collinear with PC1, PC2"),
        (lambda table: table.get("months", table["outcome"]), "the covariate extra predicts the outcome perfectly"),
        (lambda table: table["id"], "nearly a level for each subject"),
        (lambda table: ["old", *table["PC1"][1:] ** 2], "row 2, column extra: 'old' is not a number"),
    ],
)
def test_a_covariate_that_cannot_be_used_is_named(kind, extra, message, tmp_path):
    columns, options = OUTCOME_KINDS[kind]
    table = {**TABLE, **columns}
    path = write_table(tmp_path / "t.csv", {**table, "extra": extra(table)})
    assert message in refusal("scan", path, "--covariates", "PC*,extra", *options)


def test_covariates_are_never_ignored(tmp_path):
    path, design = write_table(tmp_path / "t.csv", {**TABLE, "set": np.arange(200) // 4}), tmp_path / "d.json"
    assert "no column height" in refusal("scan", path, "--covariates", "height")
    assert "does not adjust" in refusal("scan", path, "--model", "matched", "--covariates", "PC1")
    pgxframe.design({"model": YAN, "n": 200, "null": "monte-carlo"}).save(design)
    assert "do not hold with covariates" in refusal("monitor", design, path, "--marker", "rs1", "--covariates", "PC1")
    pgxframe.design({"model": YAN, "n": 200, "null": "gaussian", "effect_allele": "A"}).save(design)
    assert "Adjusted for PC1" in cli("monitor", design, path, "--marker", "rs1", "--covariates", "PC1").output


def test_a_genome_file_fits_in_full_only_where_p_is_small(tmp_path):
    copies = COPIES.copy()
    copies[:, 0] = RNG.binomial(2, 0.2 + 0.3 * OUTCOMES)
    table = {**genomes.columns(copies, OUTCOMES), **COVARIATES}
    found = pgxframe.scan(
        genomes.write_bed(tmp_path / "g.bed", copies, OUTCOMES), covariate_file={"id": TABLE["id"], **COVARIATES}
    )
    full = pgxframe.scan(table, covariates=list(COVARIATES))
    assert [row.fit for row in found] == ["full", "one-step", "one-step"]
    assert [row.fit for row in full] == ["full"] * 3
    assert found.markers[0].estimate == pytest.approx(full.markers[0].estimate)
