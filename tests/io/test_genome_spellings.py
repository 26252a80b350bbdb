"""PLINK and VCF files as their programs write them. bed-reader supplies the genotypes that are expected."""

import lzma
import os
import threading

import numpy as np
import pytest
from bed_reader import open_bed

import pgxframe
from tests import genomes
from tests.support import ROOT, YAN, cli, refusal, rows, write_table

PLINK, VCF = (ROOT / "tests" / "faults" / name for name in ("plink", "vcf"))
COPIES, OUTCOMES = genomes.simulated(60, 3)


def numbers(data, **options):
    """Return n and p of the first two markers."""
    return [value for row in pgxframe.scan(data, **options).markers[:2] for value in (row.n, row.p)]


def expected(name, kept=slice(None), markers=slice(2)):
    with open_bed(PLINK / f"{name}.bed") as bed:
        copies, outcomes = bed.read()[kept, markers], bed.pheno[kept].astype(int) - 1
    return pytest.approx(numbers(genomes.columns(copies, outcomes)))


def test_chromosomes_with_a_leading_zero_are_not_autosomes():
    found = pgxframe.scan(PLINK / "x19_0M.bed")
    _, x, y, xy, mitochondrial = found.markers
    assert [x.n, x.p] == expected("x19_0M", open_bed(PLINK / "x19_0M.bed").sex == 2, slice(1, 2))
    assert (y.p, mitochondrial.p, xy.note) == (None, None, "")
    assert found.untested == {"haploid chromosome": 2}


@pytest.mark.parametrize(
    ("data", "phenotypes"),
    [("sub.bed", "sub.pheno"), ("five.bed", None), ("seven.bed", None), ("v19.vcf", "h2.txt"), ("rawad.raw", None)],
)
def test_what_plink_reads_or_writes_is_read(data, phenotypes):
    assert numbers(PLINK / data, phenotypes=phenotypes and PLINK / phenotypes) == expected("sub")


def test_a_fam_file_serves_as_phenotypes():
    assert numbers(PLINK / "v19.vcf", phenotypes=PLINK / "five.fam") == expected("sub")


def test_zero_is_a_missing_outcome_under_plinks_header():
    outcomes = [row["PHENO1"] for row in rows(PLINK / "h4.txt", "\t")]
    assert numbers(PLINK / "z.bed", phenotypes=PLINK / "h4.txt") == expected("sub", np.isin(outcomes, ["1", "2"]))


def test_a_namesake_in_another_family_is_someone_else():
    listed = {tuple(line.split()[:2]) for line in (PLINK / "fid.pheno").read_text().splitlines()}
    kept = [tuple(line.split()[:2]) in listed for line in (PLINK / "sub.fam").read_text().splitlines()]
    assert numbers(PLINK / "sub.bed", phenotypes=PLINK / "fid.pheno") == expected("sub", np.array(kept))
    assert "150 of the 200 samples" in cli("scan", PLINK / "sub.bed", "--phenotypes", PLINK / "fid.pheno").stderr


def test_a_name_that_two_families_share_needs_the_family(tmp_path):
    bed = genomes.write_bed(tmp_path / "g.bed", COPIES, OUTCOMES, fid=["a"] * 30 + ["b"] * 30, iid=[*range(30)] * 2)
    with pytest.raises(pgxframe.DataError, match="FID and IID"):
        pgxframe.scan(bed, phenotypes={"id": range(30), "outcome": OUTCOMES[:30]})


def test_only_the_markers_of_a_raw_file_are_tested():
    assert [row.marker.partition("_")[0] for row in pgxframe.scan(PLINK / "rawad.raw")] == [
        f"snp{k}" for k in range(30)
    ]


def test_monitoring_offers_only_the_markers_of_a_raw_file():
    with pytest.raises(pgxframe.DataError, match="has 30 markers"):
        pgxframe.monitor(PLINK.parent / "stages" / "s.json", PLINK / "rawad.raw")


def test_a_negative_position_is_set_aside_and_the_rest_can_be_plotted(tmp_path):
    printed = cli("scan", PLINK / "neg.bed", "-o", tmp_path / "scan.tsv")
    assert "Tested 29 of 30 markers. Not tested: a negative position" in printed.stderr
    cli("plot", "manhattan", tmp_path / "scan.tsv", "-o", tmp_path / "scan.svg")


def test_alleles_that_nobody_has_do_not_count():
    found = {row.marker: row.p for row in pgxframe.scan(VCF / "mix.vcf", phenotypes=VCF / "ph.csv")}
    assert found["gvcf"] == found["mpile"] == found["plain"] is not None


def test_a_leading_phase_mark_changes_nothing():
    assert len({(row.n, row.p) for row in pgxframe.scan(VCF / "v44.vcf", phenotypes=VCF / "ph.csv")}) == 1


def test_a_sample_name_that_is_not_unicode_is_read():
    assert "read as cp1252" in cli("scan", VCF / "latinsample.vcf", "--phenotypes", VCF / "ph.csv").stderr


@pytest.mark.parametrize(("name", "message"), [("dups", "2 samples called s6"), ("dsonly", "dosages but no calls")])
def test_a_vcf_whose_calls_cannot_be_tested_says_why(name, message):
    assert message in refusal("scan", VCF / f"{name}.vcf", "--phenotypes", VCF / "ph.csv", "--hard-calls")


def test_a_vcf_may_be_packed_with_xz_or_piped(tmp_path):
    vcf, phenotypes = genomes.write_vcf(tmp_path / "g.vcf", COPIES, OUTCOMES)
    wanted = numbers(genomes.columns(COPIES, OUTCOMES))
    (packed := tmp_path / "g.vcf.xz").write_bytes(lzma.compress(vcf.read_bytes()))
    assert numbers(packed, phenotypes=phenotypes) == wanted
    if hasattr(os, "mkfifo"):
        os.mkfifo(pipe := tmp_path / "pipe")
        threading.Thread(target=pipe.write_bytes, args=[vcf.read_bytes()], daemon=True).start()
        assert numbers(pipe, phenotypes=phenotypes) == wanted


def test_a_scan_that_tests_nothing_is_an_error_and_writes_nothing(tmp_path):
    path = write_table(tmp_path / "data.csv", {"outcome": [0, 1] * 5, "rs1": ["AA"] * 10})
    assert "Not tested: monomorphic (1)" in refusal("scan", path, "-o", tmp_path / "scan.tsv")
    assert not (tmp_path / "scan.tsv").exists()


def test_an_output_may_not_be_one_of_the_files_that_a_prefix_stands_for(tmp_path):
    fam = genomes.write_bed(tmp_path / "g.v1.bed", COPIES, OUTCOMES).with_suffix(".fam")
    before = fam.read_bytes()
    refusal("scan", tmp_path / "g.v1", "-o", fam)
    assert fam.read_bytes() == before


def test_monitoring_counts_the_protocols_allele_whichever_plink_counted():
    design = pgxframe.design({"model": YAN, "statistic": "trend", "sides": 1, "null": "gaussian", "effect_allele": "G"})
    lettered = genomes.columns(COPIES[:, :1], OUTCOMES)
    people = {"FID": lettered["id"], "IID": lettered["id"], "PHENOTYPE": OUTCOMES + 1}
    expected = pgxframe.monitor(design, lettered).looks[0].statistic
    for column, copies in (("rs1_G", 2 - COPIES[:, 0]), ("rs1_A(/G)", COPIES[:, 0])):
        assert pgxframe.monitor(design, {**people, column: copies}).looks[0].statistic == pytest.approx(expected)
    with pytest.raises(pgxframe.DataError, match="include-alt"):
        pgxframe.monitor(design, {**people, "rs1_A": COPIES[:, 0]})


def test_of_two_columns_of_identifiers_the_one_that_names_the_samples_is_used(tmp_path):
    bed, ids = genomes.write_bed(tmp_path / "g.bed", COPIES, OUTCOMES), genomes.names(60, "s")
    assert numbers(bed, phenotypes={"id": range(60), "sample": ids, "outcome": OUTCOMES}) == numbers(bed)
    with pytest.raises(pgxframe.DataError, match="could each name the samples"):
        pgxframe.scan(bed, phenotypes={"id": ids[::-1], "sample": ids, "outcome": OUTCOMES})


def test_an_identifier_that_r_wrote_with_an_exponent_is_matched(tmp_path):
    bed = genomes.write_bed(tmp_path / "g.bed", COPIES, OUTCOMES, iid=range(100_000, 100_060))
    assert numbers(bed, phenotypes={"id": ["1e+05", *range(100_001, 100_060)], "outcome": OUTCOMES}) == numbers(bed)
