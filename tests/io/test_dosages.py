"""Imputed genomes, and sites with more than two alleles."""

import numpy as np
import pgenlib
import pytest

import pgxframe
from tests import genomes
from tests.support import refusal

RNG = np.random.default_rng(1)
N = 300
IDS = genomes.names(N, "s")
CALLS = RNG.binomial(2, 0.3, (4, N))
# Sixteenths are exact in a .pgen file and in four decimals.
DOSAGES = np.round(16 * (0.8 * CALLS + RNG.uniform(0, 0.4, CALLS.shape))) / 16
DOSAGES[RNG.random(CALLS.shape) < 0.02] = np.nan
Y = 0.3 * CALLS[0] + RNG.normal(size=N)
PHENOTYPES = {"IID": IDS, "outcome": Y}


def write_vcf(path, records):
    """Each record is its ALT alleles, its FORMAT and its cells."""
    lines = ["##fileformat=VCFv4.2", "##contig=<ID=1>", '##FORMAT=<ID=GT,Number=1,Type=String,Description="">']
    lines += [f'##FORMAT=<ID={key},Number={n},Type=Float,Description="">' for key, n in (("DS", "A"), ("GP", "G"))]
    lines += ["\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *IDS])]
    for k, (alt, keys, cells) in enumerate(records, start=1):
        lines.append("\t".join(["1", str(k), f"rs{k}", "G", alt, ".", ".", ".", keys, *cells]))
    path.write_text("\n".join([*lines, ""]))
    return path


def write_pgen(prefix):
    with pgenlib.PgenWriter(f"{prefix}.pgen".encode(), N, len(DOSAGES), False, dosage_present=True) as writer:
        writer.append_dosages_batch(np.nan_to_num(DOSAGES, nan=-9))
    variants = "".join(f"1\t{k}\trs{k}\tG\tA\n" for k in range(1, len(DOSAGES) + 1))
    prefix.with_suffix(".pvar").write_text("#CHROM\tPOS\tID\tREF\tALT\n" + variants)
    prefix.with_suffix(".psam").write_text("#IID\n" + "\n".join(IDS) + "\n")
    return prefix.with_suffix(".pgen")


def cell(keys, call, dosage):
    chances = [max(1 - abs(dosage - copies), 0) for copies in range(3)]
    fields = {"GT": ["0/0", "0/1", "1/1"][call], "DS": f"{dosage:g}", "GP": ",".join(map(str, chances))}
    return ":".join("." if np.isnan(dosage) else fields[key] for key in keys.split(":"))


def imputed(folder, keys):
    if keys == "pgen":
        return write_pgen(folder / "g")
    records = [
        ("A", keys, [cell(keys, *each) for each in zip(*marker, strict=True)])
        for marker in zip(CALLS, DOSAGES, strict=True)
    ]
    return write_vcf(folder / "g.vcf", records)


def max3(dosages, y):
    kept = ~np.isnan(dosages)
    d = dosages[kept]
    return max(abs(np.corrcoef(x, y[kept])[0, 1]) for x in (d, np.minimum(d, 1), np.maximum(d - 1, 0)))


@pytest.mark.parametrize("keys", ["pgen", "DS", "GT:DS", "GP"])
def test_a_dosage_is_shared_between_the_nearest_genotypes(keys, tmp_path):
    path, cases = imputed(tmp_path, keys), (Y > 0.5) * 1
    for row, binary, dosages in zip(
        pgxframe.scan(path, phenotypes=PHENOTYPES),
        pgxframe.scan(path, phenotypes={"IID": IDS, "outcome": cases}, null="gaussian"),
        DOSAGES,
        strict=True,
    ):
        kept = ~np.isnan(dosages)
        assert (row.n, row.effect_allele, row.note, row.hwe_p) == (kept.sum(), "A", "dosages", None)
        assert row.allele_frequency == pytest.approx(np.nanmean(dosages) / 2)
        assert row.statistic == pytest.approx(max3(dosages, Y) * (row.n - 1) ** 0.5)
        assert row.estimate == pytest.approx(np.polyfit(dosages[kept], Y[kept], 1)[0])
        assert binary.statistic == pytest.approx(max3(dosages, cases) * row.n**0.5, abs=0.01)


def test_hard_calls_can_be_asked_for(tmp_path):
    found = pgxframe.scan(imputed(tmp_path, "GT:DS"), phenotypes=PHENOTYPES, hard_calls=True)
    for row, calls, dosages in zip(found, CALLS, DOSAGES, strict=True):
        assert row.statistic == pytest.approx(max3(calls + 0 * dosages, Y) * (row.n - 1) ** 0.5)


def test_each_allele_of_a_site_stands_against_the_rest(tmp_path):
    alleles = RNG.choice(3, (N, 2), p=[0.6, 0.3, 0.1])
    path = write_vcf(tmp_path / "g.vcf", [("A,GT", "GT", [f"{a}/{b}" for a, b in alleles])])
    found = list(pgxframe.scan(path, phenotypes=PHENOTYPES))
    assert [(row.effect_allele, row.other_allele) for row in found] == [("G", "A,GT"), ("A", "G,GT"), ("GT", "G,A")]
    for number, row in enumerate(found):
        assert row.statistic == pytest.approx(max3((alleles == number).sum(axis=1), Y) * (N - 1) ** 0.5)
    (named,) = pgxframe.scan(path, phenotypes=PHENOTYPES, effect_allele="GT")
    assert named.p == found[2].p
    (either,) = pgxframe.scan(path, phenotypes=PHENOTYPES, effect_allele="A,GT")
    assert (either.effect_allele, either.other_allele) == ("A,GT", "G")
    assert (either.p, either.estimate) == pytest.approx((found[0].p, -found[0].estimate))


def test_damaged_pgen_files_are_refused(tmp_path):
    path = write_pgen(tmp_path / "g")
    path.with_suffix(".psam").write_text("#IID\tPHENO1\n" + "".join(f"s{k}\t{1 + k % 2}\n" for k in range(N - 1)))
    assert "do not belong together" in refusal("scan", path)
    path.with_suffix(".pvar").unlink()
    assert "g.pvar is missing" in refusal("scan", path)


def test_processes_give_the_same_rows(tmp_path):
    path = write_pgen(tmp_path / "g")
    assert list(pgxframe.scan(path, phenotypes=PHENOTYPES, jobs=2)) == list(pgxframe.scan(path, phenotypes=PHENOTYPES))
