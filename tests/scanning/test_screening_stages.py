"""The two files of a screening study: nobody is counted twice, and no allele is taken for the other."""

import numpy as np
import pytest

import pgxframe
from pgxframe.scaffold import rendered
from tests import genomes
from tests.support import ROOT, YAN, counts

FAULTS = ROOT / "tests" / "faults" / "stages"
SCREENING = {"model": YAN, "n": 400, "null": "gaussian", "stopping": {"name": "screening", "keep": 0.9}}


def joint(files, design, **options):
    found = pgxframe.scan(files, design=design, **options)
    return [(row.marker, row.n, row.p) for row in found if row.decision.endswith("significant")]


def test_a_design_of_another_model_scans_by_that_model():
    found = pgxframe.scan(FAULTS / "times.csv", design=FAULTS / "times.json", outcome="event")
    alone = pgxframe.scan(FAULTS / "times.csv", outcome="event", time="time")
    assert (found.model, found.markers[0].statistic) == ("time-to-event", alone.markers[0].statistic)


def test_the_first_stage_is_known_in_the_second_file_whatever_the_formats():
    expected = joint([FAULTS / "s1.bed", FAULTS / "both_nofid.csv"], FAULTS / "s.json")
    assert {n for _, n, _ in expected} == {400}
    assert joint([FAULTS / "s1.bed", FAULTS / "both_fid.csv"], FAULTS / "s.json") == expected
    files = [FAULTS / "s1.vcf", FAULTS / "both_nofid.csv"]
    assert joint(files, FAULTS / "s.json", phenotypes=FAULTS / "ph.csv") == expected


def test_the_allele_that_is_minor_in_one_stage_and_major_in_the_other_is_counted_in_both():
    outcomes = np.resize([0, 1], 400)
    frequencies = np.repeat([0.3, 0.6], 200) + 0.15 * outcomes
    copies = np.random.default_rng(1).binomial(2, frequencies)[:, None].astype(float)
    first, new = genomes.columns(copies[:200], outcomes[:200]), genomes.columns(copies[200:], outcomes[200:], 200)
    assert [pgxframe.scan(stage).markers[0].effect_allele for stage in (first, new)] == ["A", "G"]
    (found,) = pgxframe.scan([first, new], design=pgxframe.design(SCREENING))
    cases, controls = (np.bincount(copies[outcomes == group, 0].astype(int)) for group in (1, 0))
    assert found.statistic == pytest.approx(pgxframe.scan(counts(cases, controls), sides=1).markers[0].statistic)
    assert (found.effect_allele, found.allele_frequency) == ("A", pytest.approx(copies.mean() / 2))


def test_markers_with_no_name_are_matched_by_position(tmp_path):
    copies, outcomes = genomes.simulated(400, 6)
    design, ids = pgxframe.design(SCREENING), genomes.names(400, "s")

    def stages(markers):
        first = genomes.write_bed(tmp_path / "a.bed", copies[:200], outcomes[:200], sid=markers)
        reverse = {"sid": markers[::-1], "bp_position": range(6, 0, -1), "iid": ids[200:]}
        return [first, genomes.write_bed(tmp_path / "b.bed", copies[200:, ::-1].copy(), outcomes[200:], **reverse)]

    named = joint(stages([f"1:{position}" for position in range(1, 7)]), design)
    assert named
    assert joint(stages(["."] * 6), design) == named


def test_a_scan_takes_the_statistics_usual_null(install):
    source = rendered("mine", "statistic")["pgxframe_mine/__init__.py"]
    usual = '    def defaults(self):\n        return {"null": "bonferroni"}\n\n\n@hookimpl'
    install("mine", source.replace("\n@hookimpl", usual))
    assert pgxframe.scan(counts((30, 50, 20), (50, 40, 10)), "mine").null.name == "bonferroni"


@pytest.fixture
def stages():
    """Return a design, its first stage, and a table of both stages."""
    copies, outcomes = genomes.simulated(400, 4)[0], np.resize([0, 1], 400)
    return pgxframe.design(SCREENING), genomes.columns(copies[:100], outcomes[:100]), genomes.columns(copies, outcomes)


def test_new_subjects_with_old_names_and_outcomes_are_told_by_their_genotypes(stages):
    design, first, both = stages
    renumbered = {name: column[:300] if name == "id" else column[100:] for name, column in both.items()}
    with pytest.raises(pgxframe.DataError, match="another genotype"):
        pgxframe.scan([first, renumbered], design=design)


def test_the_second_file_may_leave_the_first_stages_calls_blank(stages):
    design, first, both = stages
    blank = {name: [""] * 100 + [*column[100:]] if name.startswith("rs") else column for name, column in both.items()}
    assert joint([first, blank], design) == joint([first, both], design) != []


def test_a_joint_size_far_from_the_plan_is_said(stages):
    design, first, both = stages
    notes = pgxframe.scan([first, {**both, "id": genomes.names(400, "P")}], design=design).notes
    assert any("counted twice" in note for note in notes)
    assert not any("counted twice" in note for note in pgxframe.scan([first, both], design=design).notes)


def test_families_that_number_their_members_alike_are_new_in_the_second_stage(stages):
    design, _, both = stages
    both |= {"id": np.resize([1, 2], 400), "family": np.repeat(range(200), 2)}
    first, new = ({name: column[rows] for name, column in both.items()} for rows in (slice(100), slice(100, None)))
    assert joint([first, new], design) == joint([first, both], design) != []


def test_counts_of_opposite_alleles_are_not_pooled():
    files = [counts((50, 40, 10), (70, 26, 4)), counts((10, 40, 50), (4, 26, 70))]
    (found,) = pgxframe.scan(files, design=pgxframe.design(SCREENING), new_subjects=True)
    assert (found.n, found.decision) == (200, "follow up")
    assert "opposite alleles" in found.note
