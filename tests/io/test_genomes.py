import cyvcf2
import numpy as np
import pytest

import pgxframe
from tests import genomes
from tests.support import YAN, cli, refusal, write_table

COPIES, OUTCOMES = genomes.simulated()


def numbers(found):
    return [(row.marker, row.effect_allele, row.n, row.statistic, row.p, row.hwe_p) for row in found]


def test_every_kind_of_file_gives_the_same_scan(tmp_path):
    expected = numbers(pgxframe.scan(genomes.columns(COPIES, OUTCOMES)))
    vcf, phenotypes = genomes.write_vcf(tmp_path / "g.vcf", COPIES, OUTCOMES)
    reader = cyvcf2.VCF(str(vcf))
    writer = cyvcf2.Writer(str(tmp_path / "g.bcf"), reader, "wb")
    for record in reader:
        writer.write_record(record)
    writer.close()
    assert numbers(pgxframe.scan(genomes.write_bed(tmp_path / "g.bed", COPIES, OUTCOMES))) == expected
    headerless = tmp_path / "g.pheno"
    headerless.write_text("".join(f"0 s{k + 1} {OUTCOMES[k] + 1}\n" for k in reversed(range(203))))
    wrong = genomes.write_bed(tmp_path / "h.bed", COPIES, 1 - OUTCOMES)
    for path, outcomes in (
        (vcf, phenotypes),
        (tmp_path / "g.bcf", phenotypes),
        (wrong, phenotypes),
        (wrong, headerless),
    ):
        assert numbers(pgxframe.scan(path, phenotypes=outcomes)) == expected
    assert numbers(pgxframe.scan(tmp_path / "g.bed", markers="rs1*")) == [
        row for row in expected if row[0].startswith("rs1")
    ]
    (tmp_path / "g.bcf").write_bytes((tmp_path / "g.bcf").read_bytes()[:-40])
    assert "truncated" in refusal("scan", tmp_path / "g.bcf", "--phenotypes", phenotypes)


@pytest.mark.parametrize(
    ("suffix", "damage", "message"),
    [
        (".bed", lambda raw: raw[:-5], "truncated"),
        (".bed", lambda raw: b"abc" + raw[3:], "not a PLINK"),
        (".bim", lambda raw: raw + raw[:14].split(b"\n")[0], "do not belong together"),
        (".bim", lambda raw: raw.replace(b"rs40\t", b""), "row 40"),
        (".fam", lambda raw: b"".join(raw.splitlines(True)[:-1]), "do not belong together"),
    ],
)
def test_a_damaged_file_is_refused_before_any_output(suffix, damage, message, tmp_path):
    path = genomes.write_bed(tmp_path / "g.bed", COPIES, OUTCOMES)
    path.with_suffix(suffix).write_bytes(damage(path.with_suffix(suffix).read_bytes()))
    assert message in refusal("scan", path)
    refusal("scan", path, "-o", tmp_path / "out.tsv")
    assert not (tmp_path / "out.tsv").exists()


def test_awkward_markers_get_notes(tmp_path):
    def record(chromosome, alt, calls):
        return "\t".join([chromosome, "99", ".", "G", alt, ".", ".", ".", "GT", *np.resize(calls, 203)])

    extra = [record("1", "A,T", ["0/1", "1/3"]), record("1", ".", ["0/0"]), record("1", "A", ["0", "0/1"])]
    extra += [record("chrX", "A", ["1", "0/1", "0", "0/0"]), record("chrY", "A", ["1", "."])]
    vcf, phenotypes = genomes.write_vcf(tmp_path / "g.vcf", COPIES[:, :0], OUTCOMES, extra=extra)
    found = pgxframe.scan(vcf, phenotypes=phenotypes).markers
    assert [row.p for row in found] == [None] * 5
    for row, word in zip(found, ("record lacks", "monomorphic", "not diploid", "not tested", "haploid"), strict=True):
        assert word in row.note
    sexes = {"id": genomes.names(203, "s"), "outcome": OUTCOMES, "sex": np.resize(["M", "F"], 203)}
    x = pgxframe.scan(vcf, phenotypes=sexes).markers[3]
    assert (x.n, x.note.split(";")[0], x.position) == (101, "X chromosome: females only", 99)


def test_unmatched_subjects_are_counted_and_never_paired_by_position(tmp_path):
    vcf, _ = genomes.write_vcf(tmp_path / "g.vcf", COPIES, OUTCOMES)
    some = {"id": genomes.names(100, "s"), "outcome": OUTCOMES[:100]}
    assert "100 of the 203 samples of" in " ".join(pgxframe.scan(vcf, phenotypes=some).notes)
    with pytest.raises(pgxframe.DataError, match="no identifier"):
        pgxframe.scan(vcf, phenotypes={"id": genomes.names(203, "t"), "outcome": OUTCOMES})


def test_a_screening_study_from_first_stage_to_joint_test(tmp_path):
    copies, outcomes = genomes.simulated(1200, 30, seed=3)
    copies[:, 0] = np.random.default_rng(0).binomial(2, 0.3 + 0.15 * outcomes)
    design = pgxframe.design({"model": YAN, "n": 1200, "tests": 30, "stopping": {"name": "screening", "keep": 0.2}})
    design.save(tmp_path / "design.json")
    first, new = genomes.columns(copies[:600], outcomes[:600]), genomes.columns(copies[600:], outcomes[600:], 600)
    chosen = [row.marker for row in pgxframe.scan(first, design=design) if row.decision == "follow up"]
    assert chosen == [row.marker for row in pgxframe.scan(first) if row.p <= 0.2]
    joint = pgxframe.scan([first, {key: new[key] for key in ("id", "outcome", *chosen)}], design=design)
    both = genomes.columns(copies, outcomes)
    assert joint.markers == pgxframe.scan([first, both], design=design).markers
    assert [row.marker for row in joint if row.decision == "significant"] == ["rs1"]
    for row in (row for row in joint if row.marker in chosen):
        assert row.p == pytest.approx(
            pgxframe.monitor(design, [first, both], marker=row.marker, final=True).p_value, rel=0.02
        )
    printed = cli("scan", write_table(tmp_path / "first.csv", first), "--design", tmp_path / "design.json")
    assert f"{len(chosen)} of 30 markers" in printed.stderr


def test_a_vcf_cut_anywhere_in_a_record_is_refused(tmp_path):
    vcf, phenotypes = genomes.write_vcf(tmp_path / "g.vcf", COPIES[:6, :3], [0, 1] * 3)
    whole, expected = vcf.read_text(), pgxframe.scan(vcf, phenotypes=phenotypes).markers
    for text in (whole + "\n\n", whole[:-1]):
        vcf.write_text(text)
        assert pgxframe.scan(vcf, phenotypes=phenotypes).markers == expected
    for cut in range(2, len(whole.splitlines()[-1]) + 1):
        vcf.write_text(whole[:-cut])
        assert "truncated" in refusal("scan", vcf, "--phenotypes", phenotypes)


def test_a_second_stage_that_reuses_identifiers_must_say_so():
    design = pgxframe.design({"model": YAN, "n": 400, "stopping": {"name": "screening", "keep": 0.5}})
    stages = [genomes.columns(COPIES[rows], OUTCOMES[rows]) for rows in (slice(90), slice(90, None))]
    with pytest.raises(pgxframe.DataError, match="--new-subjects"):
        pgxframe.scan(stages, design=design)
    assert max(row.n for row in pgxframe.scan(stages, design=design, new_subjects=True)) > 190
