"""Every model scans, with every statistic, and gives what monitoring that marker alone gives."""

import numpy as np
import pytest
from scipy import stats

import pgxframe
from tests import genomes, trials
from tests.support import ROOT, YAN, cli, refusal, rows, write_table

MODELS = {
    "case-control": YAN,
    "cohort": {**YAN, "name": "cohort", "response_rate": 0.3},
    "matched": {"name": "matched", "allele_frequency": 0.3, "relative_risk": 3, "controls": 2},
    "sibships": {"name": "sibships", "allele_frequency": 0.3, "relative_risk": 3},
    "time-to-event": {"name": "time-to-event", "allele_frequency": 0.3, "relative_risk": 2},
    "quantitative": {"name": "quantitative", "allele_frequency": 0.3, "difference": 0.8},
}
STATISTICS = ["max3", "min3", "mert", "genotypic", "trend"]


def effect(model):
    return model.get("relative_risk") or model["difference"]


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_scan_agrees_with_monitoring(model, statistic):
    (table,) = trials.looks(model, effect(model), [120], np.random.default_rng(1))
    (row,) = pgxframe.scan(table, statistic, model=model["name"], null="conditional")
    null = {"name": "conditional", "replicates": 1000, "inflation": 1}
    design = pgxframe.design({"model": model, "statistic": statistic, "n": 12, "null": null, "effect_allele": "T"})
    found = pgxframe.monitor(design, table, final=True)
    # For times, the two approximate the exact p in different ways, each within the 10% that a scan promises.
    tolerance = 0.1 if "time" in table else 1e-6
    assert (row.statistic, row.p) == pytest.approx((found.looks[0].statistic, found.p_value), rel=tolerance)
    assert row.estimate > 0
    assert row.se > 0


def test_trios_come_from_the_parents_of_a_fam_file(tmp_path):
    model = {"name": "trios", "allele_frequency": 0.3}
    parents, child = trials.families(model, 90, 1, lambda born: 0.5 ** (2 - born[:, 0]), np.random.default_rng(2))
    copies = np.hstack([parents, child]).reshape(-1, 1).astype(float)
    people = {"fid": np.repeat(genomes.names(90, "f"), 3), "iid": ["dad", "mum", "kid"] * 90}
    people |= {"father": ["0", "0", "dad"] * 90, "mother": ["0", "0", "mum"] * 90, "sex": [1, 2, 1] * 90}
    path = genomes.write_bed(tmp_path / "g.bed", copies, [0, 0, 1] * 90, **people)
    (row,) = pgxframe.scan(path, "trend", model="trios", null="gaussian")
    heterozygous = (parents == 1).sum()
    transmitted = child.sum() - (parents == 2).sum()
    assert (row.n, row.statistic) == (90, pytest.approx((2 * transmitted - heterozygous) / heterozygous**0.5))
    assert row.estimate == pytest.approx(np.log(transmitted / (heterozygous - transmitted)), abs=1e-4)
    assert row.allele_frequency == pytest.approx(parents.mean() / 2)
    assert "--model trios" in " ".join(pgxframe.scan(path).notes)


def test_a_third_partys_model_scans(install):
    install("episodes", (ROOT / "tests/third_party/episodes.py").read_text())
    copies, _ = genomes.simulated(150, 5)
    episodes = np.random.default_rng(0).poisson(2, 150)
    table = {**genomes.columns(copies, episodes), "episodes": episodes}
    del table["outcome"]
    found = pgxframe.scan(table, "genotypic", model="episodes")
    for row, column in zip(found, copies.T, strict=True):
        seen, subjects = (np.array([each[column == k].sum() for k in range(3)]) for each in (episodes, np.ones(150)))
        expected = seen.sum() * subjects / subjects.sum()
        assert row.p == pytest.approx(stats.chisquare(seen[subjects > 0], expected[subjects > 0]).pvalue)
    with pytest.raises(pgxframe.StudyError, match="does not adjust for covariates"):
        pgxframe.scan({**table, "age": episodes}, model="episodes", covariates="age")


def cohort(model, n, markers, seed):
    rng = np.random.default_rng(seed)
    (table,) = trials.looks(model, effect(model) ** 0.5, [n], rng)
    table |= {f"rs{k}": trials.CALLS[rng.binomial(2, 0.3, n)].tolist() for k in range(2, markers + 1)}
    return {"id": genomes.names(n, "s"), "age": rng.normal(size=n).round(2).tolist(), **table}


def part(table, start, stop):
    return {name: column[start:stop] for name, column in table.items()}


@pytest.mark.parametrize("covariates", [None, "age"])
@pytest.mark.parametrize("name", ["case-control", "quantitative", "time-to-event"])
def test_a_design_of_several_looks_decides_as_monitoring_does(name, covariates):
    keys = {"n": 300, "looks": 3, "stopping": "both", "spending": "pocock", "alpha": 0.2, "effect_allele": "T"}
    design, table = (
        pgxframe.design({"model": MODELS[name], "null": "gaussian", **keys}),
        cohort(MODELS[name], 300, 12, 3),
    )
    looks = [part(table, 0, n) for n in (110, 190, 300)]
    found = pgxframe.scan(looks, design=design, covariates=covariates)
    stages = [part(table, *ends) for ends in ((0, 110), (110, 190), (190, 300))]
    assert [(row.look, row.decision, pytest.approx(row.p)) for row in found] == [
        (row.look, row.decision, row.p) for row in pgxframe.scan(stages, design=design, covariates=covariates)
    ]
    assert len({row.look for row in found}) > 1
    for row in found:
        last = row.look == 3
        alone = pgxframe.monitor(design, looks[: row.look], marker=row.marker, covariates=covariates, final=last)
        assert (alone.decision == "efficacy") == (row.decision == "significant")
        assert alone.looks[-1].statistic == pytest.approx(row.statistic)
        assert alone.p_value == pytest.approx(row.p, rel=0.1)


def test_filters_and_the_summary(tmp_path):
    copies, outcomes = genomes.simulated(400, 30)
    copies[:, 0], copies[:, 1], copies[:100, 2] = np.arange(400) < 6, 2.0 * (np.arange(400) % 2), np.nan
    path = genomes.write_bed(tmp_path / "g.bed", copies, outcomes)
    everything = pgxframe.scan(path)
    found = pgxframe.scan(path, min_frequency=0.01, min_hwe_p=1e-6, max_missing=0.2)
    assert [row.p for row in found] == [None] * 3 + [row.p for row in everything][3:]
    assert list(found.untested.values()) == [1, 1, 1]
    p = np.array([row.p for row in everything])
    assert everything.inflation == pytest.approx(np.median(stats.chi2.isf(p, 1)) / stats.chi2.median(1), rel=1e-3)
    assert [row.p for row in everything.top] == sorted(p)[:5]
    assert "at most 0.5" in refusal("scan", path, "--maf", 0.7)


def test_the_gwas_catalogs_format(tmp_path):
    copies, outcomes = genomes.simulated(400, 5)
    copies[:, 4] = 0
    path = genomes.write_bed(
        tmp_path / "g.bed", copies, outcomes, chromosome=["chr1", "2", "X", "XY", "3"], sex=[2] * 400
    )
    printed = cli("scan", path, "-o", tmp_path / "rows.tsv", "--gwas-catalog", tmp_path / "ssf.tsv").stderr
    exported, own = rows(tmp_path / "ssf.tsv", "\t"), rows(tmp_path / "rows.tsv", "\t")
    assert list(exported[0])[:8] == [
        *("chromosome", "base_pair_location", "effect_allele", "other_allele"),
        *("beta", "standard_error", "effect_allele_frequency", "p_value"),
    ]
    assert [row["chromosome"] for row in exported] == ["1", "2", "23", "23"]
    assert [(row["beta"], row["p_value"]) for row in exported] == [(row["estimate"], row["p"]) for row in own[:4]]
    assert "has 4 markers" in printed
    table = write_table(tmp_path / "t.csv", genomes.columns(copies, outcomes))
    assert "a position" in refusal("scan", table, "--gwas-catalog", tmp_path / "none.tsv")
    assert not (tmp_path / "none.tsv").exists()


def test_an_allele_that_is_first_seen_at_a_later_look():
    design = pgxframe.design({"model": MODELS["quantitative"], "n": 100, "looks": 2, "null": "gaussian"})
    stars = np.array(["*1/*1", "*1/*2"] * 25 + ["*1/*3", "*1/*1"] * 25)
    table = {"id": range(100), "y": np.random.default_rng(1).normal(size=100) + 2 * (stars == "*1/*3"), "CYP2C9": stars}
    looks = [part(table, 0, 50), table]
    assert "not in the first file: CYP2C9 *3" in " ".join(pgxframe.scan(looks, design=design).notes)
    (row,) = pgxframe.scan(looks, design=design, effect_allele="*3")
    assert (row.decision, row.look, row.other_allele) == ("significant", 2, "*1,*2")
    assert "nobody has *3" not in row.note


def test_one_outlier_is_not_evidence_for_a_genotype_that_only_it_has():
    y, copies = stats.norm.ppf((np.arange(40) + 0.5) / 40), np.resize([0, 1, 0], 40)
    y[-1], copies[-1] = 15, 2
    (row,) = pgxframe.scan({"outcome": y, "rs1": copies})
    assert (row.method, row.p > 0.99 / 40) == ("resampling", True)


def test_max3_of_times_keeps_its_level_with_a_few_homozygotes():
    rng, p = np.random.default_rng(5), []
    for _ in range(8):
        markers = {f"rs{k}": rng.binomial(2, 0.15, 60) for k in range(200)}
        p += [row.p for row in pgxframe.scan({"time": rng.random(60), "event": [1] * 60, **markers}, time="time")]
    assert 0.02 < np.mean(np.array(p) < 0.05) < 0.06


def test_matched_sets_are_not_the_families_of_a_fam_file(tmp_path):
    path = genomes.write_bed(tmp_path / "g.bed", genomes.simulated(60, 1)[0], [0] * 60, fid=range(1, 61))
    table = {"IID": genomes.names(60, "s"), "set": 1 + np.arange(60) // 3, "outcome": (np.arange(60) % 3 == 0) * 1}
    assert "60 of the 60 samples" in " ".join(pgxframe.scan(path, model="matched", phenotypes=table).notes)
